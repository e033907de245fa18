//! What the particles around a vertex say about it.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::ops::Range;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

const REACH: f64 = 2.0;
/// The sum of the weight `(1 - r² / REACH²)²` over a half-space of liquid.
const HALF_SPACE: f64 = 16.0 * PI / 105.0 * REACH * REACH * REACH;

/// Particles in columns along z, so that memory follows their number and not their extent.
pub struct Nearby {
    particles: Vec<(DVec3, Vec3)>,
    columns: HashMap<[i64; 2], Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub velocity: Vec3,
    /// The nearest particle's position.
    pub nearest: DVec3,
    /// About 1 on a pool, 0.6 on a sheet and 0.2 on a lone particle.
    pub fullness: f64,
}

/// A column is as wide as a search, which therefore meets four.
fn column(point: DVec3) -> [i64; 2] {
    [point.x, point.y].map(|place| (place / (2.0 * REACH)).floor() as i64)
}

impl Nearby {
    pub fn new(points: &[DVec3], velocities: &[Vec3]) -> Self {
        let mut keyed: Vec<_> = points.iter().zip(velocities).map(|(&point, &v)| (column(point), point, v)).collect();
        keyed.par_sort_by(|a, b| a.0.cmp(&b.0).then(a.1.z.total_cmp(&b.1.z)));
        let (mut columns, mut start) = (HashMap::new(), 0);
        for run in keyed.chunk_by(|a, b| a.0 == b.0) {
            columns.insert(run[0].0, start..start + run.len());
            start += run.len();
        }
        Self { particles: keyed.into_iter().map(|(_, point, velocity)| (point, velocity)).collect(), columns }
    }

    pub fn sample(&self, vertex: DVec3) -> Sample {
        let [x, y] = column(vertex - REACH);
        let (mut fullness, mut weights, mut velocity) = (0.0, 0.0, DVec3::ZERO);
        let (mut nearest, mut least) = (vertex, f64::INFINITY);
        for key in [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[i, j]| [x.wrapping_add(i), y.wrapping_add(j)]) {
            let column = self.columns.get(&key).map_or(&[][..], |range| &self.particles[range.clone()]);
            let from_below = &column[column.partition_point(|(point, _)| point.z < vertex.z - REACH)..];
            for &(point, own_velocity) in from_below.iter().take_while(|(point, _)| point.z < vertex.z + REACH) {
                let distance = point.distance_squared(vertex);
                let weight = (1.0 - distance / (REACH * REACH)).max(0.0).powi(2);
                // A sharper weight, so that a droplet does not take on the speed of the pool that it is passing.
                let sharp = weight.powi(4);
                (fullness, weights) = (fullness + weight, weights + sharp);
                velocity += own_velocity.as_dvec3() * sharp;
                if distance < least {
                    (nearest, least) = (point, distance);
                }
            }
        }
        let velocity = (velocity / weights.max(f64::MIN_POSITIVE)).as_vec3();
        Sample { velocity, nearest, fullness: fullness / HALF_SPACE }
    }
}
