//! Meshes made for the tests.

use std::f64::consts::TAU;

use glam::DVec3;

#[derive(Clone, Default)]
pub struct Model {
    pub vertices: Vec<DVec3>,
    pub faces: Vec<[u32; 3]>,
}

impl Model {
    /// A sheet of `columns` by `rows` quads. `point` maps two fractions from 0 to 1 to a vertex.
    pub fn sheet(columns: u32, rows: u32, point: impl Fn(f64, f64) -> DVec3) -> Self {
        let fraction = |i: u32, count: u32| f64::from(i) / f64::from(count);
        let corners = (0..=rows).flat_map(|row| (0..=columns).map(move |column| (column, row)));
        let firsts = (0..rows).flat_map(|row| (0..columns).map(move |column| row * (columns + 1) + column));
        Self {
            vertices: corners.map(|(column, row)| point(fraction(column, columns), fraction(row, rows))).collect(),
            faces: firsts.flat_map(|i| [[i, i + 1, i + columns + 2], [i, i + columns + 2, i + columns + 1]]).collect(),
        }
    }

    /// Revolves (radius, height) points about z. The seam is not welded, and faces on the axis have no area.
    pub fn lathe(profile: &[(f64, f64)], sides: u32) -> Self {
        let rows = profile.len() - 1;
        Self::sheet(sides, rows as u32, |around, along| {
            let (radius, height) = profile[(along * rows as f64).round() as usize];
            DVec3::new(radius * (around * TAU).cos(), radius * (around * TAU).sin(), height)
        })
    }

    /// A cup with the inside of its floor at z = 0.
    pub fn cup(radius: f64, height: f64, wall: f64) -> Self {
        let outer = radius + wall;
        Self::lathe(&[(0.0, -wall), (outer, -wall), (outer, height), (radius, height), (radius, 0.0), (0.0, 0.0)], 48)
    }

    pub fn cylinder(radius: f64, bottom: f64, top: f64) -> Self {
        Self::lathe(&[(0.0, bottom), (radius, bottom), (radius, top), (0.0, top)], 48)
    }

    /// A box whose first two faces are its bottom, and the next two its top.
    pub fn cuboid(min: [f64; 3], max: [f64; 3]) -> Self {
        let corner = |i: usize| DVec3::from_array([0, 1, 2].map(|axis| [min, max][i >> axis & 1][axis]));
        let quads = [[2, 3, 1, 0], [5, 7, 6, 4], [1, 5, 4, 0], [6, 7, 3, 2], [4, 6, 2, 0], [3, 7, 5, 1]];
        let faces = quads.iter().flat_map(|&[a, b, c, d]| [[a, b, d], [b, c, d]]).collect();
        Self { vertices: (0..8).map(corner).collect(), faces }
    }

    pub fn and(mut self, other: Self) -> Self {
        self.faces.extend(other.faces.iter().map(|face| face.map(|corner| corner + self.vertices.len() as u32)));
        self.vertices.extend(other.vertices);
        self
    }

    pub fn moved(mut self, to: impl Fn(DVec3) -> DVec3) -> Self {
        self.vertices.iter_mut().for_each(|vertex| *vertex = to(*vertex));
        self
    }

    /// Reverses the winding of this fraction of the faces, chosen at random.
    pub fn flipped(mut self, fraction: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(6);
        self.faces.iter_mut().filter(|_| random.f64() < fraction).for_each(|face| face.reverse());
        self
    }

    pub fn mesh(&self) -> outpour::Mesh {
        outpour::Mesh::new(&self.vertices.iter().map(DVec3::to_array).collect::<Vec<_>>(), &self.faces).unwrap()
    }

    pub fn obj(&self) -> String {
        let vertices = self.vertices.iter().map(|v| format!("v {} {} {}\n", v.x, v.y, v.z));
        vertices.chain(self.faces.iter().map(|[a, b, c]| format!("f {} {} {}\n", a + 1, b + 1, c + 1))).collect()
    }
}
