//! A frame's surface, as binary little-endian PLY.

use std::io::{self, Write};

use super::frame::{attributes_among, from_word, properties};
use crate::channels::stored_bits;
use crate::surface::SurfaceMesh;

/// A vertex's first properties. The attributes follow them.
const FLOATS: [&str; 6] = ["x", "y", "z", "vx", "vy", "vz"];
/// The bytes of a face: a count and three indices.
const FACE: usize = 13;

fn header(vertices: usize, faces: usize, attributes: &[&str]) -> String {
    let floats = properties(&FLOATS) + &properties(attributes);
    format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {vertices}\n{floats}element face {faces}\n\
         property list uchar int vertex_indices\nend_header\n"
    )
}

pub fn write(mesh: &SurfaceMesh, file: &mut impl Write) -> io::Result<()> {
    let names: Vec<&str> = mesh.attributes.iter().map(|&(name, _)| name).collect();
    file.write_all(header(mesh.positions.len(), mesh.triangles.len(), &names).as_bytes())?;
    for (vertex, (&[x, y, z], &[vx, vy, vz])) in mesh.positions.iter().zip(&mesh.velocities).enumerate() {
        file.write_all([x, y, z, vx, vy, vz].map(f32::to_le_bytes).as_flattened())?;
        mesh.attributes
            .iter()
            .try_for_each(|(name, values)| file.write_all(&stored_bits(name, values[vertex]).to_le_bytes()))?;
    }
    mesh.triangles.iter().try_for_each(|triangle| {
        file.write_all(&[3])?;
        file.write_all(triangle.map(u32::to_le_bytes).as_flattened())
    })
}

/// The header's length, the number of vertices and the attributes, if a file that starts with `start` is a whole
/// surface at `length`.
pub fn layout(start: &[u8], length: u64) -> Option<(usize, usize, Vec<&'static str>)> {
    let lines = || start.split(|&byte| byte == b'\n').map_while(|line| str::from_utf8(line).ok());
    let count =
        |line: usize, prefix: &str| Some(lines().nth(line)?.strip_prefix(prefix)?.parse::<u32>().ok()? as usize);
    let attributes = attributes_among(lines().skip(3 + FLOATS.len()));
    let floats = FLOATS.len() + attributes.len();
    let (vertices, faces) = (count(2, "element vertex ")?, count(3 + floats, "element face ")?);
    let header = header(vertices, faces, &attributes);
    let is_whole = (header.len() + vertices * 4 * floats + faces * FACE) as u64 == length;
    (is_whole && start.starts_with(header.as_bytes())).then_some((header.len(), vertices, attributes))
}

pub fn read(bytes: &[u8]) -> Option<SurfaceMesh> {
    let (start, count, names) = layout(bytes, bytes.len() as u64)?;
    let floats = FLOATS.len() + names.len();
    let (vertices, faces) = bytes[start..].split_at(count * 4 * floats);
    let records = vertices.as_chunks::<4>().0.chunks(floats);
    let vectors =
        |first: usize| records.clone().map(|record| [0, 1, 2].map(|i| f32::from_le_bytes(record[first + i]))).collect();
    let column =
        |(name, i): (&'static str, usize)| (name, records.clone().map(|record| from_word(name, record[i])).collect());
    let corners = |record: &[u8]| [0, 1, 2].map(|corner| u32::from_le_bytes(record[1..].as_chunks().0[corner]));
    let triangles: Vec<_> = faces.chunks(FACE).map(corners).collect();
    let is_sound = triangles.as_flattened().iter().all(|&vertex| (vertex as usize) < count);
    let attributes = names.into_iter().zip(FLOATS.len()..).map(column).collect();
    is_sound.then(|| SurfaceMesh { positions: vectors(0), velocities: vectors(3), triangles, attributes })
}
