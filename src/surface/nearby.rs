//! Interpolates the particles' values at the mesh's vertices.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;
use std::ops::Range;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::{Attributes, Blob};

/// The support of a sample's weight, in a particle's sizes. It is that of the simulation's kernel.
const REACH: f64 = 2.0;
/// Derived: the integral of the weight `(1 - r² / REACH²)²` over a half-space of liquid.
const HALF_SPACE: f64 = 16.0 * PI / 105.0 * REACH * REACH * REACH;

pub struct Nearby(Vec<Level>);

/// Particles of about one size, in columns along z, so that memory follows their number and not their extent.
struct Level {
    /// The reach of the largest particle, in spacings.
    reach: f64,
    blobs: Vec<Blob>,
    columns: HashMap<[i64; 2], Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub velocity: Vec3,
    /// The nearest particle's position.
    pub nearest: DVec3,
    /// The sum of weights over that of a half-space: about 1 on a pool, 0.6 on a sheet and 0.2 on a lone particle.
    pub occupancy: f64,
    /// The weighted mean of the particles' sizes.
    pub size: f64,
}

/// A column is as wide as a search, which therefore meets four.
fn column(point: DVec3, reach: f64) -> [i64; 2] {
    [point.x, point.y].map(|coordinate| (coordinate / (2.0 * reach)).floor() as i64)
}

impl Level {
    fn new(blobs: Vec<Blob>) -> Self {
        let reach = REACH * f64::from(blobs.iter().map(|blob| blob.size).fold(1.0, f32::max));
        let mut keyed: Vec<_> = blobs.into_iter().map(|blob| (column(blob.point, reach), blob)).collect();
        keyed.par_sort_by(|a, b| a.0.cmp(&b.0).then(a.1.point.z.total_cmp(&b.1.point.z)));
        let (mut columns, mut start) = (HashMap::new(), 0);
        for run in keyed.chunk_by(|a, b| a.0 == b.0) {
            columns.insert(run[0].0, start..start + run.len());
            start += run.len();
        }
        Self { reach, blobs: keyed.into_iter().map(|(_, blob)| blob).collect(), columns }
    }

    /// At least the particles that reach `vertex`.
    fn around(&self, vertex: DVec3) -> impl Iterator<Item = &Blob> {
        let [x, y] = column(vertex - self.reach, self.reach);
        [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().flat_map(move |[i, j]| {
            let range = self.columns.get(&[x.wrapping_add(i), y.wrapping_add(j)]);
            let column = range.map_or(&[][..], |range| &self.blobs[range.clone()]);
            let from_below = &column[column.partition_point(|blob| blob.point.z < vertex.z - self.reach)..];
            from_below.iter().take_while(move |blob| blob.point.z < vertex.z + self.reach)
        })
    }
}

impl Nearby {
    pub fn new(blobs: &[Blob]) -> Self {
        let mut levels: BTreeMap<i32, Vec<Blob>> = BTreeMap::new();
        blobs.iter().for_each(|&blob| levels.entry((blob.size.log2() + 0.6) as i32).or_default().push(blob));
        Self(levels.into_values().map(Level::new).collect())
    }

    fn around(&self, point: DVec3) -> impl Iterator<Item = &Blob> {
        self.0.iter().flat_map(move |level| level.around(point))
    }

    /// The density at `point`, as a fraction of the rest density.
    pub fn density(&self, point: DVec3) -> f32 {
        self.around(point).map(|blob| blob.weight_at(point)).sum()
    }

    /// The attributes at the vertices. `source` is the nearest particle's, and every other is a weighted mean.
    pub fn interpolate(&self, attributes: Attributes, vertices: &[DVec3]) -> Attributes {
        let weights = |&vertex: &DVec3| -> Vec<(f32, usize)> {
            let weighted = self.around(vertex).map(|blob| (blob.weight_at(vertex), blob.droplet as usize));
            weighted.filter(|&(weight, _)| weight > 0.0).collect()
        };
        let at_vertex = |near: Vec<(f32, usize)>| -> Vec<f32> {
            let total: f32 = near.iter().map(|(weight, _)| weight).sum();
            let value = |(name, values): &(&str, Vec<f32>)| match *name {
                "source" => near.iter().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |&(_, nearest)| values[nearest]),
                _ => near.iter().map(|&(weight, droplet)| weight / total * values[droplet]).sum(),
            };
            attributes.iter().map(value).collect()
        };
        let vertices = if attributes.is_empty() { &[] } else { vertices };
        let rows: Vec<Vec<f32>> = vertices.par_iter().map(weights).map(at_vertex).collect();
        let column = |index: usize| rows.iter().map(|row| row[index]).collect();
        attributes.iter().enumerate().map(|(index, &(name, _))| (name, column(index))).collect()
    }

    pub fn sample(&self, vertex: DVec3) -> Sample {
        let (mut occupancy, mut weights, mut velocity, mut excess) = (0.0, 0.0, DVec3::ZERO, 0.0);
        let (mut nearest, mut least) = (vertex, f64::INFINITY);
        self.around(vertex).for_each(|blob| {
            let size = f64::from(blob.size);
            let distance = blob.point.distance_squared(vertex) / (size * size);
            let weight = (1.0 - distance / (REACH * REACH)).max(0.0).powi(2);
            // A sharper weight, so that a droplet does not take on the speed of the pool that it is passing.
            let sharp = weight.powi(4);
            (occupancy, weights, excess) = (occupancy + weight, weights + sharp, excess + (size - 1.0) * sharp);
            velocity += blob.velocity.as_dvec3() * sharp;
            if distance < least {
                (nearest, least) = (blob.point, distance);
            }
        });
        let weights = weights.max(f64::MIN_POSITIVE);
        let (velocity, size) = ((velocity / weights).as_vec3(), 1.0 + excess / weights);
        Sample { velocity, nearest, occupancy: occupancy / HALF_SPACE, size }
    }
}
