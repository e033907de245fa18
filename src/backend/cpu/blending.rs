//! Hides a change of sizes from the pressure solve: sections 7 and 8 of Winchenbach et al. 2017.
//!
//! Omega (eq. 12) divides both the rate of compression (eq. 11) and each particle's pressure (eqs. 32 and 34). Solving
//! for pressure over Omega leaves both sweeps as they are, and multiplies the excess density by it.
//!
//! Departures:
//! - Eq. 9 mixes the density with that of the original particle. The solve had that one at rest density, so here it
//!   is taken to be: a solve sees no more than a few tolerances of excess, in the new particles or in their neighbours.
//! - The error that is held back is then mended by shifting particles, which gives them no speed. Let in over some
//!   steps as the paper has it, every split and merge would stir the liquid.
//! - Eq. 10 takes the family's mean by mass, so that it conserves momentum.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{Lanes, WIDTH, dispatch, eight, eight_mut};
use super::pairs::{Block, Field};
use super::{BLOCK, Cpu, GONE, TASK_BLOCKS};
use crate::adaptivity::Change;
use crate::kernel::PEAK;

/// A particle loses its excess density over this many steps, or over so many for each unit of its size. Steps are
/// short for coarse particles, which would ring if they lost it in one. Residuals count as many times, so the liquid is
/// compressed no further.
pub const PATIENCE: f32 = 2.0;
pub const PATIENCE_A_SIZE: f32 = 0.65;
/// A shift is at most this share of the particle's size.
pub const LONGEST_SHIFT: f32 = 0.15;
/// Under 2 over the system's spectral radius.
pub const SHIFT_GAIN: f32 = 0.45;
/// Omega is zero for a particle that is alone, which could then never move towards another.
pub const LEAST_OMEGA: f32 = 0.5;

/// Gives each particle the excess density that solves see, and a strain that is one Jacobi update against the rest.
pub fn hold_back(cpu: &mut Cpu, most_seen: f32) {
    let Some(graded) = &mut cpu.graded else { return };
    graded.strain.resize(cpu.grid.count.next_multiple_of(WIDTH), 0.0);
    let tasks = (
        &mut cpu.blocks,
        graded.strain.par_chunks_mut(BLOCK),
        graded.grades.par_chunks(BLOCK),
        cpu.density.par_chunks(BLOCK),
    );
    tasks.into_par_iter().for_each(|(block, strains, grades, densities)| {
        for (i, strain) in strains.iter_mut().enumerate() {
            let (sized, lane, grade, density) =
                (&mut block.sized[i / WIDTH], i % WIDTH, &grades[i], densities[i].max(PEAK));
            let omega = if grade.change == Change::Gave { density - PEAK } else { sized.fullness[lane] } / density;
            let excess = (density - 1.0) * omega.max(LEAST_OMEGA);
            let held_back = (excess - most_seen).max(0.0);
            let patience = if most_seen.is_finite() { PATIENCE.max(PATIENCE_A_SIZE * grade.size()) } else { 1.0 };
            (sized.excess[lane], sized.patience[lane]) =
                ((excess - held_back).min((excess - held_back) / patience), patience);
            *strain = SHIFT_GAIN * held_back * block.slices[i / WIDTH].inverse_diagonal[lane];
        }
    });
}

pub fn plan_shifts(cpu: &mut Cpu) {
    let Some(graded) = &mut cpu.graded else { return };
    graded.shift.resize(graded.strain.len(), Vec3A::ZERO);
    let (strain, sizes) = (Field::new(&graded.strain, &cpu.grid), &cpu.grid.sizes);
    let tasks = (&cpu.blocks, graded.shift.par_chunks_mut(BLOCK)).into_par_iter().enumerate();
    tasks.with_max_len(TASK_BLOCKS).for_each(|(number, (block, shift))| {
        dispatch!(cpu.instructions, L => shift_block::<L>(block, number * BLOCK, strain, sizes, shift));
    });
}

#[inline(always)]
fn shift_block<L: Lanes>(block: &Block, first: usize, strain: Field<f32>, sizes: &[f32], shift: &mut [Vec3A]) {
    for (number, start) in (0..block.slices.len()).map(|number| (number, number * WIDTH)) {
        let slope = block.gradient_of::<L, true>(number, first + start, strain);
        let longest = L::load(eight(&sizes[first + start..])) * L::splat(LONGEST_SHIFT);
        let share = L::zero() - longest / slope.dot(slope).sqrt().max(longest);
        slope.times(share).store_records(eight_mut(&mut shift[start..]), u8::MAX);
    }
}

pub fn blend_velocities(cpu: &mut Cpu, age: u32) {
    let Some(graded) = &cpu.graded else { return };
    let grades = &graded.grades[..cpu.grid.count];
    let is_blending = |&i: &usize| grades[i].change.blend(age) > 0.0 && cpu.id[i] != GONE;
    let mut members: Vec<_> = (0..grades.len()).filter(is_blending).map(|i| (grades[i].family, i)).collect();
    members.sort_unstable();
    for family in members.chunk_by(|a, b| a.0 == b.0) {
        let volume: f32 = family.iter().map(|&(_, i)| grades[i].volume()).sum();
        let mean: Vec3A = family.iter().map(|&(_, i)| cpu.trial[i] * (grades[i].volume() / volume)).sum();
        for &(_, i) in family {
            cpu.trial[i] = cpu.trial[i].lerp(mean, grades[i].change.blend(age));
        }
    }
}
