//! Frames, frame rates, time scale, and liquid that goes a long way.

use crate::support::*;

const DROP: &str = "spacing = 0.02\nfluid = [{ sphere = { center = [0, 0, 0], radius = 0.05 } }]\n";

#[test]
fn a_fall_is_the_same_at_any_frame_rate_and_first_frame() {
    for (fps, first) in [(24.0, 1), (60.0, -20), (29.97, 1001)] {
        let frames = (fps / 2.0f64).round() as i32;
        let run = run(&scene(&format!("{DROP}fps = {fps}\nframes = [{first}, {}]", first + frames)));
        let seconds = f64::from(frames) / fps;
        assert_near(-center(run.last()).z / (9.81 * seconds * seconds / 2.0), 1.0, 0.012);
        assert_near(-velocity(&run.last()[0]).z, 9.81 * seconds, 1e-3);
        assert_eq!(run.simulation.snapshot().frame(), first + frames);
    }
}

#[test]
fn slow_motion_slows_the_liquid_and_its_blur() {
    let run = run(&scene(&format!("{DROP}frames = [0, 24]\ntime_scale = 0.5")));
    assert_near(-center(run.last()).z, 1.226, 0.02);
    assert_near(-velocity(&run.last()[0]).z, 9.81 * 0.5 * 0.5, 1e-3);
}

#[test]
fn frozen_frames_are_identical_unblurred_and_free() {
    let scene = scene(&format!(
        "{DROP}frames = [0, 20]\ninflow = [{{ disc = {{ center = [1, 0, 0], radius = 0.05 }}, velocity = [0, 0, 1] }}]
         keys = [{{ frame = 4 }}, {{ frame = 5, time_scale = 0 }}, {{ frame = 15, time_scale = 0 }}, {{ frame = 16, time_scale = 1 }}]"
    ));
    let mut simulation = start(&scene);
    let frames: Vec<_> =
        (0..20).map(|_| (advance(&mut simulation, &scene), simulation.snapshot().statistics().steps)).collect();
    assert!(frames[4..15].iter().all(|frame| *frame == frames[4] && highest(&frame.0, speed) == 0.0));
    assert_near(-velocity(&frames[19].0[0]).z, 9.81 * 9.0 / 24.0, 1e-3);
}

#[test]
fn a_drop_that_falls_for_a_thousand_frames_stays_cheap() {
    let run = run(&scene(&format!("{DROP}frames = [0, 1000]")));
    assert_near(-center(run.last()).z / (9.81 * (1000.0f64 / 24.0).powi(2) / 2.0), 1.0, 0.005);
    assert!(run.totals().steps < 20_000, "{}", run.totals().steps);
}

#[test]
fn liquid_ten_kilometres_apart_costs_no_more_memory() {
    let text = |x: f64| {
        format!(
            "{DROP}frames = [0, 6]\ninflow = [{{ disc = {{ center = [{x}, {x}, 0], radius = 0.05 }}, velocity = [0, 0, -1] }}]"
        )
    };
    let (near, far) = (scene(&text(1.0)), scene(&text(1e4)));
    assert_eq!(check(&far).memory, check(&near).memory);
    assert!(check(&far).warnings[0].contains("inflow.0"));
    let (near, far) = (run(&near), run(&far));
    assert_eq!(far.last().len(), near.last().len());
    assert_near(center(far.last()).z, center(near.last()).z, 0.002);
}
