//! Sorts particles into cell rows: rows along x, one kernel support square, in which they stand in order of x.
//!
//! A particle's candidates are then nine runs of the sorted array, found from the keys alone. There is no table of
//! cells, so memory follows the particles and not the space between them. For many sizes, see [`super::levels`].

use glam::Vec3A;
use rayon::prelude::*;

use super::keys::{Key, LAYER, X_BITS, cell_row_of, key};
use super::levels::{LEVEL_SIZES, Levels, level_for};
use super::order::{Order, TASK};
use super::pairs::{Block, Field};
use super::wavefront::Wavefront;
use super::{BLOCK, Cpu};
use crate::channels::{Channel, GONE, Particles, Spares};
use crate::lanes::{Lanes, WIDEST, WIDTH, eight, portable::Portable};

/// Keys are compared this many at a time.
const STRIDE: usize = 2 * WIDTH;

#[derive(Default)]
pub struct Grid {
    pub count: usize,
    /// The sorted keys, followed by `STRIDE` of the largest key.
    pub keys: Vec<Key>,
    /// The positions again, an array an axis, with `WIDEST` more at the end.
    pub axes: [Vec<f32>; 3],
    /// The sizes, padded as `axes` are. It is empty if all particles have one size.
    pub sizes: Vec<f32>,
    pub levels: Levels,
    /// Empty unless all particles have one size.
    pub wavefront: Wavefront,
    order: Order,
    spares: Spares,
}

impl Grid {
    pub fn is_adaptive(&self) -> bool {
        !self.sizes.is_empty()
    }

    pub fn size_field(&self) -> Option<Field<'_, f32>> {
        self.is_adaptive().then(|| Field::new(&self.sizes, self))
    }

    /// The first particle from `start` on whose key is at least `target`.
    #[inline(always)]
    pub fn seek<L: Lanes>(&self, mut start: usize, target: Key) -> usize {
        for _ in 0..3 {
            let (first, second) = self.keys[start..start + STRIDE].split_at(WIDTH);
            let below = L::count_below(eight(first), target) + L::count_below(eight(second), target);
            start += below;
            if below < STRIDE {
                return start;
            }
        }
        start + self.keys[start..].partition_point(|&key| key < target)
    }

    /// Frees all but the keys, which make the next sort quick.
    pub fn keep_only_keys(&mut self) {
        *self = Self { count: self.count, keys: std::mem::take(&mut self.keys), ..Self::default() };
    }

    /// Each level that is in use, with the largest size on it.
    pub fn used_levels(&self) -> impl Iterator<Item = (usize, f32)> {
        let levels = self.levels.used.iter().map(|&level| (level, LEVEL_SIZES[level]));
        levels.chain(self.sizes.is_empty().then_some((0, 1.0)))
    }

    /// Visits runs that hold all particles in the box between two keys, and few others. Empty rows cost nothing.
    pub fn within(&self, [first, last]: [Key; 2], mut visit: impl FnMut(std::ops::Range<usize>)) {
        let row = |key: Key| key & (LAYER - 1);
        let (x_range, mut next) = ([first, last].map(|key| key - cell_row_of(key)), self.seek::<Portable>(0, first));
        while self.keys[next] <= last {
            let (found, cell_row) = (self.keys[next], cell_row_of(self.keys[next]));
            let (layer, x) = (found - row(found), found - cell_row);
            next = match row(cell_row) {
                y if y < row(cell_row_of(first)) => self.seek::<Portable>(next, layer + row(first)),
                y if y > row(last) => self.seek::<Portable>(next, layer + LAYER + row(first)),
                _ if x < x_range[0] => self.seek::<Portable>(next, cell_row + x_range[0]),
                _ => {
                    let end = self.seek::<Portable>(next, cell_row + x_range[1] + 1);
                    visit(next..end);
                    self.seek::<Portable>(end, cell_row + (1 << X_BITS) + x_range[0])
                }
            };
        }
    }
}

impl Cpu {
    /// Where the last sort put each of the `length` particles before it.
    pub fn sorted_indices(&self, length: usize) -> Vec<u32> {
        let mut indices = vec![0; length];
        self.grid.order.sources.iter().zip(0..).for_each(|(&source, index)| indices[source as usize] = index);
        indices
    }

    pub(super) fn sort_particles(&mut self) -> usize {
        let Grid { count, keys, axes, order, spares, sizes, levels, wavefront } = &mut self.grid;
        let (Particles { position, id, size, .. }, is_adaptive) = (&self.particles, self.particles.has(Channel::Size));
        let (position, id) = (&position[..], &id[..]);
        keys.truncate(*count);
        keys.resize(id.len(), Key::MAX);
        let unless_gone = move |i: usize, key: Key| if id[i] == GONE { Key::MAX } else { key };
        if is_adaptive {
            let on_level = |at: Vec3A, level: usize| key(at, level, LEVEL_SIZES[level]);
            order.sort(keys, &mut spares.integers, |i| unless_gone(i, on_level(position[i], level_for(size[i]))));
        } else {
            order.sort(keys, &mut spares.integers, move |i| unless_gone(i, key(position[i], 0, 1.0)));
        }
        let count = keys.partition_point(|&key| key < Key::MAX);
        // The arrays are whole slices long, so there are enough removed particles to pad the last one.
        let padded = count.next_multiple_of(WIDTH);
        order.sources.truncate(padded);
        keys.resize(padded + STRIDE, Key::MAX);

        // What the search writes is not needed before it, so that memory serves as the spares.
        let swap = |spares: &mut Spares, particles: &mut Particles| {
            std::mem::swap(&mut spares.vectors, &mut particles.predicted);
            std::mem::swap(&mut spares.halves, &mut particles.correction);
        };
        self.particles.set_present(Channel::DeviatoricStress, true);
        swap(spares, &mut self.particles);
        self.particles.reorder(&order.sources, spares);
        swap(spares, &mut self.particles);
        self.particles.correction.truncate(padded);
        self.particles.predicted.truncate(padded);
        self.particles.fullness.resize(padded, 1.0);
        axes.iter_mut().for_each(|axis| axis.resize(padded + WIDEST, 0.0));
        let [xs, ys, zs] = axes.each_mut().map(|axis| axis.par_chunks_mut(TASK));
        (self.particles.position.par_chunks(TASK), xs, ys, zs).into_par_iter().for_each(|(positions, xs, ys, zs)| {
            for (((position, x), y), z) in positions.iter().zip(xs).zip(ys).zip(zs) {
                [*x, *y, *z] = position.to_array();
            }
        });
        (self.shortened, self.labels) = (None, None);
        self.shift.clear();
        if is_adaptive {
            sizes.clone_from(&self.particles.size);
            sizes.extend([1.0; WIDEST]);
            *levels = Levels::new(&keys[..count], &self.particles.position, sizes);
        } else {
            *wavefront = Wavefront::new(&keys[..count]);
        }

        self.grid.count = count;
        self.blocks.resize_with(count.div_ceil(BLOCK), Block::default);
        self.blocks.iter_mut().for_each(Block::clear);
        count
    }
}
