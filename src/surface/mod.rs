//! From particles to a closed mesh with velocities. Lengths are in spacings until the mesh is handed out.

mod contour;
mod nearby;
mod shell;
mod smooth;
mod wetting;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use self::nearby::Nearby;
use self::shell::Shell;
use self::smooth::Freedom;
use self::wetting::Scenery;
use crate::Result;
use crate::scene::{Meshing, Stage};

/// A hollow smaller than this many particles is a gap in their packing, not air.
const LEAST_BUBBLE: f64 = 8.0;

/// The liquid's surface at one frame: closed, in world space and SI units.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SurfaceMesh {
    /// Of each vertex, in metres.
    pub positions: Vec<[f32; 3]>,
    /// Of each vertex, in metres a second of the timeline.
    pub velocities: Vec<[f32; 3]>,
    /// Three vertices each, counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl SurfaceMesh {
    /// Outward and of unit length, or zero where the faces around a vertex have no area.
    pub(crate) fn normals(&self) -> Vec<[f32; 3]> {
        let vertices = self.positions.iter().map(|&position| Vec3::from(position).as_dvec3()).collect();
        Shell { vertices, faces: self.triangles.clone() }
            .areas()
            .iter()
            .map(|area| area.normalize_or_zero().as_vec3().into())
            .collect()
    }
}

/// `particles` are positions and velocities as a cache holds them, so that meshing later gives the bake's own bytes.
pub fn build(
    particles: impl Iterator<Item = ([f32; 3], [f32; 3])>,
    stage: &Stage,
    settings: Meshing,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<SurfaceMesh> {
    let spacing = stage.settings.spacing;
    let (points, velocities): (Vec<DVec3>, Vec<Vec3>) = particles
        .map(|(position, velocity)| (Vec3::from(position).as_dvec3() / spacing, Vec3::from(velocity)))
        .filter(|(point, velocity)| point.is_finite() && velocity.is_finite())
        .unzip();
    let mut shell = contour::contour(&points, settings.resolution, poll)?;
    poll()?;
    // Half a particle less, since a droplet's mesh holds its volume only roughly.
    let least = (settings.min_droplet - 0.5).max(0.0);
    let filtered = shell.retain_pieces(|volume| volume > least || volume < -LEAST_BUBBLE);
    let nearby = Nearby::new(&points, &velocities);
    let samples: Vec<_> = shell.vertices.par_iter().map(|&vertex| nearby.sample(vertex)).collect();
    poll()?;

    let scenery = Scenery::new(stage, settings.wall_gap);
    let anchors: Vec<DVec3> = samples.iter().map(|sample| sample.nearest).collect();
    let contacts = scenery.wet(&mut shell, &anchors);
    let freedom = Freedom::new(&shell, contacts, samples.iter().map(|sample| sample.fullness));
    freedom.smooth(&mut shell, settings.smoothing * settings.resolution, poll)?;
    freedom.hold_volume(&mut shell, points.len() as f64 - filtered, settings.wall_gap);
    scenery.hold_back(&mut shell, &anchors);

    let Shell { vertices, faces } = shell;
    Ok(SurfaceMesh {
        positions: vertices.iter().map(|&vertex| (vertex * spacing).as_vec3().into()).collect(),
        velocities: samples.iter().map(|sample| sample.velocity.into()).collect(),
        triangles: faces,
    })
}
