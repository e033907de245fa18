//! What stretches and packets find, against a look at every triangle.

use std::sync::Arc;

use glam::{DVec3, Vec3A};

use super::*;
use crate::geometry::{Mesh, Pose, Shape, Space, Surface};
use crate::lanes::{Instructions, dispatch};

/// A rough ground of small triangles, a few loose ones, and one that is huge. All of it drifts and turns by `motion`.
fn rough_walls(motion: f64) -> (Walls, Vec<Facet>) {
    let ground = Mesh::new(&[[-9.0, -9.0, 0.0], [30.0, -9.0, 0.0], [-9.0, 30.0, 0.0]], &[[0, 1, 2]]).unwrap();
    let mut mesh = ground.subdivided(5, DVec3::midpoint);
    mesh.vertices.iter_mut().for_each(|at| at.z = (1.3 * at.x).sin() * (0.9 * at.y).cos());
    let mut random = fastrand::Rng::with_seed(8);
    for size in [3.0; 40].into_iter().chain([1e5]) {
        let mut offset = || DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
        let (middle, a, b) = (offset() * 10.0, offset() * size, offset() * size);
        mesh.faces.push([0, 1, 2].map(|corner| mesh.vertices.len() as u32 + corner));
        mesh.vertices.extend([middle + a, middle + b, middle - a - b]);
    }
    let surface = Arc::new(Surface::new(Arc::new(mesh), None));
    let [from, to] = [0.0, motion].map(|motion| {
        let pose = Pose { scale: DVec3::ONE, rotate: DVec3::X * 1e-4 * motion, translate: DVec3::splat(motion) };
        Wall { shape: Shape::Mesh(surface.clone()), surface: surface.clone(), pose, finish: 0.0.into(), hollow: false }
    });
    let obstacle = Obstacle::new(&from, &to, Space { origin: DVec3::ZERO, spacing: 1.0 });
    let (mut walls, mut facets) = (Walls::new(Bounds::EVERYWHERE, 0.0.into(), vec![obstacle]), Vec::new());
    walls.set_step([0.0, 1.0], 1.0, &Bounds::EVERYWHERE);
    walls.facets_near(&Bounds::around(DVec3::ZERO, 1e6), &mut facets);
    assert_eq!(facets.len(), surface.mesh.faces.len());
    (walls, facets)
}

fn points(count: usize, size: Vec3A) -> Vec<Vec3A> {
    let mut random = fastrand::Rng::with_seed(9);
    (0..count).map(|_| (Vec3A::new(random.f32(), random.f32(), random.f32()) - 0.5) * size).collect()
}

#[test]
fn the_nearest_wall_and_the_hidden_pairs_are_those_of_brute_force() {
    let ((walls, facets), points, mut hidden) = (rough_walls(0.0), points(700, Vec3A::new(14.0, 9.0, 5.0)), 0);
    for instructions in Instructions::all() {
        let (mut vicinity, mut near) = (Vicinity::new(&walls), Vec::new());
        let (mut contacts, mut occlusion) = (Contacts::default(), Occlusion::default());
        for &point in &points {
            let (at, is_near) = (point.as_dvec3(), |&other: &u32| points[other as usize].distance(point) < 1.95);
            let mut list = Vec::from_iter((0..points.len() as u32).filter(is_near));
            let is_seen =
                |&other: &u32| !facets.iter().any(|one| one.stands_between(at, points[other as usize].as_dvec3()));
            let seen = Vec::from_iter(list.iter().copied().filter(is_seen));
            hidden += list.len() - seen.len();
            let count = dispatch!(instructions, L => {
                vicinity.look_at::<L>(&Bounds::around(at, 0.0), 1.95);
                contacts.find::<L>(&vicinity, &mut near, at, [1.0, 1.95]);
                occlusion.drop_hidden::<L>(&vicinity, (point, 1.95), &mut list, &points)
            });
            list[..count].sort_unstable();
            assert_eq!(list[..count], seen, "{instructions:?} at {point}");
            let distance = facets.iter().map(|facet| facet.start.nearest_point(at).distance(at)).fold(1.0, f64::min);
            // Setting back the rim of a crease can bring a wall nearer than its triangles.
            assert!(
                (-outline::SETBACK..1e-9).contains(&(contacts.distance - distance)),
                "{} for {distance}",
                contacts.distance
            );
        }
    }
    assert!(hidden > 3000, "{hidden}");
}

#[test]
fn a_move_that_skips_the_swept_test_ends_clear_of_every_triangle_and_crosses_none() {
    for (motion, instructions) in
        [0.0, 0.4].into_iter().flat_map(|m| Instructions::all().into_iter().map(move |i| (m, i)))
    {
        let (walls, facets) = rough_walls(motion);
        let (mut vicinity, mut near, mut skipped) = (Vicinity::new(&walls), Vec::new(), 0);
        let (starts, moves) = (points(1500, Vec3A::new(14.0, 9.0, 5.0)), points(1501, Vec3A::splat(2.0)));
        for (start, &wanted) in starts.iter().map(|start| start.as_dvec3()).zip(&moves[1..]) {
            if dispatch!(instructions, L => sweep::is_unhindered::<L>(&mut vicinity, &mut near, (start, wanted), 1.0)) {
                let end = start + wanted.as_dvec3();
                assert!(facets.iter().all(|facet| facet.end.nearest_point(end).distance(end) > CLEARANCE));
                assert!(!facets.iter().any(|facet| facet.start.is_crossed(start, wanted.as_dvec3() - motion)));
                skipped += 1;
            }
        }
        assert!((500..1400).contains(&skipped), "{skipped}");
    }
}
