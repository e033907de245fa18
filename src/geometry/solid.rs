//! The inside of a mesh, by generalised winding numbers (Jacobson, Kavan and Sorkine-Hornung 2013), with distant
//! triangles summed as dipoles (Barill et al. 2018, first order).
//!
//! Departure: the file's winding is not trusted. Parts are wound outwards, and one that lies wholly within another is a
//! cavity, so the hollow of a can is outside, while parts that only overlap form a union.

use std::f64::consts::PI;

use glam::DVec3;

use super::orient::Part;
use super::{Bounds, Bvh, Triangle};

/// A dipole replaces its triangles from this many radii away (Barill's beta). Chosen by hand; see the tests below.
const FAR: f64 = 2.5;
/// A part is nearly closed if its largest hole's radius is under this much of its thickness. A pipe has 0.67 and a cup
/// more, while the statue of `still_walls::a_nearly_closed_collider` has a quarter. Chosen by hand, between those.
pub const NEARLY_CLOSED: f64 = 0.45;
const NESTING_PROBES: usize = 24;

#[derive(Debug)]
pub struct Solid {
    pub triangles: Vec<Triangle>,
    pub bvh: Bvh,
    /// A dipole for each node of `bvh`.
    pub dipoles: Vec<Dipole>,
}

#[derive(Debug)]
pub struct Dipole {
    pub center: DVec3,
    pub area_vector: DVec3,
    pub far_squared: f64,
}

impl Solid {
    /// Parts with a hole larger than `largest_opening` in area are sheets, and have no inside, unless its radius is
    /// under `small` times the part's thickness.
    pub fn new(parts: &[Part], largest_opening: f64, small: f64) -> Self {
        let mut parts = Vec::from_iter(parts);
        parts.retain(|part| part.opening <= largest_opening || (part.opening / PI).sqrt() < small * thickness(part));
        let boxes: Vec<Bounds> = parts.iter().map(|part| Bounds::of(part.triangles.iter().flat_map(|t| t.0))).collect();
        let (index, mut triangles) = (Bvh::new(&boxes), Vec::new());
        for (part, bounds) in parts.iter().zip(&boxes) {
            let mut is_cavity = false;
            index.near(bounds, |outer| {
                let is_around = boxes[outer] != *bounds && boxes[outer].union(*bounds) == boxes[outer];
                is_cavity ^= is_around && encloses(parts[outer], part);
            });
            let turned = |&Triangle([a, b, c]): &Triangle| Triangle(if is_cavity { [c, b, a] } else { [a, b, c] });
            triangles.extend(part.triangles.iter().map(turned));
        }
        let bvh = Bvh::new(&triangles.iter().map(Triangle::bounds).collect::<Vec<_>>());
        let dipoles = bvh.nodes().iter().map(|node| dipole(bvh.items_under(node).map(|i| triangles[i]), node.bounds));
        Self { dipoles: dipoles.collect(), triangles, bvh }
    }

    pub fn contains(&self, point: DVec3) -> bool {
        if !self.bvh.bounds().contains(point) {
            return false;
        }
        let (mut far, mut near) = (0.0, 0.0);
        let must_open = |node: usize, _: &Bounds| {
            let dipole = &self.dipoles[node];
            let offset = dipole.center - point;
            let is_near = offset.length_squared() <= dipole.far_squared;
            if !is_near {
                far += dipole.area_vector.dot(offset) / offset.length().powi(3);
            }
            is_near
        };
        self.bvh.walk(must_open, |item| near += self.triangles[item].solid_angle(point));
        far + near > 2.0 * PI
    }
}

/// Three times the volume over the area, which for a ball is its radius.
fn thickness(Part { triangles, .. }: &Part) -> f64 {
    let center = Bounds::of(triangles.iter().flat_map(|triangle| triangle.0)).center();
    let cones: f64 = triangles.iter().map(|triangle| triangle.area_vector().dot(triangle.0[0] - center)).sum();
    cones / triangles.iter().map(|triangle| triangle.area_vector().length()).sum::<f64>()
}

fn dipole(triangles: impl Iterator<Item = Triangle>, bounds: Bounds) -> Dipole {
    let (mut area_vector, mut area, mut moment) = (DVec3::ZERO, 0.0, DVec3::ZERO);
    for triangle in triangles {
        let own = triangle.area_vector();
        (area_vector, area) = (area_vector + own, area + own.length());
        moment += triangle.at(DVec3::splat(1.0 / 3.0)) * own.length();
    }
    let center = if area > 0.0 { moment / area } else { bounds.center() };
    let radius = (bounds.max - center).max(center - bounds.min).length();
    Dipole { center, area_vector, far_squared: (FAR * radius).powi(2) }
}

fn encloses(outer: &Part, inner: &Part) -> bool {
    let corners = || inner.triangles.iter().flat_map(|triangle| triangle.0);
    let directions = Bounds::around(DVec3::ZERO, 1.0).corners();
    let extremes = directions.iter().filter_map(|&out| corners().max_by(|a, b| a.dot(out).total_cmp(&b.dot(out))));
    let mut probes = extremes.chain(corners().step_by(3 * inner.triangles.len() / NESTING_PROBES + 1));
    probes.all(|probe| outer.triangles.iter().map(|triangle| triangle.solid_angle(probe)).sum::<f64>() > 2.0 * PI)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Mesh;
    use crate::geometry::orient::outward_parts;

    /// The meshes as one, unwelded and with every face wound at random.
    fn soup(meshes: &[Mesh]) -> Mesh {
        let (mut soup, mut random) = (Mesh::default(), fastrand::Rng::with_seed(3));
        for Triangle(mut corners) in meshes.iter().flat_map(Mesh::iter) {
            random.shuffle(&mut corners);
            soup.faces.push([0, 1, 2].map(|corner| soup.vertices.len() as u32 + corner));
            soup.vertices.extend(corners.map(|corner| corner + random.f64() * 1e-8));
        }
        soup
    }

    fn assert_inside_is(mesh: &Mesh, largest_opening: f64, truth: impl Fn(DVec3) -> bool) {
        let (solid, mut random) = (Solid::new(&outward_parts(mesh), largest_opening, 0.0), fastrand::Rng::with_seed(4));
        for _ in 0..3000 {
            let point = DVec3::new(random.f64(), random.f64(), random.f64()) * 5.0 - 2.5;
            let is_clear = Bounds::around(point, 0.02).corners().iter().all(|&near| truth(near) == truth(point));
            assert!(!is_clear || solid.contains(point) == truth(point), "{point}");
        }
    }

    #[test]
    fn a_can_is_hollow_and_what_floats_in_it_is_solid() {
        let shells = [2.0, 1.6, 0.8].map(|radius| Mesh::sphere(DVec3::ZERO, radius, 0.002));
        assert_inside_is(&soup(&shells), 0.0, |p| p.length() < 0.8 || (1.6..2.0).contains(&p.length()));
    }

    #[test]
    fn boxes_that_overlap_or_share_a_face_form_a_union() {
        for shift in [DVec3::splat(0.7), DVec3::X * 2.0, DVec3::new(2.0, 2.0, 0.0)] {
            let boxes = [Bounds::around(-shift / 2.0, 1.0), Bounds::around(shift / 2.0, 1.0)];
            assert_inside_is(&soup(&boxes.map(|b| Mesh::cuboid(&b))), 0.0, |p| boxes.iter().any(|b| b.contains(p)));
        }
    }

    #[test]
    fn a_fin_does_not_open_a_closed_shape() {
        let cube = Bounds::around(DVec3::ZERO, 1.0);
        let mut mesh = Mesh::cuboid(&cube);
        mesh.vertices.push(DVec3::new(0.0, -90.0, -90.0));
        mesh.faces.push([0, 1, 8]);
        assert_inside_is(&soup(&[mesh]), 0.0, |p| cube.contains(p));
    }

    #[test]
    fn an_open_box_has_an_inside_only_if_its_opening_is_allowed() {
        let cube = Bounds::around(DVec3::ZERO, 1.0);
        let mut mesh = Mesh::cuboid(&cube);
        mesh.faces.drain(2..4);
        assert_inside_is(&soup(&[mesh.clone()]), 3.9, |_| false);
        assert_inside_is(&soup(&[mesh]), 4.1, |p| cube.contains(p));
    }
}
