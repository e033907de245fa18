//! Steps of WCSPH: fixed, global (Ban et al. 2016, eqs. 6 to 8) or individual (their algorithm 2).
//!
//! Departures:
//! - No step is longer than the speed of sound allows, which eq. 9 leaves out.
//! - Individual steps run in cycles of that length, which land on frame times. Every particle is due at the start of a
//!   cycle, and afterwards at the last moment that its step allows. So those whose steps hold the same whole number of
//!   the shortest fall due together, which is the paper's partial synchronisation.
//! - Particles are sorted, pairs are searched for, and inflows emit, once a cycle. Liquid moves about a tenth of a
//!   spacing in one, so what drifts into the kernel meanwhile has next to no weight.
//! - A particle is interpolated only when one that is due needs it, as the paper observes is enough.

use glam::DVec3;

use super::{March, Tick};
use crate::Result;
use crate::backend::{Backend, Constraint, Motion, Pacing, Relief, Set};
use crate::geometry::Bounds;
use crate::pressure::{Step, wcsph};
use crate::scene::Stepping;
use crate::stepping::even_step;
use crate::stepping::global::Limits;
use crate::stepping::sound::ACOUSTIC_CFL;

/// Section 4.1: particles that are out of step need steps half as long.
const ASYNCHRONY: f64 = 0.5;
/// Pressure has a cap, so no acceleration that the liquid can make needs more steps than this in a cycle.
const MOST_IN_A_CYCLE: f64 = 64.0;
/// Far above what a splash gives, and far above that.
const SQUEEZED_DENSITY: f32 = 1.1;
const CRUSHED_DENSITY: f32 = 1.6;

/// What the steps of a cycle share.
struct Cycle {
    seconds: f64,
    sound: f64,
    pacing: Pacing,
    /// The liquid, and the same with the bodies' guests.
    all: Set,
    with_guests: Set,
    liquid: Bounds,
}

impl March<'_, '_> {
    /// One step, or one cycle of individual steps. Returns its length.
    pub(super) fn explicit_step(&mut self, backend: &mut dyn Backend, motion: &Motion) -> Result<f64> {
        let (sound, stepping) = (self.sound(motion), self.solver.stepping);
        let limits = Limits { speed: self.interval.driving_speed(&motion.bounds), ..self.interval.limits(motion) };
        let longest = limits.longest_step().min(ACOUSTIC_CFL / (sound * self.interval.bodies.lightness().sqrt()));
        let seconds = match stepping {
            Stepping::Fixed => self.fixed_step(motion, longest)?,
            _ => even_step(self.remaining, longest),
        };
        let share = if stepping == Stepping::Individual { ASYNCHRONY } else { 1.0 };
        let [cfl, force_cfl] = [self.solver.cfl, self.solver.force_cfl].map(|factor| (factor * share) as f32);
        let pacing = Pacing { cfl, force_cfl, longest: seconds as f32, floor: self.floor };
        let [with_guests, all] = self.interval.bodies.enter(backend);
        let cycle = &Cycle { seconds, sound, pacing, all, with_guests, liquid: motion.bounds };

        let mut tick = self.begin(0.0, seconds, &cycle.liquid)?;
        let shortest = self.accelerate(backend, cycle, [&cycle.all; 2], 0.0, tick)?;
        if shortest < seconds && stepping == Stepping::Individual {
            self.individual_steps(backend, cycle, shortest)?;
            tick = self.begin(0.0, seconds, &cycle.liquid)?;
        } else {
            if shortest < seconds && stepping != Stepping::Fixed {
                tick = self.begin(0.0, even_step(self.remaining, shortest), &cycle.liquid)?;
            }
            self.move_bodies(backend, tick, seconds);
            self.drift(backend, &cycle.all, tick, tick.seconds);
        }
        self.relieve_if_bursting(backend, &cycle.all, motion, [SQUEEZED_DENSITY, 0.0]);
        let crushing = Relief { density: CRUSHED_DENSITY, pressure: 0.0, speed: sound as f32 };
        self.count_removed(backend.relieve(&cycle.all, crushing));
        self.emit(backend, tick, |_| true);
        self.dismiss_bodies(backend, tick);
        self.state.pace.impose(tick.seconds);
        Ok(tick.seconds)
    }

    /// For a cycle in which all particles have had their first acceleration.
    fn individual_steps(&mut self, backend: &mut dyn Backend, cycle: &Cycle, mut shortest: f64) -> Result<()> {
        let (mut left, mut due) = (cycle.seconds, cycle.all.clone());
        while left > 0.0 {
            backend.spread_steps(&due, cycle.pacing.longest);
            let tick = self.begin(cycle.seconds - left, even_step(left, shortest), &cycle.liquid)?;
            left -= tick.seconds;
            let (now, next) = (cycle.seconds - left, even_step(left, shortest));
            if left > 0.0 {
                due = backend.due((now + next) as f32);
            }
            // A particle can catch up later in one move, unless walls have moved meanwhile.
            let can_wait = left > 0.0 && self.interval.walls.travel() == 0.0;
            let near = &if can_wait { backend.with_neighbours(&due) } else { cycle.all.clone() };
            let stray = self.drift(backend, near, tick, now);
            self.stray_momentum = [0, 1].map(|kind| self.stray_momentum[kind] + stray[kind]);
            if left > 0.0 {
                let tick = self.begin(now, next, &cycle.liquid)?;
                shortest = shortest.min(self.accelerate(backend, cycle, [&due, near], now, tick)?);
            }
        }
        backend.note_steps(cycle.pacing.longest);
        Ok(())
    }

    /// For a step whose forces were worked out as if it lasted `longest`.
    fn move_bodies(&mut self, backend: &mut dyn Backend, tick: Tick, longest: f64) {
        let (gravity, share) = (self.interval.gravity(tick.middle()), tick.seconds / longest);
        let bodies = &mut self.interval.bodies;
        bodies.feel_drag(backend, share);
        bodies.spring_back(tick.seconds);
        bodies.meet(backend, &self.interval.walls, tick.seconds);
        bodies.accept((gravity * tick.seconds).as_vec3());
        bodies.feel_pressure(backend, Constraint::Density, share);
        bodies.advance(backend, tick.seconds);
    }

    /// Up to a `time` in the cycle. Returns the stray momentum.
    fn drift(&mut self, backend: &mut dyn Backend, set: &Set, tick: Tick, time: f64) -> [DVec3; 2] {
        let drifted = backend.drift(set, &self.interval.walls, &self.interval.sinks(tick.span[1]), time as f32);
        self.count_removed(drifted.removed);
        drifted.stray_momentum
    }

    /// In spacings a second.
    fn sound(&mut self, motion: &Motion) -> f64 {
        let mut drive = self.interval.drive(motion, self.state.sound.speed == 0.0);
        // Liquid that nothing drives still needs some stiffness.
        drive.speed = drive.speed.max(0.1 / self.interval.seconds);
        self.state.sound.follow(drive, self.solver.tolerance.into());
        self.solver.sound_speed.map_or(self.state.sound.speed, |speed| speed / self.state.space.spacing)
    }

    /// For the particles of `set`, whose neighbours are all in `near`. Returns the shortest step that any of them
    /// needs.
    fn accelerate(
        &mut self,
        backend: &mut dyn Backend,
        cycle: &Cycle,
        [set, near]: [&Set; 2],
        now: f64,
        tick: Tick,
    ) -> Result<f64> {
        // Viscosity and pressure come as changes of velocity, which `f32` holds best over the longest step.
        let seconds = cycle.pacing.longest;
        let (walls, viscosity) = (&self.interval.walls, self.interval.viscosity(tick.middle()));
        let all = if now == 0.0 { &cycle.with_guests } else { set };
        if now == 0.0 {
            backend.find_neighbours(all, walls, viscosity, seconds);
        } else {
            backend.renew_neighbours(set, walls, viscosity, seconds);
        }
        self.add_material(backend, all, tick.middle(), seconds.into(), cycle.sound);
        self.count_step(set.len(), 1);
        let gravity = self.interval.gravity(tick.middle()).as_vec3();
        let step = &mut Step {
            backend,
            set,
            all,
            bodies: &mut self.interval.bodies,
            seconds,
            growth: 1.0,
            gravity,
            pushes: &self.interval.pushes,
            push_share: 1.0,
            thickness: None,
            tolerance: self.solver.tolerance,
            poll: &mut || (self.progress)(tick.span[0]),
        };
        let shortest = wcsph::accelerate(step, near, now as f32, cycle.sound as f32, &cycle.pacing)?;
        Ok(if shortest < seconds { f64::from(shortest).max(cycle.seconds / MOST_IN_A_CYCLE) } else { cycle.seconds })
    }
}
