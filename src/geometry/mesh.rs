//! Triangle meshes, and those of the built-in shapes.

use std::collections::HashMap;

use glam::{DAffine3, DVec3};

use super::{Bounds, Triangle, polygon};
use crate::{Error, Result};

/// Triangles in any state: they may be open, unwelded, wound either way, or cut through each other.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mesh {
    pub(crate) vertices: Vec<DVec3>,
    pub(crate) faces: Vec<[u32; 3]>,
}

impl Mesh {
    /// Makes a mesh from vertex positions and, for each triangle, three indices into them.
    pub fn new(vertices: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let vertices: Vec<DVec3> = vertices.iter().map(|&vertex| vertex.into()).collect();
        if let Some(vertex) = vertices.iter().position(|&vertex| !is_position(vertex)) {
            return Err(Error::Input(format!("vertex {vertex} {}", NOT_A_POSITION)));
        }
        if let Some(face) = triangles.iter().position(|face| face.iter().any(|&i| i as usize >= vertices.len())) {
            return Err(Error::Input(format!("triangle {face} uses a vertex beyond the {} given", vertices.len())));
        }
        Ok(Self { vertices, faces: triangles.to_vec() })
    }

    /// Makes a mesh from polygons of any shape, each given as the indices of its corners. A polygon of n corners
    /// becomes n - 2 triangles.
    pub fn from_polygons<'a>(vertices: &[[f64; 3]], polygons: impl IntoIterator<Item = &'a [u32]>) -> Result<Self> {
        let (mut mesh, count) = (Self::new(vertices, &[])?, vertices.len());
        for (number, corners) in polygons.into_iter().enumerate() {
            if corners.iter().any(|&corner| corner as usize >= count) {
                return Err(Error::Input(format!("polygon {number} uses a vertex beyond the {count} given")));
            }
            polygon::triangulate(&mesh.vertices, corners, &mut mesh.faces);
        }
        Ok(mesh)
    }

    /// For each triangle, three indices into the vertices.
    pub fn indices(&self) -> &[[u32; 3]] {
        &self.faces
    }

    /// The corners of each triangle.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [[f64; 3]; 3]> {
        self.iter().map(|triangle| triangle.0.map(Into::into))
    }

    #[inline]
    pub(crate) fn triangle(&self, face: usize) -> Triangle {
        let [a, b, c] = self.faces[face];
        Triangle([self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]])
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Triangle> {
        (0..self.faces.len()).map(|face| self.triangle(face))
    }

    pub(crate) fn transformed(&self, transform: &DAffine3) -> Self {
        let vertices = self.vertices.iter().map(|&vertex| transform.transform_point3(vertex)).collect();
        Self { vertices, faces: self.faces.clone() }
    }

    pub(crate) fn checksum(&self) -> u32 {
        let numbers = self.iter().flat_map(|triangle| triangle.0).flat_map(|corner| corner.to_array());
        crc32fast::hash(&numbers.flat_map(f64::to_le_bytes).collect::<Vec<u8>>())
    }

    pub(crate) fn looks_cut_short(&self) -> bool {
        looks_cut_short(self.vertices.len(), self.faces.as_flattened())
    }

    /// Whether each vertex of one can be taken for the same vertex of the other, moved.
    pub(crate) fn deforms_into(&self, other: &Self) -> bool {
        self.vertices.len() == other.vertices.len() && self.faces == other.faces
    }

    pub(crate) fn cuboid(bounds: &Bounds) -> Self {
        let quads = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let faces = quads.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
        Self { vertices: bounds.corners().to_vec(), faces }
    }

    /// An octahedron, subdivided until its faces lie within `sag` of the sphere, as a fraction of the radius.
    pub(crate) fn sphere(center: DVec3, radius: f64, sag: f64) -> Self {
        let vertices = vec![DVec3::X, DVec3::Y, DVec3::NEG_X, DVec3::NEG_Y, DVec3::Z, DVec3::NEG_Z];
        let faces = (0..4).flat_map(|i| [[i, (i + 1) % 4, 4], [(i + 1) % 4, i, 5]]).collect();
        let levels = (0.6 / sag).log(4.0).ceil().clamp(2.0, 7.0) as usize;
        let Self { vertices, faces } = Self { vertices, faces }.subdivided(levels, |a, b| (a + b).normalize());
        Self { vertices: vertices.iter().map(|&unit| center + unit * radius).collect(), faces }
    }

    /// Cuts each triangle into four, `levels` times.
    pub(crate) fn subdivided(self, levels: usize, middle: fn(DVec3, DVec3) -> DVec3) -> Self {
        let Self { mut vertices, mut faces } = self;
        for _ in 0..levels {
            let mut midpoints = HashMap::new();
            let mut between = |a: u32, b: u32| {
                *midpoints.entry((a.min(b), a.max(b))).or_insert_with(|| {
                    vertices.push(middle(vertices[a as usize], vertices[b as usize]));
                    vertices.len() as u32 - 1
                })
            };
            let quarters = |[a, b, c]: [u32; 3]| {
                let (ab, bc, ca) = (between(a, b), between(b, c), between(c, a));
                [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
            };
            faces = faces.into_iter().flat_map(quarters).collect();
        }
        Self { vertices, faces }
    }
}

pub const NOT_A_POSITION: &str = "is not a finite position within 1e12 of the origin";

pub fn is_position(vertex: DVec3) -> bool {
    vertex.abs().cmplt(DVec3::splat(1e12)).all()
}

/// Whether more vertices belong to no face than a model's stray ones would explain.
pub fn looks_cut_short(vertices: usize, corners: &[u32]) -> bool {
    let mut is_loose = vec![true; vertices];
    corners.iter().for_each(|&corner| is_loose[corner as usize] = false);
    is_loose.into_iter().filter(|&is_loose| is_loose).count() > 50.max(vertices / 20)
}
