//! The part of surface tension that holds single particles: an energy in each that lacks neighbours. Forces are its
//! gradient, so they come in opposite pairs and cannot add energy.
//!
//! What a particle lacks is 1 - F, where the fullness F = sum_j V_j r |W'| / 3 is 1 in the bulk and 3/4 on a pool. The
//! terms of F peak at 0.89 spacings: like the cohesion of Akinci et al. 2013, "Versatile surface tension and adhesion
//! for SPH fluids", the force attracts beyond that and repels within it. Unlike theirs it is zero in the bulk, which
//! would otherwise be under a pressure that grows as the spacing shrinks.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, eight_mut};
use super::pairs::{Block, Field};
use super::sums::{WALL_FULLNESS, kernel_brackets};
use super::tension::Skin;
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied};
use crate::backend::Set;
use crate::kernel::NORMALISATION;

/// On a smooth surface. More makes the surface stiff, and less lets ripples grow.
pub const STRENGTH: f32 = 0.35;
/// A particle comes to count as surface between these two fullnesses.
pub const BARE: [f32; 2] = [0.95, 0.8];
/// The same again for sheets, threads and spray, which have no curvature to hold them.
pub const LONE: [f32; 2] = [0.62, 0.35];
pub const LONE_STRENGTH: f32 = 1.5;
/// At a wall's whole fullness, liquid would creep along it in a film, whatever its contact angle.
pub const FROM_WALLS: f32 = WALL_FULLNESS / 2.0;

/// From 0 at the first of `ends` to 1 at the second.
#[inline(always)]
fn ramp<L: Lanes>(value: L, ends: [f32; 2]) -> L {
    ((value - L::splat(ends[0])) * L::splat(1.0 / (ends[1] - ends[0]))).max(L::zero()).min(L::splat(1.0))
}

struct Fields<'a> {
    position: Field<'a, Vec3A>,
    /// The fall in a particle's energy for each unit of fullness, times the step.
    cohesion: Field<'a, f32>,
    sizes: Option<Field<'a, f32>>,
}

/// Gives each particle its cohesion and its lean. `strength` is the tension, times the step.
pub fn find_skin(cpu: &mut Cpu, set: &Set, strength: f32) {
    let Skin { lean, cohesion, .. } = &mut cpu.skin;
    cohesion.resize(cpu.grid.count.next_multiple_of(WIDTH), 0.0);
    lean.resize(cohesion.len(), Vec3A::ZERO);
    let position = Field::new(&cpu.position, &cpu.grid);
    let sizes = cpu.graded.is_some().then(|| Field::new(&cpu.grid.sizes, &cpu.grid));
    let tasks =
        (&cpu.blocks, set.bits().par_chunks(SLICES), cohesion.par_chunks_mut(BLOCK), lean.par_chunks_mut(BLOCK))
            .into_par_iter();
    tasks.enumerate().with_max_len(TASK_BLOCKS).for_each(|(number, (block, masks, cohesion, lean))| {
        dispatch!(cpu.instructions, L, SIZED = sizes.is_some() => for (slice, mask) in occupied(masks) {
            let (first, old) = (number * BLOCK + slice * WIDTH, eight_mut(&mut cohesion[slice * WIDTH..]));
            let fullness = fullness::<L, SIZED>(block, slice, first, position);
            let (bare, lone) = (ramp(fullness, BARE), ramp(fullness, LONE));
            block.lean::<L>(slice).times(L::zero() - bare).store_records(&mut lean[slice * WIDTH..], mask);
            let share = lone.mul_add(L::splat(LONE_STRENGTH), bare * L::splat(STRENGTH));
            let new = share * L::splat(strength) / own_size(sizes, first);
            *old = new.select(mask, L::load(old)).to_array();
        });
    });
}

pub fn pull(cpu: &mut Cpu, set: &Set) {
    let sizes = cpu.graded.is_some().then(|| Field::new(&cpu.grid.sizes, &cpu.grid));
    let (position, cohesion) = (Field::new(&cpu.position, &cpu.grid), Field::new(&cpu.skin.cohesion, &cpu.grid));
    let fields = &Fields { position, cohesion, sizes };
    let tasks = (&cpu.blocks, set.bits().par_chunks(SLICES), cpu.trial.par_chunks_mut(BLOCK)).into_par_iter();
    tasks.enumerate().with_max_len(TASK_BLOCKS).for_each(|(number, (block, masks, trial))| {
        dispatch!(cpu.instructions, L => for (slice, mask) in occupied(masks) {
            let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
            let (trial, kick) = (&mut trial[start..], kick::<L>(block, slice, first, fields));
            (Triple::load_records(trial) + kick).store_records(trial, mask);
        });
    });
}

#[inline(always)]
fn own_size<L: Lanes>(sizes: Option<Field<f32>>, first: usize) -> L {
    match sizes {
        Some(sizes) => L::load_from(sizes.from(first)),
        None => L::splat(1.0),
    }
}

#[inline(always)]
fn fullness<L: Lanes, const SIZED: bool>(block: &Block, number: usize, first: usize, position: Field<Vec3A>) -> L {
    let (slice, own, mut sum) = (&block.slices[number], Triple::<L>::load_records(position.from(first)), L::zero());
    for row in &block.rows[slice.rows.clone()] {
        sum = sum + (row.vectors(position) - own).dot(row.gradient());
    }
    sum = sum * block.unit::<L, SIZED>(number) / L::splat(3.0);
    match block.wall_terms(slice) {
        Some(walls) => L::load(&walls.density).mul_add(L::splat(FROM_WALLS), sum),
        None => sum,
    }
}

#[inline(always)]
fn kick<L: Lanes>(block: &Block, number: usize, first: usize, fields: &Fields) -> Triple<L> {
    let (slice, place) = (&block.slices[number], Triple::<L>::load_records(fields.position.from(first)));
    let (own, size, mut sum) =
        (L::load_from(fields.cohesion.from(first)), own_size::<L>(fields.sizes, first), Triple::<L>::zero());
    for row in &block.rows[slice.rows.clone()] {
        let (offset, mut both) = (place - row.vectors(fields.position), own + row.scalars(fields.cohesion));
        let length = offset.dot(offset).sqrt();
        let mut distance = length;
        if let Some(sizes) = fields.sizes {
            let scale = L::splat(2.0) / (size + row.scalars(sizes));
            let share = row.scalars::<L>(sizes) * scale;
            (distance, both) = (distance * scale, both * share * share * share * scale);
        }
        // The slope of r ((2 - r)^2 - 4 (1 - r)^2).
        let ([outer, inner], twice) = (kernel_brackets(distance), distance + distance);
        let slope = outer * (outer - twice) - L::splat(4.0) * inner * (inner - twice);
        sum = offset.mul_add(both * slope / length.max(L::splat(1e-6)), sum);
    }
    let mut kick = sum.times(L::splat(NORMALISATION));
    if let Some(walls) = block.wall_terms(slice) {
        let pull = own * L::splat(FROM_WALLS);
        kick = Triple::load_records(&walls.gradient).mul_add(pull, kick);
    }
    kick
}
