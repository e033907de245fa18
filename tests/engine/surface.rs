//! The surface: closed, true to the volume, flat when still, and on the liquid's side of every wall.

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow::{Break, Continue};

use glam::{DVec3, Vec3};
use outpour::{Error, Scene, Simulation, SurfaceMesh};

use crate::models::Model;
use crate::support::*;

/// Meshes the liquid, and asserts what is true of every surface.
pub fn surface(simulation: &Simulation, scene: &Scene) -> SurfaceMesh {
    let mesh = simulation.surface(scene, || Continue(())).unwrap();
    let edges: HashSet<[u32; 2]> = mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    assert_eq!(edges.len(), 3 * mesh.triangles.len(), "an edge has more than two faces");
    assert!(edges.iter().all(|&[a, b]| edges.contains(&[b, a])), "the mesh has a hole");
    assert!(mesh.positions.iter().chain(&mesh.velocities).all(|&vector| Vec3::from(vector).is_finite()));
    assert_eq!(mesh.positions.len(), mesh.velocities.len());
    mesh
}

pub fn vertices(mesh: &SurfaceMesh) -> impl Iterator<Item = DVec3> {
    mesh.positions.iter().map(|&position| Vec3::from(position).as_dvec3())
}

pub fn litres_within(mesh: &SurfaceMesh) -> f64 {
    let points: Vec<DVec3> = vertices(mesh).collect();
    let corners = mesh.triangles.iter().map(|face| face.map(|vertex| points[vertex as usize] - points[0]));
    corners.map(|[a, b, c]| a.dot(b.cross(c))).sum::<f64>() / 6.0 * 1000.0
}

/// The connected pieces, largest first.
pub fn pieces(mesh: &SurfaceMesh) -> Vec<SurfaceMesh> {
    let mut labels = Vec::from_iter(0..mesh.positions.len());
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for face in mesh.triangles.iter().chain(mesh.triangles.iter().rev()) {
            let least = face.iter().map(|&vertex| labels[labels[vertex as usize]]).min().unwrap();
            face.iter()
                .for_each(|&vertex| has_changed |= std::mem::replace(&mut labels[vertex as usize], least) != least);
        }
    }
    let (mut pieces, mut numbers) = (HashMap::<usize, SurfaceMesh>::new(), Vec::new());
    for (label, position) in labels.iter().zip(&mesh.positions) {
        let positions = &mut pieces.entry(*label).or_default().positions;
        numbers.push(positions.len() as u32);
        positions.push(*position);
    }
    for face in &mesh.triangles {
        pieces.get_mut(&labels[face[0] as usize]).unwrap().triangles.push(face.map(|vertex| numbers[vertex as usize]));
    }
    let mut pieces = Vec::from_iter(pieces.into_values());
    pieces.sort_by_key(|piece| usize::MAX - piece.positions.len());
    pieces
}

/// The tunnels through one piece, by Euler's formula.
pub fn tunnels(piece: &SurfaceMesh) -> usize {
    (2 + piece.triangles.len() / 2 - piece.positions.len()) / 2
}

/// Each face's middle, and its normal as long as its area.
pub fn faces(mesh: &SurfaceMesh) -> impl Iterator<Item = (DVec3, DVec3)> {
    let corners =
        mesh.triangles.iter().map(|face| face.map(|vertex| Vec3::from(mesh.positions[vertex as usize]).as_dvec3()));
    corners.map(|[a, b, c]| ((a + b + c) / 3.0, (b - a).cross(c - a) / 2.0))
}

#[test]
fn a_splash_is_closed_and_holds_its_volume() {
    let mut scene = scene(
        "spacing = 0.02
        domain = { min = [0, 0, 0], max = [1, 0.3, 1] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.3, 0.4] } }]
        collider = [{ sphere = { center = [0.6, 0.15, 0], radius = 0.07 } }]",
    );
    let mut simulation = start(&scene);
    for frame in 0..24 {
        let (resolution, smoothing) = [("1.5", "1.5"), ("2", "3"), ("1.7", "0")][frame % 3];
        scene.set(&[("surface.resolution", resolution), ("surface.smoothing", smoothing)]).unwrap();
        let mesh = surface(&simulation, &scene);
        // Once the wave has broken, the particles have air between them, and the mesh goes round some of it.
        assert_near(litres_within(&mesh), 36.0, 36.0 * if frame < 9 { 0.05 } else { 0.15 });
        assert!(vertices(&mesh).all(|vertex| vertex.min_element() > 0.0 && vertex.x < 1.0 && vertex.y < 0.3));
        advance(&mut simulation, &scene);
    }
}

#[test]
fn still_water_is_flat_right_up_to_the_wall() {
    let mut scene = scene(
        "spacing = 0.01
        frames = [1, 72]
        domain = { min = [0, 0, 0], max = [0.2, 0.2, 0.3] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.2, 0.2, 0.08] } }]",
    );
    let simulation = run(&scene).simulation;
    let unevenness = |scene: &Scene| {
        let mesh = surface(&simulation, scene);
        let faces = faces(&mesh).map(|(middle, area)| (middle.z, area));
        let top = faces.filter(|(z, area)| *z > 0.04 && area.z > 1e-3 * area.length());
        let sums = top.map(|(z, area)| DVec3::new(1.0, z, area.angle_between(DVec3::Z)) * area.length());
        let DVec3 { x: area, y: height, z: slope } = sums.sum();
        assert_near(height / area, 0.08, 0.0012);
        (slope / area).to_degrees()
    };
    let smooth = unevenness(&scene);
    scene.set(&[("surface.smoothing", "0")]).unwrap();
    let rough = unevenness(&scene);
    assert!(smooth < 2.0 && rough > 2.0 * smooth, "slopes of {smooth}° smoothed, and {rough}° not");
}

#[test]
fn a_pool_whose_top_lies_on_a_grid_plane_is_closed() {
    for resolution in [1, 2, 4] {
        let scene = scene(&format!(
            "spacing = 0.125\nsurface.resolution = {resolution}\nfluid = [{{ box = {{ min = [0, 0, 0], max = [5, 5, 1] }} }}]"
        ));
        assert_near(litres_within(&surface(&start(&scene), &scene)), 25_000.0, 1250.0);
    }
}

#[test]
fn liquid_lies_on_a_thin_wall_and_does_not_show_through() {
    let bowl = Model::lathe(&[(0.0, 0.0), (0.1, 0.0), (0.1, 3.0)], 96).flipped(0.5);
    let text = "spacing = 0.01
        collider = [{ mesh = 'bowl' }]
        fluid = [{ sphere = { center = [0.02, 0, 0.15], radius = 0.07 } }]";
    let mut scene = scene_with(text, "bowl", &bowl);
    let mut simulation = start(&scene);
    let beyond =
        |mesh: &SurfaceMesh| vertices(mesh).map(|v| (v.truncate().length() - 0.1).max(-v.z)).fold(-1.0, f64::max);
    for _ in 0..20 {
        advance(&mut simulation, &scene);
        let depth = beyond(&surface(&simulation, &scene));
        assert!(depth < 0.0, "{depth} m through the wall");
    }
    assert_near(beyond(&surface(&simulation, &scene)), -0.0002, 0.0002);
    scene.set(&[("surface.wall_gap", "-0.2")]).unwrap();
    assert_near(beyond(&surface(&simulation, &scene)), 0.002, 0.0003);
}

#[test]
fn the_droplet_filter_takes_lone_particles_and_leaves_the_pool() {
    let mut random = fastrand::Rng::with_seed(69);
    let lone = (0..50).map(|i| {
        let [x, y, z] = [f64::from(i % 10), f64::from(i / 10), 4.0].map(|index| index * 0.08 + random.f64() * 0.01);
        format!(", {{ box = {{ min = [0, 0, 0], max = [0.01, 0.01, 0.01] }}, translate = [{x}, {y}, {z}] }}")
    });
    let pool = "{ box = { min = [0, 0, 0], max = [0.2, 0.2, 0.05] } }";
    let mut scene = scene(&format!("spacing = 0.01\nfluid = [{pool}{}]", lone.collect::<String>()));
    let simulation = start(&scene);
    assert_eq!(pieces(&surface(&simulation, &scene)).len(), 51);
    scene.set(&[("surface.min_droplet", "2")]).unwrap();
    let filtered = surface(&simulation, &scene);
    assert_eq!(pieces(&filtered).len(), 1);
    assert_near(litres_within(&filtered), 2.0, 0.1);
}

#[test]
fn blobs_keep_their_shape_and_velocity_however_far_apart() {
    let scene = scene(
        "spacing = 0.05
        time_scale = 0.5
        fluid = [
            { sphere = { center = [0, 0, 0], radius = 0.4 }, velocity = [2, 0, 0] },
            { sphere = { center = [9000, 9000, -9000], radius = 0.4 }, velocity = [0, -4, 0] },
        ]",
    );
    let simulation = start(&scene);
    let mesh = surface(&simulation, &scene);
    for (vertex, &velocity) in vertices(&mesh).zip(&mesh.velocities) {
        let is_far = vertex.x > 1.0;
        let center = if is_far { DVec3::new(9000.0, 9000.0, -9000.0) } else { DVec3::ZERO };
        assert_near(vertex.distance(center), 0.4, 0.015);
        assert!(Vec3::from(velocity).abs_diff_eq(if is_far { -2.0 * Vec3::Y } else { Vec3::X }, 1e-5));
    }
    assert_near(litres_within(&mesh), 2.0 * 268.1, 25.0);
    assert!(matches!(simulation.surface(&scene, || Break(())), Err(Error::Cancelled)));
}
