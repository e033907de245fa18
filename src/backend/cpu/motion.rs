//! Moves particles (symplectic Euler), takes out those that reach a sink, and measures the rest.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{WIDTH, eight, lanes_of, prefetch};
use super::{BLOCK, Cpu, GONE, SLICES, update};
use crate::backend::{Constraint, Floor, Motion, Relief, Removed, Set, Sinks};
use crate::geometry::Bounds;
use crate::walls::{Sweeper, Walls};

/// An outflow also takes what comes within this share of its size, so that a flat sheet can be one.
pub const OUTFLOW_SKIN: f64 = 0.25;

/// Moves particles one at a time, and counts those that it removes.
pub struct Mover<'a> {
    walls: &'a Walls,
    sinks: Option<&'a Sinks>,
    sweeper: Sweeper,
    pub removed: Removed,
}

pub struct Step {
    pub wanted: Vec3A,
    /// The part of it that is not from velocity.
    pub shift: Vec3A,
    pub size: f32,
    pub seconds: f32,
    /// No wall is nearer than this.
    pub wall_distance: f32,
}

impl Step {
    /// Of a particle of the finest size.
    #[inline(always)]
    pub fn plain(wanted: Vec3A, seconds: f32, wall_distance: f32) -> Self {
        Self { wanted, shift: Vec3A::ZERO, size: 1.0, seconds, wall_distance }
    }
}

impl<'a> Mover<'a> {
    pub fn new(walls: &'a Walls, sinks: &'a Sinks) -> Self {
        let sinks = Some(sinks).filter(|sinks| sinks.is_any());
        Self { walls, sinks, sweeper: Sweeper::default(), removed: Removed::default() }
    }

    #[inline(always)]
    pub fn advance(
        &mut self,
        Step { wanted, shift, size, seconds, wall_distance }: Step,
        position: &mut Vec3A,
        velocity: &mut Vec3A,
        id: &mut u32,
    ) {
        if self.walls.is_out_of_range(wall_distance, wanted.length(), size) {
            *position += wanted;
        } else if let Some(step) =
            self.sweeper.sweep(self.walls, position.as_dvec3(), wanted.as_dvec3(), *id, size.into())
        {
            *position += step.as_vec3a();
            let stopped = step.as_vec3a() - wanted;
            // A shift that a wall undoes leaves no speed behind.
            let undone = (-shift.dot(stopped) / stopped.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
            if seconds > 0.0 {
                *velocity += stopped * (1.0 - undone) / seconds;
            }
        } else {
            (*id, *velocity) = (GONE, Vec3A::ZERO);
            self.removed = self.removed + Removed::crushed(size);
            return;
        }
        if self.sinks.is_some_and(|sinks| is_drained(sinks, *position, size)) {
            *id = GONE;
            self.removed.drained += 1;
        }
    }
}

pub fn advance(cpu: &mut Cpu, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
    cpu.own_step.clear();
    match cpu.graded {
        Some(_) => advance_all::<true>(cpu, set, walls, sinks, seconds),
        None => advance_all::<false>(cpu, set, walls, sinks, seconds),
    }
}

fn advance_all<const SIZED: bool>(cpu: &mut Cpu, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
    let arrays = (cpu.position.par_chunks_mut(BLOCK), cpu.velocity.par_chunks_mut(BLOCK), cpu.id.par_chunks_mut(BLOCK));
    let tasks = arrays.into_par_iter().zip((&cpu.blocks, set.bits().par_chunks(SLICES)));
    let (shifts, sizes) = (cpu.graded.as_ref().map_or(&[][..], |graded| &graded.shift), &cpu.grid.sizes);
    let blocks = tasks.enumerate().map(|(number, ((position, velocity, id), (block, masks)))| {
        let (mut mover, first) = (Mover::new(walls, sinks), number * BLOCK);
        for (start, (slice, &mask)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(masks)) {
            prefetch(slice, 4);
            [&position[start..], &velocity[start..]].into_iter().for_each(|records| prefetch(eight(records), 4));
            for (lane, i) in lanes_of(mask).map(|lane| (lane, start + lane)) {
                let mut step = Step::plain(velocity[i] * seconds, seconds, slice.wall_distance[lane]);
                if SIZED {
                    (step.shift, step.size) = (shifts.get(first + i).copied().unwrap_or_default(), sizes[first + i]);
                    step.wanted += step.shift;
                }
                mover.advance(step, &mut position[i], &mut velocity[i], &mut id[i]);
            }
        }
        mover.removed
    });
    blocks.reduce(Removed::default, |a, b| a + b)
}

pub fn relieve(cpu: &mut Cpu, set: &Set, relief: Relief) -> Removed {
    let pressure = &cpu.pressure[Constraint::Density as usize];
    update(set, &mut cpu.velocity, |i, velocity| {
        if pressure[i] > 0.0 {
            *velocity = velocity.clamp_length_max(relief.speed);
        }
    });
    let is_crushed = |i: usize| cpu.density[i] > relief.density && pressure[i] > relief.pressure && cpu.id[i] != GONE;
    let slices = set.bits().par_iter().enumerate().with_min_len(8 * SLICES);
    let members = slices.flat_map_iter(|(slice, &mask)| lanes_of(mask).map(move |lane| slice * WIDTH + lane));
    let crushed: Vec<usize> = members.filter(|&i| is_crushed(i)).collect();
    crushed.iter().for_each(|&i| cpu.id[i] = GONE);
    crushed.into_iter().fold(Removed::default(), |total, i| total + Removed::crushed(cpu.size(i)))
}

fn is_drained(sinks: &Sinks, position: Vec3A, size: f32) -> bool {
    let point = position.as_dvec3();
    let skin = Bounds::around(point, OUTFLOW_SKIN * f64::from(size));
    let mut near = sinks.outflows.iter().filter(|outflow| outflow.bounds.overlaps(&skin));
    !sinks.keep_within.contains(point) || near.any(|outflow| outflow.may_cut(&skin) || outflow.contains(point))
}

impl Cpu {
    /// As [`Motion::speed`] has it.
    #[inline(always)]
    pub(super) fn counted_speed_squared(&self, i: usize, floor: Floor) -> f32 {
        let fall = (Vec3A::from(floor.gravity).dot(self.position[i]) - floor.potential).max(0.0);
        let weight = self.density[i].clamp(Motion::SPRAY, 1.0) / self.size(i);
        (self.velocity[i].length_squared() - 2.0 * fall).max(0.0) * weight * weight
    }
}

pub fn measure(cpu: &Cpu, floor: Floor) -> Motion {
    let blocks = (cpu.position.par_chunks(BLOCK), cpu.velocity.par_chunks(BLOCK), cpu.id.par_chunks(BLOCK));
    let none = (0.0f32, Vec3A::INFINITY, Vec3A::NEG_INFINITY);
    let extremes = blocks.into_par_iter().enumerate().map(|(number, (position, velocity, id))| {
        let (mut fastest, mut low, mut high) = none;
        for i in (0..id.len()).filter(|&i| id[i] != GONE) {
            // The discounts only lower the speed, so most particles need none.
            if velocity[i].length_squared() > fastest {
                fastest = fastest.max(cpu.counted_speed_squared(number * BLOCK + i, floor));
            }
            (low, high) = (low.min(position[i]), high.max(position[i]));
        }
        (fastest, low, high)
    });
    let (squared, low, high) = extremes.reduce(|| none, |a, b| (a.0.max(b.0), a.1.min(b.1), a.2.max(b.2)));
    Motion { speed: squared.sqrt(), bounds: Bounds { min: low.as_dvec3(), max: high.as_dvec3() } }
}
