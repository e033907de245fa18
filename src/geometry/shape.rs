//! Boxes, spheres and meshes, and a shape under a transform.

use std::cell::Cell;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::{Bounds, Mesh, Surface};

/// How far a sphere's triangles may lie from it, in spacings. Chosen by hand; every sphere collider exercises it.
const SPHERE_SAG: f64 = 0.04;

/// A disc is a section through a sphere's centre, which faces the direction that it is asked about.
#[derive(Debug, Clone)]
pub enum Shape {
    Box(Bounds),
    Sphere { center: DVec3, radius: f64 },
    Disc { center: DVec3, radius: f64 },
    Mesh(Arc<Surface>),
}

impl Shape {
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Box(bounds) => *bounds,
            Self::Sphere { center, radius } | Self::Disc { center, radius } => Bounds::around(*center, *radius),
            Self::Mesh(surface) => surface.bounds,
        }
    }

    /// The shape as triangles, fine enough for particles `spacing` apart in the shape's own units.
    pub fn to_mesh(&self, spacing: f64) -> Mesh {
        match *self {
            Self::Mesh(ref surface) => Mesh::clone(&surface.mesh),
            Self::Box(ref bounds) => Mesh::cuboid(bounds),
            Self::Sphere { center, radius } | Self::Disc { center, radius } => {
                Mesh::sphere(center, radius, SPHERE_SAG * spacing / radius)
            }
        }
    }
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Mesh(a), Self::Mesh(b)) => Arc::ptr_eq(a, b) || a.mesh == b.mesh,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other) && self.bounds() == other.bounds(),
        }
    }
}

/// A shape under a transform. Every argument and result is in the space that the transform leads to.
#[derive(Debug, Clone)]
pub struct Placed {
    pub shape: Shape,
    pub transform: DAffine3,
    pub bounds: Bounds,
    inverse: DAffine3,
}

impl Placed {
    pub fn new(shape: Shape, transform: DAffine3) -> Self {
        Self { bounds: shape.bounds().transformed(&transform), inverse: transform.inverse(), shape, transform }
    }

    /// The least box around the shape. `bounds` is quicker, but loose when the shape is rotated.
    pub fn tight_bounds(&self) -> Bounds {
        match &self.shape {
            Shape::Box(_) => self.bounds,
            Shape::Sphere { radius, .. } | Shape::Disc { radius, .. } => {
                let half = DVec3::from_array([0, 1, 2].map(|axis| self.transform.matrix3.row(axis).length() * radius));
                Bounds { min: self.bounds.center() - half, max: self.bounds.center() + half }
            }
            Shape::Mesh(surface) => {
                let faces = surface.bvh().nodes().iter().take(1).flat_map(|root| surface.bvh().items_under(root));
                Bounds::of(faces.flat_map(|face| surface.mesh.triangle(face).transformed(&self.transform).0))
            }
        }
    }

    pub fn contains(&self, point: DVec3) -> bool {
        let point = self.inverse.transform_point3(point);
        match &self.shape {
            Shape::Box(bounds) => bounds.contains(point),
            Shape::Sphere { center, radius } => point.distance_squared(*center) < radius * radius,
            Shape::Disc { .. } => false,
            Shape::Mesh(surface) => surface.contains(point),
        }
    }

    /// The distance from the solid to `point`, or `most` if that is less. Under an uneven scale it can be too long.
    pub fn distance(&self, point: DVec3, most: f64) -> f64 {
        if self.bounds.distance_squared(point) >= most * most {
            return most;
        } else if self.contains(point) {
            return 0.0;
        }
        let local = self.inverse.transform_point3(point);
        let nearest = match &self.shape {
            Shape::Box(bounds) => local.clamp(bounds.min, bounds.max),
            Shape::Sphere { center, radius } | Shape::Disc { center, radius } => center.move_towards(local, *radius),
            Shape::Mesh(surface) => surface.nearest_point(local),
        };
        self.transform.transform_point3(nearest).distance(point).min(most)
    }

    /// False only if the shape's surface is sure to miss `region`.
    pub fn may_cut(&self, region: &Bounds) -> bool {
        let region = region.transformed(&self.inverse);
        match &self.shape {
            Shape::Box(bounds) => bounds.overlaps(&region) && bounds.union(region) != *bounds,
            Shape::Sphere { center, radius } | Shape::Disc { center, radius } => {
                let farthest = (region.max - center).max(center - region.min).length();
                region.distance_squared(*center) <= radius * radius && farthest >= *radius
            }
            Shape::Mesh(surface) => {
                let cuts = Cell::new(false);
                let test = |face| cuts.set(cuts.get() || surface.mesh.triangle(face).may_meet(&region));
                surface.bvh().walk(|_, bounds| !cuts.get() && bounds.overlaps(&region), test);
                cuts.get()
            }
        }
    }

    /// Where the line through `point` along `direction` last leaves the shape.
    pub fn exit(&self, point: DVec3, direction: DVec3) -> Option<DVec3> {
        let (origin, along) = (self.inverse.transform_point3(point), self.inverse.transform_vector3(direction));
        let leaves_box = |bounds: &Bounds| {
            let along = along.map(|part| if part == 0.0 { 1e-100 } else { part });
            let (a, b) = ((bounds.min - origin) / along, (bounds.max - origin) / along);
            Some(a.max(b).min_element()).filter(|&leaves| a.min(b).max_element() <= leaves)
        };
        let distance = match &self.shape {
            Shape::Box(bounds) => leaves_box(bounds)?,
            Shape::Sphere { center, radius } | Shape::Disc { center, radius } => {
                let middle = (center - origin).dot(along) / along.length_squared();
                let depth_squared = radius * radius - (origin + along * middle).distance_squared(*center);
                if depth_squared < 0.0 {
                    return None;
                }
                match self.shape {
                    Shape::Disc { .. } => (self.bounds.center() - point).dot(direction) / direction.length_squared(),
                    _ => middle + depth_squared.sqrt() / along.length(),
                }
            }
            Shape::Mesh(surface) => {
                let (mut last, slack) = (None::<f64>, surface.bounds.size().length() * 1e-9);
                let cross = |face| {
                    last = surface.mesh.triangle(face).crossing(origin, along).into_iter().chain(last).reduce(f64::max);
                };
                surface.bvh().walk(|_, bounds| leaves_box(&bounds.grown(slack)).is_some(), cross);
                last?
            }
        };
        Some(point + direction * distance)
    }
}
