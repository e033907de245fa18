//! Inflows give the volume that was asked for, and outflows take it away.

use std::f64::consts::PI;

use crate::models::Model;
use crate::support::*;

#[test]
fn a_keyed_rate_gives_its_litres_at_any_spacing_and_frame_rate() {
    for (spacing, fps) in [(0.01, 24), (0.01, 60), (0.017, 24), (0.017, 60)] {
        let run = run(&scene(&format!(
            "spacing = {spacing}\nfps = {fps}\nframes = [0, {}]
             [[inflow]]\ndisc = {{ center = [0, 0, 0], radius = 0.02 }}\nvelocity = [1, 0, 0]
             keys = [{{ frame = {}, litres_per_second = 0.5 }}, {{ frame = {}, litres_per_second = 0 }}]",
            5 * fps,
            2 * fps,
            4 * fps
        )));
        assert_near(litres(run.last()), 1.5, 0.015);
    }
}

#[test]
fn any_shape_flows_at_its_outline_times_its_speed() {
    let shapes = [
        ("disc = { center = [0, 0, 0], radius = 0.025 }", PI * 0.025 * 0.025),
        ("disc = { center = [0, 0, 0], radius = 0.003 }", PI * 0.003 * 0.003),
        ("sphere = { center = [0, 0, 0], radius = 0.02 }, scale = [1, 2, 3]", PI * 0.02 * 0.04),
        ("box = { min = [0, 0, 0], max = [0.034, 0.05, 0.02] }, rotate = [0, 0, 30]", 0.034 * 0.05),
        ("mesh = 'ring'", PI * (0.04 * 0.04 - 0.02 * 0.02)),
    ];
    for (shape, area) in shapes {
        let text = format!(
            "spacing = 0.01\nframes = [0, 24]\ngravity = [0, 0, 0]\ninflow = [{{ {shape}, velocity = [0, 0, 1] }}]"
        );
        let run = run(&scene_with(&text, "ring", &Model::lathe(&[(0.02, 0.0), (0.04, 0.0)], 96)));
        assert_near(litres(run.last()), area * 1000.0, area * 10.0 + 0.001);
        assert!(run.last().iter().all(|particle| velocity(particle).distance(glam::DVec3::Z) < 0.05), "{shape}");
    }
}

#[test]
fn viscosity_does_not_change_the_rate() {
    for viscosity in [1e-6, 1e-2] {
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [0, 12]\nliquid.viscosity = {viscosity}\ndomain = {{ min = [-1, -1, 0], max = [1, 1, 1], friction = 1 }}
             inflow = [{{ disc = {{ center = [0, 0, 0.1], radius = 0.025 }}, velocity = [0, 0, -1] }}]"
        )));
        assert_near(litres(run.last()), PI * 0.025 * 0.025 * 500.0, 0.02);
    }
}

#[test]
fn a_fast_jet_in_a_small_box_loses_nothing() {
    let run = run(&scene(
        "spacing = 0.004\nframes = [0, 6]\ndomain = { min = [0, 0, 0], max = [0.1, 0.1, 0.1] }
         inflow = [{ disc = { center = [0, 0.05, 0.08], radius = 0.008 }, velocity = [4, 0, 0] }]",
    ));
    run.assert_kept(|_, point| point.min_element() > 0.0 && point.max_element() < 0.1);
    assert_near(litres(run.last()), PI * 0.008 * 0.008 * 1000.0, 0.003);
}

#[test]
fn an_inflow_under_water_keeps_its_rate_and_raises_the_level_calmly() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 48]\ndomain = { min = [0, 0, 0], max = [0.14, 0.14, 1] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.14, 0.14, 0.1] } }]
         inflow = [{ disc = { center = [0.07, 0.07, 0], radius = 0.025 }, velocity = [0, 0, 1], litres_per_second = 0.49 }]",
    ));
    assert_near(litres(run.last()) - 1.96, 0.98, 0.03);
    assert_near(level(run.last()), 0.15, 0.005);
    assert!(run.frames.iter().all(|frame| highest(frame, speed) < 1.5));
}

#[test]
fn a_stream_that_stops_starts_again_with_no_burst() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 40]\ngravity = [0, 0, 0]\n[[inflow]]\ndisc = { center = [0, 0, 0], radius = 0.03 }
         keys = [{ frame = 6, velocity = [1, 0, 0] }, { frame = 12, velocity = [0, 0, 0] },
                 { frame = 24, velocity = [0, 0, 0] }, { frame = 30, velocity = [1, 0, 0] }]",
    ));
    assert_eq!(run.frames[12].len(), run.frames[24].len());
    assert!(run.frames.iter().all(|frame| highest(frame, speed) < 1.3));
    assert_near(litres(run.last()), PI * 0.9 * 22.0 / 24.0, 0.03);
}

#[test]
fn a_sweeping_nozzle_leaves_no_gaps() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 6]\ngravity = [0, 0, 0]\n[[inflow]]\ndisc = { center = [0, 0, 0], radius = 0.02 }
         velocity = [0, 0, -0.3]\nkeys = [{ frame = 0 }, { frame = 6, translate = [0.6, 0, 0] }]",
    ));
    let mut positions: Vec<f64> = run.last().iter().map(|particle| particle.position[0]).chain([0.0, 0.6]).collect();
    positions.sort_by(f64::total_cmp);
    assert!(positions.windows(2).all(|pair| pair[1] - pair[0] < 0.02));
}

#[test]
fn a_shape_with_no_velocity_is_kept_full() {
    let text = |gravity: f64| {
        format!(
            "spacing = 0.02\nframes = [0, 12]\ngravity = [0, 0, {gravity}]\ninflow = [{{ box = {{ min = [0, 0, 0], max = [0.1, 0.1, 0.1] }} }}]"
        )
    };
    assert_eq!(run(&scene(&text(0.0))).last().len(), 125);
    let falling = run(&scene(&text(-9.81)));
    assert!(
        falling.last().len() > 400 && falling.last().iter().filter(|particle| particle.position[2] > 0.0).count() > 80
    );
}

#[test]
fn an_inflow_inside_a_solid_emits_nothing_and_both_are_named() {
    let scene = scene(
        "spacing = 0.02\nframes = [1, 4]\ncollider = [{ name = 'rock', box = { min = [-1, -1, -1], max = [1, 1, 1] } }]
         inflow = [{ name = 'spring', disc = { center = [0, 0, 0], radius = 0.1 }, velocity = [0, 0, 1] }]",
    );
    assert!(matches!(&check(&scene).warnings[..], [only] if only.contains("spring") && only.contains("rock")));
    assert!(run(&scene).last().is_empty());
}

#[test]
fn a_fountain_levels_off_with_any_kind_of_sink() {
    let sinks = [
        "outflow = [{ box = { min = [-9, -9, -9], max = [9, 9, -0.1] } }]",
        "outflow = [{ mesh = 'sheet', translate = [0, 0, -0.1] }]",
        "outflow = [{ mesh = 'block' }]",
        "outflow = [{ sphere = { center = [0, 0, -100.1], radius = 100 } }]",
        "domain = { min = [-9, -9, -0.1], max = [9, 9, 9], open = ['-z'] }",
    ];
    for (sink, frames) in sinks.into_iter().zip([500, 60, 60, 60, 60]) {
        let text = format!(
            "spacing = 0.02\nframes = [0, {frames}]\n{sink}
             inflow = [{{ disc = {{ center = [0, 0, 0], radius = 0.04 }}, velocity = [0.6, 0, 2] }}]"
        );
        let mut scene = scene_with(&text, "sheet", &Model::lathe(&[(0.0, 0.0), (9.0, 0.0)], 5));
        scene.set_mesh("block", Model::cylinder(9.0, -9.0, -0.1).mesh());
        let run = run(&scene);
        // Liquid is in the air for 0.44 s, from half a spacing above the nozzle to within reach of the sink.
        run.frames[30..].iter().for_each(|frame| assert_near(litres(frame), PI * 1.6 * 2.088 * 0.44, 0.3));
    }
}

#[test]
pub fn a_nozzle_gives_its_litres_under_water_and_up_a_full_pipe() {
    for (half_width, depth, height) in [(0.08, 0.1, 0.03), (0.025, 0.4, 0.0)] {
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [0, 18]\ndomain = {{ min = [-{half_width}, -{half_width}, 0], max = [{half_width}, {half_width}, 2] }}
             fluid = [{{ box = {{ min = [-1, -1, 0], max = [1, 1, {depth}] }} }}]
             inflow = [{{ disc = {{ center = [0, 0, {height}], radius = 0.02 }}, velocity = [0, 0, 1], litres_per_second = 1 }}]"
        )));
        assert_near(litres(run.last()) - litres(&run.frames[0]), 0.75, 0.0375);
        // WCSPH answers a crowded particle at once, and spits single ones up the pipe.
        let most = if SOLVER.get().contains(&("solver.pressure", "wcsph")) { 12.0 } else { 3.0 };
        assert!(run.totals().crushed == 0 && run.frames.iter().all(|frame| highest(frame, speed) < most));
    }
}

#[test]
fn every_spout_gives_its_share_however_small() {
    let mut random = fastrand::Rng::with_seed(8);
    let sides = [0.001, 0.003, 0.008, 0.012, 0.035];
    let mut spout = |(number, side): (usize, f64)| {
        let corner = glam::DVec3::new(number as f64 + 0.1 * random.f64(), 0.1 * random.f64(), 0.0);
        Model::sheet(1, 1, |u, v| corner + glam::DVec3::new(u, v, 0.0) * side)
    };
    let spouts = sides.into_iter().enumerate().map(&mut spout).fold(Model::default(), Model::and);
    let text = "spacing = 0.01\nfps = 1\nframes = [0, 3]\ngravity = [0, 0, 0]\ninflow = [{ mesh = 'spouts', velocity = [0, 0, 1] }]";
    let run = run(&scene_with(text, "spouts", &spouts));
    for (number, side) in sides.into_iter().enumerate() {
        let count = run.last().iter().filter(|one| one.position[0].round() == number as f64).count();
        let expected = side * side * 3.0 / 1e-6;
        assert_near(count as f64, expected, 1.0 + 0.02 * expected);
    }
}

#[test]
fn a_stream_turns_with_its_nozzle_and_takes_on_its_motion_but_keeps_its_litres() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 12]\ngravity = [0, 0, 0]\n[[inflow]]\ndisc = { center = [0, 0, 0], radius = 0.02 }
         velocity = [0, 0, 1]\nrotate = [0, 90, 0]\nlocal_velocity = true\ninherit_velocity = 0.5
         keys = [{ frame = 0 }, { frame = 12, translate = [0, 1, 0] }]",
    ));
    assert_near(litres(run.last()), PI * 0.4 * 0.5, 0.01);
    let mean_velocity = run.last().iter().map(velocity).sum::<glam::DVec3>() / run.last().len() as f64;
    assert!(mean_velocity.distance(glam::DVec3::new(1.0, 1.0, 0.0)) < 0.01, "{mean_velocity}");
}

#[test]
fn an_outflow_on_in_or_flush_with_a_wall_empties_a_tank_and_one_out_of_reach_is_named() {
    let tank = |outflow: &str| {
        let text = format!(
            "spacing = 0.01\nframes = [0, 24]\ndomain = {{ min = [0, 0, -0.1], max = [0.1, 0.1, 0.3] }}
             collider = [{{ box = {{ min = [-1, -1, -0.1], max = [1, 1, 0] }} }}]
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.1, 0.1, 0.05] }} }}]\noutflow = [{{ name = 'plug', {outflow} }}]"
        );
        scene_with(&text, "sheet", &Model::lathe(&[(0.0, 0.0), (0.03, 0.0)], 12))
    };
    for reached in [
        "mesh = 'sheet', translate = [0.05, 0.05, 0]",
        "box = { min = [0.02, 0.02, -0.05], max = [0.08, 0.08, 0] }",
        "box = { min = [0.1, 0, 0], max = [0.2, 0.1, 0.05] }",
    ] {
        assert!(check(&tank(reached)).warnings.is_empty(), "{reached}");
        assert!(litres(run(&tank(reached)).last()) < 0.15, "{reached}");
    }
    for buried in ["mesh = 'sheet', translate = [0.05, 0.05, -0.02]", "mesh = 'sheet', translate = [0.5, 0.05, 0.1]"] {
        assert!(matches!(&check(&tank(buried)).warnings[..], [only] if only.contains("plug")), "{buried}");
        assert_eq!(run(&tank(buried)).totals().drained, 0);
    }
}

#[test]
fn keys_switch_inflows_outflows_colliders_and_forces() {
    let off_from = |frame: i32| format!("keys = [{{ frame = 0 }}, {{ frame = {frame}, enabled = false }}]");
    let last = |objects: &str| {
        let text = "spacing = 0.02\nframes = [0, 12]\ngravity = [0, 0, 0]\nair.density = 0
            [[fluid]]\nsphere = { center = [0, 0, 0], radius = 0.01 }\nvelocity = [1, 0, 0]";
        run(&scene(&format!("{text}\n{objects}"))).frames.pop().unwrap()
    };
    let block = "box = { min = [0.25, -1, -1], max = [0.3, 1, 1] }";
    let [stopped, passed] = [9, 3].map(|frame| last(&format!("[[collider]]\n{block}\n{}", off_from(frame))));
    assert!(stopped[0].position[0] < 0.26 && (passed[0].position[0] - 0.5).abs() < 1e-3);
    assert_eq!([9, 3].map(|frame| last(&format!("[[outflow]]\n{block}\n{}", off_from(frame))).len()), [0, 1]);
    assert_near(velocity(&last(&format!("[[force]]\nstrength = 2\n{}", off_from(6)))[0]).z, 0.5, 1e-3);
    let tap = "[[inflow]]\nbox = { min = [0, 1, 0], max = [0.1, 1.1, 0.1] }\nvelocity = [0, 0, 0.8]";
    assert_near(litres(&last(&format!("{tap}\n{}", off_from(6)))), 2.0, 0.1);
}
