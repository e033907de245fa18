//! A snapshot as a file. docs/cache.md has the layout.

use std::io::{self, Write};
use std::sync::Arc;

use glam::Vec3;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::adaptivity::{Change, Grade};
use crate::backend::{Particle, Particles};
use crate::simulation::{Marks, Snapshot};
use crate::{Error, Result};

/// The first line of each version, and the words that it has for every particle.
const VERSIONS: [(&[u8], usize); 3] = [(b"outpour checkpoint 1\n", 10), (MAGIC[0], WORDS), (MAGIC[1], WORDS)];
/// Version 3 has one more line, which says what else a particle has. It is written only if there is anything.
const MAGIC: [&[u8]; 2] = [b"outpour checkpoint 2\n", b"outpour checkpoint 3\n"];
const WORDS: usize = 11;
const GRADE_WORDS: usize = 4;
const CHUNK: usize = 4096;

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Extras {
    grades: bool,
    marks: bool,
}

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
    let Snapshot { state, particles, marks } = snapshot;
    let extras = Extras { grades: particles.grades.is_some(), marks: marks.is_some() };
    match extras == Extras::default() {
        true => put(MAGIC[0])?,
        false => put(&[MAGIC[1], &serde_json::to_vec(&extras)?, b"\n"].concat())?,
    }
    put(&[&serde_json::to_vec(state)?[..], b"\n"].concat())?;
    for (first, chunk) in (0..).step_by(CHUNK).zip(particles.list.chunks(CHUNK)) {
        let mut records = Vec::with_capacity(CHUNK * WORDS);
        for (particle, i) in chunk.iter().zip(first..) {
            records.extend(words(particle));
            if let Some(grade) = particles.grades.as_ref().map(|grades| grades[i]) {
                records.extend([grade.volume().to_bits(), grade.depth.to_bits(), grade.change as u32, grade.family]);
            }
            if let Some(marks) = marks {
                records.extend(marks[i].to_words());
            }
        }
        put(records.into_iter().map(u32::to_le_bytes).collect::<Vec<_>>().as_flattened())?;
    }
    file.write_all(&checksum.finalize().to_le_bytes())
}

fn words(&Particle { position: at, velocity: v, density, pressure: [p, q], own_step, id }: &Particle) -> [u32; WORDS] {
    let [x, y, z, vx, vy, vz, density, p, q] = [at.x, at.y, at.z, v.x, v.y, v.z, density, p, q].map(f32::to_bits);
    [x, y, z, vx, vy, vz, density, p, q, id, own_step.to_bits()]
}

/// Those that `record` is too short for are zero.
fn first_words<const N: usize>(record: &[[u8; 4]]) -> [u32; N] {
    std::array::from_fn(|i| record.get(i).map_or(0, |&word| u32::from_le_bytes(word)))
}

fn json_line<T: DeserializeOwned>(content: &mut &[u8]) -> Option<T> {
    let length = content.iter().position(|&byte| byte == b'\n')? + 1;
    serde_json::from_slice(content.split_off(..length)?).ok()
}

/// `None` if the file is damaged.
pub fn read(bytes: &[u8]) -> Option<Snapshot> {
    let (content, checksum) = bytes.split_last_chunk()?;
    let content = Some(content).filter(|_| crc32fast::hash(content) == u32::from_le_bytes(*checksum))?;
    let (mut rest, length) =
        VERSIONS.iter().find_map(|&(magic, length)| Some((content.strip_prefix(magic)?, length)))?;
    let extras: Extras = if content.starts_with(MAGIC[1]) { json_line(&mut rest)? } else { Extras::default() };
    let (state, marks_start) = (json_line(&mut rest)?, length + usize::from(extras.grades) * GRADE_WORDS);
    let records = rest.as_chunks::<4>().0.chunks_exact(marks_start + usize::from(extras.marks) * Marks::WORDS);
    let particle = |record: &[[u8; 4]]| {
        let words: [u32; WORDS] = first_words(&record[..length]);
        let [x, y, z, vx, vy, vz, density, p, q, _, own_step] = words.map(f32::from_bits);
        let (position, velocity) = (Vec3::new(x, y, z), Vec3::new(vx, vy, vz));
        Particle { position, velocity, density, pressure: [p, q], own_step, id: words[9] }
    };
    let grade = |record: &[[u8; 4]]| {
        let [volume, depth, change, family]: [u32; GRADE_WORDS] = first_words(&record[length..]);
        let mut grade = Grade::FINEST.with_volume(f32::from_bits(volume));
        (grade.depth, grade.change, grade.family) = (f32::from_bits(depth), *Change::ALL.get(change as usize)?, family);
        Some(grade)
    };
    let grades = if extras.grades { Some(records.clone().map(grade).collect::<Option<_>>()?) } else { None };
    let marks = |record: &[[u8; 4]]| Marks::from_words(first_words(&record[marks_start..]));
    let marks = extras.marks.then(|| records.clone().map(marks).collect());
    Some(Snapshot { state, particles: Arc::new(Particles { list: records.map(particle).collect(), grades }), marks })
}
