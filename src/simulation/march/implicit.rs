//! A step with a pressure solve: DFSPH, IISPH or PCISPH.

use glam::DVec3;

use super::{March, Tick};
use crate::Result;
use crate::backend::{Backend, Motion, Set, Viscosity};
use crate::pressure::{Outcome, Step, dfsph, iisph, pcisph};
use crate::scene::{Pressure, Stepping};
use crate::stepping::global::Limits;
use crate::stepping::sound::TIMES_THE_FLOW;

/// Both are far above what a splash gives. The pressure is in spacings squared, over a step squared.
const SQUEEZED_DENSITY: f32 = 1.05;
const SQUEEZED_PRESSURE: f32 = 0.2;

/// What one solve is given besides its particles.
pub struct Solve {
    pub tick: Tick,
    /// The step before it.
    pub last: Option<f64>,
    pub viscosity: Viscosity,
    /// The share of gravity and of the host's pushes that acts in it.
    pub weight: f64,
    /// Whether it is over all particles. The edge of a region would pass for a surface.
    pub is_whole: bool,
    /// The share of the step that bodies look ahead.
    pub foresight: f64,
}

impl March<'_, '_> {
    /// Returns its length.
    pub(super) fn implicit_step(&mut self, backend: &mut dyn Backend, motion: &Motion) -> Result<f64> {
        let (limits, sets) = (self.interval.limits(motion), &self.interval.bodies.enter(backend));
        let [all, liquid] = sets;
        let seconds = match self.solver.stepping {
            Stepping::Fixed => {
                let speed = limits.speed.max(self.interval.drive(motion, true).top_speed());
                self.fixed_step(motion, Limits { speed, ..limits }.longest_step())?
            }
            _ => match self.plan(backend, &limits, all.len()) {
                Some(plan) => return self.major_step(backend, sets, motion, &plan),
                None => self.state.pace.choose(&limits, self.remaining),
            },
        };
        let tick = self.begin(0.0, seconds, &motion.bounds)?;
        let outcome = self.solve(backend, sets, self.whole_solve(tick))?;
        self.interval.bodies.advance(backend, seconds);
        self.advance(backend, liquid, tick);
        self.relieve(backend, liquid, motion, seconds);
        self.state.pace.record(seconds, &outcome);
        self.state.partition.record(1.0, outcome.iterations);
        self.emit(backend, tick, |_| true);
        self.dismiss_bodies(backend, tick);
        self.resize_if_due(backend, tick, &motion.bounds);
        Ok(seconds)
    }

    pub(super) fn whole_solve(&self, tick: Tick) -> Solve {
        let (last, viscosity) = (self.state.pace.last, self.interval.viscosity(tick.middle()));
        Solve { tick, last, viscosity, weight: 1.0, is_whole: true, foresight: 1.0 }
    }

    /// For all particles, and the liquid among them. Leaves the velocities to move by.
    pub(super) fn solve(&mut self, backend: &mut dyn Backend, [all, set]: &[Set; 2], solve: Solve) -> Result<Outcome> {
        let Tick { span, seconds } = solve.tick;
        let Viscosity { kinematic, calm, .. } = solve.viscosity;
        let thickness = Limits::is_too_thick(kinematic.into(), seconds).then_some(kinematic);
        let viscosity = Viscosity { kinematic: if thickness.is_some() { calm } else { kinematic }, ..solve.viscosity };
        backend.find_neighbours(all, &self.interval.walls, viscosity, seconds as f32);
        if solve.is_whole {
            self.add_material(backend, all, solve.tick.middle(), seconds, TIMES_THE_FLOW * self.state.natural_speed);
        }
        self.blend(backend, solve.is_whole);
        let bodies = &mut self.interval.bodies;
        bodies.feel_drag(backend, 1.0);
        bodies.spring_back(seconds * solve.foresight);
        bodies.meet(backend, &self.interval.walls, seconds * solve.foresight);
        let gravity: DVec3 = self.interval.gravity(solve.tick.middle()) * solve.weight;
        let step = &mut Step {
            backend,
            set,
            all,
            bodies: &mut self.interval.bodies,
            seconds: seconds as f32,
            growth: (seconds / solve.last.unwrap_or(seconds)) as f32,
            gravity: gravity.as_vec3(),
            pushes: &self.interval.pushes,
            push_share: solve.weight as f32,
            thickness,
            tolerance: self.solver.tolerance,
            poll: &mut || (self.progress)(span[0]),
        };
        let outcome = match self.solver.pressure {
            Pressure::Iisph => iisph::solve(step),
            Pressure::Pcisph => pcisph::solve(step),
            _ => dfsph::solve(step),
        }?;
        self.count_step(set.len(), outcome.sweeps);
        self.state.statistics.iterations += u64::from(outcome.iterations);
        self.state.statistics.unconverged_steps += u64::from(!outcome.converged);
        Ok(outcome)
    }

    pub(super) fn advance(&mut self, backend: &mut dyn Backend, set: &Set, tick: Tick) {
        let sinks = self.interval.sinks(tick.span[1]);
        self.count_removed(backend.advance(set, &self.interval.walls, &sinks, tick.seconds as f32));
    }

    pub(super) fn relieve(&mut self, backend: &mut dyn Backend, set: &Set, motion: &Motion, seconds: f64) {
        self.relieve_if_bursting(backend, set, motion, [SQUEEZED_DENSITY, SQUEEZED_PRESSURE / seconds as f32]);
    }
}
