//! The first frame: fluids are filled, and then eased into the room that walls and other fluids leave them.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::points;
use crate::Result;
use crate::backend::{Backend, Particle, Pushes, Set, Sinks, Viscosity};
use crate::geometry::{Bounds, Lattice, Space};
use crate::pressure::{Step, projection};
use crate::scene::{Actor, Stage};
use crate::walls::Walls;

/// Points this near a wall are left out. Those a little further are kept and eased off it, so little volume is lost.
const WALL_GAP: f64 = 0.1;
/// A point this near one of an earlier fluid, on every axis, would double it.
const OVERLAP: f64 = 0.6;
/// Easing ends when no particle is denser than this above rest.
const SETTLED: f32 = 0.002;
const MOST_ROUNDS: u32 = 40;

/// Puts the origin in the middle of the first liquid.
pub fn space(stage: &Stage) -> Space {
    let domain = stage.settings.domain.as_ref().map_or(Bounds::EVERYWHERE, |domain| domain.bounds);
    let bounds = |actor: &Actor| {
        let of_points = actor.points.as_ref().map(|points| Bounds::of(points.positions.iter().copied()));
        of_points.unwrap_or(actor.shape.bounds()).transformed(&actor.object.pose.matrix()).intersection(domain)
    };
    let first = stage.fluids.iter().chain(&stage.inflows).map(bounds).find(|bounds| !bounds.is_empty());
    Space { origin: first.map_or(DVec3::ZERO, |bounds| bounds.center()), spacing: stage.settings.spacing }
}

pub fn lattices(stage: &Stage, space: Space) -> Vec<Lattice> {
    let domain = stage.settings.domain.as_ref().map_or(Bounds::EVERYWHERE, |domain| space.bounds(&domain.bounds));
    stage.fluids.iter().map(|fluid| Lattice::new(space.place(&fluid.shape, &fluid.object.pose), domain)).collect()
}

/// Those of `points` that are clear of the walls and of the earlier fluids.
pub fn free_points(points: &[DVec3], earlier: &[Lattice], walls: &Walls) -> Vec<DVec3> {
    let keep = |facets: &mut Vec<_>, point: DVec3| {
        let is_free =
            walls.has_room_at(point, WALL_GAP, facets) && !earlier.iter().any(|other| other.crowds(point, OVERLAP));
        is_free.then_some(point)
    };
    points.par_iter().copied().map_init(Vec::new, keep).flatten_iter().collect()
}

/// Uses the back end as scratch. `walls` stand still.
pub fn seed(
    stage: &Stage,
    space: Space,
    walls: &Walls,
    backend: &mut dyn Backend,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<Vec<Particle>> {
    let (lattices, mut particles, mut last_ids) = (lattices(stage, space), Vec::new(), Vec::new());
    for (number, lattice) in lattices.iter().enumerate() {
        poll()?;
        let points =
            free_points(&lattice.points(), &lattices[..number], walls).into_iter().zip(particles.len() as u32..);
        particles.extend(points.map(|(point, id)| Particle { position: point.as_vec3(), id, ..Particle::default() }));
        last_ids.push(particles.len() as u32);
    }
    poll()?;
    let filled = particles.len() as u32;
    let seeds: Vec<_> = stage.fluids.iter().flat_map(|fluid| points::seeds(fluid, stage, space)).collect();
    let velocities = if seeds.is_empty() { Vec::new() } else { points::add(&seeds, &mut particles, walls, backend) };
    backend.load(&std::mem::take(&mut particles));
    ease(backend, walls, poll)?;
    particles = backend.store();
    for particle in &mut particles {
        let velocity = match stage.fluids.get(last_ids.partition_point(|&end| end <= particle.id)) {
            Some(fluid) => fluid.object.velocity.unwrap_or_default() / space.spacing,
            None => velocities[(particle.id - filled) as usize],
        };
        particle.velocity = velocity.as_vec3();
    }
    Ok(particles)
}

/// Moves particles apart without giving them speed, so that a tight fit does not start the shot with a burst.
fn ease(backend: &mut dyn Backend, walls: &Walls, poll: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    let no_sinks = Sinks { keep_within: Bounds::EVERYWHERE, outflows: Vec::new() };
    for round in 1.. {
        poll()?;
        let set = &Set::all(backend.sort());
        poll()?;
        backend.find_neighbours(set, walls, Viscosity::default(), 1.0);
        let mut step = Step {
            backend,
            set,
            seconds: 1.0,
            growth: 1.0,
            gravity: Vec3::ZERO,
            pushes: &Pushes::new(),
            tolerance: SETTLED,
            poll,
        };
        let is_done = round == MOST_ROUNDS || !projection::spread(&mut step)?;
        if !is_done {
            backend.advance(set, walls, &no_sinks, 1.0);
        }
        backend.halt(set);
        if is_done {
            break;
        }
    }
    Ok(())
}
