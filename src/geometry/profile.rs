//! What each face of a collider knows of the surface around it: how it curves, and where it ends.
//!
//! For its curve, a face is a quadratic patch through its corners, as in Boubekeur and Alexa 2008, "Phong tessellation".
//! The middle of an edge from a to b stands (n_a - n_b) . (a - b) / 8 above the face, for the normals n at its ends.

use std::f64::consts::PI;

use glam::DVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Mesh, Triangle};

/// Faces that meet at more than this make a real edge. It is just over the 30 degrees at which Blender smooths shading.
const CREASE_DEGREES: f64 = 31.0;
/// A vertex with more faces than this is the tip of a cone or the middle of a fan.
const MOST_FACES: usize = 64;
/// A strip between two edges that is narrower than this many spacings is the side of a thin plate, or of a wire.
/// Derived: it is twice [`SETBACK`](crate::walls::outline::SETBACK), so nothing would be left of it.
const NARROW: f64 = 0.7;

/// Each vector has a number for the edge that leaves each corner.
#[derive(Debug, Clone, Copy, Default)]
pub struct Profile {
    /// The height of the smooth surface over the edge's middle, times the face's area. Any transform then only scales
    /// it, by its determinant.
    pub bulges: DVec3,
    /// How sharply the surface ends there: 1 at the rim of a sheet, 1/2 at the edge of a box, and 0 if it is smooth.
    pub rims: DVec3,
}

/// Vertices nearer than this many spacings are one. Files often give each face its own, and leave seams unwelded.
const WELD: f64 = 1e-4;

type Key = [i64; 3];

/// The corners, beginning with each of them in turn.
fn turns(triangle: Triangle) -> [[DVec3; 3]; 3] {
    [0, 1, 2].map(|first| [0, 1, 2].map(|shift| triangle.0[(first + shift) % 3]))
}

/// `spacing` is in the mesh's own units.
pub fn profiles(mesh: &Mesh, spacing: f64) -> Vec<Profile> {
    let key = |corner: DVec3| (corner / (WELD * spacing)).round().as_i64vec3().to_array();
    bulges(mesh, key).zip(rims(mesh, spacing, key)).map(|(bulges, rims)| Profile { bulges, rims }).collect()
}

fn bulges(mesh: &Mesh, key: impl Fn(DVec3) -> Key) -> impl Iterator<Item = DVec3> {
    let mut fans: FxHashMap<Key, Vec<(DVec3, f64)>> = FxHashMap::default();
    for triangle in mesh.iter() {
        let Some(normal) = triangle.area_vector().try_normalize() else { continue };
        for [a, b, c] in turns(triangle) {
            fans.entry(key(a)).or_default().push((normal, (b - a).angle_between(c - a)));
        }
    }
    let least_cosine = CREASE_DEGREES.to_radians().cos();
    mesh.iter().map(move |triangle| {
        let (own, area) = triangle.area_vector().normalize_and_length();
        let normals = triangle.0.map(|corner| {
            let fan = fans.get(&key(corner)).filter(|fan| fan.len() <= MOST_FACES).into_iter().flatten();
            let smooth = fan.filter(|(normal, _)| normal.dot(own).abs() > least_cosine);
            smooth.map(|(normal, angle)| normal * angle.copysign(normal.dot(own))).sum::<DVec3>().normalize_or(own)
        });
        let height = |a: usize, b: usize| (normals[a] - normals[b]).dot(triangle.0[a] - triangle.0[b]) / 8.0;
        DVec3::new(height(0, 1), height(1, 2), height(2, 0)) * area
    })
}

fn rims(mesh: &Mesh, spacing: f64, key: impl Fn(DVec3) -> Key + Copy) -> impl Iterator<Item = DVec3> {
    // A wing is a face as one of its edges sees it: the way across to its third corner, and that corner.
    let wing = move |[a, b, tip]: [DVec3; 3]| ((tip - a).reject_from(b - a), key(tip));
    let edge = move |[a, b, _]: [DVec3; 3]| [key(a).min(key(b)), key(a).max(key(b))];
    let is_whole = move |triangle: &Triangle| {
        turns(*triangle).iter().all(|&[a, b, _]| key(a) != key(b)) && triangle.area_vector() != DVec3::ZERO
    };
    let mut wings: FxHashMap<[Key; 2], Vec<(DVec3, Key)>> = FxHashMap::default();
    for corners in mesh.iter().filter(is_whole).flat_map(turns) {
        wings.entry(edge(corners)).or_default().push(wing(corners));
    }
    let bend = |wings: &[(DVec3, Key)]| match wings {
        [_] => PI,
        [(a, _), (b, _)] => a.angle_between(-*b),
        _ => 0.0,
    };
    wings.retain(|_, wings| bend(wings) > CREASE_DEGREES.to_radians());
    let on_rims: FxHashSet<Key> = wings.keys().flatten().copied().collect();
    mesh.iter().map(move |triangle| {
        let is_narrow = |(across, tip): &(DVec3, Key)| across.length() < NARROW * spacing && on_rims.contains(tip);
        DVec3::from(turns(triangle).map(|corners| match wings.get(&edge(corners)) {
            Some(wings) if is_whole(&triangle) && !is_narrow(&wing(corners)) => {
                if wings.iter().any(is_narrow) {
                    1.0
                } else {
                    bend(wings) / PI
                }
            }
            _ => 0.0,
        }))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, Shape};

    #[test]
    fn a_ball_bulges_by_the_sagitta_of_each_edge_and_has_no_rims() {
        let ball = Mesh::sphere(DVec3::ONE, 5.0, 0.01);
        for (triangle, profile) in ball.iter().zip(profiles(&ball, 1.0)) {
            for (edge, [a, b, _]) in turns(triangle).into_iter().enumerate() {
                let sagitta = 5.0 - a.midpoint(b).distance(DVec3::ONE);
                assert!((profile.bulges[edge] / triangle.area_vector().length() / sagitta - 1.0).abs() < 0.2);
            }
            assert_eq!(profile.rims, DVec3::ZERO);
        }
    }

    #[test]
    fn a_box_is_flat_with_half_rims_and_a_thin_plate_ends_as_a_sheet_does() {
        for (thickness, expected) in [(3.0, [0.5, 24.0]), (0.2, [1.0, 8.0])] {
            let slab = Shape::Box(Bounds { min: DVec3::ZERO, max: DVec3::new(4.0, 5.0, thickness) }).to_mesh(1.0);
            let profiles = profiles(&slab, 1.0);
            let rims = Vec::from_iter(profiles.iter().flat_map(|one| one.rims.to_array()).filter(|&rim| rim > 0.0));
            assert!(profiles.iter().all(|profile| profile.bulges == DVec3::ZERO));
            // The four upright edges of the plate are between long faces, so they stay edges of a box.
            let count = rims.iter().filter(|&&rim| (rim - expected[0]).abs() < 1e-9).count();
            assert_eq!(count as f64, expected[1], "{rims:?}");
        }
    }
}
