//! The forces other than pressure. Vorticity is curl v_i = sum_j V_j (v_i - v_j) x grad W_ij (Monaghan 2005).

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::lanes::{Lanes, Triple, WIDTH, dispatch, eight_mut};
use super::neighbours::{self, Pairs};
use super::pairs::Field;
use super::{BLOCK, Cpu, SLICES, occupied, smoothing, update};
use crate::backend::{Forces, NetImpulse, Pushes, Set, Smoothing, Tension, Viscosity};
use crate::channels::Particles;
use crate::forces;
use crate::walls::Walls;

impl Forces for Cpu {
    fn find_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        neighbours::find(self, set, Pairs::Searched, walls, viscosity, seconds);
    }

    fn add_fields(&mut self, set: &Set, fields: &[forces::Field], seconds: f32) {
        update(set, &mut self.particles.predicted, |i, predicted| {
            fields.iter().for_each(|field| *predicted += field.kick(self.particles.position[i], *predicted, seconds));
        });
    }

    fn add_tension(&mut self, set: &Set, tension: Tension, seconds: f32) -> NetImpulse {
        self.find_surface(set, tension.strength * seconds);
        self.cohere(set, tension);
        self.press_in(set, tension.strength * seconds)
    }

    fn add_smoothing(&mut self, set: &Set, smoothing: Smoothing) {
        smoothing::apply(self, set, smoothing);
    }

    fn accept_predicted(&mut self, set: &Set, kick: Vec3) {
        let (Particles { velocity, predicted, .. }, kick) = (&mut self.particles, Vec3A::from(kick));
        if set.len() < self.grid.count || predicted.len() < velocity.len() {
            return update(set, velocity, |i, velocity| *velocity = predicted[i] + kick);
        }
        std::mem::swap(velocity, predicted);
        if kick != Vec3A::ZERO {
            update(set, velocity, |_, velocity| *velocity += kick);
        }
    }

    fn push(&mut self, set: &Set, pushes: &Pushes, seconds: f32) {
        update(set, &mut self.particles.velocity, |i, velocity| {
            *velocity += pushes.get(&self.particles.id[i]).map_or(Vec3A::ZERO, |&push| Vec3A::from(push) * seconds);
        });
    }

    fn measure_vorticity(&mut self, set: &Set) {
        let velocity = Field::new(&self.particles.velocity, &self.grid);
        let tasks = (&self.blocks, set.bits().par_chunks(SLICES), self.particles.vorticity.par_chunks_mut(BLOCK));
        tasks.into_par_iter().enumerate().for_each(|(number, (block, masks, vorticity))| {
            dispatch!(self.instructions, L, SIZED = self.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
                let own = Triple::<L>::load_records(velocity.from(number * BLOCK + slice * WIDTH));
                let (mut curl, old) = (Triple::<L>::zero(), eight_mut(&mut vorticity[slice * WIDTH..]));
                for row in &block.rows[block.slices[slice].rows.clone()] {
                    let (a, b) = (own - row.vectors(velocity), row.gradient::<L>());
                    curl = curl + Triple(a.1 * b.2 - a.2 * b.1, a.2 * b.0 - a.0 * b.2, a.0 * b.1 - a.1 * b.0);
                }
                *old = (curl.dot(curl).sqrt() * block.unit::<L, SIZED>(slice)).select(mask, L::load(old)).to_array();
            });
        });
    }
}
