//! Becker and Teschner 2007, "Weakly compressible SPH for free surface flows": pressure comes straight from density, by
//! Tait's equation. In the numbering of Ban et al. 2016, this is eqs. 1, 2, 4 and 5, and lines 5 to 16 of algorithm 2.
//!
//! Departures: sound is damped by a pressure in proportion to the rate of compression. Unlike artificial viscosity,
//! that leaves shear alone. Only this part pulls, within the bound of [`suction`](super::suction).

use super::Step;
use crate::Result;
use crate::backend::{CflLimits, Constraint, Set, Tait};

/// The bulk viscosity over (speed of sound x spacing). Chosen by hand; the `solvers` tests exercise it.
const BULK_VISCOSITY: f32 = 0.15;

/// Gives each particle of the step's set an acceleration and a step of its own, and returns the shortest. `near` holds
/// them and their neighbours. All liquids are equally stiff, so `sound` is its speed at a density of 1.
pub fn accelerate(
    step: &mut Step,
    near: &Set,
    now: f32,
    [sound, lightest]: [f32; 2],
    limits: &CflLimits,
) -> Result<f32> {
    (step.poll)()?;
    step.backend.restart_time_states(step.set, now, step.seconds);
    let tait = Tait { sound, bulk_viscosity: BULK_VISCOSITY * sound * lightest.sqrt(), suction: step.suction };
    step.backend.pressure_from_density(near, tait, step.seconds);
    step.backend.apply_pressure(step.set, Constraint::Density);
    Ok(step.backend.choose_steps(step.set, step.gravity, step.pushes, step.seconds, limits))
}
