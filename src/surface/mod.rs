//! From particles to a closed mesh with velocities. Lengths are in spacings until the mesh is handed out.

mod contour;
mod dual;
mod nearby;
mod octree;
mod shell;
mod smooth;
mod wetting;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use self::nearby::Nearby;
use self::octree::Octree;
use self::shell::Shell;
use self::smooth::Smoother;
use self::wetting::Boundaries;
use crate::scene::{Meshing, Stage};
use crate::{Result, kernel};

/// A hollow smaller than this many particles is a gap in their packing, not air. Chosen by hand; no test isolates it.
const LEAST_BUBBLE: f64 = 8.0;
/// Particles beyond this many spacings are left out, since cells there can no longer be told apart.
const FURTHEST: DVec3 = DVec3::splat(1e12);

/// The liquid's surface at one frame: closed, in world space and SI units.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SurfaceMesh {
    /// The position of each vertex, in metres.
    pub positions: Vec<[f32; 3]>,
    /// The velocity of each vertex, in metres a second of the timeline.
    pub velocities: Vec<[f32; 3]>,
    /// Three vertices each, counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
    /// Those of the scene's `attributes` that the liquid carries, named as
    /// [`Particle::attribute`](crate::Particle::attribute) has them, with a value for each vertex.
    pub attributes: Vec<(&'static str, Vec<f32>)>,
}

impl SurfaceMesh {
    /// The outward unit normal of each vertex, or zero where the faces around it have no area.
    pub(crate) fn normals(&self) -> Vec<[f32; 3]> {
        let vertices = self.positions.iter().map(|&position| Vec3::from(position).as_dvec3()).collect();
        let areas = Shell { vertices, faces: self.triangles.clone() }.areas();
        areas.iter().map(|area| area.normalize_or_zero().as_vec3().into()).collect()
    }
}

/// Each attribute's name, with a value for each particle or vertex.
type Attributes = Vec<(&'static str, Vec<f32>)>;

pub struct Liquid {
    pub droplets: Vec<Droplet>,
    pub attributes: Attributes,
}

pub struct Droplet {
    pub position: [f32; 3],
    pub velocity: [f32; 3],
    pub radius: f32,
}

/// A particle with its position and size in spacings. `droplet` is its index in [`Liquid`].
#[derive(Clone, Copy)]
struct Blob {
    point: DVec3,
    velocity: Vec3,
    size: f32,
    droplet: u32,
}

impl Blob {
    fn weight_at(&self, point: DVec3) -> f32 {
        kernel::weight((self.point - point).as_vec3a().length() / self.size)
    }
}

pub fn build(
    Liquid { droplets, attributes }: Liquid,
    stage: &Stage,
    settings: Meshing,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<SurfaceMesh> {
    let (spacing, is_adaptive) = (stage.settings.spacing, stage.settings.sizing_function().is_some());
    let blob = |(Droplet { position, velocity, radius }, droplet): (Droplet, u32)| Blob {
        droplet,
        point: Vec3::from(position).as_dvec3() / spacing,
        velocity: velocity.into(),
        size: if is_adaptive { (radius / (spacing / 2.0) as f32).clamp(1.0, 1e3) } else { 1.0 },
    };
    let is_finite =
        |blob: &Blob| blob.point.abs().cmplt(FURTHEST).all() && blob.velocity.is_finite() && blob.size.is_finite();
    let blobs: Vec<Blob> = droplets.into_iter().zip(0..).map(blob).filter(is_finite).collect();
    let nearby = Nearby::new(&blobs);
    let mut shell = if is_adaptive {
        dual::contour(&Octree::new(&blobs, &nearby, settings.resolution, poll)?)
    } else {
        contour::contour(&blobs.iter().map(|blob| blob.point).collect::<Vec<_>>(), settings.resolution, poll)?
    };
    poll()?;
    // Half a particle less, since a droplet's mesh holds its volume only roughly.
    let least = (settings.min_droplet - 0.5).max(0.0);
    let filtered = shell.retain_pieces(|volume, vertex| {
        volume > least || volume < 0.0 && volume < -LEAST_BUBBLE * nearby.sample(vertex).size.powi(3)
    });
    let samples: Vec<_> = shell.vertices.par_iter().map(|&vertex| nearby.sample(vertex)).collect();
    let attributes = nearby.interpolate(attributes, &shell.vertices);
    poll()?;

    let boundaries = Boundaries::new(stage, settings.wall_gap);
    let contacts = boundaries.wet(&mut shell, &samples);
    let smoother = Smoother::new(&shell, contacts, &samples);
    smoother.smooth(&mut shell, settings.smoothing * settings.resolution, poll)?;
    let volume: f64 = blobs.iter().map(|blob| f64::from(blob.size).powi(3)).sum();
    smoother.hold_volume(&mut shell, volume - filtered, settings.wall_gap);
    boundaries.hold_back(&mut shell, &samples);

    let Shell { vertices, faces } = shell;
    Ok(SurfaceMesh {
        positions: vertices.iter().map(|&vertex| (vertex * spacing).as_vec3().into()).collect(),
        velocities: samples.iter().map(|sample| sample.velocity.into()).collect(),
        triangles: faces,
        attributes,
    })
}
