//! Which particles advance, and how far.

pub mod global;
pub mod partition;
pub mod sound;

/// The longest step up to `longest` that divides `remaining` evenly, so that steps land on frame times.
pub fn even_step(remaining: f64, longest: f64) -> f64 {
    remaining / (remaining / longest - 1e-6).ceil().max(1.0)
}
