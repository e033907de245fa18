//! A frame of particles, as binary little-endian PLY.

use std::io::{self, Write};

use crate::simulation::{Particle, Snapshot};

const FLOATS: [&str; 9] = ["x", "y", "z", "vx", "vy", "vz", "mass", "radius", "density"];
const RECORD: usize = 4 * (FLOATS.len() + 1);

fn header(count: usize) -> String {
    let floats: String = FLOATS.iter().map(|name| format!("property float {name}\n")).collect();
    format!("ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{floats}property int id\nend_header\n")
}

pub fn write(snapshot: &Snapshot, file: &mut impl Write) -> io::Result<()> {
    file.write_all(header(snapshot.particles().len()).as_bytes())?;
    snapshot.particles().try_for_each(
        |particle @ Particle { velocity: [vx, vy, vz], mass, radius, density, id, .. }| {
            let [x, y, z] = particle.stored_position();
            file.write_all([x, y, z, vx, vy, vz, mass, radius, density].map(f32::to_le_bytes).as_flattened())?;
            file.write_all(&id.to_le_bytes())
        },
    )
}

/// The header's length and the number of particles, if a file that starts with `start` is a whole frame at `length`.
pub fn layout(start: &[u8], length: u64) -> Option<(usize, usize)> {
    let line = start.split(|&byte| byte == b'\n').nth(2)?;
    let count: usize = str::from_utf8(line).ok()?.strip_prefix("element vertex ")?.parse().ok()?;
    let header = header(count);
    let is_whole = count.checked_mul(RECORD)?.checked_add(header.len())? as u64 == length;
    (is_whole && start.starts_with(header.as_bytes())).then_some((header.len(), count))
}

pub fn read(bytes: &[u8]) -> Option<Vec<Particle>> {
    let (start, _) = layout(bytes, bytes.len() as u64)?;
    let particle = |record: &[u8; RECORD]| {
        let words = record.as_chunks::<4>().0;
        let [x, y, z, vx, vy, vz, mass, radius, density] = std::array::from_fn(|i| f32::from_le_bytes(words[i]));
        let id = u32::from_le_bytes(words[FLOATS.len()]);
        Particle { position: [x, y, z].map(f64::from), velocity: [vx, vy, vz], mass, radius, density, id }
    };
    Some(bytes[start..].as_chunks().0.iter().map(particle).collect())
}
