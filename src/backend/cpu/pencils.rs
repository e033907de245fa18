//! Which stretches of the sorted array can hold the neighbours of a run.
//!
//! With one size they lie in the nine pencils around it. With many, each level has its own pencils, and those that come
//! within reach of the run's own are listed once for all its runs. So a pair is found from both ends, however much its
//! sizes differ, and a particle never looks through more than a few times its neighbours.

use super::grid::{AROUND, Grid, Key, LAST_X, X_STEPS_PER_SPACING, pencil_of, x_key};
use super::lanes::Lanes;
use super::search::Run;
use crate::kernel::{SUPPORT, pair_reach};

#[derive(Default)]
pub struct Pencils {
    /// Where the last run's stretch began and ended in each pencil. Runs come in order, so these only move forward.
    nine: [[usize; 2]; AROUND.len()],
    /// The same for many sizes.
    cursors: Vec<[usize; 2]>,
    last_targets: [Key; 2],
    /// The lowest key of each cursor's pencil, and how far its particles reach along it.
    tracks: Vec<(Key, Key)>,
}

impl Pencils {
    /// In order.
    #[inline(always)]
    pub fn around<L: Lanes>(&mut self, grid: &Grid, run: &Run) -> &[[usize; 2]] {
        let pencil = pencil_of(run.key);
        let targets = [pencil + x_key(run.low.x - SUPPORT), pencil + x_key(run.high.x + SUPPORT) + 1];
        for end in 0..2 {
            let goes_back = targets[end] < self.last_targets[end];
            for (cursor, offset) in self.nine.iter_mut().zip(AROUND) {
                cursor[end] = grid.seek::<L>(if goes_back { 0 } else { cursor[end] }, targets[end] + offset);
            }
        }
        self.last_targets = targets;
        &self.nine
    }

    /// The same on all levels.
    #[inline(always)]
    pub fn on_all_levels<L: Lanes>(&mut self, grid: &Grid, run: &Run) -> &[[usize; 2]] {
        let (pencil, low, high) = (pencil_of(run.key), x_key(run.low.x), x_key(run.high.x));
        let [last_low, last_high] = self.last_targets;
        if pencil != pencil_of(last_low) || pencil + low < last_low || pencil + high < last_high {
            self.list_tracks(grid, pencil);
        }
        self.last_targets = [pencil + low, pencil + high];
        for ([start, end], &(pencil, reach)) in self.cursors.iter_mut().zip(&self.tracks) {
            *start = grid.seek::<L>(*start, pencil + (low - reach).max(0));
            *end = grid.seek::<L>(*start.max(end), pencil + (high + reach).min(LAST_X) + 1);
        }
        &self.cursors
    }

    fn list_tracks(&mut self, grid: &Grid, pencil: Key) {
        self.cursors.clear();
        self.tracks.clear();
        let own = grid.levels.pencil(pencil);
        grid.levels.pencils_near(own, |other| {
            let reach = pair_reach(own.largest, other.largest);
            if (own.low - other.high).max(other.low - own.high).max(glam::Vec3A::ZERO).length_squared() < reach * reach
            {
                self.cursors.push([other.start; 2]);
                self.tracks.push((other.key, (reach * X_STEPS_PER_SPACING) as Key + 1));
            }
        });
    }
}
