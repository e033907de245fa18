//! The bodies through the steps of one frame, as boundary particles in a back end.
//!
//! Departure from Akinci et al. 2012: the bodies answer every iteration of the pressure, and not only the last. The
//! system stays symmetric, and a light body does not shake.
//!
//! On many ranks, each has every body whole. The owner of a boundary particle finds what the liquid does to it and tells
//! all ranks, which apply that in one order. So their copies of a body stay equal to the bit.

mod detection;
mod mirror;
mod subset;

use glam::{DVec3, IVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::subset::Subset;
use super::boundary::BoundaryParticle;
use super::contacts::{self, Contact, RADIUS};
use super::seepage::{self, Load};
use super::{Body, Frame, Material, PointState, melting, penetration};
use crate::backend::{BOUNDARY, Backend, Constraint, Set};
use crate::channels::{Channel, FIRST_BOUNDARY_ID, Particles};
use crate::cluster::Communicator;
use crate::geometry::Bounds;

/// Below this mass per surface particle, in liquid particle masses, a body stiffens the pressure system, so the Jacobi
/// step is reduced. This and the sweeps are chosen by hand; the floating and stacked `bodies` tests exercise them.
const LEAST_BACKING: f64 = 0.5;
/// The most sweeps over the contacts: after each iteration of the pressure, and after the last.
const SWEEPS: [u32; 2] = [4, 40];

#[derive(Default)]
pub struct Coupling {
    pub bodies: Vec<Body>,
    materials: Vec<Material>,
    /// For each body, the numbers of its cells.
    numbers: Vec<FxHashMap<IVec3, usize>>,
    boundary: Vec<BoundaryParticle>,
    /// For each body, how many times as far as liquid it yields to pressure, and at least 1.
    added_mass_ratio: Vec<f64>,
    /// The density of the densest liquid, over that of `[liquid]`, which is the unit of the bodies' masses.
    densest: f64,
    ranks: Communicator,
    /// All the boundary particles, and the wet ones, which have liquid among their neighbours.
    all: Subset,
    wet: Subset,
    contacts: Vec<Contact>,
    /// How far ahead the contacts look.
    seconds: f64,
    /// The velocity that gravity has added in this step.
    fall: DVec3,
}

impl Coupling {
    pub fn new(bodies: Vec<Body>, materials: Vec<Material>, densest: f64, ranks: Communicator) -> Self {
        let numbers = bodies.iter().map(|body| body.form.numbers()).collect();
        let mut coupling = Self { bodies, materials, numbers, densest, ranks, ..Self::default() };
        for (number, body) in coupling.bodies.iter().enumerate() {
            let exposure = |cell| body.exposure(cell, &coupling.numbers[number]);
            let particle =
                |cell| BoundaryParticle { body: number, cell, exposure: exposure(cell), ..Default::default() };
            coupling.boundary.extend(body.cells().map(particle));
        }
        coupling.update_added_mass();
        coupling
    }

    fn update_added_mass(&mut self) {
        let added_mass_ratio = |(number, body): (usize, &Body)| {
            let own = || self.boundary.iter().filter(|particle| particle.body == number);
            let depth = match body.frame {
                Frame::Rigid(_) => own().count() as f64 / own().map(|one| f64::from(one.exposure.area)).sum::<f64>(),
                Frame::Soft(_) => 1.0,
            };
            (LEAST_BACKING * self.densest / (body.mass * depth)).max(1.0)
        };
        self.added_mass_ratio = self.bodies.iter().enumerate().map(added_mass_ratio).collect();
    }

    pub fn is_empty(&self) -> bool {
        self.boundary.is_empty()
    }

    /// How many times as stiff the lightest body makes the pressure's system.
    pub fn added_mass_ratio(&self) -> f64 {
        self.added_mass_ratio.iter().copied().fold(1.0, f64::max)
    }

    /// The longest step at which the soft bodies' elasticity is stable, in seconds.
    pub fn longest_step(&self) -> f64 {
        let step = |(body, material): (&Body, _)| match &body.frame {
            Frame::Soft(soft) => soft.longest_step(material),
            Frame::Rigid(_) => f64::INFINITY,
        };
        self.bodies.iter().zip(&self.materials).map(step).fold(f64::INFINITY, f64::min)
    }

    /// For each body that is left: a box around it, and the highest `speed` of its points.
    pub fn extents(&self, speed: impl Fn(PointState) -> f64) -> Vec<(Bounds, f64)> {
        let of_body = |boundary: &[BoundaryParticle]| {
            let surface = boundary.iter().filter(|particle| particle.exposure.area > 0.0);
            let states = surface.map(|particle| self.bodies[particle.body].point_state(particle.cell));
            states.fold((Bounds::EMPTY, 0.0), |(bounds, top), state| {
                (bounds.union(Bounds::around(state.position, RADIUS)), speed(state).max(top))
            })
        };
        self.boundary.chunk_by(|a, b| a.body == b.body).map(of_body).collect()
    }

    /// Adds the boundary particles to the back end, and sorts. Returns all particles, and the liquid ones.
    pub fn enter(&mut self, backend: &mut dyn Backend) -> [Set; 2] {
        if self.is_empty() {
            let all = backend.sort();
            return [all.clone(), all];
        }
        let particle = |(number, particle): (usize, &mut BoundaryParticle)| {
            let body = &self.bodies[particle.body];
            particle.anchor = body.anchor(particle.cell);
            [particle.impulse, particle.accepted, particle.reaction] = [DVec3::ZERO; 3];
            let PointState { position, velocity } = body.frame.point_state(particle.anchor);
            (position.as_vec3a(), velocity.as_vec3a(), FIRST_BOUNDARY_ID + number as u32)
        };
        let states: Vec<_> = self.boundary.par_iter_mut().enumerate().with_min_len(1024).map(particle).collect();
        let mut boundary = Particles::new(states);
        boundary.set_present(Channel::Liquid, backend.layout().contains(&Channel::Liquid));
        boundary.liquid.fill(BOUNDARY as f32);
        backend.add(&boundary);
        let all = backend.sort();
        let indices = backend.locate(self.boundary.len());
        for (particle, index) in self.boundary.iter_mut().zip(indices) {
            particle.index = index.map_or(usize::MAX, |index| index as usize);
        }
        self.all = Subset::new((0..self.boundary.len()).collect(), &self.boundary, &all);
        [all.clone(), all.without(&self.all.own).among(all.total().saturating_sub(self.boundary.len()))]
    }

    /// Removes the boundary particles from the back end. Call it before the next sort.
    pub fn leave(&mut self, backend: &mut dyn Backend) {
        if self.all.own.len() > 0 {
            backend.remove(&std::mem::take(&mut self.all.own));
        }
    }

    /// Zeroes the boundary particles' predicted velocities after the search, for a solve that is not to move bodies.
    pub fn hold_still(&self, backend: &mut dyn Backend) {
        if !self.is_empty() {
            backend.scatter(&self.all.indices, &Particles::with(&[Channel::Predicted], self.all.indices.len()));
        }
    }

    /// For each of some boundary particles, what the passes have added to its velocity so far.
    fn velocity_changes(&self, backend: &mut dyn Backend, of: &Subset) -> impl Iterator<Item = DVec3> + use<> {
        let Particles { velocity, predicted, .. } =
            backend.gather(&of.indices, &[Channel::Velocity, Channel::Predicted]);
        let own = predicted.into_iter().zip(velocity).map(|(predicted, velocity)| Vec3::from(predicted - velocity));
        of.assemble(&self.ranks, own).into_iter().map(|change| change.as_dvec3())
    }

    /// The set without its boundary particles.
    pub fn liquid_in(&self, set: &Set) -> Set {
        if self.is_empty() { set.clone() } else { set.without(&self.all.own) }
    }

    /// Gives the bodies a `fraction` of what the search and the forces have added to the predicted velocities.
    pub fn apply_drag(&mut self, backend: &mut dyn Backend, fraction: f64) {
        if self.is_empty() {
            return;
        }
        let changes = self.velocity_changes(backend, &self.all);
        for (particle, change) in self.boundary.iter_mut().zip(changes) {
            // All of it would overshoot, in a body that is very light.
            let impulse = change * fraction / self.added_mass_ratio[particle.body];
            particle.accepted = particle.reaction * fraction;
            self.bodies[particle.body].frame.kick(particle.anchor, impulse + particle.accepted);
        }
    }

    pub fn apply_springs(&mut self, seconds: f64) {
        self.bodies.par_iter_mut().zip(&self.materials).for_each(|(body, material)| {
            if let Frame::Soft(soft) = &mut body.frame {
                soft.apply_springs(material, seconds);
            }
        });
    }

    /// Gives the bodies a `fraction` of a pressure's impulses, in place of those of its last iteration.
    pub fn apply_pressure(&mut self, backend: &mut dyn Backend, constraint: Constraint, fraction: f64) {
        if self.is_empty() {
            return;
        }
        backend.apply_pressure(&self.wet.own, constraint);
        for (&wet, change) in self.wet.numbers.iter().zip(self.velocity_changes(backend, &self.wet)) {
            let (particle, new) = (&mut self.boundary[wet], change * fraction);
            self.bodies[particle.body].frame.kick(particle.anchor, new - std::mem::replace(&mut particle.impulse, new));
        }
        contacts::solve(&mut self.contacts, &mut self.bodies, SWEEPS[0], self.seconds);
        let mut moved = Particles::with(&[Channel::Predicted], self.wet.indices.len());
        moved.predicted = self.wet.own_numbers().map(|wet| self.velocity(&self.boundary[wet]).as_vec3a()).collect();
        backend.scatter(&self.wet.indices, &moved);
    }

    fn velocity(&self, particle: &BoundaryParticle) -> DVec3 {
        self.bodies[particle.body].frame.velocity(particle.anchor)
    }

    /// Makes the present pressure's impulses final, and adds `kick` to the velocity of every body.
    pub fn accept(&mut self, kick: Vec3) {
        for &wet in &self.wet.numbers {
            let particle = &mut self.boundary[wet];
            particle.accepted += std::mem::take(&mut particle.impulse);
        }
        self.fall += kick.as_dvec3();
        self.bodies.iter_mut().for_each(|body| body.frame.accelerate(kick.as_dvec3()));
    }

    /// Runs a solve that changes velocities, in which the boundary particles count as liquid.
    pub fn as_liquid<T>(&mut self, backend: &mut dyn Backend, solve: impl FnOnce(&mut dyn Backend) -> T) -> T {
        if self.is_empty() {
            return solve(backend);
        }
        contacts::solve(&mut self.contacts, &mut self.bodies, SWEEPS[0], self.seconds);
        let before: Vec<DVec3> = self.boundary.iter().map(|particle| self.velocity(particle)).collect();
        let mut state = Particles::with(&[Channel::Velocity, Channel::Predicted], self.all.indices.len());
        state.velocity = self.all.own_numbers().map(|number| before[number].as_vec3a()).collect();
        state.predicted.clone_from(&state.velocity);
        backend.scatter(&self.all.indices, &state);
        let outcome = solve(backend);
        let after = backend.gather(&self.all.indices, &[Channel::Velocity]).velocity;
        let after = self.all.assemble(&self.ranks, after.into_iter().map(Vec3::from));
        for ((particle, before), after) in self.boundary.iter().zip(before).zip(after) {
            // A light body can do no more than go along.
            let body = &mut self.bodies[particle.body];
            body.frame.kick(particle.anchor, (after.as_dvec3() - before) * body.mass.min(1.0));
        }
        outcome
    }

    fn loads(&self) -> Vec<Load> {
        let (mut loads, down) = (vec![Load::default(); self.bodies.len()], self.fall.normalize_or_zero());
        for boundary in self.boundary.chunk_by(|a, b| a.body == b.body) {
            let (body, load) = (&self.bodies[boundary[0].body], &mut loads[boundary[0].body]);
            // The submerged fraction of a body is that of its upright faces which is under pressure. Each counts
            // by the density of its liquid.
            let (mut upright, mut under) = (f64::MIN_POSITIVE, 0.0);
            for particle in boundary {
                let impulse = particle.impulse + particle.accepted;
                let area = f64::from(particle.exposure.area);
                let area = if area > 0.0 { area * (1.0 - body.outward(particle).dot(down).powi(2)) } else { 0.0 };
                (upright, load.pressure) = (upright + area, load.pressure + impulse);
                if impulse != DVec3::ZERO {
                    (under, load.mass) =
                        (under + area * f64::from(particle.density.unwrap_or(1.0)), body.mass * boundary.len() as f64);
                }
            }
            load.buoyancy = -self.fall * (boundary.len() as f64 * under / upright);
        }
        loads
    }

    /// Once the liquid has the velocities to move by: keeps it out of the bodies, and moves them.
    pub fn advance(&mut self, backend: &mut dyn Backend, seconds: f64) {
        if self.is_empty() {
            return;
        }
        if !self.contacts.is_empty() {
            let loads = &mut self.loads();
            seepage::seep(&self.contacts, &mut self.bodies, loads, self.seconds);
        }
        let wet = Vec::from_iter(self.wet.own_numbers().map(|wet| self.velocity(&self.boundary[wet]).as_vec3a()));
        let near = backend.closing_liquid(&self.wet.indices, &wet, penetration::CLEAR, seconds as f32);
        penetration::keep_out(backend, &self.ranks, &mut self.bodies, &self.boundary, &near, seconds);
        contacts::solve(&mut self.contacts, &mut self.bodies, SWEEPS[1], self.seconds);
        self.bodies.iter_mut().for_each(|body| body.frame.advance(seconds));
    }

    /// Call it after `leave`. Returns each particle of liquid that the step has melted, with its body's number.
    pub fn melt(&mut self, seconds: f64) -> Vec<(usize, PointState)> {
        let (wet, count) = (std::mem::take(&mut self.wet).numbers, self.boundary.len());
        let freed = melting::melt(&mut self.bodies, &self.materials, &self.numbers, &mut self.boundary, &wet, seconds);
        if self.boundary.len() < count {
            self.update_added_mass();
        }
        freed
    }
}
