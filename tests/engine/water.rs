//! Water is lively and quiet at once: it sloshes, turns, lifts ice and drains as real water does, and comes to rest.
//!
//! The gradient correction and the rims' setback were calibrated on scenes like these, so they guard a fit.

use std::f64::consts::PI;

use outpour::Particle;

use crate::models::Model;
use crate::support::*;

const G: f64 = 9.81;

/// Kinetic and potential, for each kilogram.
fn energy(frame: &[Particle]) -> f64 {
    frame.iter().map(|one| f64::from(one.mass) * (speed(one).powi(2) / 2.0 + G * one.position[2])).sum::<f64>()
        / litres(frame)
}

/// Real water keeps 90 % after four periods (G. H. Keulegan 1959, J. Fluid Mech. 6, 33-50).
#[test]
pub fn a_slosh_lasts_and_never_gains_energy() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 96]\ndomain = { min = [0, 0, 0], max = [0.4, 0.05, 0.4] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.4, 0.05, 0.12] }, velocity = [0.15, 0, 0] }]",
    ));
    let sway: Vec<f64> = run.frames.iter().map(|frame| center(frame).x).collect();
    let range = |period: &[f64]| {
        period.iter().copied().fold(f64::MIN, f64::max) - period.iter().copied().fold(f64::MAX, f64::min)
    };
    let kept = range(&sway[76..]) / range(&sway[..21]);
    assert!((0.7..1.0).contains(&kept), "{kept}");
    assert!(run.frames[1..].iter().all(|frame| energy(frame) < energy(&run.frames[0])));
}

/// A tank under 15 spacings wide would hide a slow current between its walls and its middle.
#[test]
fn still_water_comes_to_rest_and_keeps_its_level_for_half_a_minute() {
    let pool = |width: f64, seconds: u32| {
        run(&scene(&format!(
            "spacing = 0.01\nfps = 2\nframes = [0, {}]\ndomain = {{ min = [0, 0, 0], max = [{width}, {width}, 0.5] }}
             fluid = [{{ box = {{ min = [0, 0, 0], max = [{width}, {width}, 0.2] }} }}]",
            2 * seconds
        )))
    };
    let (wide, long) = (pool(0.16, 4), pool(0.06, 30));
    // One particle may be hopping to a new place in any one frame.
    let tops = wide.frames[6..].iter().map(|frame| highest(frame, speed));
    assert!(tops.fold(f64::MAX, f64::min) < 0.05 && mean(wide.last(), speed) < 0.005);
    long.frames.iter().for_each(|frame| assert_near(level(frame), 0.2, 0.01 / 3.0));
    assert!(long.frames[1..].iter().all(|frame| energy(frame) < energy(&long.frames[0])));
    assert!(highest(long.last(), speed) < 0.02);
}

#[test]
fn a_body_rises_hovers_or_sinks_as_its_density_says() {
    let height_after = |density: f64| {
        let run = run(&scene(&format!(
            "spacing = 0.015\nfps = 2\nframes = [0, 5]\ndomain = {{ min = [-0.105, -0.105, 0], max = [0.105, 0.105, 1] }}
             fluid = [{{ box = {{ min = [-0.105, -0.105, 0], max = [0.105, 0.105, 0.3] }} }}]
             body = [{{ box = {{ min = [-0.03, -0.03, 0.12], max = [0.03, 0.03, 0.18] }}, density = {density} }}]"
        )));
        center(&run.simulation.snapshot().bodies().next().unwrap().particles()).z
    };
    let heights = [917.0, 1000.0, 1083.0].map(height_after);
    assert!(heights[0] > 0.26 && (heights[1] - 0.15).abs() < 0.04 && heights[2] < 0.07, "{heights:?}");
}

/// The spin in radians a second, at the end of the stirring and 2.6 s later.
fn stirred(more: &str) -> [f64; 2] {
    let mut scene = scene_with(
        &format!(
            "spacing = 0.01\nframes = [1, 73]\nfluid = [{{ mesh = 'drink' }}]\ncollider = [{{ mesh = 'glass', friction = 0 }}]\n{more}
             [[force]]\nkind = 'vortex'\nkeys = [{{ frame = 8, strength = 1.5 }}, {{ frame = 9, strength = 0 }}]"
        ),
        "glass",
        &Model::lathe(&[(0.0, 0.0), (0.06, 0.0), (0.06, 0.25)], 32),
    );
    scene.set_mesh("drink", Model::cylinder(0.06, 0.0, 0.08).mesh());
    let run = run(&scene);
    let spin = |frame: &[Particle]| {
        mean(frame, |one| at(one).cross(velocity(one)).z) / mean(frame, |one| at(one).truncate().length_squared())
    };
    [spin(&run.frames[9]), spin(run.last())]
}

#[test]
pub fn a_slippery_glass_of_flat_faces_lets_water_turn() {
    let [first, last] = stirred("");
    assert!((0.7..1.02).contains(&(last / first)), "{first}, {last}");
}

/// Kirchhoff's free jet gives a discharge coefficient of pi / (pi + 2) = 0.611, and round holes measure about the same.
#[test]
fn a_sharp_hole_in_a_sheet_or_a_thin_plate_drains_at_torricellis_rate() {
    let sheet = vec![(0.02, 0.0), (0.07, 0.0), (0.07, 0.3)];
    let plate = [sheet.clone(), vec![(0.072, 0.3), (0.072, -0.002), (0.02, -0.002), (0.02, 0.0)]].concat();
    for profile in [sheet, plate] {
        let mut scene = scene_with(
            "spacing = 0.01\nfps = 4\nframes = [0, 3]\nfluid = [{ mesh = 'water' }]\ncollider = [{ mesh = 'tank' }]
             domain = { min = [-0.2, -0.2, -0.08], max = [0.2, 0.2, 0.4], open = ['-z'] }",
            "tank",
            &Model::lathe(&profile, 32),
        );
        scene.set_mesh("water", Model::cylinder(0.07, 0.0, 0.25).mesh());
        let (run, area) = (run(&scene), PI * 0.07 * 0.07);
        let root_of_depth = |frame: usize| {
            (run.frames[frame].iter().filter(|one| one.position[2] > 0.0).count() as f64 * 1e-6 / area).sqrt()
        };
        let coefficient = (root_of_depth(1) - root_of_depth(3)) / 0.5 * area / (PI * 0.02 * 0.02) / (G / 2.0).sqrt();
        assert_near(coefficient, 0.61, 0.09);
    }
}

#[test]
fn a_floor_of_loose_tiles_has_no_grooves() {
    let tile = |i: i32| Model::cuboid([0.03 * f64::from(i), -0.1, -0.02], [0.03 * f64::from(i) + 0.029, 0.2, 0.0]);
    let run = run(&scene_with(
        "spacing = 0.01\nframes = [0, 24]\ndomain = { min = [0, 0, -1], max = [0.12, 0.06, 1] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.12, 0.06, 0.05] } }]\ncollider = [{ mesh = 'tiles' }]",
        "tiles",
        &(-1..5).map(tile).fold(Model::default(), Model::and),
    ));
    let lowest = -highest(run.last(), |one| -one.position[2]);
    assert!(lowest > 0.004, "{lowest}");
}

#[test]
fn confinement_keeps_eddies_going_and_leaves_rest_and_even_turning_alone() {
    let enstrophy = |confinement: f64, speed: f64| {
        let run = run(&scene(&format!(
            "spacing = 0.01\nfps = 2\nframes = [0, 3]\nattributes = ['vorticity']
             solver.vorticity_confinement = {confinement}\ndomain = {{ min = [0, 0, 0], max = [0.2, 0.12, 0.5] }}
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.2, 0.06, 0.1] }}, velocity = [{speed}, 0, 0] }},
                      {{ box = {{ min = [0, 0.06, 0], max = [0.2, 0.12, 0.1] }}, velocity = [-{speed}, 0, 0] }}]"
        )));
        assert!(run.frames[1..].iter().all(|frame| energy(frame) < energy(&run.frames[0])));
        mean(run.last(), |one| f64::from(one.vorticity).powi(2))
    };
    let (plain, fed, still) = (enstrophy(0.0, 0.6), enstrophy(1.0, 0.6), enstrophy(1.0, 0.0));
    assert!(fed > 1.15 * plain && still < 0.05 * plain, "{plain}, {fed}, {still}");
    let [first, last] = stirred("solver.vorticity_confinement = 1");
    assert!(last < 1.02 * first, "{first}, {last}");
}

/// The warm start remembers the weight, and a solve that saw only compression would let it throw the pool at 0.3 m/s.
#[test]
fn a_pool_that_loses_its_weight_stays_where_it_is() {
    let text = "spacing = 0.01\nframes = [1, 19]\ndomain = { min = [0, 0, 0], max = [0.1, 0.1, 0.5] }
        keys = [{ frame = 12, gravity = [0, 0, -9.81] }, { frame = 13, gravity = [0, 0, 0] }]
        [[fluid]]\nbox = { min = [0, 0, 0], max = [0.1, 0.1, 0.3] }";
    let rise = mean(run(&scene(text)).last(), |particle| velocity(particle).z);
    assert!(rise.abs() < 0.06, "{rise} m/s");
}

#[test]
fn a_deep_pool_does_not_burst() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 48]\ndomain = { min = [0, 0, 0], max = [0.06, 0.06, 2] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.06, 0.06, 1.3] } }]",
    ));
    run.assert_kept(|_, point| point.z < 1.35);
    assert!(run.frames[24..].iter().all(|frame| mean(frame, speed) < 0.3));
}
