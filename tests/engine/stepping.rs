//! Steps of different lengths keep true time, give the same flow, and resume exactly.

use glam::DVec3;
use outpour::{Cache, Particle, Scene};

use crate::support::*;

const MODES: [(&str, &str); 11] = [
    ("dfsph", "auto"),
    ("dfsph", "global"),
    ("dfsph", "fixed"),
    ("dfsph", "partitioned"),
    ("iisph", "partitioned"),
    ("pcisph", "partitioned"),
    ("pcisph", "fixed"),
    ("wcsph", "auto"),
    ("wcsph", "global"),
    ("wcsph", "fixed"),
    ("wcsph", "individual"),
];

/// Low enough for individual steps to differ.
const BAN: &str = "solver.cfl = 0.1\nsolver.force_cfl = 0.05\n";

const JET: &str = "
spacing = 0.02
frames = [0, 5]
attributes = ['cluster', 'time_step']
domain = { min = [0, 0, 0], max = [1.2, 0.5, 2] }
fluid = [{ box = { min = [0, 0, 0], max = [1.2, 0.5, 0.12] } }]
inflow = [
    { disc = { center = [0.2, 0.25, 0.25], radius = 0.025 }, velocity = [4, 0, -4] },
    { disc = { center = [1.1, 0.1, 0.2], radius = 0.03 }, velocity = [0, 0, -0.3] },
]
";

fn in_mode(text: &str, (pressure, stepping): (&str, &str)) -> String {
    let coefficients = if stepping == "individual" { BAN } else { "" };
    format!("solver.pressure = '{pressure}'\nsolver.stepping = '{stepping}'\n{coefficients}{text}")
}

fn blob_beside_jet(mode: (&str, &str), more: &str) -> (f64, Run) {
    let text = "spacing = 0.02\nframes = [0, 12]
        fluid = [{ box = { min = [0, 1, 0], max = [0.16, 1.16, 0.16] } }]
        inflow = [{ disc = { center = [0, 0, 0], radius = 0.02 }, velocity = [20, 0, 0] }]
        outflow = [{ box = { min = [0.5, -1, -9], max = [9, 0.5, 9] } }]";
    // A cycle of individual steps is already short enough for an inflow, so only what is faster takes its own.
    let bullet = "0.16] } }, { box = { min = [0, 3, 0], max = [0.06, 3.06, 0.06] }, velocity = [0, 40, 0] }]";
    let text = &if mode.1 == "individual" { text.replace("0.16] } }]", bullet) } else { text.into() };
    let run = run(&scene(&format!("{more}\n{}", in_mode(text, mode))));
    let blob: Vec<Particle> = run.last().iter().filter(|particle| particle.id < 512).copied().collect();
    assert_eq!(blob.len(), 512);
    (0.08 - center(&blob).z, run)
}

#[test]
fn a_slow_blob_falls_in_true_time_beside_a_fast_jet() {
    for mode in MODES {
        let (fall, run) = blob_beside_jet(mode, "");
        assert_near(fall / (9.81 / 8.0), 1.0, 0.02);
        // The jet's area times its speed.
        assert_near(run.totals().emitted as f64 * 0.02f64.powi(3) / (std::f64::consts::PI * 0.0004 * 10.0), 1.0, 0.01);
        let takes_own_steps = matches!(mode, (_, "partitioned" | "individual") | ("dfsph", "auto"));
        assert_eq!(run.totals().active_share() < 0.7, takes_own_steps, "{mode:?}: {:?}", run.totals());
    }
}

#[test]
fn gaos_epsilon_slows_the_slow_liquid_as_it_says() {
    let more = "solver.slow_steps = 1.5\nsolver.most_mini_steps = 3";
    // Half the time, and so a quarter of the fall.
    assert_near(blob_beside_jet(("dfsph", "partitioned"), more).0 / (9.81 / 8.0), 0.25, 0.02);
    let (_, run) = blob_beside_jet(("dfsph", "partitioned"), "solver.speed_threshold = 25");
    assert_eq!(run.totals().active_share(), 1.0);
}

#[test]
fn beside_slowed_liquid_a_fast_drop_feels_all_of_a_wind_and_of_its_tension() {
    let drop_after = |solver: &str| {
        let run = run(&scene(&format!(
            "spacing = 0.002\nfps = 50\nframes = [0, 1]\ngravity = [0, 0, 0]\nliquid.surface_tension = 0.072
             solver = {{ {solver} }}\nforce = [{{ kind = 'wind', direction = [0, 1, 0], strength = 2 }}]
             fluid = [{{ sphere = {{ center = [0, 0, 0], radius = 0.01 }}, scale = [0.8, 0.8, 1.56], velocity = [4, 0, 0] }},
                      {{ box = {{ min = [-0.14, 0, 0], max = [-0.1, 0.04, 0.04] }} }}]"
        )));
        let drop: Vec<Particle> = run.last().iter().filter(|one| one.position[0] > 0.0).copied().collect();
        [mean(&drop, |one| velocity(one).y), mean(&drop, |one| velocity(one).z * one.position[2])]
    };
    let (plain, slowed) =
        (drop_after("stepping = 'partitioned'"), drop_after("stepping = 'partitioned', slow_steps = 1"));
    assert_near(slowed[0], 2.0 / 50.0, 0.002);
    assert_near(slowed[1] / plain[1], 1.0, 0.1);
}

#[test]
fn a_jet_into_a_pool_flows_as_with_global_steps_for_less_work() {
    for mode in [("dfsph", "auto"), ("pcisph", "partitioned"), ("wcsph", "individual")] {
        let text = in_mode(JET, mode);
        let (own, global) = (run(&scene(&text)), run(&scene(&text.replace(&format!("'{}'", mode.1), "'global'"))));
        let energy = |run: &Run| mean(run.last(), |particle| speed(particle).powi(2));
        own.assert_kept(|_, point| point.min_element() > 0.0);
        assert_near(own.last().len() as f64, global.last().len() as f64, 5.0);
        assert_near(center(own.last()).distance(center(global.last())), 0.0, 0.005);
        assert_near(energy(&own) / energy(&global), 1.0, 0.1);
        assert!(own.totals().active_particle_steps * 5 < global.totals().active_particle_steps * 4, "{mode:?}");

        let (fast, slow): (Vec<Particle>, Vec<Particle>) = own.last().iter().partition(|p| p.cluster == 1.0);
        assert!(highest(&fast, |p| p.time_step.into()) < mean(&slow, |p| p.time_step.into()), "{mode:?}");
        assert!(mean(&fast, speed) > 2.0 * mean(&slow, speed) && !fast.is_empty() && slow.len() > fast.len());
    }
}

#[test]
fn a_bullet_through_a_weightless_block_keeps_momentum_or_says_by_how_much_not() {
    let text = "spacing = 0.02\nframes = [0, 2]\ngravity = [0, 0, 0]
        fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.3, 0.3] } },
                 { sphere = { center = [-0.1, 0.1, 0.12], radius = 0.04 }, velocity = [6, 0, 0] }]";
    for mode in MODES {
        let run = run(&scene(&in_mode(text, mode)));
        let [before, after] = [&run.frames[0], run.last()].map(|frame| frame.iter().map(velocity).sum::<DVec3>());
        let most = run.frames[1..].iter().map(|frame| frame.iter().map(speed).sum()).fold(0.0, f64::max);
        let (error, reported) = (before.distance(after) / most, run.totals().momentum_error);
        assert_near(error, reported, 1e-4);
        assert_eq!(reported > 1e-5, mode.1 == "individual");
        assert!(error < 0.03 && run.totals().angular_momentum_error < 0.03, "{mode:?}: {error}");
    }
}

#[test]
fn what_walls_do_is_not_reported_as_an_error_in_momentum() {
    let text = "spacing = 0.02\nframes = [0, 24]\ndomain = { min = [0, 0, 0], max = [0.6, 0.16, 1] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.2, 0.16, 0.3] } }]";
    let error = run(&scene(&in_mode(text, ("wcsph", "individual")))).totals().momentum_error;
    assert!(error > 0.0 && error < 0.05, "{error}");
}

#[test]
fn threads_and_resuming_change_no_byte_in_any_mode() {
    for mode in MODES {
        let desk =
            Desk::with_scene(&in_mode(&JET.replace("0.02\nframes = [0, 5]", "0.03\nframes = [0, 3]\nfps = 60"), mode));
        desk.succeeds(&["bake", "shot.toml", "-o", "whole", "--threads", "1"]);
        desk.succeeds(&["bake", "shot.toml", "-o", "broken", "--threads", "3", "--set", "frames=[0, 2]"]);
        desk.succeeds(&["bake", "shot.toml", "-o", "broken", "--threads", "2", "--resume"]);
        for series in ["particles", "checkpoints"] {
            assert_eq!(desk.files(&format!("broken/{series}")), desk.files(&format!("whole/{series}")), "{mode:?}");
        }
    }
}

#[test]
fn attributes_reach_the_cache_and_colour_the_preview() {
    let desk = Desk::with_scene(&JET.replace("[0, 5]", "[0, 1]"));
    assert!(desk.succeeds(&["bake", "shot.toml", "--json"]).json()["active_share"].as_f64() < Some(0.5));
    let cache = Cache::open(desk.path("shot_cache")).unwrap();
    let (mut cached, direct) = (cache.particles(1).unwrap(), run(&Scene::load(desk.path("shot.toml"), &[]).unwrap()));
    cached.sort_by_key(|particle| particle.id);
    assert!(cached.iter().zip(direct.last()).all(|(a, b)| (a.time_step, a.cluster) == (b.time_step, b.cluster)));
    for colour in ["speed", "time_step", "cluster"] {
        desk.succeeds(&[
            "preview",
            "shot_cache",
            "-o",
            &format!("p/{colour}.png"),
            "--color",
            colour,
            "--width",
            "200",
        ]);
    }
    let pictures = desk.files("p");
    assert!(pictures[0].1 != pictures[1].1 && pictures[1].1 != pictures[2].1);
    desk.succeeds(&["bake", "shot.toml", "--overwrite", "--set", "attributes=[]"]);
    desk.refuses(&["preview", "shot_cache", "-o", "a.png", "--color", "cluster"], &["shot_cache", "`attributes`"]);
}

#[test]
fn a_fixed_step_is_kept_and_one_too_long_is_a_plain_error() {
    let desk = Desk::with_scene(&in_mode(JET, ("dfsph", "fixed")));
    let bake = ["bake", "shot.toml", "--set", "frames=[0, 1]", "--overwrite", "--json", "--set"];
    assert_eq!(desk.succeeds(&[&bake[..], &["solver.step=0.001"]].concat()).json()["steps"], 42);
    let failed = desk.outpour(&[&bake[..], &["solver.step=0.02"]].concat());
    assert!(failed.code == Some(1) && failed.errors.contains("shorten `solver.step`"), "{}", failed.errors);
}
