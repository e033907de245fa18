//! Finds the neighbours of a run: up to eight particles that stand together in one cell row.
//!
//! The nine cell rows around the run are culled once against its box, which leaves about 130 candidates in one packed
//! list. All the particles then go through it together, a chunk of 8 or 16 at a time, and append their hits without a
//! branch. Testing and packing are loops of their own, because a short loop lets the processor overlap many iterations.
//! With `SIZED`, each particle brings its own half of a pair's reach.

#![allow(unsafe_code)]

use glam::Vec3A;

use super::grid::Grid;
use super::keys::{Key, cell_row_of};
use crate::kernel::{REACH, SUPPORT};
use crate::lanes::{Compress, Triple, WIDEST, WIDTH, lanes_of};

/// Particles more than this many sizes apart gain nothing from sharing their candidates.
const LONGEST_RUN: f32 = 3.0 * SUPPORT;
const HALF_REACH: f32 = REACH / 2.0;
const COUNTING: [u32; WIDEST] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

#[derive(Default)]
pub struct Candidates {
    axes: [Vec<f32>; 3],
    sizes: Vec<f32>,
    /// The candidates' particles, in rising order.
    indices: Vec<u32>,
    count: usize,
    /// No particle of the run stands before this candidate.
    own: usize,
    /// The first particle of each chunk to cull, with how many are left in its stretch, and later with its hits.
    chunks: Vec<(u32, u32)>,
    /// For each chunk of candidates, the hits of each particle.
    hits: Vec<[u16; WIDTH]>,
}

/// The neighbours of each particle of a slice.
#[derive(Default)]
pub struct Lists {
    pub lists: [Vec<u32>; WIDTH],
    pub counts: [usize; WIDTH],
}

pub struct Run {
    pub lanes: u8,
    /// The key of its first particle.
    pub key: Key,
    pub low: Vec3A,
    pub high: Vec3A,
    /// The largest of its particles' sizes.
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
        let (cell_row, longest) = (cell_row_of(run.key), Vec3A::splat(LONGEST_RUN * size(lead)));
        let joins = |lane: usize| {
            cell_row_of(grid.keys[first + lane]) == cell_row
                && (position[lane] - position[lead]).abs().cmplt(longest).all()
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
    /// Lists the neighbours of a run of the slice that begins with particle `first`, from stretches of the array. Calls
    /// `meanwhile` with each chunk's number. Returns the largest size that any of the pairs can have.
    #[inline(always)]
    pub fn search<S: Compress, const SIZED: bool>(
        &mut self,
        grid: &Grid,
        (first, run): (usize, &Run),
        stretches: &[[usize; 2]],
        lists: &mut Lists,
        meanwhile: impl Fn(usize),
    ) -> f32 {
        let most = stretches.iter().map(|[start, end]| end - start).sum::<usize>() + (stretches.len() + 1) * WIDEST;
        if self.indices.len() < most {
            self.indices.resize(most, 0);
            self.hits.resize(most / WIDTH, [0; WIDTH]);
            self.chunks.resize(most / WIDTH + 4, (0, 0));
            self.axes.iter_mut().chain([&mut self.sizes]).for_each(|values| values.resize(most, 0.0));
        }
        let chunks = self.list_chunks::<S>(first, stretches);
        self.cull::<S, SIZED>(grid, run, chunks);
        let largest = self.test::<S, SIZED>(grid, first, run, meanwhile);
        self.list::<S>(first, run, lists);
        largest
    }

    /// Cuts the stretches into one list of chunks, so that the loops over them end once and not for each.
    #[inline(always)]
    fn list_chunks<S: Compress>(&mut self, first: usize, stretches: &[[usize; 2]]) -> usize {
        let mut count = 0;
        self.own = 0;
        for &[start, end] in stretches {
            let length = end - start;
            let chunk = |k: usize| ((start + k * S::LANES) as u32, length.wrapping_sub(k * S::LANES) as u32);
            let chunks = length.div_ceil(S::LANES);
            // Four are enough for most stretches, and writing them all saves a branch that is hard to predict.
            self.chunks[count..count + 4].copy_from_slice(&[chunk(0), chunk(1), chunk(2), chunk(3)]);
            (4..chunks).for_each(|more| self.chunks[count + more] = chunk(more));
            count += chunks;
            self.own = if end <= first { count } else { self.own };
        }
        count
    }

    #[inline(always)]
    fn cull<S: Compress, const SIZED: bool>(&mut self, grid: &Grid, run: &Run, chunks: usize) {
        let (room, low, high) = (chunks * S::LANES, Triple::<S>::splat(run.low), Triple::splat(run.high));
        let (chunks, length) = (&mut self.chunks[..chunks], grid.axes[0].len());
        let axes = grid.axes.each_ref().map(|axis| &axis[..length]);
        for (first, lanes) in &mut *chunks {
            let at = load::<S>(axes, *first);
            let outside = at - at.max(low).min(high);
            let reach = match SIZED {
                true => (S::read(&grid.sizes[*first as usize..]) + S::splat(run.largest)) * S::splat(HALF_REACH),
                false => S::splat(REACH),
            };
            *lanes = ((outside.dot(outside) - reach * reach).negative() & first_lanes(*lanes as usize)).into();
        }
        let [xs, ys, zs] = self.axes.each_mut().map(|axis| &mut axis[..room]);
        let (indices, sizes, mut count) = (&mut self.indices[..room], &mut self.sizes[..room], 0);
        for &(first, hits) in &*chunks {
            let (at, hits) = (load::<S>(axes, first), hits as u16);
            // SAFETY: `count` grows by at most one for each lane of a chunk, and each array has that many.
            unsafe {
                at.0.pack(hits, xs, count);
                at.1.pack(hits, ys, count);
                at.2.pack(hits, zs, count);
                S::pack_indices(&COUNTING, first, hits, indices, count);
                if SIZED {
                    S::read(&grid.sizes[first as usize..]).pack(hits, sizes, count);
                }
            }
            count += u32::from(hits).count_ones() as usize;
        }
        self.own = chunks[..self.own].iter().map(|(_, hits)| hits.count_ones() as usize).sum();
        self.count = count;
    }

    #[inline(always)]
    fn test<S: Compress, const SIZED: bool>(
        &mut self,
        grid: &Grid,
        first: usize,
        run: &Run,
        meanwhile: impl Fn(usize),
    ) -> f32 {
        // |candidate - particle|^2 - reach^2, multiplied out about a corner of the run.
        let corner = Triple::<S>::splat(run.low);
        let own = load::<S>(grid.axes.each_ref().map(|axis| &axis[..]), first as u32) - corner;
        let own_reach = if SIZED { S::read(&grid.sizes[first..]) * S::splat(HALF_REACH) } else { S::splat(0.0) };
        let (across, mut terms) = (own.times(S::splat(-2.0)), [[0.0; WIDEST]; 5]);
        let factors =
            [across.0, across.1, across.2, own_reach * S::splat(-REACH), own.dot(own) - own_reach * own_reach];
        for (factor, terms) in factors.into_iter().zip(&mut terms) {
            factor.write(terms);
        }
        if SIZED {
            S::splat(0.0).write(&mut self.sizes[self.count..]);
        }
        let [xs, ys, zs] = self.axes.each_ref().map(|axis| axis.chunks_exact(S::LANES));
        let (hits, mut largest) = (&mut self.hits[..self.count.div_ceil(S::LANES)], S::splat(run.largest));
        let candidates = xs.zip(ys).zip(zs).zip(self.sizes.chunks_exact(S::LANES));
        for (chunk, (hits, (((x, y), z), size))) in hits.iter_mut().zip(candidates).enumerate() {
            meanwhile(chunk);
            let (at, size) = (Triple(S::read(x), S::read(y), S::read(z)) - corner, S::read(size));
            let reach = if SIZED { size * S::splat(HALF_REACH) } else { S::splat(REACH) };
            let norm = at.dot(at) - reach * reach;
            largest = largest.max(size);
            for (lane, hits) in hits.iter_mut().enumerate() {
                let own = S::splat(terms[4][lane]);
                let own = if SIZED { S::splat(terms[3][lane]).mul_add(size, own) } else { own };
                let across = S::splat(terms[1][lane]).mul_add(at.1, S::splat(terms[0][lane]).mul_add(at.0, norm));
                *hits = (across + S::splat(terms[2][lane]).mul_add(at.2, own)).negative();
            }
        }
        let mut sizes = [0.0; WIDEST];
        largest.write(&mut sizes);
        if SIZED { (run.largest + sizes.into_iter().fold(0.0, f32::max)) / 2.0 } else { 1.0 }
    }

    #[inline(always)]
    fn list<S: Compress>(&mut self, first: usize, run: &Run, Lists { lists, counts }: &mut Lists) {
        let chunks = self.count.div_ceil(S::LANES);
        let (hits, mut own) = (&mut self.hits[..chunks], self.own);
        if let Some(last) = hits.last_mut() {
            *last = last.map(|hits| hits & first_lanes(self.count - (chunks - 1) * S::LANES));
        }
        for lane in lanes_of(run.lanes) {
            while own < self.count && self.indices[own] < (first + lane) as u32 {
                own += 1;
            }
            // A particle that is not finite is no candidate. The frame's end reports it.
            if own < self.count {
                hits[own / S::LANES][lane] &= !(1 << (own % S::LANES));
            }
            if lists[lane].len() < chunks * S::LANES {
                lists[lane].resize(chunks * S::LANES, 0);
            }
        }
        let (lists, mut found) = (lists.each_mut().map(|list| &mut list[..]), [0; WIDTH]);
        for (hits, indices) in hits.iter().zip(self.indices.chunks_exact(S::LANES)) {
            for lane in 0..WIDTH {
                if run.lanes >> lane & 1 != 0 {
                    // SAFETY: a count grows by at most one for each lane of a chunk, and its list has that many.
                    unsafe { S::pack_indices(indices, 0, hits[lane], lists[lane], found[lane]) };
                    found[lane] += u32::from(hits[lane]).count_ones() as usize;
                }
            }
        }
        lanes_of(run.lanes).for_each(|lane| counts[lane] = found[lane]);
    }
}

#[inline(always)]
fn load<S: Compress>([x, y, z]: [&[f32]; 3], first: u32) -> Triple<S> {
    let (start, end) = (first as usize, first as usize + S::LANES);
    Triple(S::read(&x[start..end]), S::read(&y[start..end]), S::read(&z[start..end]))
}

#[inline(always)]
fn first_lanes(count: usize) -> u16 {
    ((1u32 << count.min(WIDEST)) - 1) as u16
}
