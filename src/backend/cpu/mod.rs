//! The CPU back end: rayon across blocks of particles, SIMD across the eight particles of a slice.
//!
//! Blocks have a fixed size, and sums over them are taken in order, so the number of threads never changes a bit.

mod emit;
mod grid;
mod lanes;
mod motion;
mod neighbours;
mod pairs;
mod pressure;
mod search;
mod sums;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering};

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use self::grid::Grid;
pub use self::lanes::Instructions;
use self::lanes::{WIDTH, lanes_of};
use self::pairs::Block;
use super::{
    Backend, Birth, Constraint, Floor, Motion, Particle, Pushes, Relaxation, Relief, Removed, Residual, Set, Sinks,
    Viscosity, WarmStart,
};
use crate::walls::Walls;

/// The particles that share their storage for pairs.
const BLOCK: usize = 512;
const SLICES: usize = BLOCK / WIDTH;
/// Left to itself, rayon makes a few long tasks, and one thread then waits for the last of them in every pass.
const TASK_BLOCKS: usize = 4;
/// The id of a removed particle, until the next sort drops it, and of the padding.
const GONE: u32 = u32::MAX;

/// Arrays are padded to whole slices, and never shrink between one sort and the next.
pub struct Cpu {
    instructions: Instructions,
    position: Vec<Vec3A>,
    velocity: Vec<Vec3A>,
    trial: Vec<Vec3A>,
    density: Vec<f32>,
    pressure: [Vec<f32>; 2],
    id: Vec<u32>,
    grid: Grid,
    blocks: Vec<Block>,
}

impl Cpu {
    pub fn new(instructions: Instructions) -> Self {
        Self {
            instructions,
            position: Vec::new(),
            velocity: Vec::new(),
            trial: Vec::new(),
            density: Vec::new(),
            pressure: Default::default(),
            id: Vec::new(),
            grid: Grid::default(),
            blocks: Vec::new(),
        }
    }

    fn append(&mut self, particles: &[Particle]) {
        let padding = Particle { id: GONE, ..Particle::default() };
        let padded = || particles.iter().chain(std::iter::repeat_n(&padding, particles.len().wrapping_neg() % WIDTH));
        self.position.extend(padded().map(|particle| Vec3A::from(particle.position)));
        self.velocity.extend(padded().map(|particle| Vec3A::from(particle.velocity)));
        self.density.extend(padded().map(|particle| particle.density));
        self.pressure[0].extend(padded().map(|particle| particle.pressure[0]));
        self.pressure[1].extend(padded().map(|particle| particle.pressure[1]));
        self.id.extend(padded().map(|particle| particle.id));
    }
}

/// Changes the values of the set's particles, given each one's index.
fn update<T: Send>(set: &Set, values: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    let slices = values.as_chunks_mut::<WIDTH>().0.par_iter_mut().zip(set.bits()).enumerate().with_min_len(8 * SLICES);
    slices.for_each(|(slice, (values, &mask))| match mask {
        u8::MAX => (0..WIDTH).for_each(|lane| change(slice * WIDTH + lane, &mut values[lane])),
        _ => lanes_of(mask).for_each(|lane| change(slice * WIDTH + lane, &mut values[lane])),
    });
}

impl Backend for Cpu {
    fn load(&mut self, particles: &[Particle]) {
        *self = Self::new(self.instructions);
        self.append(particles);
    }

    fn store(&self) -> Vec<Particle> {
        let particle = |i: usize| Particle {
            position: self.position[i].into(),
            velocity: self.velocity[i].into(),
            density: self.density[i],
            pressure: [self.pressure[0][i], self.pressure[1][i]],
            id: self.id[i],
        };
        let mut particles: Vec<Particle> = (0..self.id.len()).into_par_iter().map(particle).collect();
        particles.retain(|particle| particle.id != GONE);
        particles
    }

    fn sort(&mut self) -> usize {
        self.sort_particles()
    }

    fn find_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        neighbours::find(self, set, walls, viscosity, seconds);
    }

    fn accept_trial(&mut self, set: &Set, kick: Vec3) {
        let kick = Vec3A::from(kick);
        if set.len() < self.grid.count || self.trial.len() < self.velocity.len() {
            return update(set, &mut self.velocity, |i, velocity| *velocity = self.trial[i] + kick);
        }
        std::mem::swap(&mut self.velocity, &mut self.trial);
        if kick != Vec3A::ZERO {
            update(set, &mut self.velocity, |_, velocity| *velocity += kick);
        }
    }

    fn push(&mut self, set: &Set, pushes: &Pushes, seconds: f32) {
        update(set, &mut self.velocity, |i, velocity| {
            *velocity += pushes.get(&self.id[i]).map_or(Vec3A::ZERO, |&push| Vec3A::from(push) * seconds);
        });
    }

    fn warm_start(&mut self, set: &Set, constraint: Constraint, shares: WarmStart, seconds: f32) {
        pressure::warm_start(self, set, constraint, shares, seconds);
    }

    fn apply_pressure(&mut self, set: &Set, constraint: Constraint) {
        pressure::apply(self, set, constraint);
    }

    fn relax_pressure(&mut self, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
        pressure::relax(self, set, constraint, seconds, update)
    }

    fn advance(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
        motion::advance(self, set, walls, sinks, seconds)
    }

    fn relieve(&mut self, set: &Set, relief: Relief) -> u64 {
        let (pressure, removed) = (&self.pressure[Constraint::Density as usize], AtomicU64::new(0));
        update(set, &mut self.id, |i, id| {
            if *id != GONE && self.density[i] > relief.density && pressure[i] > relief.pressure {
                *id = GONE;
                removed.fetch_add(1, Ordering::Relaxed);
            }
        });
        update(set, &mut self.velocity, |i, velocity| {
            if pressure[i] > 0.0 {
                *velocity = velocity.clamp_length_max(relief.speed);
            }
        });
        removed.into_inner()
    }

    fn halt(&mut self, set: &Set) {
        update(set, &mut self.velocity, |_, velocity| *velocity = Vec3A::ZERO);
        self.pressure.iter_mut().for_each(|pressure| update(set, pressure, |_, pressure| *pressure = 0.0));
    }

    fn emit(&mut self, births: &[Birth], walls: &Walls, first_id: u32) -> Vec<bool> {
        emit::emit(self, births, walls, first_id)
    }

    fn motion(&self, floor: Floor) -> Motion {
        motion::measure(self, floor)
    }
}
