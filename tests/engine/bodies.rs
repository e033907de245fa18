//! Bodies against Archimedes, Newton, Coulomb and Hooke.

use glam::{DVec3, Vec3};
use outpour::{Cache, Particle, Scene, Simulation};

use crate::models::Model;
use crate::support::*;

fn body(simulation: &Simulation, number: usize) -> Vec<Particle> {
    simulation.snapshot().bodies().nth(number).unwrap().particles()
}

/// The first body at each frame, and the simulation at the last.
fn follow(scene: &Scene) -> (Vec<Vec<Particle>>, Simulation) {
    let mut simulation = start(scene);
    let mut frames = vec![body(&simulation, 0)];
    for _ in scene.frames().skip(1) {
        advance(&mut simulation, scene);
        frames.push(body(&simulation, 0));
    }
    (frames, simulation)
}

fn momentum(particles: &[Particle]) -> DVec3 {
    particles.iter().map(|one| velocity(one) * f64::from(one.mass)).sum()
}

fn pool(body: &str, frames: u32) -> Scene {
    scene(&format!(
        "spacing = 0.025\nframes = [1, {frames}]\ndomain = {{ min = [0, 0, 0], max = [0.5, 0.5, 1] }}
        fluid = [{{ box = {{ min = [0, 0, 0], max = [0.5, 0.5, 0.3] }} }}]\nbody = [{{ {body} }}]"
    ))
}

/// The fraction of a ball's volume that is under the level of the pool around it, on average over the last second.
fn submerged_fraction(mut scene: Scene, changes: &[(&str, &str)]) -> f64 {
    scene.set(changes).unwrap();
    let (frames, simulation) = follow(&scene);
    let volume = frames[0].len() as f64 * 0.025f64.powi(3);
    let radius = (volume * 0.75 / std::f64::consts::PI).cbrt();
    let height = frames.iter().rev().take(24).map(|ball| center(ball).z).sum::<f64>() / 24.0;
    let liquid = litres(&particles(&simulation)) / 1000.0;
    let under = |level: f64| {
        let depth = (level - height + radius).clamp(0.0, 2.0 * radius);
        std::f64::consts::PI * depth * depth * (radius - depth / 3.0)
    };
    under((0..50).fold(0.3, |level, _| (liquid + under(level)) / 0.25)) / volume
}

const BALL: &str = "sphere = { center = [0.25, 0.25, 0.32], radius = 0.15 }";

#[test]
fn a_ball_floats_as_deep_as_its_density_says() {
    let mut wrong = Vec::new();
    for (density, changes) in [
        (500.0, &[][..]),
        (50.0, &[]),
        (500.0, &[("solver.pressure", "pcisph")]),
        (500.0, &[("solver.pressure", "wcsph"), ("solver.tolerance", "0.005")]),
        (750.0, &[("solver.pressure", "iisph"), ("adaptivity.mass_ratio", "8")]),
        (500.0, &[("body.0.kind", "soft"), ("body.0.stiffness", "1e5")]),
    ] {
        let fraction = submerged_fraction(pool(&format!("{BALL}, density = {density}"), 60), changes);
        println!("{density} {changes:?}: {fraction}");
        wrong.extend(((fraction - density / 1000.0).abs() > 0.025).then_some((fraction, density, changes)));
    }
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn a_dense_ball_sinks_to_the_floor_and_no_liquid_is_in_it() {
    let ball = "sphere = { center = [0.25, 0.25, 0.45], radius = 0.1 }";
    for density in [2000, 8000] {
        let (frames, simulation) = follow(&pool(&format!("{ball}, density = {density}"), 30));
        let middle = center(frames.last().unwrap());
        assert_near(middle.z, 0.11, 0.02);
        assert!(particles(&simulation).iter().all(|one| at(one).distance(middle) > 0.09));
        assert_eq!(simulation.snapshot().statistics().crushed, 0);
    }
}

#[test]
fn a_light_box_floats_off_the_floor_and_off_a_heavy_one_that_stays() {
    let (frames, simulation) = follow(&pool(
        "box = { min = [0, 0, 0], max = [0.15, 0.15, 0.1] } },
        { box = { min = [0.25, 0.25, 0.1], max = [0.45, 0.45, 0.2] } },
        { box = { min = [0.25, 0.25, 0], max = [0.45, 0.45, 0.1] }, density = 1200",
        48,
    ));
    let heights = [center(&frames[47]).z, center(&body(&simulation, 1)).z, center(&body(&simulation, 2)).z];
    assert!(heights[0] > 0.25 && heights[1] > 0.25 && heights[2] < 0.055, "{heights:?}");
}

#[test]
fn liquid_and_body_keep_their_momentum_together() {
    let text = "spacing = 0.02\nframes = [1, 8]\ngravity = [0, 0, 0]\nair.density = 0
        fluid = [{ sphere = { center = [0, 0.05, 0], radius = 0.1 }, velocity = [2, 0, 0] }]
        body = [{ box = { min = [0.2, -0.1, -0.1], max = [0.3, 0.1, 0.1] }, velocity = [0, 0, 0.3] }]";
    for changes in [
        &[][..],
        &[("body.0.kind", "soft")],
        &[("solver.pressure", "wcsph")],
        &[("solver.stepping", "partitioned"), ("body.0.density", "3000")],
        &[("adaptivity.mass_ratio", "4")],
    ] {
        let mut scene = scene(text);
        scene.set(changes).unwrap();
        let total = |simulation: &Simulation| momentum(&particles(simulation)) + momentum(&body(simulation, 0));
        let (before, (frames, end)) = (total(&start(&scene)), follow(&scene));
        println!("{changes:?}: {:e}", total(&end).distance(before) / before.length());
        assert!(total(&end).distance(before) < 0.001 * before.length(), "{changes:?}: {before}, {}", total(&end));
        assert!(momentum(frames.last().unwrap()).x > 0.15 * before.x, "{changes:?}");
    }
}

#[test]
fn a_box_on_a_slope_holds_or_slides_as_coulomb_says() {
    for (friction, acceleration) in [(0.5, 0.0), (0.1, 3.0 - 0.1 * 9.0)] {
        let (frames, _) = follow(&scene(&format!(
            "spacing = 0.02\nframes = [1, 25]\ngravity = [3, 0, -9]
            collider = [{{ box = {{ min = [-1, -1, -1], max = [3, 1, 0] }} }}]
            body = [{{ box = {{ min = [0, 0, 0], max = [0.2, 0.2, 0.1] }}, density = 8000, friction = {friction} }}]"
        )));
        let moved = center(&frames[24]) - center(&frames[0]);
        assert!(moved.distance(DVec3::X * acceleration / 2.0) < 0.001 + 0.005 * acceleration, "{moved}");
    }
}

#[test]
fn a_stack_stands_and_a_fast_body_does_not_pass_a_sheet() {
    let stack = scene(
        "spacing = 0.02\nframes = [1, 48]\ndomain = { min = [-1, -1, 0], max = [1, 1, 2] }
        body = [{ box = { min = [-0.08, -0.08, 0.42], max = [0.08, 0.08, 0.58] }, rotate = [0, 0, 45], density = 1500 },
                { box = { min = [-0.1, -0.1, 0.2], max = [0.1, 0.1, 0.4] }, rotate = [0, 0, 20] },
                { box = { min = [-0.1, -0.1, 0], max = [0.1, 0.1, 0.2] } }]",
    );
    let top = center(follow(&stack).0.last().unwrap());
    assert!(top.distance(DVec3::Z * 0.48) < 0.005, "{top}");

    let mut shot = scene(
        "spacing = 0.02\nframes = [1, 4]\ncollider = [{ mesh = 'sheet' }]
        body = [{ sphere = { center = [0, 0, 0.5], radius = 0.06 }, velocity = [3, 0, -80] }]",
    );
    let corners = [[-50.0, -50.0, 0.0], [50.0, -50.0, 0.0], [0.0, 50.0, 0.0]];
    shot.set_mesh("sheet", outpour::Mesh::new(&corners, &[[0, 1, 2]]).unwrap());
    assert!(follow(&shot).0.iter().flatten().all(|one| at(one).z > 0.005));
}

#[test]
fn a_soft_column_sags_as_hooke_says_at_any_spacing() {
    for spacing in [0.02, 0.01] {
        let (frames, simulation) = follow(&scene(&format!(
            "spacing = {spacing}\nframes = [1, 30]\ndomain = {{ min = [-1, -1, 0], max = [1, 1, 1] }}
            [[body]]\nbox = {{ min = [0, 0, 0], max = [0.16, 0.16, 0.28] }}
            kind = 'soft'\ndensity = 1000\nstiffness = 5e4\ndamping = 1\nfriction = 0"
        )));
        let top = |particles: &[Particle]| highest(particles, |one| at(one).z);
        // It stands on the middles of its lowest particles.
        let expected = 1000.0 * 9.81 * (0.28 - spacing / 2.0f64).powi(2) / (2.0 * 5e4);
        println!("{spacing}: {}", (top(&frames[0]) - top(&frames[29])) / expected);
        assert_near(top(&frames[0]) - top(&frames[29]), expected, 0.15 * expected);
        let mesh = simulation.snapshot().bodies().next().unwrap().mesh();
        assert_near(mesh.positions[7][2].into(), 0.28 - expected, 0.25 * expected);
    }
}

#[test]
fn what_a_body_loses_by_melting_the_liquid_gains() {
    for density in [917.0, 1000.0, 1600.0] {
        let scene = scene(&format!(
            "spacing = 0.02\nframes = [1, 24]\nattributes = ['source']\ndomain = {{ min = [0, 0, 0], max = [0.4, 0.4, 1] }}
            [[body]]\nbox = {{ min = [0.1, 0.1, 0], max = [0.3, 0.3, 0.2] }}\nkind = 'melting'\ndensity = {density}
            keys = [{{ frame = 4, melt_speed = 0 }}, {{ frame = 5, melt_speed = 0.15 }}]"
        ));
        let (mut simulation, whole) = (start(&scene), density * 0.008);
        for frame in 2..=24 {
            let (liquid, left) = (litres(&advance(&mut simulation, &scene)), litres(&body(&simulation, 0)));
            assert_near(liquid + left, whole, if left > 0.0 { 1e-5 } else { 0.008 });
            match frame {
                4 => assert_eq!(liquid, 0.0),
                // A third of a second has taken 0.05 m from each side.
                12 => assert_near((left / whole).cbrt(), 0.5, 0.12),
                24 => assert_eq!(left, 0.0),
                _ => {}
            }
        }
        assert!(particles(&simulation).iter().all(|one| one.source == 0.0 && speed(one) < 3.0));
    }
}

#[test]
fn only_what_the_liquid_touches_melts_by_its_heat() {
    let ice = "box = { min = [0.15, 0.15, 0.2], max = [0.35, 0.35, 0.5] }, kind = 'melting', density = 330";
    let (frames, _) = follow(&pool(&format!("{ice}, melt_speed = 0, wet_melt_speed = 0.2"), 5));
    let is_left = |one: &&Particle| frames[4].iter().any(|later| later.id == one.id);
    assert!(frames[4].len() < frames[0].len() - 100);
    assert!(frames[0].iter().filter(|one| at(one).z > 0.4).all(|one| is_left(&one)));
}

#[test]
fn a_jet_does_not_pass_a_body_that_is_one_sheet() {
    let mut scene = scene(
        "spacing = 0.02\nframes = [1, 6]\ngravity = [0, 0, 0]\nbody = [{ mesh = 'sheet', density = 1e6, rotate = [10, 0, 0] }]
        inflow = [{ disc = { center = [0, 0, 0.2], radius = 0.03 }, velocity = [0, 0, -8] }]",
    );
    let corners = [[-0.4, -0.4, 0.0], [0.4, -0.4, 0.0], [0.4, 0.4, 0.0], [-0.4, 0.4, 0.0]];
    scene.set_mesh("sheet", outpour::Mesh::new(&corners, &[[0, 1, 2], [0, 2, 3]]).unwrap());
    let normal = DVec3::new(0.0, -10f64.to_radians().sin(), 10f64.to_radians().cos());
    run(&scene).assert_kept(|_, point| point.dot(normal) > -0.005 || point.truncate().length() > 0.38);
}

const MIXED: &str = r#"spacing = 0.03
    frames = [1, 6]
    domain = { min = [0, 0, 0], max = [0.9, 0.3, 1] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.9, 0.3, 0.15] } }]
    body = [{ name = "a/b: ..", box = { min = [0.1, 0.1, 0.2], max = [0.2, 0.2, 0.3] }, rotate = [5, 0, 0] },
            { sphere = { center = [0.45, 0.15, 0.2], radius = 0.1 }, kind = "soft" },
            { name = "..", sphere = { center = [0.75, 0.15, 0.2], radius = 0.1 }, kind = "melting", melt_speed = 0.2 }]"#;

#[test]
fn bodies_are_cached_under_their_names_and_resume_exactly_on_any_threads() {
    let desk = Desk::with_scene(MIXED);
    desk.succeeds(&["bake", "shot.toml", "-o", "whole", "--threads", "1"]);
    desk.succeeds(&["bake", "shot.toml", "-o", "parts", "--set", "frames=[1,3]"]);
    std::fs::remove_file(desk.path("parts/bodies/body-1/mesh/0003.ply")).unwrap();
    desk.refuses(&["bake", "shot.toml", "-o", "parts", "--resume", "--set", "body.1.name=x"], &["body.1.name"]);
    let resumed = desk.succeeds(&["bake", "shot.toml", "-o", "parts", "--resume", "--threads", "3", "--json"]);
    assert_eq!(resumed.json()["resumed_from"], 2);
    for folder in ["particles", "bodies/a%2Fb%3A .%2E/mesh", "bodies/body-1/mesh", "bodies/.%2E/mesh"] {
        assert_eq!(desk.files(&format!("whole/{folder}")).len(), 6);
        assert_eq!(desk.files(&format!("whole/{folder}")), desk.files(&format!("parts/{folder}")));
    }

    let cache = Cache::open(desk.path("whole")).unwrap();
    let [first, last] = [1, 6].map(|frame| cache.body_mesh("a/b: ..", frame).unwrap().positions);
    assert!(Vec3::from(first[0]).distance(Vec3::new(0.1, 0.082_19, 0.207_95)) < 1e-4, "{:?}", first[0]);
    assert!(last[0][2] < 0.18);
    assert_near(Vec3::from(last[0]).distance(last[7].into()).into(), 0.03f64.sqrt(), 1e-5);
    assert!(cache.body_particles("..", 6).unwrap().len() < cache.body_particles("..", 1).unwrap().len() / 2);
    desk.succeeds(&["export", "whole", "--format", "vtk", "-o", "out"]);
    assert!(desk.path("out/bodies/body-1/surface/0006.vtk").exists());
    Cache::delete(desk.path("whole")).unwrap();
    assert!(!desk.path("whole").exists());
}

#[test]
fn a_body_that_cannot_work_is_refused_by_name() {
    let desk = Desk::with_scene(MIXED);
    desk.write("line.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3");
    for (change, words) in [
        ("solver={pressure='wcsph',stepping='individual'}", ["solver.stepping", "body"]),
        ("body.0.name=BODY-1", ["body.1.name", "earlier body"]),
        ("body.0.density=1", ["body.0.density", "5 or more"]),
        ("body.2.density=2700", ["body.2.density", "2000 or less"]),
        ("body=[{mesh='line.obj'}]", ["body.0", "no faces"]),
        ("body.0.scale=1e5", ["spacing", "memory"]),
    ] {
        desk.refuses(&["check", "shot.toml", "--set", change], &words);
    }
    let warnings = desk.succeeds(&["check", "shot.toml", "--set", "body.1.translate=[0.2,0,-0.15]"]).errors;
    assert!(warnings.contains("body.1 starts in a wall"), "{warnings}");
}

#[test]
fn ice_that_a_press_drives_into_the_floor_melts_above_it() {
    let run = run(&scene(
        "spacing = 0.02\nframes = [1, 14]\ndomain = { min = [0, 0, 0], max = [0.3, 0.3, 0.4] }
        body = [{ box = { min = [0.1, 0.1, 0], max = [0.2, 0.2, 0.1] }, kind = 'melting', density = 2000, melt_speed = 0.1 }]
        [[collider]]
        box = { min = [0.05, 0.05, 0.11], max = [0.25, 0.25, 0.3] }
        keys = [{ frame = 1, translate = [0, 0, 0] }, { frame = 4, translate = [0, 0, -0.09] }]",
    ));
    assert!(run.totals().emitted > 100 && run.frames.iter().flatten().all(|one| at(one).z > 0.0));
}

#[test]
fn a_boat_starts_dry_unless_it_is_sunk_or_has_a_cargo() {
    let mut hull = Model::cuboid([-0.12, -0.075, 0.0], [0.12, 0.075, 0.105]);
    hull.faces.drain(2..4);
    let aboard = |height: f64, fluid: &str| {
        let text = format!(
            "spacing = 0.015\nfluid = [{{ box = {{ {fluid} }} }}]
             body = [{{ mesh = 'hull', hollow = true, rotate = [0, 0, 20], translate = [0, 0, {height}] }}]"
        );
        let is_aboard = |one: &&Particle| at(one).distance(DVec3::Z * (height + 0.05)) < 0.03;
        particles(&start(&scene_with(&text, "hull", &hull))).iter().filter(is_aboard).count()
    };
    let pool = "min = [-0.21, -0.18, 0], max = [0.21, 0.18, 0.21]";
    assert_eq!(aboard(0.135, pool), 0);
    assert!(aboard(0.03, pool) > 25 && aboard(0.0, "min = [-0.045, -0.045, 0.015], max = [0.045, 0.045, 0.09]") > 25);
}

#[test]
fn a_wheel_turns_on_an_axle_with_less_than_a_particle_of_play() {
    let ring = Model::lathe(&[(0.03, -0.02), (0.06, -0.02), (0.06, 0.02), (0.03, 0.02), (0.03, -0.02)], 32);
    let mut scene = scene_with(
        "spacing = 0.01\nframes = [0, 12]\ncollider = [{ mesh = 'axle', rotate = [90, 0, 0] }]
         body = [{ mesh = 'wheel', rotate = [90, 0, 0], friction = 0 }]",
        "wheel",
        &ring.and(Model::cuboid([0.06, -0.015, -0.02], [0.12, 0.015, 0.02])),
    );
    scene.set_mesh("axle", Model::cylinder(0.027, -0.1, 0.1).mesh());
    // The weight on its rim starts level with the axle, and swings through to the other side.
    let (frames, _) = follow(&scene);
    let sides = Vec::from_iter(frames.iter().map(|frame| center(frame).x));
    assert!(sides.iter().any(|&side| side < -0.5 * sides[0]), "{sides:?}");
}

#[test]
fn a_hinge_and_a_pin_swing_a_rod_with_the_period_of_a_pendulum() {
    for joint in ["joint = 'pin'", "joint = 'hinge', axis = [0, 1, 0], velocity = [0, 1, 0]"] {
        let (frames, _) = follow(&scene(&format!(
            "spacing = 0.01\nfps = 200\nframes = [0, 120]
             body = [{{ box = {{ min = [-0.01, -0.01, -0.2], max = [0.01, 0.01, 0.1] }}, rotate = [0, 5, 0], translate = [1, 2, 3], pivot = [0, 0, 0.1], {joint} }}]"
        )));
        let pivot = DVec3::new(1.0, 2.0, 3.0) + glam::DQuat::from_rotation_y(5f64.to_radians()) * DVec3::Z * 0.1;
        let arms = Vec::from_iter(frames.iter().map(|frame| center(frame) - pivot));
        assert!(arms.iter().all(|arm| (arm.length() - 0.15).abs() < 1e-6 && arm.y.abs() < 1e-6), "{joint}");
        let crossing = |from: usize| {
            let frame = (from..).find(|&frame| arms[frame].x * arms[frame + 1].x < 0.0).unwrap();
            frame as f64 + arms[frame].x / (arms[frame].x - arms[frame + 1].x)
        };
        let first = crossing(0);
        let quarter = std::f64::consts::FRAC_PI_2 * (2.0 * 0.3 / (3.0 * 9.81f64)).sqrt();
        assert_near(first / 200.0 / quarter, 1.0, 0.02);
    }
}
