//! A light copy of a surface, for viewports, by vertex clustering (Rossignac and Borrel 1993).
//!
//! It departs from the paper in keeping apart the vertices of a cell that face different ways. The two sides of a sheet
//! and the sides of a droplet would otherwise fall together, and vanish. Cells also grow with the faces, which in a sea's
//! mesh range from centimetres to kilometres.

use std::collections::{HashMap, HashSet};

use glam::Vec3;

use super::SurfaceMesh;
use crate::channels::LIQUID;

/// A proxy has at most this share of the faces, unless it is nearly all droplets.
const SHARE: f64 = 0.1;
/// The widths of a cell to try, in sides of a face. The first suits calm water.
const CELLS: [f32; 4] = [4.0, 5.0, 6.5, 8.0];

impl SurfaceMesh {
    /// `side` is that of the finest faces. With none, the mean stands for it.
    pub(crate) fn proxy(&self, side: Option<f32>) -> Self {
        let (normals, side) = (self.normals(), side.unwrap_or_else(|| self.mean_side()));
        let scales = self.scales(side);
        let mut proxy = Self::default();
        for width in CELLS {
            proxy = self.clustered(&normals, &scales, width * side);
            if proxy.triangles.len() as f64 <= SHARE * self.triangles.len() as f64 {
                break;
            }
        }
        proxy
    }

    /// The side of a square that two mean faces fill.
    fn mean_side(&self) -> f32 {
        let twice_the_area = |face: &[u32; 3]| {
            let [a, b, c] = face.map(|vertex| Vec3::from(self.positions[vertex as usize]));
            f64::from((b - a).cross(c - a).length())
        };
        (self.triangles.iter().map(twice_the_area).sum::<f64>() / self.triangles.len().max(1) as f64).sqrt() as f32
    }

    /// For each vertex, its shortest edge over `side`, rounded down to a power of two.
    fn scales(&self, side: f32) -> Vec<u32> {
        let mut shortest = vec![f32::MAX; self.positions.len()];
        for (a, b) in self.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
            let length = Vec3::from(self.positions[a as usize]).distance(self.positions[b as usize].into());
            shortest[a as usize] = shortest[a as usize].min(length);
        }
        shortest.into_iter().map(|length| 1 << ((length / side) as u32).max(1).ilog2()).collect()
    }

    fn clustered(&self, normals: &[[f32; 3]], scales: &[u32], width: f32) -> Self {
        let (mut numbers, mut sizes) = (HashMap::new(), Vec::<u32>::new());
        let liquids = self.attribute(LIQUID);
        let cluster = |(vertex, (&position, &normal)): (usize, (&[f32; 3], &[f32; 3]))| {
            let liquid = liquids.map(|liquids| liquids[vertex] as i32);
            let axis = Vec3::from(normal).abs().max_position();
            // Zero is in the middle of a cell, since waves about that level would fold the faces between two.
            let cell = (Vec3::from(position) / (width * scales[vertex] as f32)).round().as_ivec3();
            let key = (cell, scales[vertex], axis, normal[axis] < 0.0, liquid);
            let number = *numbers.entry(key).or_insert(sizes.len());
            sizes.resize(numbers.len(), 0);
            sizes[number] += 1;
            number
        };
        let clusters: Vec<usize> = self.positions.iter().zip(normals).enumerate().map(cluster).collect();
        let means = |value: &dyn Fn(usize) -> f32| {
            let mut sums = vec![0.0; sizes.len()];
            clusters.iter().enumerate().for_each(|(vertex, &cluster)| sums[cluster] += f64::from(value(vertex)));
            Vec::from_iter(sums.iter().zip(&sizes).map(|(sum, &size)| (sum / f64::from(size)) as f32))
        };
        let mean_vectors = |vectors: &[[f32; 3]]| {
            let [x, y, z] = [0, 1, 2].map(|axis| means(&|vertex| vectors[vertex][axis]));
            Vec::from_iter((0..sizes.len()).map(|cluster| [x[cluster], y[cluster], z[cluster]]))
        };
        let mut seen = HashSet::new();
        let is_new = |face: &[u32; 3]| {
            let mut corners = *face;
            corners.sort_unstable();
            corners[0] != corners[1] && corners[1] != corners[2] && seen.insert(corners)
        };
        let faces = self.triangles.iter().map(|face| face.map(|vertex| clusters[vertex as usize] as u32));
        Self {
            positions: mean_vectors(&self.positions),
            velocities: mean_vectors(&self.velocities),
            triangles: faces.filter(is_new).collect(),
            attributes: self.attributes.iter().map(|(name, values)| (*name, means(&|vertex| values[vertex]))).collect(),
        }
    }
}
