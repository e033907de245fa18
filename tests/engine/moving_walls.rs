//! Walls that move, turn and deform push liquid and never let it through.

use std::f64::consts::TAU;

use glam::{DQuat, DVec3, Vec3Swizzles};

use crate::models::Model;
use crate::support::*;

fn keys(frames: usize, key: impl Fn(usize) -> String) -> String {
    format!(
        "[{}]",
        (0..=frames).map(|frame| format!("{{ frame = {frame}, {} }}", key(frame))).collect::<Vec<_>>().join(", ")
    )
}

#[test]
pub fn a_shaken_can_keeps_every_particle() {
    let sway = |frame: usize| 0.2 * (TAU * 4.0 * frame as f64 / 24.0).sin();
    let can = Model::cylinder(0.031, -0.001, 0.101).and(Model::cylinder(0.03, 0.0, 0.1));
    let text = format!(
        "spacing = 0.005\nframes = [0, 12]\nfluid = [{{ mesh = 'water' }}]\ncollider = [{{ mesh = 'can', keys = {} }}]",
        keys(12, |frame| format!("translate = [{}, 0, 0]", sway(frame)))
    );
    let mut scene = scene_with(&text, "can", &can);
    scene.set_mesh("water", Model::cylinder(0.03, 0.0, 0.05).mesh());
    let run = run(&scene);
    assert!(run.last().len() > 1000);
    run.assert_kept(|frame, point| {
        (point - DVec3::X * sway(frame)).xy().length() < 0.03 && (0.0..0.1).contains(&point.z)
    });
}

#[test]
pub fn a_box_that_tumbles_half_a_turn_a_frame_keeps_every_particle() {
    let text =
        "spacing = 0.01\nframes = [0, 6]\nfluid = [{ box = { min = [-0.05, -0.05, -0.05], max = [0.05, 0.05, 0] } }]
        [[collider]]\nbox = { min = [-0.05, -0.05, -0.05], max = [0.05, 0.05, 0.05] }\nhollow = true
        keys = [{ frame = 0 }, { frame = 6, rotate = [1200, 0, 300] }]";
    run(&scene(text)).assert_kept(|frame, point| {
        let turn = (frame as f64).to_radians();
        let rotation = DQuat::from_rotation_z(50.0 * turn) * DQuat::from_rotation_x(200.0 * turn);
        (rotation.inverse() * point).abs().max_element() < 0.05
    });
}

#[test]
pub fn a_sheet_at_fifty_metres_a_second_sweeps_all_before_it() {
    let sheet = Model::sheet(2, 2, |u, v| DVec3::new(0.0, 40.0 * u - 20.0, 40.0 * v - 20.0));
    let text = "spacing = 0.02\nframes = [0, 2]\ngravity = [0, 0, 0]\nfluid = [{ sphere = { center = [1, 0, 0], radius = 0.08 } }]
                collider = [{ mesh = 'sheet', keys = [{ frame = 0 }, { frame = 2, translate = [4.2, 0, 0] }] }]";
    run(&scene_with(text, "sheet", &sheet)).assert_kept(|frame, point| point.x > 2.1 * frame as f64);
}

const TANK: &str = "spacing = 0.02\nframes = [0, 16]\ndomain = { min = [0, 0, 0], max = [1, 0.16, 1] }
                    fluid = [{ box = { min = [0.1, 0, 0], max = [1, 0.16, 0.14] } }]\n";

fn paddle(columns: u32, x: f64) -> Model {
    Model::sheet(columns, 3, |u, v| DVec3::new(x, 0.4 * u - 0.1, 1.2 * v - 0.1))
}

#[test]
fn a_paddle_makes_one_wave_whether_it_is_keyed_deformed_or_remeshed() {
    let stroke = |frame: usize| 0.1 + 0.02 * frame as f64;
    let keyed = format!(
        "{TANK}collider = [{{ mesh = 'p', keys = {} }}]",
        keys(16, |f| format!("translate = [{}, 0, 0]", stroke(f)))
    );
    let keyed = run(&scene_with(&keyed, "p", &paddle(2, 0.0)));
    let text = format!("{TANK}collider = [{{ mesh = 'p' }}]");
    let deformed = run_deforming(&text, "p", |frame| paddle(2, stroke(frame)));
    let remeshed = run_deforming(&text, "p", |frame| paddle(if frame < 10 { 2 } else { frame as u32 }, stroke(frame)));
    for run in [&keyed, &deformed, &remeshed] {
        run.assert_kept(|frame, point| point.x > stroke(frame));
        assert!(center(run.last()).distance(center(keyed.last())) < 0.002);
        assert_near(level(run.last()), 0.14 * 0.9 / (1.0 - stroke(16)), 0.012);
    }
}

#[test]
fn a_mesh_sequence_is_read_frame_by_frame_and_a_change_of_topology_is_announced() {
    let desk = Desk::with_scene(&format!("{TANK}collider = [{{ name = 'oar', mesh = 'seq/oar_###.obj' }}]"));
    for frame in 0..=16 {
        desk.write(
            &format!("seq/oar_{frame:03}.obj"),
            paddle(if frame < 10 { 2 } else { 3 }, 0.1 + 0.02 * f64::from(frame)).obj(),
        );
    }
    let warnings = desk.succeeds(&["check", "shot.toml"]).errors;
    assert!(warnings.contains("oar") && warnings.contains("frame 10"), "{warnings}");
    desk.succeeds(&["bake", "shot.toml"]);
    let last = outpour::Cache::open(desk.path("shot_cache")).unwrap().particles(16).unwrap();
    assert!(last.len() == 45 * 8 * 7 && last.iter().all(|particle| particle.position[0] > 0.42));

    std::fs::remove_file(desk.path("seq/oar_014.obj")).unwrap();
    desk.refuses(&["bake", "shot.toml", "--overwrite"], &["oar_014.obj", "shot.toml:5"]);
    assert_eq!(desk.files("shot_cache/particles").len(), 17);
}

#[test]
fn a_crumpling_bag_keeps_every_particle() {
    // Every vertex moves along its own ray, so a particle is inside if it is nearer the centre than the bag is.
    let radius = |ray: DVec3, frame: usize| {
        0.12 + 0.025 * (5.0 * ray.x + frame as f64).sin() * (4.0 * ray.z - 1.7 * frame as f64).cos()
    };
    let profile: Vec<_> = (0..=24).map(|i| (f64::from(i) / 48.0 * TAU).sin_cos()).collect();
    let text = "spacing = 0.012\nframes = [0, 16]\nfluid = [{ sphere = { center = [0, 0, 0], radius = 0.085 } }]
                collider = [{ mesh = 'bag', hollow = true }]";
    let run = run_deforming(text, "bag", |frame| Model::lathe(&profile, 48).moved(|ray| ray * radius(ray, frame)));
    run.assert_kept(|frame, point| point.length() < radius(point.normalize(), frame));
}

#[test]
fn a_limb_that_cuts_through_itself_stirs_without_changing_the_volume() {
    let limb = |frame: usize| {
        let (swing, segment) = (0.5 * frame as f64, Model::cylinder(0.025, -0.03, 0.2));
        let shin = segment.clone().moved(|p| DQuat::from_rotation_y(1.0 + 0.7 * swing.sin()) * p);
        segment
            .and(shin)
            .moved(|p| p + DVec3::new(0.1 + 0.03 * swing.cos(), 0.1, 0.05 + 0.02 * (frame.max(14) - 14) as f64))
    };
    let levels = [0.02, 0.015, 0.01].map(|spacing| {
        let text = format!(
            "spacing = {spacing}\nframes = [0, 40]\ndomain = {{ min = [0, 0, 0], max = [0.3, 0.18, 1], friction = 0.3 }}
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.3, 0.18, 0.12] }} }}]\ncollider = [{{ mesh = 'limb' }}]"
        );
        let run = run_deforming(&text, "limb", limb);
        assert!(run.totals().crushed * 200 < run.totals().seeded);
        (litres(run.last()), level(run.last()) * 0.3 * 0.18 * 1000.0)
    });
    for (mass, volume) in levels {
        assert_near(mass / levels[2].0, 1.0, 0.03);
        assert_near(volume / levels[2].1, 1.0, 0.03);
    }
}
