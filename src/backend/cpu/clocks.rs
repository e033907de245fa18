//! The passes of explicit steps, in which each particle keeps its last acceleration until it is due for another: Ban et
//! al. 2016, eqs. 9 and 11 to 13, and lines 9 and 13 to 21 of algorithm 2.
//!
//! Departure: a short step is handed to the neighbours of the particle that found it, rather than each particle looking
//! through its own. So one that is not due needs no list of neighbours, and is still woken.

use std::sync::atomic::{AtomicU32, Ordering};

use glam::{DVec3, Vec3, Vec3A};
use rayon::prelude::*;

use super::lanes::{WIDTH, lanes_of};
use super::motion::{Mover, Step};
use super::{BLOCK, Cpu, GONE, SLICES, update};
use crate::backend::{Constraint, Drifted, Pacing, Pushes, Set, Sinks, Tait};
use crate::walls::Walls;

/// Pressure stops rising here. Beyond, the liquid would be too stiff for the step that its speed of sound allows.
pub const DENSEST: f32 = 1.1;

#[derive(Clone, Copy, Default)]
pub struct Clock {
    acceleration: Vec3,
    /// The part of it that comes from other particles.
    internal: Vec3,
    compression_rate: f32,
    /// The longest that it may go on with these.
    step: f32,
    /// In seconds of the cycle: when it got them, and up to when it has moved.
    since: f32,
    now: f32,
    /// No wall is nearer than this.
    wall_distance: f32,
}

/// The shortest step among a particle and its neighbours. Positive floats are in the order of their bits.
#[derive(Default)]
pub struct SharedStep(AtomicU32);

impl SharedStep {
    fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Ordering::Relaxed))
    }

    fn shorten(&self, step: f32) {
        if step < self.get() {
            self.0.fetch_min(step.to_bits(), Ordering::Relaxed);
        }
    }
}

pub fn due(cpu: &Cpu, time: f32) -> Set {
    let due = |(clocks, steps, ids): (&[Clock], &[SharedStep], &[u32])| {
        let is_due = |lane: usize| ids[lane] != GONE && time - clocks[lane].since > 1.001 * steps[lane].get();
        (0..WIDTH).fold(0, |mask, lane| mask | u8::from(is_due(lane)) << lane)
    };
    let slices = (cpu.clocks.par_chunks(WIDTH), cpu.shared_steps.par_chunks(WIDTH), cpu.id.par_chunks(WIDTH));
    Set::from_bits(slices.into_par_iter().with_min_len(8 * SLICES).map(due).collect())
}

pub fn restart(cpu: &mut Cpu, set: &Set, now: f32, seconds: f32) {
    cpu.own_step.clear();
    cpu.clocks.resize(cpu.id.len(), Clock::default());
    update(set, &mut cpu.clocks, |i, clock| {
        let (slice, lane) = (&cpu.blocks[i / BLOCK].slices[i % BLOCK / WIDTH], i % WIDTH);
        *clock = Clock {
            acceleration: ((cpu.trial[i] - cpu.velocity[i]) / seconds).into(),
            compression_rate: slice.compression_rate[lane],
            wall_distance: slice.wall_distance[lane],
            since: now,
            now,
            ..Clock::default()
        };
    });
}

pub fn pressure_from_density(cpu: &mut Cpu, set: &Set, tait: Tait, seconds: f32) {
    update(set, &mut cpu.pressure[Constraint::Density as usize], |i, pressure| {
        let density = cpu.density[i].clamp(0.1, DENSEST);
        let elastic = tait.sound * tait.sound / 7.0 * (density.powi(7) - 1.0) / (density * density);
        *pressure = (elastic + tait.bulk_viscosity * cpu.clocks[i].compression_rate).max(0.0) * seconds;
    });
}

pub fn set(cpu: &mut Cpu, set: &Set, gravity: Vec3, pushes: &Pushes, seconds: f32, pacing: &Pacing) -> f32 {
    let mut all = std::mem::take(&mut cpu.clocks);
    let tasks = (&cpu.blocks, set.bits().par_chunks(SLICES), all.par_chunks_mut(BLOCK));
    let shortest = tasks.into_par_iter().enumerate().map(|(number, (block, masks, clocks))| {
        let mut shortest = pacing.longest;
        for (start, (slice, &mask)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(masks)) {
            let walls = block.wall_terms(slice);
            for lane in lanes_of(mask) {
                let (i, clock) = (number * BLOCK + start + lane, &mut clocks[start + lane]);
                let felt = clock.acceleration + Vec3::from(cpu.trial[i] - cpu.velocity[i]) / seconds;
                let pressure = cpu.pressure[Constraint::Density as usize][i];
                let from_walls =
                    walls.map_or(Vec3A::ZERO, |walls| walls.friction[lane] - walls.gradient[lane] * pressure);
                let push = if pushes.is_empty() { None } else { pushes.get(&cpu.id[i]).copied() };
                clock.internal = felt - Vec3::from(from_walls) / seconds;
                clock.acceleration = felt + gravity + push.unwrap_or_default();
                let speed = cpu.counted_speed_squared(i, pacing.floor);
                // One over the step, squared.
                let rush = (speed / pacing.cfl.powi(2)).max(clock.acceleration.length() / pacing.force_cfl.powi(2));
                clock.step = rush.sqrt().recip().min(pacing.longest);
                shortest = shortest.min(clock.step);
            }
        }
        shortest
    });
    let shortest = shortest.reduce(|| pacing.longest, f32::min);
    cpu.clocks = all;
    shortest
}

pub fn spread(cpu: &mut Cpu, set: &Set, longest: f32) {
    cpu.shared_steps.resize_with(cpu.clocks.len(), SharedStep::default);
    update(set, &mut cpu.shared_steps, |i, step| *step = SharedStep(cpu.clocks[i].step.to_bits().into()));
    let blocks = (&cpu.blocks, set.bits().par_chunks(SLICES), cpu.clocks.par_chunks(BLOCK)).into_par_iter();
    blocks.for_each(|(block, masks, own)| {
        for (own, (slice, &mask)) in own.chunks(WIDTH).zip(block.slices.iter().zip(masks)) {
            for lane in lanes_of(mask).filter(|&lane| own[lane].step < longest) {
                let (rows, step) = (&block.rows[slice.rows.clone()], own[lane].step);
                rows.iter().for_each(|row| cpu.shared_steps[row.neighbour(lane)].shorten(step));
            }
        }
    });
}

pub fn drift(cpu: &mut Cpu, set: &Set, walls: &Walls, sinks: &Sinks, time: f32) -> Drifted {
    let arrays = (cpu.position.par_chunks_mut(BLOCK), cpu.velocity.par_chunks_mut(BLOCK), cpu.id.par_chunks_mut(BLOCK));
    let more = (cpu.density.par_chunks_mut(BLOCK), cpu.clocks.par_chunks_mut(BLOCK), set.bits().par_chunks(SLICES));
    let blocks = arrays.into_par_iter().zip(more).map(|((position, velocity, id), (density, clocks, masks))| {
        let (mut mover, mut impulse, mut twist) = (Mover::new(walls, sinks), Vec3A::ZERO, Vec3A::ZERO);
        for (start, &mask) in (0..).step_by(WIDTH).zip(masks) {
            for i in lanes_of(mask).map(|lane| start + lane) {
                let (seconds, clock) = (time - clocks[i].now, &mut clocks[i]);
                if id[i] == GONE || seconds <= 0.0 {
                    continue;
                }
                let (acceleration, internal) = (Vec3A::from(clock.acceleration), Vec3A::from(clock.internal) * seconds);
                (impulse, twist) = (impulse + internal, twist + position[i].cross(internal));
                velocity[i] += acceleration * seconds;
                // Eq. 13 moves it for all the time that it has waited at the velocity that it has at the end.
                let wanted = (velocity[i] + acceleration * (clock.now - clock.since)) * seconds;
                let step = Step::plain(wanted, seconds, clock.wall_distance);
                mover.advance(step, &mut position[i], &mut velocity[i], &mut id[i]);
                (clock.now, clock.wall_distance) = (time, clock.wall_distance - wanted.length() - walls.travel());
                density[i] += clock.compression_rate * seconds;
            }
        }
        (mover.removed, [impulse, twist].map(Vec3A::as_dvec3))
    });
    let none = Drifted { removed: Default::default(), stray_momentum: [DVec3::ZERO; 2] };
    blocks.collect::<Vec<_>>().into_iter().fold(none, |total, (removed, [linear, angular])| Drifted {
        removed: total.removed + removed,
        stray_momentum: [total.stray_momentum[0] + linear, total.stray_momentum[1] + angular],
    })
}

pub fn note_steps(cpu: &mut Cpu, longest: f32) {
    let steps = cpu.shared_steps.par_iter().with_min_len(8 * BLOCK).map(SharedStep::get);
    let own = steps.map(|step| if step < longest { step } else { 0.0 });
    own.collect_into_vec(&mut cpu.own_step);
}
