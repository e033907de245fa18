//! The two sweeps of a pressure iteration (Bender and Koschier 2017), with g_ij the kernel's gradient and G_i the sum
//! of a particle's gradients, walls included:
//!
//! - trial velocity: w_i = v_i - p_i G_i - sum_j p_j g_ij
//! - rate of compression: w_i . G_i - sum_j w_j . g_ij - wall flux_i
//!
//! Each is the other's transpose, so the system is symmetric, and each fetches one value for a neighbour.
//!
//! Departure: a step removes no more than [`MOST_CORRECTION`] of a particle's excess density. A particle that is born
//! in a crowd, or squeezed, then spreads over some steps instead of bursting.

use glam::Vec3A;
use rayon::prelude::*;

use super::lanes::{Lanes, Triple, WIDTH, dispatch, eight, eight_mut, prefetch};
use super::pairs::{Block, Field, Row, SizedSlice, Slice, WallTerms};
use super::sums::kernel_brackets;
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied, update};
use crate::backend::{Constraint, Measure, Relaxation, Residual, Set, Shortening, WarmStart};
use crate::kernel::{NORMALISATION, PEAK};

pub const MOST_CORRECTION: f32 = 0.04;
/// Of a particle in a lattice: the prototype of PCISPH.
pub const BULK_DIAGONAL: f32 = 0.42;
const SLICES_AHEAD: usize = 3;

pub fn warm_start(cpu: &mut Cpu, set: &Set, constraint: Constraint, shares: WarmStart, seconds: f32) {
    let [slow, fast] = WarmStart::PACES.map(|pace| (pace / seconds).powi(2));
    let slope = (shares.moving - shares.still) / (fast - slow);
    let share = |speed_squared: f32| shares.still + slope * (speed_squared.clamp(slow, fast) - slow);
    let (pressure, velocity) = (&mut cpu.pressure[constraint as usize], &cpu.velocity);
    match (slope, &cpu.grid.sizes[..]) {
        (0.0, _) => update(set, pressure, |_, pressure| *pressure *= shares.still),
        (_, []) => update(set, pressure, |i, pressure| *pressure *= share(velocity[i].length_squared())),
        (_, sizes) => {
            update(set, pressure, |i, pressure| *pressure *= share((velocity[i] / sizes[i]).length_squared()))
        }
    }
}

pub fn apply(cpu: &mut Cpu, set: &Set, constraint: Constraint) {
    let (pressure, is_sized) = (Field::new(&cpu.pressure[constraint as usize], &cpu.grid), cpu.graded.is_some());
    let tasks =
        (&cpu.blocks, cpu.velocity.par_chunks(BLOCK), cpu.trial.par_chunks_mut(BLOCK), set.bits().par_chunks(SLICES));
    // Backwards, to begin with the rows that the sweep before left in the cache.
    tasks.into_par_iter().enumerate().rev().with_max_len(TASK_BLOCKS).for_each(
        |(number, (block, velocity, trial, masks))| {
            let first = number * BLOCK;
            dispatch!(cpu.instructions, L, SIZED = is_sized => {
                apply_block::<L, SIZED>(block, first, masks, pressure, velocity, trial)
            });
        },
    );
}

#[inline(always)]
fn apply_block<L: Lanes, const SIZED: bool>(
    block: &Block,
    first: usize,
    masks: &[u8],
    pressure: Field<f32>,
    velocity: &[Vec3A],
    trial: &mut [Vec3A],
) {
    for (start, (slice, &mask)) in (0..).step_by(WIDTH).zip(block.slices.iter().zip(masks)) {
        if mask == 0 {
            continue;
        }
        prefetch(slice, SLICES_AHEAD);
        prefetch(eight(&velocity[start..]), SLICES_AHEAD);
        prefetch(eight(&trial[start..]), SLICES_AHEAD);
        let change = block.gradient_of::<L, SIZED>(start / WIDTH, first + start, pressure);
        (Triple::load_records(&velocity[start..]) - change).store_records(&mut trial[start..], mask);
    }
}

struct Solve<'a> {
    position: Field<'a, Vec3A>,
    trial: Field<'a, Vec3A>,
    density: &'a [f32],
    constraint: Constraint,
    seconds: f32,
    /// With the bits of the particles that it is for.
    shortened: (&'a [u8], Shortening),
    update: Relaxation,
}

/// Of a block's residuals.
struct Totals {
    /// Plain, weighted by volume, and of the volumes.
    sums: [f32; 3],
    worst: f32,
}

impl Solve<'_> {
    /// At the trial velocities, for the slice that begins with particle `first`.
    #[inline(always)]
    fn compression_rate<L: Lanes>(&self, first: usize, slice: &Slice, rows: &[Row], unit: L) -> L {
        let mut sums = Triple::<L>::zero();
        for row in &rows[slice.rows.clone()] {
            row.prefetch_ahead();
            let (gradient, trial) = (row.gradient::<L>(), row.vectors::<L>(self.trial));
            sums = Triple(
                gradient.0.mul_add(trial.0, sums.0),
                gradient.1.mul_add(trial.1, sums.1),
                gradient.2.mul_add(trial.2, sums.2),
            );
        }
        let own = Triple::<L>::load_records(self.trial.from(first)).dot(Triple::load(&slice.gradient_sum));
        (sums.0 + sums.1 + sums.2).mul_add(L::zero() - unit, own - L::load(&slice.wall_flux))
    }

    /// The same, as the change that the kernel itself sees between now and `seconds` ahead.
    #[inline(always)]
    fn predicted_rate<L: Lanes>(
        &self,
        first: usize,
        slice: &Slice,
        rows: &[Row],
        walls: Option<&WallTerms>,
        seconds: L,
    ) -> L {
        let own = Triple::<L>::load_records(self.trial.from(first));
        let (place, mut weights) = (own.mul_add(seconds, Triple::load_records(self.position.from(first))), L::zero());
        for row in &rows[slice.rows.clone()] {
            row.prefetch_ahead();
            let offset = place - row.vectors::<L>(self.trial).mul_add(seconds, row.vectors(self.position));
            let distance = offset.dot(offset).sqrt();
            let [outer, inner] = kernel_brackets(distance);
            let weight = (outer * outer).mul_add(outer, L::splat(-4.0) * inner * inner * inner);
            weights = weights + weight.where_positive(distance);
        }
        let mut predicted = weights.mul_add(L::splat(NORMALISATION), L::splat(PEAK));
        if let Some(walls) = walls {
            let closing = own.dot(Triple::load_records(&walls.gradient)) - L::load(&slice.wall_flux);
            predicted = closing.mul_add(seconds, predicted + L::load(&walls.density));
        }
        (predicted - L::load_from(&self.density[first..])) / seconds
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
        let (mut sum, mut worst, (short_bits, shares)) = (L::zero(), L::zero(), self.shortened);
        let short = self.seconds * shares.step;
        let [gain, short_gain] = [self.seconds, short].map(|seconds| self.update.gain / seconds);
        for (number, mask) in occupied(masks) {
            let (start, unit, sized) =
                (number * WIDTH, block.unit::<L, SIZED>(number), SIZED.then(|| &block.sized[number]));
            let slice = &mut block.slices[number];
            prefetch(slice, SLICES_AHEAD);
            prefetch(eight(&self.density[first + start..]), SLICES_AHEAD);
            prefetch(eight(&pressure[start..]), SLICES_AHEAD);
            let [seconds, gain, patience] = match short_bits.get((first + start) / WIDTH) {
                None | Some(0) => [L::splat(self.seconds), L::splat(gain), L::splat(1.0)],
                Some(&bits) => [
                    L::splat(short).select(bits, L::splat(self.seconds)),
                    L::splat(short_gain).select(bits, L::splat(gain)),
                    L::splat(shares.correction).select(bits, L::splat(1.0)),
                ],
            };
            let mut inverse_diagonal = L::load(&slice.inverse_diagonal);
            let rate = match self.update.measure {
                Measure::Trial => self.compression_rate::<L>(first + start, slice, &block.rows, unit),
                Measure::Start => L::load(&slice.compression_rate),
                Measure::Predicted => {
                    inverse_diagonal = inverse_diagonal.min(L::splat(1.0 / BULK_DIAGONAL));
                    let walls = slice.near_walls.map(|number| &block.walls[usize::from(number)]);
                    self.predicted_rate(first + start, slice, &block.rows, walls, seconds)
                }
            };
            let excess: L = self.excess(first + start, sized);
            let residual = rate.mul_add(seconds, excess.min(excess * patience));
            let (pressure, carried) =
                (eight_mut(&mut pressure[start..]), L::load(&slice.change) * L::splat(self.update.momentum));
            let change = (residual * inverse_diagonal).mul_add(gain, carried);
            let old = L::load(pressure);
            let new = (old + change).max(L::zero()).where_positive(inverse_diagonal).select(mask, old);
            (*pressure, slice.change) = (new.to_array(), (new - old).select(mask, L::load(&slice.change)).to_array());
            let mut compression = residual.max(L::zero()).where_positive(inverse_diagonal).select(mask, L::zero());
            worst = worst.max(compression);
            if let Some(sized) = sized {
                if self.constraint == Constraint::Density {
                    compression = compression * L::load(&sized.patience);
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

pub fn relax(cpu: &mut Cpu, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
    let (position, trial) = (Field::new(&cpu.position, &cpu.grid), Field::new(&cpu.trial, &cpu.grid));
    let shortened = cpu.shortened.as_ref().map_or(Default::default(), |(set, shares)| (set.bits(), *shares));
    let is_sized = cpu.graded.is_some();
    let solve = Solve { position, trial, density: &cpu.density, constraint, seconds, shortened, update };
    let tasks =
        (&mut cpu.blocks, cpu.pressure[constraint as usize].par_chunks_mut(BLOCK), set.bits().par_chunks(SLICES));
    let blocks =
        tasks.into_par_iter().enumerate().with_max_len(TASK_BLOCKS).map(|(number, (block, pressure, masks))| {
            dispatch!(cpu.instructions, L, SIZED = is_sized => {
                solve.relax::<L, SIZED>(block, number * BLOCK, masks, pressure)
            })
        });
    let blocks: Vec<Totals> = blocks.collect();
    let sums = [0, 1, 2].map(|kind| blocks.iter().map(|block| f64::from(block.sums[kind])).sum());
    Residual::of(sums, set.len(), blocks.iter().map(|block| block.worst).fold(0.0, f32::max))
}
