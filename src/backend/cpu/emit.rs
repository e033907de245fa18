//! Adds the particles that inflows offer, where there is room for them.

use std::collections::HashMap;

use glam::{IVec3, Vec3A};
use rayon::prelude::*;

use super::{BLOCK, Cpu, GONE};
use crate::backend::{Birth, Particle};
use crate::geometry::Bounds;
use crate::kernel::{self, SUPPORT};
use crate::walls::{Sweeper, Walls};

/// Liquid that is already this dense has nowhere to go: its container is full.
const FULL: f32 = 1.08;

/// Particles up to this size reach a newborn from the cells around it, but for a weight that is next to nothing.
const SMALL: f32 = 1.3;

/// Positions and sizes. Liquid near an inflow is fine, so the large are few.
#[derive(Default)]
struct Crowd {
    cells: HashMap<IVec3, Vec<(Vec3A, f32)>>,
    large: Vec<(Vec3A, f32)>,
}

impl Crowd {
    fn cell(point: Vec3A) -> IVec3 {
        (point / (2.0 * SUPPORT)).floor().as_ivec3()
    }

    fn add(&mut self, point: Vec3A, size: f32) {
        if size > SMALL { &mut self.large } else { self.cells.entry(Self::cell(point)).or_default() }
            .push((point, size));
    }

    fn has_room(&self, point: Vec3A, room: f32) -> bool {
        let (low, mut density) = (Self::cell(point - SUPPORT), 0.0);
        let cells = (0..8).filter_map(|i| self.cells.get(&low.wrapping_add(IVec3::new(i & 1, i >> 1 & 1, i >> 2))));
        for &(other, size) in cells.flatten().chain(&self.large) {
            let scale = 2.0 / (1.0 + size);
            let distance = other.distance(point) * scale;
            density += kernel::weight(distance) * (size * scale).powi(3);
            if distance < room || density > FULL {
                return false;
            }
        }
        true
    }
}

pub fn emit(cpu: &mut Cpu, births: &[Birth], walls: &Walls, first_id: u32) -> Vec<bool> {
    let place = |sweeper: &mut Sweeper, (number, birth): (usize, &Birth)| {
        let offset = sweeper.sweep_newborn(walls, birth.site, birth.offset, first_id.wrapping_add(number as u32))?;
        Some((birth.site + offset).as_vec3a())
    };
    let places: Vec<_> = births.par_iter().enumerate().with_min_len(64).map_init(Sweeper::default, place).collect();

    let region = Bounds::of(places.iter().flatten().map(|place| place.as_dvec3()));
    let (low, high, mut crowd) = (region.min.as_vec3a(), region.max.as_vec3a(), Crowd::default());
    let is_near = |&i: &usize| {
        let (at, reach) = (cpu.position[i], SUPPORT / 2.0 * (1.0 + cpu.size(i)));
        ((low - reach).cmple(at) & at.cmple(high + reach)).all() && cpu.id[i] != GONE
    };
    let near: Vec<usize> = (0..cpu.id.len()).into_par_iter().with_min_len(8 * BLOCK).filter(is_near).collect();
    near.into_iter().for_each(|i| crowd.add(cpu.position[i], cpu.size(i)));

    let mut born = Vec::new();
    let admit = |(birth, place): (&Birth, Option<Vec3A>)| {
        let Some(place) = place.filter(|&place| crowd.has_room(place, birth.room)) else { return false };
        crowd.add(place, 1.0);
        let id = first_id.wrapping_add(born.len() as u32) & Particle::LAST_ID;
        let (position, velocity) = (place.into(), birth.velocity.as_vec3());
        born.push(Particle { position, velocity, density: 1.0, id, ..Particle::default() });
        true
    };
    let admitted = births.iter().zip(places).map(admit).collect();
    cpu.append(&born, &[]);
    admitted
}
