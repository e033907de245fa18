//! Legacy binary VTK, version 4.2: an unstructured grid, with every number big-endian.

use std::io::{self, Write};

use crate::{Particle, SurfaceMesh};

const VERTEX_CELL: u32 = 1;
const TRIANGLE_CELL: u32 = 5;

pub fn particles(particles: &[Particle], attributes: &[&str], file: &mut impl Write) -> io::Result<()> {
    let positions: Vec<_> = particles.iter().map(Particle::stored_position).collect();
    let cells: Vec<[u32; 1]> = (0..particles.len() as u32).map(|point| [point]).collect();
    grid(&positions, &cells, VERTEX_CELL, file)?;
    section("VECTORS velocity float", particles.iter().flat_map(|particle| particle.velocity.map(f32::to_bits)), file)?;
    let mut scalars = |name: &str, word: &dyn Fn(&Particle) -> u32| {
        section(&format!("SCALARS {name} 1\nLOOKUP_TABLE default"), particles.iter().map(word), file)
    };
    scalars("mass float", &|particle| particle.mass.to_bits())?;
    scalars("radius float", &|particle| particle.radius.to_bits())?;
    scalars("density float", &|particle| particle.density.to_bits())?;
    scalars("id int", &|particle| particle.id)?;
    attributes.iter().try_for_each(|name| {
        scalars(&format!("{name} float"), &|particle| particle.attribute(name).unwrap_or_default().to_bits())
    })
}

pub fn surface(mesh: &SurfaceMesh, file: &mut impl Write) -> io::Result<()> {
    grid(&mesh.positions, &mesh.triangles, TRIANGLE_CELL, file)?;
    section("VECTORS velocity float", mesh.velocities.iter().flat_map(|velocity| velocity.map(f32::to_bits)), file)?;
    mesh.attributes.iter().try_for_each(|(name, values)| {
        let words = values.iter().map(|value| value.to_bits());
        section(&format!("SCALARS {name} float 1\nLOOKUP_TABLE default"), words, file)
    })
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
