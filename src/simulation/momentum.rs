//! How much momentum individual steps and surface tension have made from nothing: eqs. 14 and 15 of Ban et al. 2016.
//!
//! Departure: the paper compares two runs, which also part by chaos. This sums the forces between particles, which
//! would cancel if all were taken at the same times.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::channels::Particles;

/// Each array holds the linear momentum, and then the angular momentum about the centre of mass.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct MomentumError {
    stray: [DVec3; 2],
    /// The largest sum of the particles' magnitudes at any frame.
    most: [f64; 2],
}

impl MomentumError {
    /// Adds a frame's errors, which are about the origin. Returns each total as a fraction of `most`.
    pub fn add(&mut self, [linear, angular]: [DVec3; 2], particles: &Particles) -> [f64; 2] {
        let motions = particles.position.iter().zip(&particles.velocity).map(|(at, v)| (at.as_dvec3(), v.as_dvec3()));
        let center = motions.clone().map(|(position, _)| position).sum::<DVec3>() / particles.len().max(1) as f64;
        self.stray = [self.stray[0] + linear, self.stray[1] + angular - center.cross(linear)];
        self.most[0] = self.most[0].max(motions.clone().map(|(_, velocity)| velocity.length()).sum());
        self.most[1] = self.most[1].max(motions.map(|(at, velocity)| (at - center).cross(velocity).length()).sum());
        [0, 1].map(|kind| if self.most[kind] > 0.0 { self.stray[kind].length() / self.most[kind] } else { 0.0 })
    }
}
