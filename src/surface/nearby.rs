//! What the particles around a vertex say about it.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;
use std::ops::Range;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::Blob;

/// In a particle's sizes.
const REACH: f64 = 2.0;
/// The sum of the weight `(1 - r² / REACH²)²` over a half-space of liquid.
const HALF_SPACE: f64 = 16.0 * PI / 105.0 * REACH * REACH * REACH;

pub struct Nearby(Vec<Level>);

/// Particles of about one size, in columns along z, so that memory follows their number and not their extent.
struct Level {
    /// Of the largest.
    reach: f64,
    blobs: Vec<Blob>,
    columns: HashMap<[i64; 2], Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub velocity: Vec3,
    /// The nearest particle's position.
    pub nearest: DVec3,
    /// About 1 on a pool, 0.6 on a sheet and 0.2 on a lone particle.
    pub fullness: f64,
    /// The mean of the particles'.
    pub size: f64,
}

/// A column is as wide as a search, which therefore meets four.
fn column(point: DVec3, reach: f64) -> [i64; 2] {
    [point.x, point.y].map(|place| (place / (2.0 * reach)).floor() as i64)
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

    /// At least those that reach `vertex`.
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

    /// As a share of the rest density.
    pub fn density(&self, point: DVec3) -> f32 {
        self.0.iter().flat_map(|level| level.around(point)).map(|blob| blob.weight_at(point)).sum()
    }

    /// From the particles to the vertices. The number of a source is the nearest particle's, and all else is a mean.
    pub fn spread(
        &self,
        attributes: Vec<(&'static str, Vec<f32>)>,
        vertices: &[DVec3],
    ) -> Vec<(&'static str, Vec<f32>)> {
        let weights = |&vertex: &DVec3| -> Vec<(f32, usize)> {
            let blobs = self.0.iter().flat_map(|level| level.around(vertex));
            blobs
                .map(|blob| (blob.weight_at(vertex), blob.droplet as usize))
                .filter(|&(weight, _)| weight > 0.0)
                .collect()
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
        attributes
            .iter()
            .enumerate()
            .map(|(column, &(name, _))| (name, rows.iter().map(|row| row[column]).collect()))
            .collect()
    }

    pub fn sample(&self, vertex: DVec3) -> Sample {
        let (mut fullness, mut weights, mut velocity, mut excess) = (0.0, 0.0, DVec3::ZERO, 0.0);
        let (mut nearest, mut least) = (vertex, f64::INFINITY);
        self.0.iter().flat_map(|level| level.around(vertex)).for_each(|blob| {
            let size = f64::from(blob.size);
            let distance = blob.point.distance_squared(vertex) / (size * size);
            let weight = (1.0 - distance / (REACH * REACH)).max(0.0).powi(2);
            // A sharper weight, so that a droplet does not take on the speed of the pool that it is passing.
            let sharp = weight.powi(4);
            (fullness, weights, excess) = (fullness + weight, weights + sharp, excess + (size - 1.0) * sharp);
            velocity += blob.velocity.as_dvec3() * sharp;
            if distance < least {
                (nearest, least) = (blob.point, distance);
            }
        });
        let weights = weights.max(f64::MIN_POSITIVE);
        Sample {
            velocity: (velocity / weights).as_vec3(),
            nearest,
            fullness: fullness / HALF_SPACE,
            size: 1.0 + excess / weights,
        }
    }
}
