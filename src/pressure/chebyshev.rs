//! Chebyshev acceleration of Jacobi's iteration, with polynomials of the fourth kind (Lottes 2022, "Optimal polynomial
//! smoothers for multigrid V-cycles").
//!
//! After n updates a long pressure wave has fallen by an amount that grows as n^2, where plain Jacobi gives n. The
//! weights need no dot products, and do not depend on when the iteration will stop.
//!
//! Departure: pressure is clamped at zero after each update, and the momentum is that of the clamped change.

use crate::backend::Relaxation;

pub fn update(number: u32, spectral_radius: f32) -> Relaxation {
    let k = number as f32;
    if crate::knob("JAC", 0.0) > 0.0 { return Relaxation { momentum: 0.0, gain: 0.5 }; }
    Relaxation {
        momentum: ((2.0 * k - 1.0) / (2.0 * k + 3.0)).max(0.0),
        gain: (8.0 * k + 4.0) / (2.0 * k + 3.0) / spectral_radius,
    }
}
