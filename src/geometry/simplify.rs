//! Removes the detail of a collider that particles cannot resolve, since their cost grows with the triangles near them.
//!
//! Half-edge collapses under the quadric error of Garland and Heckbert 1997. Departures: collapses are taken in rounds
//! rather than from a queue, and stop at a fixed error. Merging vertices cannot open a hole, and rims and seams are
//! never moved, so whatever held liquid still does.

use glam::{DMat4, DVec3};

use super::{Mesh, Triangle, orient};

/// The largest root mean square distance from a vertex to the faces that it stands for, in spacings. These five
/// constants are chosen by hand; the tests below exercise them.
const ERROR: f64 = 0.025;
/// Edges longer than this many spacings are not collapsed: they are cheap enough as they are.
const LONGEST_EDGE: f64 = 1.5;
/// No face may rotate by more than the angle with this cosine.
const LEAST_ALIGNMENT: f64 = 0.7;
/// A face is small below this many square spacings. A mesh with no more than `LEAST_SMALL_FACES` of them is left alone.
const SMALL_FACE: f64 = 0.25;
const LEAST_SMALL_FACES: usize = 200;

/// The simplified mesh, or `None` if it is coarse already.
pub fn simplified(mesh: &Mesh, spacing: f64) -> Option<Mesh> {
    let is_small = |face: &Triangle| (1e-9..SMALL_FACE).contains(&(face.area_vector().length() / (spacing * spacing)));
    mesh.iter().filter(is_small).nth(LEAST_SMALL_FACES)?;
    let mut mesh = orient::weld(mesh);
    let mut patches = vec![Patch { quadric: DMat4::ZERO, area: 0.0 }; mesh.vertices.len()];
    for (face, triangle) in mesh.faces.iter().zip(mesh.iter()) {
        let (normal, area) = triangle.area_vector().normalize_and_length();
        let plane = normal.extend(0.0);
        let quadric = DMat4::from_cols(plane * normal.x, plane * normal.y, plane * normal.z, plane * 0.0) * area;
        face.iter().for_each(|&vertex| patches[vertex as usize].absorb(Patch { quadric, area }, DVec3::ZERO));
    }
    while collapse_round(&mut mesh, &mut patches, spacing) * 200 > mesh.faces.len() {}
    Some(mesh)
}

/// The faces that a vertex stands for. The quadric takes offsets from the vertex, which keeps it exact far from zero.
#[derive(Clone, Copy)]
struct Patch {
    quadric: DMat4,
    area: f64,
}

impl Patch {
    fn error_at(&self, offset: DVec3) -> f64 {
        offset.extend(1.0).dot(self.quadric * offset.extend(1.0))
    }

    /// Adds the other patch's faces. This patch's vertex is at `offset` from the other's.
    fn absorb(&mut self, other: Self, offset: DVec3) {
        let shift = DMat4::from_translation(offset);
        self.quadric += shift.transpose() * other.quadric * shift;
        self.area += other.area;
    }
}

/// Merges each vertex into a neighbour at most once. Returns how many it merged.
fn collapse_round(mesh: &mut Mesh, patches: &mut [Patch], spacing: f64) -> usize {
    let mut corners: Vec<(u32, u32)> =
        mesh.faces.iter().zip(0..).flat_map(|(face, i)| face.map(|vertex| (vertex, i))).collect();
    corners.sort_unstable();
    let (mut has_grown, mut ring, mut choices, mut merged) =
        (vec![false; mesh.vertices.len()], Vec::new(), Vec::new(), 0);
    let is_whole = |&[a, b, c]: &[u32; 3]| a != b && b != c && c != a;
    for fan in corners.chunk_by(|a, b| a.0 == b.0) {
        let (vertex, own) = (fan[0].0, fan[0].0 as usize);
        let faces = || fan.iter().map(|&(_, face)| face as usize).filter(|&face| is_whole(&mesh.faces[face]));
        ring.clear();
        ring.extend(faces().flat_map(|face| mesh.faces[face]).filter(|&other| other != vertex));
        ring.sort_unstable();
        // Every edge of a vertex that is on no rim or seam has two faces.
        if has_grown[own] || ring.chunk_by(|a, b| a == b).any(|edge| edge.len() != 2) {
            continue;
        }
        let patch = patches[own];
        let offset = |other: u32| mesh.vertices[other as usize] - mesh.vertices[own];
        choices.clear();
        let is_allowed = |&(length, other): &(f64, u32)| {
            length < LONGEST_EDGE * spacing && patch.error_at(offset(other)) <= (ERROR * spacing).powi(2) * patch.area
        };
        choices.extend(ring.iter().step_by(2).map(|&other| (offset(other).length(), other)).filter(is_allowed));
        choices.sort_by(|a: &(f64, u32), b| a.0.total_cmp(&b.0));
        let keeps_facing = |face: usize, other: u32| {
            let moved = mesh.faces[face].map(|i| mesh.vertices[if i == vertex { other } else { i } as usize]);
            let (before, after) = (mesh.triangle(face).area_vector(), Triangle(moved).area_vector());
            mesh.faces[face].contains(&other) || before.dot(after) > LEAST_ALIGNMENT * before.length() * after.length()
        };
        let choice = choices.iter().find(|&&(_, other)| faces().all(|face| keeps_facing(face, other)));
        let Some(&(_, other)) = choice else { continue };
        patches[other as usize].absorb(patch, offset(other));
        for &(_, face) in fan {
            mesh.faces[face as usize].iter_mut().filter(|corner| **corner == vertex).for_each(|corner| *corner = other);
        }
        (has_grown[other as usize], merged) = (true, merged + 1);
    }
    mesh.faces.retain(is_whole);
    merged
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dense_ball_stays_closed_and_close_with_a_fiftieth_of_its_faces() {
        let (center, radius) = (DVec3::splat(1e5), 6.0);
        let dense = Mesh::sphere(center, radius, 1e-9);
        let coarse = simplified(&dense, 1.0).unwrap();
        assert!(coarse.faces.len() * 50 < dense.faces.len(), "{}", coarse.faces.len());
        assert_eq!(orient::outward_parts(&coarse)[0].opening, 0.0);
        let sag = coarse.iter().map(|face| radius - face.nearest_point(center).distance(center)).fold(0.0, f64::max);
        assert!(sag < 0.15, "{sag}");
    }

    #[test]
    fn a_rim_stays_where_it_is() {
        let mut bowl = Mesh::sphere(DVec3::ZERO, 4.0, 5e-4);
        let vertices = bowl.vertices.clone();
        bowl.faces.retain(|face| face.iter().all(|&corner| vertices[corner as usize].z <= 0.0));
        let opening = |mesh: &Mesh| orient::outward_parts(mesh)[0].opening;
        assert!((opening(&simplified(&bowl, 1.0).unwrap()) - opening(&bowl)).abs() < 1e-9);
    }
}
