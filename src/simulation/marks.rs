//! What particles carry for shading. It is kept by id from frame to frame, so the steps never move it.

use std::collections::HashMap;

use glam::{DVec3, Vec3};

use crate::backend::{Backend, Particle, Viscosity};
use crate::cluster::Team;
use crate::geometry::Space;
use crate::walls::Walls;

/// As the fields of [`Particle`](super::Particle) have them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Marks {
    pub age: f32,
    pub source: f32,
    pub color: Vec3,
    pub birth_position: Vec3,
    pub vorticity: f32,
}

/// Where an id came from in the course of a frame.
pub enum Origin {
    /// With the age that it has at the end of the frame.
    Born(Marks),
    ChildOf(u32),
}

impl Marks {
    pub const WORDS: usize = 9;

    /// `place` is in the world.
    pub fn born(source: usize, color: DVec3, place: DVec3) -> Self {
        Self { source: source as f32, color: color.as_vec3(), birth_position: place.as_vec3(), ..Self::default() }
    }

    pub fn to_words(self) -> [u32; Self::WORDS] {
        let ([r, g, b], [x, y, z]) = (self.color.to_array(), self.birth_position.to_array());
        [self.age, self.source, r, g, b, x, y, z, self.vorticity].map(f32::to_bits)
    }

    pub fn from_words(words: [u32; Self::WORDS]) -> Self {
        let [age, source, r, g, b, x, y, z, vorticity] = words.map(f32::from_bits);
        Self { age, source, color: Vec3::new(r, g, b), birth_position: Vec3::new(x, y, z), vorticity }
    }
}

/// Of the values that any rank has by id, at least those of these `particles`. Each id has a rank where the two meet.
pub fn for_ids<const N: usize>(
    team: &Team,
    values: impl Iterator<Item = (u32, [u32; N])>,
    particles: &[Particle],
) -> HashMap<u32, [u32; N]> {
    if team.is_alone() {
        return values.collect();
    }
    let (blank, meeting) = (|| vec![Vec::new(); team.ranks()], |id: u32| id as usize % team.ranks());
    let unpacked = |post: Vec<(usize, Vec<u32>)>| -> HashMap<u32, [u32; N]> {
        let entries = post.iter().flat_map(|(_, words)| words.chunks(N + 1));
        entries.map(|entry| (entry[0], std::array::from_fn(|i| entry[i + 1]))).collect()
    };
    let [mut offers, mut questions, mut answers] = [(); 3].map(|()| blank());
    values.for_each(|(id, words)| offers[meeting(id)].extend([id].into_iter().chain(words)));
    particles.iter().for_each(|particle| questions[meeting(particle.id)].push(particle.id));
    let known = unpacked(team.deliver(offers));
    for (rank, ids) in team.deliver(questions) {
        let found = ids.into_iter().filter_map(|id| Some([id].into_iter().chain(*known.get(&id)?)));
        answers[rank].extend(found.flatten());
    }
    unpacked(team.deliver(answers))
}

/// One for each of the `new` particles, so many `seconds` after the `old`. Those of unknown origin are the host's.
pub fn carried(
    old: HashMap<u32, [u32; Marks::WORDS]>,
    origins: Vec<(u32, Origin)>,
    new: &[Particle],
    seconds: f32,
    space: Space,
) -> Vec<Marks> {
    let aged = |marks: Marks| Marks { age: marks.age + seconds, ..marks };
    let mut known: HashMap<u32, Marks> =
        old.into_iter().map(|(id, words)| (id, aged(Marks::from_words(words)))).collect();
    for (id, origin) in origins {
        match origin {
            Origin::Born(marks) => known.extend([(id, marks)]),
            Origin::ChildOf(parent) => known.extend(known.get(&parent).map(|&marks| (id, marks))),
        }
    }
    let unknown = |particle: &Particle| Marks {
        source: -1.0,
        ..Marks::born(0, DVec3::ONE, space.to_world(particle.position.as_dvec3()))
    };
    new.iter().map(|particle| known.get(&particle.id).copied().unwrap_or_else(|| unknown(particle))).collect()
}

/// For the particles that the back end holds, which it has to load again afterwards. `walls` stand still.
pub fn measure_vorticity(
    backend: &mut dyn Backend,
    team: &Team,
    walls: &Walls,
    particles: &[Particle],
    marks: &mut [Marks],
) {
    let all = &backend.sort();
    backend.find_neighbours(all, walls, Viscosity::default(), 1.0);
    let by_id =
        for_ids(team, backend.vorticities().into_iter().map(|(id, length)| (id, [length.to_bits()])), particles);
    particles.iter().zip(marks).for_each(|(particle, marks)| {
        marks.vorticity = by_id.get(&particle.id).map_or(0.0, |&[bits]| f32::from_bits(bits))
    });
}
