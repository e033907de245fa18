//! One adaptive step for all particles, which lands on frame times.
//!
//! Every limit is a ratio of the scene's own scales, so a scene that is made larger takes the same steps in its own
//! time. The constants are chosen by hand. The `physics` tests exercise them, and `materials` those of implicit
//! viscosity and tension.

use serde::{Deserialize, Serialize};

use super::even_step;
use crate::pressure::Outcome;

/// The longest step over sqrt(spacing / gravity). Still water is stable at this, and longer steps save no work.
const FALLING: f64 = 0.1;
/// Steps shorten when the density solve needs more iterations than this, down to a fraction of the other limits.
pub const ITERATIONS: f64 = 16.0;
const LEAST_FRACTION: f64 = 0.25;
/// The longest explicit step over spacing^2 / viscosity. On a lattice, explicit viscosity is stable to 0.147.
const VISCOUS: f64 = 0.1;
/// A solve for viscosity pays once it saves this many steps. It takes too many iterations beyond the second number.
const IMPLICIT_VISCOSITY_STEPS: [f64; 2] = [2.0, 500.0];
/// The longest step over sqrt(density x spacing^3 / tension), the time scale of the shortest capillary wave.
const CAPILLARY: f64 = 0.25;
/// A step is at most this many times the last, so that the warm start still fits.
const GROWTH: f64 = 1.25;
/// The fastest liquid may go this many times `cfl`, and no more than the second number of spacings. A step's error is
/// that of most of the liquid, so a few fast particles need not hold it back. Tuned on dam breaks, which keep their
/// compression and their energy; `laboratory` guards them.
const LEEWAY: f64 = 3.0;
const FURTHEST: f64 = 1.2;
/// With adaptivity it is less, or the surface would outrun its fine particles between two changes of size.
const ADAPTIVE_LEEWAY: f64 = 2.0;

/// What bounds a step. Lengths are in spacings.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub cfl: f64,
    /// How many times the scene's own `cfl` that is.
    pub leeway: f64,
    /// The speed of the fastest particle, wall or inflow.
    pub speed: f64,
    pub gravity: f64,
    /// Liquid that lies deep, or under a denser one, needs the steps of a gravity so many times as strong.
    pub overburden: f64,
    pub viscosity: f64,
    /// Whether the solver can take viscosity implicitly.
    pub is_implicit: bool,
    pub tension: f64,
    /// The longest step that soft bodies allow.
    pub elastic_step: f64,
    /// The longest that pastes allow.
    pub yielding_step: f64,
}

impl Limits {
    /// Only the `typical` speed then has to keep to `cfl`.
    pub fn with_leeway(self, typical: f64, is_adaptive: bool) -> Self {
        let most = if is_adaptive { ADAPTIVE_LEEWAY } else { LEEWAY };
        let leeway = (self.speed / typical.max(f64::MIN_POSITIVE)).clamp(1.0, most);
        let leeway = leeway.min(FURTHEST / self.cfl);
        Self { cfl: self.cfl * leeway, leeway, ..self }
    }

    pub fn falling_step(&self) -> f64 {
        FALLING / (self.gravity * self.overburden).sqrt()
    }

    pub fn viscous_step(&self) -> f64 {
        VISCOUS / self.viscosity * if self.is_implicit { IMPLICIT_VISCOSITY_STEPS[1] } else { 1.0 }
    }

    pub fn capillary_step(&self) -> f64 {
        CAPILLARY / self.tension.sqrt()
    }

    /// Whether a step is too long for explicit viscosity.
    pub fn needs_implicit_viscosity(viscosity: f64, seconds: f64) -> bool {
        viscosity * seconds > 1.001 * VISCOUS
    }

    /// The speed at which `seconds` is the longest step.
    pub fn speed_for(&self, seconds: f64) -> f64 {
        self.cfl / seconds - self.gravity * seconds
    }

    pub fn longest_step(&self) -> f64 {
        // The time to cover `cfl` spacings at the speed that gravity leaves at the end of it.
        let crossing = 2.0 * self.cfl / (self.speed + (self.speed.powi(2) + 4.0 * self.gravity * self.cfl).sqrt());
        let longest =
            crossing.min(self.falling_step()).min(self.capillary_step()).min(self.elastic_step).min(self.yielding_step);
        let explicit = VISCOUS / self.viscosity;
        longest.min(if longest > IMPLICIT_VISCOSITY_STEPS[0] * explicit { self.viscous_step() } else { explicit })
    }
}

/// The time-step controller. Its state is in seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct StepController {
    pub last: Option<f64>,
    /// An upper bound on the step, which keeps the pressure solve short where the liquid is deep.
    ceiling: Option<f64>,
}

impl StepController {
    /// The next step: the longest that divides what remains of the frame evenly.
    pub fn choose(&mut self, limits: &Limits, remaining: f64) -> f64 {
        let free = limits.longest_step();
        let longest = self.ceiling.map_or(free, |ceiling| ceiling.clamp(free * LEAST_FRACTION / limits.leeway, free));
        self.ceiling = Some(longest.min(remaining.max(self.ceiling.unwrap_or(0.0))));
        even_step(remaining, longest)
    }

    /// Records a step that was chosen elsewhere.
    pub fn impose(&mut self, seconds: f64) {
        (self.last, self.ceiling) = (Some(seconds), Some(seconds));
    }

    pub fn record(&mut self, seconds: f64, outcome: &Outcome) {
        let change = (ITERATIONS / f64::from(outcome.iterations.max(1))).sqrt().clamp(0.8, GROWTH);
        self.ceiling = self.ceiling.map(|ceiling| ceiling * change);
        self.last = Some(seconds);
    }
}
