//! Legacy binary VTK, version 4.2: an unstructured grid, with every number big-endian.

use std::io::{self, Write};

use super::points::Points;
use crate::SurfaceMesh;
use crate::channels::{stored_bits, stored_type};

const VERTEX_CELL: u32 = 1;
const TRIANGLE_CELL: u32 = 5;

pub fn points(points: &Points, file: &mut impl Write) -> io::Result<()> {
    let cells: Vec<[u32; 1]> = (0..points.ids.len() as u32).map(|point| [point]).collect();
    grid(&points.positions, &cells, VERTEX_CELL, file)?;
    section("VECTORS velocity float", points.velocities.as_flattened().iter().map(|part| part.to_bits()), file)?;
    scalars("radius", &points.radii, file)?;
    section("SCALARS id int 1\nLOOKUP_TABLE default", points.ids.iter().copied(), file)?;
    points.own.iter().chain(&points.attributes).try_for_each(|(name, values)| scalars(name, values, file))
}

pub fn surface(mesh: &SurfaceMesh, file: &mut impl Write) -> io::Result<()> {
    grid(&mesh.positions, &mesh.triangles, TRIANGLE_CELL, file)?;
    section("VECTORS velocity float", mesh.velocities.iter().flat_map(|velocity| velocity.map(f32::to_bits)), file)?;
    mesh.attributes.iter().try_for_each(|(name, values)| scalars(name, values, file))
}

fn scalars(name: &str, values: &[f32], file: &mut impl Write) -> io::Result<()> {
    let heading = format!("SCALARS {name} {} 1\nLOOKUP_TABLE default", stored_type(name));
    section(&heading, values.iter().map(|&value| stored_bits(name, value)), file)
}

/// Writes the file up to its first attribute.
fn grid<const N: usize>(points: &[[f32; 3]], cells: &[[u32; N]], kind: u32, file: &mut impl Write) -> io::Result<()> {
    writeln!(file, "# vtk DataFile Version 4.2\nOutpour liquid\nBINARY\nDATASET UNSTRUCTURED_GRID")?;
    section(&format!("POINTS {} float", points.len()), points.iter().flat_map(|point| point.map(f32::to_bits)), file)?;
    let corners = cells.iter().flat_map(|&cell| [N as u32].into_iter().chain(cell));
    section(&format!("CELLS {} {}", cells.len(), cells.len() * (N + 1)), corners, file)?;
    section(&format!("CELL_TYPES {}", cells.len()), cells.iter().map(|_| kind), file)?;
    writeln!(file, "POINT_DATA {}", points.len())
}

fn section(heading: &str, mut words: impl Iterator<Item = u32>, file: &mut impl Write) -> io::Result<()> {
    writeln!(file, "{heading}")?;
    words.try_for_each(|word| file.write_all(&word.to_be_bytes()))?;
    writeln!(file)
}
