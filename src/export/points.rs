//! Particles or whitewater, as the columns that every format takes.

use crate::{Particle, WhitewaterPoint};

pub const OF_PARTICLES: [&str; 2] = ["mass", "density"];
pub const OF_WHITEWATER: [&str; 3] = ["kind", "age", "random"];

pub struct Points {
    pub positions: Vec<[f32; 3]>,
    pub velocities: Vec<[f32; 3]>,
    pub radii: Vec<f32>,
    pub ids: Vec<u32>,
    /// What points of this sort always have, and then the scene's attributes.
    pub own: Vec<(&'static str, Vec<f32>)>,
    pub attributes: Vec<(&'static str, Vec<f32>)>,
}

impl Points {
    pub fn of_particles(particles: &[Particle], attributes: &[&'static str]) -> Self {
        let column = |value: &dyn Fn(&Particle) -> f32| particles.iter().map(value).collect();
        let attribute = |&name: &&'static str| (name, column(&|particle| particle.attribute(name).unwrap_or_default()));
        Self {
            positions: particles.iter().map(Particle::stored_position).collect(),
            velocities: particles.iter().map(|particle| particle.velocity).collect(),
            radii: column(&|particle| particle.radius),
            ids: particles.iter().map(|particle| particle.id).collect(),
            own: OF_PARTICLES.into_iter().zip([column(&|one| one.mass), column(&|one| one.density)]).collect(),
            attributes: attributes.iter().map(attribute).collect(),
        }
    }

    pub fn of_whitewater(points: &[WhitewaterPoint]) -> Self {
        let column = |value: fn(&WhitewaterPoint) -> f32| points.iter().map(value).collect();
        let own =
            [column(|point| f32::from(point.kind as u8)), column(|point| point.age), column(|point| point.random)];
        Self {
            positions: points.iter().map(|point| point.position).collect(),
            velocities: points.iter().map(|point| point.velocity).collect(),
            radii: column(|point| point.radius),
            ids: points.iter().map(|point| point.id).collect(),
            own: OF_WHITEWATER.into_iter().zip(own).collect(),
            attributes: Vec::new(),
        }
    }
}
