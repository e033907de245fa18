//! How large a particle should be: section 5.2 of Winchenbach et al. 2017.
//!
//! Departures from eq. 4, in which mass grows in proportion to depth:
//! - A band at the surface is all of the finest size. By eq. 4 not even the top layer would be.
//! - Below it the particles' width grows in proportion to depth. By eq. 4, at 1:1,024 the second layer would be many
//!   times as heavy as the first.
//! - Inflows, bodies and thin colliders count as surface, and the surface counts as deep far from every detail region.

use glam::DVec3;

use super::{Class, Grade, Wanted};
use crate::geometry::{Bounds, Placed};
use crate::walls::Walls;

/// The depth down to which particles are finest.
pub const BAND: f64 = 2.0;
/// Width gained for each unit of depth, unless the scene says otherwise, and the most that it may ask for.
const SLOPE: f64 = 0.3;
const STEEPEST: f64 = 0.5;
/// A particle's depth is known to about this share of its size. Any volume that suits such a depth is left alone.
pub const SLACK: f32 = 0.35;

/// Size by depth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grading {
    /// The largest volume.
    pub ratio: f64,
    pub coarsest: f64,
    /// The depth at which it is reached.
    pub deepest: f64,
    pub slope: f64,
}

impl Grading {
    pub fn new(ratio: f64, deepest: Option<f64>) -> Self {
        let coarsest = ratio.cbrt();
        let deepest = deepest.unwrap_or(BAND + (coarsest - 1.0) / SLOPE);
        Self { ratio, coarsest, deepest, slope: (coarsest - 1.0) / (deepest - BAND) }
    }

    /// Any less, and neighbours would differ too much.
    pub fn least_depth(ratio: f64) -> f64 {
        BAND + (ratio.cbrt() - 1.0) / STEEPEST
    }

    pub fn size_at(&self, depth: f64) -> f64 {
        (1.0 + self.slope * (depth - BAND)).clamp(1.0, self.coarsest)
    }

    pub fn wanted(&self, depth: f32, grade: &Grade) -> Wanted {
        let [least, volume, most] =
            [-SLACK, 0.0, SLACK].map(|slack| self.size_at((depth + slack * grade.size()).into()).powi(3) as f32);
        Wanted { volume, class: Class::of(grade.volume(), [least, most], self.ratio as f32) }
    }

    pub fn depth_for(&self, size: f64) -> f64 {
        BAND + (size - 1.0) / self.slope
    }

    /// The particles that a unit of surface adds to those of liquid that is all coarsest, if it counts as `depth` deep.
    pub fn extra_particles(&self, depth: f64) -> f64 {
        let graded = (self.size_at(depth).powi(-2) - self.coarsest.powi(-2)) / (2.0 * self.slope);
        (BAND - depth).max(0.0) + graded - (self.deepest - depth).max(0.0) / self.ratio
    }
}

/// What decides the sizes at one moment.
pub struct Sizing<'a> {
    pub grading: Grading,
    /// If there are none, the whole surface is in detail.
    pub details: Vec<Placed>,
    /// Around the inflows that run, and the bodies.
    pub inflows: Vec<Bounds>,
    pub walls: &'a Walls,
}

impl Sizing<'_> {
    /// How deep the surface counts as at `point`.
    pub fn surface_depth(&self, point: DVec3) -> f64 {
        let most = self.grading.deepest;
        let distances = self.details.iter().map(|region| region.distance(point, most));
        distances.reduce(f64::min).unwrap_or(0.0)
    }

    /// The most that inflows, and thin colliders within `reach`, let `point` count as.
    pub fn scenery_depth(&self, point: DVec3, reach: f64) -> f64 {
        let squared = self.inflows.iter().map(|inflow| inflow.distance_squared(point)).fold(f64::INFINITY, f64::min);
        let mut depth = squared.sqrt();
        self.thin_edges(&Bounds::around(point, reach), |[start, end], own| {
            let along = ((point - start).dot(end - start) / start.distance_squared(end)).clamp(0.0, 1.0);
            depth = depth.min(own + point.distance(start.lerp(end, along)));
        });
        depth
    }

    /// The edges near `region` that the coarsest particles could not follow, each with the depth that it counts as.
    pub fn thin_edges(&self, region: &Bounds, mut visit: impl FnMut([DVec3; 2], f64)) {
        self.walls.edges_near(region, self.grading.coarsest, |ends, radius| {
            visit(ends, self.grading.depth_for(radius).max(0.0));
        });
    }
}
