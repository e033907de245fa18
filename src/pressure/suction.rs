//! Lets liquid bear some tension. The method is this project's own.
//!
//! With pressure that only pushes, liquid that is stretched or stirred falls apart into froth, and the speed that takes
//! out a density error stays as spray. So the divergence solve may also pull, up to a bound. That resists expansion as
//! a bulk viscosity does: it only takes energy, and is gone when the liquid is at rest.

use super::Step;
use crate::backend::{Constraint, Measure, PressureBounds, Relaxation, WarmStart};

/// The most pull, as the weight of so many spacings of liquid. Calibrated on a splash; `sheets::a_splash` guards it.
pub const DEPTH: f32 = 10.0;
/// Chosen by hand; the `solvers` tests exercise it.
pub const WARM_START: WarmStart = WarmStart { growth: 1.0, of_last: 0.3, of_mean: 0.0 };

/// For solvers that have no divergence solve: its first update, where that pulls. Takes one sweep.
pub fn pull(step: &mut Step) {
    step.accept_predicted(glam::Vec3::ZERO);
    step.backend.warm_start(step.set, Constraint::Divergence, WARM_START.after(step.growth), step.seconds);
    let bounds = PressureBounds { suction: step.suction, only_pulls: true };
    let update = Relaxation { bounds, ..step.weights().next(Measure::Start) };
    step.backend.relax_pressure(step.set, Constraint::Divergence, step.seconds, update);
    step.apply_pressure(Constraint::Divergence);
}
