//! Surface tension, thick liquids and presets, against analytic answers.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use outpour::Particle;

use crate::support::*;

fn kinetic(particles: &[Particle]) -> f64 {
    mean(particles, |one| speed(one).powi(2) / 2.0)
}

/// Over Rayleigh's, from the times at which a stretched drop of 1 cm is round.
fn period(spacing: f64, more: &str) -> f64 {
    let rayleigh = TAU * (1000.0 * 1e-6 / (8.0 * 0.072f64)).sqrt();
    let run = run(&scene(&format!(
        "spacing = {spacing}\nfps = {}\nframes = [0, 32]\ngravity = [0, 0, 0]\nliquid.surface_tension = 0.072\n{more}
         fluid = [{{ sphere = {{ center = [0, 0, 0], radius = 0.01 }}, scale = [0.9, 0.9, 1.2346] }}]",
        20.0 / rayleigh
    )));
    let stretch = |frame: &Vec<Particle>| {
        let middle = center(frame);
        mean(frame, |one| f64::from(one.mass) * (at(one) - middle).powf(2.0).dot(DVec3::new(-1.0, -1.0, 2.0)))
    };
    let stretches: Vec<f64> = run.frames.iter().map(stretch).collect();
    let crossings = stretches.windows(2).enumerate().filter(|(_, pair)| pair[0] * pair[1] < 0.0);
    let round: Vec<f64> = crossings.map(|(frame, pair)| frame as f64 + pair[0] / (pair[0] - pair[1])).collect();
    (round[2] - round[0]) / 20.0
}

#[test]
fn a_stretched_drop_rings_at_rayleighs_period_at_two_spacings() {
    assert_near(period(0.01 / 6.0, ""), 1.0, 0.15);
    assert_near(period(0.01 / 10.0, ""), 1.0, 0.15);
}

#[test]
fn so_does_an_adaptive_drop_and_one_of_wcsph() {
    assert_near(period(0.01 / 10.0, "adaptivity = {}"), 1.0, 0.15);
    assert_near(period(0.01 / 6.0, "solver.pressure = 'wcsph'"), 1.0, 0.15);
}

/// No constant was fitted to this. WCSPH turns the drop's density into a pressure gauge, by Tait's equation.
#[test]
fn a_drop_holds_laplaces_pressure() {
    for radius in [0.007, 0.011] {
        let run = run(&scene(&format!(
            "spacing = 0.001\nfps = 50\nframes = [0, 10]\ngravity = [0, 0, 0]\nsolver = {{ pressure = 'wcsph', sound_speed = 2 }}
             liquid = {{ surface_tension = 0.072, viscosity = 2e-5 }}\nfluid = [{{ sphere = {{ center = [0, 0, 0], radius = {radius} }} }}]"
        )));
        let is_deep = |one: &&Particle| at(one).length() < radius - 0.003;
        let deep: Vec<Particle> = run.frames[5..].iter().flatten().filter(is_deep).copied().collect();
        let pascals = mean(&deep, |one| 4000.0 / 7.0 * ((f64::from(one.density) / 1000.0).powi(7) - 1.0).max(0.0));
        let share = pascals / (2.0 * 0.072 / radius);
        assert!((0.6..1.1).contains(&share), "{radius}: {share}");
    }
}

#[test]
fn a_weightless_cube_becomes_one_ball_and_gains_no_energy() {
    for (tension, fps) in [(0.072, 10), (7.2, 100)] {
        let run = run(&scene(&format!(
            "spacing = 0.001\nfps = {fps}\nframes = [0, 12]\ngravity = [0, 0, 0]\nliquid.surface_tension = {tension}
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.012, 0.012, 0.012] }} }}]"
        )));
        let (radius, middle) = (0.012 * (0.75 / PI).cbrt(), center(run.last()));
        assert!(highest(run.last(), |one| at(one).distance(middle)) < 1.03 * radius);
        // The drift is a random walk: small changes to the solver give 0.2 to 0.6 radii.
        assert!(middle.distance(DVec3::splat(0.006)) < 0.8 * radius);
        let released = tension * (6.0 * 0.012f64.powi(2) - 4.0 * PI * radius * radius) / litres(run.last());
        assert!(run.frames.iter().all(|frame| kinetic(frame) < released) && kinetic(run.last()) < 0.1 * released);
    }
}

#[test]
pub fn the_momentum_that_tension_makes_from_nothing_is_reported() {
    let run = run(&scene(
        "spacing = 0.001\nfps = 50\nframes = [0, 3]\ngravity = [0, 0, 0]\nliquid.surface_tension = 0.072
         fluid = [{ box = { min = [0, 0, 0], max = [0.012, 0.006, 0.006] } },
                  { box = { min = [0, 0.006, 0], max = [0.004, 0.012, 0.004] } }]",
    ));
    let most = run.frames.iter().map(|frame| frame.iter().map(speed).sum()).fold(0.0, f64::max);
    let error = run.last().iter().map(velocity).sum::<DVec3>().length() / most;
    assert!(error > 1e-3, "{error}");
    assert_near(run.totals().momentum_error, error, 0.02 * error);
}

#[test]
fn a_weightless_drop_on_a_floor_is_a_cap_of_its_contact_angle() {
    // Of a spherical cap of unit volume.
    let center_height = |degrees: f64| {
        let cos = degrees.to_radians().cos();
        let radius = (3.0 / PI / (2.0 - 3.0 * cos + cos.powi(3))).cbrt();
        radius * (1.0 - cos) * (3.0 + cos) / (4.0 * (2.0 + cos))
    };
    let floor = "collider = [{ box = { min = [-1, -1, -1], max = [1, 1, 0] }, friction = 0, contact_angle = 45 }]";
    for (angle, of_liquid, more) in [(45.0, 45, ""), (90.0, 90, ""), (135.0, 135, ""), (45.0, 135, floor)] {
        let run = run(&scene(&format!(
            "spacing = 0.001\nfps = 10\nframes = [0, 4]\ngravity = [0, 0, 0]\ndomain = {{ min = [-1, -1, 0], max = [1, 1, 1], friction = 0 }}
             liquid = {{ surface_tension = 0.072, contact_angle = {of_liquid}, viscosity = 5e-5 }}\n{more}
             fluid = [{{ box = {{ min = [-0.007, -0.007, 0], max = [0.007, 0.007, 0.008] }} }}]"
        )));
        let height = center(run.last()).z / (litres(run.last()) / 1000.0).cbrt();
        assert!((center_height(angle - 12.0)..center_height(angle + 12.0)).contains(&height), "{angle}: {height}");
    }
}

#[test]
fn a_thick_film_has_nusselts_profile_in_steps_that_explicit_viscosity_could_not_take() {
    for pressure in ["dfsph", "iisph", "pcisph"] {
        let run = run(&scene(&format!(
            "spacing = 0.005\nfps = 10\nframes = [0, 3]\ngravity = [4, 0, -9]\nsolver.pressure = '{pressure}'
             liquid.viscosity = 0.03\ndomain = {{ min = [0, 0, 0], max = [1, 0.03, 0.2] }}
             collider = [{{ box = {{ min = [-1, -1, -1], max = [2, 1, 0] }}, friction = 1 }}]
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.7, 0.03, 0.04] }} }}]"
        )));
        assert!((run.totals().steps as f64) < 0.1 * 0.3 / (0.1 * 0.005f64.powi(2) / 0.03));
        let middle = run.last().iter().filter(|one| (0.3..0.45).contains(&one.position[0]));
        let nusselt = |z: f64| 4.0 / 0.03 * z * (0.04 - z / 2.0);
        for layer in 0..4 {
            let own: Vec<_> = middle.clone().filter(|one| (one.position[2] / 0.01) as i32 == layer).copied().collect();
            let expected = mean(&own, |one| nusselt(one.position[2]));
            assert_near(mean(&own, |one| velocity(one).x), expected, 0.1 * nusselt(0.04));
        }
    }
}

#[test]
fn a_spinning_lump_of_thick_liquid_falls_freely_and_keeps_its_spin() {
    for more in ["", "adaptivity = {}"] {
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [0, 6]\nliquid.viscosity = 0.1\n{more}
             fluid = [
                {{ box = {{ min = [-0.07, 0, -0.07], max = [0.07, 0.07, 0.07] }}, velocity = [0.2, 0, 0] }},
                {{ box = {{ min = [-0.07, -0.07, -0.07], max = [0.07, 0, 0.07] }}, velocity = [-0.2, 0, 0] }},
             ]"
        )));
        let total = |frame: &[Particle], value: fn(&Particle) -> f64| {
            frame.iter().map(|one| f64::from(one.mass) * value(one)).sum::<f64>()
        };
        let spin = |frame| total(frame, |one| at(one).cross(velocity(one)).z);
        assert_near(total(run.last(), |one| velocity(one).z) / litres(run.last()), -9.81 * 0.25, 1e-3);
        assert_near(spin(run.last()) / spin(&run.frames[0]), 1.0, 0.05);
        // It turns as one piece.
        let rate = spin(run.last()) / total(run.last(), |one| at(one).truncate().length_squared());
        assert!(
            highest(run.last(), |one| (velocity(one).truncate() - rate * at(one).truncate().perp()).length()) < 0.02
        );
    }
}

#[test]
fn xsph_and_artificial_viscosity_take_energy_and_leave_momentum() {
    let outcome = |solver: &str| {
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [0, 3]\ngravity = [0, 0, 0]\nsolver = {{ {solver} }}
             fluid = [
                {{ sphere = {{ center = [0, 0, 0], radius = 0.05 }}, velocity = [1, 0, 0] }},
                {{ sphere = {{ center = [0.11, 0.03, 0], radius = 0.05 }}, velocity = [-1, 0, 0] }},
             ]"
        )));
        assert_near(mean(run.last(), |one| velocity(one).x), 0.0, 1e-4);
        kinetic(run.last())
    };
    assert!(outcome("xsph = 0.3").max(outcome("artificial_viscosity = 0.1")) < 0.9 * outcome(""));
}

#[test]
fn a_preset_gives_only_the_settings_that_are_left_out() {
    let last = |liquid: &str| {
        let text = "spacing = 0.004\nframes = [0, 2]\ndomain = { min = [0, 0, 0], max = [1, 1, 1] }
                    fluid = [{ box = { min = [0, 0, 0], max = [0.02, 0.02, 0.03] } }]";
        run(&scene(&format!("liquid = {{ {liquid} }}\n{text}"))).last().to_vec()
    };
    let honey = "density = 1420, surface_tension = 0.055, stickiness = 1";
    let defaults = "density = 1000, viscosity = 1e-6, surface_tension = 0, stickiness = 0";
    assert!(last("preset = 'honey'") == last(&format!("{honey}, viscosity = 7e-3")));
    assert!(last("preset = 'honey', surface_tension = 0, stickiness = 0") == last("density = 1420, viscosity = 7e-3"));
    assert!(last(&format!("preset = 'honey', {defaults}")) == last(""));
    // As the plugins write it.
    assert!(last(&format!("preset = 'honey', {defaults}, contact_angle = 90")) == last("preset = 'honey'"));
    assert!(last("preset = 'honey', viscosity = 0.1") == last(&format!("{honey}, viscosity = 0.1")));
    assert!(level(&last("preset = 'honey'")) > 1.5 * level(&last("preset = 'milk'")));
}
