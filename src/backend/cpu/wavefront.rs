//! Runs two sweeps as one, the second close behind the first.
//!
//! Sweeps are bound by memory. A block's second sweep needs only the first sweep of the blocks around it, so it starts as
//! soon as those are done, while its rows are still in the cache. No result depends on the order.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::keys::{Key, LAYER, X_BITS, cell_row_of};
use super::{BLOCK, TASK_BLOCKS};

/// Layers are cut into strips about this many blocks wide, so that what waits for the second sweep fits in the cache.
/// Tuned for speed on dam breaks.
const STRIP: usize = 12;

#[derive(Default)]
pub struct Wavefront {
    /// The blocks, strip by strip.
    order: Vec<usize>,
    /// For each block, those that may hold its particles' neighbours, itself included. The relation is symmetric.
    around: Vec<[Range<usize>; 3]>,
}

impl Wavefront {
    /// For particles of one size, with these sorted `keys`.
    pub fn new(keys: &[Key]) -> Self {
        let ends = |keys: &[Key]| [keys[0], keys[keys.len() - 1]].map(cell_row_of);
        let cell_rows = Vec::from_iter(keys.chunks(BLOCK).map(ends));
        let around = |&[first, last]: &[Key; 2]| {
            let mut listed = 0;
            [-LAYER, 0, LAYER].map(|layer| {
                let start = cell_rows.partition_point(|&[_, other]| other < first + layer - (1 << X_BITS)).max(listed);
                listed = cell_rows.partition_point(|&[other, _]| other <= last + layer + (1 << X_BITS)).max(start);
                start..listed
            })
        };
        let layers = cell_rows.chunk_by(|a, b| a[0] / LAYER == b[0] / LAYER);
        let widest = layers.max_by_key(|layer| layer.len()).unwrap_or_default();
        let cuts = Vec::from_iter(widest.iter().step_by(STRIP).skip(1).map(|[first, _]| first % LAYER));
        let mut order = Vec::from_iter(0..cell_rows.len());
        order.sort_by_key(|&block| cuts.partition_point(|&cut| cut <= cell_rows[block][0] % LAYER));
        Self { order, around: cell_rows.iter().map(around).collect() }
    }

    /// Calls `first` and then `second` with the number of each block. The second call of a block comes after the first
    /// calls of all that hold its neighbours have returned.
    pub fn run(&self, first: impl Fn(usize) + Sync, second: impl Fn(usize) + Sync) {
        let count = |around: &[Range<usize>; 3]| AtomicU32::new(around.iter().map(Range::len).sum::<usize>() as u32);
        let waiting = Vec::from_iter(self.around.iter().map(count));
        self.order.par_iter().with_max_len(TASK_BLOCKS).for_each(|&block| {
            first(block);
            let around = self.around[block].iter().flat_map(Range::clone);
            around.filter(|&other| waiting[other].fetch_sub(1, Ordering::AcqRel) == 1).for_each(&second);
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use glam::Vec3A;

    use super::super::keys::key;
    use super::*;

    #[test]
    fn each_block_has_its_second_call_once_and_after_the_first_of_all_its_neighbours() {
        let mut random = fastrand::Rng::with_seed(3);
        for size in [[9.0, 9.0, 90.0], [300.0, 8.0, 6.0], [20.0, 160.0, 5.0], [60.0; 3], [1.0; 3]] {
            let point = |_| (Vec3A::new(random.f32(), random.f32(), random.f32()) - 0.3) * Vec3A::from(size);
            let mut points = Vec::from_iter((0..15_000).map(point));
            points.sort_by_key(|&point| key(point, 0, 1.0));
            let blocks = Vec::from_iter(points.chunks(BLOCK));
            let are_near = |a: &[Vec3A], b: &[Vec3A]| a.iter().any(|a| b.iter().any(|b| a.distance_squared(*b) < 4.0));
            let [firsts, seconds] = [(); 2].map(|()| Vec::from_iter(blocks.iter().map(|_| AtomicBool::new(false))));
            let wavefront = Wavefront::new(&Vec::from_iter(points.iter().map(|&point| key(point, 0, 1.0))));
            wavefront.run(
                |block| assert!(!firsts[block].swap(true, Ordering::SeqCst)),
                |block| {
                    let late = Vec::from_iter((0..blocks.len()).filter(|&other| !firsts[other].load(Ordering::SeqCst)));
                    assert!(!late.into_iter().any(|other| are_near(blocks[block], blocks[other])));
                    assert!(!seconds[block].swap(true, Ordering::SeqCst));
                },
            );
            assert!(seconds.iter().all(|done| done.load(Ordering::SeqCst)));
        }
    }
}
