//! Status codes, and the text that goes with them.

use std::cell::RefCell;
use std::ffi::{CStr, CString};

use outpour::{Error, Result};
use safer_ffi::prelude::*;

use super::c_text;
use crate::guard::guarded;

/// How a call went. After anything but OK, `outpour_error` says why, and no output has been written.
#[derive_ReprC]
#[repr(i32)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OutpourStatus {
    /// Done.
    Ok = 0,
    /// A full disk, a fault in Outpour, or anything else that is not below.
    Failed = 1,
    /// An argument, scene, mesh or folder has to be changed.
    BadInput = 2,
    /// The observer asked to stop.
    Cancelled = 3,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Every call that can fail goes through here.
pub fn status(call: impl FnOnce() -> Result<()>) -> OutpourStatus {
    let Err(error) = guarded(call) else { return OutpourStatus::Ok };
    // The text is gone only while its thread is ending.
    _ = LAST_ERROR.try_with(|text| text.replace(c_text(&error.to_string())));
    match error {
        Error::Input(_) => OutpourStatus::BadInput,
        Error::Cancelled => OutpourStatus::Cancelled,
        _ => OutpourStatus::Failed,
    }
}

/// Why this thread's last failed call failed, in words for an artist. The text lasts until its next one fails.
#[ffi_export]
fn outpour_error() -> *const safer_ffi::c_char {
    LAST_ERROR.try_with(|text| text.borrow().as_ptr()).unwrap_or(<&CStr>::default().as_ptr()).cast()
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;

    #[test]
    fn a_panic_on_an_engine_thread_becomes_an_error_and_the_simulation_goes_on() {
        let scene = outpour::Scene::parse("spacing = 0.25\nfluid = [{ box = { min = [0, 0, 0], max = [1, 1, 1] } }]");
        let (scene, go_on) = (scene.unwrap(), ControlFlow::Continue(()));
        let mut simulation = outpour::Simulation::new(&scene, &Default::default(), || go_on).unwrap();
        assert_eq!(status(|| simulation.advance(&scene, |_| panic!("out of\0order"))), OutpourStatus::Failed);
        assert!(LAST_ERROR.with_borrow(|text| text.to_str().unwrap().contains("out of\\0order")));
        assert_eq!(status(|| simulation.advance(&scene, |_| go_on)), OutpourStatus::Ok);
        let fall = simulation.snapshot().particles().map(|particle| particle.velocity[2]).sum::<f32>() / 64.0;
        assert!((fall + 9.81 / 24.0).abs() < 1e-4, "{fall}");
    }
}
