//! The passes of implicit viscosity. The system is (1 - step x L) v = v*, where L is the viscosity of `sums.rs` with
//! walls that hold liquid to their own velocity.
//!
//! A pair's term is (v_ij . x_ij) grad W_ij, which is -(v_ij . h) h for one vector h along the pair. Storing h leaves a
//! sweep one value to fetch for each neighbour.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch};
use super::pairs::{Block, Field};
use super::sums::VISCOUS_UNIT;
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied};
use crate::backend::Set;

/// The h that a stored 1 stands for, in a particle of size 1.
const LINK_UNIT: f32 = 0.6 / 32_700.0;

/// The vectors of the conjugate gradient method. Its unknown is the velocity itself.
#[derive(Default)]
pub struct Descent {
    residual: Vec<Vec3A>,
    pub direction: Vec<Vec3A>,
    /// The system, times the direction.
    product: Vec<Vec3A>,
    /// The viscosity, times the step.
    spread: f32,
}

/// Returns the squared residual. Like all the sums here, it is weighted by volume.
pub fn start(cpu: &mut Cpu, set: &Set, spread: f32) -> f64 {
    cpu.descent.spread = spread;
    let (is_sized, grid) = (cpu.graded.is_some(), &cpu.grid);
    let Descent { residual, direction, product, .. } = &mut cpu.descent;
    for vector in [&mut *residual, direction, product] {
        vector.clear();
        vector.resize(cpu.velocity.len(), Vec3A::ZERO);
    }
    let (position, velocity) = (Field::new(&cpu.position, grid), Field::new(&cpu.velocity, grid));
    let sizes = is_sized.then(|| Field::new(&grid.sizes, grid));
    let tasks = (&mut cpu.blocks, set.bits().par_chunks(SLICES), residual.par_chunks_mut(BLOCK)).into_par_iter();
    let sums = tasks.enumerate().with_max_len(TASK_BLOCKS).map(|(number, (block, masks, residual))| {
        block.links.resize(block.rows.len(), Default::default());
        dispatch!(cpu.instructions, L, SIZED = is_sized => {
            let mut sum = L::zero();
            for (slice, mask) in occupied(masks) {
                let first = number * BLOCK + slice * WIDTH;
                link::<L, SIZED>(block, slice, first, position, sizes);
                let mut left = drag::<L>(block, slice, first, velocity, sizes);
                if let Some(walls) = block.wall_terms(&block.slices[slice]) {
                    left = left - Triple::load_records(&walls.pull);
                }
                left = left.times(L::splat(-spread));
                left.store_records(&mut residual[slice * WIDTH..], mask);
                sum = sum + weighted::<L>(block, slice, mask, left.dot(left));
            }
            sum.to_array().iter().sum::<f32>()
        })
    });
    in_order(sums.collect())
}

impl Cpu {
    /// Keeps a share of the last direction.
    pub fn turn_direction(&mut self, share: f32) {
        let pairs = (&mut self.descent.direction, &self.descent.residual).into_par_iter();
        pairs.with_min_len(8 * BLOCK).for_each(|(way, left)| *way = *way * share + *left);
    }

    /// The direction times its product.
    pub fn curvature(&mut self, set: &Set) -> f64 {
        multiply(self, set)
    }
}

fn multiply(cpu: &mut Cpu, set: &Set) -> f64 {
    let Descent { direction, product, spread, .. } = &mut cpu.descent;
    let (direction, sizes) =
        (Field::new(direction, &cpu.grid), cpu.graded.is_some().then(|| Field::new(&cpu.grid.sizes, &cpu.grid)));
    let tasks = (&cpu.blocks, set.bits().par_chunks(SLICES), product.par_chunks_mut(BLOCK)).into_par_iter();
    let sums = tasks.enumerate().with_max_len(TASK_BLOCKS).map(|(number, (block, masks, product))| {
        dispatch!(cpu.instructions, L => {
            let mut sum = L::zero();
            for (slice, mask) in occupied(masks) {
                let first = number * BLOCK + slice * WIDTH;
                let own = Triple::<L>::load_records(direction.from(first));
                let result = drag::<L>(block, slice, first, direction, sizes).mul_add(L::splat(*spread), own);
                result.store_records(&mut product[slice * WIDTH..], mask);
                sum = sum + weighted::<L>(block, slice, mask, own.dot(result));
            }
            sum.to_array().iter().sum::<f32>()
        })
    });
    in_order(sums.collect())
}

/// Returns the squared residual.
pub fn descend(cpu: &mut Cpu, length: f32) -> f64 {
    let (Descent { residual, direction, product, .. }, sizes) = (&mut cpu.descent, &cpu.grid.sizes);
    let changed = (cpu.velocity.par_chunks_mut(BLOCK), residual.par_chunks_mut(BLOCK));
    let tasks = changed.into_par_iter().zip((direction.par_chunks(BLOCK), product.par_chunks(BLOCK))).enumerate();
    let sums = tasks.with_min_len(TASK_BLOCKS).map(|(number, ((velocity, residual), (direction, product)))| {
        let mut sum = Vec3A::ZERO;
        for i in 0..velocity.len() {
            velocity[i] += direction[i] * length;
            residual[i] -= product[i] * length;
            sum += residual[i] * residual[i] * sizes.get(number * BLOCK + i).map_or(1.0, |size| size.powi(3));
        }
        sum.element_sum()
    });
    in_order(sums.collect())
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
    position: Field<Vec3A>,
    sizes: Option<Field<f32>>,
) {
    let (rows, own) = (block.slices[slice].rows.clone(), Triple::<L>::load_records(position.from(first)));
    let unit = block.unit::<L, SIZED>(slice) / L::splat(LINK_UNIT * LINK_UNIT);
    for (row, [x, y, z]) in block.rows[rows.clone()].iter().zip(&mut block.links[rows]) {
        let offset = row.vectors::<L>(position) - own;
        let mut squared = offset.dot(row.gradient()).max(L::zero()) * unit / offset.dot(offset).max(L::splat(1e-12));
        if let Some(sizes) = sizes.filter(|_| SIZED) {
            squared = squared * L::load_from(sizes.from(first)) / row.scalars(sizes);
        }
        let link = offset.times(squared.sqrt());
        _ = [link.0.store_i16(x), link.1.store_i16(y), link.2.store_i16(z)];
    }
}

/// Minus L times a field, at a viscosity of 1 and with walls that stand still.
#[inline(always)]
fn drag<L: Lanes>(
    block: &Block,
    slice: usize,
    first: usize,
    field: Field<Vec3A>,
    sizes: Option<Field<f32>>,
) -> Triple<L> {
    let (rows, own) = (block.slices[slice].rows.clone(), Triple::<L>::load_records(field.from(first)));
    let mut sum = Triple::<L>::zero();
    for (row, [x, y, z]) in block.rows[rows.clone()].iter().zip(&block.links[rows]) {
        row.prefetch_ahead();
        let link = Triple(L::load_i16(x), L::load_i16(y), L::load_i16(z));
        sum = link.mul_add((own - row.vectors(field)).dot(link), sum);
    }
    let mut unit = L::splat(VISCOUS_UNIT * LINK_UNIT * LINK_UNIT);
    if let Some(sizes) = sizes {
        let size = L::load_from(sizes.from(first));
        unit = unit / (size * size);
    }
    match block.wall_terms(&block.slices[slice]) {
        Some(walls) => own.mul_add(L::load(&walls.grip), sum.times(unit)),
        None => sum.times(unit),
    }
}
