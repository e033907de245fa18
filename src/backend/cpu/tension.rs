//! Surface tension by curvature: Brackbill, Kothe and Zemach 1992, "A continuum method for modeling surface tension".
//! The surface is pressed in by Laplace's pressure, and at a wall its normal is turned to the contact angle.
//!
//! Departures:
//! - There is no air, so the normal is the sum of a particle's gradients, smoothed over its neighbours.
//! - Curvature is a least-squares fit to how the normal turns along the surface. It is exact on a sphere, however few
//!   of a particle's neighbours are on the surface.
//! - Drops too small to have a curvature are held together by [`super::cohesion`].
//!
//! The pair forces of Akinci et al. 2013 alone make a drop's surface as stiff as a solid's, so it never oscillates.
//!
//! `STRENGTH` and that of the cohesion are a calibration on Rayleigh's drop, so `materials::a_stretched_drop` guards
//! them but is no independent check. The rest are chosen by hand; `materials::a_weightless_drop` exercises them.

use glam::Vec3A;
use rayon::prelude::*;

use super::cohesion;
use super::labels::inverse_densities;
use super::pairs::{Block, Field, Vectors};
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::{NetImpulse, Set, Tension};
use crate::channels::Particles;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, lanes_of};

/// The fraction of Laplace's pressure that is applied.
pub const STRENGTH: f32 = 0.7;
/// A particle's own weight in its smoothed normal. Its neighbours' weights add up to about 2.
pub const OWN_WEIGHT: f32 = 0.3;
/// The density that a wall gives a particle whose normal it sets fully. One that rests on it gets 0.15.
pub const ON_A_WALL: f32 = 0.1;
/// The normal of a film has next to no part along the wall, and is not turned: the direction to turn it would be noise.
pub const LEAST_SLANT: f32 = 0.5;
/// The fit fades out if the neighbours' weighted squared offsets along the surface add up to less than this.
pub const LEAST_VARIANCE: f32 = 1.0;

/// The second and third stages, after `find_surface`. Each reads what the one before gave the neighbours.
impl Cpu {
    pub fn cohere(&mut self, set: &Set, tension: Tension) {
        cohesion::pull(self, set);
        let Particles { position, color_gradient, normal, .. } = &mut self.particles;
        let fields = [position, color_gradient].map(|values| Field::new(values, &self.grid));
        tasks(&self.blocks, set, normal).for_each(|(number, (block, masks, normal))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let first = number * BLOCK + slice * WIDTH;
                let wetting = |lane: usize| self.labels.as_ref().map_or(tension.wetting, |labels| labels.material(first + lane).wetting);
                let new = smooth::<L, SIZED>(block, slice, first, fields, wetting);
                new.store_records(&mut normal[slice * WIDTH..], mask);
            });
        });
    }

    /// Applies Laplace's pressure. `strength` is the tension times the step.
    pub fn press_in(&mut self, set: &Set, strength: f32) -> NetImpulse {
        let Particles { position, color_gradient, normal, predicted, .. } = &mut self.particles;
        let fields = [position, color_gradient, normal].map(|values| Field::new(values, &self.grid));
        let blocks = tasks(&self.blocks, set, predicted).map(|(number, (block, masks, predicted))| {
            let mut net = NetImpulse::default();
            dispatch!(self.instructions, L => for (slice, mask) in occupied(masks) {
                let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
                let (predicted, mut push) = (&mut predicted[start..], push::<L>(block, slice, first, fields));
                if let Some(labels) = &self.labels {
                    push = push.times(labels.own(first, |material| material.tension));
                }
                let factor = inverse_densities::<L>(self.labels.as_ref(), first) * L::splat(STRENGTH * strength);
                let new = push.mul_add(factor, Triple::load_records(predicted));
                new.store_records(predicted, mask);
                let (kicks, walls) = (L::to_records(push), block.wall_terms(&block.slices[slice]));
                for lane in lanes_of(mask).filter(|&lane| kicks[lane] != Vec3A::ZERO) {
                    let (kick, at) = (kicks[lane] * (STRENGTH * strength), fields[0].slice(first)[lane]);
                    let touches_wall = walls.is_some_and(|walls| walls.density[lane] > 0.0);
                    net = net.plus(NetImpulse { sums: [kick, at.cross(kick)].map(Vec3A::as_dvec3), touches_wall });
                }
            });
            net
        });
        blocks.collect::<Vec<_>>().into_iter().fold(NetImpulse::default(), NetImpulse::plus)
    }
}

#[inline(always)]
fn is_bulk<L: Lanes>(gradient: Triple<L>) -> bool {
    (L::splat(f32::MIN_POSITIVE) - gradient.dot(gradient)).signs() == 0
}

#[inline(always)]
fn smooth<L: Lanes, const SIZED: bool>(
    block: &Block,
    number: usize,
    first: usize,
    [position, gradient]: [Vectors; 2],
    wetting: impl Fn(usize) -> f32,
) -> Triple<L> {
    let (slice, own) = (&block.slices[number], Triple::<L>::load_records(gradient.slice(first)));
    if is_bulk(own) {
        return own;
    }
    let (point, mut sum) = (Triple::<L>::load_records(position.slice(first)), Triple::<L>::zero());
    for row in &block.rows[slice.rows.clone()] {
        // The far side of a sheet has no say.
        let (weight, other) = ((row.vectors(position) - point).dot(row.gradient()), row.vectors::<L>(gradient));
        sum = other.mul_add(weight.where_positive(other.dot(own)), sum);
    }
    let mut normal = sum.mul_add(block.unit::<L, SIZED>(number), own.times(L::splat(OWN_WEIGHT))).length_and_unit().1;
    if let Some(walls) = block.wall_terms(slice) {
        let into_wall = Triple::load_records(&walls.gradient).length_and_unit().1;
        let (slant, along) = normal.across(into_wall).length_and_unit();
        let wetting = L::load(&std::array::from_fn(|lane| walls.wetting[lane].unwrap_or_else(|| wetting(lane))));
        let wanted = along.times((L::splat(1.0) - wetting * wetting).sqrt()) - into_wall.times(wetting);
        let fraction =
            (L::load(&walls.density) / L::splat(ON_A_WALL)).min(slant / L::splat(LEAST_SLANT)).min(L::splat(1.0));
        normal = (wanted - normal).mul_add(fraction, normal).length_and_unit().1;
    }
    normal.times(own.dot(own).sqrt())
}

/// The acceleration from Laplace's pressure, at a tension of 1.
#[inline(always)]
fn push<L: Lanes>(block: &Block, number: usize, first: usize, [position, gradient, normal]: [Vectors; 3]) -> Triple<L> {
    let (slice, gradient) = (&block.slices[number], Triple::<L>::load_records(gradient.slice(first)));
    if is_bulk(gradient) {
        return gradient;
    }
    let (point, own) = (
        Triple::<L>::load_records(position.slice(first)),
        Triple::load_records(normal.slice(first)).length_and_unit().1,
    );
    let (mut covariance, mut variance) = (L::zero(), L::zero());
    for row in &block.rows[slice.rows.clone()] {
        let (offset, (weight, other)) = (row.vectors(position) - point, row.vectors::<L>(normal).length_and_unit());
        let (along, weight) = (offset.across(own), weight.where_positive(other.dot(own)));
        (covariance, variance) =
            (other.dot(along).mul_add(weight, covariance), along.dot(along).mul_add(weight, variance));
    }
    let curvature = L::splat(2.0) * covariance / variance.max(L::splat(LEAST_VARIANCE));
    // A pressure in a particle gives it twice the sum of its gradients.
    gradient.times(curvature * L::splat(-2.0))
}
