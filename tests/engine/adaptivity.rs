//! Particles of many sizes: the same flow as uniform ones, with mass kept, walls held and still water still.

use glam::DVec3;
use outpour::{Particle, Simulation, Snapshot};

use crate::models::Model;
use crate::support::*;
use crate::surface::{litres_within, surface, vertices};

const TANK: &str = "
spacing = 0.01
adaptivity = {}
domain = { min = [0, 0, 0], max = [0.2, 0.2, 0.5] }
fluid = [{ box = { min = [0, 0, 0], max = [0.2, 0.2, 0.3] } }]
";

const DROP: &str = "
spacing = 0.025
frames = [1, 9]
adaptivity = {}
domain = { min = [0, 0, 0], max = [0.6, 0.6, 1.5] }
fluid = [
    { box = { min = [0, 0, 0], max = [0.6, 0.6, 0.5] } },
    { sphere = { center = [0.3, 0.3, 0.65], radius = 0.12 }, velocity = [0, 0, -2.5] },
]
";

/// A particle's volume, in units of the finest particle's.
fn volume(particle: &Particle, spacing: f64) -> f64 {
    f64::from(particle.mass) / (1000.0 * spacing.powi(3))
}

fn kinetic(particles: &[Particle]) -> f64 {
    particles.iter().map(|one| f64::from(one.mass) * speed(one).powi(2) / 2.0).sum()
}

fn energy(particles: &[Particle]) -> f64 {
    kinetic(particles) + 9.81 * litres(particles) * center(particles).z
}

/// Asserts that every frame has the first one's mass, and no more than its energy.
#[track_caller]
fn assert_conserved(run: &Run) {
    for frame in &run.frames {
        assert_near(litres(frame) / litres(&run.frames[0]), 1.0, 1e-6);
        // As a lattice of very coarse particles collapses, one frame has 0.99 to 1.02 of it, by the chance of rounding.
        assert!(energy(frame) < 1.03 * energy(&run.frames[0]));
    }
}

fn within(particles: &[Particle], is_chosen: impl Fn(DVec3) -> bool) -> Vec<Particle> {
    let chosen: Vec<Particle> = particles.iter().copied().filter(|one| is_chosen(at(one))).collect();
    assert!(!chosen.is_empty());
    chosen
}

#[test]
fn an_adaptive_tank_starts_at_rest_with_the_mass_and_the_surface_of_a_uniform_one() {
    let scene = scene(TANK);
    let first = particles(&start(&scene));
    assert_near(litres(&first), 12.0, 1e-5);
    assert_near(level(&first), 0.3, 1e-3);
    assert_near(check(&scene).particles as f64 / first.len() as f64, 1.0, 0.15);
    let top = within(&first, |at| at.z > 0.28);
    assert!(top.len() == 800 && top.iter().all(|one| one.radius == 0.005));
    assert!(within(&first, |at| at.z < 0.15).iter().all(|one| (16.0..=32.0).contains(&volume(one, 0.01))));
    assert!(first.len() < 2000 && highest(&first, speed) == 0.0);
}

#[test]
fn an_adaptive_tank_comes_to_rest_and_stops_changing_its_sizes() {
    let scene = scene(&format!("fps = 1\nframes = [0, 6]\n{TANK}"));
    let run = run(&scene);
    assert_conserved(&run);
    assert!(run.frames.iter().all(|frame| level(frame) > 0.296 && highest(frame, speed) < 0.6));
    // The fastest particle is chaotic: rounding alone moves these two from 0.2 to 0.45, and from 0.01 to 0.08.
    assert!(highest(run.last(), speed) < 0.1 && mean(run.last(), speed) < 0.01);
    let is_unchanged = |one: &&Particle| run.frames[5].iter().any(|old| (old.id, old.mass) == (one.id, one.mass));
    let unchanged = run.last().iter().filter(is_unchanged).count() as f64 / run.last().len() as f64;
    assert!(unchanged > 0.97, "{unchanged}");
}

#[test]
fn a_drop_into_a_tank_follows_uniform_particles_under_each_solver_and_kind_of_step() {
    let mut scene = scene(DROP);
    scene.set(&[("adaptivity.mass_ratio", "1")]).unwrap();
    let uniform = run(&scene);
    let peak = uniform.frames.iter().map(|frame| kinetic(frame)).fold(0.0, f64::max);
    for (pressure, stepping) in [("dfsph", "global"), ("iisph", "global"), ("dfsph", "partitioned")] {
        let changes = [("adaptivity.mass_ratio", "32"), ("solver.pressure", pressure), ("solver.stepping", stepping)];
        scene.set(&changes).unwrap();
        let adaptive = run(&scene);
        assert_conserved(&adaptive);
        assert!(adaptive.totals().split > 0 && adaptive.totals().merged > 0 && adaptive.totals().shared > 0);
        for (ours, theirs) in adaptive.frames.iter().zip(&uniform.frames) {
            assert!(3 * ours.len() < theirs.len());
            assert!(ours.iter().all(|one| (0.9999..32.001).contains(&volume(one, 0.025))));
            assert_near(center(ours).distance(center(theirs)), 0.0, 0.004);
            assert_near(kinetic(ours), kinetic(theirs), 0.15 * peak);
        }
        assert!(mean(&within(&adaptive.frames[4], |at| at.z > 0.6), |one| volume(one, 0.025)) < 1.4);
    }
}

#[test]
fn adaptive_liquid_that_collides_in_space_keeps_its_momentum() {
    let run = run(&scene(
        "spacing = 0.02
        frames = [1, 7]
        gravity = [0, 0, 0]
        air.density = 0
        adaptivity = {}
        fluid = [
            { sphere = { center = [0, 0, 0], radius = 0.2 }, velocity = [1, 0, 0] },
            { sphere = { center = [0.35, 0.1, 0], radius = 0.12 }, velocity = [-1, 0, 0.5] },
        ]",
    ));
    let momentum = |frame: &[Particle]| frame.iter().map(|one| velocity(one) * f64::from(one.mass)).sum::<DVec3>();
    assert!(run.totals().split > 100);
    assert!(momentum(run.last()).distance(momentum(&run.frames[0])) < 1e-4 * momentum(&run.frames[0]).length());
    assert!(kinetic(run.last()) < kinetic(&run.frames[0]));
}

#[test]
fn a_double_dam_break_is_stable_at_1024_to_1() {
    let run = run(&scene(
        "spacing = 0.0125
        frames = [1, 11]
        adaptivity = { mass_ratio = 1024 }
        domain = { min = [0, 0, 0], max = [1.4, 0.15, 2] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.55, 0.15, 0.6] } }, { box = { min = [0.85, 0, 0], max = [1.4, 0.15, 0.6] } }]",
    ));
    assert!(highest(&run.frames[0], |one| volume(one, 0.0125)) > 512.0);
    assert_conserved(&run);
    run.assert_kept(|_, at| at.min_element() > 0.0 && at.x < 1.4 && at.y < 0.15);
    assert!(energy(run.last()) > 0.85 * energy(&run.frames[0]) && highest(run.last(), |one| one.position[2]) > 0.7);
}

#[test]
fn a_detail_region_in_forty_million_particles_worth_is_stable_at_100000_to_1() {
    let scene = scene(
        "spacing = 0.001
        fps = 100
        frames = [1, 6]
        adaptivity = { mass_ratio = 100000 }
        domain = { min = [-0.2, -0.2, 0], max = [0.2, 0.2, 0.5] }
        fluid = [
            { box = { min = [-0.2, -0.2, 0], max = [0.2, 0.2, 0.25] } },
            { sphere = { center = [0, 0, 0.257], radius = 0.004 }, velocity = [0, 0, -0.5] },
        ]
        detail = [{ sphere = { center = [0, 0, 0.25], radius = 0.012 } }]",
    );
    assert!(check(&scene).memory < 100_000_000);
    let run = run(&scene);
    assert_conserved(&run);
    for frame in &run.frames {
        assert!(frame.len() < 10_000 && highest(frame, speed) < 1.5);
        assert!(
            highest(frame, |one| volume(one, 0.001)) > 50_000.0 && highest(frame, |one| -volume(one, 0.001)) > -1.01
        );
    }
    assert_near(litres_within(&surface(&run.simulation, &scene)), 40.0, 1.2);
}

#[test]
fn the_surface_is_fine_only_near_a_detail_region_as_it_moves() {
    let run = run(&scene(
        "spacing = 0.01
        frames = [1, 13]
        adaptivity = {}
        domain = { min = [0, 0, 0], max = [0.6, 0.1, 0.3] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.6, 0.1, 0.15] } }]
        detail = [{ box = { min = [0, 0, 0], max = [0.1, 0.1, 0.3] }, keys = [{ frame = 1 }, { frame = 9, translate = [0.5, 0, 0] }] }]",
    ));
    assert_conserved(&run);
    let top = |frame: &[Particle], x: f64| {
        mean(&within(frame, |at| (at.x - x).abs() < 0.04 && at.z > 0.13), |one| volume(one, 0.01))
    };
    assert!(top(&run.frames[0], 0.05) < 1.1 && top(&run.frames[0], 0.55) > 12.0);
    assert!(top(run.last(), 0.55) < 1.6 && top(run.last(), 0.05) > 12.0);
}

#[test]
fn a_thin_rod_in_the_deep_gets_fine_particles_and_a_large_box_does_not() {
    let text = format!("frames = [1, 5]\ncollider = [{{ mesh = 'prop' }}]\n{TANK}");
    let rod = Model::cylinder(0.004, -0.1, 0.1).moved(|at| at + DVec3::new(0.1, 0.1, 0.0));
    for (prop, volumes) in [(rod, 1.0..5.0), (Model::cuboid([-1.0; 3], [0.1, 1.0, 0.08]), 12.0..32.0)] {
        let run = run(&scene_with(&text, "prop", &prop));
        assert_conserved(&run);
        for frame in &run.frames {
            let near = within(frame, |at| at.truncate().distance([0.1; 2].into()) < 0.025 && at.z < 0.1);
            assert!(volumes.contains(&mean(&near, |one| volume(one, 0.01))));
        }
    }
}

#[test]
fn coarse_liquid_neither_crosses_a_thin_wall_nor_stirs_the_fine_liquid_behind_it() {
    let text = "spacing = 0.01
        frames = [1, 13]
        adaptivity = { mass_ratio = 200 }
        domain = { min = [0, 0, 0], max = [0.3, 0.15, 0.5] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.2, 0.15, 0.35] } }, { box = { min = [0.2, 0, 0], max = [0.3, 0.15, 0.02] } }]
        collider = [{ mesh = 'wall' }]";
    let wall = Model::sheet(1, 1, |u, v| DVec3::new(0.2, 2.0 * u - 1.0, 2.0 * v - 1.0));
    let run = run(&scene_with(text, "wall", &wall));
    assert!(highest(&within(run.last(), |at| at.x > 0.16 && at.z < 0.05), |one| volume(one, 0.01)) > 80.0);
    for behind in run.frames.iter().map(|frame| within(frame, |at| at.x > 0.2)) {
        assert_near(litres(&behind), 0.3, 1e-5);
        assert!(highest(&behind, speed) < 0.06);
    }
}

#[test]
fn a_hollow_box_that_is_swung_about_keeps_all_its_mass() {
    let run = run(&scene(
        "spacing = 0.01
        frames = [1, 6]
        adaptivity = {}
        fluid = [{ box = { min = [-0.1, -0.1, -0.1], max = [0.1, 0.1, 0.05] } }]
        [[collider]]
        box = { min = [-0.1, -0.1, -0.1], max = [0.1, 0.1, 0.1] }
        hollow = true
        keys = [{ frame = 1 }, { frame = 3, translate = [0.1, 0, 0] }, { frame = 5, translate = [0, 0, 0] }]",
    ));
    assert!(run.totals().split > 100 && run.totals().merged > 100);
    assert_near(litres(run.last()), 6.0, 1e-4);
    let middle = |frame: usize| DVec3::X * (0.1 - 0.05 * (frame as f64 - 2.0).abs()).max(0.0);
    run.assert_kept(|frame, at| (at - middle(frame)).abs().max_element() < 0.1);
}

#[test]
fn a_nozzle_in_the_deep_gives_its_rate_and_an_outflow_takes_coarse_particles() {
    let nozzle = "inflow = [{ disc = { center = [0.1, 0.1, 0.05], radius = 0.02 }, velocity = [0, 0, 1], litres_per_second = 1 }]";
    let filled = run(&scene(&format!("frames = [0, 12]\n{nozzle}\n{TANK}")));
    assert_near(litres(filled.last()), 12.0 + filled.totals().emitted as f64 / 1000.0, 1e-4);
    assert_near(filled.totals().emitted as f64, 500.0, 25.0);
    let floor = "outflow = [{ box = { min = [0, 0, -1], max = [0.2, 0.2, 0.02] } }]";
    let drained = run(&scene(&format!("frames = [0, 8]\n{floor}\n{TANK}")));
    assert!(drained.last().is_empty());
}

#[test]
fn a_push_on_every_particle_reaches_the_children_of_those_that_split() {
    let mut scene = scene(DROP);
    scene.set(&[("gravity", "[0, 0, 0]"), ("domain", "{ min = [-9, -9, -9], max = [9, 9, 9] }")]).unwrap();
    scene.set(&[("fps", "5")]).unwrap();
    let mut simulation = start(&scene);
    let pushes: Vec<_> = particles(&simulation).iter().map(|one| (one.id, [2.0, 0.0, 0.0])).collect();
    simulation.advance_with(&scene, &pushes, |_| std::ops::ControlFlow::Continue(())).unwrap();
    let split = simulation.snapshot().statistics().split;
    assert!(split > 100, "{split}");
    let after = particles(&simulation);
    assert_near(after.iter().map(|one| f64::from(one.mass * one.velocity[0])).sum::<f64>() / litres(&after), 0.4, 1e-3);
}

#[test]
fn adaptive_frames_are_the_same_on_any_threads_and_after_a_restore() {
    for stepping in ["global", "partitioned"] {
        let mut scene = scene(DROP);
        scene.set(&[("solver.stepping", stepping), ("frames", "[1, 5]")]).unwrap();
        let mut options = one_thread();
        options.threads = 3;
        let mut simulation = Simulation::new(&scene, &options, || std::ops::ControlFlow::Continue(())).unwrap();
        for _ in 0..4 {
            let saved = Snapshot::from_bytes(&simulation.snapshot().to_bytes()).unwrap();
            simulation = Simulation::restore(&scene, &options, saved).unwrap();
            advance(&mut simulation, &scene);
        }
        assert!(simulation.snapshot().to_bytes() == run(&scene).simulation.snapshot().to_bytes());
        scene.set(&[("adaptivity.mass_ratio", "1")]).unwrap();
        let refusal = Simulation::restore(&scene, &options, simulation.snapshot().clone()).err().unwrap();
        assert!(refusal.to_string().contains("adaptivity"));
    }
}

#[test]
fn an_adaptive_splash_meshes_closed_with_its_volume_and_an_adaptive_pool_meshes_flat() {
    let splash = scene(DROP);
    let mut simulation = start(&splash);
    for _ in 0..8 {
        let volume = litres(&advance(&mut simulation, &splash));
        assert_near(litres_within(&surface(&simulation, &splash)), volume, 0.025 * volume);
    }
    let pool = scene(TANK);
    let mesh = surface(&start(&pool), &pool);
    assert!(
        vertices(&mesh)
            .filter(|at| at.z > 0.295 && (at - 0.1).truncate().length() < 0.09)
            .all(|at| (at.z - 0.3).abs() < 0.0015)
    );
    assert!(vertices(&mesh).all(|at| at.min_element() > 0.0 && at.x.max(at.y) < 0.2));
}

#[test]
fn the_command_meshes_an_adaptive_cache_to_the_bakes_bytes_and_draws_a_section_by_size() {
    let desk = Desk::with_scene(&format!("frames = [1, 2]\nsurface = {{}}\n{TANK}"));
    assert!(desk.succeeds(&["bake", "shot.toml", "-o", "cache", "--json"]).json()["merged"].is_u64());
    let baked = desk.files("cache/surface");
    desk.succeeds(&["mesh", "cache"]);
    assert_eq!(desk.files("cache/surface"), baked);
    let brightness = |section: &str| {
        desk.succeeds(&[
            "preview",
            "cache",
            "-o",
            "a.png",
            "--view=top",
            "--color=size",
            "--width=200",
            "--section",
            section,
        ]);
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(std::fs::read(desk.path("a.png")).unwrap())).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut pixels).unwrap();
        pixels.iter().map(|&value| f64::from(value)).sum::<f64>()
    };
    assert!(brightness("z=0.4") > 1.3 * brightness("z"));
    desk.refuses(&["preview", "cache", "-o", "a.png", "--section", "w=1"], &["x, y or z"]);
}
