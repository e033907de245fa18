//! Whether liquid can ever get to an outflow.

use glam::DVec3;

use crate::geometry::{Bounds, Placed};
use crate::walls::{WALL_GAP, Walls};

/// The faces that are tried of a dense mesh.
const MOST_FACES: usize = 200;

/// False only if the outflow is outside the domain, or if all the points tried of it are buried in solid colliders.
pub fn is_reachable(outflow: &Placed, walls: &Walls) -> bool {
    let room = walls.sides().grown(WALL_GAP);
    let is_in_the_open = |point: DVec3| {
        let mut corners = Bounds::around(point, WALL_GAP).corners().into_iter();
        corners.any(|corner| walls.solid_at(corner).is_none())
    };
    let mesh = outflow.shape.to_mesh(outflow.shape.bounds().size().length() / 16.0);
    let faces = mesh.iter().step_by(mesh.faces.len() / MOST_FACES + 1).map(|face| face.transformed(&outflow.transform));
    let mut points = faces.flat_map(|face| face.0.into_iter().chain([face.at(DVec3::splat(1.0 / 3.0))]));
    outflow.tight_bounds().overlaps(&room) && points.any(is_in_the_open)
}
