//! Vorticity, w_i = sum_j V_j (v_i - v_j) x grad W_ij (Monaghan 2005), and its confinement (Fedkiw, Stam and Jensen
//! 2001, eqs. 9 to 11): a = epsilon h N x w, where N points up the gradient of |w|.
//!
//! Departures:
//! - epsilon is in proportion to |w|, as an eddy viscosity is. It so has no unit, and leaves still water alone.
//! - Particles at the surface or at a wall take no part. Their sums lack neighbours, which would spin up what turns.
//! - N fades where |w| is even, so liquid that turns as a whole is left alone.

use glam::Vec3A;
use rayon::prelude::*;

use super::pairs::{Block, Field, Vectors, own_size};
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::Set;
use crate::channels::Particles;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, eight_mut};

/// A particle lacks neighbours if its gradients, times its size, add up to more than this. A pool's top layer has about 0.5.
pub const SURFACE_GRADIENT: f32 = 0.2;
/// N has half its length where |w| changes by this fraction in a size. Tuned on a stirred glass, which at 0.3 speeds up.
pub const EVEN: f32 = 1.0;
/// The most that epsilon times the step may be. Chosen by hand: more would overshoot the eddy's own speed.
pub const MOST_CONFINEMENT: f32 = 0.1;

#[inline(always)]
fn curl<L: Lanes, const SIZED: bool>(block: &Block, slice: usize, first: usize, velocity: Vectors) -> Triple<L> {
    let (own, mut sum) = (Triple::<L>::load_records(velocity.slice(first)), Triple::zero());
    for row in &block.rows[block.slices[slice].rows.clone()] {
        sum = sum + (own - row.vectors(velocity)).cross(row.gradient::<L>());
    }
    sum.times(block.unit::<L, SIZED>(slice))
}

impl Cpu {
    pub(super) fn store_vorticity(&mut self, set: &Set) {
        let velocity = Field::new(&self.particles.velocity, &self.grid);
        tasks(&self.blocks, set, &mut self.particles.vorticity).for_each(|(number, (block, masks, lengths))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let curl = curl::<L, SIZED>(block, slice, number * BLOCK + slice * WIDTH, velocity);
                let old = eight_mut(&mut lengths[slice * WIDTH..]);
                *old = curl.dot(curl).sqrt().select(mask, L::load(old)).to_array();
            });
        });
    }

    /// The first stage of the confinement. It leaves zero at the surface and at walls.
    pub fn find_curl(&mut self, set: &Set) {
        let Particles { velocity, curl: curls, .. } = &mut self.particles;
        curls.resize(velocity.len(), Vec3A::ZERO);
        let (velocity, sizes) = (Field::new(velocity, &self.grid), self.grid.size_field());
        tasks(&self.blocks, set, curls).for_each(|(number, (block, masks, curls))| {
            dispatch!(self.instructions, L, SIZED = sizes.is_some() => for (slice, mask) in occupied(masks) {
                let (first, lopsided) = (number * BLOCK + slice * WIDTH, block.pair_gradient_sum::<L>(slice));
                let size = own_size::<L>(sizes, first);
                let margin = L::splat(SURFACE_GRADIENT.powi(2)) - lopsided.dot(lopsided) * size * size;
                let curl = curl::<L, SIZED>(block, slice, first, velocity).times(L::splat(1.0).where_positive(margin));
                curl.store_records(&mut curls[slice * WIDTH..], mask);
            });
        });
    }

    /// `strength` is epsilon over |w|, times the step.
    pub fn confine(&mut self, set: &Set, strength: f32) {
        let (curls, sizes) = (Field::new(&self.particles.curl, &self.grid), self.grid.size_field());
        tasks(&self.blocks, set, &mut self.particles.predicted).for_each(|(number, (block, masks, predicted))| {
            dispatch!(self.instructions, L, SIZED = sizes.is_some() => for (slice, mask) in occupied(masks) {
                let (first, predicted) = (number * BLOCK + slice * WIDTH, &mut predicted[slice * WIDTH..]);
                let size = own_size::<L>(sizes, first);
                let (own, mut slope) = (Triple::<L>::load_records(curls.slice(first)), Triple::<L>::zero());
                let length = own.dot(own).sqrt();
                for row in &block.rows[block.slices[slice].rows.clone()] {
                    let other = row.vectors::<L>(curls);
                    let other = other.dot(other).sqrt();
                    slope = row.gradient::<L>().mul_add((other - length).where_positive(other), slope);
                }
                let slope = slope.times(block.unit::<L, SIZED>(slice) * size);
                let divisor = length.mul_add(L::splat(EVEN), slope.dot(slope).sqrt()).max(L::splat(1e-12));
                let factor = (length * L::splat(strength)).min(L::splat(MOST_CONFINEMENT)) * size / divisor;
                slope.cross(own).mul_add(factor, Triple::load_records(predicted)).store_records(predicted, mask);
            });
        });
    }
}
