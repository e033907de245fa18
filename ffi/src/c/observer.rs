//! Progress, warnings and cancelling.

use std::ffi::c_void;
use std::ops::ControlFlow;

use outpour::Event;
use safer_ffi::c_char;
use safer_ffi::prelude::*;

use super::c_text;

/// What an observer is told. Later versions may add kinds, so pass over any that is unknown.
#[derive_ReprC]
#[repr(i32)]
#[derive(Clone, Copy)]
pub enum OutpourEvent {
    /// Meshes are being read, or fluids filled. No file has been changed yet.
    Preparing = 0,
    /// `text` is something that the artist should know.
    Warning = 1,
    /// The simulation is at `frame`, with a fraction for the frame in hand.
    Simulating = 2,
    /// The surface of `frame` is being built.
    Meshing = 3,
    /// `frame` is being exported.
    Exporting = 4,
    /// The whitewater of `frame` is being made.
    Whitewater = 5,
}

/// Hears how a long call goes. NULL in its place hears nothing.
#[derive_ReprC]
#[repr(C)]
#[derive(Clone, Copy)]
pub struct OutpourObserver {
    /// Is called with `context`, the event, `frame` and `text`, and returns false to cancel. Calls come from any
    /// thread, one at a time and many a second. It must not throw, or use a handle that the long call was given.
    pub notify: Option<unsafe extern "C" fn(*mut c_void, OutpourEvent, f64, *const c_char) -> bool>,
    pub context: *mut c_void,
}

pub struct Observer(Option<OutpourObserver>);

// SAFETY: the header says that calls come from any thread.
unsafe impl Send for Observer {}

impl Observer {
    pub fn new(given: Option<&OutpourObserver>) -> Self {
        Self(given.copied())
    }

    pub fn tell(&mut self, event: OutpourEvent, frame: f64) -> ControlFlow<()> {
        self.notify(event, frame, "")
    }

    pub fn warn(&mut self, text: &str) -> ControlFlow<()> {
        self.notify(OutpourEvent::Warning, 0.0, text)
    }

    pub fn pass_on(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Warning(text) => self.warn(text),
            Event::Simulating(frame) => self.tell(OutpourEvent::Simulating, frame),
            Event::Meshing(frame) => self.tell(OutpourEvent::Meshing, frame.into()),
            Event::Whitewater(frame) => self.tell(OutpourEvent::Whitewater, frame.into()),
            _ => self.tell(OutpourEvent::Preparing, 0.0),
        }
    }

    fn notify(&mut self, event: OutpourEvent, frame: f64, text: &str) -> ControlFlow<()> {
        let Some(OutpourObserver { notify: Some(notify), context }) = self.0 else { return ControlFlow::Continue(()) };
        let text = c_text(text);
        // SAFETY: the host made this function for this context, and the text outlives the call.
        let goes_on = unsafe { notify(context, event, frame, text.as_ptr().cast()) };
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
