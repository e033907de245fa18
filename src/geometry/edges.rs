//! The edges at which a mesh ends or bends, each with how tight the bend is.

use std::collections::BTreeMap;

use glam::DVec3;

use super::{Bounds, Bvh, Mesh};

/// The least angle that counts as a bend, in radians. Chosen by hand; `adaptivity::a_thin_rod_in_the_deep` uses edges.
const LEAST_BEND: f64 = 0.02;

#[derive(Debug)]
pub struct Edges {
    /// Each edge's ends and radius, which is the narrower face's width over the angle. That is the radius of a rod,
    /// about the thickness at the rim of a plate, zero at that of a sheet, and large at the edge of a large box.
    pub edges: Vec<([DVec3; 2], f64)>,
    pub bvh: Bvh,
}

impl Edges {
    pub fn new(mesh: &Mesh) -> Self {
        // Edges are keyed by position, since files often give each face its own vertices.
        let mut wings: BTreeMap<[[u64; 3]; 2], Vec<DVec3>> = BTreeMap::new();
        for triangle in mesh.iter().filter(|triangle| triangle.area_vector() != DVec3::ZERO) {
            for corner in 0..3 {
                let [a, b, tip] = [0, 1, 2].map(|shift| triangle.0[(corner + shift) % 3]);
                let [first, second] = [a, b].map(|end| (end + 0.0).to_array().map(f64::to_bits));
                wings.entry([first.min(second), first.max(second)]).or_default().push((tip - a).reject_from(b - a));
            }
        }
        let edge = |(ends, wings): ([[u64; 3]; 2], Vec<DVec3>)| {
            let radius = match wings[..] {
                [_] => 0.0,
                [a, b] => a.length().min(b.length()) / Some(a.angle_between(-b)).filter(|&bend| bend > LEAST_BEND)?,
                _ => return None,
            };
            Some((ends.map(|end| DVec3::from_array(end.map(f64::from_bits))), radius))
        };
        let edges: Vec<_> = wings.into_iter().filter_map(edge).collect();
        Self { bvh: Bvh::new(&edges.iter().map(|&(ends, _)| Bounds::of(ends)).collect::<Vec<_>>()), edges }
    }

    /// Visits at least the edges in `region` whose radius is under `limit`.
    pub fn near(&self, region: &Bounds, limit: f64, mut visit: impl FnMut([DVec3; 2], f64)) {
        self.bvh.near(region, |edge| {
            let (ends, radius) = self.edges[edge];
            if radius < limit {
                visit(ends, radius);
            }
        });
    }
}
