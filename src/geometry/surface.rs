//! A mesh made ready for queries.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::edges::Edges;
use super::orient::{Part, outward_parts};
use super::simplify::simplified;
use super::solid::Solid;
use super::{Bounds, Bvh, Mesh, Profile, Triangle, profile};

/// A mesh with its box. All else about it is worked out when first asked for.
#[derive(Debug)]
pub struct Surface {
    pub mesh: Arc<Mesh>,
    /// Of the faces that have an area.
    pub bounds: Bounds,
    /// For a collider, the particle spacing in the mesh's own units.
    pub spacing: Option<f64>,
    bvh: OnceLock<Bvh>,
    parts: OnceLock<Vec<Part>>,
    solid: OnceLock<Solid>,
    edges: OnceLock<Edges>,
    profiles: OnceLock<Vec<Profile>>,
    coarse: OnceLock<Option<Box<Self>>>,
}

impl Surface {
    pub fn new(mesh: Arc<Mesh>, spacing: Option<f64>) -> Self {
        let bounds = mesh.iter().map(box_if_whole).fold(Bounds::EMPTY, Bounds::union);
        let (bvh, parts, solid, edges, profiles, coarse) = Default::default();
        Self { mesh, bounds, spacing, bvh, parts, solid, edges, profiles, coarse }
    }

    pub fn bvh(&self) -> &Bvh {
        self.bvh.get_or_init(|| Bvh::new(&Vec::from_iter(self.mesh.iter().map(box_if_whole))))
    }

    /// The surface with no more detail than particles can resolve.
    pub fn coarse(&self) -> &Self {
        let simplify = || Some(Box::new(Self::new(Arc::new(simplified(&self.mesh, self.spacing?)?), None)));
        self.coarse.get_or_init(simplify).as_deref().unwrap_or(self)
    }

    pub fn edges(&self) -> &Edges {
        self.edges.get_or_init(|| Edges::new(&self.mesh))
    }

    /// For each face of the coarse surface.
    pub fn profiles(&self) -> &[Profile] {
        self.profiles.get_or_init(|| profile::profiles(&self.coarse().mesh, self.spacing.unwrap_or(1.0)))
    }

    /// An open mesh can still be filled. As a collider it is a sheet with no inside, unless no particle fits its holes.
    pub fn solid(&self) -> &Solid {
        self.solid.get_or_init(|| self.solid_with_holes(0.0))
    }

    /// The same, where holes whose radius is under `small` times a part's thickness count as closed.
    pub fn solid_with_holes(&self, small: f64) -> Solid {
        Solid::new(
            self.parts.get_or_init(|| outward_parts(&self.mesh)),
            self.spacing.map_or(f64::INFINITY, |spacing| spacing * spacing),
            small,
        )
    }

    pub(super) fn contains(&self, point: DVec3) -> bool {
        self.bounds.contains(point) && self.solid().contains(point)
    }

    /// The nearest point of the mesh, or `point` itself if the mesh has no faces.
    pub fn nearest_point(&self, point: DVec3) -> DVec3 {
        let mut radius = self.bounds.size().length() / 256.0;
        while radius.is_finite() {
            if let Some(nearest) = self.nearest_within(point, radius) {
                return nearest;
            }
            radius *= 4.0;
        }
        point
    }

    /// The nearest point of the mesh, if that is within `radius`.
    pub fn nearest_within(&self, point: DVec3, radius: f64) -> Option<DVec3> {
        let (limit, mut nearest) = (Cell::new(radius * radius), None);
        let consider = |face| {
            let candidate = self.mesh.triangle(face).nearest_point(point);
            if candidate.distance_squared(point) < limit.get() {
                limit.set(candidate.distance_squared(point));
                nearest = Some(candidate);
            }
        };
        self.bvh().walk(|_, bounds| bounds.distance_squared(point) < limit.get(), consider);
        nearest
    }
}

fn box_if_whole(triangle: Triangle) -> Bounds {
    if triangle.area_vector() == DVec3::ZERO { Bounds::EMPTY } else { triangle.bounds() }
}
