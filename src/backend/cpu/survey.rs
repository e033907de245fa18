//! Each particle's depth below the surface: section 5.1 of Winchenbach et al. 2017.
//!
//! Departures:
//! - A particle is at the surface if its neighbourhood, walls included, is lopsided and not full, or is far from full.
//!   Fullness is the divergence of position (Lee et al. 2008), which unlike a count of neighbours holds at any mix of
//!   sizes.
//! - Depths move with the particles, so two sweeps from the last ones take the place of a propagation to the end.
//! - A particle that seems to have reached the surface rises only a few sizes at once, so a passing gap in the deep
//!   starts no splitting.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{Lanes, Triple, WIDTH, dispatch, eight_mut};
use super::pairs::{Block, Field};
use super::{BLOCK, Cpu, TASK_BLOCKS};
use crate::adaptivity::{Grade, Sizing};

/// The top layer of a pool has a fullness of 0.75, and a sum of gradients of 0.6 over its size.
pub const OPEN: f32 = 0.84;
pub const LOPSIDED: f32 = 0.35;
/// Sheets and spray are less full than this.
pub const BARE: f32 = 0.6;
/// These are in a particle's sizes. A gap to a wall that is narrower than the first is not air.
pub const LEAST_AIR: f32 = 1.8;
pub const FASTEST_RISE: f32 = 3.0;
pub const SCENERY_REACH: f32 = 2.0;
/// Between walls, a particle should fit this many times.
pub const LEEWAY: f32 = 1.2;

/// Gives the searched particles their new depths, and returns those smoothed.
pub fn survey(cpu: &mut Cpu, sizing: &Sizing) -> Vec<f32> {
    let Some(graded) = &cpu.graded else { return Vec::new() };
    let grades = &graded.grades[..cpu.grid.count.next_multiple_of(WIDTH)];
    let limit =
        |(i, grade): (usize, &Grade)| own_limit(&cpu.blocks[i / BLOCK], i % BLOCK, cpu.position[i], grade, sizing);
    let limits: Vec<f32> = grades.par_iter().enumerate().with_min_len(BLOCK).map(limit).collect();
    let old: Vec<f32> = grades.iter().zip(&limits).map(|(grade, limit)| grade.depth.min(*limit)).collect();
    let [first, _] = sweep(cpu, &old, &limits);
    let [depths, smoothed] = sweep(cpu, &first, &limits);
    let grades = cpu.graded.iter_mut().flat_map(|graded| &mut graded.grades);
    grades.zip(depths).for_each(|(grade, depth)| grade.depth = depth);
    smoothed
}

/// The most that a particle's depth can be, whatever those of its neighbours.
fn own_limit(block: &Block, place: usize, position: Vec3A, grade: &Grade, sizing: &Sizing) -> f32 {
    let (slice, sized, lane) = (&block.slices[place / WIDTH], &block.sized[place / WIDTH], place % WIDTH);
    let (point, size, grading) = (position.as_dvec3(), grade.size(), &sizing.grading);
    let mut limit = sizing.scenery_depth(point, (SCENERY_REACH * size).into()).min(grading.deepest + grading.coarsest);
    limit = limit.min(grading.depth_for((sized.gap[lane] / LEEWAY).into()).max(0.0));
    // As `Block::lean` has it.
    let doubled = block.wall_terms(slice).map_or(Vec3A::ZERO, |walls| walls.gradient[lane] / 2.0);
    let lean = (Vec3A::from_array(slice.gradient_sum.map(|axis| axis[lane])) - doubled) * size;
    let faces_wall = || {
        let ahead = point - (lean.normalize() * (LEAST_AIR * size)).as_dvec3();
        slice.wall_distance[lane] <= size
            && (!sizing.walls.sides().contains(ahead) || sizing.walls.separate(point, ahead))
    };
    let fullness = sized.fullness[lane];
    if fullness < BARE || fullness < OPEN && lean.length() > LOPSIDED && !faces_wall() {
        limit = limit.min((sizing.surface_depth(point) + 0.5).max((grade.depth - FASTEST_RISE * size).into()));
    }
    limit as f32
}

/// The least depth by way of any neighbour, and the mean of `depths` around each particle.
fn sweep(cpu: &Cpu, depths: &[f32], limits: &[f32]) -> [Vec<f32>; 2] {
    let (mut nearest, mut smoothed) = (limits.to_vec(), vec![0.0; limits.len()]);
    let fields = (Field::new(&cpu.position, &cpu.grid), Field::new(depths, &cpu.grid));
    let tasks = (&cpu.blocks, nearest.par_chunks_mut(BLOCK), smoothed.par_chunks_mut(BLOCK)).into_par_iter();
    tasks.enumerate().with_max_len(TASK_BLOCKS).for_each(|(number, (block, nearest, smoothed))| {
        dispatch!(cpu.instructions, L => sweep_block::<L>(block, number * BLOCK, fields, nearest, smoothed));
    });
    [nearest, smoothed]
}

#[inline(always)]
fn sweep_block<L: Lanes>(
    block: &Block,
    first: usize,
    (position, depths): (Field<Vec3A>, Field<f32>),
    nearest: &mut [f32],
    smoothed: &mut [f32],
) {
    for (start, (slice, sized)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(&block.sized)) {
        let (own, limit) = (Triple::<L>::load_records(position.from(first + start)), L::load_from(&nearest[start..]));
        let (mut gain, mut weights, mut sum) = (L::zero(), L::zero(), L::zero());
        for row in &block.rows[slice.rows.clone()] {
            let (offset, depth) = (row.vectors::<L>(position) - own, row.scalars::<L>(depths));
            let (distance, weight) = (offset.dot(offset).sqrt(), offset.dot(row.gradient()).max(L::zero()));
            gain = gain.min((depth + distance - limit).where_positive(distance));
            (weights, sum) = (weights + weight, weight.mul_add(depth, sum));
        }
        // In the bulk the weights add up to 3, and the particle's own is 1.
        let (unit, depth) = (L::load(&sized.unit), L::load_from(depths.from(first + start)));
        *eight_mut(&mut smoothed[start..]) =
            (sum.mul_add(unit, depth) / weights.mul_add(unit, L::splat(1.0))).to_array();
        *eight_mut(&mut nearest[start..]) = (limit + gain).to_array();
    }
}
