//! Two kinds of damping that other SPH programs have, for matching their look.
//!
//! - XSPH (Monaghan 1989, as Schechter and Bridson 2012 use it): v_i += epsilon sum_j V_j (v_j - v_i) W_ij a step.
//! - Artificial viscosity (Monaghan 1992): a_i = alpha c h sum_j V_j min(v_ij . x_ij, 0) / (r^2 + h^2 / 100) grad W_ij,
//!   with h the spacing.

use rayon::prelude::*;

use super::pairs::Field;
use super::sums::kernel_brackets;
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::{Set, Smoothing};
use crate::kernel::NORMALISATION;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch};

pub fn apply(cpu: &mut Cpu, set: &Set, smoothing: Smoothing) {
    let (particles, sizes) = (&mut cpu.particles, cpu.grid.size_field());
    let [position, velocity] = [&particles.position, &particles.velocity].map(|values| Field::new(values, &cpu.grid));
    tasks(&cpu.blocks, set, &mut particles.predicted).for_each(|(number, (block, masks, predicted))| {
        dispatch!(cpu.instructions, L => for (slice, mask) in occupied(masks) {
            let (first, predicted) = (number * BLOCK + slice * WIDTH, &mut predicted[slice * WIDTH..]);
            let point = Triple::<L>::load_records(position.slice(first));
            let own = Triple::load_records(velocity.slice(first));
            let unit = if sizes.is_some() { block.unit::<L, true>(slice) } else { block.unit::<L, false>(slice) };
            let mut sum = Triple::load_records(predicted);
            let pairings = cpu.labels.as_ref().map(|labels| labels.pairings(first, &block.slices[slice]));
            for row in &block.rows[block.slices[slice].rows.clone()] {
                let (offset, relative) = (point - row.vectors(position), own - row.vectors(velocity));
                let (mut size, mut volume) = (L::splat(1.0), L::splat(1.0));
                if let Some(sizes) = sizes {
                    size = (L::load_from(sizes.slice(first)) + row.scalars(sizes)) * L::splat(0.5);
                    volume = row.scalars::<L>(sizes) / size;
                    volume = volume * volume * volume;
                }
                let [outer, inner] = kernel_brackets(offset.dot(offset).sqrt() / size);
                let weight = (outer * outer).mul_add(outer, L::splat(-4.0) * inner * inner * inner) * volume;
                let softened = (size * size).mul_add(L::splat(0.01), offset.dot(offset));
                let closing = relative.dot(offset).min(L::zero()) * size / softened;
                let share = match pairings {
                    Some(pairings) => pairings.of(row, |pairing| pairing.share),
                    None => L::splat(1.0),
                };
                let (weight, closing) = (weight * share, closing * share);
                sum = relative.mul_add(weight * L::splat(-NORMALISATION * smoothing.xsph), sum);
                sum = row.gradient::<L>().mul_add(closing * unit * L::splat(smoothing.artificial), sum);
            }
            sum.store_records(predicted, mask);
        });
    });
}
