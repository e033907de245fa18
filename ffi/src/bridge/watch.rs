//! Brings the engine's progress reports to the host's own thread: a host's interface is seldom safe on any other.

use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::Pin;
use std::sync::mpsc;
use std::thread::Builder;
use std::time::{Duration, Instant};

use outpour::{Error, Result};

use super::ffi::Progress;
use crate::guard::guarded;

/// The engine reports many times a step. A share that has not changed is passed on only this often.
const PATIENCE: Duration = Duration::from_millis(20);

type Report<'a> = &'a mut (dyn FnMut(f64) -> ControlFlow<()> + Send);

/// Runs `work` on another thread, while this one asks `progress` whether it may go on.
pub fn watched<T: Send>(mut progress: Pin<&mut Progress>, work: impl FnOnce(Report) -> Result<T> + Send) -> Result<T> {
    let ((ask, questions), (answer, answers)) = (mpsc::channel(), mpsc::channel());
    let (mut last_share, mut last_time) = (f64::NAN, Instant::now());
    let mut report = move |share: f64| {
        if share == last_share && last_time.elapsed() < PATIENCE {
            return Continue(());
        }
        let may_go_on = ask.send(share).is_ok() && answers.recv() == Ok(true);
        (last_share, last_time) = (if may_go_on { share } else { f64::NAN }, Instant::now());
        if may_go_on { Continue(()) } else { Break(()) }
    };
    guarded(|| {
        std::thread::scope(|scope| {
            let worker = Builder::new().name("outpour".into()).spawn_scoped(scope, move || work(&mut report));
            let worker = worker.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;
            // The questions end when the worker drops `report`.
            questions.iter().for_each(|share| _ = answer.send(progress.as_mut().keep_going(share)));
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}
