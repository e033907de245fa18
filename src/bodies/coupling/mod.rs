//! The bodies through the steps of one frame, as guests of a back end.
//!
//! Departure from Akinci et al. 2012: the bodies answer every iteration of the pressure, and not only the last. The
//! system stays symmetric, and a light body does not shake.

mod meeting;

use std::collections::HashMap;

use glam::{DVec3, IVec3, Vec3};
use rayon::prelude::*;

use super::contacts::{self, Contact, End, RADIUS};
use super::form::Exposure;
use super::frame::Anchor;
use super::seepage::{self, Load};
use super::{Body, Frame, Material, Spot, guard, melting};
use crate::backend::{Backend, Constraint, Exposed, Particle, Particles, Set};
use crate::geometry::Bounds;

/// No particle of liquid has an id this high.
const FIRST_GUEST: u32 = Particle::LAST_ID + 1;
/// A body with less mass than this behind each cell of its skin gives way more than liquid would.
const LEAST_BACKING: f64 = 0.5;
/// Of the contacts: after each iteration of the pressure, and after the last.
const SWEEPS: [u32; 2] = [4, 40];

/// A cell in the back end.
#[derive(Clone, Copy, Default)]
pub(super) struct Guest {
    pub body: usize,
    pub cell: usize,
    pub exposure: Exposure,
    pub anchor: Anchor,
    /// In the back end's arrays.
    pub place: usize,
    /// What the present pressure has given it so far.
    felt: DVec3,
    /// What earlier ones have in this step.
    accepted: DVec3,
}

#[derive(Default)]
pub struct Coupling {
    pub bodies: Vec<Body>,
    materials: Vec<Material>,
    /// For each body, the numbers of its cells.
    numbers: Vec<HashMap<IVec3, usize>>,
    guests: Vec<Guest>,
    /// Each body's lightness: how many times as much as liquid it gives way, or 1.
    lightness: Vec<f64>,
    /// All the guests, and those that have liquid among their neighbours.
    all: Set,
    wet: Set,
    wet_guests: Vec<usize>,
    contacts: Vec<Contact>,
    /// That the contacts look ahead.
    seconds: f64,
    /// What gravity has given in this step.
    fall: DVec3,
}

pub(super) fn guest_number(id: u32) -> Option<usize> {
    id.checked_sub(FIRST_GUEST).map(|number| number as usize)
}

fn arrays(backend: &mut dyn Backend) -> &mut dyn Exposed {
    backend.exposed().expect("scenes with bodies run on a back end that shows its arrays")
}

impl Coupling {
    pub fn new(bodies: Vec<Body>, materials: Vec<Material>) -> Self {
        let numbers = bodies.iter().map(|body| body.form.numbers()).collect();
        let mut coupling = Self { bodies, materials, numbers, ..Self::default() };
        for (number, body) in coupling.bodies.iter().enumerate() {
            let exposure = |cell| body.exposure(cell, &coupling.numbers[number]);
            let guest = |cell| Guest { body: number, cell, exposure: exposure(cell), ..Guest::default() };
            coupling.guests.extend(body.cells().map(guest));
        }
        coupling.weigh();
        coupling
    }

    fn weigh(&mut self) {
        let lightness = |(number, body): (usize, &Body)| {
            let own = || self.guests.iter().filter(|guest| guest.body == number);
            let depth = match body.frame {
                Frame::Rigid(_) => own().count() as f64 / own().map(|one| f64::from(one.exposure.area)).sum::<f64>(),
                Frame::Soft(_) => 1.0,
            };
            (LEAST_BACKING / (body.mass * depth)).max(1.0)
        };
        self.lightness = self.bodies.iter().enumerate().map(lightness).collect();
    }

    pub fn is_empty(&self) -> bool {
        self.guests.is_empty()
    }

    /// How many times as stiff the lightest body makes the pressure's system.
    pub fn lightness(&self) -> f64 {
        self.lightness.iter().copied().fold(1.0, f64::max)
    }

    pub fn longest_step(&self) -> f64 {
        let steps = self.bodies.iter().zip(&self.materials).map(|(body, material)| body.longest_step(material));
        steps.fold(f64::INFINITY, f64::min)
    }

    /// For each body that is left: a box around it, and the highest `speed` of its points.
    pub fn extents(&self, speed: impl Fn(Spot) -> f64) -> Vec<(Bounds, f64)> {
        let of_body = |guests: &[Guest]| {
            let skin = guests.iter().filter(|guest| guest.exposure.area > 0.0);
            skin.map(|guest| self.bodies[guest.body].spot(guest.cell)).fold((Bounds::EMPTY, 0.0), |so_far, spot| {
                (so_far.0.union(Bounds::around(spot.place, RADIUS)), speed(spot).max(so_far.1))
            })
        };
        self.guests.chunk_by(|a, b| a.body == b.body).map(of_body).collect()
    }

    /// Sorts the back end's particles with the guests among them. Returns all of them, and the liquid.
    pub fn enter(&mut self, backend: &mut dyn Backend) -> [Set; 2] {
        if self.is_empty() {
            let all = backend.sort();
            return [all.clone(), all];
        }
        let particle = |(number, guest): (usize, &mut Guest)| {
            let body = &self.bodies[guest.body];
            (guest.anchor, guest.felt, guest.accepted) = (body.anchor(guest.cell), DVec3::ZERO, DVec3::ZERO);
            let Spot { place, velocity } = body.frame.spot(guest.anchor);
            let (position, velocity, id) = (place.as_vec3(), velocity.as_vec3(), FIRST_GUEST + number as u32);
            Particle { position, velocity, density: 1.0, id, ..Particle::default() }
        };
        let list = self.guests.par_iter_mut().enumerate().with_min_len(1024).map(particle).collect();
        backend.add(&Particles { list, grades: None });
        let all = backend.sort();
        for (place, &id) in arrays(backend).ids()[..all.len()].iter().enumerate() {
            guest_number(id).into_iter().for_each(|number| self.guests[number].place = place);
        }
        self.all = Set::of(all.len(), self.guests.iter().map(|guest| guest.place));
        [all.clone(), all.without(&self.all)]
    }

    /// Before the next sort.
    pub fn leave(&mut self, backend: &mut dyn Backend) {
        if self.all.len() > 0 {
            arrays(backend).remove(&std::mem::take(&mut self.all));
        }
    }

    /// After the search, for a solve that is not to move the bodies.
    pub fn hold_still(&self, backend: &mut dyn Backend) {
        if !self.is_empty() {
            let trial = arrays(backend).velocities().1;
            self.guests.iter().for_each(|guest| trial[guest.place] = glam::Vec3A::ZERO);
        }
    }

    /// Those of the set that are not guests.
    pub fn liquid_in(&self, set: &Set) -> Set {
        if self.is_empty() { set.clone() } else { set.without(&self.all) }
    }

    /// Gives the bodies a `share` of what the search and the forces have added to the trial velocities.
    pub fn feel_drag(&mut self, backend: &mut dyn Backend, share: f64) {
        if self.is_empty() {
            return;
        }
        let (velocity, trial) = arrays(backend).velocities();
        for guest in &self.guests {
            // All of it would overshoot, in a body that is very light.
            let impulse = (trial[guest.place] - velocity[guest.place]).as_dvec3() * share / self.lightness[guest.body];
            self.bodies[guest.body].frame.kick(guest.anchor, impulse);
        }
    }

    pub fn spring_back(&mut self, seconds: f64) {
        let bodies = self.bodies.par_iter_mut().zip(&self.materials);
        bodies.for_each(|(body, material)| body.frame.spring_back(material, seconds));
    }

    /// Gives the bodies a `share` of a pressure, in place of its last iteration.
    pub fn feel_pressure(&mut self, backend: &mut dyn Backend, constraint: Constraint, share: f64) {
        if self.is_empty() {
            return;
        }
        backend.apply_pressure(&self.wet, constraint);
        let (velocity, trial) = arrays(backend).velocities();
        for &wet in &self.wet_guests {
            let guest = &mut self.guests[wet];
            let felt = (trial[guest.place] - velocity[guest.place]).as_dvec3() * share;
            self.bodies[guest.body].frame.kick(guest.anchor, felt - std::mem::replace(&mut guest.felt, felt));
        }
        contacts::solve(&mut self.contacts, &mut self.bodies, SWEEPS[0], self.seconds);
        for guest in self.wet_guests.iter().map(|&wet| &self.guests[wet]) {
            trial[guest.place] = self.bodies[guest.body].frame.velocity(guest.anchor).as_vec3a();
        }
    }

    /// The pressure that was felt is final, and `kick` is added to all.
    pub fn accept(&mut self, kick: Vec3) {
        for &wet in &self.wet_guests {
            let guest = &mut self.guests[wet];
            guest.accepted += std::mem::take(&mut guest.felt);
        }
        self.fall += kick.as_dvec3();
        self.bodies.iter_mut().for_each(|body| body.frame.accelerate(kick.as_dvec3()));
    }

    /// Runs a solve that changes velocities, and takes the guests for liquid in it.
    pub fn as_liquid<T>(&mut self, backend: &mut dyn Backend, solve: impl FnOnce(&mut dyn Backend) -> T) -> T {
        if self.is_empty() {
            return solve(backend);
        }
        contacts::solve(&mut self.contacts, &mut self.bodies, SWEEPS[0], self.seconds);
        let before: Vec<DVec3> = self.guests.iter().map(|guest| self.spot(guest).velocity).collect();
        let velocity = arrays(backend).velocities().0;
        self.guests.iter().zip(&before).for_each(|(guest, before)| velocity[guest.place] = before.as_vec3a());
        let outcome = solve(backend);
        let velocity = arrays(backend).velocities().0;
        for (guest, before) in self.guests.iter().zip(before) {
            // A light body can do no more than go along.
            let body = &mut self.bodies[guest.body];
            body.frame.kick(guest.anchor, (velocity[guest.place].as_dvec3() - before) * body.mass.min(1.0));
        }
        outcome
    }

    fn loads(&self) -> Vec<Load> {
        let (mut loads, down) = (vec![Load::default(); self.bodies.len()], self.fall.normalize_or_zero());
        for guests in self.guests.chunk_by(|a, b| a.body == b.body) {
            let (body, load) = (&self.bodies[guests[0].body], &mut loads[guests[0].body]);
            // As much of a body is under as of its upright faces is under pressure.
            let (mut upright, mut under) = (f64::MIN_POSITIVE, 0.0);
            for guest in guests {
                let felt = guest.felt + guest.accepted;
                let area = f64::from(guest.exposure.area);
                let area = if area > 0.0 { area * (1.0 - body.outward(guest).dot(down).powi(2)) } else { 0.0 };
                (upright, load.felt) = (upright + area, load.felt + felt);
                if felt != DVec3::ZERO {
                    (under, load.mass) = (under + area, body.mass * guests.len() as f64);
                }
            }
            load.buoyancy = -self.fall * (guests.len() as f64 * under / upright);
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
        guard::keep_out(arrays(backend), &mut self.bodies, &self.guests, &self.wet_guests, seconds);
        contacts::solve(&mut self.contacts, &mut self.bodies, SWEEPS[1], self.seconds);
        self.bodies.iter_mut().for_each(|body| body.frame.advance(seconds));
    }

    /// After the guests have left. Returns each particle of liquid that the step has freed, with its body's number.
    pub fn melt(&mut self, seconds: f64) -> Vec<(usize, Spot)> {
        let (wet, count) = (std::mem::take(&mut self.wet_guests), self.guests.len());
        let freed = melting::melt(&mut self.bodies, &self.materials, &self.numbers, &mut self.guests, &wet, seconds);
        if self.guests.len() < count {
            self.weigh();
        }
        freed
    }
}

impl Guest {
    fn end(&self) -> End {
        (self.body, self.anchor)
    }
}

impl Body {
    pub(super) fn exposure(&self, cell: usize, numbers: &HashMap<IVec3, usize>) -> Exposure {
        Exposure::of(self.form.cells[cell], |at| numbers.get(&at).is_some_and(|&other| self.is_frozen(other)))
    }

    pub(super) fn outward(&self, guest: &Guest) -> DVec3 {
        self.frame.turn(guest.anchor) * guest.exposure.normal.as_dvec3()
    }
}
