//! Ihmsen, Cornelis, Solenthaler, Horvath and Teschner 2014, "Implicit incompressible SPH": one solve, for the pressure
//! that leaves the rest density after the step, to first order in the velocities.
//!
//! Departures: Chebyshev's weights take the place of the relaxation factor of 1/2, and moving liquid starts from more
//! than half its last pressure.

use super::{Outcome, Step, projection, suction};
use crate::Result;
use crate::backend::Measure;

pub fn solve(step: &mut Step) -> Result<Outcome> {
    suction::pull(step);
    projection::solve(step, Measure::PredictedVelocity).map(|outcome| Outcome { sweeps: outcome.sweeps + 1, ..outcome })
}
