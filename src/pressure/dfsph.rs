use glam::Vec3;

use super::{Outcome, Step, chebyshev};
use crate::Result;
use crate::backend::{Constraint, Residual};
use crate::knob;

const MOST_ITERATIONS: u32 = 100;

pub fn solve(step: &mut Step) -> Result<Outcome> {
    let (set, seconds) = (step.set, step.seconds);
    let early = knob("EARLY", 0.0) as f32;
    step.backend.accept_trial(set, step.gravity * seconds * early);
    let mut sweeps = 0;
    let rho = knob("RHO", 3.0) as f32;
    if knob("DIV", 1.0) > 0.0 {
    step.backend.warm_start(set, Constraint::Divergence, knob("WD", 0.5) as f32 * step.growth.min(2.0));
    let mut n = 0;
    loop {
        step.backend.apply_pressure(set, Constraint::Divergence);
        let r = step.backend.relax_pressure(set, Constraint::Divergence, seconds, chebyshev::update(n, rho));
        n += 1;
        sweeps += 2;
        if n >= knob("MIND", 1.0) as u32 && r.mean <= step.tolerance || n >= MOST_ITERATIONS { break; }
    }
    step.backend.apply_pressure(set, Constraint::Divergence);
    sweeps += 1;
    }
    step.backend.accept_trial(set, step.gravity * seconds * (1.0 - early));
    step.backend.warm_start(set, Constraint::Density, knob("W", 0.5) as f32 * step.growth.min(2.0));
    let mut n = 0;
    let r = loop {
        (step.poll)()?;
        step.backend.apply_pressure(set, Constraint::Density);
        let r = step.backend.relax_pressure(set, Constraint::Density, seconds, chebyshev::update(n, rho));
        sweeps += 2;
        if n >= knob("MIN", 2.0) as u32 && r.mean <= step.tolerance || n >= MOST_ITERATIONS { break r; }
        n += 1;
    };
    if knob("TRACE", 0.0) > 0.0 { eprintln!("dt {seconds:.6} n {n} sweeps {sweeps} {r:?}"); }
    step.backend.accept_trial(set, Vec3::ZERO);
    Ok(Outcome { iterations: n, sweeps, converged: r.mean <= step.tolerance, trapped: 0 })
}

/// Sets the velocity that takes the excess density out in one second, from rest. Returns the excess that it found.
pub fn spread(step: &mut Step) -> Result<Residual> {
    step.backend.halt(step.set);
    let mut found = Residual::default();
    for n in 0..8 {
        (step.poll)()?;
        step.backend.apply_pressure(step.set, Constraint::Density);
        let r = step.backend.relax_pressure(step.set, Constraint::Density, 1.0, chebyshev::update(n, 3.0));
        if n == 0 { found = r; if r.worst < 0.002 { break; } }
    }
    step.backend.accept_trial(step.set, Vec3::ZERO);
    Ok(found)
}
