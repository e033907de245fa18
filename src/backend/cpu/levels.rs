//! Particles of many sizes are sorted by level first, and each level has cell rows as wide as its particles reach. This
//! is the table of the cell rows that hold any.

use glam::Vec3A;
use rayon::prelude::*;

use super::keys::{Key, LAYER, cell_row_of, key, level_of};
use crate::kernel::pair_reach;

/// The largest size on each level. The first is just over the cube root of 2, since surface particles hold up to twice
/// the finest volume. The ratio is chosen by hand; `particles_of_any_mix_of_sizes` exercises it.
pub const LEVEL_SIZES: [f32; 12] = {
    let (mut sizes, mut level) = ([1.27; 12], 1);
    while level < sizes.len() {
        sizes[level] = 1.6 * sizes[level - 1];
        level += 1;
    }
    sizes
};

pub fn level_for(size: f32) -> usize {
    LEVEL_SIZES[..LEVEL_SIZES.len() - 1].iter().take_while(|&&largest| size > largest).count()
}

pub struct CellRow {
    /// The lowest key that it could hold.
    pub key: Key,
    /// Its first particle.
    pub start: usize,
    pub low: Vec3A,
    pub high: Vec3A,
    /// The largest of its particles' sizes.
    pub largest: f32,
}

#[derive(Default)]
pub struct Levels {
    cell_rows: Vec<CellRow>,
    /// The levels that hold particles.
    pub used: Vec<usize>,
}

impl Levels {
    pub fn new(keys: &[Key], positions: &[Vec3A], sizes: &[f32]) -> Self {
        let starts = (0..keys.len()).into_par_iter().with_min_len(4096);
        let starts = starts.filter(|&i| i == 0 || cell_row_of(keys[i - 1]) != cell_row_of(keys[i]));
        let cell_row = |start: usize| {
            let (key, at) = (cell_row_of(keys[start]), positions[start]);
            let mut cell_row = CellRow { key, start, low: at, high: at, largest: 0.0 };
            for i in (start..keys.len()).take_while(|&i| cell_row_of(keys[i]) == key) {
                (cell_row.low, cell_row.high) = (cell_row.low.min(positions[i]), cell_row.high.max(positions[i]));
                cell_row.largest = cell_row.largest.max(sizes[i]);
            }
            cell_row
        };
        let cell_rows: Vec<CellRow> = starts.map(cell_row).collect();
        let mut used: Vec<usize> = cell_rows.iter().map(|cell_row| level_of(cell_row.key)).collect();
        used.dedup();
        Self { cell_rows, used }
    }

    /// The cell row with this lowest key, which has to hold a particle.
    pub fn cell_row(&self, key: Key) -> &CellRow {
        &self.cell_rows[self.cell_rows.partition_point(|cell_row| cell_row.key < key)]
    }

    /// Visits, in order, at least the cell rows with a particle that can reach one of `own`.
    pub fn cell_rows_near(&self, own: &CellRow, mut visit: impl FnMut(&CellRow)) {
        let mut rest = &self.cell_rows[..];
        for &level in &self.used {
            let reach = pair_reach(own.largest, LEVEL_SIZES[level]);
            let [first, last] =
                [own.low - reach, own.high + reach].map(|corner| cell_row_of(key(corner, level, LEVEL_SIZES[level])));
            let mut lowest = first;
            while lowest <= last {
                rest = &rest[rest.partition_point(|cell_row| cell_row.key < lowest)..];
                let highest = lowest + (last - first) % LAYER;
                rest.iter().take_while(|cell_row| cell_row.key <= highest).for_each(&mut visit);
                lowest += LAYER;
            }
        }
    }
}
