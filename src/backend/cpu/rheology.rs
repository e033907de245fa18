//! Liquids that are not Newtonian: Yue, Smith, Batty, Zheng and Grinspun 2015, "Continuum foam". Each particle carries a
//! shear stress S, which strain loads as it would a spring. Beyond the yield stress Y it relaxes, at the rate of shear q
//! for which |S| = Y + K q^n (Herschel and Bulkley 1926). Below Y nothing flows, so a paste does not creep.
//!
//! Departures:
//! - S grows by the rate of strain and turns with the spin (Jaumann's rate), in place of a deformation gradient.
//! - The modulus G is no property of the liquid: it is as high as the step can afford.
//! - With t the fraction of the stress that the last relaxation kept, this step's is t (S + 2 G dt D). The second term
//!   is a viscosity, which the viscous solve takes, so G may be far beyond what an explicit step could bear.
//! - Pressure cannot hold a pull for long, so a stretched paste would crumble. Expansion therefore loads a bulk stress,
//!   which only pulls, and relaxes as S does.
//! - K q^(n-1) is taken at the last step's q, which spares the search for a root.
//! - Strain and force use the pair term of `sums.rs`: D = 5/3 sum_j (v_ij . x_ij) x_ji g_ij^T, and
//!   a_i = 5/3 sum_j x_ij . (S_i + S_j) x_ij g_ij. So rigid motion strains nothing, even at the surface, and angular
//!   momentum is conserved.

use glam::Vec3A;
use rayon::prelude::*;

use super::labels::{Labels, inverse_densities};
use super::pairs::{Block, Field, Row, Sizes, Vectors, own_size};
use super::sums::VISCOUS_UNIT;
use super::{BLOCK, Cpu, correction, occupied, tasks};
use crate::backend::{Set, Straining};
use crate::channels::{Halves, Particles};
use crate::lanes::{Arithmetic, Lanes, Symmetric, Triple, WIDTH, dispatch, eight_mut};

/// Under this rate of shear, in 1/s, K q^(n-1) stays as it is. Such flow would not show within a shot.
pub const LEAST_SHEAR_RATE: f32 = 0.01;
/// The spin of a particle with few neighbours is divided by no less than this share of the bulk's.
pub const LEAST_SUPPORT: f32 = 0.3;
/// The stress that acts is this many steps ahead, which damps a paste's sway. Pressure comes a step late to the viscous
/// solve, and would feed that. At 1 it is unstable. Tuned on a column; `pastes::a_column_stands_still` guards it.
pub const LOOK_AHEAD: f32 = 0.45;
/// Where an acting stress has its viscosity and its bulk stress, after the five numbers of t S.
pub const VISCOSITY: usize = 5;
pub const BULK: usize = 6;
/// The pair term counts an even stress, and an even strain, this many times.
pub const EVEN_EXCESS: f32 = 2.5;
/// The most bulk stress, over the shear stress. A stretched thread needs 0.58. Chosen by eye on toothpaste, which
/// cracks with none and frays at 5; `pastes::squeezed_toothpaste` guards it.
pub const MOST_BULK: f32 = 2.0;

struct Inputs<'a> {
    position: Vectors<'a>,
    velocity: Vectors<'a>,
    sizes: Sizes<'a>,
    labels: &'a Labels,
}

impl Cpu {
    pub(super) fn strain(&mut self, set: &Set, straining: Straining) {
        let Particles { position, velocity, normal_stress, shear_stress, bulk_stress, acting_stress, .. } =
            &mut self.particles;
        let Some(labels) = &self.labels else { return };
        acting_stress.resize(position.len(), Halves::default());
        let [position, velocity] = [position, velocity].map(|values| Field::new(values, &self.grid));
        let inputs = Inputs { position, velocity, sizes: self.grid.size_field(), labels };
        let stresses = (
            normal_stress.par_chunks_mut(BLOCK),
            shear_stress.par_chunks_mut(BLOCK),
            bulk_stress.par_chunks_mut(BLOCK),
        );
        let tasks = tasks(&self.blocks, set, acting_stress).zip(stresses);
        tasks.for_each(|((number, (block, masks, acting)), (normal, shear, bulk))| {
            dispatch!(self.instructions, L, SIZED = inputs.sizes.is_some() => for (slice, mask) in occupied(masks) {
                let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
                let mut record = [L::zero(); 8];
                if (first..first + WIDTH).any(|i| labels.material(i).stiffness > 0.0) {
                    let (rates, stress) = (inputs.rates::<L, SIZED>(block, slice, first), (&mut normal[start..], &mut shear[start..], &mut bulk[start..]));
                    record = relax(labels, (first, mask), rates, stress, straining);
                } else {
                    // A paste that has melted must not find its old stress when it sets again.
                    for i in (0..WIDTH).filter(|lane| mask >> lane & 1 == 1).map(|lane| start + lane) {
                        (normal[i], shear[i], bulk[i]) = (Vec3A::ZERO, Vec3A::ZERO, 0.0);
                    }
                }
                correction::store(L::to_halves(record), &mut acting[start..], mask);
            });
        });
    }

    pub(super) fn apply_stress(&mut self, set: &Set, seconds: f32, with_viscosity: bool) {
        let Particles { position, velocity, acting_stress, predicted, .. } = &mut self.particles;
        let Some(labels) = &self.labels else { return };
        let [position, velocity] = [position, velocity].map(|values| Field::new(values, &self.grid));
        let (inputs, records) = (
            Inputs { position, velocity, sizes: self.grid.size_field(), labels },
            Field::new(acting_stress, &self.grid),
        );
        tasks(&self.blocks, set, predicted).for_each(|(number, (block, masks, predicted))| {
            dispatch!(self.instructions, L, SIZED = inputs.sizes.is_some() => for (slice, mask) in occupied(masks) {
                let (first, predicted) = (number * BLOCK + slice * WIDTH, &mut predicted[slice * WIDTH..]);
                if block.slices[slice].is_mixed || labels.material(first).stiffness > 0.0 {
                    let force = inputs.force::<L, SIZED>(block, slice, first, records, with_viscosity);
                    let factor = inverse_densities::<L>(Some(labels), first) * L::splat(seconds);
                    force.mul_add(factor, Triple::load_records(predicted)).store_records(predicted, mask);
                }
            });
        });
    }
}

/// How the walls hold a slice: the way into them, their area for each volume times their friction, and their velocity.
#[inline(always)]
fn hold<L: Lanes>(block: &Block, slice: usize, size: L) -> Option<(Triple<L>, L, Triple<L>)> {
    let walls = block.wall_terms(&block.slices[slice])?;
    let (grip, (slope, into_wall)) =
        (L::load(&walls.grip), Triple::<L>::load_records(&walls.gradient).length_and_unit());
    // The pull also draws liquid back to the wall, so only its part along the wall is the wall's own velocity.
    let along = Triple::load_records(&walls.pull).times(L::splat(1.0) / grip.max(L::splat(1e-30))).across(into_wall);
    let away = L::load(&block.slices[slice].wall_flux) / slope.max(L::splat(1e-12));
    Some((into_wall, grip * size * L::splat(0.5), into_wall.mul_add(away, along)))
}

impl Inputs<'_> {
    /// One over the product of a pair's sizes.
    #[inline(always)]
    fn scale<L: Lanes, const SIZED: bool>(&self, row: &Row, size: L) -> L {
        match self.sizes.filter(|_| SIZED) {
            Some(sizes) => L::splat(1.0) / (size * row.scalars(sizes)),
            None => L::splat(1.0),
        }
    }

    /// The rate of strain, and the angular velocity.
    #[inline(always)]
    fn rates<L: Lanes, const SIZED: bool>(
        &self,
        block: &Block,
        slice: usize,
        first: usize,
    ) -> (Symmetric<L>, Triple<L>) {
        let point = Triple::<L>::load_records(self.position.slice(first));
        let (own, size) = (Triple::load_records(self.velocity.slice(first)), own_size::<L>(self.sizes, first));
        let (mut strain, mut curl, mut support) = (Symmetric::zero(), Triple::zero(), L::zero());
        let pairings = self.labels.pairings(first, &block.slices[slice]);
        for row in &block.rows[block.slices[slice].rows.clone()] {
            let gradient = row.gradient::<L>().times(pairings.of(row, |pairing| pairing.bond.min(1.0)));
            let (offset, relative) = (row.vectors(self.position) - point, row.vectors(self.velocity) - own);
            strain =
                strain.plus_outer(gradient.times(relative.dot(offset) * self.scale::<L, SIZED>(row, size)), offset);
            (curl, support) = (curl + gradient.cross(relative), support + gradient.dot(offset));
        }
        let unit = block.unit::<L, SIZED>(slice);
        strain = strain.times(unit * L::splat(VISCOUS_UNIT / 4.0));
        if let Some((into_wall, share, velocity)) = hold(block, slice, size) {
            let slide = (velocity - own).times(share * L::splat(0.5));
            let even = slide.dot(into_wall);
            strain.diagonal = strain.diagonal + Triple(even, even, even);
            strain = strain.plus_outer(slide, into_wall).plus_outer(into_wall, slide);
        }
        (strain, curl.times(L::splat(1.5) * unit / (support * unit).max(L::splat(3.0 * LEAST_SUPPORT))))
    }

    #[inline(always)]
    fn force<L: Lanes, const SIZED: bool>(
        &self,
        block: &Block,
        slice: usize,
        first: usize,
        records: Field<Halves>,
        with_viscosity: bool,
    ) -> Triple<L> {
        let point = Triple::<L>::load_records(self.position.slice(first));
        let (velocity, size) = (Triple::load_records(self.velocity.slice(first)), own_size::<L>(self.sizes, first));
        let (own, mut sum) = (L::from_halves(records.slice(first).each_ref()), Triple::zero());
        let pairings = self.labels.pairings(first, &block.slices[slice]);
        for row in &block.rows[block.slices[slice].rows.clone()] {
            let (offset, mut both) = (row.vectors(self.position) - point, row.halves::<L>(records));
            for (both, own) in both.iter_mut().zip(own) {
                *both = *both + own;
            }
            let mut pull = Symmetric::traceless(&both).mul_add(offset, Triple::zero()).dot(offset);
            pull = offset.dot(offset).mul_add(both[BULK], pull);
            if with_viscosity {
                pull = (row.vectors(self.velocity) - velocity)
                    .dot(offset)
                    .mul_add(both[VISCOSITY] + both[VISCOSITY], pull);
            }
            let weight = pairings.of::<L>(row, |pairing| pairing.bond) * self.scale::<L, SIZED>(row, size);
            sum = row.gradient::<L>().mul_add(pull * weight, sum);
        }
        sum = sum.times(block.unit::<L, SIZED>(slice) * L::splat(VISCOUS_UNIT / 4.0));
        if let Some((into_wall, share, of_wall)) = hold(block, slice, size) {
            let mut traction =
                Symmetric::traceless(&own).mul_add(into_wall, into_wall.times(own[BULK] * L::splat(EVEN_EXCESS)));
            if with_viscosity {
                traction =
                    (of_wall - velocity).across(into_wall).mul_add(L::splat(2.0) * own[VISCOSITY] / size, traction);
            }
            sum = traction.mul_add(share, sum);
        }
        sum
    }
}

/// Loads a slice's stress and relaxes it. Returns what acts in this step.
#[inline(always)]
fn relax<L: Lanes>(
    labels: &Labels,
    (first, mask): (usize, u8),
    (strain, spin): (Symmetric<L>, Triple<L>),
    (normal, shear, bulk): (&mut [Vec3A], &mut [Vec3A], &mut [f32]),
    Straining { last, seconds }: Straining,
) -> [L; 8] {
    let (Triple(xx, yy, last_rate), off) = (Triple::<L>::load_records(normal), Triple::load_records(shear));
    let old = Symmetric { diagonal: Triple(xx, yy, L::zero() - xx - yy), off };
    let stiffness: L = labels.own(first, |material| material.stiffness);
    // A step that is longer than the last could not bear the last one's modulus.
    let spring = stiffness * L::splat(last / last.max(seconds).powi(2));
    let trial = old.turned(spin.times(L::splat(last))).plus(strain.deviator().times(spring + spring));
    let load = trial.squares().mul_add(L::splat(0.5), L::splat(1e-20)).sqrt();

    let mut plastic = last_rate.to_array();
    for (rate, i) in plastic.iter_mut().zip(first..) {
        let material = labels.material(i);
        *rate = material.consistency * rate.max(LEAST_SHEAR_RATE).powf(material.flow_index - 1.0);
    }
    let (plastic, yield_stress) = (L::load(&plastic), labels.own::<L>(first, |material| material.yield_stress));
    let rate = (load - yield_stress).max(L::zero()) / (spring + plastic).max(L::splat(1e-20));
    let kept = (plastic.mul_add(rate, yield_stress) / load).min(L::splat(1.0)).where_positive(stiffness);
    let new @ Symmetric { diagonal: Triple(xx, yy, _), off } = trial.times(kept);
    Triple(xx, yy, rate.where_positive(stiffness)).store_records(normal, mask);
    off.store_records(shear, mask);
    let (Triple(x, y, z), old_pull) = (strain.diagonal, L::load_from(bulk));
    let pull = (x + y + z).mul_add(spring * L::splat(2.0 / 3.0 / EVEN_EXCESS), old_pull) * kept;
    let pull = pull.min(plastic.mul_add(rate, yield_stress) * L::splat(MOST_BULK / EVEN_EXCESS)).max(L::zero());
    *eight_mut(bulk) = pull.select(mask, old_pull).to_array();
    let viscosity = stiffness * L::splat(1.0 / seconds);
    let ahead = new.plus(old.times(L::splat(-1.0))).times(kept * L::splat(LOOK_AHEAD));
    let Symmetric { diagonal: Triple(xx, yy, _), off } = new.plus(ahead).times(kept);
    [xx, yy, off.0, off.1, off.2, viscosity * kept, pull * kept, L::zero()]
}
