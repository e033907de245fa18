//! One frame's particles, as a cache holds them.

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::cells::{Cells, Near};
use crate::Particle;
use crate::channels::LIQUID;
use crate::geometry::Buckets;
use crate::scene::Settings;

pub struct Liquid {
    /// Each particle's position and size.
    pub sites: Vec<Vec4>,
    /// In spacings a simulated second. A frame in which time stands still has none.
    pub velocities: Vec<Vec3A>,
    pub ids: Vec<u32>,
    /// The kinematic viscosity of each one's liquid, in m²/s.
    pub viscosities: Vec<f32>,
    pub cells: Cells,
}

/// What the particles around a point have of some vector.
pub struct Sample {
    pub mean: Vec3A,
    pub nearest: Near,
    pub count: u32,
}

impl Liquid {
    pub fn new(particles: impl Iterator<Item = Particle>, settings: &Settings) -> Self {
        let (spacing, time_scale) = (settings.spacing as f32, settings.time_scale as f32);
        let unit = if time_scale > 0.0 { 1.0 / (spacing * time_scale) } else { 0.0 };
        let parts = |particle: Particle| {
            let size = (2.0 * particle.radius / spacing).clamp(1.0, 1e3);
            let site = (Vec3A::from(particle.stored_position()) / spacing).extend(size);
            let liquid = if settings.liquids.is_empty() { None } else { particle.attribute(LIQUID) };
            let viscosity = settings.liquid_at(liquid.unwrap_or(0.0) as usize).apparent_viscosity() as f32;
            (site, Vec3A::from(particle.velocity) * unit, particle.id, viscosity)
        };
        let (sites, velocities, ids, viscosities): (Vec<_>, _, _, _) = particles.map(parts).collect();
        Self { cells: Cells::new(&sites), sites, velocities, ids, viscosities }
    }

    pub fn position(&self, particle: usize) -> Vec3A {
        Vec3A::from_vec4(self.sites[particle])
    }

    pub fn volume(&self) -> f64 {
        self.sites.iter().map(|site| f64::from(site.w).powi(3)).sum()
    }

    /// How far each particle moves until the `next` frame. One that is gone by then keeps its velocity.
    pub fn moves(&self, next: &Self, seconds: f32) -> Vec<Vec3A> {
        let count = next.ids.len().next_power_of_two();
        let bucket = |id: u32| id as usize & (count - 1);
        let by_id = Buckets::new(count, next.ids.iter().enumerate().map(|(later, &id)| [bucket(id), later]));
        let of_particle = |(particle, &id): (usize, &u32)| {
            let later = by_id.of(bucket(id)).iter().find(|&&later| next.ids[later as usize] == id);
            let moved = later.map(|&later| next.position(later as usize) - self.position(particle));
            moved.unwrap_or(self.velocities[particle] * seconds)
        };
        self.ids.par_iter().enumerate().map(of_particle).collect()
    }

    /// `values` has one for each particle.
    pub fn sample(&self, point: Vec3A, values: &[Vec3A]) -> Option<Sample> {
        let (mut sum, mut weights, mut count, mut nearest) = (Vec3A::ZERO, 0.0, 0, None::<Near>);
        self.cells.near(point, |near| {
            let weight = near.weight() + 1e-9;
            (sum, weights, count) = (sum + values[near.index] * weight, weights + weight, count + 1);
            nearest = nearest.filter(|best| best.share <= near.share).or(Some(near));
        });
        nearest.map(|nearest| Sample { mean: sum / weights, nearest, count })
    }
}
