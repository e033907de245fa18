//! Weiler, Koschier, Brand and Bender 2018, "A physically consistent implicit viscosity solver for SPH fluids":
//! backward Euler for the viscous term, by conjugate gradients, before the density solve.
//!
//! Departures: there is no preconditioner, and the first guess is the velocity without viscosity. The diagonal is
//! nearly the same everywhere, and this way free fall and momentum are exact however early the iteration stops.

use super::Step;
use crate::Result;

/// What may be left of the residual: a share of what gravity gives in a step, and a share of the first residual.
const OF_GRAVITY: f64 = 0.03;
const OF_THE_FIRST: f64 = 0.005;
const MOST_ITERATIONS: u32 = 300;

/// Returns the number of sweeps.
pub fn solve(step: &mut Step, viscosity: f32) -> Result<u32> {
    let Step { backend, all, bodies, seconds, gravity, poll, .. } = step;
    bodies.as_liquid(*backend, |backend| {
        let mut residual = backend.start_viscous_solve(all, viscosity * *seconds);
        let fall = f64::from(gravity.length() * *seconds);
        let enough = (OF_GRAVITY * fall).powi(2) * all.len() as f64 + OF_THE_FIRST.powi(2) * residual;
        let (mut share, mut iterations) = (0.0, 0);
        while residual > enough && iterations < MOST_ITERATIONS {
            poll()?;
            let curvature = backend.turn_viscous_solve(all, share as f32);
            let next = backend.descend_viscous_solve((residual / curvature.max(f64::MIN_POSITIVE)) as f32);
            (share, residual, iterations) = (next / residual, next, iterations + 1);
        }
        Ok(iterations + 1)
    })
}
