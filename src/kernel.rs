//! The cubic spline of Monaghan and Lattanzio 1985, with lengths in particle spacings and density as a fraction of the
//! rest density: W(r) = ((2 - r)^3 - 4 (1 - r)^3) / 4 pi, where a negative bracket counts as zero.
//!
//! Departures:
//! - Pairs are dropped beyond 1.95 rather than 2. That is 7 % of them, each worth less than 1e-5.
//! - Winchenbach et al. 2017 give a pair the mean of its two widths. Density and gradients here use a width up to 15 %
//!   greater where sizes differ (`WIDENING` in `backend/cpu/sums.rs`). The reach follows the plain mean.

use std::f32::consts::PI;

/// The distance at which the spline reaches zero.
pub const SUPPORT: f32 = 2.0;
/// The longest pair that is kept.
pub const REACH: f32 = 1.95;
pub const NORMALISATION: f32 = 1.0 / (4.0 * PI);
/// W(0), and also the steepest slope.
pub const PEAK: f32 = 1.0 / PI;

/// The longest pair that is kept between particles of these sizes.
pub fn pair_reach(size: f32, other: f32) -> f32 {
    REACH / 2.0 * (size + other)
}

/// The density that one endless layer of particles gives at `distance`, and its slope: W integrated over a plane.
pub fn layer(distance: f64) -> (f64, f64) {
    let term = |support: f64| {
        let depth = (support - distance).max(0.0);
        (depth.powi(4) * (support / 4.0 - depth / 5.0), -depth.powi(3) * distance)
    };
    let (outer, inner) = (term(2.0), term(1.0));
    (outer.0 / 2.0 - 2.0 * inner.0, outer.1 / 2.0 - 2.0 * inner.1)
}

/// W itself. Pair loops use the same formula on many lanes at once.
pub fn weight(distance: f32) -> f32 {
    NORMALISATION * ((SUPPORT - distance).max(0.0).powi(3) - 4.0 * (1.0 - distance).max(0.0).powi(3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layer_is_the_kernel_summed_over_a_plane() {
        for distance in [0.0, 0.3, 1.0, 1.4, 2.5] {
            let rings = (0..4000).map(|ring| (f64::from(ring) + 0.5) / 2000.0);
            let ring = |radius: f64| std::f64::consts::TAU * radius * f64::from(weight(radius.hypot(distance) as f32));
            assert!((rings.map(ring).sum::<f64>() / 2000.0 - layer(distance).0).abs() < 1e-5);
            let slope = (layer(distance + 1e-6).0 - layer(distance).0) / 1e-6;
            assert!((slope - layer(distance).1).abs() < 1e-4);
        }
    }
}
