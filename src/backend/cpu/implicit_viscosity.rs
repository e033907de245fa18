//! The passes of implicit viscosity. The system is (1 - step x L) v = v*, where L is the viscosity of `sums.rs` with
//! walls that hold liquid to their own velocity.
//!
//! A pair's term is (v_ij . x_ij) grad W_ij, which is -(v_ij . h) h for one vector h along the pair. Storing h leaves a
//! sweep one value to fetch for each neighbour.
//!
//! With several liquids, L has each pair's own viscosity and is over the particle's density, and sums are weighted by
//! mass. The system is then still symmetric, and no harder than that of the thickest liquid alone.
//!
//! Departure: where liquid is thin, a pair's viscosity goes as one over its fullness squared. The kernel fades as
//! particles part, so the thinnest part of a thread would otherwise be the weakest, and snap.

use glam::Vec3A;
use rayon::prelude::*;

use super::labels::{self, Labels, inverse_densities};
use super::pairs::{Block, Field, Scalars, Sizes, Vectors};
use super::rheology::VISCOSITY;
use super::sums::VISCOUS_UNIT;
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied, tasks};
use crate::backend::{Set, Viscous, ViscousSolve};
use crate::channels::{Particles, from_halves};
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch};

/// The h that a stored 1 stands for, in a particle of size 1.
const LINK_UNIT: f32 = 0.6 * HARDENING[0] / HARDENING[1] / 32_700.0;
/// The fullness below which pairs harden, and that at which they are hardest. Calibrated on a thread of honey;
/// `threads::honey_hangs_in_one_thread` guards it.
pub const HARDENING: [f32; 2] = [0.6, 0.15];

/// The vectors of the conjugate gradient method. The direction is a channel, and the unknown is the velocity.
#[derive(Default)]
pub struct ConjugateGradient {
    residual: Vec<Vec3A>,
    /// The system, times the direction.
    product: Vec<Vec3A>,
    /// The viscosity, times the step.
    diffusion: f32,
    /// With several liquids, for each particle: the viscosity that its stress adds, and its whole viscosity. Both are over
    /// the solve's.
    of_stress: Vec<f32>,
    own: Vec<f32>,
}

impl ConjugateGradient {
    fn find_viscosities(&mut self, labels: &Labels, particles: &Particles, most: f32) {
        let of_particle = |i: usize| {
            let of_stress = particles.acting_stress.get(i).map_or(0.0, |&record| from_halves(record)[VISCOSITY]);
            (of_stress / most, (of_stress + labels.material(i).viscosity) / most)
        };
        let all = (0..particles.velocity.len()).into_par_iter().with_min_len(8 * BLOCK);
        all.map(of_particle).unzip_into_vecs(&mut self.of_stress, &mut self.own);
    }
}

/// All sums are weighted by mass.
impl ViscousSolve for Cpu {
    fn start_viscous_solve(&mut self, set: &Set, solve: Viscous) -> f64 {
        let (diffusion, labels) = (solve.viscosity * solve.seconds, self.labels.as_ref());
        self.cg.diffusion = diffusion;
        labels.into_iter().for_each(|labels| self.cg.find_viscosities(labels, &self.particles, solve.viscosity));
        let (grid, Particles { position, velocity, predicted, fullness, direction, .. }) =
            (&self.grid, &mut self.particles);
        let ConjugateGradient { residual, product, of_stress, own, .. } = &mut self.cg;
        let viscosities = labels.map(|_| &own[..]);
        let of_pairs = labels.map(|labels| (labels, Field::new(of_stress, grid), solve.viscosity));
        for vector in [&mut *residual, direction, product] {
            vector.clear();
            vector.resize(velocity.len(), Vec3A::ZERO);
        }
        let velocity = if solve.of_predicted { predicted } else { velocity };
        let (position, velocity, sizes) = (Field::new(position, grid), Field::new(velocity, grid), grid.size_field());
        let fullness = Field::new(fullness, grid);
        let tasks = (&mut self.blocks, set.bits().par_chunks(SLICES), residual.par_chunks_mut(BLOCK)).into_par_iter();
        let sums = tasks.enumerate().with_max_len(TASK_BLOCKS).map(|(number, (block, masks, residual))| {
            block.links.resize(block.rows.len(), Default::default());
            dispatch!(self.instructions, L, SIZED = sizes.is_some() => {
                let mut sum = L::zero();
                for (slice, mask) in occupied(masks) {
                    let first = number * BLOCK + slice * WIDTH;
                    link::<L, SIZED>(block, slice, first, (position, fullness, sizes), of_pairs);
                    let mut remainder = drag::<L>(block, slice, first, velocity, sizes, viscosities);
                    if let Some(walls) = block.wall_terms(&block.slices[slice]) {
                        remainder = remainder - Triple::load_records(&walls.pull).times(on_walls(viscosities, first));
                    }
                    remainder = remainder.times(L::splat(-diffusion) * inverse_densities(labels, first));
                    remainder.store_records(&mut residual[slice * WIDTH..], mask);
                    sum = sum + weighted::<L>(block, slice, mask, remainder.dot(remainder) / inverse_densities(labels, first));
                }
                sum.to_array().iter().sum::<f32>()
            })
        });
        in_order(sums.collect())
    }

    fn update_direction(&mut self, beta: f32) {
        let pairs = (&mut self.particles.direction, &self.cg.residual).into_par_iter();
        pairs.with_min_len(8 * BLOCK).for_each(|(direction, residual)| *direction = *direction * beta + *residual);
    }

    fn multiply_direction(&mut self, set: &Set) -> f64 {
        let (ConjugateGradient { product, diffusion, own, .. }, labels) = (&mut self.cg, self.labels.as_ref());
        let viscosities = labels.map(|_| &own[..]);
        let (direction, sizes) = (Field::new(&self.particles.direction, &self.grid), self.grid.size_field());
        let sums = tasks(&self.blocks, set, product).map(|(number, (block, masks, product))| {
            dispatch!(self.instructions, L => {
                let mut sum = L::zero();
                for (slice, mask) in occupied(masks) {
                    let first = number * BLOCK + slice * WIDTH;
                    let own = Triple::<L>::load_records(direction.slice(first));
                    let inverse = inverse_densities::<L>(labels, first);
                    let result = drag::<L>(block, slice, first, direction, sizes, viscosities).mul_add(L::splat(*diffusion) * inverse, own);
                    result.store_records(&mut product[slice * WIDTH..], mask);
                    sum = sum + weighted::<L>(block, slice, mask, own.dot(result) / inverse);
                }
                sum.to_array().iter().sum::<f32>()
            })
        });
        in_order(sums.collect())
    }

    fn step_viscous_solve(&mut self, alpha: f32) -> f64 {
        let (ConjugateGradient { residual, product, .. }, sizes) = (&mut self.cg, &self.grid.sizes);
        let changed = (self.particles.velocity.par_chunks_mut(BLOCK), residual.par_chunks_mut(BLOCK));
        let read = (self.particles.direction.par_chunks(BLOCK), product.par_chunks(BLOCK));
        let tasks = changed.into_par_iter().zip(read).enumerate();
        let sums = tasks.with_min_len(TASK_BLOCKS).map(|(number, ((velocity, residual), (direction, product)))| {
            let mut sum = Vec3A::ZERO;
            for i in 0..velocity.len() {
                velocity[i] += direction[i] * alpha;
                residual[i] -= product[i] * alpha;
                let volume = sizes.get(number * BLOCK + i).map_or(1.0, |size| size.powi(3));
                sum += residual[i] * residual[i] * (volume * labels::density(self.labels.as_ref(), number * BLOCK + i));
            }
            sum.element_sum()
        });
        in_order(sums.collect())
    }
}

fn in_order(sums: Vec<f32>) -> f64 {
    sums.into_iter().map(f64::from).sum()
}

#[inline(always)]
fn weighted<L: Lanes>(block: &Block, slice: usize, mask: u8, value: L) -> L {
    match block.sized.get(slice) {
        Some(sized) => value * L::load(&sized.volume),
        None => value,
    }
    .select(mask, L::zero())
}

#[inline(always)]
fn link<L: Lanes, const SIZED: bool>(
    block: &mut Block,
    slice: usize,
    first: usize,
    (position, fullness, sizes): (Vectors, Scalars, Sizes),
    of_pairs: Option<(&Labels, Scalars, f32)>,
) {
    let (rows, own) = (block.slices[slice].rows.clone(), Triple::<L>::load_records(position.slice(first)));
    let unit = block.unit::<L, SIZED>(slice) / L::splat(LINK_UNIT * LINK_UNIT);
    for (row, [x, y, z]) in block.rows[rows.clone()].iter().zip(&mut block.links[rows]) {
        let offset = row.vectors::<L>(position) - own;
        let mut squared = offset.dot(row.gradient()).max(L::zero()) * unit / offset.dot(offset).max(L::splat(1e-12));
        if let Some(sizes) = sizes.filter(|_| SIZED) {
            squared = squared * L::load_from(sizes.slice(first)) / row.scalars(sizes);
        }
        if let Some((labels, of_stress, most)) = of_pairs {
            let pairings = labels.pairings(first, &block.slices[slice]);
            let mean = (L::load_from(of_stress.slice(first)) + row.scalars(of_stress)) * L::splat(0.5);
            let newtonian = pairings.of::<L>(row, |pairing| pairing.viscosity) * L::splat(1.0 / most);
            squared = squared * mean.mul_add(pairings.of(row, |pairing| pairing.bond), newtonian);
        }
        let both = (L::load_from(fullness.slice(first)) + row.scalars(fullness)).max(L::splat(2.0 * HARDENING[1]));
        let link = offset.times(squared.sqrt() * (L::splat(2.0 * HARDENING[0]) / both).max(L::splat(1.0)));
        _ = [link.0.store_i16(x), link.1.store_i16(y), link.2.store_i16(z)];
    }
}

#[inline(always)]
fn on_walls<L: Lanes>(viscosities: Option<&[f32]>, first: usize) -> L {
    match viscosities {
        Some(own) => L::load_from(&own[first..]),
        None => L::splat(1.0),
    }
}

/// Minus L times a field, at a viscosity of 1 and with walls that stand still.
#[inline(always)]
fn drag<L: Lanes>(
    block: &Block,
    slice: usize,
    first: usize,
    field: Vectors,
    sizes: Sizes,
    viscosities: Option<&[f32]>,
) -> Triple<L> {
    let (rows, own) = (block.slices[slice].rows.clone(), Triple::<L>::load_records(field.slice(first)));
    let mut sum = Triple::<L>::zero();
    for (row, [x, y, z]) in block.rows[rows.clone()].iter().zip(&block.links[rows]) {
        row.prefetch_ahead();
        let link = Triple(L::load_i16(x), L::load_i16(y), L::load_i16(z));
        sum = link.mul_add((own - row.vectors(field)).dot(link), sum);
    }
    let mut unit = L::splat(VISCOUS_UNIT * LINK_UNIT * LINK_UNIT);
    if let Some(sizes) = sizes {
        let size = L::load_from(sizes.slice(first));
        unit = unit / (size * size);
    }
    match block.wall_terms(&block.slices[slice]) {
        Some(walls) => own.mul_add(L::load(&walls.grip) * on_walls(viscosities, first), sum.times(unit)),
        None => sum.times(unit),
    }
}
