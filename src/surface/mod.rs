//! From particles to a closed mesh with velocities. Lengths are in spacings until the mesh is handed out.

mod anisotropy;
mod blocks;
mod contour;
mod cubes;
mod drops;
mod ellipsoid;
mod moments;
mod nearby;
mod proxy;
mod samples;
mod shell;
mod smooth;
mod wetting;

use std::collections::BTreeSet;

use glam::{Vec3, Vec3A};

use self::anisotropy::{BALL, Ellipsoids, Place};
use self::nearby::Nearby;
use self::samples::{Sample, Sampler};
use self::shell::Shell;
use self::smooth::Smoother;
pub use self::wetting::{Boundaries, Contact};
use crate::Result;
use crate::channels::LIQUID;
use crate::scene::{Meshing, Stage};

/// A hollow smaller than this many particles is a gap in their packing, not air. Chosen by hand; no test isolates it.
const LEAST_BUBBLE: f32 = 8.0;
/// Particles beyond this many spacings are left out, since a position there is coarser than a particle.
const FURTHEST: Vec3A = Vec3A::splat(3e7);

/// The liquid's surface at one frame: closed, in world space and SI units. Liquids that do not mix have a closed part each.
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
        let vertices = self.positions.iter().map(|&position| position.into()).collect();
        let areas = Shell { vertices, faces: self.triangles.clone() }.areas();
        areas.iter().map(|area| area.normalize_or_zero().into()).collect()
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&[f32]> {
        column(&self.attributes, name)
    }

    /// `other` has the same attributes, unless this is empty.
    fn append(&mut self, other: Self) {
        let first = self.positions.len() as u32;
        if first == 0 {
            *self = other;
            return;
        }
        self.positions.extend(other.positions);
        self.velocities.extend(other.velocities);
        self.triangles.extend(other.triangles.iter().map(|face| face.map(|vertex| first + vertex)));
        self.attributes.iter_mut().zip(other.attributes).for_each(|((_, values), (_, more))| values.extend(more));
    }
}

/// Each attribute's name, with a value for each particle or vertex.
type Attributes = Vec<(&'static str, Vec<f32>)>;

fn column<'a>(attributes: &'a Attributes, name: &str) -> Option<&'a [f32]> {
    attributes.iter().find(|(own, _)| *own == name).map(|(_, values)| &values[..])
}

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
    point: Vec3A,
    velocity: Vec3,
    size: f32,
    droplet: u32,
    phase: u8,
}

pub fn build(
    Liquid { droplets, attributes }: Liquid,
    stage: &Stage,
    settings: Meshing,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<SurfaceMesh> {
    let (spacing, is_adaptive) = (stage.settings.spacing, stage.settings.sizing_function().is_some());
    let (liquids, phases) = (column(&attributes, LIQUID), stage.settings.phases());
    let blob = |(Droplet { position, velocity, radius }, droplet): (Droplet, u32)| Blob {
        droplet,
        phase: liquids
            .and_then(|liquids| phases.get(liquids[droplet as usize] as usize))
            .map_or(0, |&phase| phase as u8),
        point: (Vec3::from(position).as_dvec3() / spacing).as_vec3a(),
        velocity: velocity.into(),
        size: if is_adaptive { (radius / (spacing / 2.0) as f32).clamp(1.0, 1e3) } else { 1.0 },
    };
    let is_finite =
        |blob: &Blob| blob.point.abs().cmplt(FURTHEST).all() && blob.velocity.is_finite() && blob.size.is_finite();
    let mut blobs: Vec<Blob> = droplets.into_iter().zip(0..).map(blob).filter(is_finite).collect();
    let boundaries = Boundaries::new(stage, settings.wall_gap as f32);
    let nearby = Nearby::new(&mut blobs, BALL);
    poll()?;
    let ellipsoids = Ellipsoids::new(&blobs, nearby, &boundaries);
    poll()?;
    let present = BTreeSet::from_iter(blobs.iter().map(|blob| blob.phase));
    let wanted = if present.len() > 1 { present.into_iter().map(Some).collect() } else { vec![None] };
    let (mut rough, mut mesh) = (Vec::new(), SurfaceMesh::default());
    for phase in wanted {
        rough.push(Rough::new(Sampler { blobs: &blobs, ellipsoids: &ellipsoids, phase }, &attributes, settings, poll)?);
    }
    drop((ellipsoids, attributes));

    for Rough { mut shell, samples, attributes } in rough {
        poll()?;
        let contacts = boundaries.wet(&mut shell, &samples, &blobs);
        let width = (settings.smoothing * settings.resolution) as f32;
        Smoother::new(&shell, contacts).smooth(&mut shell, &samples, width, poll)?;
        boundaries.hold_back(&mut shell, &samples, &blobs);
        let Shell { vertices, faces } = shell;
        mesh.append(SurfaceMesh {
            positions: vertices.iter().map(|&vertex| (vertex.as_dvec3() * spacing).as_vec3().into()).collect(),
            velocities: samples.iter().map(|sample| sample.velocity.into()).collect(),
            triangles: faces,
            attributes,
        });
    }
    Ok(mesh)
}

/// The mesh of one phase, before it is smoothed and fitted to the walls.
struct Rough {
    shell: Shell,
    samples: Vec<Sample>,
    attributes: Attributes,
}

impl Rough {
    fn new(
        sampler: Sampler,
        attributes: &Attributes,
        settings: Meshing,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Self> {
        let Sampler { blobs, ellipsoids, phase } = sampler;
        let blocks = blocks::sample(blobs, ellipsoids, settings.resolution, phase);
        poll()?;
        let (mut shell, runs) = contour::contour(&blocks, settings.resolution);
        drop(blocks);
        poll()?;

        let (mut samples, unit_drop) = (sampler.samples(&shell.vertices, &runs), drops::unit_drop(settings.resolution));
        let is_drop =
            |&particle: &usize| ellipsoids.places[particle] == Place::Alone && sampler.is_own(particle as u32);
        for particle in (0..blobs.len()).filter(is_drop) {
            shell.append(&unit_drop, blobs[particle].size, blobs[particle].point);
            samples.resize(shell.vertices.len(), Sample::of(blobs, particle));
        }
        // Half a particle less, since a droplet's mesh holds its volume only roughly.
        let least = (settings.min_droplet - 0.5).max(0.0);
        let is_bubble = |volume: f64, vertex: usize| volume < f64::from(-LEAST_BUBBLE * samples[vertex].size.powi(3));
        let kept = shell.retain_pieces(|volume, vertex| volume > least || is_bubble(volume, vertex));
        let samples = Vec::from_iter(kept.into_iter().map(|vertex| samples[vertex]));
        Ok(Self { attributes: sampler.interpolate(attributes, &shell.vertices, &samples), shell, samples })
    }
}
