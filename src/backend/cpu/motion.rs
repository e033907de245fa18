//! Moves particles (symplectic Euler), takes out those that reach a sink, and measures the rest.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{WIDTH, lanes_of};
use super::{BLOCK, Cpu, GONE, SLICES};
use crate::backend::{Floor, Motion, Removed, Set, Sinks};
use crate::geometry::Bounds;
use crate::walls::{Sweeper, Walls};

/// An outflow also takes what comes this near, so that a flat sheet can be one.
const OUTFLOW_SKIN: f64 = 0.25;

pub fn advance(cpu: &mut Cpu, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
    let has_sinks = sinks.keep_within != Bounds::EVERYWHERE || !sinks.outflows.is_empty();
    let arrays = (cpu.position.par_chunks_mut(BLOCK), cpu.velocity.par_chunks_mut(BLOCK), cpu.id.par_chunks_mut(BLOCK));
    let tasks = arrays.into_par_iter().zip((&cpu.blocks, set.bits().par_chunks(SLICES)));
    let blocks = tasks.map_init(Sweeper::default, |sweeper, ((position, velocity, id), (block, masks))| {
        let mut removed = Removed::default();
        for (start, (slice, &mask)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(masks)) {
            for lane in lanes_of(mask) {
                let (position, velocity, id) =
                    (&mut position[start + lane], &mut velocity[start + lane], &mut id[start + lane]);
                let wanted = *velocity * seconds;
                if walls.is_out_of_range(slice.wall_distance[lane], wanted.length()) {
                    *position += wanted;
                } else if let Some(step) = sweeper.sweep(walls, position.as_dvec3(), wanted.as_dvec3(), *id) {
                    *position += step.as_vec3a();
                    *velocity += (step.as_vec3a() - wanted) / seconds;
                } else {
                    (*id, *velocity) = (GONE, Vec3A::ZERO);
                    removed.crushed += 1;
                    continue;
                }
                if has_sinks && is_drained(sinks, *position) {
                    *id = GONE;
                    removed.drained += 1;
                }
            }
        }
        removed
    });
    blocks.reduce(Removed::default, |a, b| Removed { drained: a.drained + b.drained, crushed: a.crushed + b.crushed })
}

fn is_drained(sinks: &Sinks, position: Vec3A) -> bool {
    let point = position.as_dvec3();
    let skin = Bounds::around(point, OUTFLOW_SKIN);
    let mut near = sinks.outflows.iter().filter(|outflow| outflow.bounds.overlaps(&skin));
    !sinks.keep_within.contains(point) || near.any(|outflow| outflow.may_cut(&skin) || outflow.contains(point))
}

pub fn measure(cpu: &Cpu, floor: Floor) -> Motion {
    let gravity = Vec3A::from(floor.gravity);
    let none = || (0.0, Vec3A::INFINITY, Vec3A::NEG_INFINITY);
    let join = |a: (f32, Vec3A, Vec3A), b: (f32, Vec3A, Vec3A)| {
        (if b.0 > a.0 { b.0 } else { a.0 }, a.1.min(b.1), a.2.max(b.2))
    };
    let particles = (&cpu.position, &cpu.velocity, &cpu.id).into_par_iter().with_min_len(8 * BLOCK);
    let each = particles.filter(|(.., id)| **id != GONE).map(|(&position, velocity, _)| {
        let fall = (gravity.dot(position) - floor.potential).max(0.0);
        (velocity.length_squared() - 2.0 * fall, position, position)
    });
    let (squared, low, high) = each.reduce(none, join);
    Motion { speed: squared.sqrt(), bounds: Bounds { min: low.as_dvec3(), max: high.as_dvec3() } }
}
