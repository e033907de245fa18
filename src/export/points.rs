//! Particles or whitewater, as the columns that every format takes.
//!
//! They are in order of id, since some readers blend two frames slot by slot.

use glam::Vec3;

use crate::{Particle, WhitewaterPoint};

pub const COLOR: [&str; 3] = ["color_r", "color_g", "color_b"];
pub const BIRTH_POSITION: [&str; 3] = ["birth_position_x", "birth_position_y", "birth_position_z"];
const OF_PARTICLES: [&str; 2] = ["mass", "density"];
const OF_WHITEWATER: [&str; 3] = ["kind", "age", "random"];

/// Each attribute's name, with a value for each point.
pub type Attributes = Vec<(&'static str, Vec<f32>)>;

/// Three attributes as one vector, if they are there.
pub fn triples(attributes: &Attributes, names: [&str; 3]) -> Option<Vec<[f32; 3]>> {
    let [x, y, z] = names.map(|name| attributes.iter().find(|(own, _)| *own == name).map(|(_, values)| values));
    Some(x?.iter().zip(y?).zip(z?).map(|((&x, &y), &z)| [x, y, z]).collect())
}

/// The lowest and the highest corner of some points, with a margin.
pub fn extent(positions: &[[f32; 3]], margin: f32) -> [[f32; 3]; 2] {
    let corner = |pick: fn(Vec3, Vec3) -> Vec3| positions.iter().copied().map(Vec3::from).reduce(pick);
    [corner(Vec3::min).unwrap_or_default() - margin, corner(Vec3::max).unwrap_or_default() + margin].map(Into::into)
}

pub struct Points {
    pub positions: Vec<[f32; 3]>,
    pub velocities: Vec<[f32; 3]>,
    pub radii: Vec<f32>,
    pub ids: Vec<u32>,
    /// What points of this sort always have, and then the scene's attributes.
    pub own: Attributes,
    pub attributes: Attributes,
}

impl Points {
    pub fn of_particles(mut particles: Vec<Particle>, attributes: &[&'static str]) -> Self {
        particles.sort_by_cached_key(|particle| particle.id);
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

    pub fn widths(&self) -> Vec<f32> {
        self.radii.iter().map(|radius| 2.0 * radius).collect()
    }

    pub fn largest_radius(&self) -> f32 {
        self.radii.iter().copied().fold(0.0, f32::max)
    }

    pub fn of_whitewater(mut points: Vec<WhitewaterPoint>) -> Self {
        points.sort_by_cached_key(|point| point.id);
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
