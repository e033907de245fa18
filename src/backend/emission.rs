//! Adds the particles that inflows offer, where there is room for them.

use glam::{DVec3, IVec3, Vec3A};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Backend;
use crate::channels::{LAST_ID, Particles};
use crate::kernel::{self, SUPPORT};
use crate::walls::{Sweeper, Walls};

/// Above this density a point is within the liquid: the kernel's sum between its particles varies that much. Chosen by
/// hand; `inflows::a_shape_with_no_velocity` exercises it.
pub const FULL: f32 = 1.08;
/// The density that the probe reports at a point too near a particle. Any value above `FULL` would do.
pub const NO_ROOM: f32 = 2.0;
/// Particles up to this size are kept in cells: what the cells around a point miss of their weight is negligible.
const SMALL: f32 = 1.3;

/// A particle that an inflow offers: it leaves `site` and has come `offset` from it by the end of the step.
#[derive(Debug, Clone, Copy)]
pub struct Emission {
    pub site: DVec3,
    pub offset: DVec3,
    pub velocity: DVec3,
    /// No other particle may be nearer than this.
    pub room: f32,
    /// The most density that there may be at its place before it.
    pub densest: f32,
}

/// Measures density at points, from positions and sizes. Liquid near an inflow is fine, so `large` is short.
#[derive(Default)]
pub struct DensityProbe {
    cells: FxHashMap<IVec3, Vec<(Vec3A, f32)>>,
    large: Vec<(Vec3A, f32)>,
}

impl DensityProbe {
    fn cell(point: Vec3A) -> IVec3 {
        (point / (2.0 * SUPPORT)).floor().as_ivec3()
    }

    pub fn add(&mut self, point: Vec3A, size: f32) {
        if size > SMALL { &mut self.large } else { self.cells.entry(Self::cell(point)).or_default() }
            .push((point, size));
    }

    /// The density at a point, as [`Advect::probe_density`](super::Advect::probe_density) defines it.
    pub fn at(&self, point: Vec3A, room: f32) -> f32 {
        let (low, mut density) = (Self::cell(point - SUPPORT), 0.0);
        let cells = (0..8).filter_map(|i| self.cells.get(&low.wrapping_add(IVec3::new(i & 1, i >> 1 & 1, i >> 2))));
        for &(other, size) in cells.flatten().chain(&self.large) {
            let scale = 2.0 / (1.0 + size);
            let distance = other.distance(point) * scale;
            density += kernel::weight(distance) * (size * scale).powi(3);
            if distance < room || density > FULL {
                return NO_ROOM;
            }
        }
        density
    }
}

/// The new particles, numbered from `first_id`, and for each offer whether it is among them. The caller adds them.
pub fn admit(
    backend: &mut dyn Backend,
    emissions: &[Emission],
    walls: &Walls,
    first_id: u32,
) -> (Particles, Vec<bool>) {
    let sweep = |sweeper: &mut Sweeper, (number, emission): (usize, &Emission)| {
        let offset =
            sweeper.sweep_newborn(walls, emission.site, emission.offset, first_id.wrapping_add(number as u32))?;
        Some((number, ((emission.site + offset).as_vec3a(), emission.room)))
    };
    let offers = emissions.par_iter().enumerate().with_min_len(64).map_init(Sweeper::default, sweep);
    let (numbers, points): (Vec<usize>, Vec<(Vec3A, f32)>) = offers.flatten_iter().unzip();
    let (mut newborn, mut born, mut admitted) = (DensityProbe::default(), Vec::new(), vec![false; emissions.len()]);
    for ((number, &(point, room)), density) in numbers.into_iter().zip(&points).zip(backend.probe_density(&points)) {
        let densest = emissions[number].densest;
        if density <= densest && density + newborn.at(point, room) <= densest {
            newborn.add(point, 1.0);
            born.push((
                point,
                emissions[number].velocity.as_vec3a(),
                first_id.wrapping_add(born.len() as u32) & LAST_ID,
            ));
            admitted[number] = true;
        }
    }
    (Particles::new(born), admitted)
}
