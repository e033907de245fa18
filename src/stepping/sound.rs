//! The speed of sound for WCSPH, from the scene. Becker and Teschner 2007 take ten times the flow's speed, which keeps
//! the density within 1 %.
//!
//! Departure: it is also high enough that a pool as deep as the highest liquid is compressed by only the tolerance.

use serde::{Deserialize, Serialize};

/// The spacings that sound travels in a step. A lattice is stable to 1.9; the margin for walls, damping and compression
/// is chosen by hand, and the `solvers` tests exercise it.
pub const ACOUSTIC_CFL: f64 = 1.2;
pub const SOUND_OVER_FLOW: f64 = 10.0;
/// The most that the speed grows in a step, since a sudden rise turns compression into a jolt. Chosen by hand; no test
/// isolates it.
const GROWTH: f64 = 1.002;

/// The speed of sound, in spacings a second. It never falls: the liquid may still be as fast as it ever was driven.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Sound {
    pub speed: f64,
    /// The furthest that any liquid has had to fall.
    height: f64,
}

/// What sets the liquid moving. Lengths are in spacings.
pub struct Drive {
    pub height: f64,
    pub gravity: f64,
    pub speed: f64,
}

impl Drive {
    /// The speed of the tip of a splash, which outruns the fall that made it.
    pub fn top_speed(&self) -> f64 {
        2.0 * (self.speed.powi(2) + 2.0 * self.gravity * self.height).sqrt()
    }
}

impl Sound {
    pub fn follow(&mut self, drive: Drive, tolerance: f64) {
        self.height = self.height.max(drive.height);
        let fall = drive.gravity * self.height;
        let wanted = (SOUND_OVER_FLOW * (drive.speed.powi(2) + 2.0 * fall).sqrt()).max((fall / 2.0 / tolerance).sqrt());
        // Liquid that is hit has not been compressed yet, and needs its stiffness at once.
        let at_once = if self.speed == 0.0 { wanted } else { SOUND_OVER_FLOW / 2.0 * drive.speed };
        self.speed = wanted.min(self.speed * GROWTH).max(self.speed).max(at_once);
    }
}
