//! A bar with the time remaining on a terminal, and plain lines for a farm's log.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressStyle};

const BAR_LENGTH: f64 = 10_000.0;
const BETWEEN_DRAWS: Duration = Duration::from_millis(100);
const BETWEEN_LINES: Duration = Duration::from_secs(5);
/// The time left is estimated from this many frames, since a shot's cost drifts as liquid pours in and speeds up.
const RECENT_FRAMES: f64 = 5.0;

pub struct Progress {
    bar: ProgressBar,
    frames: RangeInclusive<i32>,
    /// When each of the recent frames began.
    recent: VecDeque<(f64, Instant)>,
    next_report: Instant,
}

impl Progress {
    pub fn new(frames: RangeInclusive<i32>) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(BAR_LENGTH as u64).with_style(style).with_message("preparing");
        bar.tick();
        Self { bar, frames, recent: VecDeque::new(), next_report: Instant::now() + Duration::from_secs(1) }
    }

    pub fn note(&self, line: &str) {
        self.bar.suspend(|| crate::note(line));
    }

    /// Names work that does not advance the bar, such as meshing.
    pub fn name(&self, work: &str) {
        self.bar.set_message(work.to_owned());
    }

    pub fn reach(&mut self, frame: f64) {
        let now = Instant::now();
        if self.recent.back().is_none_or(|&(last, _)| frame >= last + 1.0) {
            self.recent.push_back((frame.floor(), now));
            self.recent.retain(|&(begun, _)| begun >= frame.floor() - RECENT_FRAMES);
        }
        let (since, begun) = self.recent[0];
        if now < self.next_report || frame <= since {
            return;
        }
        let (first, last) = (f64::from(*self.frames.start()), f64::from(*self.frames.end()));
        let left = Duration::try_from_secs_f64((now - begun).as_secs_f64() * (last - frame) / (frame - since));
        let message =
            format!("frame {} of {last}, {} left", frame.floor() + 1.0, FormattedDuration(left.unwrap_or_default()));
        if self.bar.is_hidden() {
            crate::note(&message);
            self.next_report = now + BETWEEN_LINES;
        } else {
            self.bar.set_position((BAR_LENGTH * (frame - first) / (last - first)) as u64);
            self.bar.set_message(message);
            self.next_report = now + BETWEEN_DRAWS;
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
