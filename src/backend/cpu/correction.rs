//! Takes the false shear stress out of the pressure force, and damps motion at the scale of the particles.
//!
//! The symmetric gradient gives a packing the stress p M, where M_i = sum_j (x_j - x_i) g_ij^T is its moment matrix.
//! Shear makes M lopsided, so liquid under pressure would resist it as wet sand does. The reverse kernel gradient
//! correction of Zhang, Adams and Hu 2025 (arXiv 2406.02576) makes that stress isotropic. To first order it adds
//!
//! - a_i = sum_j (S_i + S_j) g_ij, with S = p dev M, which conserves momentum.
//!
//! Departures:
//! - It is a force before the solve, from the last step's pressure, so it works with every solver and costs one sweep.
//! - S is averaged over the last few steps, and over the neighbours in each of them. Particles then keep the stiffness
//!   that spaces them evenly.
//! - A wall adds to M and pushes back along its normal alone, so it has no friction from this.
//!
//! The damping is a hyperviscosity, -L c L v, where (L v)_i = sum_j |g_ij|^2 v_ij. It conserves momentum, only ever
//! takes energy, and falls with the fourth power of the wavelength, so waves and swirls pass.
//!
//! The constants are calibrated together, on the slosh, the still water and the ice of the `water` tests.

use glam::Vec3A;
use rayon::prelude::*;

use super::labels::{Labels, inverse_densities};
use super::pairs::{Block, Field};
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::{Correction, Set};
use crate::channels::{Halves, Particles};
use crate::lanes::{Lanes, Symmetric, Triple, WIDTH, dispatch, eight, eight_mut, lanes_of};
use crate::walls::contact::MOST_FACES;

/// The fraction of the false stress that is taken out. Stirred particles pack half a percent looser than still ones, so
/// with no friction left they would rise, and a pool would convect for ever.
pub const CORRECTED: f32 = 0.95;
/// How much more S counts at a wall, where a fifth of the neighbours that would carry it are missing.
pub const MORE_AT_WALLS: f32 = 0.22;
/// The wall density from which a particle counts as wholly at a wall: two thirds of that at rest.
pub const AT_A_WALL: f32 = 0.1;
/// The weight of the present step in the mean of S.
pub const RENEWAL: f32 = 0.35;
/// S fades in between these means of M's diagonal. Below them M is lopsided because air is near, and rightly so.
pub const SUBMERGED: [f32; 2] = [0.6, 0.7];
/// S fades in from this pressure, over the tension, to twice that. It is Laplace's pressure in the smallest drop
/// that has a shape. The errors of the tension would drive currents in such a drop, and flatten it on a wall.
pub const CAPILLARY: f32 = 0.8;
/// A particle's own weight in the mean over its neighbours, whose weights add up to about 0.42.
pub const OWN_STRESS_WEIGHT: f32 = 0.05;
/// The most of dev M that counts. Shear gives about half of it, and more comes from a wedge or a jump in size.
pub const MOST_LOPSIDED: f32 = 0.2;
/// The most of S times the step squared, in sizes squared. A pool stays under it to a depth of about 100 spacings. It
/// bounds what the memory of an impact can do in a longer step.
pub const MOST_STRESS: f32 = 0.1;
/// Keeps a stress that fades from becoming denormal, which is slow.
pub const LEAST_STRESS: f32 = 1e-3;
/// The rate at which one particle's stray speed is damped, over sqrt(p / density) / size. Particles hop between places
/// in the packing at about that rate.
pub const DAMPING: f32 = 0.8;
/// The most of it that a step takes. The operator is explicit, and stable to about twice this.
pub const MOST_DAMPING: f32 = 0.4;
/// At the surface there is no pressure, so the damping counts that of this many sizes of depth more.
pub const ADDED_DEPTH: f32 = 2.0;
/// Between these two means of M's diagonal, the damping also counts this many times a particle's stray speed squared
/// as pressure. A splash then flies as sheets and fingers. Calibrated on one; `sheets::a_splash` guards it.
pub const SPLASHING: [f32; 2] = [1.0, 0.8];
pub const STRAY_LOAD: f32 = 100.0;
/// The damping fades where the diagonal of L is under this, which is a quarter of the bulk's.
pub const LEAST_DAMPED_DIAGONAL: f32 = 0.1;

/// What the search sums over a slice's pairs for this correction.
pub struct Packing<L> {
    pub moment: Symmetric<L>,
    /// -L v, and the diagonal of L.
    pub laplacian: Triple<L>,
    pub diagonal: L,
    pub size: L,
}

/// For each lane, the density gradient and the distance of each wall that it touches.
#[derive(Default)]
pub struct Faces {
    pub gradients: [[Vec3A; WIDTH]; MOST_FACES],
    pub distances: [[f32; WIDTH]; MOST_FACES],
}

/// What the last step left.
pub struct LastStep<'a> {
    pub pressures: [&'a [f32]; 2],
    pub stress: &'a [Halves],
    pub correction: Correction,
}

impl LastStep<'_> {
    /// Returns the records of the slice that begins with particle `first`: five numbers of S, and the three of -c L v.
    /// Also returns the change of velocity from the stress against the `walls`, which come with their density.
    #[inline(always)]
    pub fn records<L: Lanes>(
        &self,
        first: usize,
        Packing { mut moment, laplacian, diagonal, size }: Packing<L>,
        walls: Option<(&Faces, L)>,
        inverse_density: L,
        seconds: f32,
    ) -> ([Halves; WIDTH], Triple<L>) {
        let (mut faces, mut wall_density) = ([(Triple::<L>::zero(), L::zero()); MOST_FACES], L::zero());
        if let Some((walls, density)) = walls {
            for ((face, gradients), distances) in faces.iter_mut().zip(&walls.gradients).zip(&walls.distances) {
                let gradient = Triple::<L>::load_records(gradients);
                let squared = gradient.dot(gradient).max(L::splat(1e-12));
                moment = moment.plus_outer(gradient, gradient.times(L::load(distances) / squared.sqrt()));
                *face = (gradient, L::splat(seconds) * inverse_density / squared);
            }
            wall_density = density;
        }
        let Symmetric { diagonal: Triple(xx, yy, zz), off } = moment;
        let mean = (xx + yy + zz) * L::splat(1.0 / 3.0);
        // M holds a wall only across it, so its two thirds along it are added for the test.
        let fullness = wall_density.mul_add(L::splat(2.0 / 3.0), mean);
        let more = wall_density.min(L::splat(AT_A_WALL)).mul_add(L::splat(MORE_AT_WALLS / AT_A_WALL), L::splat(1.0));
        let pressure = (L::load_from(&self.pressures[0][first..]) + L::load_from(&self.pressures[1][first..]))
            * L::splat(self.correction.steps_a_second)
            * inverse_density;
        let pressure = pressure.max(L::zero()).min(L::splat(self.correction.most_pressure));
        let counted =
            pressure.min((pressure - L::splat(CAPILLARY * self.correction.tension)) * L::splat(2.0)).max(L::zero());
        let density = L::splat(1.0) / inverse_density;
        let gain = counted * density * fullness.ramp(SUBMERGED) * more * L::splat(RENEWAL * CORRECTED);
        let (mut record, kept) = (L::from_halves(eight(&self.stress[first..]).each_ref()), L::splat(1.0 - RENEWAL));
        let most = L::splat(MOST_STRESS / (seconds * seconds)) * size * size * density;
        for (stress, part) in record.iter_mut().zip([xx - mean, yy - mean, off.0, off.1, off.2]) {
            let part = part.max(L::splat(-MOST_LOPSIDED)).min(L::splat(MOST_LOPSIDED));
            *stress = part.mul_add(gain, *stress * kept).max(L::zero() - most).min(most);
        }

        let load = size.mul_add(L::splat(ADDED_DEPTH * (self.correction.gravity + self.correction.tension)), pressure);
        let stray = laplacian.dot(laplacian) / (diagonal * diagonal).max(L::splat(1e-9));
        let load = (stray * fullness.ramp(SPLASHING)).mul_add(L::splat(STRAY_LOAD), load);
        let fraction = (load.sqrt() * L::splat(DAMPING * seconds) / size).min(L::splat(MOST_DAMPING));
        let diagonal = (diagonal * size * size).max(L::splat(LEAST_DAMPED_DIAGONAL));
        Triple(record[5], record[6], record[7]) = laplacian.times(fraction * size / (diagonal * diagonal));

        let mut push = Triple::zero();
        if walls.is_some() {
            for (gradient, factor) in faces {
                let normal_stress = Symmetric::traceless(&record).mul_add(gradient, Triple::zero()).dot(gradient);
                push = gradient.mul_add(normal_stress * factor, push);
            }
        }
        (L::to_halves(record), push)
    }
}

#[inline(always)]
pub fn store(values: [Halves; WIDTH], to: &mut [Halves], mask: u8) {
    match mask {
        u8::MAX => *eight_mut(to) = values,
        _ => lanes_of(mask).for_each(|lane| to[lane] = values[lane]),
    }
}

pub fn apply(cpu: &mut Cpu, set: &Set, seconds: f32) {
    let Particles { correction, deviatoric_stress, predicted, .. } = &mut cpu.particles;
    let records = Field::new(correction, &cpu.grid);
    let tasks = tasks(&cpu.blocks, set, predicted).zip(deviatoric_stress.par_chunks_mut(BLOCK));
    tasks.for_each(|((number, (block, masks, predicted)), stress)| {
        dispatch!(cpu.instructions, L, SIZED = cpu.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
            let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
            let (change, smoothed) = match block.slices[slice].is_mixed {
                true => sweep::<L, SIZED, true>(block, slice, first, records, cpu.labels.as_ref(), seconds),
                false => sweep::<L, SIZED, false>(block, slice, first, records, cpu.labels.as_ref(), seconds),
            };
            (Triple::load_records(&predicted[start..]) + change).store_records(&mut predicted[start..], mask);
            store(smoothed, &mut stress[start..], mask);
        });
    });
}

/// Returns a slice's change of velocity, and its stress as the next step is to begin with it.
#[inline(always)]
fn sweep<L: Lanes, const SIZED: bool, const MIXED: bool>(
    block: &Block,
    slice: usize,
    first: usize,
    records: Field<Halves>,
    labels: Option<&Labels>,
    seconds: f32,
) -> (Triple<L>, [Halves; WIDTH]) {
    let (mut force, mut sums, mut weights) = (Triple::<L>::zero(), [L::zero(); 8], L::zero());
    for row in &block.rows[block.slices[slice].rows.clone()] {
        row.prefetch_ahead();
        let (gradient, other) = (row.gradient::<L>(), row.halves::<L>(records));
        let mut weight = gradient.dot(gradient);
        if let Some(labels) = labels.filter(|_| MIXED) {
            weight = weight * labels.pairings_if(first, true).of(row, |pairing| pairing.share);
        }
        (force, weights) = (Symmetric::traceless(&other).mul_add(gradient, force), weights + weight);
        for (sum, other) in sums.iter_mut().zip(other) {
            *sum = other.mul_add(weight, *sum);
        }
    }
    let (own, unit) = (L::from_halves(records.slice(first).each_ref()), block.unit::<L, SIZED>(slice));
    let volume = if SIZED { L::load(&block.sized[slice].volume) } else { L::splat(1.0) };
    let force = Symmetric::traceless(&own).mul_add(block.pair_gradient_sum(slice), force.times(unit));
    let damping = Triple(own[5], own[6], own[7]).times(weights) - Triple(sums[5], sums[6], sums[7]);

    let own_weight = L::splat(OWN_STRESS_WEIGHT / Block::finest_unit::<SIZED>().powi(2));
    let (mut mean, share, least) = ([L::zero(); 8], L::splat(1.0) / (weights + own_weight), L::splat(LEAST_STRESS));
    for part in 0..5 {
        mean[part] = own[part].mul_add(own_weight, sums[part]).mul_add(share, least) - least;
    }
    (
        damping.mul_add(unit * unit * volume, force.times(L::splat(seconds) * inverse_densities(labels, first))),
        L::to_halves(mean),
    )
}
