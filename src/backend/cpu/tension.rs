//! Surface tension by curvature: Brackbill, Kothe and Zemach 1992, "A continuum method for modeling surface tension".
//! The surface is pressed in by Laplace's pressure, and at a wall its normal is turned to the contact angle.
//!
//! Departures:
//! - There is no air, so the normal is the sum of a particle's gradients, smoothed over its neighbours.
//! - Curvature is a least-squares fit to how the normal turns along the surface. It is exact on a sphere, however few
//!   of a particle's neighbours are on the surface.
//! - Drops too small to have a curvature are held together by [`super::cohesion`].
//!
//! The pair forces of Akinci et al. 2013 alone make a drop's skin as stiff as a solid's: it creeps to a ball, and never
//! rings.

use glam::Vec3A;
use rayon::prelude::*;

use super::cohesion;
use super::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch};
use super::pairs::{Block, Field};
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS, occupied};
use crate::backend::{Set, Tension};

/// With that of the cohesion, this gives a drop Rayleigh's period.
pub const STRENGTH: f32 = 0.7;
/// In a particle's smoothed normal. Its neighbours' weights add up to about 2.
pub const OWN_WEIGHT: f32 = 0.3;
/// The density that a wall gives a particle whose normal it sets fully. One that rests on it gets 0.15.
pub const ON_A_WALL: f32 = 0.1;
/// The normal of a film has next to no part along the wall, and is not turned: the way to turn it would be noise.
pub const LEAST_SLANT: f32 = 0.5;
/// Of a particle's neighbours along the surface. With less than this, the fit is faded out.
pub const LEAST_SPREAD: f32 = 1.0;

/// What surface tension keeps from pass to pass.
#[derive(Default)]
pub struct Skin {
    /// Outward: the sum of gradients at the surface, and zero in the bulk.
    pub lean: Vec<Vec3A>,
    /// The same, smoothed and turned at walls.
    pub normal: Vec<Vec3A>,
    pub cohesion: Vec<f32>,
}

/// The three stages, each of which reads what the last gave the neighbours.
impl Cpu {
    pub fn find_skin(&mut self, set: &Set, tension: Tension, seconds: f32) {
        cohesion::find_skin(self, set, tension.strength * seconds);
        self.skin.normal.resize(self.skin.lean.len(), Vec3A::ZERO);
    }

    pub fn cohere(&mut self, set: &Set, tension: Tension) {
        cohesion::pull(self, set);
        smooth_normals(self, set, tension);
    }

    pub fn press_in(&mut self, set: &Set, tension: Tension, seconds: f32) {
        press(self, set, tension.strength * seconds);
    }
}

fn smooth_normals(cpu: &mut Cpu, set: &Set, tension: Tension) {
    let Skin { lean, normal, .. } = &mut cpu.skin;
    let (position, lean) = (Field::new(&cpu.position, &cpu.grid), Field::new(lean, &cpu.grid));
    let is_sized = cpu.graded.is_some();
    let tasks = (&cpu.blocks, set.bits().par_chunks(SLICES), normal.par_chunks_mut(BLOCK)).into_par_iter();
    tasks.enumerate().with_max_len(TASK_BLOCKS).for_each(|(number, (block, masks, normal))| {
        dispatch!(cpu.instructions, L, SIZED = is_sized => for (slice, mask) in occupied(masks) {
            let first = number * BLOCK + slice * WIDTH;
            let smoothed = smooth::<L, SIZED>(block, slice, first, [position, lean], tension.wetting);
            smoothed.store_records(&mut normal[slice * WIDTH..], mask);
        });
    });
}

fn press(cpu: &mut Cpu, set: &Set, strength: f32) {
    let fields = [&cpu.position, &cpu.skin.lean, &cpu.skin.normal].map(|values| Field::new(values, &cpu.grid));
    let tasks = (&cpu.blocks, set.bits().par_chunks(SLICES), cpu.trial.par_chunks_mut(BLOCK)).into_par_iter();
    tasks.enumerate().with_max_len(TASK_BLOCKS).for_each(|(number, (block, masks, trial))| {
        dispatch!(cpu.instructions, L => for (slice, mask) in occupied(masks) {
            let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
            let (trial, push) = (&mut trial[start..], push::<L>(block, slice, first, fields));
            push.mul_add(L::splat(STRENGTH * strength), Triple::load_records(trial)).store_records(trial, mask);
        });
    });
}

#[inline(always)]
fn length_and_way<L: Lanes>(vector: Triple<L>) -> (L, Triple<L>) {
    let length = vector.dot(vector).sqrt();
    (length, vector.times(L::splat(1.0) / length.max(L::splat(1e-12))))
}

#[inline(always)]
fn is_bulk<L: Lanes>(lean: Triple<L>) -> bool {
    (L::splat(f32::MIN_POSITIVE) - lean.dot(lean)).signs() == 0
}

#[inline(always)]
fn smooth<L: Lanes, const SIZED: bool>(
    block: &Block,
    number: usize,
    first: usize,
    [position, lean]: [Field<Vec3A>; 2],
    wetting: f32,
) -> Triple<L> {
    let (slice, own) = (&block.slices[number], Triple::<L>::load_records(lean.from(first)));
    if is_bulk(own) {
        return own;
    }
    let (place, mut sum) = (Triple::<L>::load_records(position.from(first)), Triple::<L>::zero());
    for row in &block.rows[slice.rows.clone()] {
        // The far side of a sheet has no say.
        let (weight, other) = ((row.vectors(position) - place).dot(row.gradient()), row.vectors::<L>(lean));
        sum = other.mul_add(weight.where_positive(other.dot(own)), sum);
    }
    let (length, mut way) = (
        own.dot(own).sqrt(),
        length_and_way(sum.mul_add(block.unit::<L, SIZED>(number), own.times(L::splat(OWN_WEIGHT)))).1,
    );
    if let Some(walls) = block.wall_terms(slice) {
        let into_wall = length_and_way(Triple::load_records(&walls.gradient)).1;
        let (slant, along) = length_and_way(way - into_wall.times(into_wall.dot(way)));
        let wanted = along.times(L::splat((1.0 - wetting * wetting).sqrt())) - into_wall.times(L::splat(wetting));
        let share =
            (L::load(&walls.density) / L::splat(ON_A_WALL)).min(slant / L::splat(LEAST_SLANT)).min(L::splat(1.0));
        way = length_and_way((wanted - way).mul_add(share, way)).1;
    }
    way.times(length)
}

/// For a tension of 1.
#[inline(always)]
fn push<L: Lanes>(
    block: &Block,
    number: usize,
    first: usize,
    [position, lean, normal]: [Field<Vec3A>; 3],
) -> Triple<L> {
    let (slice, lean) = (&block.slices[number], Triple::<L>::load_records(lean.from(first)));
    if is_bulk(lean) {
        return lean;
    }
    let (place, own) =
        (Triple::<L>::load_records(position.from(first)), length_and_way(Triple::load_records(normal.from(first))).1);
    let (mut turn, mut spread) = (L::zero(), L::zero());
    for row in &block.rows[slice.rows.clone()] {
        let (offset, (weight, other)) = (row.vectors(position) - place, length_and_way(row.vectors::<L>(normal)));
        let (along, weight) = (offset - own.times(own.dot(offset)), weight.where_positive(other.dot(own)));
        (turn, spread) = (other.dot(along).mul_add(weight, turn), along.dot(along).mul_add(weight, spread));
    }
    let curvature = L::splat(2.0) * turn / spread.max(L::splat(LEAST_SPREAD));
    // A pressure in a particle gives it twice the sum of its gradients.
    lean.times(curvature * L::splat(-2.0))
}
