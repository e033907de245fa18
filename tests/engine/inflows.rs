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
        // Liquid is in the air for 0.45 s.
        run.frames[30..].iter().for_each(|frame| assert_near(litres(frame), PI * 1.6 * 2.088 * 0.45, 0.3));
    }
}
