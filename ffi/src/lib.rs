//! Outpour for other languages: a C ABI and a cxx bridge over the one Rust API. docs/c-api.md is the manual.

#[cfg(feature = "bridge")]
mod bridge;
mod c;
mod guard;
