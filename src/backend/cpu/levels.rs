//! Particles of many sizes are sorted by level first, and each level has pencils as wide as its particles reach. This
//! is the table of the pencils that hold any.

use glam::Vec3A;
use rayon::prelude::*;

use super::grid::{Key, LAYER, key, level_of, pencil_of};
use crate::kernel::pair_reach;

/// The largest size on each level. The first has room for the surface, whose particles hold up to twice the finest.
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

pub struct Pencil {
    /// The lowest that it could hold.
    pub key: Key,
    /// Its first particle.
    pub start: usize,
    pub low: Vec3A,
    pub high: Vec3A,
    /// Of its particles' sizes.
    pub largest: f32,
}

#[derive(Default)]
pub struct Levels {
    pencils: Vec<Pencil>,
    /// The levels that hold particles.
    pub used: Vec<usize>,
}

impl Levels {
    /// From the sorted particles.
    pub fn new(keys: &[Key], positions: &[Vec3A], sizes: &[f32]) -> Self {
        let starts = (0..keys.len()).into_par_iter().with_min_len(4096);
        let starts = starts.filter(|&i| i == 0 || pencil_of(keys[i - 1]) != pencil_of(keys[i]));
        let pencil = |start: usize| {
            let (key, at) = (pencil_of(keys[start]), positions[start]);
            let mut pencil = Pencil { key, start, low: at, high: at, largest: 0.0 };
            for i in (start..keys.len()).take_while(|&i| pencil_of(keys[i]) == key) {
                (pencil.low, pencil.high) = (pencil.low.min(positions[i]), pencil.high.max(positions[i]));
                pencil.largest = pencil.largest.max(sizes[i]);
            }
            pencil
        };
        let pencils: Vec<Pencil> = starts.map(pencil).collect();
        let mut used: Vec<usize> = pencils.iter().map(|pencil| level_of(pencil.key)).collect();
        used.dedup();
        Self { pencils, used }
    }

    /// It has to hold a particle.
    pub fn pencil(&self, key: Key) -> &Pencil {
        &self.pencils[self.pencils.partition_point(|pencil| pencil.key < key)]
    }

    /// Visits, in order, at least the pencils with a particle that can reach one of `own`.
    pub fn pencils_near(&self, own: &Pencil, mut visit: impl FnMut(&Pencil)) {
        let mut rest = &self.pencils[..];
        for &level in &self.used {
            let reach = pair_reach(own.largest, LEVEL_SIZES[level]);
            let [first, last] =
                [own.low - reach, own.high + reach].map(|corner| pencil_of(key(corner, level, LEVEL_SIZES[level])));
            let mut lowest = first;
            while lowest <= last {
                rest = &rest[rest.partition_point(|pencil| pencil.key < lowest)..];
                let highest = lowest + (last - first) % LAYER;
                rest.iter().take_while(|pencil| pencil.key <= highest).for_each(&mut visit);
                lowest += LAYER;
            }
        }
    }
}
