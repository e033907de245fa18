//! Pressure solvers. Each is control flow only: a sequence of a back end's passes.

mod chebyshev;
pub mod dfsph;
pub mod iisph;
pub mod pcisph;
pub mod projection;
mod viscous;
pub mod wcsph;

use glam::Vec3;

use self::chebyshev::Chebyshev;
use crate::Result;
use crate::backend::{Backend, Constraint, Pushes, Set};
use crate::bodies::Coupling;

/// What a solver is given for one step. Neighbours are found, and the trial velocity holds viscosity and friction.
pub struct Step<'a> {
    pub backend: &'a mut dyn Backend,
    /// The liquid.
    pub set: &'a Set,
    /// The same with the bodies' guests.
    pub all: &'a Set,
    pub bodies: &'a mut Coupling,
    pub seconds: f32,
    /// This step's length over the last one's.
    pub growth: f32,
    /// In spacings a second squared.
    pub gravity: Vec3,
    /// They act when gravity does.
    pub pushes: &'a Pushes,
    /// How much of them acts.
    pub push_share: f32,
    /// What the search left out of the viscosity, for an implicit solve.
    pub thickness: Option<f32>,
    /// The mean compression that may remain.
    pub tolerance: f32,
    /// Fails once the host wants to stop.
    pub poll: &'a mut dyn FnMut() -> Result<()>,
}

impl Step<'_> {
    fn weights(&self) -> Chebyshev {
        Chebyshev::new(self.bodies.lightness() as f32)
    }

    fn apply_pressure(&mut self, constraint: Constraint) {
        self.backend.apply_pressure(self.set, constraint);
        self.bodies.feel_pressure(self.backend, constraint, 1.0);
    }

    fn accept_trial(&mut self, kick: Vec3) {
        self.backend.accept_trial(self.set, kick);
        self.bodies.accept(kick);
    }
}

/// How a step's solve went. The solver leaves the velocity to move by.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    /// Of the density solve.
    pub iterations: u32,
    /// Over all pairs, by all solves.
    pub sweeps: u32,
    pub converged: bool,
}
