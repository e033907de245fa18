//! Where each outer cell of a body feels walls: at a ball that lies just under the body's own surface.
//!
//! A cell itself can stand most of a spacing out of the mesh, which would jam a wheel on its axle.

use glam::{IVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::form::Exposure;
use crate::geometry::Surface;
use crate::walls::CLEARANCE;

/// The ball's radius in spacings. It is what liquid keeps from walls, since any nearer, the edges between a flat
/// floor's triangles would act as bumps.
pub const SKIN: f64 = CLEARANCE;
/// A cell that is further than this from the surface has no ball. Derived: it is a little over a cell's diagonal.
const FARTHEST: f64 = 1.8;

/// For each cell, the way from its middle to its ball, if it has one.
pub fn balls(cells: &[IVec3], surface: &Surface) -> Vec<Option<Vec3>> {
    let solid: FxHashSet<IVec3> = cells.iter().copied().collect();
    let ball = |&cell: &IVec3| {
        let exposure = Some(Exposure::of(cell, |at| solid.contains(&at))).filter(|exposure| exposure.area > 0.0)?;
        let (middle, outward) = (cell.as_dvec3(), exposure.normal.as_dvec3());
        // From outside, the nearest point is a corner or an edge where the cell has one.
        let outermost = surface.nearest_point(middle + outward);
        let depth = surface.nearest_point(outermost - outward * SKIN).distance(outermost - outward * SKIN);
        // Under a corner the ball has to lie deeper, to clear every face.
        let center = outermost - outward * SKIN * (SKIN / depth).min(3f64.sqrt());
        (center.distance(middle) < FARTHEST).then(|| (center - middle).as_vec3())
    };
    cells.par_iter().map(ball).collect()
}
