//! Up to eight triangles that lie together, placed in the world once for all the particles that pass them.
//!
//! Each has its own plane and one through each edge, in single precision. They bound its distance from below, closely,
//! for eight at a time, so only the few triangles that matter to a particle are then measured exactly.

use glam::DVec3;

use super::Facet;
use crate::geometry::Bounds;
use crate::lanes::portable::Portable;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, lanes_of};

/// Bounds the rounding of a distance, as a fraction of the lengths that it is made of.
const ROUNDING: f64 = 2e-6;

pub struct Packet {
    pub facets: Vec<Facet>,
    pub bounds: Bounds,
    /// Normals and offsets about the middle of `bounds`, at the start of the step. Those of the edges point outwards.
    planes: [([[f32; WIDTH]; 3], [f32; WIDTH]); 4],
}

impl Packet {
    pub fn new(facets: Vec<Facet>) -> Self {
        let bounds = facets.iter().map(|facet| facet.bounds).fold(Bounds::EMPTY, Bounds::union);
        let mut planes = [([[0.0; WIDTH]; 3], [0.0; WIDTH]); 4];
        for (lane, facet) in facets.iter().enumerate() {
            let ([a, b, c], up) = (facet.start.0, facet.normal);
            let outward = |from: DVec3, to: DVec3| ((to - from).cross(up).normalize_or_zero(), from);
            for ((normals, offsets), (normal, corner)) in
                planes.iter_mut().zip([(up, a), outward(a, b), outward(b, c), outward(c, a)])
            {
                (0..3).for_each(|axis| normals[axis][lane] = normal[axis] as f32);
                offsets[lane] = normal.dot(corner - bounds.center()) as f32;
            }
        }
        Self { facets, bounds, planes }
    }

    /// Visits at least the facets that start within `reach` of `point`, each with a lower bound on its squared distance.
    #[inline(always)]
    pub fn near<'a>(&'a self, point: DVec3, reach: f64, mut visit: impl FnMut(f64, &'a Facet)) {
        if self.bounds.distance_squared(point) >= reach * reach {
            return;
        }
        let offset = Triple::<Portable>::splat((point - self.bounds.center()).as_vec3a());
        let height =
            |plane: usize| offset.dot(Triple::load(&self.planes[plane].0)) - Portable::load(&self.planes[plane].1);
        let (zero, error) =
            (Portable::zero(), Portable::splat((ROUNDING * (self.bounds.size().element_sum() + reach)) as f32));
        let above = (height(0).max(zero - height(0)) - error).max(zero);
        let beside = (height(1).max(height(2)).max(height(3)) - error).max(zero);
        let squared = above.mul_add(above, beside * beside);
        let is_near = (squared - Portable::splat((reach * reach) as f32)).signs();
        let squared = squared.to_array();
        for (lane, facet) in lanes_of(is_near).filter_map(|lane| Some((lane, self.facets.get(lane)?))) {
            visit(squared[lane].into(), facet);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Triangle;

    #[test]
    fn no_bound_is_above_the_true_distance_and_no_near_triangle_is_missed() {
        let mut random = fastrand::Rng::with_seed(2);
        for case in 0..4000 {
            let (scale, far) = ([1.0, 3.0, 1e3, 1e7][case % 4], DVec3::splat([0.0, 1e5][case / 4 % 2]));
            let mut point = || DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
            let (a, b, c, query) = (point() * scale + far, point() * scale + far, point() * scale + far, 3.0 * point());
            let triangles = [[a, b, c], [a, b, a.lerp(b, 1.7)], [a, a, b], [a, b, a.lerp(b, 0.4) + 1e-6]].map(Triangle);
            let packet = Packet::new(triangles.map(|one| Facet::new(one, one, 0.0, Default::default())).into());
            let (query, mut found) = (query + a.lerp(b, 0.3), 0);
            let distance = |triangle: &Triangle| triangle.nearest_point(query).distance(query);
            packet.near(query, 1.0, |squared, facet| {
                assert!(squared.sqrt() <= distance(&facet.start) + 1e-6, "case {case}");
                found += usize::from(distance(&facet.start) < 0.999);
            });
            assert_eq!(found, triangles.iter().filter(|one| distance(one) < 0.999).count(), "case {case}");
        }
    }
}
