//! Chebyshev acceleration of Jacobi's iteration, with polynomials of the fourth kind (Lottes 2022, "Optimal polynomial
//! smoothers for multigrid V-cycles").
//!
//! After n updates a long pressure wave has fallen by an amount that grows as n^2, where plain Jacobi gives n. The
//! weights need no dot products, and do not depend on when the iteration will stop.
//!
//! Departures: pressure is clamped after each update, and the momentum is that of the clamped change. The
//! spectral radius is not known in advance, so the iteration starts over with a larger guess if the residual grows.

use crate::backend::{Measure, PressureBounds, Relaxation, Residual};

/// Bounds the spectral radius of the system over its diagonal: 2.5 on a lattice, plus a margin chosen by hand for
/// disorder. The `solvers` tests exercise it.
const SPECTRAL_RADIUS: f32 = 3.2;
/// The worst residual counts as growing once it is above both this factor times its least value and this fraction of
/// the rest density. Chosen by hand; no test isolates them.
const GROWTH: f32 = 2.0;
const HARMLESS: f32 = 0.02;

pub struct Chebyshev {
    updates: f32,
    spectral_radius: f32,
    least_worst: f32,
}

impl Chebyshev {
    /// `stiffness` is the system's spectral radius over that of liquid alone.
    pub fn new(stiffness: f32) -> Self {
        Self { updates: 0.0, spectral_radius: SPECTRAL_RADIUS * stiffness, least_worst: f32::INFINITY }
    }

    pub fn next(&mut self, measure: Measure) -> Relaxation {
        let k = self.updates;
        self.updates += 1.0;
        Relaxation {
            momentum: ((2.0 * k - 1.0) / (2.0 * k + 3.0)).max(0.0),
            gain: (8.0 * k + 4.0) / (2.0 * k + 3.0) / self.spectral_radius,
            measure,
            bounds: PressureBounds::default(),
        }
    }

    pub fn watch(&mut self, residual: Residual) {
        if residual.worst > (GROWTH * self.least_worst).max(HARMLESS) {
            *self = Self { spectral_radius: 1.5 * self.spectral_radius, ..Self::new(1.0) };
        }
        self.least_worst = self.least_worst.min(residual.worst);
    }
}
