//! Finds the neighbours of a run: up to eight particles that stand together in one pencil.
//!
//! The nine pencils around the run are culled once against its box, which leaves about 130 candidates in one packed
//! list. Each particle then tests that list eight at a time, and appends its hits without a branch.

#![allow(unsafe_code)]

use glam::Vec3A;

use super::grid::{AROUND, Grid, Key, pencil_of, x_key};
use super::lanes::{Lanes, Triple, WIDTH, eight_mut, put, set_lanes};
use crate::kernel::{REACH, SUPPORT};
use crate::walls::Facet;

/// Particles further apart than this along x gain nothing from sharing their candidates.
const LONGEST_RUN: f32 = 3.0 * SUPPORT;

#[derive(Default)]
pub struct Candidates {
    /// Where the last run's range began and ended in each pencil. Runs come in order, so these only move forward.
    cursors: [[usize; 2]; 9],
    last_targets: [Key; 2],
    axes: [Vec<f32>; 3],
    indices: Vec<u32>,
    count: usize,
}

/// Whether particle `next` can join the run that begins with `first`.
#[inline(always)]
pub fn is_same_run(grid: &Grid, first: usize, next: usize) -> bool {
    pencil_of(grid.keys[first]) == pencil_of(grid.keys[next]) && grid.axes[0][next] - grid.axes[0][first] < LONGEST_RUN
}

impl Candidates {
    /// Collects the particles within reach of the box from `low` to `high`, which lies in the pencil of `key`.
    #[inline(always)]
    pub fn collect<L: Lanes>(&mut self, grid: &Grid, key: Key, low: Vec3A, high: Vec3A) {
        let targets = [pencil_of(key) + x_key(low.x - SUPPORT), pencil_of(key) + x_key(high.x + SUPPORT) + 1];
        for end in 0..2 {
            let goes_back = targets[end] < self.last_targets[end];
            for (cursor, offset) in self.cursors.iter_mut().zip(AROUND) {
                cursor[end] = grid.seek(if goes_back { 0 } else { cursor[end] }, targets[end] + offset);
            }
        }
        self.last_targets = targets;
        let most = self.cursors.iter().map(|[start, end]| end - start).sum::<usize>() + 2 * WIDTH;
        if self.indices.len() < most {
            self.indices.resize(most, 0);
            self.axes.iter_mut().for_each(|axis| axis.resize(most, 0.0));
        }

        let (low, high) = (Triple::<L>::splat(low), Triple::<L>::splat(high));
        let [xs, ys, zs] = &mut self.axes;
        let (xs, ys, zs, indices) = (&mut xs[..most], &mut ys[..most], &mut zs[..most], &mut self.indices[..most]);
        let mut count = 0;
        for [start, end] in self.cursors {
            let length = (end - start).next_multiple_of(WIDTH);
            let chunks = |axis: usize| grid.axes[axis][start..start + length].as_chunks::<WIDTH>().0;
            for (((x, y), z), first) in chunks(0).iter().zip(chunks(1)).zip(chunks(2)).zip((start..).step_by(WIDTH)) {
                let at = Triple(L::load(x), L::load(y), L::load(z));
                let outside = at - at.max(low).min(high);
                let hits = (outside.dot(outside) - L::splat(REACH * REACH)).signs() & first_lanes(end - first);
                // SAFETY: `count` is at most the length of the ranges so far, and `most` is longer than all by eight.
                unsafe {
                    put(xs, count, at.0.compress(hits));
                    put(ys, count, at.1.compress(hits));
                    put(zs, count, at.2.compress(hits));
                    put(indices, count, set_lanes(hits).map(|lane| lane + first as u32));
                }
                count += u32::from(hits).count_ones() as usize;
            }
        }
        // The spare lanes stand out of every particle's reach.
        for (axis, value) in [(xs, f32::MAX), (ys, 0.0), (zs, 0.0)] {
            *eight_mut(&mut axis[count..]) = [value; WIDTH];
        }
        self.count = count;
    }

    /// Writes the neighbours of the particle at `point` to the front of `list`, and returns their number.
    #[inline(always)]
    pub fn neighbours_of<L: Lanes>(&self, point: Vec3A, list: &mut Vec<u32>) -> usize {
        let padded = self.count.next_multiple_of(WIDTH);
        if list.len() < padded + WIDTH {
            list.resize(padded + WIDTH, 0);
        }
        let (point, list, mut count) = (Triple::<L>::splat(point), &mut list[..], 0);
        let chunks = |axis: usize| self.axes[axis][..padded].as_chunks::<WIDTH>().0;
        let candidates = chunks(0).iter().zip(chunks(1)).zip(chunks(2)).zip(self.indices.as_chunks::<WIDTH>().0);
        for (((x, y), z), indices) in candidates {
            let offset = Triple(L::load(x), L::load(y), L::load(z)) - point;
            let squared = offset.dot(offset);
            // Negative between zero, which is the particle itself, and the reach.
            let hits = squared.mul_add(squared - L::splat(REACH * REACH), L::zero()).signs();
            // SAFETY: `count` grows by at most eight a turn, so it stays within `padded`, and the list is longer by eight.
            unsafe { put(list, count, L::compress_indices(indices, hits)) };
            count += u32::from(hits).count_ones() as usize;
        }
        count
    }

    /// Whether the plane of a triangle has candidates on both sides. `center` is any point near them.
    #[inline(always)]
    pub fn straddle<L: Lanes>(&self, facet: &Facet, center: Vec3A) -> bool {
        let normal = facet.start.area_vector().normalize_or_zero();
        let level = L::splat(normal.dot(facet.start.0[0] - center.as_dvec3()) as f32);
        let (normal, center) = (Triple::<L>::splat(normal.as_vec3a()), Triple::<L>::splat(center));
        let (mut below, mut above) = (0, 0);
        for start in (0..self.count).step_by(WIDTH) {
            let height = (Triple::load_axes(&self.axes, start) - center).dot(normal);
            let in_range = first_lanes(self.count - start);
            (below, above) = (below | (height - level).signs() & in_range, above | (level - height).signs() & in_range);
        }
        below != 0 && above != 0
    }
}

#[inline(always)]
fn first_lanes(count: usize) -> u8 {
    ((1u32 << count.min(WIDTH)) - 1) as u8
}
