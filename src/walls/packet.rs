//! Up to eight triangles that lie together, placed in the world once for all the particles that pass them.
//!
//! Each has its own plane and one through each edge, in single precision. They rule triangles out for eight at a time,
//! so only the few that matter to a particle are then measured exactly. Rounding never rules one out.

use glam::{DVec3, Vec3A};

use super::Facet;
use crate::geometry::Bounds;
use crate::lanes::{Lanes, Triple, WIDTH, prefetch, set_bits};

/// Bounds the rounding of a distance, as a fraction of the lengths that it is made of.
const ROUNDING: f32 = 2e-6;

/// Its planes are about its `center`, at the start of the step.
#[repr(C, align(64))]
pub struct Packet {
    half_size: Vec3A,
    /// The triangles start between two planes with this normal, at the heights of `slab`.
    normal: Vec3A,
    center: DVec3,
    slab: [f32; 2],
    pub facets: Vec<Facet>,
    /// The furthest that a corner moves in the step.
    pub travel: f32,
    /// The lanes of the facets that have a rim.
    pub rims: u8,
    /// Normals and offsets. Those of the edges point outwards.
    planes: [([[f32; WIDTH]; 3], [f32; WIDTH]); 4],
    corners: [[[f32; WIDTH]; 3]; 3],
    /// The lowest and the highest that each triangle ends above its own plane.
    end_heights: [[f32; WIDTH]; 2],
}

/// A packet as one particle sees it.
pub struct NearPacket<'a> {
    pub packet: &'a Packet,
    /// From the packet's centre to the particle.
    offset: Vec3A,
    /// Bounds the rounding of any height.
    error: f32,
    /// The facets that may be within reach.
    lanes: u8,
    /// A lower bound on the squared distance to each facet.
    pub squared: [f32; WIDTH],
}

impl Packet {
    pub fn new(facets: Vec<Facet>) -> Self {
        let bounds = facets.iter().map(|facet| facet.bounds).fold(Bounds::EMPTY, Bounds::union);
        let (center, mut planes) = (bounds.center(), [([[0.0; WIDTH]; 3], [0.0; WIDTH]); 4]);
        let (mut end_heights, mut travel, mut across) = ([[0.0; WIDTH]; 2], 0.0f64, DVec3::ZERO);
        let mut corners = [[[0.0; WIDTH]; 3]; 3];
        for (lane, facet) in facets.iter().enumerate() {
            for (axes, corner) in corners.iter_mut().zip(facet.start.0) {
                (0..3).for_each(|axis| axes[axis][lane] = (corner - center)[axis] as f32);
            }
            let ([a, b, c], up) = (facet.start.0, facet.normal);
            let outward = |from: DVec3, to: DVec3| ((to - from).cross(up).normalize_or_zero(), from);
            for ((normals, offsets), (normal, corner)) in
                planes.iter_mut().zip([(up, a), outward(a, b), outward(b, c), outward(c, a)])
            {
                (0..3).for_each(|axis| normals[axis][lane] = normal[axis] as f32);
                offsets[lane] = normal.dot(corner - center) as f32;
            }
            [end_heights[0][lane], end_heights[1][lane]] = extent(facet.end.0.iter(), up, a);
            travel = (0..3).map(|k| facet.start.0[k].distance_squared(facet.end.0[k])).fold(travel, f64::max);
            across += up * up.dot(across).signum();
        }
        let across = across.normalize_or_zero();
        let slab = extent(facets.iter().flat_map(|facet| &facet.start.0), across, center);
        let rims = facets.iter().rev().fold(0, |rims, facet| rims << 1 | u8::from(facet.profile.rims != DVec3::ZERO));
        let (half_size, travel) = ((bounds.size() / 2.0).as_vec3a(), travel.sqrt() as f32);
        Self { half_size, normal: across.as_vec3a(), center, slab, facets, travel, rims, planes, corners, end_heights }
    }

    /// A box that holds it throughout the step.
    pub fn bounds(&self) -> Bounds {
        let half_size = self.half_size.as_dvec3() * f64::from(1.0 + ROUNDING);
        Bounds { min: self.center - half_size, max: self.center + half_size }
    }

    /// Two planes that it starts between: their normal, and their heights over `origin`.
    pub fn slab(&self, origin: DVec3) -> (Vec3A, [f64; 2]) {
        let (middle, [low, high]) = (self.normal.as_dvec3().dot(self.center - origin), self.slab.map(f64::from));
        let error = f64::from(2.0 * ROUNDING * self.half_size.element_sum());
        (self.normal, [middle + low - error, middle + high + error])
    }

    /// Particles come back to a packet only once a step, when it has left the cache.
    #[inline(always)]
    pub fn prefetch(&self) {
        prefetch(&self.planes, 0);
        prefetch(&self.corners, 0);
        self.facets.iter().for_each(|facet| prefetch(&facet.start, 0));
    }

    #[inline(always)]
    fn heights<L: Lanes>(&self, plane: usize, offset: Triple<L>) -> L {
        offset.dot(Triple::load(&self.planes[plane].0)) - L::load(&self.planes[plane].1)
    }

    /// From its centre to `point`, and a bound on the rounding of any height within `reach` of that.
    #[inline(always)]
    fn offset(&self, point: DVec3, reach: f32) -> (Vec3A, f32) {
        ((point - self.center).as_vec3a(), 2.0 * ROUNDING * (self.half_size.element_sum() + reach))
    }

    #[inline(always)]
    fn lanes(&self) -> u8 {
        u8::MAX >> (WIDTH - self.facets.len())
    }

    /// The facets that a straight `path` from `point`, of this `length`, may cross as they start.
    #[inline(always)]
    pub fn across<L: Lanes>(&self, point: DVec3, path: Vec3A, length: f32) -> impl Iterator<Item = &Facet> {
        let (offset, error) = self.offset(point, 2.0 * length);
        let (start, end) = (Triple::<L>::splat(offset), Triple::splat(offset + path));
        let (from, to) = (self.heights(0, start), self.heights(0, end));
        let on_one_side = from.min(to).max(L::zero() - from.max(to)) - L::splat(error);
        // How far outside the edges it meets the plane, times the height that it spans.
        let (from, to, mut outside) = (from.abs(), to.abs(), L::zero());
        for edge in 1..4 {
            outside = outside.max(from.mul_add(self.heights(edge, end), to * self.heights(edge, start)));
        }
        let lanes = on_one_side.max(outside - L::splat(8.0 * error * (length + error))).signs();
        set_bits(lanes & self.lanes()).map(|lane| &self.facets[lane])
    }

    /// Finds at least the facets that start within `reach` of `point`.
    #[inline(always)]
    pub fn near<L: Lanes>(&self, point: DVec3, reach: f32) -> NearPacket<'_> {
        let (offset, error) = self.offset(point, reach);
        let at = Triple::<L>::splat(offset);
        let above = (self.heights(0, at).abs() - L::splat(error)).max(L::zero());
        let beside = self.heights(1, at).max(self.heights(2, at)).max(self.heights(3, at));
        let beside = (beside - L::splat(error)).max(L::zero());
        let squared = above.mul_add(above, beside * beside);
        let lanes = (squared - L::splat(reach * reach)).signs() & self.lanes();
        NearPacket { packet: self, offset, error, lanes, squared: squared.to_array() }
    }
}

/// The least and the most height of `points` above a plane.
fn extent<'a>(points: impl Iterator<Item = &'a DVec3>, normal: DVec3, origin: DVec3) -> [f32; 2] {
    let heights = points.map(|point| normal.dot(point - origin) as f32);
    heights.fold([f32::MAX, f32::MIN], |[low, high], height| [low.min(height), high.max(height)])
}

impl<'a> NearPacket<'a> {
    /// The facets among `lanes` that may be within reach.
    #[inline(always)]
    pub fn among(&self, lanes: u8) -> impl Iterator<Item = &'a Facet> + Clone {
        set_bits(self.lanes & lanes).map(|lane| &self.packet.facets[lane])
    }

    pub fn facets(&self) -> impl Iterator<Item = &'a Facet> + Clone {
        self.among(u8::MAX)
    }

    /// The lanes of the facets whose squared distance may be under `squared`.
    #[inline(always)]
    pub fn within<L: Lanes>(&self, squared: f32) -> u8 {
        self.lanes & (L::load(&self.squared) - L::splat(squared)).signs()
    }

    /// The lanes of the facets that may have a corner over this `height` above the particle, along `normal`.
    #[inline(always)]
    pub fn rising<L: Lanes>(&self, normal: Vec3A, height: f32) -> u8 {
        let ([a, b, c], up) = (&self.packet.corners, Triple::<L>::splat(normal));
        let highest = up.dot(Triple::load(a)).max(up.dot(Triple::load(b))).max(up.dot(Triple::load(c)));
        (L::splat(normal.dot(self.offset) + height - self.error) - highest).signs()
    }

    /// All the facets but those whose plane the particle keeps to one side of as it moves along `path`, with these
    /// `clearances` at the start and the end.
    #[inline(always)]
    pub fn in_the_way<L: Lanes>(&self, path: Vec3A, clearances: [f32; 2]) -> impl Iterator<Item = &'a Facet> {
        let (packet, [lowest, highest]) = (self.packet, &self.packet.end_heights);
        let (from, to) = (
            packet.heights::<L>(0, Triple::splat(self.offset)),
            packet.heights::<L>(0, Triple::splat(self.offset + path)),
        );
        let (first, last) = (L::splat(clearances[0]), L::splat(clearances[1]));
        let above = (from - first).min(to - L::load(highest) - last);
        let below = (L::zero() - from - first).min(L::load(lowest) - to - last);
        self.among((above.max(below) - L::splat(2.0 * self.error)).signs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Triangle;
    use crate::lanes::portable::Portable;

    /// Plain, flat and collapsed triangles of any size, near zero and far from it, each with a point and a path.
    fn cases() -> impl Iterator<Item = ([Triangle; 4], DVec3, Vec3A)> {
        let mut random = fastrand::Rng::with_seed(2);
        (0..20_000).map(move |case| {
            let (scale, far) = ([1.0, 3.0, 1e3, 1e7][case % 4], DVec3::splat([0.0, 1e5][case / 4 % 2]));
            let mut point = || DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
            let (a, b, c) = (point() * scale + far, point() * scale + far, point() * scale + far);
            let odd = [[a, b, a.lerp(b, 1.7)], [a, a, b], [a, b, a.lerp(b, 0.4) + 1e-6]];
            let triangles = if case % 3 == 0 { [[a, b, c], odd[0], odd[1], odd[2]] } else { [[a, b, c]; 4] };
            (triangles.map(Triangle), 2.0 * point() + a.lerp(b, 0.3), 2.2 * point().as_vec3a())
        })
    }

    fn packet(triangles: [Triangle; 4]) -> Packet {
        Packet::new(triangles.map(|one| Facet::new(one, one, 0.0.into(), Default::default())).into())
    }

    #[test]
    fn no_bound_is_above_the_true_distance_and_no_near_triangle_is_missed() {
        for (case, (triangles, point, _)) in cases().enumerate() {
            let (packet, mut found) = (packet(triangles), 0);
            let distance = |triangle: &Triangle| triangle.nearest_point(point).distance(point);
            let near = packet.near::<Portable>(point, 1.0);
            for lane in set_bits(near.within::<Portable>(1.0)) {
                assert!(f64::from(near.squared[lane]).sqrt() <= distance(&triangles[lane]) + 1e-6, "case {case}");
                found += usize::from(distance(&triangles[lane]) < 0.999);
            }
            assert_eq!(found, triangles.iter().filter(|one| distance(one) < 0.999).count(), "case {case}");
        }
    }

    #[test]
    fn no_crossing_is_ruled_out() {
        let mut crossings = 0;
        for (case, (triangles, point, path)) in cases().enumerate() {
            if triangles[0].is_crossed(point, path.as_dvec3()) {
                let packet = packet(triangles);
                let near = packet.near::<Portable>(point, 2.0);
                let is_first = |facet: &Facet| facet.start == triangles[0];
                assert!(packet.across::<Portable>(point, path, path.length()).any(is_first), "case {case}");
                assert!(near.in_the_way::<Portable>(path, [0.0; 2]).any(is_first), "case {case}");
                crossings += 1;
            }
        }
        assert!(crossings > 1000, "{crossings}");
    }
}
