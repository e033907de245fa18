//! Which stretches of the sorted array can hold the neighbours of a run.
//!
//! With one size they lie in the nine cell rows around it. With many, each level has its own cell rows, and those
//! within reach of the run's own are listed once for all its runs. So a pair is found from both ends, however much its
//! sizes differ, and a particle never looks through more than a few times its neighbours.

use super::grid::Grid;
use super::keys::{AROUND, Key, LAST_X, X_STEPS_PER_SPACING, cell_row_of, x_key};
use super::search::Run;
use crate::kernel::{SUPPORT, pair_reach};
use crate::lanes::Lanes;

#[derive(Default)]
pub struct CellRows {
    /// The ends of the last run's stretch in each cell row. Runs come in order, so these only move forward.
    nine: [[usize; 2]; AROUND.len()],
    /// As `nine`, for the cell rows of all levels.
    cursors: Vec<[usize; 2]>,
    last_targets: [Key; 2],
    /// The lowest key of each cursor's cell row, and how far its particles reach along it.
    reaches: Vec<(Key, Key)>,
}

impl CellRows {
    /// The stretches around a run, in rising order, if all particles have one size.
    #[inline(always)]
    pub fn around<L: Lanes>(&mut self, grid: &Grid, run: &Run) -> &[[usize; 2]] {
        let cell_row = cell_row_of(run.key);
        let targets = [cell_row + x_key(run.low.x - SUPPORT), cell_row + x_key(run.high.x + SUPPORT) + 1];
        for end in 0..2 {
            let goes_back = targets[end] < self.last_targets[end];
            for (cursor, offset) in self.nine.iter_mut().zip(AROUND) {
                cursor[end] = grid.seek::<L>(if goes_back { 0 } else { cursor[end] }, targets[end] + offset);
            }
        }
        self.last_targets = targets;
        &self.nine
    }

    /// The stretches around a run, in rising order, if sizes differ.
    #[inline(always)]
    pub fn on_all_levels<L: Lanes>(&mut self, grid: &Grid, run: &Run) -> &[[usize; 2]] {
        let (cell_row, low, high) = (cell_row_of(run.key), x_key(run.low.x), x_key(run.high.x));
        let [last_low, last_high] = self.last_targets;
        if cell_row != cell_row_of(last_low) || cell_row + low < last_low || cell_row + high < last_high {
            self.list_cell_rows(grid, cell_row);
        }
        self.last_targets = [cell_row + low, cell_row + high];
        for ([start, end], &(cell_row, reach)) in self.cursors.iter_mut().zip(&self.reaches) {
            *start = grid.seek::<L>(*start, cell_row + (low - reach).max(0));
            *end = grid.seek::<L>(*start.max(end), cell_row + (high + reach).min(LAST_X) + 1);
        }
        &self.cursors
    }

    fn list_cell_rows(&mut self, grid: &Grid, cell_row: Key) {
        self.cursors.clear();
        self.reaches.clear();
        let own = grid.levels.cell_row(cell_row);
        grid.levels.cell_rows_near(own, |other| {
            let reach = pair_reach(own.largest, other.largest);
            let gap = (own.low - other.high).max(other.low - own.high).max(glam::Vec3A::ZERO);
            if gap.length_squared() < reach * reach {
                self.cursors.push([other.start; 2]);
                self.reaches.push((other.key, (reach * X_STEPS_PER_SPACING) as Key + 1));
            }
        });
    }
}
