//! The tension between liquids that do not mix, as a stress along their interface: Lafaurie, Nardone, Scardovelli,
//! Zaleski and Zanetti 1994, in the form that Hu and Adams 2006, "A multi-phase SPH method for macroscopic and
//! mesoscopic flows", give it. With m_i = sum_j sigma_ij g_ij over the neighbours that i does not mix with,
//!
//! - the stress is T_i = |m| I - m m^T / |m|, and the force is sum_j (T_i + T_j) g_ij.
//!
//! It needs no curvature, and conserves momentum.
//!
//! Departure: their stress has no trace. Its pressure would then have to pull, and the liquids would part.

use glam::Vec3A;
use rayon::prelude::*;

use super::labels::inverse_densities;
use super::pairs::Field;
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::Set;
use crate::channels::Particles;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch};

/// T times a vector, from m over the root of its length.
#[inline(always)]
fn stress_on<L: Lanes>(vector: Triple<L>, interface: Triple<L>) -> Triple<L> {
    vector.times(interface.dot(interface)) - interface.times(interface.dot(vector))
}

impl Cpu {
    pub fn find_interfaces(&mut self, set: &Set) {
        let (Some(labels), Particles { position, interface, .. }) = (&self.labels, &mut self.particles) else { return };
        interface.resize(position.len(), Vec3A::ZERO);
        tasks(&self.blocks, set, interface).for_each(|(number, (block, masks, interface))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let (own, mut sum) = (&block.slices[slice], Triple::<L>::zero());
                if own.is_mixed {
                    let pairings = labels.pairings(number * BLOCK + slice * WIDTH, own);
                    for row in &block.rows[own.rows.clone()] {
                        sum = row.gradient().mul_add(pairings.of(row, |pairing| pairing.tension), sum);
                    }
                    let (length, normal) = sum.times(block.unit::<L, SIZED>(slice)).length_and_unit();
                    sum = normal.times(length.sqrt());
                }
                sum.store_records(&mut interface[slice * WIDTH..], mask);
            });
        });
    }

    pub fn pull_interfaces(&mut self, set: &Set, seconds: f32) {
        let (labels, interface) = (self.labels.as_ref(), Field::new(&self.particles.interface, &self.grid));
        tasks(&self.blocks, set, &mut self.particles.predicted).for_each(|(number, (block, masks, predicted))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let (first, predicted) = (number * BLOCK + slice * WIDTH, &mut predicted[slice * WIDTH..]);
                let mut others = Triple::<L>::zero();
                for row in &block.rows[block.slices[slice].rows.clone()] {
                    row.prefetch_ahead();
                    others = others + stress_on(row.gradient(), row.vectors(interface));
                }
                let own = stress_on(block.pair_gradient_sum(slice), Triple::load_records(interface.slice(first)));
                let (force, factor) = (others.mul_add(block.unit::<L, SIZED>(slice), own), inverse_densities::<L>(labels, first));
                force.mul_add(factor * L::splat(seconds), Triple::load_records(predicted)).store_records(predicted, mask);
            });
        });
    }
}
