//! The part of surface tension that holds single particles: an energy in each that lacks neighbours. Forces are its
//! gradient, so they come in opposite pairs and cannot add energy.
//!
//! What a particle lacks is 1 - F, where the position divergence F = sum_j V_j r |W'| / 3 is 1 in the bulk and 3/4 on a
//! pool. The terms of F peak at 0.89 spacings: like the cohesion of Akinci et al. 2013, "Versatile surface tension and
//! adhesion for SPH fluids", the force attracts beyond that and repels within it. Unlike theirs it is zero in the bulk,
//! which would otherwise be under a pressure that grows as the spacing shrinks.
//!
//! `STRENGTH` is a calibration on Rayleigh's drop, together with that of [`super::tension`]. The other constants are
//! chosen by hand; `materials::a_weightless_cube` and `materials::a_weightless_drop` exercise them.

use glam::Vec3A;
use rayon::prelude::*;

use super::labels::inverse_densities;
use super::pairs::{Block, Field, Scalars, Sizes, Vectors, own_size};
use super::sums::{WALL_DIVERGENCE, kernel_brackets};
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied, tasks};
use crate::backend::Set;
use crate::channels::Particles;
use crate::kernel::NORMALISATION;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, eight_mut};

/// The cohesion on a smooth surface, over the tension. More makes the surface stiff, and less lets ripples grow.
pub const STRENGTH: f32 = 0.35;
/// A particle comes to count as surface between these two values of F.
pub const BARE: [f32; 2] = [0.95, 0.8];
/// A second ramp and strength for sheets, threads and spray, which have no curvature to hold them.
pub const LONE: [f32; 2] = [0.62, 0.35];
pub const LONE_STRENGTH: f32 = 1.5;
/// In the middle of a single layer, cohesion would only open holes. So it needs a colour gradient between these
/// lengths, or else an F between the next two. Calibrated on falling sheets; `sheets::a_falling_sheet` guards it.
pub const ONE_SIDED: [f32; 2] = [0.1, 0.3];
pub const LAYERED: [f32; 2] = [0.65, 0.75];
/// Walls give half their F. With all of it, liquid would creep along them in a film, whatever its contact angle.
pub const FROM_WALLS: f32 = WALL_DIVERGENCE / 2.0;

impl Cpu {
    /// Gives each particle its cohesion and its colour gradient. `strength` is the tension, times the step.
    pub fn find_surface(&mut self, set: &Set, strength: f32) {
        let Particles { position, color_gradient, cohesion, normal, .. } = &mut self.particles;
        cohesion.resize(self.grid.count.next_multiple_of(WIDTH), 0.0);
        color_gradient.resize(cohesion.len(), Vec3A::ZERO);
        normal.resize(cohesion.len(), Vec3A::ZERO);
        let (position, sizes) = (Field::new(position, &self.grid), self.grid.size_field());
        let out = (cohesion.par_chunks_mut(BLOCK), color_gradient.par_chunks_mut(BLOCK));
        let tasks = (&self.blocks, set.bits().par_chunks(SLICES), out).into_par_iter();
        tasks.enumerate().with_max_len(TASK_BLOCKS).for_each(|(number, (block, masks, (cohesion, gradients)))| {
            dispatch!(self.instructions, L, SIZED = sizes.is_some() => for (slice, mask) in occupied(masks) {
                let (first, old) = (number * BLOCK + slice * WIDTH, eight_mut(&mut cohesion[slice * WIDTH..]));
                let divergence = divergence::<L, SIZED>(block, slice, first, position);
                let (bare, lone) = (divergence.ramp(BARE), divergence.ramp(LONE));
                let outward = block.color_gradient::<L>(slice).times(L::zero() - bare);
                outward.store_records(&mut gradients[slice * WIDTH..], mask);
                let factor = lone.mul_add(L::splat(LONE_STRENGTH), bare * L::splat(STRENGTH));
                let one_sided = (outward.dot(outward).sqrt() * own_size(sizes, first)).ramp(ONE_SIDED);
                let mut factor = factor * one_sided.max(divergence.ramp(LAYERED));
                if let Some(labels) = &self.labels {
                    factor = factor * labels.own(first, |material| material.tension);
                }
                *old = (factor * L::splat(strength) / own_size(sizes, first)).select(mask, L::load(old)).to_array();
            });
        });
    }
}

pub fn pull(cpu: &mut Cpu, set: &Set) {
    let Particles { position, cohesion, predicted, .. } = &mut cpu.particles;
    let fields = (Field::new(position, &cpu.grid), Field::new(cohesion, &cpu.grid), cpu.grid.size_field());
    tasks(&cpu.blocks, set, predicted).for_each(|(number, (block, masks, predicted))| {
        dispatch!(cpu.instructions, L => for (slice, mask) in occupied(masks) {
            let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
            let (predicted, kick) = (&mut predicted[start..], kick::<L>(block, slice, first, fields));
            let kick = kick.times(inverse_densities(cpu.labels.as_ref(), first));
            (Triple::load_records(predicted) + kick).store_records(predicted, mask);
        });
    });
}

#[inline(always)]
fn divergence<L: Lanes, const SIZED: bool>(block: &Block, number: usize, first: usize, position: Vectors) -> L {
    let (slice, own, mut sum) = (&block.slices[number], Triple::<L>::load_records(position.slice(first)), L::zero());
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
fn kick<L: Lanes>(block: &Block, number: usize, first: usize, fields: (Vectors, Scalars, Sizes)) -> Triple<L> {
    let (position, cohesion, sizes) = fields;
    let (slice, point) = (&block.slices[number], Triple::<L>::load_records(position.slice(first)));
    let (own, size, mut sum) = (L::load_from(cohesion.slice(first)), own_size::<L>(sizes, first), Triple::<L>::zero());
    for row in &block.rows[slice.rows.clone()] {
        let (offset, mut both) = (point - row.vectors(position), own + row.scalars(cohesion));
        let length = offset.dot(offset).sqrt();
        let mut distance = length;
        if let Some(sizes) = sizes {
            let scale = L::splat(2.0) / (size + row.scalars(sizes));
            let ratio = row.scalars::<L>(sizes) * scale;
            (distance, both) = (distance * scale, both * ratio * ratio * ratio * scale);
        }
        // The slope of r ((2 - r)^2 - 4 (1 - r)^2).
        let ([outer, inner], twice) = (kernel_brackets(distance), distance + distance);
        let slope = outer * (outer - twice) - L::splat(4.0) * inner * (inner - twice);
        sum = offset.mul_add(both * slope / length.max(L::splat(1e-6)), sum);
    }
    let mut kick = sum.times(L::splat(NORMALISATION));
    if let Some(walls) = block.wall_terms(slice) {
        kick = Triple::load_records(&walls.gradient).mul_add(own * L::splat(FROM_WALLS), kick);
    }
    kick
}
