//! Volume, rest, conservation, viscosity and scale, against analytic answers.

use std::f64::consts::PI;

use glam::DVec3;

use crate::models::Model;
use crate::support::*;

#[test]
pub fn a_deep_tank_keeps_its_level_and_comes_to_rest() {
    let run = run(&scene(
        "spacing = 0.01\nfps = 10\nframes = [0, 50]\ndomain = { min = [0, 0, 0], max = [0.1, 0.1, 0.5] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.1, 0.1, 0.3] } }]",
    ));
    run.frames.iter().for_each(|frame| assert_near(level(frame), 0.3, 0.005));
    let tops = Vec::from_iter(run.frames[30..].iter().map(|frame| highest(frame, speed)));
    assert!(tops.iter().all(|&top| top < 0.1), "{tops:?}");
}

#[test]
fn shapes_hold_their_volume() {
    let count = |shape: &str| {
        let scene =
            scene_with(&format!("spacing = 0.05\nfluid = [{{ {shape} }}]"), "cube", &Model::cuboid([0.0; 3], [1.0; 3]));
        assert_eq!(check(&scene).particles, particles(&start(&scene)).len() as u64);
        check(&scene).particles as f64
    };
    assert_eq!(count("box = { min = [0, 0, 0], max = [1, 1, 1] }"), 8000.0);
    assert_eq!(count("mesh = 'cube'"), 8000.0);
    assert_near(count("mesh = 'cube', rotate = [20, 30, 40], scale = [-1, 1, 1]"), 8000.0, 160.0);
    assert_near(count("sphere = { center = [3, 0, 0], radius = 0.5 }, scale = [1, 2, 1]"), 8000.0 * PI / 3.0, 160.0);
}

#[test]
fn a_shape_is_scaled_then_turned_about_x_y_z_then_moved() {
    let scene = scene(
        "spacing = 0.1\n[[fluid]]\nbox = { min = [0.9, 1.9, 2.9], max = [1.1, 2.1, 3.1] }
         scale = [2, 1, 1]\nrotate = [90, 0, 90]\ntranslate = [10, 0, 0]",
    );
    assert!(center(&particles(&start(&scene))).distance(DVec3::new(13.0, 2.0, 2.0)) < 1e-5);
}

#[test]
fn eight_litres_through_a_sieve_settle_at_their_depth() {
    let bar = |i: i32| Model::cuboid([0.04 * f64::from(i), -0.1, 0.2], [0.04 * f64::from(i) + 0.01, 0.4, 0.205]);
    let text = "spacing = 0.0125\nframes = [0, 110]\ndomain = { min = [0, 0, 0], max = [0.3, 0.3, 1] }\ncollider = [{ mesh = 'sieve' }]
        [[inflow]]\ndisc = { center = [0.15, 0.15, 0.3], radius = 0.06 }\nvelocity = [0, 0, -1]\nlitres_per_second = 8\nframes = [0, 24]";
    let run = run(&scene_with(text, "sieve", &(0..8).map(bar).fold(Model::default(), Model::and)));
    assert_near(litres(run.last()), 8.0, 0.08);
    assert_near(level(run.last()), 0.0889, 0.00625);
}

#[test]
pub fn colliding_drops_keep_their_momentum_and_spin_and_gain_no_energy() {
    let run = run(&scene(
        "spacing = 0.01\nfps = 50\nframes = [0, 10]\ngravity = [0, 0, 0]\nliquid.viscosity = 1e-3\nair.density = 0
         fluid = [{ sphere = { center = [-0.07, 0.02, 0], radius = 0.06 }, velocity = [1, 0, 0] },
                  { sphere = { center = [0.07, -0.02, 0], radius = 0.05 }, velocity = [-1, 0, 0.2] }]",
    ));
    let momentum = |frame: &[outpour::Particle]| frame.iter().map(velocity).sum::<DVec3>();
    let spin = |frame: &[outpour::Particle]| frame.iter().map(|p| at(p).cross(velocity(p))).sum::<DVec3>();
    let energies: Vec<f64> = run.frames.iter().map(|frame| mean(frame, |p| speed(p).powi(2))).collect();
    assert!(momentum(run.last()).distance(momentum(&run.frames[0])) < 1e-4 * momentum(&run.frames[0]).length());
    // The damping of stray motion takes a little spin from the outermost layer.
    assert!(spin(run.last()).distance(spin(&run.frames[0])) < 0.015 * spin(&run.frames[0]).length());
    assert!(energies.iter().all(|&energy| energy <= energies[0] * 1.0001) && energies[10] < 0.8 * energies[0]);
}

#[test]
fn a_standing_wave_has_the_period_of_linear_theory() {
    // Gravity tilts for a moment to start the wave. Its period is 2 pi / sqrt(g k tanh(k depth)).
    let run = run(&scene(
        "spacing = 0.01\nfps = 100\nframes = [0, 200]\ndomain = { min = [0, 0, 0], max = [0.4, 0.05, 0.5] }
         keys = [{ frame = 15, gravity = [1.5, 0, -9.81] }, { frame = 16, gravity = [0, 0, -9.81] }]
         fluid = [{ box = { min = [0, 0, 0], max = [0.4, 0.05, 0.12] } }]",
    ));
    let sway: Vec<f64> = run.frames.iter().map(|frame| center(frame).x - 0.2).collect();
    let crossings: Vec<f64> = (20..200)
        .filter(|&i| sway[i] * sway[i + 1] < 0.0)
        .map(|i| i as f64 + sway[i] / (sway[i] - sway[i + 1]))
        .collect();
    let wavenumber = PI / 0.4;
    let period = 2.0 * PI / (9.81 * wavenumber * (wavenumber * 0.12).tanh()).sqrt();
    assert_near((crossings[2] - crossings[0]) / 100.0 / period, 1.0, 0.03);
}

#[test]
fn a_film_runs_down_a_slope_as_its_viscosity_says() {
    // Nusselt's film, away from the ends of the strip: the mean speed is g sin(slope) depth^2 / 3 nu.
    let run = run(&scene(
        "spacing = 0.005\nfps = 10\nframes = [0, 5]\ngravity = [2, 0, -9.6]\nliquid.viscosity = 0.005
         domain = { min = [0, 0, 0], max = [1, 0.03, 0.2] }
         collider = [{ box = { min = [-1, -1, -1], max = [2, 1, 0] }, friction = 1 }]
         fluid = [{ box = { min = [0, 0, 0], max = [0.7, 0.03, 0.035] } }]",
    ));
    let middle: Vec<_> = run.last().iter().filter(|p| (0.35..0.5).contains(&p.position[0])).copied().collect();
    let depth = litres(&middle) / 1000.0 / (0.15 * 0.03);
    assert_near(mean(&middle, |particle| velocity(particle).x) / (2.0 * depth * depth / (3.0 * 0.005)), 1.0, 0.1);
}

fn dam_break(size: f64, offset: f64) -> Vec<DVec3> {
    let corner = |point: [f64; 3]| point.map(|coordinate| coordinate * size + offset);
    let run = run(&scene(&format!(
        "spacing = {}\nfps = {}\nframes = [0, 12]\nliquid.viscosity = 0
         domain = {{ min = {low:?}, max = {:?}, friction = 0 }}\nfluid = [{{ box = {{ min = {low:?}, max = {:?} }} }}]",
        0.025 * size,
        24.0 / size.sqrt(),
        corner([1.0, 0.15, 2.0]),
        corner([0.3, 0.15, 0.5]),
        low = corner([0.0; 3]),
    )));
    run.frames.iter().map(|frame| (center(frame) - offset) / size).collect()
}

#[test]
fn a_dam_break_is_the_same_at_any_size_and_far_from_the_origin() {
    let plain = dam_break(1.0, 0.0);
    for other in [dam_break(0.01, 0.0), dam_break(100.0, 0.0), dam_break(1.0, 1e5)] {
        assert!(plain.iter().zip(other).all(|(a, b)| a.distance(b) < 0.003));
    }
}
