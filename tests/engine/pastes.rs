//! Liquids that are not Newtonian, against the closed forms for a film, a slump and a spread.

use std::f64::consts::PI;

use outpour::{Particle, Scene};

use crate::liquids::of_liquid;
use crate::models::Model;
use crate::support::*;
use crate::surface::{litres_within, pieces, surface, tunnels};

/// The speed at the top of a film of ketchup's density on a slope of 30°, and that of theory.
fn film(depth: f64, [yield_stress, consistency, index]: [f64; 3], more: &str) -> [f64; 2] {
    let (spacing, viscosity, [start, end]) = (depth / 8.0, consistency / 1140.0, [-12.0 * depth, 20.0 * depth]);
    let run = run(&scene(&format!(
        "spacing = {spacing}\nfps = 8\nframes = [0, 1]\ngravity = [4.905, 0, -8.496]\n{more}
         liquid = {{ density = 1140, viscosity = {viscosity}, yield_stress = {yield_stress}, flow_index = {index} }}
         domain = {{ min = [-1, 0, -1], max = [1, {}, 1], slippery = true }}
         collider = [{{ box = {{ min = [-2, -2, -2], max = [2, 2, 0] }}, friction = 1 }}]
         fluid = [{{ box = {{ min = [{start}, 0, 0], max = [{end}, 1, {depth}] }} }}]",
        depth / 2.0
    )));
    let is_on_top = |one: &&Particle| (at(one).x - 5.0 * depth).abs() < 2.0 * depth && at(one).z > 0.8 * depth;
    let (top, weight) = (Vec::from_iter(run.last().iter().filter(is_on_top).copied()), 1140.0 * 4.905);
    let sheared = (depth - yield_stress / weight).max(0.0);
    let expected = index / (index + 1.0) * (weight / consistency).powf(1.0 / index) * sheared.powf(1.0 + 1.0 / index);
    [mean(&top, |one| velocity(one).x), expected]
}

#[test]
fn a_film_on_a_slope_rests_if_it_is_thin_and_else_slides_as_a_plug() {
    let [speed, expected] = film(0.005, [32.0, 18.7, 0.27], "");
    assert!(expected == 0.0 && speed.abs() < 2e-4, "{speed}");
    for (liquid, more) in [
        ([32.0, 4.0, 0.7], ""),
        ([32.0, 2.0, 1.0], "solver.pressure = 'iisph'"),
        ([0.0, 15.0, 0.5], "solver.pressure = 'pcisph'"),
        ([32.0, 2.0, 1.0], "solver = { pressure = 'wcsph', sound_speed = 6 }"),
    ] {
        let [speed, expected] = film(0.012, liquid, more);
        println!("{liquid:?} {more}: {}", speed / expected);
        assert_near(speed / expected, 1.0, if more.contains("wcsph") { 0.25 } else { 0.15 });
    }
}

/// A cylinder 0.1 m high, whose yield stress is this fraction of the weight on its base.
fn column(strength: f64, spacing: f64, more: &str) -> Run {
    let text = format!(
        "spacing = {spacing}\ndomain = {{ min = [-1, -1, 0], max = [1, 1, 1] }}\n{more}
         liquid = {{ viscosity = 0.02, yield_stress = {} }}\nfluid = [{{ mesh = 'column' }}]",
        strength * 981.0
    );
    run(&scene_with(&text, "column", &Model::cylinder(0.04, 0.0, 0.1)))
}

fn top(particles: &[Particle]) -> f64 {
    highest(particles, |one| at(one).z)
}

#[test]
fn a_cylinder_slumps_as_pashias_found() {
    for strength in [0.1, 0.2] {
        let run = column(strength, 0.005, "fps = 1\nframes = [0, 2]");
        let (slump, load) = ((top(&run.frames[0]) - top(run.last())) / 0.1, 3f64.sqrt() * strength);
        println!("{slump} {}", 1.0 - load * (1.0 - load.ln()));
        assert_near(slump / (1.0 - load * (1.0 - load.ln())), 1.0, 0.15);
    }
}

#[test]
fn a_column_stands_still_if_it_can_bear_its_weight() {
    let run = column(0.7, 0.008, "fps = 0.5\nframes = [0, 6]");
    let moved = run.frames[1].iter().zip(run.last()).map(|(early, late)| at(early).distance(at(late)));
    assert!(moved.fold(0.0, f64::max) < 0.1 * 0.008 && top(run.last()) > top(&run.frames[0]) - 0.001);
    assert!(mean(run.last(), speed) < 0.001);
}

#[test]
fn a_heap_spreads_as_far_as_roussel_and_coussot_found_and_stays_there() {
    let run = run(&scene(
        "spacing = 0.005\nfps = 0.2\nframes = [0, 3]\ndomain = { min = [-1, -1, 0], max = [1, 1, 1] }
         liquid = { viscosity = 0.002, yield_stress = 30 }
         fluid = [{ box = { min = [-0.04, -0.04, 0], max = [0.04, 0.04, 0.06] } }]",
    ));
    let expected = (225.0 * 9810.0 * (0.08f64 * 0.08 * 0.06).powi(2) / (128.0 * PI * PI * 30.0)).powf(0.2);
    // The height goes as the root of the distance from the rim, so the mean of r² is 8/21 of the rim's.
    let radius = |all: &[Particle]| (mean(all, |one| at(one).truncate().length_squared()) * 21.0 / 8.0).sqrt();
    let [early, late] = [1, 3].map(|frame| radius(&run.frames[frame]) / expected);
    println!("{early} {late}");
    assert!([early, late].iter().all(|ratio| (ratio - 1.0).abs() < 0.05) && late - early < 0.01, "{early}, {late}");
}

#[test]
fn a_paste_rides_a_turning_plate_and_carries_a_body() {
    let run = run(&scene(
        "spacing = 0.005\nframes = [0, 24]\nliquid = { viscosity = 0.02, yield_stress = 400 }
         fluid = [{ box = { min = [-0.05, -0.03, 0], max = [0.05, 0.03, 0.03] } }]
         body = [{ box = { min = [-0.015, -0.015, 0.03], max = [0.015, 0.015, 0.045] }, density = 2000 }]
         collider = [{ box = { min = [-1, -1, -1], max = [1, 1, 0] }, keys = [{ frame = 0 }, { frame = 24, rotate = [0, 0, 90] }] }]",
    ));
    let apart = run.frames[0]
        .iter()
        .zip(run.last())
        .map(|(old, new)| at(new).distance(glam::dvec3(-at(old).y, at(old).x, at(old).z)));
    let (apart, body) =
        (apart.sum::<f64>() / run.last().len() as f64, run.simulation.snapshot().bodies().next().unwrap().particles());
    println!("{apart} {}", center(&body));
    assert!(apart < 0.002 && center(&body).z > 0.033, "{apart}, {}", center(&body));
}

#[test]
fn squeezed_toothpaste_does_not_crack_and_keeps_its_peak() {
    let changes = [("spacing", "0.0008"), ("frames", "[1, 96]")];
    let scene = Scene::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/toothpaste.toml"), &changes).unwrap();
    let run = run(&scene);
    let pieces = pieces(&surface(&run.simulation, &scene));
    println!("{} {} {} {}", pieces.len(), tunnels(&pieces[0]), top(&run.frames[48]), top(run.last()));
    assert!(pieces.len() == 1 && tunnels(&pieces[0]) == 0);
    assert_near(litres_within(&pieces[0]) / (litres(run.last()) / 1.3), 1.0, 0.1);
    let roll = Vec::from_iter(run.last().iter().filter(|one| at(one).x < 0.0).copied());
    assert!(top(run.last()) > top(&roll) + 0.0005 && top(&run.frames[48]) - top(run.last()) < 0.001);
}

#[test]
fn a_paste_hangs_from_a_wall_that_lifts_it() {
    let run = run(&scene(
        "spacing = 0.001\nframes = [0, 24]\nliquid = { preset = 'toothpaste', surface_tension = 0 }
         fluid = [{ box = { min = [-0.007, -0.007, -0.004], max = [0.007, 0.007, 0] } }]
         collider = [{ box = { min = [-1, -1, 0], max = [1, 1, 1] }, keys = [{ frame = 0 }, { frame = 24, translate = [0, 0, 0.02] }] }]",
    ));
    assert_near(center(run.last()).z, 0.018, 0.0003);
}

#[test]
fn a_paste_under_water_holds_until_its_yield_stress_is_keyed_away() {
    let run = run(&scene(
        "spacing = 0.01\nfps = 8\nframes = [0, 12]\ndomain = { min = [0, 0, 0], max = [0.24, 0.1, 0.3] }
         liquids.clay = { density = 2000, keys = [{ frame = 4, yield_stress = 1000 }, { frame = 5, yield_stress = 0 }] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.24, 0.1, 0.14] } },
                  { box = { min = [0.09, 0.02, 0], max = [0.15, 0.08, 0.1] }, liquid = 'clay' }]",
    ));
    let heights = [4, 12].map(|frame| center(&of_liquid(&run.frames[frame], 1)).z);
    assert!(heights[0] > 0.048 && heights[1] < 0.02, "{heights:?}");
    assert!(run.frames.iter().all(|frame| highest(frame, speed) < 1.0));
}
