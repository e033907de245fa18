//! A frame's surface, as binary little-endian PLY.

use std::io::{self, Write};

use crate::surface::SurfaceMesh;

const VERTEX: usize = 24;
const FACE: usize = 13;

fn header(vertices: usize, faces: usize) -> String {
    let floats = ["x", "y", "z", "vx", "vy", "vz"].map(|name| format!("property float {name}\n")).concat();
    format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {vertices}\n{floats}element face {faces}\n\
         property list uchar int vertex_indices\nend_header\n"
    )
}

pub fn write(mesh: &SurfaceMesh, file: &mut impl Write) -> io::Result<()> {
    file.write_all(header(mesh.positions.len(), mesh.triangles.len()).as_bytes())?;
    for (&[x, y, z], &[vx, vy, vz]) in mesh.positions.iter().zip(&mesh.velocities) {
        file.write_all([x, y, z, vx, vy, vz].map(f32::to_le_bytes).as_flattened())?;
    }
    mesh.triangles.iter().try_for_each(|triangle| {
        file.write_all(&[3])?;
        file.write_all(triangle.map(u32::to_le_bytes).as_flattened())
    })
}

/// The header's length and the number of vertices, if a file that starts with `start` is a whole surface at `length`.
pub fn layout(start: &[u8], length: u64) -> Option<(usize, usize)> {
    let count = |line: usize, prefix: &str| {
        let line = start.split(|&byte| byte == b'\n').nth(line)?;
        str::from_utf8(line).ok()?.strip_prefix(prefix)?.parse::<u32>().ok().map(|count| count as usize)
    };
    let (vertices, faces) = (count(2, "element vertex ")?, count(9, "element face ")?);
    let header = header(vertices, faces);
    let is_whole = (header.len() + vertices * VERTEX + faces * FACE) as u64 == length;
    (is_whole && start.starts_with(header.as_bytes())).then_some((header.len(), vertices))
}

pub fn read(bytes: &[u8]) -> Option<SurfaceMesh> {
    let (start, count) = layout(bytes, bytes.len() as u64)?;
    let (vertices, faces) = bytes[start..].split_at(count * VERTEX);
    let words = |record: &[u8]| -> [[u8; 4]; 3] { std::array::from_fn(|i| record.as_chunks().0[i]) };
    let vectors = |offset: usize| {
        vertices.chunks(VERTEX).map(|record| words(&record[offset..]).map(f32::from_le_bytes)).collect()
    };
    let triangles: Vec<_> = faces.chunks(FACE).map(|record| words(&record[1..]).map(u32::from_le_bytes)).collect();
    let is_sound = triangles.as_flattened().iter().all(|&vertex| (vertex as usize) < count);
    is_sound.then(|| SurfaceMesh { positions: vectors(0), velocities: vectors(VERTEX / 2), triangles })
}
