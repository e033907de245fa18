//! Removes the detail of a collider that particles cannot resolve, since their cost grows with the triangles near them.
//!
//! Half-edge collapses under the quadric error of Garland and Heckbert 1997. Departures: collapses are taken in rounds
//! rather than from a queue, and stop at a fixed error. Merging vertices cannot open a hole, and rims and seams are
//! never moved, so whatever held liquid still does.

use glam::{DMat4, DVec3};

use super::{Buckets, Mesh, Triangle, orient};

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
    is_dense(mesh, spacing).then(|| {
        let Mesh { vertices, mut faces } = orient::weld(mesh);
        collapse(&mut faces, [&vertices], spacing, ERROR);
        Mesh { vertices, faces }
    })
}

/// The same for a mesh whose vertices move to `targets`, with the targets of those that are left. It is close to the
/// original at both ends. Nothing is welded, since vertices that touch may part.
pub fn simplified_in_motion(mesh: &Mesh, targets: &[DVec3], spacing: f64) -> Option<(Mesh, Vec<DVec3>)> {
    is_dense(mesh, spacing).then(|| {
        let mut faces = mesh.faces.clone();
        // The next frame's mesh is simplified anew, and the two together must stay within a particle's clearance.
        collapse(&mut faces, [&mesh.vertices, targets], spacing, ERROR / 2.0);
        let (mut numbers, mut kept) = (vec![None; targets.len()], Vec::new());
        for corner in faces.as_flattened_mut() {
            *corner = *numbers[*corner as usize].get_or_insert_with(|| {
                kept.push((mesh.vertices[*corner as usize], targets[*corner as usize]));
                kept.len() as u32 - 1
            });
        }
        let (vertices, targets) = kept.into_iter().unzip();
        (Mesh { vertices, faces }, targets)
    })
}

fn is_dense(mesh: &Mesh, spacing: f64) -> bool {
    let is_small = |face: &Triangle| (1e-9..SMALL_FACE).contains(&(face.area_vector().length() / (spacing * spacing)));
    mesh.iter().filter(is_small).nth(LEAST_SMALL_FACES).is_some()
}

fn triangle(vertices: &[DVec3], face: [u32; 3]) -> Triangle {
    Triangle([vertices[face[0] as usize], vertices[face[1] as usize], vertices[face[2] as usize]])
}

/// The `error`, in spacings, holds for each of the `poses` of the vertices.
fn collapse<const POSES: usize>(faces: &mut Vec<[u32; 3]>, poses: [&[DVec3]; POSES], spacing: f64, error: f64) {
    let mut patches = vec![[Patch { quadric: DMat4::ZERO, area: 0.0 }; POSES]; poses[0].len()];
    for (&face, pose) in faces.iter().flat_map(|face| (0..POSES).map(move |pose| (face, pose))) {
        let (normal, area) = triangle(poses[pose], face).area_vector().normalize_and_length();
        let plane = normal.extend(0.0) * area;
        let quadric = DMat4::from_cols(plane * normal.x, plane * normal.y, plane * normal.z, plane * 0.0);
        for vertex in face {
            let patch = &mut patches[vertex as usize][pose];
            (patch.quadric, patch.area) = (patch.quadric + quadric, patch.area + area);
        }
    }
    while collapse_round(faces, poses, &mut patches, [LONGEST_EDGE * spacing, error * spacing]) * 200 > faces.len() {}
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
fn collapse_round<const POSES: usize>(
    faces: &mut Vec<[u32; 3]>,
    poses: [&[DVec3]; POSES],
    patches: &mut [[Patch; POSES]],
    [longest, error]: [f64; 2],
) -> usize {
    let fans = Buckets::fans(faces, patches.len());
    let (mut has_grown, mut ring, mut choices, mut merged) = (vec![false; patches.len()], Vec::new(), Vec::new(), 0);
    let is_whole = |&[a, b, c]: &[u32; 3]| a != b && b != c && c != a;
    for own in 0..patches.len() {
        let (vertex, fan) = (own as u32, fans.of(own));
        if has_grown[own] || fan.is_empty() {
            continue;
        }
        let around = || fan.iter().map(|&face| faces[face as usize]).filter(is_whole);
        ring.clear();
        around().for_each(|face| ring.extend(face.into_iter().filter(|&other| other != vertex)));
        ring.sort_unstable();
        // Every edge of a vertex that is on no rim or seam has two faces.
        if ring.chunk_by(|a, b| a == b).any(|edge| edge.len() != 2) {
            continue;
        }
        let own_patches = patches[own];
        let offset = |pose: usize, other: u32| poses[pose][other as usize] - poses[pose][own];
        let is_allowed = |&other: &u32| {
            own_patches.iter().enumerate().all(|(pose, patch)| {
                let offset = offset(pose, other);
                offset.length_squared() < longest * longest && patch.error_at(offset) <= error * error * patch.area
            })
        };
        choices.clear();
        choices.extend(
            ring.iter().copied().step_by(2).filter(is_allowed).map(|other| (offset(0, other).length_squared(), other)),
        );
        choices.sort_by(|a: &(f64, u32), b| a.0.total_cmp(&b.0));
        let keeps_facing = |face: [u32; 3], other: u32| {
            let moved = face.map(|corner| if corner == vertex { other } else { corner });
            face.contains(&other)
                || poses.iter().all(|pose| {
                    let (before, after) = (triangle(pose, face).area_vector(), triangle(pose, moved).area_vector());
                    before.dot(after) > LEAST_ALIGNMENT * (before.length_squared() * after.length_squared()).sqrt()
                })
        };
        let choice = choices.iter().find(|&&(_, other)| around().all(|face| keeps_facing(face, other)));
        let Some(&(_, other)) = choice else { continue };
        (0..POSES).for_each(|pose| patches[other as usize][pose].absorb(own_patches[pose], offset(pose, other)));
        for &face in fan {
            faces[face as usize].iter_mut().filter(|corner| **corner == vertex).for_each(|corner| *corner = other);
        }
        (has_grown[other as usize], merged) = (true, merged + 1);
    }
    faces.retain(is_whole);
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
    fn a_flat_sheet_that_is_about_to_wrinkle_keeps_the_faces_that_the_wrinkles_need() {
        let corners = [[0.0, 0.0, 0.0], [20.0, 0.0, 0.0], [0.0, 20.0, 0.0]];
        let sheet = Mesh::new(&corners, &[[0, 1, 2]]).unwrap().subdivided(7, DVec3::midpoint);
        let height = |at: DVec3| 0.5 * at.x.sin();
        let targets = Vec::from_iter(sheet.vertices.iter().map(|&at| at.with_z(height(at))));
        let (Mesh { faces, .. }, vertices) = simplified_in_motion(&sheet, &targets, 1.0).unwrap();
        assert!(4 * faces.len() < sheet.faces.len(), "{}", faces.len());
        let middles = Vec::from_iter(Mesh { vertices, faces }.iter().map(|face| face.at(DVec3::splat(1.0 / 3.0))));
        assert!(middles.iter().all(|&at| (at.z - height(at)).abs() < 0.1));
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
