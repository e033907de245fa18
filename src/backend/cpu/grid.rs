//! Sorts particles into pencils: rows along x, one kernel support square, in which they stand in order of x.
//!
//! A particle's candidates are then nine runs of the sorted array, found from the keys alone. There is no table of
//! cells, so memory follows the particles and not the space between them. For many sizes, see [`super::levels`].

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{Lanes, WIDEST, WIDTH, eight, portable::Portable};
use super::levels::{LEVEL_SIZES, Levels, level_for};
use super::order::Order;
use super::pairs::Block;
use super::{BLOCK, Cpu, GONE};
use crate::adaptivity::Grade;
use crate::kernel::SUPPORT;

/// The level, then z, then y, then x, from the highest bits down.
pub type Key = i64;

const X_BITS: u32 = 21;
const PENCIL_BITS: u32 = 19;
/// What a step in z adds to a key.
pub const LAYER: Key = 1 << (X_BITS + PENCIL_BITS);
pub const LAST_X: Key = (1 << X_BITS) - 2;
pub const X_STEPS_PER_SPACING: f32 = 4.0;
/// Keys are compared this many at a time.
const STRIDE: usize = 2 * WIDTH;
/// Light passes take this many particles a task.
pub const TASK: usize = 8 * BLOCK;

#[derive(Default)]
pub struct Grid {
    pub count: usize,
    /// In order, and followed by `STRIDE` of the largest key.
    pub keys: Vec<Key>,
    /// The positions again, an array an axis, with `WIDEST` more at the end.
    pub axes: [Vec<f32>; 3],
    /// In the same way, if sizes differ.
    pub sizes: Vec<f32>,
    pub levels: Levels,
    order: Order,
    spare_floats: Vec<f32>,
    spare_ids: Vec<u32>,
    spare_grades: Vec<Grade>,
}

/// Beyond 260,000 spacings from the origin, places share a key. The search is slower there, and still right.
#[inline(always)]
fn quantise(value: f32, bits: u32) -> Key {
    let half = (1 << (bits - 1)) as f32;
    let above = if value > 2.0 - half { value } else { 2.0 - half };
    let within = if above < half - 3.0 { above } else { half - 3.0 };
    // Adding 2^23 leaves the rounded number in the low bits; `floor` is a library call on the baseline instruction set.
    Key::from((within - 0.5 + (half + 8_388_608.0)).to_bits() & ((1 << bits) - 1))
}

#[inline(always)]
pub fn x_key(x: f32) -> Key {
    quantise(x * X_STEPS_PER_SPACING, X_BITS)
}

/// On a level whose largest particles are of this `size`.
#[inline(always)]
pub fn key(position: Vec3A, level: usize, size: f32) -> Key {
    let pencil = |across: f32| quantise(across / (SUPPORT * size), PENCIL_BITS);
    (((level as Key) << PENCIL_BITS | pencil(position.z)) << PENCIL_BITS | pencil(position.y)) << X_BITS
        | x_key(position.x)
}

#[inline(always)]
pub fn level_of(key: Key) -> usize {
    (key >> (X_BITS + 2 * PENCIL_BITS)) as usize
}

/// The lowest key of the pencil that holds `key`.
#[inline(always)]
pub fn pencil_of(key: Key) -> Key {
    key >> X_BITS << X_BITS
}

/// What to add to a key for each of the nine pencils around it.
pub const AROUND: [Key; 9] = {
    let (y, z) = (1 << X_BITS, LAYER);
    [-z - y, -z, -z + y, -y, 0, y, z - y, z, z + y]
};

impl Grid {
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

    /// They make the next sort quick.
    pub fn keep_only_keys(&mut self) {
        *self = Self { count: self.count, keys: std::mem::take(&mut self.keys), ..Self::default() };
    }

    /// Each level that is in use, with the largest size on it.
    pub fn used_levels(&self) -> impl Iterator<Item = (usize, f32)> {
        self.levels
            .used
            .iter()
            .map(|&level| (level, LEVEL_SIZES[level]))
            .chain(self.sizes.is_empty().then_some((0, 1.0)))
    }

    /// Visits runs that hold all particles in the box between two keys, and few others. Empty pencils cost nothing.
    pub fn within(&self, [first, last]: [Key; 2], mut visit: impl FnMut(std::ops::Range<usize>)) {
        let row = |key: Key| key & (LAYER - 1);
        let (x_range, mut next) = ([first, last].map(|key| key - pencil_of(key)), self.seek::<Portable>(0, first));
        while self.keys[next] <= last {
            let (found, pencil) = (self.keys[next], pencil_of(self.keys[next]));
            let (layer, x) = (found - row(found), found - pencil);
            next = match row(pencil) {
                y if y < row(pencil_of(first)) => self.seek::<Portable>(next, layer + row(first)),
                y if y > row(last) => self.seek::<Portable>(next, layer + LAYER + row(first)),
                _ if x < x_range[0] => self.seek::<Portable>(next, pencil + x_range[0]),
                _ => {
                    let end = self.seek::<Portable>(next, pencil + x_range[1] + 1);
                    visit(next..end);
                    self.seek::<Portable>(end, pencil + (1 << X_BITS) + x_range[0])
                }
            };
        }
    }
}

impl Cpu {
    /// Where the last sort put each of the `length` particles before it.
    pub fn sorted_places(&self, length: usize) -> Vec<u32> {
        let mut places = vec![0; length];
        self.grid.order.sources.iter().zip(0..).for_each(|(&source, place)| places[source as usize] = place);
        places
    }

    pub(super) fn sort_particles(&mut self) -> usize {
        let Grid { count, keys, axes, order, spare_floats, spare_ids, spare_grades, sizes, levels } = &mut self.grid;
        let (unsorted, position, id) = (self.id.len(), &self.position[..], &self.id[..]);
        keys.truncate(*count);
        keys.resize(unsorted, Key::MAX);
        let unless_gone = move |i: usize, key: Key| if id[i] == GONE { Key::MAX } else { key };
        if let Some(graded) = &self.graded {
            let on_level = |at: Vec3A, level: usize| key(at, level, LEVEL_SIZES[level]);
            order.sort(keys, spare_ids, |i| unless_gone(i, on_level(position[i], level_for(graded.grades[i].size()))));
        } else {
            order.sort(keys, spare_ids, move |i| unless_gone(i, key(position[i], 0, 1.0)));
        }
        let count = keys.partition_point(|&key| key < Key::MAX);
        // The arrays are whole slices long, so there are enough removed particles to pad the last one.
        let padded = count.next_multiple_of(WIDTH);
        order.sources.truncate(padded);
        keys.resize(padded + STRIDE, Key::MAX);

        order.apply(&mut self.position, &mut self.trial);
        axes.iter_mut().for_each(|axis| axis.resize(padded + WIDEST, 0.0));
        let [xs, ys, zs] = axes.each_mut().map(|axis| axis.par_chunks_mut(TASK));
        (self.position.par_chunks(TASK), xs, ys, zs).into_par_iter().for_each(|(positions, xs, ys, zs)| {
            for (((position, x), y), z) in positions.iter().zip(xs).zip(ys).zip(zs) {
                [*x, *y, *z] = position.to_array();
            }
        });
        order.apply(&mut self.velocity, &mut self.trial);
        self.trial.truncate(padded);
        self.pressure.iter_mut().chain([&mut self.density]).for_each(|values| order.apply(values, spare_floats));
        order.apply(&mut self.id, spare_ids);
        if !self.own_step.is_empty() {
            self.own_step.resize(unsorted, 0.0);
            order.apply(&mut self.own_step, spare_floats);
        }
        self.shortened = None;
        if let Some(graded) = &mut self.graded {
            order.apply(&mut graded.grades, spare_grades);
            graded.shift.clear();
            graded.grades.par_iter().with_min_len(TASK).map(Grade::size).collect_into_vec(sizes);
            sizes.extend([1.0; WIDEST]);
            *levels = Levels::new(&keys[..count], &self.position, sizes);
        }

        self.grid.count = count;
        self.blocks.resize_with(count.div_ceil(BLOCK), Block::default);
        self.blocks.iter_mut().for_each(Block::clear);
        count
    }
}
