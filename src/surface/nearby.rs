//! Finds the particles that reach into a box, whatever their sizes and however far apart they are.
//!
//! Particles of about one size that share a cell are a group, and a tree holds the groups' boxes.

use std::ops::Range;

use glam::Vec3A;
use rayon::prelude::*;

use super::Blob;
use crate::geometry::{Bounds, Bvh};
use crate::lanes::{Instructions, Lanes, Triple, WIDTH, dispatch, eight_mut};

/// The bits of a place along each axis, in the particle's sizes. The lowest two are the place within a group.
const PLACE_BITS: u32 = 29;

/// A box in single precision.
#[derive(Clone, Copy)]
pub struct Extent {
    pub low: Vec3A,
    pub high: Vec3A,
}

impl Extent {
    pub const EMPTY: Self = Self { low: Vec3A::INFINITY, high: Vec3A::NEG_INFINITY };

    #[inline(always)]
    pub fn around(center: Vec3A, half: Vec3A) -> Self {
        Self { low: center - half, high: center + half }
    }

    pub fn of(points: impl IntoIterator<Item = Vec3A>) -> Self {
        points.into_iter().map(|point| Self { low: point, high: point }).fold(Self::EMPTY, Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn grown(self, margin: f32) -> Self {
        Self { low: self.low - margin, high: self.high + margin }
    }

    #[inline(always)]
    pub fn overlaps(&self, other: &Self) -> bool {
        (self.low.cmple(other.high) & other.low.cmple(self.high)).all()
    }

    pub fn bounds(self) -> Bounds {
        Bounds { min: self.low.as_dvec3(), max: self.high.as_dvec3() }
    }
}

pub struct Nearby {
    pub groups: Vec<Range<usize>>,
    /// How far each particle reaches.
    pub extents: Vec<Extent>,
    /// The box around the extents of each group.
    pub group_bounds: Vec<Bounds>,
    tree: Bvh,
    pub instructions: Instructions,
}

/// The level of size, the cell, and the place within it along a Z curve, so that any eight in a row are close.
fn key(blob: &Blob) -> u128 {
    let level = (blob.size.log2() + 0.6) as u32;
    let place = (blob.point / (1 << level) as f32).floor().as_ivec3() + (1 << (PLACE_BITS - 1));
    let [x, y, z] = place.to_array().map(|place| place as u128);
    let cell = [z, y, x].into_iter().fold(u128::from(level), |key, place| key << (PLACE_BITS - 2) | place >> 2);
    let octant = |bit: u32| (z >> bit & 1) << 2 | (y >> bit & 1) << 1 | x >> bit & 1;
    cell << 6 | octant(1) << 3 | octant(0)
}

impl Nearby {
    /// Sorts the `blobs` into groups. Each reaches `reach` times its size.
    pub fn new(blobs: &mut Vec<Blob>, reach: f32) -> Self {
        let mut order: Vec<u128> = blobs.par_iter().enumerate().map(|(i, blob)| key(blob) << 32 | i as u128).collect();
        order.par_sort_unstable();
        *blobs = order.par_iter().map(|&key| blobs[key as u32 as usize]).collect();
        let mut groups: Vec<Range<usize>> = Vec::new();
        for group in order.chunk_by(|a, b| a >> 38 == b >> 38) {
            let start = groups.last().map_or(0, |last| last.end);
            groups.push(start..start + group.len());
        }
        let extents = blobs.par_iter().map(|blob| Extent::around(blob.point, Vec3A::splat(reach * blob.size)));
        let (group_bounds, tree) = Default::default();
        let mut nearby =
            Self { groups, extents: extents.collect(), group_bounds, tree, instructions: Instructions::best() };
        nearby.refit();
        nearby.tree = Bvh::new(&nearby.group_bounds);
        nearby
    }

    /// Has to follow a change of `extents`.
    pub fn refit(&mut self) {
        let union =
            |group: &Range<usize>| self.extents[group.clone()].iter().copied().fold(Extent::EMPTY, Extent::union);
        self.group_bounds = self.groups.par_iter().map(|group| union(group).bounds()).collect();
        self.tree.refit(|group| self.group_bounds[group]);
    }

    /// Replaces `found` with the particles that reach into `region`.
    pub fn find(&self, region: Extent, found: &mut Vec<u32>) {
        found.clear();
        let bounds = region.bounds();
        self.tree.near(&bounds, |group| {
            if self.group_bounds[group].overlaps(&bounds) {
                let Range { start, end } = self.groups[group];
                self.append(start as u32..end as u32, region, found);
            }
        });
    }

    /// The same, from `among` those of a larger region.
    pub fn narrow(&self, among: &[u32], region: Extent, found: &mut Vec<u32>) {
        found.clear();
        self.append(among.iter().copied(), region, found);
    }

    /// Has no branch, since about half of the particles pass.
    fn append(&self, particles: impl ExactSizeIterator<Item = u32>, region: Extent, found: &mut Vec<u32>) {
        let mut count = found.len();
        found.resize(count + particles.len(), 0);
        let (slots, extents) = (&mut found[..], &self.extents[..]);
        for particle in particles {
            slots[count] = particle;
            count += usize::from(extents[particle as usize].overlaps(&region));
        }
        found.truncate(count);
    }

    /// Calls `visit` for each batch of up to eight `items` in a row, with the particles that reach into the union of their
    /// `region`s. The items should lie close together.
    pub fn batches<T>(
        &self,
        items: &[T],
        region: impl Fn(&T) -> Extent,
        mut visit: impl FnMut([&T; WIDTH], usize, &[u32]),
    ) {
        let union = |items: &[T]| items.iter().map(&region).fold(Extent::EMPTY, Extent::union);
        if items.is_empty() {
            return;
        }
        let mut near = Vec::with_capacity(1024);
        self.find(union(items), &mut near);
        let candidates = match items.len() {
            ..=WIDTH => Vec::new(),
            _ => dispatch!(self.instructions, L => self.candidates::<L>(&mut near)),
        };
        for batch in items.chunks(WIDTH) {
            let count = match candidates.is_empty() {
                true => near.len(),
                false => dispatch!(self.instructions, L => select::<L>(&candidates, union(batch), &mut near)),
            };
            visit(std::array::from_fn(|lane| &batch[lane.min(batch.len() - 1)]), batch.len(), &near[..count]);
        }
    }

    /// Pads `particles` to whole lanes.
    #[inline(always)]
    fn candidates<L: Lanes>(&self, particles: &mut Vec<u32>) -> Vec<Candidates> {
        let mut all = Vec::with_capacity(particles.len().div_ceil(WIDTH));
        for chunk in particles.chunks(WIDTH) {
            let (mut lows, mut highs, mut particles) = ([&Vec3A::INFINITY; WIDTH], [&Vec3A::ZERO; WIDTH], [0; WIDTH]);
            for (lane, &particle) in chunk.iter().enumerate() {
                let Extent { low, high } = &self.extents[particle as usize];
                (lows[lane], highs[lane], particles[lane]) = (low, high, particle);
            }
            all.push(Candidates {
                low: L::from_records(lows).to_arrays(),
                high: L::from_records(highs).to_arrays(),
                particles,
            });
        }
        particles.resize(all.len() * WIDTH, 0);
        all
    }
}

/// Eight particles with their extents.
struct Candidates {
    low: [[f32; WIDTH]; 3],
    high: [[f32; WIDTH]; 3],
    particles: [u32; WIDTH],
}

/// Writes those that reach into `region` to the start of `found`, and returns their number.
#[inline(always)]
fn select<L: Lanes>(candidates: &[Candidates], region: Extent, found: &mut [u32]) -> usize {
    let (low, high, mut count) = (Triple::<L>::splat(region.low), Triple::<L>::splat(region.high), 0);
    for candidates in candidates {
        let Triple(x, y, z) = (Triple::load(&candidates.high) - low).min(high - Triple::load(&candidates.low));
        let overlapping = !x.min(y).min(z).signs();
        *eight_mut(&mut found[count..]) = L::compress_indices(&candidates.particles, overlapping);
        count += overlapping.count_ones() as usize;
    }
    count
}
