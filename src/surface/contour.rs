//! The level set of the particles' colour field, by marching cubes, from `splashsurf_lib`.
//!
//! Its SIMD path is left off. That rounds differently from its path for sparse blocks, so two blocks can disagree about
//! a point on their border, which opens a hole and lets the bytes depend on the threads.

use glam::DVec3;
use splashsurf_lib::nalgebra::Vector3;
use splashsurf_lib::{GridDecompositionParameters, Parameters, SpatialDecomposition};

use super::Shell;
use crate::geometry::Bounds;
use crate::{Error, Result};

/// The kernel's support in spacings, and the iso-value. At these, a lone particle, a sheet and the bulk all come out at
/// about their true volume. Chosen by hand; `surface::a_splash_is_closed_and_holds_its_volume` exercises them.
const REACH: f64 = 2.0;
pub const LEVEL: f32 = 0.6;
/// Cells along the edge of a block. Each stray droplet costs a whole block.
const BLOCK: u32 = 32;
/// Liquid that spans more spacings than this is meshed in parts, each about its own origin, so `f32` holds.
const WIDEST: f64 = 2048.0;

/// `resolution` is cells a spacing. The grid is fixed in the world, so that still liquid does not crawl.
pub fn contour(points: &[DVec3], resolution: f64, poll: &mut dyn FnMut() -> Result<()>) -> Result<Shell> {
    let (mut shell, mut parts) = (Shell::default(), vec![points.to_vec()]);
    while let Some(part) = parts.pop() {
        poll()?;
        match halves(&part) {
            Some(halves) => parts.extend(halves),
            None if part.is_empty() => {}
            None => shell.append(marching_cubes(&part, resolution)?),
        }
    }
    Ok(shell.in_order())
}

/// Splits liquid that is too wide at the clear gap that is nearest its middle, if there is one.
fn halves(points: &[DVec3]) -> Option<[Vec<DVec3>; 2]> {
    let bounds = Bounds::of(points.iter().copied());
    (0..3).filter(|&axis| bounds.size()[axis] > WIDEST).find_map(|axis| {
        let mut coordinates: Vec<f64> = points.iter().map(|point| point[axis]).collect();
        coordinates.sort_unstable_by(f64::total_cmp);
        let gaps = coordinates.windows(2).filter(|pair| pair[1] - pair[0] > 2.0 * REACH).map(|pair| pair[0]);
        let off_center = |coordinate: &f64| (coordinate - bounds.center()[axis]).abs();
        let cut = gaps.min_by(|a, b| off_center(a).total_cmp(&off_center(b)))?;
        let (low, high) = points.iter().partition(|point| point[axis] <= cut);
        Some([low, high])
    })
}

/// Works in cells, in which the grid's points are exact.
fn marching_cubes(points: &[DVec3], resolution: f64) -> Result<Shell> {
    let origin = (Bounds::of(points.iter().copied()).center() * resolution).round();
    let in_cells = |point: &DVec3| Vector3::from((point * resolution - origin).as_vec3().to_array());
    let blocks = GridDecompositionParameters { subdomain_num_cubes_per_dim: BLOCK, auto_disable: false };
    let parameters = Parameters {
        iso_surface_threshold: LEVEL,
        enable_simd: false,
        spatial_decomposition: SpatialDecomposition::UniformGrid(blocks),
        ..Parameters::new((resolution / 2.0) as f32, (REACH * resolution) as f32, 1.0)
    };
    let positions: Vec<_> = points.iter().map(in_cells).collect();
    let mesh = splashsurf_lib::reconstruct_surface::<i64, f32>(&positions, &parameters)
        .map_err(|error| Error::Failed(format!("cannot mesh the liquid: {error}; lower `surface.resolution`")))?
        .mesh;
    let in_spacings = |vertex: &Vector3<f32>| (DVec3::from(vertex.data.0[0].map(f64::from)) + origin) / resolution;
    Ok(Shell {
        vertices: mesh.vertices.iter().map(in_spacings).collect(),
        faces: mesh.triangles.iter().map(|face| face.map(|vertex| vertex as u32)).collect(),
    })
}
