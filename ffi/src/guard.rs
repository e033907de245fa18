//! Keeps panics out of the host.

use std::panic::{AssertUnwindSafe, catch_unwind};

use outpour::{Error, Result};

/// Runs `call`, and turns a panic on any of the engine's threads into an error.
///
/// What `call` borrowed stays sound: a simulation takes on a frame only once that is whole.
pub fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Failed(format!("a fault in Outpour: {}; please report it", text.unwrap_or("no message"))))
    })
}
