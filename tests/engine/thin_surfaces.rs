//! The surface of particles that are placed by hand: sheets, threads and drops, and that it is steady as they move.

use glam::{DQuat, DVec3, UVec3};
use outpour::SurfaceMesh;

use crate::models::Model;
use crate::support::*;
use crate::surface::{faces, litres_within, pieces, surface, tunnels, vertices};

/// At this spacing a particle holds a litre.
const SPACING: f64 = 0.1;

/// `points` are in spacings.
fn mesh_of(points: &[DVec3], more: &str) -> SurfaceMesh {
    let scene = scene(&format!(
        "spacing = {SPACING}\nfluid = [{{ box = {{ min = [0, 0, 0], max = [0.1, 0.1, 0.1] }} }}]\n{more}"
    ));
    let mut simulation = start(&scene);
    let mut placed = vec![particles(&simulation)[0]; points.len()];
    placed.iter_mut().zip(points).for_each(|(particle, point)| particle.position = (point * SPACING).into());
    simulation.edit(&mut placed).unwrap();
    surface(&simulation, &scene)
}

fn lattice(x: u32, y: u32, z: u32) -> impl Iterator<Item = DVec3> + Clone {
    (0..x * y * z).map(move |i| UVec3::new(i % x, i / x % y, i / (x * y)).as_dvec3())
}

fn ball(radius: f64) -> Vec<DVec3> {
    lattice(21, 21, 21)
        .map(|point| point - DVec3::new(9.7, 9.9, 10.4))
        .filter(|point| point.length() < radius)
        .collect()
}

fn tilt(random: &mut fastrand::Rng) -> DQuat {
    DQuat::from_scaled_axis(DVec3::new(random.f64(), random.f64(), random.f64()) * 6.0 - 3.0)
}

#[test]
fn a_jittered_sheet_at_twice_the_spacing_is_whole_at_any_tilt_and_two_stay_two() {
    for_each_seed(8, |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let (tilt, pitch) = (tilt(&mut random), [2.0, 2.0, 1.5, 1.0][seed as usize % 4]);
        let mut jitter =
            || (DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5) * DVec3::new(pitch, pitch, 1.0) * 0.3;
        let sheets = lattice(14, 14, 2).map(|point| tilt * (point * DVec3::new(pitch, pitch, 4.0) + jitter()));
        let pieces = pieces(&mesh_of(&Vec::from_iter(sheets), ""));
        assert_eq!(Vec::from_iter(pieces.iter().map(tunnels)), [0, 0]);
        // A sheet is never fattened beyond about one spacing.
        assert!(litres_within(&pieces[0]) < 1.3 * (14.0 * pitch).powi(2));
    });
}

#[test]
fn a_thread_at_twice_the_spacing_is_whole_at_any_tilt() {
    for_each_seed(8, |seed| {
        let tilt = tilt(&mut fastrand::Rng::with_seed(seed));
        assert_eq!(pieces(&mesh_of(&Vec::from_iter(lattice(1, 1, 30).map(|point| tilt * point * 2.0)), "")).len(), 1);
    });
}

#[test]
fn drops_of_every_size_are_round_and_hold_about_their_volume() {
    for (radius, allowed) in [(0.6, 0.01), (1.0, 0.4), (1.6, 0.25), (2.0, 0.2), (3.0, 0.1), (5.0, 0.05), (8.0, 0.03)] {
        let points = ball(radius);
        let (mesh, count) = (mesh_of(&points, ""), points.len() as f64);
        assert_near(litres_within(&mesh) / count, 1.0, allowed);
        let area: f64 = faces(&mesh).map(|(_, area)| area.length()).sum();
        let of_a_sphere = (36.0 * std::f64::consts::PI * (litres_within(&mesh) / 1000.0).powi(2)).cbrt();
        assert!(area < 1.06 * of_a_sphere, "{count} particles have {} of a sphere's area", area / of_a_sphere);
    }
}

#[test]
fn a_drop_that_tension_has_packed_tightly_is_still_round() {
    // At this pitch the outermost particles are as dense as the bulk usually is.
    let mesh = mesh_of(&Vec::from_iter(ball(9.0).into_iter().map(|point| point * 0.8)), "");
    vertices(&mesh).for_each(|vertex| assert_near(vertex.length() / SPACING, 7.5, 0.5));
}

#[test]
fn a_blob_that_is_carried_across_the_grid_keeps_its_volume_and_its_area() {
    let measure = |step: u32| {
        let shift = DVec3::new(0.13, 0.07, 0.05) * f64::from(step);
        let mesh = mesh_of(&Vec::from_iter(ball(4.0).into_iter().map(|point| point + shift)), "");
        (litres_within(&mesh), faces(&mesh).map(|(_, area)| area.length()).sum::<f64>())
    };
    let (volume, area) = measure(0);
    for (other_volume, other_area) in (1..10).map(measure) {
        assert_near(other_volume / volume, 1.0, 0.01);
        assert_near(other_area / area, 1.0, 0.02);
    }
}

/// The mean and the root mean square spread of the height of a pool's top, in metres, away from its `width`'s ends.
fn top_of(mesh: &SurfaceMesh, width: f64, above: f64) -> (f64, f64) {
    let is_inner = |at: &DVec3| at.z > above && (at.truncate() / width - 0.5).abs().max_element() < 0.4;
    let heights = Vec::from_iter(vertices(mesh).filter(is_inner).map(|at| at.z));
    let mean = heights.iter().sum::<f64>() / heights.len() as f64;
    (mean, (heights.iter().map(|height| (height - mean).powi(2)).sum::<f64>() / heights.len() as f64).sqrt())
}

#[test]
fn a_splash_elsewhere_leaves_a_pools_level_alone() {
    let (pool, mut random) = (lattice(20, 20, 6).map(|point| point + 0.5), fastrand::Rng::with_seed(1));
    let spray = (0..3000).map(|_| DVec3::new(random.f64() + 2.0, random.f64(), random.f64()) * 30.0);
    let meshes = [Vec::from_iter(pool.clone()), pool.chain(spray).collect()].map(|points| mesh_of(&points, ""));
    let [calm, splashing] = meshes.map(|mesh| top_of(&mesh, 2.0, 0.3).0);
    assert_near(calm, 0.6, 0.1 * SPACING);
    assert_near(splashing, calm, 0.02 * SPACING);
}

#[test]
fn a_settled_pool_is_flat_and_at_its_level_with_one_size_or_many() {
    for more in ["", "adaptivity.mass_ratio = 8"] {
        let scene = scene(&format!(
            "spacing = 0.01\nframes = [1, 24]\ndomain = {{ min = [0, 0, 0], max = [0.16, 0.16, 0.3] }}
            fluid = [{{ box = {{ min = [0, 0, 0], max = [0.16, 0.16, 0.14] }} }}]\n{more}"
        ));
        let run = run(&scene);
        let (level, spread) = top_of(&surface(&run.simulation, &scene), 0.16, 0.1);
        assert!(spread < 0.05 * 0.01, "{spread}");
        assert_near(level, 0.14, 0.002);
    }
}

#[test]
fn a_pool_has_the_same_level_in_coarse_particles_as_in_the_fine_ones_that_they_split_into() {
    let scene = scene(
        "spacing = 0.01\nadaptivity.mass_ratio = 8\ndomain = { min = [0, 0, 0], max = [0.8, 0.16, 0.3] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.8, 0.16, 0.12] } }]
        detail = [{ box = { min = [0, 0, 0], max = [0.16, 0.16, 0.3] } }]",
    );
    let simulation = start(&scene);
    let (mesh, particles) = (surface(&simulation, &scene), particles(&simulation));
    let [(fine, small), (coarse, large)] = [0.08, 0.7].map(|x| {
        let is_near = |at: DVec3| at.z > 0.1 && (at.x - x).abs() < 0.04 && (at.y - 0.08).abs() < 0.04;
        let heights = Vec::from_iter(vertices(&mesh).filter(|&at| is_near(at)).map(|at| at.z));
        let radius = highest(&particles, |one| if is_near(at(one)) { one.radius.into() } else { 0.0 });
        (heights.iter().sum::<f64>() / heights.len() as f64, radius)
    });
    assert!(large > 1.5 * small);
    assert_near(coarse, fine, 0.1 * 2.0 * large);
}

#[test]
fn in_a_round_glass_all_that_is_under_the_waterline_lies_on_the_wall() {
    let text = "spacing = 0.005\nframes = [1, 8]\ncollider = [{ mesh = 'glass' }]\nfluid = [{ mesh = 'water' }]";
    let mut scene = scene_with(text, "glass", &Model::lathe(&[(0.0, 0.0), (0.04, 0.0), (0.04, 0.3)], 128));
    scene.set_mesh("water", Model::lathe(&[(0.0, 0.0), (0.04, 0.0), (0.04, 0.05), (0.0, 0.05)], 128).mesh());
    let mesh = surface(&run(&scene).simulation, &scene);
    let gaps =
        Vec::from_iter(vertices(&mesh).filter(|at| at.z < 0.04).map(|at| (0.04 - at.truncate().length()).min(at.z)));
    assert!(gaps.len() > 1000);
    gaps.into_iter().for_each(|gap| assert_near(gap / 0.005, 0.02, 0.05));
}

#[test]
fn drops_on_the_two_sides_of_a_wall_do_not_draw_each_other_in() {
    let wall = "collider = [{ box = { min = [-1, -1, 1], max = [1, 1, 1.1] } }]";
    let drops = pieces(&mesh_of(&[DVec3::Z * 8.5, DVec3::Z * 12.5], wall));
    assert_eq!(drops.len(), 2);
    drops.iter().for_each(|drop| assert_near(litres_within(drop), 1.0, 0.1));
}
