//! A snapshot as a file. docs/cache.md has the layout.

use std::io::{self, Write};
use std::sync::Arc;

use glam::Vec3;

use crate::adaptivity::{Change, Grade};
use crate::backend::{Particle, Particles};
use crate::simulation::Snapshot;
use crate::{Error, Result};

/// The first line of each version, and the words that it has for a particle. Later versions add words at the end.
/// Particles of one size are still written as version 2.
const VERSIONS: [(&[u8], usize); 3] =
    [(b"outpour checkpoint 1\n", 10), (b"outpour checkpoint 2\n", 11), (b"outpour checkpoint 3\n", WORDS)];
const WORDS: usize = 15;
const CHUNK: usize = 4096;

impl Snapshot {
    /// The snapshot as a checkpoint file holds it. Later versions of Outpour read it too.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        write(self, &mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    /// Reads what [`Snapshot::to_bytes`] gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read(bytes).ok_or_else(|| Error::Input("the saved snapshot is damaged; simulate its frame again".into()))
    }
}

pub fn write(snapshot: &Snapshot, file: &mut impl Write) -> io::Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        file.write_all(bytes)
    };
    let particles = &*snapshot.particles;
    let (magic, length) = VERSIONS[if particles.grades.is_some() { 2 } else { 1 }];
    put(&[magic, &serde_json::to_vec(&snapshot.state)?, b"\n"].concat())?;
    for (first, chunk) in (0..).step_by(CHUNK).zip(particles.list.chunks(CHUNK)) {
        let mut records = Vec::with_capacity(CHUNK * length);
        chunk
            .iter()
            .zip(first..)
            .for_each(|(one, i)| records.extend_from_slice(&words(one, particles.grade(i))[..length]));
        put(records.as_flattened())?;
    }
    file.write_all(&checksum.finalize().to_le_bytes())
}

fn words(particle: &Particle, grade: Grade) -> [[u8; 4]; WORDS] {
    let Particle { position: at, velocity: v, density, pressure: [p, q], own_step, id } = *particle;
    let [x, y, z, vx, vy, vz, density, p, q] = [at.x, at.y, at.z, v.x, v.y, v.z, density, p, q].map(f32::to_bits);
    let [own_step, volume, depth] = [own_step, grade.volume(), grade.depth].map(f32::to_bits);
    [x, y, z, vx, vy, vz, density, p, q, id, own_step, volume, depth, grade.change as u32, grade.family]
        .map(u32::to_le_bytes)
}

/// `None` if the file is damaged.
pub fn read(bytes: &[u8]) -> Option<Snapshot> {
    let (content, checksum) = bytes.split_last_chunk()?;
    let content = Some(content).filter(|_| crc32fast::hash(content) == u32::from_le_bytes(*checksum))?;
    let (content, length) =
        VERSIONS.iter().find_map(|&(magic, length)| Some((content.strip_prefix(magic)?, length)))?;
    let (state, records) = content.split_at(content.iter().position(|&byte| byte == b'\n')? + 1);
    let mut particles = Particles { list: Vec::new(), grades: (length == WORDS).then(Vec::new) };
    for record in records.as_chunks::<4>().0.chunks_exact(length) {
        let words: [u32; WORDS] = std::array::from_fn(|i| record.get(i).map_or(0, |&word| u32::from_le_bytes(word)));
        let [x, y, z, vx, vy, vz, density, p, q, _, own_step, volume, depth, ..] = words.map(f32::from_bits);
        let (position, velocity) = (Vec3::new(x, y, z), Vec3::new(vx, vy, vz));
        let mut grade = Grade::FINEST.with_volume(volume);
        (grade.depth, grade.change, grade.family) = (depth, *Change::ALL.get(words[13] as usize)?, words[14]);
        particles.push(Particle { position, velocity, density, pressure: [p, q], own_step, id: words[9] }, grade);
    }
    Some(Snapshot { state: serde_json::from_slice(state).ok()?, particles: Arc::new(particles) })
}
