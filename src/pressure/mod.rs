//! Pressure solvers. Each is control flow only: a sequence of a back end's passes.

mod chebyshev;
pub mod dfsph;
pub mod iisph;
pub mod pcisph;
pub mod projection;
pub mod suction;
mod viscous;
pub mod wcsph;

use glam::Vec3;

use self::chebyshev::Chebyshev;
use crate::Result;
use crate::backend::{Backend, Constraint, Pushes, Relaxation, Residual, Set, Viscous};
use crate::bodies::Coupling;

/// What a solver is given for one step. Neighbours are found, and the predicted velocity holds viscosity and friction.
pub struct Step<'a> {
    pub backend: &'a mut dyn Backend,
    /// The liquid particles.
    pub set: &'a Set,
    /// The liquid and the bodies' boundary particles.
    pub all: &'a Set,
    pub bodies: &'a mut Coupling,
    pub seconds: f32,
    /// This step's length over the last one's.
    pub growth: f32,
    /// Whether it is a mini step of a region.
    pub is_mini: bool,
    /// About how many particles deep the liquid stands, counted in the lightest.
    pub depth: f32,
    /// Gravity in spacings a second squared.
    pub gravity: Vec3,
    /// The host's accelerations, which act when gravity does.
    pub pushes: &'a Pushes,
    /// The fraction of the pushes that acts in this step.
    pub push_fraction: f32,
    /// The viscosity that the search left out, for an implicit solve.
    pub viscous: Option<Viscous>,
    /// The most pull, as in [`PressureBounds`](crate::backend::PressureBounds).
    pub suction: f32,
    /// The mean compression that may remain.
    pub tolerance: f32,
    /// Fails once the host wants to stop.
    pub poll: &'a mut dyn FnMut() -> Result<()>,
}

impl Step<'_> {
    fn weights(&self) -> Chebyshev {
        Chebyshev::new(self.bodies.added_mass_ratio() as f32)
    }

    fn apply_pressure(&mut self, constraint: Constraint) {
        self.backend.apply_pressure(self.set, constraint);
        self.bodies.apply_pressure(self.backend, constraint, 1.0);
    }

    /// Applies the pressure and then relaxes it. Bodies answer between the two.
    fn iterate_pressure(&mut self, constraint: Constraint, update: Relaxation) -> Result<Residual> {
        (self.poll)()?;
        if self.bodies.is_empty() {
            return Ok(self.backend.iterate_pressure(self.set, constraint, self.seconds, update));
        }
        self.apply_pressure(constraint);
        Ok(self.backend.relax_pressure(self.set, constraint, self.seconds, update))
    }

    fn accept_predicted(&mut self, kick: Vec3) {
        self.backend.accept_predicted(self.set, kick);
        self.bodies.accept(kick);
    }
}

/// How a step's solve went. The solver leaves the velocity to move by.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    /// The pressure updates of the density solve.
    pub iterations: u32,
    /// The sweeps over all pairs, by all solves together.
    pub sweeps: u32,
    pub converged: bool,
}
