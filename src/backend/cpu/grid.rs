//! Sorts particles into pencils: rows along x, one kernel support square, in which they stand in order of x.
//!
//! A particle's candidates are then nine runs of the sorted array, found from the keys alone. There is no table of
//! cells, so memory follows the particles and not the space between them. For many sizes, see [`super::levels`].

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::WIDTH;
use super::levels::{LEVEL_SIZES, Levels, level_for};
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
const STRIDE: usize = 16;
/// Light passes take this many particles a task.
const TASK: usize = 8 * BLOCK;

#[derive(Default)]
pub struct Grid {
    pub count: usize,
    /// In order, and followed by `STRIDE` of the largest key.
    pub keys: Vec<Key>,
    /// The positions again, an array an axis, with a spare slice at the end.
    pub axes: [Vec<f32>; 3],
    /// In the same way, if sizes differ.
    pub sizes: Vec<f32>,
    pub levels: Levels,
    order: Vec<(Key, u32)>,
    spare_floats: Vec<f32>,
    spare_ids: Vec<u32>,
    spare_grades: Vec<Grade>,
}

/// Beyond 260,000 spacings from the origin, places share a key. The search is slower there, and still right.
#[inline(always)]
fn quantise(value: f32, bits: u32) -> Key {
    let half = 1 << (bits - 1);
    let value = value.clamp(2.0 - half as f32, half as f32 - 3.0);
    // `floor` is a library call on the baseline instruction set.
    let truncated = value as i32;
    Key::from(truncated - i32::from(value < truncated as f32) + half)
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
    pub fn seek(&self, mut start: usize, target: Key) -> usize {
        for _ in 0..3 {
            let below = self.keys[start..start + STRIDE].iter().filter(|&&key| key < target).count();
            start += below;
            if below < STRIDE {
                return start;
            }
        }
        start + self.keys[start..].partition_point(|&key| key < target)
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
        let (x_range, mut next) = ([first, last].map(|key| key - pencil_of(key)), self.seek(0, first));
        while self.keys[next] <= last {
            let (found, pencil) = (self.keys[next], pencil_of(self.keys[next]));
            let (layer, x) = (found - row(found), found - pencil);
            next = match row(pencil) {
                y if y < row(pencil_of(first)) => self.seek(next, layer + row(first)),
                y if y > row(last) => self.seek(next, layer + LAYER + row(first)),
                _ if x < x_range[0] => self.seek(next, pencil + x_range[0]),
                _ => {
                    let end = self.seek(next, pencil + x_range[1] + 1);
                    visit(next..end);
                    self.seek(end, pencil + (1 << X_BITS) + x_range[0])
                }
            };
        }
    }
}

impl Cpu {
    /// Where the last sort put each of the `length` particles before it.
    pub fn sorted_places(&self, length: usize) -> Vec<u32> {
        let mut places = vec![0; length];
        self.grid.order.iter().zip(0..).for_each(|(&(_, from), place)| places[from as usize] = place);
        places
    }

    pub(super) fn sort_particles(&mut self) -> usize {
        let Grid { keys, axes, order, spare_floats, spare_ids, spare_grades, sizes, levels, .. } = &mut self.grid;
        let (unsorted, particles) =
            (self.id.len(), self.position.par_iter().zip(&self.id).enumerate().with_min_len(TASK));
        let entry = |i: usize, id: u32, key: Key| (if id == GONE { Key::MAX } else { key }, i as u32);
        if let Some(graded) = &self.graded {
            let on_level = |at: Vec3A, level: usize| key(at, level, LEVEL_SIZES[level]);
            particles
                .map(|(i, (&at, &id))| entry(i, id, on_level(at, level_for(graded.grades[i].size()))))
                .collect_into_vec(order);
        } else {
            particles.map(|(i, (&at, &id))| entry(i, id, key(at, 0, 1.0))).collect_into_vec(order);
        }
        order.par_sort_by_key(|&(key, _)| key);
        let count = order.partition_point(|&(key, _)| key < Key::MAX);
        // The arrays are whole slices long, so there are enough removed particles to pad the last one.
        order.truncate(count.next_multiple_of(WIDTH));

        reorder(order, &mut self.position, &mut self.trial);
        reorder(order, &mut self.velocity, &mut self.trial);
        self.trial.truncate(order.len());
        self.pressure.iter_mut().chain([&mut self.density]).for_each(|values| reorder(order, values, spare_floats));
        reorder(order, &mut self.id, spare_ids);
        if !self.own_step.is_empty() {
            self.own_step.resize(unsorted, 0.0);
            reorder(order, &mut self.own_step, spare_floats);
        }
        self.shortened = None;
        order.par_iter().with_min_len(TASK).map(|&(key, _)| key).collect_into_vec(keys);
        keys.extend([Key::MAX; STRIDE]);
        for (axis, values) in axes.iter_mut().enumerate() {
            self.position.par_iter().with_min_len(TASK).map(|position| position[axis]).collect_into_vec(values);
            values.extend([0.0; WIDTH]);
        }
        if let Some(graded) = &mut self.graded {
            reorder(order, &mut graded.grades, spare_grades);
            graded.shift.clear();
            graded.grades.par_iter().with_min_len(TASK).map(Grade::size).collect_into_vec(sizes);
            sizes.extend([1.0; WIDTH]);
            *levels = Levels::new(&keys[..count], &self.position, sizes);
        }

        self.grid.count = count;
        self.blocks.resize_with(count.div_ceil(BLOCK), Block::default);
        self.blocks.iter_mut().for_each(Block::clear);
        count
    }
}

fn reorder<T: Copy + Send + Sync>(order: &[(Key, u32)], values: &mut Vec<T>, spare: &mut Vec<T>) {
    order.par_iter().with_min_len(TASK).map(|&(_, from)| values[from as usize]).collect_into_vec(spare);
    std::mem::swap(values, spare);
}
