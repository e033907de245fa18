//! The part of the mesh that foam rides on, and how foam gathers there. The method is this project's own.
//!
//! Only what faces up holds foam, which leaves out what lies on floors and walls, and not under another liquid.
//! Foam stays there when the liquid under
//! it dives, and so collects in streaks. It also drifts towards other foam, until a raft is full.

use std::f32::consts::PI;

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::barriers::Barriers;
use super::births::EMPTY;
use super::cells::Cells;
use super::{Step, WhitewaterKind, WhitewaterPoint};
use crate::SurfaceMesh;
use crate::scene::Stage;

pub const NO_HOST: u32 = u32::MAX;
/// A vertex holds foam if the cosine of its slope is above this.
const LEVEL: f32 = 0.2;
/// Foam lies within this many sizes of its vertex, so that it cannot stick out where the mesh bends.
const SPREAD: f32 = 0.5;
/// Its speed towards other foam, in the shot's lengths a second, where the cover changes fully within a spacing. Chosen
/// by eye.
const GATHERING: f32 = 0.04;

pub struct FreeSurface<'a> {
    mesh: &'a SurfaceMesh,
    spacing: f32,
    /// For each vertex, its normal times its area.
    areas: Vec<Vec3A>,
    /// The vertices that hold foam.
    vertices: Vec<u32>,
    cells: Cells,
}

#[derive(Clone, Copy)]
pub struct Host {
    pub vertex: u32,
    /// Where on the surface the point goes, and how far under that it is.
    pub place: Vec3A,
    pub depth: f32,
    pub size: f32,
    /// As a point stores it.
    pub velocity: [f32; 3],
}

pub fn cover_of(points: &[WhitewaterPoint], mesh: &SurfaceMesh, stage: &Stage) -> Vec<f32> {
    let surface = FreeSurface::under(mesh, stage.settings.spacing as f32, stage.settings.gravity.as_vec3a(), |_| true);
    let host = |point: &WhitewaterPoint| {
        let found =
            (point.kind == WhitewaterKind::Foam).then(|| surface.host(Vec3A::from(point.position) / surface.spacing));
        found.flatten().map_or(NO_HOST, |host| host.vertex)
    };
    surface.cover(points, &points.par_iter().map(host).collect::<Vec<_>>())
}

impl<'a> FreeSurface<'a> {
    pub fn new(mesh: &'a SurfaceMesh, step: &Step) -> Self {
        let (liquid, has_interfaces) = (&step.to.liquid, !step.to.stage.settings.liquids.is_empty());
        let is_air =
            |above: Vec3A| !has_interfaces || liquid.cells.nearest(above).is_none_or(|near| near.distance() > EMPTY);
        Self::under(mesh, step.spacing, step.gravity, is_air)
    }

    /// `is_air` is asked about the point one spacing above a vertex.
    fn under(mesh: &'a SurfaceMesh, spacing: f32, gravity: Vec3A, is_air: impl Fn(Vec3A) -> bool) -> Self {
        let position = |vertex: u32| Vec3A::from(mesh.positions[vertex as usize]) / spacing;
        let mut areas = vec![Vec3A::ZERO; mesh.positions.len()];
        for face in &mesh.triangles {
            let [a, b, c] = face.map(position);
            face.iter().for_each(|&vertex| areas[vertex as usize] += (b - a).cross(c - a) / 6.0);
        }
        let up = (-gravity).try_normalize();
        let holds = |&vertex: &u32| {
            let normal = areas[vertex as usize].try_normalize();
            normal.is_some_and(|normal| {
                up.is_none_or(|up| normal.dot(up) > LEVEL) && is_air(position(vertex) + up.unwrap_or(normal))
            })
        };
        let vertices = Vec::from_iter((0..areas.len() as u32).filter(holds));
        // With adaptivity, a mesh can be far coarser than the spacing.
        let site = |&vertex: &u32| position(vertex).extend(areas[vertex as usize].length().sqrt().clamp(1.0, 1e3));
        let cells = Cells::new(&Vec::from_iter(vertices.iter().map(site)));
        Self { mesh, spacing, areas, vertices, cells }
    }

    pub fn host(&self, point: Vec3A) -> Option<Host> {
        let near = self.cells.nearest(point)?;
        let vertex = self.vertices[near.index];
        let normal = self.areas[vertex as usize].normalize();
        let along =
            near.offset.reject_from_normalized(normal).clamp_length_max(SPREAD * near.size * near.size.min(1.5));
        let (place, velocity) = (point + near.offset - along, self.mesh.velocities[vertex as usize]);
        Some(Host { vertex, place, depth: near.offset.dot(normal), size: near.size, velocity })
    }

    /// The share of the surface that foam covers at each vertex.
    fn cover(&self, points: &[WhitewaterPoint], hosts: &[u32]) -> Vec<f32> {
        let mut sums = Vec::from_iter(self.areas.iter().map(|area| [0.0, area.length()]));
        for (point, &host) in points.iter().zip(hosts).filter(|(_, host)| **host != NO_HOST) {
            sums[host as usize][0] += PI * (point.radius / self.spacing).powi(2);
        }
        for _ in 0..2 {
            let before = std::mem::replace(&mut sums, vec![[0.0; 2]; self.areas.len()]);
            for face in &self.mesh.triangles {
                let total = face.iter().map(|&vertex| glam::Vec2::from(before[vertex as usize])).sum::<glam::Vec2>();
                face.iter().for_each(|&vertex| {
                    sums[vertex as usize] = (total + glam::Vec2::from(sums[vertex as usize])).into()
                });
            }
        }
        sums.into_iter().map(|[foam, area]| 1.0 - (-foam / area.max(1e-12)).exp()).collect()
    }

    /// Draws foam towards foam.
    pub fn gather(&self, points: &mut [WhitewaterPoint], hosts: &[u32], step: &Step, barriers: &Barriers) {
        let cover = self.cover(points, hosts);
        let mut slopes = vec![Vec3::ZERO; cover.len()];
        for face in self.mesh.triangles.iter().filter(|face| cover[face[0] as usize] > 0.0) {
            for [from, to] in [[0, 1], [1, 2], [2, 0]].map(|edge| edge.map(|corner| face[corner] as usize)) {
                let edge = (Vec3::from(self.mesh.positions[to]) - Vec3::from(self.mesh.positions[from])) / self.spacing;
                // A vertex has about six edges, in two dimensions.
                slopes[from] += edge * ((cover[to] - cover[from]) / (3.0 * edge.length_squared().max(0.1)));
            }
        }
        let length = GATHERING * step.scale / step.spacing * step.seconds;
        points.par_iter_mut().zip(hosts).filter(|(_, host)| **host != NO_HOST).for_each(|(point, &host)| {
            let slope = Vec3A::from(slopes[host as usize]).reject_from(self.areas[host as usize]);
            let (start, drift) = (step.position(point), (slope * length).clamp_length_max(SPREAD / 4.0));
            if drift != Vec3A::ZERO {
                step.place(point, barriers.at_end.slide(start, start + drift).0);
            }
        });
    }
}
