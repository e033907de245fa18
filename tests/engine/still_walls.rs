//! Walls that stand still hold liquid, whatever their mesh is like.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::{DVec3, Vec3Swizzles};

use crate::models::Model;
use crate::support::*;

/// Half fills a cup 30 mm in radius.
fn run_in_cup(cup: &Model, frames: u32, scale: [f64; 3]) -> Run {
    let text = format!(
        "spacing = 0.005\nframes = [0, {frames}]\ngravity = [0, 0, {}]
         fluid = [{{ mesh = 'water', scale = {scale:?} }}]
         collider = [{{ mesh = 'cup', scale = {scale:?} }}]",
        -9.81 * scale[2]
    );
    let mut scene = scene_with(&text, "cup", cup);
    scene.set_mesh("water", Model::cylinder(0.03, 0.0, 0.04).mesh());
    let run = run(&scene);
    run.assert_kept(|_, point| point.xy().length() < 0.03 && (0.0..0.08).contains(&(point.z * scale[2])));
    run
}

fn cup() -> Model {
    Model::cup(0.03, 0.08, 0.001)
}

#[test]
fn a_thin_cup_holds_its_liquid_at_its_level() {
    let run = run_in_cup(&cup(), 120, [1.0; 3]);
    assert_near(level(run.last()), 0.04, 0.0025);
    assert!(highest(run.last(), speed) < 0.1);
}

#[test]
fn winding_and_mirroring_change_nothing() {
    let plain = run_in_cup(&cup(), 12, [1.0; 3]);
    let cases = [(1.0, [1.0; 3]), (0.5, [1.0; 3]), (0.0, [-1.0, 1.0, 1.0]), (0.0, [-1.0; 3])];
    for (flipped, scale) in cases {
        let run = run_in_cup(&cup().flipped(flipped), 12, scale);
        assert_eq!(run.last().len(), plain.last().len());
        assert_near(level(run.last()).abs(), level(plain.last()), 0.0005);
    }
}

#[test]
fn a_cup_with_an_inner_face_a_fin_and_a_small_hole_holds() {
    let profile = [(0.0012, -0.001), (0.031, -0.001), (0.031, 0.08), (0.03, 0.08), (0.03, 0.0), (0.0012, 0.0)];
    let inner_face = Model::lathe(&[(0.03, 0.0), (0.031, -0.001)], 48);
    let fin = Model::lathe(&[(0.031, 0.08), (0.04, 0.09)], 48);
    let run = run_in_cup(&Model::lathe(&profile, 48).and(inner_face).and(fin), 48, [1.0; 3]);
    assert_near(level(run.last()), 0.04, 0.0025);
}

#[test]
fn loose_vertices_and_faces_with_no_area_change_nothing() {
    let litter = [[9.0, 9.0, 9.0], [0.0, 0.0, 0.01], [0.0, 0.0, 0.02], [0.0, 0.0, 0.03]].map(DVec3::from).to_vec();
    let littered = cup().and(Model { vertices: litter, faces: vec![[1, 2, 3], [1, 1, 2], [2, 2, 2]] });
    assert!(run_in_cup(&littered, 4, [1.0; 3]).frames == run_in_cup(&cup(), 4, [1.0; 3]).frames);
}

#[test]
fn a_mesh_with_no_faces_is_named_in_a_warning() {
    let text = "spacing = 0.1\nframes = [1, 2]\nfluid = [{ sphere = { center = [0, 0, 0], radius = 0.3 } }]
                collider = [{ name = 'ghost', mesh = 'points' }]";
    let scene = scene_with(text, "points", &Model { vertices: vec![DVec3::ZERO], faces: Vec::new() });
    assert!(matches!(&check(&scene).warnings[..], [only] if only.contains("ghost") && only.contains("no faces")));
    run(&scene).assert_kept(|_, _| true);
}

#[test]
fn a_bowl_keeps_a_poured_litre_as_a_sheet_and_as_a_shell() {
    let arc = |radius: f64| {
        (0..=16).map(move |i| f64::from(i) / 16.0 * FRAC_PI_2).map(move |a| (radius * a.sin(), -radius * a.cos()))
    };
    let (sheet, shell): (Vec<_>, Vec<_>) = (arc(0.15).collect(), arc(0.152).chain(arc(0.15).rev()).collect());
    for profile in [sheet, shell] {
        let text = "spacing = 0.01\nframes = [1, 60]\ncollider = [{ mesh = 'bowl' }]
            [[inflow]]\ndisc = { center = [0, 0, -0.08], radius = 0.025 }
            velocity = [0, 0, -1]\nlitres_per_second = 1\nframes = [1, 25]";
        let run = run(&scene_with(text, "bowl", &Model::lathe(&profile, 48)));
        run.assert_kept(|_, point| point.length() < 0.15);
        assert_near(litres(run.last()), 1.0, 0.01);
    }
}

#[test]
fn a_block_dropped_a_metre_into_a_sheet_cup_crosses_no_wall() {
    let text = "spacing = 0.01\nframes = [1, 24]\ncollider = [{ mesh = 'cup' }]
                fluid = [{ box = { min = [-0.04, -0.04, 1], max = [0.04, 0.04, 1.15] } }]";
    // Too tall to splash out of, so any particle outside went through.
    let run = run(&scene_with(text, "cup", &Model::lathe(&[(0.0, 0.0), (0.07, 0.0), (0.07, 9.0)], 24)));
    run.assert_kept(|_, point| point.z > 0.0 && point.xy().length() < 0.07);
}

#[test]
fn a_dam_break_goes_round_bottomless_boxes_that_cut_the_ground() {
    let ground = |x: f64, y: f64| 0.015 * (9.0 * x).sin() * (11.0 * y).cos() - 0.02;
    let mut model =
        Model::sheet(30, 14, |u, v| DVec3::new(1.4 * u - 0.1, 0.7 * v - 0.1, ground(1.4 * u - 0.1, 0.7 * v - 0.1)));
    let mut random = fastrand::Rng::with_seed(4);
    let corners: Vec<[f64; 2]> = (0..20).map(|_| [0.45 + 0.3 * random.f64(), 0.1 + 0.2 * random.f64()]).collect();
    for &[x, y] in &corners {
        let mut house = Model::cuboid([x, y, -0.06], [x + 0.1, y + 0.1, 0.2]);
        house.faces.drain(..2);
        model = model.and(house);
    }
    let text = "spacing = 0.02\nframes = [1, 30]\ndomain = { min = [0, 0, -1], max = [1.2, 0.5, 2] }
                fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.5, 0.3] } }]\ncollider = [{ mesh = 'town' }]";
    let run = run(&scene_with(text, "town", &model));
    let is_indoors = |p: DVec3| {
        p.z < 0.2 && corners.iter().any(|&[x, y]| (x..x + 0.1).contains(&p.x) && (y..y + 0.1).contains(&p.y))
    };
    run.assert_kept(|_, point| !is_indoors(point) && point.z > ground(point.x, point.y));
    assert!(run.last().iter().filter(|particle| particle.position[0] > 0.9).count() > 200);
}

#[test]
fn a_stream_enters_a_narrow_neck_and_the_liquid_reaches_the_wall() {
    let jug = Model::lathe(&[(0.0, 0.0), (0.07, 0.0), (0.07, 0.1), (0.03, 0.14), (0.03, 0.2)], 32);
    let text = "spacing = 0.01\nframes = [1, 60]\ncollider = [{ mesh = 'jug' }]
                inflow = [{ disc = { center = [0, 0, 0.25], radius = 0.015 }, velocity = [0, 0, -1], frames = [1, 37] }]";
    let run = run(&scene_with(text, "jug", &jug));
    run.assert_kept(|_, point| point.xy().length() < 0.07 && point.z > 0.0);
    assert_near(level(run.last()), litres(run.last()) / 1000.0 / (PI * 0.07 * 0.07), 0.005);
    assert!(highest(run.last(), |particle| at(particle).xy().length()) > 0.07 - 0.01);
}

#[test]
fn a_wide_slot_flows_and_a_narrow_one_blocks() {
    let through = |spacings: f64| {
        let half = spacings * 0.005;
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [1, 24]\ndomain = {{ min = [-0.06, -0.04, -0.2], max = [0.06, 0.04, 0.4] }}
             inflow = [{{ disc = {{ center = [0, 0, 0.05], radius = 0.025 }}, velocity = [0, 0, -0.5] }}]
             collider = [{{ box = {{ min = [-1, -1, -0.05], max = [-{half}, 1, 0] }} }},
                         {{ box = {{ min = [{half}, -1, -0.05], max = [1, 1, 0] }} }}]"
        )));
        run.assert_kept(|_, point| point.x.abs() < half || !(-0.05..0.0).contains(&point.z));
        run.last().iter().filter(|particle| particle.position[2] < -0.005).count() as f64 / run.last().len() as f64
    };
    assert!(through(4.0) > 0.8);
    assert!(through(2.0) > 0.5);
    assert_eq!(through(0.5), 0.0);
}

#[test]
fn liquid_does_not_feel_the_liquid_behind_a_sheet() {
    let wall = Model::sheet(1, 1, |u, v| DVec3::new(0.0, 2.0 * u - 1.0, 2.0 * v - 1.0));
    let left_side = |other: &str| {
        let text = format!(
            "spacing = 0.01\nframes = [1, 3]\ndomain = {{ min = [-0.06, 0, 0], max = [0.2, 0.06, 0.4] }}
             liquid.viscosity = 1e-3\ncollider = [{{ mesh = 'wall' }}]
             fluid = [{{ box = {{ min = [-0.06, 0, 0], max = [0, 0.06, 0.05] }} }}, {other}]"
        );
        run(&scene_with(&text, "wall", &wall)).frames.into_iter().map(|frame| frame[..180].to_vec()).collect::<Vec<_>>()
    };
    let alone = left_side("");
    let beside = left_side("{ box = { min = [0, 0, 0], max = [0.06, 0.06, 0.05] }, velocity = [0, 0, 0.3] }");
    assert!(alone[0].iter().zip(&beside[0]).all(|(a, b)| (a.density - b.density).abs() < 0.01));
    assert_near(level(&beside[2]), level(&alone[2]), 0.0003);
}

#[test]
fn a_finely_cut_floor_is_as_smooth_as_a_plane() {
    let floor = Model::sheet(150, 12, |u, v| DVec3::new(1.2 * u - 0.1, 0.1 * v - 0.05, 0.0));
    let text = "spacing = 0.01\nframes = [1, 20]\nair.density = 0\ncollider = [{ mesh = 'floor', friction = 0 }]
                fluid = [{ box = { min = [0, 0, 0], max = [0.01, 0.01, 0.01] }, velocity = [1, 0.01, 0] }]";
    let run = run(&scene_with(text, "floor", &floor));
    assert!(velocity(&run.last()[0]).distance(DVec3::new(1.0, 0.01, 0.0)) < 1e-3);
}

#[test]
fn a_closed_shape_is_solid_unless_it_is_hollow() {
    let text = |hollow: bool| {
        format!(
            "spacing = 0.02\nframes = [1, 12]\nfluid = [{{ sphere = {{ center = [0, 0, 0], radius = 0.1 }} }}]
             collider = [{{ name = 'globe', sphere = {{ center = [0, 0, 0], radius = 0.2 }}, hollow = {hollow} }}]"
        )
    };
    run(&scene(&text(true))).assert_kept(|_, point| point.length() < 0.2);
    let solid = check(&scene(&text(false)));
    assert!(solid.particles == 0 && solid.warnings[0].contains("globe") && solid.warnings[0].contains("hollow"));
}

#[test]
fn friction_brakes_a_sliding_puddle() {
    let speeds = [0.0, 0.1, 1.0].map(|friction| {
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [1, 8]\ncollider = [{{ box = {{ min = [-9, -9, -1], max = [9, 9, 0] }}, friction = {friction} }}]
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.1, 0.1, 0.02] }}, velocity = [1, 0, 0] }}]"
        )));
        mean(run.last(), |particle| velocity(particle).x)
    });
    assert_near(speeds[0], 1.0, 1e-3);
    assert!(speeds[1] < 0.6 && speeds[2] < speeds[1] / 2.0 && speeds[2] > 0.0, "{speeds:?}");
}

/// At a contact angle of 90 degrees, ten millilitres lie 3.8 mm deep, and so within 2.9 cm of their middle.
#[test]
fn a_puddle_stops_on_a_plain_floor_and_runs_on_over_a_slippery_one() {
    let reach = |floor: &str| {
        let run = run(&scene(&format!(
            "spacing = 0.002\nfps = 2\nframes = [0, 2]\nliquid.preset = 'Water'\ndomain = {{ min = [-5, -5, 0], max = [5, 5, 1]{floor} }}
             fluid = [{{ sphere = {{ center = [0, 0, 0.0135], radius = 0.0135 }} }}]"
        )));
        let mut radii = Vec::from_iter(run.last().iter().map(|one| at(one).truncate().length()));
        radii.sort_by(f64::total_cmp);
        radii[radii.len() * 95 / 100]
    };
    let reaches = ["", ", friction = 0, slippery = false", ", friction = 0"].map(reach);
    assert!((0.02..0.05).contains(&reaches[0]) && reaches[1] == reaches[0] && reaches[2] > 0.15, "{reaches:?}");
}

#[test]
fn a_sheet_of_water_is_dragged_as_the_wall_law_says() {
    let run = run(&scene(
        "spacing = 0.01\nfps = 10\nframes = [0, 2]\ndomain = { min = [-9, 0, -1], max = [9, 0.05, 1], friction = 0 }
         collider = [{ box = { min = [-9, -1, -1], max = [9, 1, 0] } }]
         fluid = [{ box = { min = [0, 0, 0], max = [2, 0.05, 0.05] }, velocity = [3, 0, 0] }]",
    ));
    // Blasius' law for an open channel: stress / density = 0.0395 u^2 (4 u depth / nu)^(-1/4).
    let expected = 0.0395 * 9.0 * (4.0 * 3.0 * 0.05 / 1e-6f64).powf(-0.25) / 0.05 * 0.2;
    let lost = 3.0 - mean(run.last(), |one| velocity(one).x);
    assert!((0.7..2.0).contains(&(lost / expected)), "{lost}, {expected}");
}

#[test]
fn a_nearly_closed_collider_starts_empty_unless_it_is_the_bottle_of_a_fluid() {
    let ball = |first: f64| {
        let profile = (0..16).map(|i| first + (std::f64::consts::PI - first) * f64::from(i) / 15.0);
        Model::lathe(&Vec::from_iter(profile.map(|angle| (0.08 * angle.sin(), -0.08 * angle.cos()))), 32)
    };
    let inside = |model: &Model, half_width: f64, more: &str| {
        let text = format!(
            "spacing = 0.015\ncollider = [{{ mesh = 'ball'{more} }}]
             fluid = [{{ box = {{ min = [-{half_width}, -{half_width}, -{half_width}], max = [{half_width}, {half_width}, {half_width}] }} }}]"
        );
        let first = particles(&start(&scene_with(&text, "ball", model)));
        first.iter().filter(|one| at(one).length() < 0.07 && one.position[2] > 0.01).count()
    };
    let (statue, bowl) = (ball(0.25), ball(1.2));
    assert_eq!([inside(&statue, 0.12, ""), inside(&bowl, 0.12, ", solid = true")], [0, 0]);
    assert!(inside(&statue, 0.045, "") > 50 && inside(&statue, 0.12, ", hollow = true") > 100);
    assert!(inside(&bowl, 0.12, "") > 100);
}
