//! Adds the particles that inflows offer, where there is room for them.

use std::collections::HashMap;

use glam::{DVec3, IVec3, Vec3A};
use rayon::prelude::*;

use super::{Backend, Particle, Particles};
use crate::kernel::{self, SUPPORT};
use crate::walls::{Sweeper, Walls};

/// Liquid that is already this dense has nowhere to go: its container is full.
const FULL: f32 = 1.08;
/// What a particle that is too near a place counts as there.
pub const NO_ROOM: f32 = 2.0;
/// Particles up to this size reach a newborn from the cells around it, but for a weight that is next to nothing.
const SMALL: f32 = 1.3;

/// A particle that an inflow offers: it leaves `site` and has come `offset` from it by the end of the step.
#[derive(Debug, Clone, Copy)]
pub struct Birth {
    pub site: DVec3,
    pub offset: DVec3,
    pub velocity: DVec3,
    /// No other particle may be nearer than this.
    pub room: f32,
}

/// Positions and sizes. Liquid near an inflow is fine, so the large are few.
#[derive(Default)]
pub struct Crowd {
    cells: HashMap<IVec3, Vec<(Vec3A, f32)>>,
    large: Vec<(Vec3A, f32)>,
}

impl Crowd {
    fn cell(point: Vec3A) -> IVec3 {
        (point / (2.0 * SUPPORT)).floor().as_ivec3()
    }

    pub fn add(&mut self, point: Vec3A, size: f32) {
        if size > SMALL { &mut self.large } else { self.cells.entry(Self::cell(point)).or_default() }
            .push((point, size));
    }

    /// As [`Backend::crowding`] has it.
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

/// Numbers those that are born from `first_id`. Returns which they were.
pub fn emit(backend: &mut dyn Backend, births: &[Birth], walls: &Walls, first_id: u32) -> Vec<bool> {
    let place = |sweeper: &mut Sweeper, (number, birth): (usize, &Birth)| {
        let offset = sweeper.sweep_newborn(walls, birth.site, birth.offset, first_id.wrapping_add(number as u32))?;
        Some((number, ((birth.site + offset).as_vec3a(), birth.room)))
    };
    let offers = births.par_iter().enumerate().with_min_len(64).map_init(Sweeper::default, place);
    let (numbers, places): (Vec<usize>, Vec<(Vec3A, f32)>) = offers.flatten_iter().unzip();
    let (mut newborn, mut born, mut admitted) = (Crowd::default(), Particles::default(), vec![false; births.len()]);
    for ((number, &(place, room)), density) in numbers.into_iter().zip(&places).zip(backend.crowding(&places)) {
        if density <= FULL && density + newborn.at(place, room) <= FULL {
            newborn.add(place, 1.0);
            let id = first_id.wrapping_add(born.list.len() as u32) & Particle::LAST_ID;
            let (position, velocity) = (place.into(), births[number].velocity.as_vec3());
            born.list.push(Particle { position, velocity, density: 1.0, id, ..Particle::default() });
            admitted[number] = true;
        }
    }
    backend.add(&born);
    admitted
}
