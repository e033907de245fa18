//! Bender and Koschier 2017, "Divergence-free SPH for incompressible and viscous fluids": a solve that stops the
//! density from growing, then gravity, then a solve that brings the density at the end of the step down to rest.
//!
//! Departures:
//! - Both are Jacobi iterations with Chebyshev acceleration, and pressure never pulls.
//! - Viscosity comes first, since the search has its pairs at hand.
//! - The divergence solve is cut short. It only takes out bounce: the density solve is the one that has to converge.

use glam::Vec3;

use super::chebyshev::Chebyshev;
use super::{Outcome, Step};
use crate::Result;
use crate::backend::{Constraint, Measure, Residual, WarmStart};

/// A pressure that carries over with more than half its strength lags behind the longest waves and feeds them, so still
/// water would bounce. Moving liquid hides a bounce of a tolerance's size, and saves iterations with more.
const DENSITY_WARMTH: WarmStart = WarmStart { still: 0.5, moving: 0.8 };
const DIVERGENCE_WARMTH: WarmStart = WarmStart { still: 0.3, moving: 0.3 };
const MOST_DIVERGENCE_UPDATES: u32 = 4;
const MOST_DENSITY_UPDATES: u32 = 200;
const SPREADING_UPDATES: u32 = 8;

pub fn solve(step: &mut Step) -> Result<Outcome> {
    step.backend.accept_trial(step.set, Vec3::ZERO);
    let divergence_sweeps = correct_divergence(step)?;
    step.backend.accept_trial(step.set, step.gravity * step.seconds);
    if !step.pushes.is_empty() {
        step.backend.push(step.set, step.pushes, step.seconds);
    }
    let (updates, residual) = correct_density(step)?;
    step.backend.accept_trial(step.set, Vec3::ZERO);
    Ok(Outcome {
        iterations: updates.max(1),
        sweeps: divergence_sweeps + (2 * updates + 2).max(3),
        converged: residual.mean <= step.tolerance,
    })
}

/// Returns the number of sweeps.
fn correct_divergence(step: &mut Step) -> Result<u32> {
    let (mut weights, mut updates) = (Chebyshev::new(), 0);
    step.backend.warm_start(step.set, Constraint::Divergence, DIVERGENCE_WARMTH.times(step.growth), step.seconds);
    loop {
        (step.poll)()?;
        let update = weights.next(if updates == 0 { Measure::Start } else { Measure::Trial });
        let residual = step.backend.relax_pressure(step.set, Constraint::Divergence, step.seconds, update);
        step.backend.apply_pressure(step.set, Constraint::Divergence);
        updates += 1;
        if residual.mean <= step.tolerance || updates == MOST_DIVERGENCE_UPDATES {
            return Ok(2 * updates - 1);
        }
    }
}

/// Returns how many updates the warm start needed, and the residual that they left.
fn correct_density(step: &mut Step) -> Result<(u32, Residual)> {
    let (mut weights, mut updates) = (Chebyshev::new(), 0);
    step.backend.warm_start(step.set, Constraint::Density, DENSITY_WARMTH.times(step.growth), step.seconds);
    loop {
        let residual = iterate(step, &mut weights)?;
        if residual.mean <= step.tolerance || updates == MOST_DENSITY_UPDATES {
            if updates == 0 {
                // A mean within the tolerance can hide a collision among a few particles, so one update always counts.
                step.backend.apply_pressure(step.set, Constraint::Density);
            }
            return Ok((updates, residual));
        }
        updates += 1;
    }
}

/// Leaves the trial velocities that the residual is of, and a pressure that is one update further.
fn iterate(step: &mut Step, weights: &mut Chebyshev) -> Result<Residual> {
    (step.poll)()?;
    step.backend.apply_pressure(step.set, Constraint::Density);
    let residual =
        step.backend.relax_pressure(step.set, Constraint::Density, step.seconds, weights.next(Measure::Trial));
    weights.watch(residual);
    Ok(residual)
}

/// For particles at rest: sets the velocity that spreads their excess density in one step. Returns false, and leaves
/// them at rest, if none of them is over the tolerance.
pub fn spread(step: &mut Step) -> Result<bool> {
    let mut weights = Chebyshev::new();
    if iterate(step, &mut weights)?.worst <= step.tolerance {
        return Ok(false);
    }
    (0..SPREADING_UPDATES).try_for_each(|_| iterate(step, &mut weights).map(drop))?;
    step.backend.accept_trial(step.set, Vec3::ZERO);
    Ok(true)
}
