//! The tension between liquids that do not mix, as a stress along their interface: Lafaurie, Nardone, Scardovelli,
//! Zaleski and Zanetti 1994, in the form that Hu and Adams 2006, "A multi-phase SPH method for macroscopic and
//! mesoscopic flows", give it. With m_i = sum_j sigma_ij g_ij over the neighbours that i does not mix with,
//!
//! - the stress is T_i = |m| I - m m^T / |m|, and the force is sum_j (T_i + T_j) g_ij.
//!
//! It needs no curvature, and conserves momentum.
//!
//! Departure: their stress has no trace. Its pressure would then have to pull, and the liquids would part.
//!
//! That stress cannot keep single particles from straying across, which they do in proportion to the pressure. So
//! between the two liquids the pressure is a little higher, as in Grenier, Antuono, Colagrossi, Le Touzé and Alessandrini
//! 2009. It acts as a further tension of about 0.03 x pressure x spacing.
//!
//! A drop or film one particle thick is lighter or heavier by less than what holds it in its place among the others, and
//! would hang there for ever. So it is drawn through them at a drop's terminal speed, which is the slip velocity of a
//! mixture model (Manninen, Taivassalo and Kallio 1996). Its neighbours get the opposite impulse.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::labels::{Labels, inverse_densities};
use super::pairs::{Block, Field, Scalars, Vectors};
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::Set;
use crate::channels::Particles;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, eight_mut};

/// A particle comes to count as isolated as the fullness that its own phase gives it falls between these. It is 3/4 at
/// a flat interface, and 1/2 in a single layer. Chosen by hand; `liquids::heavy_on_light` guards it.
pub const ISOLATED: [f32; 2] = [0.65, 0.5];
/// Half of this is the share of its missing speed that a lone particle gains in a step. Over 2 it would overshoot.
pub const SLIP_GAIN: f32 = 1.8;
/// The share of a pair's pressure that is added across an interface. The paper has 0.01 to 0.1. Tuned on poured oil, of
/// which it leaves a twentieth in lone particles and not a third; `liquids::poured_oil` guards it.
pub const SHARPNESS: f32 = 0.07;

/// T times a vector, from m over the root of its length.
#[inline(always)]
fn stress_on<L: Lanes>(vector: Triple<L>, interface: Triple<L>) -> Triple<L> {
    vector.times(interface.dot(interface)) - interface.times(interface.dot(vector))
}

impl Cpu {
    pub fn find_interfaces(&mut self, set: &Set) {
        let Particles { position, interface, isolation, .. } = &mut self.particles;
        let Some(labels) = &self.labels else { return };
        interface.resize(position.len(), Vec3A::ZERO);
        isolation.resize(position.len(), 0.0);
        let position = Field::new(position, &self.grid);
        let tasks = tasks(&self.blocks, set, interface).zip(isolation.par_chunks_mut(BLOCK));
        tasks.for_each(|((number, (block, masks, interface)), isolation)| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
                let (normal, isolated) = match block.slices[slice].is_mixed {
                    true => find::<L, SIZED>(block, slice, first, position, labels),
                    false => (Triple::zero(), L::zero()),
                };
                normal.store_records(&mut interface[start..], mask);
                *eight_mut(&mut isolation[start..]) = isolated.select(mask, L::load_from(&isolation[start..])).to_array();
            });
        });
    }

    pub fn pull_interfaces(&mut self, set: &Set, up: Vec3, seconds: f32) {
        let Particles { position, velocity, interface, isolation, pressure, predicted, .. } = &mut self.particles;
        let Some(labels) = &self.labels else { return };
        let [position, velocity, interface] =
            [position, velocity, interface].map(|values| Field::new(values, &self.grid));
        let [isolation, pressure] = [isolation, pressure].map(|values| Field::new(values, &self.grid));
        tasks(&self.blocks, set, predicted).for_each(|(number, (block, masks, predicted))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let (first, predicted) = (number * BLOCK + slice * WIDTH, &mut predicted[slice * WIDTH..]);
                let (unit, mut others) = (block.unit::<L, SIZED>(slice), Triple::<L>::zero());
                for row in &block.rows[block.slices[slice].rows.clone()] {
                    row.prefetch_ahead();
                    others = others + stress_on(row.gradient(), row.vectors(interface));
                }
                let own = stress_on(block.pair_gradient_sum(slice), Triple::load_records(interface.slice(first)));
                let factor = inverse_densities::<L>(Some(labels), first) * L::splat(seconds);
                let mut new = others.mul_add(unit, own).mul_add(factor, Triple::load_records(predicted));
                if block.slices[slice].is_mixed {
                    new = new - repulsion::<L>(block, slice, first, pressure, labels).times(unit);
                    let up = Triple::splat(up.into());
                    new = up.mul_add(slip::<L>(block, slice, first, (position, velocity, isolation), labels, up) * unit, new);
                }
                new.store_records(predicted, mask);
            });
        });
    }
}

/// Returns m over the root of its length, and the isolation.
#[inline(always)]
fn find<L: Lanes, const SIZED: bool>(
    block: &Block,
    slice: usize,
    first: usize,
    position: Vectors,
    labels: &Labels,
) -> (Triple<L>, L) {
    let (pairings, point) = (labels.pairings_if(first, true), Triple::<L>::load_records(position.slice(first)));
    let (mut sum, mut alike) = (Triple::<L>::zero(), L::zero());
    for row in &block.rows[block.slices[slice].rows.clone()] {
        let (gradient, tension) = (row.gradient::<L>(), pairings.of::<L>(row, |pairing| pairing.tension));
        let weight = (row.vectors(position) - point).dot(gradient);
        (sum, alike) = (gradient.mul_add(tension, sum), alike + weight - weight.where_positive(tension));
    }
    let unit = block.unit::<L, SIZED>(slice);
    let (length, normal) = sum.times(unit).length_and_unit();
    let mut alike = alike * unit * L::splat(1.0 / 3.0);
    if let Some(walls) = block.wall_terms(&block.slices[slice]) {
        // The layer on a wall is packed closer than others.
        alike = alike - L::load(&walls.density);
    }
    (normal.times(length.sqrt()), alike.ramp(ISOLATED).where_positive(length))
}

/// The velocity that the added pressure takes away, before the unit of the gradients.
#[inline(always)]
fn repulsion<L: Lanes>(block: &Block, slice: usize, first: usize, pressure: Scalars, labels: &Labels) -> Triple<L> {
    let (pairings, own, mut sum) =
        (labels.pairings_if(first, true), L::load_from(pressure.slice(first)), Triple::zero());
    for row in &block.rows[block.slices[slice].rows.clone()] {
        let both = (own + row.scalars(pressure)).max(L::zero());
        sum = row.gradient::<L>().mul_add(both.where_positive(pairings.of(row, |pairing| pairing.tension)), sum);
    }
    sum.times(inverse_densities::<L>(Some(labels), first) * L::splat(SHARPNESS))
}

/// The upward change of velocity from the slip of drops, before the unit of the gradients.
#[inline(always)]
fn slip<L: Lanes>(
    block: &Block,
    slice: usize,
    first: usize,
    (position, velocity, isolation): (Vectors, Vectors, Scalars),
    labels: &Labels,
    up: Triple<L>,
) -> L {
    let (pairings, point) = (labels.pairings_if(first, true), Triple::<L>::load_records(position.slice(first)));
    let (own, isolated) = (Triple::<L>::load_records(velocity.slice(first)), L::load_from(isolation.slice(first)));
    let mut sum = L::zero();
    for row in &block.rows[block.slices[slice].rows.clone()] {
        let other = row.scalars::<L>(isolation);
        if (L::zero() - (isolated + other)).signs() == 0 {
            continue;
        }
        let (offset, rising) = (row.vectors(position) - point, (own - row.vectors(velocity)).dot(up));
        let speeds = [pairings.of::<L>(row, |pairing| pairing.rise[0]), pairings.of(row, |pairing| -pairing.rise[1])];
        let mut lacking = L::zero();
        for (speed, weight) in speeds.into_iter().zip([isolated, other]) {
            // Only a pair that has yet to pass counts, and only while it is too slow.
            let short =
                (speed - rising).where_positive((speed - rising) * speed).where_positive(offset.dot(up) * speed);
            lacking = short.mul_add(weight, lacking);
        }
        sum = (lacking * offset.dot(row.gradient())).mul_add(pairings.of(row, |pairing| pairing.share), sum);
    }
    sum * L::splat(SLIP_GAIN / 3.0)
}
