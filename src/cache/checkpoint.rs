//! A snapshot as a file. docs/cache.md has the layout.

use std::io::{self, BufRead, Cursor, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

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
const WORDS: usize = Particle::WORDS;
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
        read(Cursor::new(bytes), true, |all| 0..all)
            .ok_or_else(|| Error::Input("the saved snapshot is damaged; simulate its frame again".into()))
    }
}

pub fn write(snapshot: &Snapshot, file: &mut impl Write) -> io::Result<()> {
    write_parts(snapshot, file, |add| add(snapshot))
}

/// With the state of `first`. `parts` gives each snapshot that has some of the particles to its argument.
pub fn write_parts(
    first: &Snapshot,
    file: &mut impl Write,
    parts: impl FnOnce(&mut dyn FnMut(&Snapshot) -> io::Result<()>) -> io::Result<()>,
) -> io::Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        file.write_all(bytes)
    };
    let extras = Extras { grades: first.particles.grades.is_some(), marks: first.marks.is_some() };
    match extras == Extras::default() {
        true => put(MAGIC[0])?,
        false => put(&[MAGIC[1], &serde_json::to_vec(&extras)?, b"\n"].concat())?,
    }
    put(&[&serde_json::to_vec(&first.state)?[..], b"\n"].concat())?;
    parts(&mut |part| write_particles(part, &mut put))?;
    file.write_all(&checksum.finalize().to_le_bytes())
}

fn write_particles(
    Snapshot { particles, marks, .. }: &Snapshot,
    put: &mut impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    for (first, chunk) in (0..).step_by(CHUNK).zip(particles.list.chunks(CHUNK)) {
        let mut records = Vec::with_capacity(CHUNK * WORDS);
        for (particle, i) in chunk.iter().zip(first..) {
            records.extend(particle.to_words());
            if let Some(grade) = particles.grades.as_ref().map(|grades| grades[i]) {
                records.extend([grade.volume().to_bits(), grade.depth.to_bits(), grade.change as u32, grade.family]);
            }
            if let Some(marks) = marks {
                records.extend(marks[i].to_words());
            }
        }
        put(records.into_iter().map(u32::to_le_bytes).collect::<Vec<_>>().as_flattened())?;
    }
    Ok(())
}

/// Those that `record` is too short for are zero.
fn first_words<const N: usize>(record: &[[u8; 4]]) -> [u32; N] {
    std::array::from_fn(|i| record.get(i).map_or(0, |&word| u32::from_le_bytes(word)))
}

fn line(file: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut line = Vec::new();
    file.read_until(b'\n', &mut line).ok().map(|_| line)
}

fn json_line<T: DeserializeOwned>(file: &mut impl BufRead) -> Option<T> {
    serde_json::from_slice(&line(file)?).ok()
}

/// Of a file with so many bytes before its checksum.
fn check_sum(file: &mut impl BufRead, mut left: u64) -> Option<()> {
    let (mut checksum, mut stored) = (crc32fast::Hasher::new(), [0; 4]);
    while left > 0 {
        let bytes = file.fill_buf().ok().filter(|bytes| !bytes.is_empty())?;
        let count = left.min(bytes.len() as u64);
        checksum.update(&bytes[..count as usize]);
        file.consume(count as usize);
        left -= count;
    }
    file.read_exact(&mut stored).ok().filter(|()| u32::from_le_bytes(stored) == checksum.finalize())
}

/// `None` if the file is damaged. `choose` is given the number of particles, and picks those to read.
pub fn read(mut file: impl BufRead + Seek, checks: bool, choose: impl FnOnce(u64) -> Range<u64>) -> Option<Snapshot> {
    let end = file.seek(SeekFrom::End(-4)).ok()?;
    if checks {
        file.rewind().ok().and_then(|()| check_sum(&mut file, end))?;
    }
    let magic = file.rewind().ok().and_then(|()| line(&mut file))?;
    let &(_, length) = VERSIONS.iter().find(|&&(known, _)| known == magic)?;
    let extras: Extras = if magic == MAGIC[1] { json_line(&mut file)? } else { Extras::default() };
    let (state, marks_start) = (json_line(&mut file)?, length + usize::from(extras.grades) * GRADE_WORDS);
    let (start, words) = (file.stream_position().ok()?, marks_start + usize::from(extras.marks) * Marks::WORDS);
    let chosen = choose(end.checked_sub(start)? / (4 * words as u64));
    let mut bytes = vec![0; (chosen.end - chosen.start) as usize * 4 * words];
    file.seek(SeekFrom::Start(start + chosen.start * 4 * words as u64))
        .and_then(|_| file.read_exact(&mut bytes))
        .ok()?;
    let records = bytes.as_chunks::<4>().0.chunks_exact(words);
    let particle = |record: &[[u8; 4]]| Particle::from_words(first_words(&record[..length]));
    let grade = |record: &[[u8; 4]]| {
        let [volume, depth, change, family]: [u32; GRADE_WORDS] = first_words(&record[length..]);
        let mut grade = Grade::FINEST.with_volume(f32::from_bits(volume));
        (grade.depth, grade.change, grade.family) = (f32::from_bits(depth), *Change::ALL.get(change as usize)?, family);
        Some(grade)
    };
    let grades = if extras.grades { Some(records.clone().map(grade).collect::<Option<_>>()?) } else { None };
    let marks = |record: &[[u8; 4]]| Marks::from_words(first_words(&record[marks_start..]));
    let marks = extras.marks.then(|| records.clone().map(marks).collect());
    let particles = Arc::new(Particles { list: records.map(particle).collect(), grades });
    Some(Snapshot { state, particles, marks }).filter(Snapshot::is_sound)
}
