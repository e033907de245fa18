//! Queries on one triangle. None of them depends on its winding, and all accept one with no area.

use glam::{DAffine3, DVec3};

use super::Bounds;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Triangle(pub [DVec3; 3]);

impl Triangle {
    /// Whether it may overlap the box: false only if an axis separates them.
    pub fn may_meet(&self, region: &Bounds) -> bool {
        let ([a, b, c], half) = (self.0.map(|corner| corner - region.center()), region.size() / 2.0);
        let separates = |axis: DVec3| {
            let along = DVec3::new(axis.dot(a), axis.dot(b), axis.dot(c));
            let reach = axis.abs().dot(half + 1e-12 * a.abs().max(b.abs()).max(c.abs()));
            along.min_element() > reach || along.max_element() < -reach
        };
        let mut edge_axes = [b - a, c - b, a - c].into_iter().flat_map(|edge| DVec3::AXES.map(|axis| axis.cross(edge)));
        self.bounds().overlaps(region) && !separates(self.area_vector()) && !edge_axes.any(separates)
    }

    pub fn bounds(&self) -> Bounds {
        let [a, b, c] = self.0;
        Bounds { min: a.min(b).min(c), max: a.max(b).max(c) }
    }

    /// The normal, as long as the triangle's area.
    pub fn area_vector(&self) -> DVec3 {
        let [a, b, c] = self.0;
        (b - a).cross(c - a) / 2.0
    }

    #[inline]
    pub fn transformed(&self, transform: &DAffine3) -> Self {
        let [a, b, c] = self.0;
        Self([transform.transform_point3(a), transform.transform_point3(b), transform.transform_point3(c)])
    }

    pub fn at(&self, weights: DVec3) -> DVec3 {
        let [a, b, c] = self.0;
        a + (b - a) * weights.y + (c - a) * weights.z
    }

    /// The barycentric weights of the point of the triangle that is nearest to `point`.
    pub fn nearest(&self, point: DVec3) -> DVec3 {
        let [a, b, c] = self.0;
        let (ab, ac, ap) = (b - a, c - a, point - a);
        let (bb, bc, cc, pb, pc) = (ab.dot(ab), ab.dot(ac), ac.dot(ac), ap.dot(ab), ap.dot(ac));
        let (area, v, w) = (bb * cc - bc * bc, cc * pb - bc * pc, bb * pc - bc * pb);
        if area > 1e-13 * bb * cc && v >= 0.0 && w >= 0.0 && v + w <= area {
            return DVec3::new(area - v - w, v, w) / area;
        }
        // The nearest point's fraction along an edge, and its squared distance less that of the edge's start.
        let on_edge = |along: f64, length_squared: f64| {
            let t = (along / length_squared.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            (t, t * (t * length_squared - 2.0 * along))
        };
        let ((s, to_ab), (t, to_ac)) = (on_edge(pb, bb), on_edge(pc, cc));
        let (u, from_b) = on_edge(pc - pb - bc + bb, bb + cc - 2.0 * bc);
        if from_b + bb - 2.0 * pb < to_ab.min(to_ac) {
            DVec3::new(0.0, 1.0 - u, u)
        } else if to_ab < to_ac {
            DVec3::new(1.0 - s, s, 0.0)
        } else {
            DVec3::new(1.0 - t, 0.0, t)
        }
    }

    pub fn nearest_point(&self, point: DVec3) -> DVec3 {
        self.at(self.nearest(point))
    }

    /// The `t` at which the line `origin + t * direction` meets the triangle. Edges count, so no line slips between
    /// two triangles that share one.
    pub fn crossing(&self, origin: DVec3, direction: DVec3) -> Option<f64> {
        let [a, b, c] = self.0.map(|corner| corner - origin);
        let sides = DVec3::new(direction.dot(b.cross(c)), direction.dot(c.cross(a)), direction.dot(a.cross(b)));
        let total = sides.element_sum();
        (total != 0.0 && (sides / total).min_element() >= -1e-9).then(|| a.dot(b.cross(c)) / total)
    }

    /// Whether it lies on the straight `path` from `origin`.
    pub fn is_crossed(&self, origin: DVec3, path: DVec3) -> bool {
        self.crossing(origin, path).is_some_and(|t| (0.0..=1.0).contains(&t))
    }

    /// The signed solid angle seen from `point` (Van Oosterom and Strackee 1983), positive from behind.
    pub fn solid_angle(&self, point: DVec3) -> f64 {
        let [a, b, c] = self.0.map(|corner| corner - point);
        let (la, lb, lc) = (a.length(), b.length(), c.length());
        2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_sampled_point_is_nearer_than_the_nearest() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = || DVec3::new(random.f64(), random.f64(), random.f64()) * 4.0 - 2.0;
        for case in 0..600 {
            let (a, b, query) = (point(), point(), point());
            let triangle = Triangle([[a, b, point()], [a, b, a.lerp(b, 1.7)], [a, a, b], [a, a, a]][case % 4]);
            let weights = triangle.nearest(query);
            assert!(weights.min_element() >= -1e-12 && (weights.element_sum() - 1.0).abs() < 1e-12);
            let distance = triangle.at(weights).distance(query);
            for (i, j) in (0..=20).flat_map(|i| (0..=20 - i).map(move |j| (f64::from(i), f64::from(j)))) {
                assert!(distance <= triangle.at(DVec3::new(20.0 - i - j, i, j) / 20.0).distance(query) + 1e-9);
            }
        }
    }
}
