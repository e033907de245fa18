//! The CPU back end: rayon across blocks of particles, SIMD across the eight particles of a slice.
//!
//! Blocks have a fixed size, and sums over them are taken in order, so the number of threads never changes a bit.

pub(super) mod blending;
pub(super) mod clocks;
pub(super) mod cohesion;
mod copies;
mod crowding;
mod curl;
mod grid;
mod lanes;
pub(super) mod levels;
#[cfg(all(test, any(clippy, not(debug_assertions))))]
mod measured;
pub(super) mod motion;
mod neighbours;
mod order;
pub(super) mod pairs;
mod pencils;
pub(super) mod pressure;
mod region;
mod resize;
mod search;
mod smoothing;
pub(super) mod sums;
pub(super) mod survey;
pub(super) mod tension;
#[cfg(test)]
mod tests;
mod thickness;

use std::any::Any;
use std::collections::HashMap;

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use self::clocks::{Clock, SharedStep};
pub use self::copies::Values;
use self::grid::Grid;
pub use self::lanes::Instructions;
use self::lanes::{WIDTH, lanes_of};
use self::neighbours::Pairs;
use self::pairs::Block;
use self::tension::Skin;
use self::thickness::Descent;
use super::{
    Backend, Constraint, Drifted, Exposed, Floor, Motion, Pacing, Particle, Particles, Pushes, Reach, Relaxation,
    Relief, Removed, Residual, Resized, Set, Shortening, Sinks, Smoothing, Speeds, Tait, Tension, Viscosity, WarmStart,
};
use crate::adaptivity::{Grade, Sizing};
use crate::forces::Field;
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
    /// Empty unless some particle has one, and may leave out the newest.
    own_step: Vec<f32>,
    clocks: Vec<Clock>,
    shared_steps: Vec<SharedStep>,
    shortened: Option<(Set, Shortening)>,
    /// By id: the pressures of the other kind of step, major or mini, for the particles of the last loan.
    parked: HashMap<u32, [f32; 2]>,
    graded: Option<Graded>,
    /// These two are empty unless the liquid has surface tension, or is thick.
    skin: Skin,
    descent: Descent,
    grid: Grid,
    blocks: Vec<Block>,
}

/// What particles of many sizes have besides.
#[derive(Default)]
struct Graded {
    grades: Vec<Grade>,
    /// Empty unless shifts were planned since the sort.
    shift: Vec<Vec3A>,
    /// What the shifts are the gradient of.
    strain: Vec<f32>,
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
            own_step: Vec::new(),
            clocks: Vec::new(),
            shared_steps: Vec::new(),
            shortened: None,
            parked: HashMap::new(),
            graded: None,
            skin: Skin::default(),
            descent: Descent::default(),
            grid: Grid::default(),
            blocks: Vec::new(),
        }
    }

    /// Those beyond the `grades` are of the finest size.
    fn append(&mut self, particles: &[Particle], grades: &[Grade]) {
        let padding = Particle { id: GONE, ..Particle::default() };
        let padded = || particles.iter().chain(std::iter::repeat_n(&padding, particles.len().wrapping_neg() % WIDTH));
        self.position.extend(padded().map(|particle| Vec3A::from(particle.position)));
        self.velocity.extend(padded().map(|particle| Vec3A::from(particle.velocity)));
        self.density.extend(padded().map(|particle| particle.density));
        self.pressure[0].extend(padded().map(|particle| particle.pressure[0]));
        self.pressure[1].extend(padded().map(|particle| particle.pressure[1]));
        if particles.iter().any(|particle| particle.own_step > 0.0) {
            self.own_step.resize(self.id.len(), 0.0);
            self.own_step.extend(particles.iter().map(|particle| particle.own_step));
        }
        self.id.extend(padded().map(|particle| particle.id));
        if let Some(graded) = &mut self.graded {
            graded.grades.extend(grades);
            graded.grades.resize(self.id.len(), Grade::FINEST);
        }
    }

    /// Empty for particles of one size.
    fn grades(&self) -> &[Grade] {
        self.graded.as_ref().map_or(&[], |graded| &graded.grades)
    }

    #[inline(always)]
    fn size(&self, i: usize) -> f32 {
        self.graded.as_ref().map_or(1.0, |graded| graded.grades[i].size())
    }

    fn neighbours_of(&self, i: usize) -> impl Iterator<Item = usize> {
        let block = &self.blocks[i / BLOCK];
        let rows = &block.rows[block.slices[i % BLOCK / WIDTH].rows.clone()];
        rows.iter().map(move |row| row.neighbour(i % WIDTH)).filter(move |&j| j != i)
    }

    /// Those of them that are not removed.
    fn particles(&self, chosen: impl Iterator<Item = usize>) -> Particles {
        let kept: Vec<u32> = chosen.filter(|&i| self.id[i] != GONE).map(|i| i as u32).collect();
        let grades = self.graded.as_ref().map(|graded| kept.iter().map(|&i| graded.grades[i as usize]).collect());
        Particles { list: kept.par_iter().map(|&i| self.particle(i as usize)).collect(), grades }
    }

    pub fn particle(&self, i: usize) -> Particle {
        Particle {
            position: self.position[i].into(),
            velocity: self.velocity[i].into(),
            density: self.density[i],
            pressure: [self.pressure[0][i], self.pressure[1][i]],
            own_step: self.own_step.get(i).copied().unwrap_or(0.0),
            id: self.id[i],
        }
    }
}

/// The number and the mask of each slice that has any of a set's particles.
#[inline(always)]
fn occupied(masks: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    masks.iter().copied().enumerate().filter(|&(_, mask)| mask != 0)
}

/// Changes the values of the set's particles, given each one's index.
fn update<T: Send>(set: &Set, values: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    let slices = values.as_chunks_mut::<WIDTH>().0.par_iter_mut().zip(set.bits()).enumerate().with_min_len(8 * SLICES);
    slices.for_each(|(slice, (values, &mask))| match mask {
        u8::MAX => (0..WIDTH).for_each(|lane| change(slice * WIDTH + lane, &mut values[lane])),
        _ => lanes_of(mask).for_each(|lane| change(slice * WIDTH + lane, &mut values[lane])),
    });
}

fn of_this_kind(region: &mut dyn Backend) -> &mut Cpu {
    (region as &mut dyn Any).downcast_mut().expect("a region's back end comes from `another`")
}

/// Gives them those that are `parked`, or else none. Returns those that they had.
fn exchange_pressures(particles: &mut Particles, parked: &HashMap<u32, [f32; 2]>) -> HashMap<u32, [f32; 2]> {
    let exchange = |one: &mut Particle| {
        (one.id, std::mem::replace(&mut one.pressure, parked.get(&one.id).copied().unwrap_or_default()))
    };
    particles.list.iter_mut().map(exchange).collect()
}

impl Exposed for Cpu {
    fn ids(&self) -> &[u32] {
        &self.id
    }

    fn positions(&self) -> &[Vec3A] {
        &self.position
    }

    fn velocities(&mut self) -> (&mut [Vec3A], &mut [Vec3A]) {
        (&mut self.velocity, &mut self.trial)
    }

    fn remove(&mut self, set: &Set) {
        update(set, &mut self.id, |_, id| *id = GONE);
    }

    fn volume(&self, particle: usize) -> f32 {
        self.grades().get(particle).map_or(1.0, Grade::volume)
    }

    fn neighbours(&self, particle: usize, near: &mut Vec<usize>) {
        near.clear();
        near.extend(self.neighbours_of(particle));
    }
}

impl Backend for Cpu {
    fn exposed(&mut self) -> Option<&mut dyn Exposed> {
        Some(self)
    }

    fn load(&mut self, particles: &Particles) {
        // The room for pairs is kept, since a region is loaded for every major step.
        *self = Self { blocks: std::mem::take(&mut self.blocks), ..Self::new(self.instructions) };
        self.graded = particles.grades.is_some().then(Graded::default);
        self.add(particles);
    }

    fn store(&mut self) -> Particles {
        self.particles(0..self.id.len())
    }

    fn store_frame(&mut self) -> Particles {
        self.trial = Vec::new();
        self.grid.keep_only_keys();
        // Walls pass from block to block, and each would come to keep room for the most.
        self.blocks.iter_mut().for_each(|block| block.walls = Vec::new());
        self.store()
    }

    fn sort(&mut self) -> Set {
        Set::all(self.sort_particles())
    }

    fn find_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        neighbours::find(self, set, Pairs::Searched, walls, viscosity, seconds);
    }

    fn renew_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        neighbours::find(self, set, Pairs::Kept, walls, viscosity, seconds);
    }

    fn add_fields(&mut self, set: &Set, fields: &[Field], seconds: f32) {
        update(set, &mut self.trial, |i, trial| {
            fields.iter().for_each(|field| *trial += field.kick(self.position[i], *trial, seconds));
        });
    }

    fn add_tension(&mut self, set: &Set, tension: Tension, seconds: f32) {
        self.find_skin(set, tension, seconds);
        self.cohere(set, tension);
        self.press_in(set, tension, seconds);
    }

    fn add_smoothing(&mut self, set: &Set, smoothing: Smoothing) {
        smoothing::apply(self, set, smoothing);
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

    fn start_viscous_solve(&mut self, set: &Set, spread: f32) -> f64 {
        thickness::start(self, set, spread)
    }

    fn turn_viscous_solve(&mut self, set: &Set, share: f32) -> f64 {
        self.turn_direction(share);
        self.curvature(set)
    }

    fn descend_viscous_solve(&mut self, length: f32) -> f64 {
        thickness::descend(self, length)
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

    fn relieve(&mut self, set: &Set, relief: Relief) -> Removed {
        motion::relieve(self, set, relief)
    }

    fn halt(&mut self, set: &Set) {
        update(set, &mut self.velocity, |_, velocity| *velocity = Vec3A::ZERO);
        self.pressure.iter_mut().for_each(|pressure| update(set, pressure, |_, pressure| *pressure = 0.0));
    }

    fn crowding(&mut self, places: &[(Vec3A, f32)]) -> Vec<f32> {
        crowding::measure(self, places)
    }

    fn motion(&mut self, floor: Floor) -> Motion {
        motion::measure(self, floor)
    }

    fn vorticities(&mut self) -> Vec<(u32, f32)> {
        curl::vorticities(self)
    }

    fn another(&self) -> Box<dyn Backend> {
        Box::new(Self::new(self.instructions))
    }

    fn speeds(&mut self, floor: Floor, top: f64) -> Speeds {
        region::speeds(self, floor, top)
    }

    fn region(&mut self, reach: &Reach) -> Set {
        region::region(self, reach)
    }

    fn with_neighbours(&mut self, set: &Set) -> Set {
        region::with_neighbours(self, set)
    }

    fn shorten(&mut self, set: &Set, shares: Shortening) {
        self.shortened = Some((set.clone(), shares));
    }

    fn lend(&mut self, set: &Set, region: &mut dyn Backend) {
        let (mut particles, region) = (self.particles(set.members()), of_this_kind(region));
        self.remove(set);
        self.parked = exchange_pressures(&mut particles, &region.parked);
        region.load(&particles);
    }

    fn reclaim(&mut self, region: &mut dyn Backend, step: f32) {
        let mut particles = region.store();
        of_this_kind(region).parked = exchange_pressures(&mut particles, &std::mem::take(&mut self.parked));
        particles.list.iter_mut().for_each(|particle| particle.own_step = step);
        self.add(&particles);
    }

    fn add(&mut self, particles: &Particles) {
        self.append(&particles.list, particles.grades.as_deref().unwrap_or_default());
    }

    fn hold_back_errors(&mut self, most_seen: f32) {
        blending::hold_back(self, most_seen);
    }

    fn plan_shifts(&mut self) {
        blending::plan_shifts(self);
    }

    fn blend_velocities(&mut self, age: u32) {
        blending::blend_velocities(self, age);
    }

    fn resize(&mut self, sizing: &Sizing, first_id: u32) -> Resized {
        resize::resize(self, sizing, first_id)
    }

    fn restart_clocks(&mut self, set: &Set, now: f32, seconds: f32) {
        clocks::restart(self, set, now, seconds);
    }

    fn pressure_from_density(&mut self, set: &Set, tait: Tait, seconds: f32) {
        clocks::pressure_from_density(self, set, tait, seconds);
    }

    fn set_clocks(&mut self, set: &Set, gravity: Vec3, pushes: &Pushes, seconds: f32, pacing: &Pacing) -> f32 {
        clocks::set(self, set, gravity, pushes, seconds, pacing)
    }

    fn spread_steps(&mut self, set: &Set, longest: f32) {
        clocks::spread(self, set, longest);
    }

    fn drift(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, time: f32) -> Drifted {
        clocks::drift(self, set, walls, sinks, time)
    }

    fn due(&mut self, time: f32) -> Set {
        clocks::due(self, time)
    }

    fn note_steps(&mut self, longest: f32) {
        clocks::note_steps(self, longest);
    }
}
