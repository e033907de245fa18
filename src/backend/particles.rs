//! Particles outside a back end.

use glam::Vec3;

use crate::adaptivity::Grade;

/// All that every particle carries from step to step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Particle {
    pub position: Vec3,
    pub velocity: Vec3,
    pub density: f32,
    /// By [`Constraint`](super::Constraint).
    pub pressure: [f32; 2],
    /// Its last step, if that was shorter than the others', and else zero.
    pub own_step: f32,
    pub id: u32,
}

impl Particle {
    /// Ids wrap after this, so that they fit the signed integers of PLY and of the hosts.
    pub const LAST_ID: u32 = i32::MAX as u32;
    pub const WORDS: usize = 11;

    /// As checkpoints hold it.
    pub fn to_words(self) -> [u32; Self::WORDS] {
        let Self { position: at, velocity: v, density, pressure: [p, q], own_step, id } = self;
        let [x, y, z, vx, vy, vz, density, p, q] = [at.x, at.y, at.z, v.x, v.y, v.z, density, p, q].map(f32::to_bits);
        [x, y, z, vx, vy, vz, density, p, q, id, own_step.to_bits()]
    }

    pub fn from_words(words: [u32; Self::WORDS]) -> Self {
        let [x, y, z, vx, vy, vz, density, p, q, _, own_step] = words.map(f32::from_bits);
        let (position, velocity) = (Vec3::new(x, y, z), Vec3::new(vx, vy, vz));
        Self { position, velocity, density, pressure: [p, q], own_step, id: words[9] }
    }
}

/// What only some scenes need has an array of its own, so that the others do not pay for it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Particles {
    pub list: Vec<Particle>,
    /// One for each, if sizes may differ.
    pub grades: Option<Vec<Grade>>,
}

impl Particles {
    pub fn grade(&self, i: usize) -> Grade {
        self.grades.as_ref().map_or(Grade::FINEST, |grades| grades[i])
    }

    /// Uniform particles leave the grade out.
    pub fn push(&mut self, particle: Particle, grade: Grade) {
        self.list.push(particle);
        self.grades.iter_mut().for_each(|grades| grades.push(grade));
    }
}
