//! Moves particles (symplectic Euler), takes out those that reach a sink, and measures the rest.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{WIDTH, eight, lanes_of, prefetch};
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
            prefetch(slice, 4);
            [&position[start..], &velocity[start..]].into_iter().for_each(|records| prefetch(eight(records), 4));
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
    let blocks = (
        cpu.position.par_chunks(BLOCK),
        cpu.velocity.par_chunks(BLOCK),
        cpu.density.par_chunks(BLOCK),
        cpu.id.par_chunks(BLOCK),
    );
    let none = (0.0f32, Vec3A::INFINITY, Vec3A::NEG_INFINITY);
    let extremes = blocks.into_par_iter().map(|(position, velocity, density, id)| {
        let (gravity, (mut fastest, mut low, mut high)) = (Vec3A::from(floor.gravity), none);
        for i in (0..id.len()).filter(|&i| id[i] != GONE) {
            // Both discounts only lower the speed, so most particles need neither.
            if velocity[i].length_squared() > fastest {
                let fall = (gravity.dot(position[i]) - floor.potential).max(0.0);
                let weight = density[i].clamp(Motion::SPRAY, 1.0);
                fastest = fastest.max((velocity[i].length_squared() - 2.0 * fall) * weight * weight);
            }
            (low, high) = (low.min(position[i]), high.max(position[i]));
        }
        (fastest, low, high)
    });
    let (squared, low, high) = extremes.reduce(|| none, |a, b| (a.0.max(b.0), a.1.min(b.1), a.2.max(b.2)));
    Motion { speed: squared.sqrt(), bounds: Bounds { min: low.as_dvec3(), max: high.as_dvec3() } }
}
