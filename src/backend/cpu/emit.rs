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

#[derive(Default)]
struct Crowd(HashMap<IVec3, Vec<Vec3A>>);

impl Crowd {
    fn cell(point: Vec3A) -> IVec3 {
        (point / (2.0 * SUPPORT)).floor().as_ivec3()
    }

    fn add(&mut self, point: Vec3A) {
        self.0.entry(Self::cell(point)).or_default().push(point);
    }

    fn has_room(&self, point: Vec3A, room: f32) -> bool {
        let (low, mut density) = (Self::cell(point - SUPPORT), 0.0);
        let cells = (0..8).filter_map(|i| self.0.get(&low.wrapping_add(IVec3::new(i & 1, i >> 1 & 1, i >> 2))));
        for distance in cells.flatten().map(|other| other.distance(point)) {
            density += kernel::weight(distance);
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

    let region = Bounds::of(places.iter().flatten().map(|place| place.as_dvec3())).grown(SUPPORT.into());
    let (low, high, mut crowd) = (region.min.as_vec3a(), region.max.as_vec3a(), Crowd::default());
    let particles = cpu.position.par_iter().zip(&cpu.id).with_min_len(8 * BLOCK);
    let near = particles.filter(|&(at, &id)| (low.cmple(*at) & at.cmple(high)).all() && id != GONE);
    near.map(|(&at, _)| at).collect::<Vec<_>>().into_iter().for_each(|at| crowd.add(at));

    let mut born = Vec::new();
    let admit = |(birth, place): (&Birth, Option<Vec3A>)| {
        let Some(place) = place.filter(|&place| crowd.has_room(place, birth.room)) else { return false };
        crowd.add(place);
        let id = first_id.wrapping_add(born.len() as u32) & Particle::LAST_ID;
        let (position, velocity) = (place.into(), birth.velocity.as_vec3());
        born.push(Particle { position, velocity, density: 1.0, id, ..Particle::default() });
        true
    };
    let admitted = births.iter().zip(places).map(admit).collect();
    cpu.append(&born);
    admitted
}
