//! Which particles advance, and how far.

pub mod global;
