//! Finds the fast particles, and all that is near enough to some particles to matter to them.

use glam::Vec3A;
use rayon::prelude::*;

use super::grid::key;
use super::lanes::{WIDTH, lanes_of};
use super::pairs::Block;
use super::{BLOCK, Cpu, GONE, SLICES};
use crate::backend::{Floor, Reach, Set, Speeds};

/// Fast particles that stand this close share one box.
const SHARED: f32 = 1.5;

pub fn speeds(cpu: &Cpu, floor: Floor, top: f64) -> Speeds {
    let bins_a_speed = (Speeds::BINS as f64 / top) as f32;
    let count = |first: usize| {
        let mut counts = [0; Speeds::BINS];
        for i in (first..cpu.id.len().min(first + 8 * BLOCK)).filter(|&i| cpu.id[i] != GONE) {
            let speed = cpu.counted_speed_squared(i, floor).sqrt();
            counts[((speed * bins_a_speed) as usize).min(Speeds::BINS - 1)] += 1;
        }
        counts
    };
    let parts = (0..cpu.id.len()).into_par_iter().step_by(8 * BLOCK).map(count);
    Speeds { counts: parts.reduce(|| [0; Speeds::BINS], |a, b| std::array::from_fn(|bin| a[bin] + b[bin])), top }
}

pub fn region(cpu: &Cpu, reach: &Reach) -> Set {
    let least = reach.speed * reach.speed;
    let path = |i: usize| {
        let (start, velocity) = (cpu.position[i], cpu.velocity[i]);
        let is_fast = velocity.length_squared() > least && cpu.counted_speed_squared(i, reach.floor) > least;
        is_fast.then(|| [start, start + velocity * reach.seconds])
    };
    let (count, firsts) = (cpu.grid.count, (0..cpu.grid.count).into_par_iter().step_by(BLOCK));
    let paths = firsts.flat_map_iter(|first| shared((first..count.min(first + BLOCK)).filter_map(path)));
    let given = reach.boxes.par_iter().map(|bounds| [bounds.min.as_vec3a(), bounds.max.as_vec3a()]);
    near(cpu, &paths.chain(given).collect::<Vec<_>>(), reach.margin)
}

pub fn with_neighbours(cpu: &Cpu, set: &Set) -> Set {
    let mark = |mut flags: Vec<bool>, (block, masks): (&Block, &[u8])| {
        for (slice, &mask) in block.slices.iter().zip(masks).filter(|&(_, &mask)| mask != 0) {
            let rows = &block.rows[slice.rows.clone()];
            lanes_of(mask).for_each(|lane| rows.iter().for_each(|row| flags[row.neighbour(lane)] = true));
        }
        flags
    };
    let pack = |flags: Vec<bool>| -> Vec<u8> {
        let byte = |flags: &[bool; WIDTH]| (0..WIDTH).fold(0, |byte, lane| byte | u8::from(flags[lane]) << lane);
        flags.as_chunks().0.iter().zip(set.bits()).map(|(flags, own)| byte(flags) | own).collect()
    };
    let blocks = cpu.blocks.par_iter().zip(set.bits().par_chunks(SLICES));
    let parts = blocks.with_min_len(cpu.blocks.len().div_ceil(2 * rayon::current_num_threads()));
    let parts = parts.fold(|| vec![false; WIDTH * set.bits().len()], mark).map(pack);
    Set::from_bits(parts.reduce(|| set.bits().to_vec(), join))
}

fn join(mut bits: Vec<u8>, more: Vec<u8>) -> Vec<u8> {
    bits.iter_mut().zip(more).for_each(|(bits, more)| *bits |= more);
    bits
}

fn near(cpu: &Cpu, boxes: &[[Vec3A; 2]], margin: f32) -> Set {
    let empty = || vec![0u8; cpu.grid.count.div_ceil(WIDTH)];
    let mark = |mut bits: Vec<u8>, [low, high]: [Vec3A; 2]| {
        for (level, size) in cpu.grid.used_levels() {
            let (low, high) = (low - margin * size, high + margin * size);
            cpu.grid.within([low, high].map(|corner| key(corner, level, size)), |particles| {
                for i in particles {
                    bits[i / WIDTH] |=
                        u8::from((low.cmple(cpu.position[i]) & cpu.position[i].cmple(high)).all()) << (i % WIDTH);
                }
            });
        }
        bits
    };
    let share = boxes.len().div_ceil(2 * rayon::current_num_threads()).max(64);
    Set::from_bits(boxes.par_chunks(share).map(|boxes| boxes.iter().copied().fold(empty(), mark)).reduce(empty, join))
}

/// Boxes around paths that come in the particles' order.
fn shared(paths: impl Iterator<Item = [Vec3A; 2]>) -> Vec<[Vec3A; 2]> {
    let mut boxes: Vec<[Vec3A; 2]> = Vec::new();
    for (low, high) in paths.map(|[start, end]| (start.min(end), start.max(end))) {
        match boxes.last_mut() {
            Some([a, b]) if (low - *a).abs().max((high - *b).abs()).max_element() < SHARED => {
                (*a, *b) = (a.min(low), b.max(high));
            }
            _ => boxes.push([low, high]),
        }
    }
    boxes
}
