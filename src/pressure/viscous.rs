//! Weiler, Koschier, Brand and Bender 2018, "A physically consistent implicit viscosity solver for SPH fluids":
//! backward Euler for the viscous term, by conjugate gradients, before the density solve.
//!
//! Departures: there is no preconditioner, and the first guess is the velocity without viscosity. The diagonal is
//! nearly the same everywhere, and this way free fall and momentum are exact however early the iteration stops.
//!
//! For a paste, it acts on the velocity under the last step's pressure, as in an incremental projection (Goda 1979).
//! Otherwise viscosity would hang the layers near a wall on it, and a thin heap would not feel its own weight.

use super::Step;
use crate::Result;
use crate::backend::{Constraint, Viscous};

/// The residual may keep these fractions of the velocity that gravity gives in a step, and of the first residual. All
/// three numbers are chosen by hand; the Nusselt film in the `materials` tests exercises them.
const GRAVITY_FRACTION: f64 = 0.03;
const FIRST_FRACTION: f64 = 0.005;
const MOST_ITERATIONS: u32 = 300;

/// Returns the number of sweeps.
pub fn solve(step: &mut Step, solve: Viscous) -> Result<u32> {
    if solve.of_predicted {
        step.apply_pressure(Constraint::Density);
    }
    let Step { backend, all, bodies, seconds, gravity, poll, .. } = step;
    bodies.as_liquid(*backend, |backend| {
        let mut residual = backend.start_viscous_solve(all, solve);
        let fall = f64::from(gravity.length() * *seconds);
        let allowed = (GRAVITY_FRACTION * fall).powi(2) * all.total() as f64 + FIRST_FRACTION.powi(2) * residual;
        let (mut beta, mut iterations) = (0.0, 0);
        while residual > allowed && iterations < MOST_ITERATIONS {
            poll()?;
            backend.update_direction(beta as f32);
            let curvature = backend.multiply_direction(all);
            let next = backend.step_viscous_solve((residual / curvature.max(f64::MIN_POSITIVE)) as f32);
            (beta, residual, iterations) = (next / residual, next, iterations + 1);
        }
        Ok(iterations + 1)
    })
}
