//! Everything that liquid cannot pass: the domain's sides, and both sides of every collider's triangles.
//!
//! The method is this project's own: walls are triangles, with no boundary particles or distance grid. Contacts need no
//! inside test, so a mesh may be thin, open, mirrored or wound any way. Lengths are in spacings.

pub mod contact;
mod deformation;
pub mod friction;
mod obstacle;
mod occlusion;
pub mod outline;
mod packet;
mod stretch;
pub mod sweep;
#[cfg(test)]
mod tests;
mod vicinity;

use glam::DVec3;

pub use contact::Contacts;
pub use obstacle::{Facet, Obstacle, Wall};
pub use occlusion::Occlusion;
pub use packet::{NearPacket, Packet};
pub use sweep::{CLEARANCE, Sweeper};
pub use vicinity::Vicinity;

use self::friction::{Finish, Wetting};
use crate::geometry::{Bounds, Bvh};
use crate::kernel;

/// A triangle further than this from a particle can neither push it nor stand between it and a neighbour, if the mean
/// of their sizes is at most `size`.
pub fn reach(size: f32) -> f64 {
    f64::from(kernel::REACH * size) - sweep::LEAST_CLEARANCE
}

/// Filling leaves out points this near a wall, and the initial relaxation moves those a little further off it, so
/// little volume is lost. Chosen by hand; `still_walls::a_thin_cup_holds_its_liquid_at_its_level` exercises it.
pub const WALL_GAP: f64 = 0.1;
/// A collider that stays this many sizes from the liquid for a whole frame is left out of a step.
const NEAR: f64 = 4.0;

pub struct Walls {
    closed: Bounds,
    /// That of the domain's sides.
    pub finish: Finish,
    /// For each liquid.
    pub wettings: Vec<Wetting>,
    obstacles: Vec<Obstacle>,
    index: Bvh,
    /// The size of the largest particle there can be.
    pub coarsest: f64,
    /// The length of the present step, in seconds.
    seconds: f64,
    /// The farthest that a wall near the liquid moves in the present step.
    pub travel: f64,
}

impl Walls {
    /// The walls over one frame, standing at its start.
    pub fn new(closed: Bounds, finish: Finish, obstacles: Vec<Obstacle>) -> Self {
        let index = Bvh::new(&obstacles.iter().map(|obstacle| obstacle.swept).collect::<Vec<_>>());
        Self {
            closed,
            finish,
            wettings: vec![Wetting::default()],
            obstacles,
            index,
            coarsest: 1.0,
            seconds: 1.0,
            travel: 0.0,
        }
    }

    /// Boundary particles have that of the first liquid.
    #[inline(always)]
    pub fn wetting(&self, liquid: usize) -> Wetting {
        *self.wettings.get(liquid).unwrap_or(&self.wettings[0])
    }

    /// A box that holds all colliders throughout the frame.
    pub fn bounds(&self) -> Bounds {
        self.index.bounds()
    }

    /// The top speed, in spacings a frame, of the walls that come near `region` in this frame.
    pub fn speed_near(&self, region: &Bounds) -> f64 {
        let region = region.grown(NEAR * self.coarsest);
        let near = self.obstacles.iter().filter(|obstacle| obstacle.swept.overlaps(&region));
        near.map(|obstacle| obstacle.speed).fold(0.0, f64::max)
    }

    /// The swept box of each collider that moves more than `speed` spacings in the frame.
    pub fn faster_than(&self, speed: f64) -> impl Iterator<Item = Bounds> {
        self.obstacles.iter().filter(move |obstacle| obstacle.speed > speed).map(|obstacle| obstacle.swept)
    }

    pub fn obstacles(&self) -> &[Obstacle] {
        &self.obstacles
    }

    pub fn obstacles_mut(&mut self) -> &mut [Obstacle] {
        &mut self.obstacles
    }

    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    pub fn travel(&self) -> f32 {
        self.travel as f32
    }

    /// Makes the present step the part of the frame from `start` to `end`, which lasts `seconds`.
    pub fn set_step(&mut self, [start, end]: [f64; 2], seconds: f64, liquid: &Bounds) {
        (self.seconds, self.travel) = (seconds, self.speed_near(liquid) * (end - start));
        let region = liquid.grown(NEAR * self.coarsest);
        let near = self.obstacles.iter_mut().filter(|obstacle| obstacle.swept.overlaps(&region));
        near.for_each(|obstacle| obstacle.set_step(start, end));
    }

    /// Makes the walls stand still at `time`, a fraction of the frame.
    pub fn stand_at(&mut self, time: f64, liquid: &Bounds) {
        self.set_step([time; 2], 1.0, liquid);
    }

    /// The domain, with its open sides at infinity.
    pub fn sides(&self) -> Bounds {
        self.closed
    }

    /// Whether a triangle stands between two points, at the start of the step.
    pub fn separate(&self, point: DVec3, other: DVec3) -> bool {
        let mut facets = Vec::new();
        self.facets_near(&Bounds::of([point, other]), &mut facets);
        facets.iter().any(|facet| facet.stands_between(point, other))
    }

    /// Replaces `facets` with the triangles that enter `region` during the step.
    pub fn facets_near(&self, region: &Bounds, facets: &mut Vec<Facet>) {
        facets.clear();
        self.packets_near(region, |packet| {
            facets.extend(packet.facets.iter().filter(|facet| facet.bounds.overlaps(region)))
        });
    }

    /// Visits packets that hold at least those triangles.
    pub fn packets_near<'a>(&'a self, region: &Bounds, mut visit: impl FnMut(&'a Packet)) {
        self.index.near(region, |number| {
            let obstacle = &self.obstacles[number];
            obstacle.nodes_near(region, |node| visit(obstacle.packet(node)));
        });
    }

    /// Visits at least the edges in `region`, at the end of the step, that bend with a radius under `limit`.
    pub fn edges_near(&self, region: &Bounds, limit: f64, mut visit: impl FnMut([DVec3; 2], f64)) {
        self.index.near(region, |obstacle| self.obstacles[obstacle].edges_near(region, limit, &mut visit));
    }

    /// The number of a closed collider that holds `point` at the end of the step.
    pub fn solid_at(&self, point: DVec3) -> Option<usize> {
        let mut found = None;
        self.index.near(&Bounds::around(point, 0.0), |obstacle| {
            found = found.or_else(|| self.obstacles[obstacle].contains(point).then_some(obstacle));
        });
        found
    }

    /// Whether a side of the domain comes within `reach` of `region`.
    pub fn has_side_near(&self, region: &Bounds, reach: f64) -> bool {
        (region.min - self.closed.min).min(self.closed.max - region.max).min_element() < reach
    }

    /// The inward normal of each side of the domain within `reach` of `point`, and its distance.
    fn sides_near(&self, point: DVec3, reach: f64, mut visit: impl FnMut(DVec3, f64)) {
        for (distances, sign) in [(point - self.closed.min, 1.0), (self.closed.max - point, -1.0)] {
            for axis in (0..3).filter(|&axis| distances[axis] < reach) {
                visit(DVec3::AXES[axis] * sign, distances[axis]);
            }
        }
    }

    /// Whether a particle may start at `point`: outside every solid, and at least `gap` from every wall.
    pub fn has_room_at(&self, point: DVec3, gap: f64, facets: &mut Vec<Facet>) -> bool {
        self.facets_near(&Bounds::around(point, gap), facets);
        !self.has_side_near(&Bounds::around(point, 0.0), gap)
            && facets.iter().all(|facet| facet.start.nearest_point(point).distance(point) >= gap)
            && self.solid_at(point).is_none()
    }
}
