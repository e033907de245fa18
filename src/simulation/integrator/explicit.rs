//! Steps of WCSPH: fixed, global (Ban et al. 2016, eqs. 6 to 8) or individual (their algorithm 2).
//!
//! Departures:
//! - No step is longer than the speed of sound allows, which eq. 9 leaves out.
//! - Individual steps run in cycles of that length, which land on frame times. Every particle is due at the start of a
//!   cycle, and afterwards at the last moment that its step allows. So those whose steps hold the same whole number of
//!   the shortest fall due together, which is the paper's partial synchronisation.
//! - A cycle that one global step could cover is that step.
//! - Particles are sorted, pairs are searched for, and inflows emit, once a cycle. Liquid moves about a tenth of a
//!   spacing in one, so what drifts into the kernel meanwhile has next to no weight.
//! - A particle is interpolated only when one that is due needs it, as the paper observes is enough.

use glam::DVec3;

use super::{Integrator, Substep};
use crate::Result;
use crate::backend::{Backend, BlowUpLimits, CflLimits, Constraint, Motion, Set};
use crate::geometry::Bounds;
use crate::pressure::{Step, wcsph};
use crate::scene::Stepping;
use crate::stepping::even_step;
use crate::stepping::global::Limits;
use crate::stepping::sound::ACOUSTIC_CFL;

/// From the paper (section 4.1): particles that are out of step need steps half as long.
const ASYNCHRONY: f64 = 0.5;
/// The most steps in a cycle. Pressure has a cap, which bounds accelerations. Chosen by hand; no test aims at it.
const MOST_IN_A_CYCLE: f64 = 64.0;
/// Density ratios at which WCSPH deletes particles: the first while liquid is trapped, and the second at any time. Both are
/// chosen by hand, far above what a splash gives; no test aims at them.
const SQUEEZED_DENSITY: f32 = 1.1;
const CRUSHED_DENSITY: f32 = 2.0;

/// What the steps of a cycle have in common.
struct Cycle {
    seconds: f64,
    sound: f64,
    cfl_limits: CflLimits,
    /// The liquid particles, without and with the boundary particles of bodies.
    all: Set,
    with_boundary: Set,
    liquid: Bounds,
}

impl Integrator<'_, '_> {
    /// One step, or one cycle of individual steps. Returns its length.
    pub(super) fn explicit_step(&mut self, backend: &mut dyn Backend, motion: &Motion) -> Result<f64> {
        let (sound, stepping) = (self.sound(motion), self.solver.stepping);
        let limits = Limits { speed: self.interval.driving_speed(&motion.bounds), ..self.interval.limits(motion) };
        // That is its speed in the densest liquid, and it is faster in the others.
        let fastest = sound * (self.interval.bodies.added_mass_ratio() * self.interval.density_ratio()).sqrt();
        let longest = limits.longest_step().min(ACOUSTIC_CFL / fastest);
        let seconds = match stepping {
            Stepping::Fixed => self.fixed_step(motion, longest)?,
            _ => even_step(self.remaining, longest),
        };
        let scale = if stepping == Stepping::Individual { ASYNCHRONY } else { 1.0 };
        let [cfl, force_cfl] = [self.solver.cfl, self.solver.force_cfl].map(|factor| (factor * scale) as f32);
        let cfl_limits = CflLimits { cfl, force_cfl, longest: seconds as f32, floor: self.floor };
        let [with_boundary, all] = self.interval.bodies.enter(backend);
        let cycle = &Cycle { seconds, sound, cfl_limits, all, with_boundary, liquid: motion.bounds };

        let mut substep = self.begin(0.0, seconds, &cycle.liquid)?;
        let shortest = self.accelerate(backend, cycle, [&cycle.all; 2], 0.0, substep)?;
        // Particles that stay in step need no shorter steps than global ones.
        let in_step = shortest / scale;
        if in_step < seconds && stepping == Stepping::Individual {
            self.individual_steps(backend, cycle, shortest)?;
            substep = self.begin(0.0, seconds, &cycle.liquid)?;
        } else {
            if in_step < seconds && stepping != Stepping::Fixed {
                substep = self.begin(0.0, even_step(self.remaining, shortest), &cycle.liquid)?;
            }
            self.move_bodies(backend, substep, seconds);
            if self.state.sea.is_some() {
                let held = std::mem::take(&mut self.sea_sets.held);
                self.drift(backend, &cycle.all.less(&held), substep, substep.seconds);
                self.advance(backend, &held, substep);
            } else {
                self.drift(backend, &cycle.all, substep, substep.seconds);
            }
        }
        self.contain_if_blowing_up(backend, &cycle.all, motion, [SQUEEZED_DENSITY, 0.0]);
        let crushing = BlowUpLimits { density: CRUSHED_DENSITY, pressure: 0.0, speed: sound as f32 };
        self.count_removed(backend.contain_blow_up(&cycle.all, crushing));
        self.exchange_with_sea(backend, substep);
        self.emit(backend, substep, |_| true);
        self.dismiss_bodies(backend, substep);
        self.state.step_controller.impose(substep.seconds);
        Ok(substep.seconds)
    }

    /// Runs a cycle in which all particles have had their first acceleration.
    fn individual_steps(&mut self, backend: &mut dyn Backend, cycle: &Cycle, mut shortest: f64) -> Result<()> {
        let (mut left, mut due) = (cycle.seconds, cycle.all.clone());
        while left > 0.0 {
            backend.propagate_steps(&due, cycle.cfl_limits.longest);
            let substep = self.begin(cycle.seconds - left, even_step(left, shortest), &cycle.liquid)?;
            left -= substep.seconds;
            let (now, next) = (cycle.seconds - left, even_step(left, shortest));
            if left > 0.0 {
                due = backend.due((now + next) as f32);
            }
            // A particle can catch up later in one move, unless walls have moved meanwhile.
            let can_wait = left > 0.0 && self.interval.walls.travel() == 0.0;
            let near = &if can_wait { backend.with_neighbours(&due) } else { cycle.all.clone() };
            let stray = self.drift(backend, near, substep, now);
            self.momentum_error = [0, 1].map(|kind| self.momentum_error[kind] + stray[kind]);
            if left > 0.0 {
                let substep = self.begin(now, next, &cycle.liquid)?;
                shortest = shortest.min(self.accelerate(backend, cycle, [&due, near], now, substep)?);
            }
        }
        backend.note_steps(cycle.cfl_limits.longest);
        Ok(())
    }

    /// Moves the bodies through a substep whose forces were worked out as if it lasted `longest`.
    fn move_bodies(&mut self, backend: &mut dyn Backend, substep: Substep, longest: f64) {
        let (gravity, fraction) = (self.interval.gravity(substep.middle()), substep.seconds / longest);
        let bodies = &mut self.interval.bodies;
        bodies.apply_drag(backend, fraction);
        bodies.apply_springs(substep.seconds);
        bodies.find_contacts(backend, &self.interval.walls, substep.seconds);
        bodies.accept((gravity * substep.seconds).as_vec3());
        bodies.apply_pressure(backend, Constraint::Density, fraction);
        bodies.advance(backend, substep.seconds);
    }

    /// Moves particles up to `time`, in seconds since the cycle began. Returns the momentum error of the move.
    fn drift(&mut self, backend: &mut dyn Backend, set: &Set, substep: Substep, time: f64) -> [DVec3; 2] {
        let drifted = backend.drift(set, &self.interval.walls, &self.interval.sinks(substep.span[1]), time as f32);
        self.count_removed(drifted.removed);
        drifted.momentum_error
    }

    /// The speed of sound, in spacings a second.
    fn sound(&mut self, motion: &Motion) -> f64 {
        let mut drive = self.interval.drive(motion, self.state.sound.speed == 0.0);
        // Liquid that nothing drives still needs some stiffness.
        drive.speed = drive.speed.max(0.1 / self.interval.seconds);
        self.state.sound.follow(drive, self.solver.tolerance.into());
        self.solver.sound_speed.map_or(self.state.sound.speed, |speed| speed / self.state.space.spacing)
    }

    /// Finds the accelerations of `set`, whose neighbours are all in `near`. Returns the shortest step that they need.
    fn accelerate(
        &mut self,
        backend: &mut dyn Backend,
        cycle: &Cycle,
        [set, near]: [&Set; 2],
        now: f64,
        substep: Substep,
    ) -> Result<f64> {
        // Viscosity and pressure come as changes of velocity, which `f32` holds best over the longest step.
        let seconds = cycle.cfl_limits.longest;
        let (walls, viscosity) = (&self.interval.walls, self.viscosity(substep, seconds.into()));
        let all = if now == 0.0 { &cycle.with_boundary } else { set };
        let tables = self.interval.tables(substep.middle());
        tables.iter().filter(|_| now == 0.0).for_each(|tables| backend.set_liquids(tables));
        if now > 0.0 {
            backend.renew_neighbours(set, walls, viscosity, seconds);
        } else {
            backend.find_neighbours(all, walls, viscosity, seconds);
        }
        self.add_correction(backend, all, viscosity, seconds.into());
        if now == 0.0 {
            self.catch_up(backend, all, tables.as_ref(), Substep { seconds: seconds.into(), ..substep })?;
        }
        self.add_liquids(backend, all, tables.as_ref(), seconds.into());
        self.add_material(backend, all, substep.middle(), seconds.into(), cycle.sound);
        self.count_step(set.total(), 1);
        let free = self.follow_sea(backend, [all, set], seconds.into());
        let [all, set, near] = free.as_ref().map_or([all, set, near], |[all, set]| [all, set, set]);
        let gravity = self.interval.gravity(substep.middle()).as_vec3();
        let suction = self.interval.suction(substep.middle());
        let [lightest, densest] = self.interval.density_range();
        let sound = [cycle.sound * densest.sqrt(), lightest].map(|value| value as f32);
        let step = &mut Step {
            backend,
            set,
            all,
            bodies: &mut self.interval.bodies,
            seconds,
            growth: 1.0,
            is_mini: false,
            depth: 0.0,
            gravity,
            pushes: &self.interval.pushes,
            push_fraction: 1.0,
            viscous: None,
            suction,
            tolerance: self.solver.tolerance,
            poll: &mut || (self.progress)(substep.span[0]),
        };
        let shortest = wcsph::accelerate(step, near, now as f32, sound, &cycle.cfl_limits)?;
        Ok(if shortest < seconds { f64::from(shortest).max(cycle.seconds / MOST_IN_A_CYCLE) } else { cycle.seconds })
    }
}
