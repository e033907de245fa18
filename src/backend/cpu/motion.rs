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

/// Moves particles one at a time, and counts those that it removes.
pub struct Mover<'a> {
    walls: &'a Walls,
    sinks: Option<&'a Sinks>,
    sweeper: Sweeper,
    pub removed: Removed,
}

pub struct Step {
    pub wanted: Vec3A,
    pub seconds: f32,
    /// No wall is nearer than this.
    pub wall_distance: f32,
}

impl<'a> Mover<'a> {
    pub fn new(walls: &'a Walls, sinks: &'a Sinks) -> Self {
        let sinks = Some(sinks).filter(|sinks| sinks.keep_within != Bounds::EVERYWHERE || !sinks.outflows.is_empty());
        Self { walls, sinks, sweeper: Sweeper::default(), removed: Removed::default() }
    }

    #[inline(always)]
    pub fn advance(
        &mut self,
        Step { wanted, seconds, wall_distance }: Step,
        position: &mut Vec3A,
        velocity: &mut Vec3A,
        id: &mut u32,
    ) {
        if self.walls.is_out_of_range(wall_distance, wanted.length()) {
            *position += wanted;
        } else if let Some(step) = self.sweeper.sweep(self.walls, position.as_dvec3(), wanted.as_dvec3(), *id) {
            *position += step.as_vec3a();
            *velocity += (step.as_vec3a() - wanted) / seconds;
        } else {
            (*id, *velocity) = (GONE, Vec3A::ZERO);
            self.removed.crushed += 1;
            return;
        }
        if self.sinks.is_some_and(|sinks| is_drained(sinks, *position)) {
            *id = GONE;
            self.removed.drained += 1;
        }
    }
}

pub fn advance(cpu: &mut Cpu, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
    let arrays = (cpu.position.par_chunks_mut(BLOCK), cpu.velocity.par_chunks_mut(BLOCK), cpu.id.par_chunks_mut(BLOCK));
    let tasks = arrays.into_par_iter().zip((&cpu.blocks, set.bits().par_chunks(SLICES)));
    let blocks = tasks.map(|((position, velocity, id), (block, masks))| {
        let mut mover = Mover::new(walls, sinks);
        for (start, (slice, &mask)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(masks)) {
            prefetch(slice, 4);
            [&position[start..], &velocity[start..]].into_iter().for_each(|records| prefetch(eight(records), 4));
            for (lane, i) in lanes_of(mask).map(|lane| (lane, start + lane)) {
                let step = Step { wanted: velocity[i] * seconds, seconds, wall_distance: slice.wall_distance[lane] };
                mover.advance(step, &mut position[i], &mut velocity[i], &mut id[i]);
            }
        }
        mover.removed
    });
    blocks.reduce(Removed::default, |a, b| a + b)
}

fn is_drained(sinks: &Sinks, position: Vec3A) -> bool {
    let point = position.as_dvec3();
    let skin = Bounds::around(point, OUTFLOW_SKIN);
    let mut near = sinks.outflows.iter().filter(|outflow| outflow.bounds.overlaps(&skin));
    !sinks.keep_within.contains(point) || near.any(|outflow| outflow.may_cut(&skin) || outflow.contains(point))
}

/// As [`Motion::speed`] has it.
#[inline(always)]
pub fn counted_speed_squared(position: Vec3A, velocity: Vec3A, density: f32, floor: Floor) -> f32 {
    let fall = (Vec3A::from(floor.gravity).dot(position) - floor.potential).max(0.0);
    let weight = density.clamp(Motion::SPRAY, 1.0);
    (velocity.length_squared() - 2.0 * fall).max(0.0) * weight * weight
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
        let (mut fastest, mut low, mut high) = none;
        for i in (0..id.len()).filter(|&i| id[i] != GONE) {
            // Both discounts only lower the speed, so most particles need neither.
            if velocity[i].length_squared() > fastest {
                fastest = fastest.max(counted_speed_squared(position[i], velocity[i], density[i], floor));
            }
            (low, high) = (low.min(position[i]), high.max(position[i]));
        }
        (fastest, low, high)
    });
    let (squared, low, high) = extremes.reduce(|| none, |a, b| (a.0.max(b.0), a.1.min(b.1), a.2.max(b.2)));
    Motion { speed: squared.sqrt(), bounds: Bounds { min: low.as_dvec3(), max: high.as_dvec3() } }
}
