//! Finds the neighbours of a run: up to eight particles that stand together in one pencil.
//!
//! The nine pencils around the run are culled once against its box, which leaves about 130 candidates in one packed
//! list. Each particle then tests that list eight at a time, and appends its hits without a branch. Testing and packing
//! are loops of their own, because a short loop lets the processor overlap many turns. With `SIZED`, each particle
//! brings its own half of a pair's reach.

#![allow(unsafe_code)]

use glam::Vec3A;

use super::grid::{Grid, Key, pencil_of};
use super::lanes::{Lanes, Triple, WIDTH, eight_mut, lanes_of, put, set_lanes};
use crate::kernel::{REACH, SUPPORT};

/// Particles more than this many sizes apart gain nothing from sharing their candidates.
const LONGEST_RUN: f32 = 3.0 * SUPPORT;
const HALF_REACH: f32 = REACH / 2.0;

#[derive(Default)]
pub struct Candidates {
    center: Vec3A,
    /// Offsets from the centre, an array an axis.
    axes: [Vec<f32>; 3],
    /// Their squared lengths, less the squared reach, or their half of it.
    norms: Vec<f32>,
    sizes: Vec<f32>,
    /// In rising order.
    indices: Vec<u32>,
    count: usize,
    /// No particle of the run that is still to come stands before this candidate.
    own: usize,
    /// The first particle of each eight to cull, with how many are left in its range, and then with its hits.
    eights: Vec<(u32, u32)>,
    hits: Vec<u8>,
}

pub struct Run {
    pub lanes: u8,
    /// Of its first particle.
    pub key: Key,
    pub low: Vec3A,
    pub high: Vec3A,
    /// Of its particles' sizes.
    pub largest: f32,
}

impl Run {
    /// Takes the next run out of `rest`, which are lanes of the slice that begins with particle `first`.
    #[inline(always)]
    pub fn next<const SIZED: bool>(grid: &Grid, first: usize, position: &[Vec3A; WIDTH], rest: &mut u8) -> Self {
        let lead = rest.trailing_zeros() as usize;
        let mut run =
            Self { lanes: 0, key: grid.keys[first + lead], low: position[lead], high: position[lead], largest: 1.0 };
        let size = |lane: usize| if SIZED { grid.sizes[first + lane] } else { 1.0 };
        let (pencil, longest) = (pencil_of(run.key), Vec3A::splat(LONGEST_RUN * size(lead)));
        let joins = |lane: usize| {
            pencil_of(grid.keys[first + lane]) == pencil && (position[lane] - position[lead]).abs().cmplt(longest).all()
        };
        for lane in lanes_of(*rest).take_while(|&lane| lane == lead || joins(lane)) {
            (run.lanes, run.largest) = (run.lanes | 1 << lane, run.largest.max(size(lane)));
            (run.low, run.high) = (run.low.min(position[lane]), run.high.max(position[lane]));
        }
        *rest &= !run.lanes;
        run
    }
}

impl Candidates {
    /// Collects the particles within reach of a run of the slice that begins with particle `first`, from stretches of
    /// the array. Returns the largest size that any pair with them can have.
    #[inline(always)]
    pub fn collect<L: Lanes, const SIZED: bool>(
        &mut self,
        grid: &Grid,
        first: usize,
        run: &Run,
        stretches: &[[usize; 2]],
    ) -> f32 {
        self.center = run.low;
        let most = stretches.iter().map(|[start, end]| end - start).sum::<usize>() + (stretches.len() + 1) * WIDTH;
        if self.indices.len() < most {
            self.indices.resize(most, 0);
            self.hits.resize(most / WIDTH, 0);
            self.eights.resize(most / WIDTH + 4, (0, 0));
            self.axes.iter_mut().chain([&mut self.norms, &mut self.sizes]).for_each(|values| values.resize(most, 0.0));
        }
        let turns = self.list_eights(first, stretches);
        self.cull::<L, SIZED>(grid, run, turns);

        let (center, padded) = (Triple::<L>::splat(self.center), self.count.next_multiple_of(WIDTH));
        if SIZED {
            *eight_mut(&mut self.sizes[self.count..]) = [0.0; WIDTH];
        }
        let [xs, ys, zs] = self.axes.each_mut().map(|axis| axis[..padded].as_chunks_mut::<WIDTH>().0);
        let (norms, mut largest) = (self.norms.as_chunks_mut::<WIDTH>().0, L::splat(run.largest));
        for ((((x, y), z), norm), size) in xs.iter_mut().zip(ys).zip(zs).zip(norms).zip(self.sizes.as_chunks().0) {
            let offset = Triple(L::load(x), L::load(y), L::load(z)) - center;
            [*x, *y, *z] = offset.to_arrays();
            let reach = if SIZED { L::load(size) * L::splat(HALF_REACH) } else { L::splat(REACH) };
            *norm = (offset.dot(offset) - reach * reach).to_array();
            largest = largest.max(L::load(size));
        }
        if SIZED { (run.largest + largest.to_array().into_iter().fold(0.0, f32::max)) / 2.0 } else { 1.0 }
    }

    /// Cuts the stretches into one list of eights, so that the loops over them end once and not for each.
    #[inline(always)]
    fn list_eights(&mut self, first: usize, stretches: &[[usize; 2]]) -> usize {
        let mut count = 0;
        self.own = 0;
        for &[start, end] in stretches {
            let eight = |turn: usize| ((start + turn * WIDTH) as u32, (end - start).wrapping_sub(turn * WIDTH) as u32);
            let turns = (end - start).div_ceil(WIDTH);
            self.eights[count..count + 4].copy_from_slice(&[eight(0), eight(1), eight(2), eight(3)]);
            (4..turns).for_each(|turn| self.eights[count + turn] = eight(turn));
            count += turns;
            self.own = if end <= first { count } else { self.own };
        }
        count
    }

    #[inline(always)]
    fn cull<L: Lanes, const SIZED: bool>(&mut self, grid: &Grid, run: &Run, turns: usize) {
        let (eights, low, high) = (&mut self.eights[..turns], Triple::<L>::splat(run.low), Triple::splat(run.high));
        let length = grid.axes[0].len();
        let axes = grid.axes.each_ref().map(|axis| &axis[..length]);
        for (first, lanes) in &mut *eights {
            let at = load::<L>(axes, *first);
            let outside = at - at.max(low).min(high);
            let reach = match SIZED {
                true => (L::load_from(&grid.sizes[*first as usize..]) + L::splat(run.largest)) * L::splat(HALF_REACH),
                false => L::splat(REACH),
            };
            *lanes = ((outside.dot(outside) - reach * reach).signs() & first_lanes(*lanes as usize)).into();
        }
        let [xs, ys, zs] = self.axes.each_mut().map(|axis| &mut axis[..turns * WIDTH]);
        let (indices, sizes, mut count) = (&mut self.indices[..turns * WIDTH], &mut self.sizes[..turns * WIDTH], 0);
        for &(first, hits) in &*eights {
            let (at, hits) = (load::<L>(axes, first), hits as u8);
            // SAFETY: `count` grows by at most eight a turn, and each array has eight places for each turn.
            unsafe {
                put(xs, count, at.0.compress(hits));
                put(ys, count, at.1.compress(hits));
                put(zs, count, at.2.compress(hits));
                put(indices, count, set_lanes(hits).map(|lane| lane + first));
                if SIZED {
                    put(sizes, count, L::load_from(&grid.sizes[first as usize..]).compress(hits));
                }
            }
            count += u32::from(hits).count_ones() as usize;
        }
        self.own = eights[..self.own].iter().map(|(_, hits)| hits.count_ones() as usize).sum();
        self.count = count;
    }

    /// Writes the neighbours of `particle`, which is at `point`, to the front of `list`, and returns their number. A
    /// run's particles come in order.
    #[inline(always)]
    pub fn neighbours_of<L: Lanes, const SIZED: bool>(
        &mut self,
        particle: u32,
        point: Vec3A,
        size: f32,
        list: &mut Vec<u32>,
    ) -> usize {
        let (chunks, point) = (self.count.div_ceil(WIDTH), point - self.center);
        // |candidate - point|^2 - reach^2, multiplied out.
        let own_reach = if SIZED { HALF_REACH * size } else { 0.0 };
        let (factor, size_factor) = (Triple::<L>::splat(-2.0 * point), L::splat(-REACH * own_reach));
        let own_norm = L::splat(point.length_squared() - own_reach * own_reach);
        let [xs, ys, zs] = self.axes.each_ref().map(|axis| axis.as_chunks::<WIDTH>().0);
        let (hits, more) = (&mut self.hits[..chunks], self.norms.as_chunks().0.iter().zip(self.sizes.as_chunks().0));
        for ((((x, y), z), (norm, size)), hits) in xs.iter().zip(ys).zip(zs).zip(more).zip(hits.iter_mut()) {
            let across = factor.1.mul_add(L::load(y), factor.0.mul_add(L::load(x), L::load(norm)));
            let own = if SIZED { size_factor.mul_add(L::load(size), own_norm) } else { own_norm };
            *hits = (across + factor.2.mul_add(L::load(z), own)).signs();
        }
        while self.indices[self.own] < particle {
            self.own += 1;
        }
        hits[self.own / WIDTH] &= !(1 << (self.own % WIDTH));
        hits[chunks - 1] &= first_lanes(self.count - (chunks - 1) * WIDTH);

        if list.len() < (chunks + 1) * WIDTH {
            list.resize((chunks + 1) * WIDTH, 0);
        }
        let (list, mut count) = (&mut list[..], 0);
        for (&hits, indices) in hits.iter().zip(self.indices.as_chunks::<WIDTH>().0) {
            // SAFETY: `count` grows by at most eight a turn, and the list has eight places for each turn and one more.
            unsafe { put(list, count, L::compress_indices(indices, hits)) };
            count += u32::from(hits).count_ones() as usize;
        }
        count
    }
}

#[inline(always)]
fn load<L: Lanes>([x, y, z]: [&[f32]; 3], first: u32) -> Triple<L> {
    let (start, end) = (first as usize, first as usize + WIDTH);
    Triple(L::load_from(&x[start..end]), L::load_from(&y[start..end]), L::load_from(&z[start..end]))
}

#[inline(always)]
fn first_lanes(count: usize) -> u8 {
    ((1u32 << count.min(WIDTH)) - 1) as u8
}
