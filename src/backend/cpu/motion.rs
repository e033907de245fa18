//! Moves particles (symplectic Euler), takes out those that reach a sink, and measures the rest.

use glam::Vec3A;
use rayon::prelude::*;

use super::{BLOCK, Cpu, SLICES, density_probe, update};
use crate::backend::{Advect, BlowUpLimits, Floor, Motion, Removed, Set, Sinks};
use crate::channels::{Channel, GONE, Particles};
use crate::geometry::Bounds;
use crate::lanes::{Instructions, WIDTH, dispatch, eight, lanes_of, prefetch};
use crate::walls::{NearPacket, Sweeper, Vicinity, Walls, sweep};

/// An outflow also takes a particle within this fraction of its size, so that a flat sheet can be one, and so can
/// one that is flush with a wall. Derived: it is a little over the half size at which particles rest on a wall.
pub const OUTFLOW_MARGIN: f64 = 0.6;

/// Moves particles one at a time, and counts those that it removes.
pub struct Mover<'a> {
    instructions: Instructions,
    vicinity: Vicinity<'a>,
    near: Vec<NearPacket<'a>>,
    sinks: Option<&'a Sinks>,
    sweeper: Sweeper,
    pub removed: Removed,
}

pub struct Step {
    pub wanted: Vec3A,
    /// The part of the move that is not from velocity.
    pub shift: Vec3A,
    pub size: f32,
    pub seconds: f32,
    /// No wall is nearer than this.
    pub wall_distance: f32,
}

impl Step {
    /// The move of a particle of the finest size, with no shift.
    #[inline(always)]
    pub fn plain(wanted: Vec3A, seconds: f32, wall_distance: f32) -> Self {
        Self { wanted, shift: Vec3A::ZERO, size: 1.0, seconds, wall_distance }
    }
}

impl<'a> Mover<'a> {
    pub fn new(instructions: Instructions, walls: &'a Walls, sinks: &'a Sinks) -> Self {
        let sinks = Some(sinks).filter(|sinks| sinks.is_any());
        let (vicinity, (near, sweeper, removed)) = (Vicinity::new(walls), Default::default());
        Self { instructions, vicinity, near, sinks, sweeper, removed }
    }

    fn is_unhindered(&mut self, position: Vec3A, wanted: Vec3A, size: f32) -> bool {
        let (vicinity, near, path) = (&mut self.vicinity, &mut self.near, (position.as_dvec3(), wanted));
        dispatch!(self.instructions, L => sweep::is_unhindered::<L>(vicinity, near, path, size.into()))
    }

    #[inline(always)]
    pub fn advance(&mut self, step: Step, position: &mut Vec3A, velocity: &mut Vec3A, id: &mut u32) {
        let Step { wanted, shift, size, seconds, wall_distance } = step;
        let walls = self.vicinity.walls;
        if walls.is_out_of_range(wall_distance, wanted.length(), size) || self.is_unhindered(*position, wanted, size) {
            *position += wanted;
        } else if let Some(step) = self.sweeper.sweep(walls, position.as_dvec3(), wanted.as_dvec3(), *id, size.into()) {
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

fn advance_all<const SIZED: bool>(cpu: &mut Cpu, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
    let Particles { position, velocity, id, .. } = &mut cpu.particles;
    let arrays = (position.par_chunks_mut(BLOCK), velocity.par_chunks_mut(BLOCK), id.par_chunks_mut(BLOCK));
    let tasks = arrays.into_par_iter().zip((&cpu.blocks, set.bits().par_chunks(SLICES)));
    let (shifts, sizes) = (&cpu.shift, &cpu.grid.sizes);
    let blocks = tasks.enumerate().map(|(number, ((position, velocity, id), (block, masks)))| {
        let (mut mover, first) = (Mover::new(cpu.instructions, walls, sinks), number * BLOCK);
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

fn is_drained(sinks: &Sinks, position: Vec3A, size: f32) -> bool {
    let (point, margin) = (position.as_dvec3(), OUTFLOW_MARGIN * f64::from(size));
    let near_box = Bounds::around(point, margin);
    let mut near = sinks.outflows.iter().filter(|outflow| outflow.bounds.overlaps(&near_box));
    !sinks.keep_within.contains(point)
        || near.any(|outflow| {
            outflow.contains(point) || outflow.may_cut(&near_box) && outflow.distance(point, margin) < margin
        })
}

impl Cpu {
    /// The square of a particle's speed, as [`Motion::speed`] defines it.
    #[inline(always)]
    pub(super) fn counted_speed_squared(&self, i: usize, floor: Floor) -> f32 {
        let fall = (Vec3A::from(floor.gravity).dot(self.particles.position[i]) - floor.potential).max(0.0);
        let weight = self.particles.density[i].clamp(Motion::SPRAY, 1.0) / self.size(i);
        (self.particles.velocity[i].length_squared() - 2.0 * fall).max(0.0) * weight * weight
    }
}

impl Advect for Cpu {
    fn advance(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
        self.particles.set_present(Channel::OwnStep, false);
        let advance = if self.grid.is_adaptive() { advance_all::<true> } else { advance_all::<false> };
        advance(self, set, walls, sinks, seconds)
    }

    fn halt(&mut self, set: &Set) {
        let Particles { velocity, pressure, divergence_pressure, .. } = &mut self.particles;
        update(set, velocity, |_, velocity| *velocity = Vec3A::ZERO);
        [pressure, divergence_pressure].into_iter().for_each(|values| update(set, values, |_, value| *value = 0.0));
    }

    fn probe_density(&mut self, points: &[(Vec3A, f32)]) -> Vec<f32> {
        density_probe::measure(self, points)
    }

    fn contain_blow_up(&mut self, set: &Set, limits: BlowUpLimits) -> Removed {
        let Particles { velocity, density, pressure, id, .. } = &mut self.particles;
        update(set, velocity, |i, velocity| {
            if pressure[i] > 0.0 {
                *velocity = velocity.clamp_length_max(limits.speed);
            }
        });
        let is_crushed = |i: usize| density[i] > limits.density && pressure[i] > limits.pressure && id[i] != GONE;
        let slices = set.bits().par_iter().enumerate().with_min_len(8 * SLICES);
        let members = slices.flat_map_iter(|(slice, &mask)| lanes_of(mask).map(move |lane| slice * WIDTH + lane));
        let crushed: Vec<usize> = members.filter(|&i| is_crushed(i)).collect();
        crushed.iter().for_each(|&i| id[i] = GONE);
        crushed.into_iter().fold(Removed::default(), |total, i| total + Removed::crushed(self.size(i)))
    }

    fn motion(&mut self, floor: Floor) -> Motion {
        let Particles { position, velocity, id, .. } = &self.particles;
        let measure = |first: usize| {
            let mut block = Extremes::NONE;
            for i in (first..id.len().min(first + BLOCK)).filter(|&i| id[i] != GONE) {
                // The discounts only lower the speed, so most particles need none.
                let squared = velocity[i].length_squared();
                if squared > block.fastest {
                    block.fastest = block.fastest.max(self.counted_speed_squared(i, floor));
                }
                (block.squares, block.count) = (block.squares + squared, block.count + 1);
                (block.low, block.high) = (block.low.min(position[i]), block.high.max(position[i]));
            }
            block
        };
        let blocks: Vec<Extremes> = (0..id.len()).into_par_iter().step_by(BLOCK).map(measure).collect();
        let all = blocks.into_iter().fold(Extremes::NONE, |a, b| Extremes {
            fastest: a.fastest.max(b.fastest),
            squares: a.squares + b.squares,
            count: a.count + b.count,
            low: a.low.min(b.low),
            high: a.high.max(b.high),
        });
        let bounds = Bounds { min: all.low.as_dvec3(), max: all.high.as_dvec3() };
        Motion { speed: all.fastest.sqrt(), typical_speed: (all.squares / all.count.max(1) as f32).sqrt(), bounds }
    }
}

/// Of some particles. Speeds are squared.
struct Extremes {
    fastest: f32,
    squares: f32,
    count: usize,
    low: Vec3A,
    high: Vec3A,
}

impl Extremes {
    const NONE: Self = Self { fastest: 0.0, squares: 0.0, count: 0, low: Vec3A::INFINITY, high: Vec3A::NEG_INFINITY };
}
