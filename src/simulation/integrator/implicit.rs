//! A step with a pressure solve: DFSPH, IISPH or PCISPH.

use glam::{DVec3, Vec3Swizzles};

use super::materials::viscous_solve;
use super::{Integrator, Substep};
use crate::Result;
use crate::backend::{Backend, Motion, Set, Viscosity};
use crate::pressure::{Outcome, Step, dfsph, iisph, pcisph};
use crate::scene::{Pressure, Stepping};
use crate::stepping::global::Limits;
use crate::stepping::sound::SOUND_OVER_FLOW;

/// While liquid is trapped, particles above both limits are deleted: a density ratio, and a pressure in spacings squared over
/// a step squared. Both are chosen by hand, far above what a splash gives; `explosions::a_piston` exercises them.
const SQUEEZED_DENSITY: f32 = 1.1;
const SQUEEZED_PRESSURE: f32 = 0.2;

/// What one solve is given besides its particles.
pub struct Solve<'a> {
    pub substep: Substep,
    /// The length of the step before, in seconds.
    pub last: Option<f64>,
    pub viscosity: Viscosity,
    /// The fraction of gravity, of force fields and of the host's pushes that acts in it.
    pub weight: f64,
    /// Whether it is over all particles. The edge of a region would pass for a surface.
    pub is_whole: bool,
    /// How far ahead the bodies' contacts and springs look, as a fraction of the step.
    pub look_ahead: f64,
    /// A region that moves for so many seconds more than the rest. Its mini steps cannot give it their surface tension.
    pub outlasting: Option<(&'a Set, f64)>,
}

impl Integrator<'_, '_> {
    /// Takes one global, fixed or major step. Returns its length in seconds.
    pub(super) fn implicit_step(&mut self, backend: &mut dyn Backend, motion: &Motion) -> Result<f64> {
        let sets @ [all, liquid] = &self.interval.bodies.enter(backend);
        let (size, down) = (motion.bounds.size() + 1.0, self.interval.gravity(0.5).normalize_or(DVec3::Z));
        let depth = liquid.total() as f64 / (size.yzx() * size.zxy()).dot(down.abs());
        self.interval.load = (depth * self.interval.density_ratio()) as f32;
        let seconds = match self.solver.stepping {
            Stepping::Fixed => {
                let limits = self.interval.limits(motion);
                let speed = limits.speed.max(self.interval.drive(motion, true).top_speed());
                self.fixed_step(motion, Limits { speed, ..limits }.longest_step())?
            }
            _ => {
                let limits = self.limits_with_leeway(motion);
                if let Some(plan) = self.plan(backend, &limits, all) {
                    return self.major_step(backend, sets, motion, &plan);
                }
                self.state.step_controller.choose(&limits, self.remaining)
            }
        };
        let substep = self.begin(0.0, seconds, &motion.bounds)?;
        let outcome = self.solve(backend, sets, self.whole_solve(substep))?;
        self.interval.bodies.advance(backend, seconds);
        self.advance(backend, liquid, substep);
        self.contain_blow_up(backend, liquid, motion, seconds);
        self.exchange_with_sea(backend, substep);
        self.state.step_controller.record(seconds, &outcome);
        self.state.partition.record(1.0, outcome.iterations);
        self.emit(backend, substep, |_| true);
        self.dismiss_bodies(backend, substep);
        if let Some(function) = self.resize_due(1) {
            self.interval.walls.stand_at(substep.span[1], &motion.bounds);
            self.resize(backend, function, substep);
        }
        Ok(seconds)
    }

    pub(super) fn whole_solve(&self, substep: Substep) -> Solve<'static> {
        let last = self.state.step_controller.last;
        let viscosity = self.viscosity(substep, last.unwrap_or(substep.seconds));
        Solve { substep, last, viscosity, weight: 1.0, is_whole: true, look_ahead: 1.0, outlasting: None }
    }

    /// Gives the liquid `set` the velocities to move by. `all` also has the boundary particles.
    pub(super) fn solve(&mut self, backend: &mut dyn Backend, [all, set]: &[Set; 2], solve: Solve) -> Result<Outcome> {
        let Substep { span, seconds } = solve.substep;
        let tables = self.interval.tables(solve.substep.middle());
        tables.iter().for_each(|tables| backend.set_liquids(tables));
        let viscous = viscous_solve(solve.viscosity.kinematic, tables.as_ref().filter(|_| solve.is_whole), seconds);
        let viscosity = Viscosity { kinematic: viscous.map_or(solve.viscosity.kinematic, |_| 0.0), ..solve.viscosity };
        backend.find_neighbours(all, &self.interval.walls, viscosity, seconds as f32);
        if solve.is_whole {
            self.add_correction(backend, all, viscosity, seconds);
            self.catch_up(backend, all, tables.as_ref(), solve.substep)?;
            self.add_liquids(backend, all, tables.as_ref(), seconds);
            let sound = SOUND_OVER_FLOW * self.state.characteristic_speed;
            self.add_material(backend, all, solve.substep.middle(), seconds, sound);
        } else {
            self.add_fields(backend, all, solve.substep.middle(), seconds * solve.weight);
        }
        if let Some((region, seconds)) = solve.outlasting {
            self.add_tension(backend, region, solve.substep.middle(), seconds);
        }
        self.blend(backend, all, solve.is_whole);
        let free = solve.is_whole.then(|| self.follow_sea(backend, [all, set], seconds)).flatten();
        let (active, [all, set]) = (set.total(), free.as_ref().map_or([all, set], <[Set; 2]>::each_ref));
        let bodies = &mut self.interval.bodies;
        bodies.apply_drag(backend, 1.0);
        bodies.apply_springs(seconds * solve.look_ahead);
        bodies.find_contacts(backend, &self.interval.walls, seconds * solve.look_ahead);
        let gravity: DVec3 = self.interval.gravity(solve.substep.middle()) * solve.weight;
        let suction = self.interval.suction(solve.substep.middle());
        let depth = self.interval.load;
        let step = &mut Step {
            backend,
            set,
            all,
            bodies: &mut self.interval.bodies,
            seconds: seconds as f32,
            growth: (seconds / solve.last.unwrap_or(seconds)) as f32,
            is_mini: !solve.is_whole,
            depth,
            gravity: gravity.as_vec3(),
            pushes: &self.interval.pushes,
            push_fraction: solve.weight as f32,
            viscous,
            suction,
            tolerance: self.solver.tolerance,
            poll: &mut || (self.progress)(span[0]),
        };
        let outcome = match self.solver.pressure {
            Pressure::Iisph => iisph::solve(step),
            Pressure::Pcisph => pcisph::solve(step),
            _ => dfsph::solve(step),
        }?;
        self.count_step(active, outcome.sweeps);
        self.state.statistics.iterations += u64::from(outcome.iterations);
        self.state.statistics.unconverged_steps += u64::from(!outcome.converged);
        self.has_given_up = !outcome.converged;
        Ok(outcome)
    }

    pub(super) fn advance(&mut self, backend: &mut dyn Backend, set: &Set, substep: Substep) {
        let sinks = self.interval.sinks(substep.span[1]);
        self.count_removed(backend.advance(set, &self.interval.walls, &sinks, substep.seconds as f32));
    }

    pub(super) fn contain_blow_up(&mut self, backend: &mut dyn Backend, set: &Set, motion: &Motion, seconds: f64) {
        self.contain_if_blowing_up(backend, set, motion, [SQUEEZED_DENSITY, SQUEEZED_PRESSURE / seconds as f32]);
    }
}
