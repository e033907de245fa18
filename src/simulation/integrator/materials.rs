//! What a step does for several liquids, for those that are not Newtonian, and for colour.

use super::{Integrator, Substep};
use crate::Result;
use crate::backend::cpu::diffusion::LONGEST_SWEEP;
use crate::backend::{Backend, Liquids, Set, Straining, Viscous};
use crate::scene::{MOST_DIFFUSION, Pressure};
use crate::stepping::global::Limits;

impl Integrator<'_, '_> {
    /// After the search: gives stresses and colours what the last step did to them. Only now is its length certain.
    pub(super) fn catch_up(
        &mut self,
        backend: &mut dyn Backend,
        set: &Set,
        tables: Option<&Liquids>,
        Substep { span, seconds }: Substep,
    ) -> Result<()> {
        let last = self.state.step_controller.last;
        if tables.is_some_and(Liquids::has_rheology) {
            backend.update_stress(set, Straining { last: last.unwrap_or(seconds) as f32, seconds: seconds as f32 });
        }
        if let Some((liquids, last)) = self.interval.diffusing().zip(last) {
            let rate = liquids.highest(|pairing| pairing.diffusion);
            // A damaged checkpoint, or a very high `time_scale`, could ask for hours of sweeps.
            let last = (last as f32).min(MOST_DIFFUSION as f32 / rate);
            let sweeps = (rate * last / LONGEST_SWEEP).ceil();
            for sweep in 0..sweeps as u32 {
                if sweep > 0 {
                    (self.progress)(span[0])?;
                }
                backend.diffuse(set, &liquids, last / sweeps);
            }
        }
        Ok(())
    }

    /// Adds the stress of the liquids that are not Newtonian, and what acts at interfaces.
    pub(super) fn add_liquids(&self, backend: &mut dyn Backend, set: &Set, tables: Option<&Liquids>, seconds: f64) {
        let Some(tables) = tables else { return };
        if tables.has_rheology() {
            backend.add_stress(set, seconds as f32, self.solver.pressure == Pressure::Wcsph);
        }
        if tables.highest(|pairing| pairing.tension) > 0.0 {
            backend.add_interfaces(set, -self.interval.gravity(0.5).normalize_or_zero().as_vec3(), seconds as f32);
        }
    }
}

/// The solve for viscosity that a step needs, if any. `kinematic` is the highest of a Newtonian liquid.
pub fn viscous_solve(kinematic: f32, tables: Option<&Liquids>, seconds: f64) -> Option<Viscous> {
    let has_rheology = tables.is_some_and(Liquids::has_rheology);
    let viscosity = tables.map_or(kinematic, |tables| tables.most_viscosity(seconds as f32));
    let solve = Viscous { viscosity, seconds: seconds as f32, of_predicted: has_rheology };
    (has_rheology || Limits::needs_implicit_viscosity(kinematic.into(), seconds)).then_some(solve)
}
