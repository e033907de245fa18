//! Solenthaler and Pajarola 2009, "Predictive-corrective incompressible SPH": predict positions, take the density there
//! with the kernel itself, and raise each pressure by one fixed factor times the error.
//!
//! Departures:
//! - The solve starts from the last step's pressure, and has Chebyshev's weights, as IISPH does here.
//! - Nie et al. 2015 stop on the maximum predicted density (their kernel 6). This stops on the mean compression, with
//!   under-dense particles counted as zero, which is much looser at the same tolerance.
//! - A particle that is stiffer than the prototype, as in a corner, uses its own factor.
//! - Walls are predicted to first order. So is all else, in the rare step that does not converge otherwise.

use super::{Outcome, Step, projection, suction};
use crate::Result;
use crate::backend::Measure;

pub fn solve(step: &mut Step) -> Result<Outcome> {
    suction::pull(step);
    projection::solve(step, Measure::PredictedPosition).map(|outcome| Outcome { sweeps: outcome.sweeps + 1, ..outcome })
}
