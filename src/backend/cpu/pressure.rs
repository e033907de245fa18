//! The two sweeps of a pressure iteration (Bender and Koschier 2017), with g_ij the kernel's gradient and G_i the sum
//! of a particle's gradients, walls included:
//!
//! - predicted velocity: w_i = v_i - p_i G_i - sum_j p_j g_ij
//! - rate of compression: w_i . G_i - sum_j w_j . g_ij - wall flux_i
//!
//! With several liquids, the change of velocity is over the particle's density.
//!
//! Each is the other's transpose, so the system is symmetric, and each fetches one value for a neighbour.
//!
//! Departure: the density error corrected in a step is capped at [`MOST_CORRECTION`] of the rest density. A particle
//! that is emitted among others, or squeezed, then makes room over some steps instead of blowing up.

#![allow(unsafe_code)]

use std::sync::{Mutex, PoisonError};

use glam::Vec3A;
use rayon::prelude::*;

use super::labels::{Labels, inverse_densities};
use super::pairs::{Block, Field, Row, Scalars, SharedField, SizedSlice, Slice, Vectors};
use super::sums::kernel_brackets;
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied, update};
use crate::backend::{
    Constraint, Measure, PressureBounds, PressureSolve, Relaxation, Residual, Set, Shortening, WarmStart,
};
use crate::channels::{Channel, Particles};
use crate::kernel::{NORMALISATION, PEAK};
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, eight, eight_mut, prefetch};

/// Chosen by hand; the `explosions` tests exercise it.
pub const MOST_CORRECTION: f32 = 0.04;
/// The diagonal of a particle in a lattice, which is the prototype of PCISPH.
pub const BULK_DIAGONAL: f32 = 0.42;
/// Suction fades in between these two values of the fullness. One or two layers cannot thin by drawing in, so
/// under suction they would tear. Calibrated on a falling sheet; `sheets::a_falling_sheet` guards it.
pub const BEARS_SUCTION: [f32; 2] = [0.75, 0.9];
/// Keeps a mean pressure that fades from becoming denormal, which is slow.
pub const LEAST_MEAN: f32 = 1e-6;
const SLICES_AHEAD: usize = 3;

impl PressureSolve for Cpu {
    fn warm_start(&mut self, set: &Set, constraint: Constraint, start: WarmStart, seconds: f32) {
        let WarmStart { growth, of_last, of_mean } = start;
        if of_mean == 0.0 {
            let pressure = constraint.pick(&mut self.particles.pressure, &mut self.particles.divergence_pressure);
            return update(set, pressure, |_, pressure| *pressure *= growth * of_last);
        }
        self.particles.set_present(Channel::MeanPressure, true);
        let Particles { pressure, mean_pressure, .. } = &mut self.particles;
        let blocks =
            (pressure.par_chunks_mut(BLOCK), mean_pressure.par_chunks_mut(BLOCK), set.bits().par_chunks(SLICES));
        blocks.into_par_iter().with_min_len(8).for_each(|(pressure, mean, masks)| {
            dispatch!(self.instructions, L => for (slice, mask) in occupied(masks) {
                let (pressure, mean) = (eight_mut(&mut pressure[slice * WIDTH..]), eight_mut(&mut mean[slice * WIDTH..]));
                let (last, old) = (L::load(pressure) * L::splat(growth), L::load(mean));
                let new = (last * L::splat(1.0 / seconds) - old).mul_add(L::splat(WarmStart::RENEWAL), old);
                let counted = (new * L::splat(seconds)).min(last * L::splat(WarmStart::MOST_MEAN));
                let start = counted.mul_add(L::splat(of_mean), last * L::splat(of_last));
                *mean = new.where_positive(new - L::splat(LEAST_MEAN)).select(mask, old).to_array();
                *pressure = start.select(mask, L::load(pressure)).to_array();
            });
        });
    }

    fn apply_pressure(&mut self, set: &Set, constraint: Constraint) {
        let Particles { pressure, divergence_pressure, velocity, predicted, .. } = &mut self.particles;
        let pressure = Field::new(constraint.pick(pressure, divergence_pressure), &self.grid);
        let masks = set.bits().par_chunks(SLICES);
        let tasks = (&self.blocks, velocity.par_chunks(BLOCK), predicted.par_chunks_mut(BLOCK), masks);
        // Backwards, to begin with the rows that the sweep before left in the cache.
        let tasks = tasks.into_par_iter().enumerate().rev().with_max_len(TASK_BLOCKS);
        tasks.for_each(|(number, (block, velocity, predicted, masks))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => {
                apply_block::<L, SIZED>(block, number * BLOCK, masks, (pressure, self.labels.as_ref()), velocity, predicted)
            });
        });
    }

    fn relax_pressure(&mut self, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
        let Particles { position, predicted, density, fullness, pressure, divergence_pressure, .. } =
            &mut self.particles;
        let (position, predicted) = (Field::new(position, &self.grid), Field::new(predicted, &self.grid));
        let (shortened, labels) = (short_bits(&self.shortened), self.labels.as_ref());
        let solve = Solve { position, predicted, density, fullness, labels, constraint, seconds, shortened, update };
        let pressure = constraint.pick(pressure, divergence_pressure).par_chunks_mut(BLOCK);
        let tasks = (&mut self.blocks, pressure, set.bits().par_chunks(SLICES)).into_par_iter();
        let blocks = tasks.enumerate().with_max_len(TASK_BLOCKS).map(|(number, (block, pressure, masks))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => {
                solve.relax::<L, SIZED>(block, number * BLOCK, masks, pressure)
            })
        });
        Totals::residual(&blocks.collect::<Vec<_>>(), set)
    }

    fn iterate_pressure(&mut self, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
        if self.grid.is_adaptive() {
            self.apply_pressure(set, constraint);
            return self.relax_pressure(set, constraint, seconds, update);
        }
        let Particles { position, velocity, predicted, density, fullness, pressure, divergence_pressure, .. } =
            &mut self.particles;
        let pressure = SharedField::new(constraint.pick(pressure, divergence_pressure), &self.grid);
        let (position, new) = (Field::new(position, &self.grid), SharedField::new(predicted, &self.grid));
        // SAFETY: each sweep writes one of these in its own block, and reads the other there and in the blocks around.
        // The wavefront ends the first sweep of all those before the second sweep of a block begins, and the reverse.
        let (pressures, predicted) = unsafe { (pressure.field(), new.field()) };
        let (shortened, labels) = (short_bits(&self.shortened), self.labels.as_ref());
        let solve = Solve { position, predicted, density, fullness, labels, constraint, seconds, shortened, update };
        let blocks = self.blocks.iter_mut().zip(set.bits().chunks(SLICES));
        let blocks = Vec::from_iter(blocks.map(|(block, masks)| Mutex::new((block, masks, Totals::default()))));
        let lock = |number: usize| blocks[number].lock().unwrap_or_else(PoisonError::into_inner);
        self.grid.wavefront.run(
            |number| {
                let ((block, masks, _), first) = (&*lock(number), number * BLOCK);
                // SAFETY: as above.
                let new = unsafe { new.block(number) };
                dispatch!(self.instructions, L => apply_block::<L, false>(block, first, masks, (pressures, labels), &velocity[first..], new));
            },
            |number| {
                let (block, masks, totals) = &mut *lock(number);
                // SAFETY: as above.
                let pressure = unsafe { pressure.block(number) };
                *totals = dispatch!(self.instructions, L => solve.relax::<L, false>(block, number * BLOCK, masks, pressure));
            },
        );
        Totals::residual(&Vec::from_iter((0..blocks.len()).map(|number| lock(number).2)), set)
    }

    fn revert_pressure(&mut self, set: &Set) {
        let change = |i: usize| self.blocks[i / BLOCK].slices[i % BLOCK / WIDTH].change[i % WIDTH];
        update(set, &mut self.particles.pressure, |i, pressure| *pressure = (*pressure - change(i)).max(0.0));
    }
}

#[inline(always)]
fn apply_block<L: Lanes, const SIZED: bool>(
    block: &Block,
    first: usize,
    masks: &[u8],
    (pressure, labels): (Scalars, Option<&Labels>),
    velocity: &[Vec3A],
    predicted: &mut [Vec3A],
) {
    for (start, (slice, &mask)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(masks)) {
        if mask == 0 {
            continue;
        }
        prefetch(slice, SLICES_AHEAD);
        prefetch(eight(&velocity[start..]), SLICES_AHEAD);
        prefetch(eight(&predicted[start..]), SLICES_AHEAD);
        let change = block.gradient_of::<L, SIZED>(start / WIDTH, first + start, pressure);
        let change = change.times(inverse_densities(labels, first + start));
        (Triple::load_records(&velocity[start..]) - change).store_records(&mut predicted[start..], mask);
    }
}

struct Solve<'a> {
    position: Vectors<'a>,
    predicted: Vectors<'a>,
    density: &'a [f32],
    fullness: &'a [f32],
    labels: Option<&'a Labels>,
    constraint: Constraint,
    seconds: f32,
    /// The bits of the particles that take mini steps, and their fractions.
    shortened: (&'a [u8], Shortening),
    update: Relaxation,
}

/// The totals of a block's residuals.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// Plain, weighted by volume, and of the volumes.
    sums: [f32; 3],
    worst: f32,
}

impl Totals {
    fn residual(blocks: &[Self], set: &Set) -> Residual {
        let sums = [0, 1, 2].map(|kind| blocks.iter().map(|block| f64::from(block.sums[kind])).sum());
        Residual::of(sums, set.len(), blocks.iter().map(|block| block.worst).fold(0.0, f32::max))
    }
}

fn short_bits(shortened: &Option<(Set, Shortening)>) -> (&[u8], Shortening) {
    shortened.as_ref().map_or(Default::default(), |(set, fractions)| (set.bits(), *fractions))
}

impl Solve<'_> {
    /// The rate of compression at the predicted velocities, for the slice that begins with particle `first`.
    #[inline(always)]
    fn compression_rate<L: Lanes>(&self, first: usize, slice: &Slice, rows: &[Row], unit: L) -> L {
        let mut sums = Triple::<L>::zero();
        for row in &rows[slice.rows.clone()] {
            row.prefetch_ahead();
            let (g, w) = (row.gradient::<L>(), row.vectors::<L>(self.predicted));
            sums = Triple(g.0.mul_add(w.0, sums.0), g.1.mul_add(w.1, sums.1), g.2.mul_add(w.2, sums.2));
        }
        let own = Triple::<L>::load_records(self.predicted.slice(first)).dot(Triple::load(&slice.gradient_sum));
        (sums.0 + sums.1 + sums.2).mul_add(L::zero() - unit, own - L::load(&slice.wall_flux))
    }

    /// The rate of compression, as the change that the kernel itself sees between now and `seconds` ahead.
    #[inline(always)]
    fn predicted_rate<L: Lanes>(&self, first: usize, slice: &Slice, block: &Block, seconds: L) -> L {
        let own = Triple::<L>::load_records(self.predicted.slice(first));
        let (point, mut weights) = (own.mul_add(seconds, Triple::load_records(self.position.slice(first))), L::zero());
        for row in &block.rows[slice.rows.clone()] {
            row.prefetch_ahead();
            let offset = point - row.vectors::<L>(self.predicted).mul_add(seconds, row.vectors(self.position));
            let distance = offset.dot(offset).sqrt();
            let [outer, inner] = kernel_brackets(distance);
            let weight = (outer * outer).mul_add(outer, L::splat(-4.0) * inner * inner * inner);
            weights = weights + weight.where_positive(distance);
        }
        let mut predicted = weights.mul_add(L::splat(NORMALISATION), L::splat(PEAK));
        if let Some(walls) = block.wall_terms(slice) {
            let closing = own.dot(Triple::load_records(&walls.gradient)) - L::load(&slice.wall_flux);
            predicted = closing.mul_add(seconds, predicted + L::load(&walls.density));
        }
        (predicted - L::load_from(&self.density[first..])) / seconds
    }

    #[inline(always)]
    fn bounded<L: Lanes>(&self, pressure: L, first: usize, seconds: L) -> L {
        let PressureBounds { suction, only_pulls } = self.update.bounds;
        if suction == 0.0 && !only_pulls {
            return pressure.max(L::zero());
        }
        let least = L::load_from(&self.fullness[first..]).ramp(BEARS_SUCTION) * seconds * L::splat(-suction);
        let least = if self.labels.is_some() { least / inverse_densities(self.labels, first) } else { least };
        if only_pulls { pressure.max(least).min(L::zero()) } else { pressure.max(least) }
    }

    /// The compression that the constraint starts from.
    #[inline(always)]
    fn excess<L: Lanes>(&self, first: usize, sized: Option<&SizedSlice>) -> L {
        let excess = match (self.constraint, sized) {
            (Constraint::Density, None) => L::load_from(&self.density[first..]) - L::splat(1.0),
            (Constraint::Density, Some(sized)) => L::load(&sized.excess),
            (Constraint::Divergence, _) => L::zero(),
        };
        excess.min(L::splat(MOST_CORRECTION))
    }

    #[inline(always)]
    fn relax<L: Lanes, const SIZED: bool>(
        &self,
        block: &mut Block,
        first: usize,
        masks: &[u8],
        pressure: &mut [f32],
    ) -> Totals {
        let (mut by_volume, mut volume) = (L::zero(), L::zero());
        let (mut sum, mut worst, (short_bits, fractions)) = (L::zero(), L::zero(), self.shortened);
        let short = self.seconds * fractions.step;
        let [gain, short_gain] = [self.seconds, short].map(|seconds| self.update.gain / seconds);
        for (number, mask) in occupied(masks) {
            let (start, unit, sized) =
                (number * WIDTH, block.unit::<L, SIZED>(number), SIZED.then(|| &block.sized[number]));
            let slice = &block.slices[number];
            prefetch(slice, SLICES_AHEAD);
            prefetch(eight(&self.density[first + start..]), SLICES_AHEAD);
            prefetch(eight(&pressure[start..]), SLICES_AHEAD);
            let [seconds, gain, correction] = match short_bits.get((first + start) / WIDTH) {
                None | Some(0) => [L::splat(self.seconds), L::splat(gain), L::splat(1.0)],
                Some(&bits) => [
                    L::splat(short).select(bits, L::splat(self.seconds)),
                    L::splat(short_gain).select(bits, L::splat(gain)),
                    L::splat(fractions.correction).select(bits, L::splat(1.0)),
                ],
            };
            let mut inverse_diagonal = L::load(&slice.inverse_diagonal);
            let rate = match self.update.measure {
                Measure::PredictedVelocity => self.compression_rate::<L>(first + start, slice, &block.rows, unit),
                Measure::Start => L::load(&slice.compression_rate),
                Measure::PredictedPosition => {
                    inverse_diagonal = inverse_diagonal
                        .min(L::splat(1.0 / BULK_DIAGONAL) / inverse_densities(self.labels, first + start));
                    self.predicted_rate(first + start, slice, block, seconds)
                }
            };
            let excess: L = self.excess(first + start, sized);
            let residual = rate.mul_add(seconds, excess.min(excess * correction));
            let (pressure, carried) =
                (eight_mut(&mut pressure[start..]), L::load(&slice.change) * L::splat(self.update.momentum));
            let change = (residual * inverse_diagonal).mul_add(gain, carried);
            let old = L::load(pressure);
            let new =
                self.bounded(old + change, first + start, seconds).where_positive(inverse_diagonal).select(mask, old);
            let slice = &mut block.slices[number];
            (*pressure, slice.change) = (new.to_array(), (new - old).select(mask, L::load(&slice.change)).to_array());
            let mut compression = residual.max(L::zero()).where_positive(inverse_diagonal).select(mask, L::zero());
            worst = worst.max(compression);
            if self.constraint == Constraint::Density {
                let expansion = (L::zero() - residual).min(old * seconds / inverse_diagonal);
                compression = compression.max(expansion.where_positive(inverse_diagonal).select(mask, L::zero()));
            }
            if let Some(sized) = sized {
                if self.constraint == Constraint::Density {
                    compression = compression * L::load(&sized.relaxation_steps);
                }
                let own = L::load(&sized.volume).select(mask, L::zero());
                (by_volume, volume) = (compression.mul_add(own, by_volume), volume + own);
            }
            sum = sum + compression;
        }
        let sums = [sum.to_array(), by_volume.to_array(), volume.to_array()].map(|lanes| lanes.iter().sum());
        Totals { sums, worst: worst.to_array().into_iter().fold(0.0, f32::max) }
    }
}
