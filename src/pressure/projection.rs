//! The solve that brings the density at the end of a step down to rest. DFSPH, IISPH and PCISPH share it.

use super::chebyshev::Chebyshev;
use super::{Outcome, Step, viscous};
use crate::Result;
use crate::backend::{Constraint, Measure, Residual, WarmStart};
use crate::lanes::ramp;

/// A pressure that carries over with more than half its strength lags behind the longest waves and feeds them, so still
/// water would bounce (Ihmsen et al. 2014). A mean over many steps does not follow those waves, so it can supply most of
/// the rest. Tuned on dam breaks and on still water, which bounces again at 0.42 and 0.52; `water::still_water` guards it.
const WARM_START: WarmStart = WarmStart { growth: 1.0, of_last: 0.27, of_mean: 0.63 };
/// The longest waves of a deep pool are so slow that the mean does follow them, and would bounce it off its floor. So
/// between these depths, in particles, the last pressure takes over at this fraction. Tuned on pools 70 to 290 deep;
/// `water::a_deep_pool` guards them.
const DEEP: [f32; 2] = [58.0, 66.0];
const DEEP_OF_LAST: f32 = 0.45;
/// Mini steps are weightless, so the mean does not apply. Their liquid is fast, and hides a bounce.
const MINI_WARM_START: WarmStart = WarmStart { growth: 1.0, of_last: 0.78, of_mean: 0.0 };
const MOST_UPDATES: u32 = 200;
/// Forces come from where the particles are, so a solve for where they will be need not converge: under a great weight,
/// more pressure can buckle a lattice and so raise its density. After this many updates it starts over, to first order.
const MOST_PREDICTIONS: u32 = 20;
const RELAXATION_UPDATES: u32 = 8;

/// Adds gravity to the predicted velocity, and leaves the velocity to move by.
pub fn solve(step: &mut Step, mut measure: Measure) -> Result<Outcome> {
    step.accept_predicted(step.gravity * step.seconds);
    if !step.pushes.is_empty() && step.push_fraction > 0.0 {
        step.backend.push(step.set, step.pushes, step.seconds * step.push_fraction);
    }
    let viscous_sweeps = step.viscous.map_or(Ok(0), |solve| viscous::solve(step, solve))?;
    let (mut weights, mut updates) = (step.weights(), 0);
    let start = warm_start(step);
    step.backend.warm_start(step.set, Constraint::Density, start.after(step.growth), step.seconds);
    let mut residual = iterate(step, &mut weights, measure)?;
    while residual.mean > step.tolerance && updates < MOST_UPDATES {
        if updates == MOST_PREDICTIONS && matches!(measure, Measure::PredictedPosition) {
            (weights, measure) = (step.weights(), Measure::PredictedVelocity);
            step.backend.warm_start(step.set, Constraint::Density, WarmStart::default(), step.seconds);
        }
        (residual, updates) = (iterate(step, &mut weights, measure)?, updates + 1);
    }
    if updates == 0 {
        // A mean within the tolerance can hide a collision among a few particles, so one update always counts.
        step.apply_pressure(Constraint::Density);
    } else {
        // The gradient correction needs the pressure that acted, and the last update never did.
        step.backend.revert_pressure(step.set);
    }
    step.accept_predicted(glam::Vec3::ZERO);
    let converged = residual.mean <= step.tolerance;
    Ok(Outcome { iterations: updates.max(1), sweeps: viscous_sweeps + (2 * updates + 2).max(3), converged })
}

fn warm_start(step: &Step) -> WarmStart {
    let (deep, WarmStart { of_last, of_mean, .. }) = (ramp(step.depth, DEEP), WARM_START);
    let whole =
        WarmStart { of_last: of_last + deep * (DEEP_OF_LAST - of_last), of_mean: of_mean * (1.0 - deep), ..WARM_START };
    if step.is_mini { MINI_WARM_START } else { whole }
}

/// One iteration. Leaves the predicted velocities whose residual it returns, and a pressure one update further.
fn iterate(step: &mut Step, weights: &mut Chebyshev, measure: Measure) -> Result<Residual> {
    let residual = step.iterate_pressure(Constraint::Density, weights.next(measure))?;
    weights.watch(residual);
    Ok(residual)
}

/// For the initial relaxation of particles at rest: sets the velocity that removes their excess density in one step.
/// Returns false, and leaves them at rest, if none of them is over the tolerance.
pub fn relax_density(step: &mut Step) -> Result<bool> {
    let mut weights = step.weights();
    if iterate(step, &mut weights, Measure::PredictedVelocity)?.worst <= step.tolerance {
        return Ok(false);
    }
    (0..RELAXATION_UPDATES).try_for_each(|_| iterate(step, &mut weights, Measure::PredictedVelocity).map(drop))?;
    step.accept_predicted(glam::Vec3::ZERO);
    Ok(true)
}
