//! How large a particle should be: section 5.2 of Winchenbach et al. 2017.
//!
//! Departures from eq. 4, in which mass grows in proportion to depth:
//! - A band at the surface is all of the finest size. By eq. 4 not even the top layer would be.
//! - Below it the particles' width grows in proportion to depth. By eq. 4, at 1:1,024 the second layer would be many
//!   times as heavy as the first.
//! - Inflows, bodies and thin colliders count as surface, and the surface counts as deep far from every detail region.

use glam::DVec3;

use super::{Class, Wanted};
use crate::geometry::{Bounds, Placed};
use crate::walls::Walls;

/// The depth in spacings down to which particles are finest. These four are chosen by hand; `adaptivity` runs them.
pub const BAND: f64 = 2.0;
/// Width gained for each unit of depth, unless the scene says otherwise, and the most that it may ask for.
const SLOPE: f64 = 0.3;
const STEEPEST: f64 = 0.5;
/// A particle's depth is known to about this fraction of its size. Any volume that suits such a depth is left alone.
pub const SLACK: f32 = 0.35;

/// Size by depth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SizingFunction {
    /// The largest volume, and its size.
    pub ratio: f64,
    pub coarsest: f64,
    /// The depth at which that size is reached, in spacings.
    pub deepest: f64,
    pub slope: f64,
}

impl SizingFunction {
    pub fn new(ratio: f64, deepest: Option<f64>) -> Self {
        let coarsest = ratio.cbrt();
        let deepest = deepest.unwrap_or(BAND + (coarsest - 1.0) / SLOPE);
        Self { ratio, coarsest, deepest, slope: (coarsest - 1.0) / (deepest - BAND) }
    }

    /// The least that `deepest` may be. At any less, neighbours would differ too much in size.
    pub fn least_depth(ratio: f64) -> f64 {
        BAND + (ratio.cbrt() - 1.0) / STEEPEST
    }

    pub fn size_at(&self, depth: f64) -> f64 {
        (1.0 + self.slope * (depth - BAND)).clamp(1.0, self.coarsest)
    }

    pub fn wanted(&self, depth: f32, own_volume: f32, size: f32) -> Wanted {
        let [least, volume, most] =
            [-SLACK, 0.0, SLACK].map(|slack| self.size_at((depth + slack * size).into()).powi(3) as f32);
        Wanted { volume, class: Class::of(own_volume, [least, most], self.ratio as f32) }
    }

    pub fn depth_for(&self, size: f64) -> f64 {
        BAND + (size - 1.0) / self.slope
    }

    /// The particles that a unit of surface adds to those of liquid that is all coarsest, if it counts as `depth` deep.
    pub fn extra_particles(&self, depth: f64) -> f64 {
        let below_band = (self.size_at(depth).powi(-2) - self.coarsest.powi(-2)) / (2.0 * self.slope);
        (BAND - depth).max(0.0) + below_band - (self.deepest - depth).max(0.0) / self.ratio
    }
}

/// What decides the sizes at one moment.
pub struct Sizing<'a> {
    pub sizing_function: SizingFunction,
    /// The detail regions. If there are none, the whole surface is in detail.
    pub details: Vec<Placed>,
    /// Boxes around the inflows that run, and around the bodies.
    pub inflows: Vec<Bounds>,
    pub walls: &'a Walls,
    /// Whether there are several liquids.
    pub has_interfaces: bool,
}

impl Sizing<'_> {
    /// How deep the surface counts as at `point`.
    pub fn surface_depth(&self, point: DVec3) -> f64 {
        let most = self.sizing_function.deepest;
        let distances = self.details.iter().map(|region| region.distance(point, most));
        distances.reduce(f64::min).unwrap_or(0.0)
    }

    /// The greatest depth that inflows, and thin colliders within `reach`, let `point` count as.
    pub fn geometry_depth(&self, point: DVec3, reach: f64) -> f64 {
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
        let function = &self.sizing_function;
        let depth = |radius| function.depth_for(radius).max(0.0);
        self.walls.edges_near(region, function.coarsest, |ends, radius| visit(ends, depth(radius)));
    }
}
