//! Open water: waves against linear theory, what its sides absorb, a domain that travels, and the horizon.

use std::collections::HashMap;
use std::f64::consts::TAU;

use outpour::{Cache, Particle, Scene};

use crate::support::*;

/// Four particles across, between slippery walls.
fn canal(length: f64, more: &str) -> String {
    format!(
        "spacing = 0.025\nfps = 20\n{more}
        domain = {{ min = [0, 0, 0], max = [{length}, 0.1, 0.8], slippery = true }}"
    )
}

/// The depth of the water around `x` in a canal, from its volume.
fn depth_at(particles: &[Particle], x: f64) -> f64 {
    let weight = |one: &Particle| f64::from(one.mass) / 1000.0 * (-((one.position[0] - x) / 0.04).powi(2) / 2.0).exp();
    particles.iter().map(weight).sum::<f64>() / (0.04 * TAU.sqrt() * 0.1)
}

#[test]
fn a_wave_comes_in_with_the_height_and_the_speed_of_theory() {
    // In 0.35 m of water, a wave of 1.2 s is 1.86 m long.
    let sea = "frames = [0, 120]\nsea = { level = 0.35, wave_height = 0.1, wave_period = 1.2 }";
    let (frames, number) = (run(&scene(&canal(4.0, sea))).frames, TAU / 1.858);
    for x in [1.0, 2.0, 3.0] {
        let part = |shift: f64| {
            let term = |frame: usize| {
                (depth_at(&frames[frame], x) - 0.35) * (number * x - TAU * frame as f64 / 24.0 + shift).cos()
            };
            (97..=120).map(term).sum::<f64>() / 12.0
        };
        let (in_step, ahead) = (part(0.0), part(TAU / 4.0));
        println!("at {x} m: {:.3} m high, {:.2} radians ahead", 2.0 * in_step.hypot(ahead), ahead.atan2(in_step));
        assert_near(2.0 * in_step.hypot(ahead), 0.1, 0.015);
        assert_near(ahead.atan2(in_step), 0.0, 0.2);
    }
}

#[test]
fn a_calm_sea_takes_away_a_heap_and_its_waves_and_fills_a_hole() {
    let heap = "frames = [0, 90]\nfluid = [{ box = { min = [1.05, 0, 0.3], max = [1.45, 0.1, 0.425] } }]";
    let frames = run(&scene(&canal(2.5, &format!("{heap}\nsea.level = 0.3")))).frames;
    let unevenness = |frame: &[Particle]| {
        (0..16).map(|place| (depth_at(frame, 0.5 + 0.1 * f64::from(place)) - 0.3).abs()).fold(0.0, f64::max)
    };
    let left = frames[75..].iter().map(|frame| unevenness(frame)).fold(0.0, f64::max);
    println!("{left:.4} m is left of {:.3}", unevenness(&frames[0]));
    assert!(unevenness(&frames[0]) > 0.12 && left < 0.0125);

    let drain =
        "frames = [0, 150]\noutflow = [{ box = { min = [0.6, 0, 0.1], max = [0.9, 0.1, 1] }, frames = [0, 6] }]";
    let frames = run(&scene(&canal(1.5, &format!("{drain}\nsea.level = 0.3")))).frames;
    assert!(litres(&frames[7]) < 0.85 * 45.0);
    assert_near(depth_at(&frames[150], 0.75), 0.3, 0.0125);
}

#[test]
fn a_current_passes_through_with_every_solver_and_with_y_up() {
    let base = canal(1.0, "frames = [0, 30]\nattributes = ['source']\nsea = { level = 0.25, current = [0.8, 0, 0] }");
    for changes in [
        &[("solver.pressure", "dfsph")][..],
        &[("solver", "{ pressure = 'iisph', stepping = 'partitioned' }"), ("adaptivity.mass_ratio", "4")],
        &[("solver", "{ pressure = 'pcisph', stepping = 'fixed' }"), ("liquid.viscosity", "0.05")],
        &[("solver", "{ pressure = 'wcsph', sound_speed = 25 }")],
        &[("gravity", "[0, -9.81, 0]"), ("domain.max", "[1, 0.8, 0.1]")],
    ] {
        let mut scene = scene(&base);
        scene.set(changes).unwrap();
        let run = run(&scene);
        let (first, last) = (&run.frames[0], run.last());
        assert!(
            last.iter().all(|one| one.source == -2.0 && (0.0..1.0).contains(&one.position[0].abs())),
            "{changes:?}"
        );
        assert!(run.totals().emitted > first.len() as u64 && run.totals().crushed == 0);
        assert_near(litres(last), 25.0, 0.6);
        assert_near(mean(last, |one| velocity(one).x), 0.8, 0.02);
        assert!(highest(last, |one| (velocity(one).x - 0.8).abs()) < 0.25, "{changes:?}");
    }
}

const VOYAGE: &str = "frames = [0, 200]
    sea = { level = 0.15, follow = 'hull', wave_height = 0.02, wave_period = 0.6 }
    body = [{ name = 'crate', box = { min = [0.22, 0.025, 0.12], max = [0.3, 0.075, 0.17] } }]
    [[collider]]
    name = 'hull'
    sphere = { center = [0.55, 0.05, 0.19], radius = 0.06 }
    keys = [{ frame = 0, translate = [0, 0, 0] }, { frame = 200, translate = [15, 0, 0] }]";

#[test]
fn a_domain_travels_with_its_boat_at_a_steady_count_and_resumes_exactly() {
    let desk = Desk::with_scene(&format!("{}\n{VOYAGE}", canal(1.0, "")));
    desk.succeeds(&["bake", "shot.toml", "-o", "whole"]);
    let cache = Cache::open(desk.path("whole")).unwrap();
    // By the end it has gone 600 spacings, so the solver's space has moved up to it once.
    for frame in (20..=200).step_by(20) {
        let particles = cache.particles(frame).unwrap();
        assert_near(particles.len() as f64 / 960.0, 1.0, 0.08);
        assert_near(center(&particles).x, 0.5 + 0.075 * f64::from(frame), 0.08);
    }
    let left_behind = center(&cache.body_particles("crate", 200).unwrap());
    assert!(left_behind.x < 1.0 && (left_behind.z - 0.15).abs() < 0.04, "{left_behind}");
    for last in ["100", "185", "200"] {
        desk.succeeds(&["bake", "shot.toml", "-o", "parts", "--resume", "--set", &format!("frames=[0,{last}]")]);
    }
    assert!(desk.files("whole/particles") == desk.files("parts/particles"));
}

#[test]
fn a_domain_follows_a_body_that_a_current_carries() {
    let raft = "body = [{ name = 'raft', box = { min = [0.4, 0.025, 0.16], max = [0.6, 0.075, 0.24] }, velocity = [1, 0, 0] }]";
    let sea = "frames = [0, 40]\nsea = { level = 0.2, current = [1, 0, 0], follow = 'raft' }";
    let run = run(&scene(&canal(1.0, &format!("{raft}\n{sea}"))));
    assert_near(center(run.last()).x, 2.5, 0.1);
    assert!(run.totals().emitted < run.last().len() as u64 / 4);
}

#[test]
fn each_limit_that_a_message_gives_is_allowed() {
    let base =
        "spacing = 0.02\ndomain = { min = [0, 0, 0], max = [3, 1, 1] }\nsea = { level = 0.4, wave_height = 0.02 }";
    for (key, value, words, expected) in [
        // Miche's limit, for the 1.46 m that a wave of 1 s has in this depth.
        ("sea.wave_height", "0.3", "too steep", 0.195),
        ("sea.wave_period", "5", "too long for the domain", 1.68),
        ("sea.wave_period", "0.1", "too short", 0.321),
        ("sea.zone", "2", "no liquid between", 0.44),
    ] {
        let mut scene = scene(base);
        let message = scene.set(&[(key, value)]).unwrap_err().to_string();
        let limit = message.split("use ").last().unwrap().split(' ').next().unwrap();
        assert!(message.contains(key) && message.contains(words), "{message}");
        assert_near(limit.parse().unwrap(), expected, 0.01 * expected);
        scene.set(&[(key, limit)]).unwrap();
    }
    for (key, value, words) in [
        ("sea.level", "2", "from 0.0600 to 0.980 m"),
        ("sea.follow", "boat", "names no collider or body"),
        ("sea.current", "[0, 0, 1]", "a part along z"),
        ("sea.walls", "['-z']", "upright sides"),
        ("sea.walls", "['-x', '+x']", "run along the walls"),
        ("sea.walls", "['-x', '+x', '-y', '+y']", "no open side"),
        ("domain.open", "['-z']", "would run out"),
        ("gravity", "[1, 0, -9]", "straight down"),
        ("solver", "{ pressure = 'wcsph', stepping = 'individual' }", "cannot move a `sea`"),
    ] {
        let message = scene(base).set(&[(key, value)]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(Scene::parse("spacing = 1\nsea.level = 9").unwrap_err().to_string().contains("needs a `domain`"));
    assert!(check(&scene(&canal(1.0, "sea.level = 0.3"))).warnings[0].contains("has walls at -y and +y"));
}

#[test]
fn the_surface_goes_on_to_the_horizon_closed_and_with_the_same_waves() {
    let desk = Desk::with_scene(
        "spacing = 0.05\nframes = [0, 4]\nfps = 10\nattributes = ['source']\nsurface = { horizon = 300, proxy = true }\nwhitewater = {}
        keys = [{ frame = 0, time_scale = 0 }, { frame = 4, time_scale = 2 }]
        domain = { min = [-1.25, -0.75, -0.6], max = [1.25, 0.75, 1] }
        sea = { level = 0, wave_height = 0.08, wave_period = 1, wave_direction = 30, current = [0.5, 0, 0] }",
    );
    desk.succeeds(&["bake", "shot.toml"]);
    let mesh = Cache::open(desk.path("shot_cache")).unwrap().surface(4).unwrap();
    let mut edges = HashMap::<_, i32>::new();
    for (a, b) in mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
        *edges.entry((a.min(b), a.max(b))).or_default() += if a < b { 1 } else { 100 };
    }
    assert!(edges.values().all(|&uses| uses == 101) && mesh.positions.iter().any(|position| position[0] > 300.0));
    // By now 0.4 s have passed, and the wave is 1.538 m long. Its second order is under 4 mm.
    let error = |&[x, y, z]: &[f32; 3]| {
        let along = (f64::from(x) - 0.2) * 0.75f64.sqrt() + f64::from(y) * 0.5;
        (f64::from(z) - 0.04 * (TAU * (along / 1.538 - 0.4)).cos()).abs()
    };
    let near = mesh.positions.iter().filter(|&&[x, y, z]| x.abs().max(y.abs()) < 4.0 && z > -0.3);
    assert_near(near.map(error).fold(0.0, f64::max), 0.0, 0.015);

    let baked = desk.files("shot_cache/surface");
    desk.succeeds(&["mesh", "shot_cache"]);
    assert!(desk.files("shot_cache/surface") == baked);
    desk.succeeds(&["export", "shot_cache", "--format", "vdb", "-o", "grids"]);
    assert!((10_000..2_000_000).contains(&std::fs::metadata(desk.path("grids/0004.vdb")).unwrap().len()));

    // The proxy keeps the waves, in the domain and beyond it.
    std::fs::rename(desk.path("shot_cache/proxy/0004.ply"), desk.path("shot_cache/surface/0004.ply")).unwrap();
    let light = Cache::open(desk.path("shot_cache")).unwrap().surface(4).unwrap();
    let near = Vec::from_iter(light.positions.iter().filter(|&&[x, y, z]| x.abs().max(y.abs()) < 4.0 && z > -0.3));
    assert!(near.len() > 1000 && light.triangles.len() * 10 <= mesh.triangles.len(), "{}", near.len());
    assert_near(near.into_iter().map(error).fold(0.0, f64::max), 0.0, 0.015);
}
