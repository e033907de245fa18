//! Bender and Koschier 2017, "Divergence-free SPH for incompressible and viscous fluids": a solve that stops the
//! density from growing, then gravity, then a solve that brings the density at the end of the step down to rest.
//!
//! Departures:
//! - Both are Jacobi iterations with Chebyshev acceleration. Only the first may pull, as [`suction`] says.
//! - Viscosity comes first, since the search has its pairs at hand.
//! - The divergence solve is cut short. It only takes out bounce: the density solve is the one that has to converge.

use glam::Vec3;

use super::{Outcome, Step, projection, suction};
use crate::Result;
use crate::backend::{Constraint, Measure, PressureBounds, Relaxation};

/// Chosen by hand; the `solvers` tests exercise it.
const MOST_DIVERGENCE_UPDATES: u32 = 4;

pub fn solve(step: &mut Step) -> Result<Outcome> {
    step.accept_predicted(Vec3::ZERO);
    let divergence_sweeps = correct_divergence(step)?;
    let outcome = projection::solve(step, Measure::PredictedVelocity)?;
    Ok(Outcome { sweeps: divergence_sweeps + outcome.sweeps, ..outcome })
}

/// Returns the number of sweeps.
fn correct_divergence(step: &mut Step) -> Result<u32> {
    let (mut weights, bounds) = (step.weights(), PressureBounds { suction: step.suction, only_pulls: false });
    let mut next = |measure: Measure| Relaxation { bounds, ..weights.next(measure) };
    step.backend.warm_start(step.set, Constraint::Divergence, suction::WARM_START.after(step.growth), step.seconds);
    let mut residual =
        step.backend.relax_pressure(step.set, Constraint::Divergence, step.seconds, next(Measure::Start));
    let mut updates = 1;
    while residual.mean > step.tolerance && updates < MOST_DIVERGENCE_UPDATES {
        residual = step.iterate_pressure(Constraint::Divergence, next(Measure::PredictedVelocity))?;
        updates += 1;
    }
    step.apply_pressure(Constraint::Divergence);
    Ok(2 * updates - 1)
}
