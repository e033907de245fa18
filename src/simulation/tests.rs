//! Pressures in several liquids, which no public call gives.

use std::ops::ControlFlow::Continue;

use glam::DVec3;

use super::{Device, Options, Simulation};
use crate::Scene;

/// The mean pressure in each of two regions, in Pa, over the second half of the scene's frames.
fn pressures(text: &str, regions: [fn(DVec3) -> bool; 2]) -> [f64; 2] {
    let (scene, options) =
        (Scene::parse(text).unwrap(), Options { threads: 1, device: Device::Cpu, ..Options::default() });
    let (mut simulation, mut sums) = (Simulation::new(&scene, &options, || Continue(())).unwrap(), [[0.0; 2]; 2]);
    for frame in scene.frames().skip(1) {
        simulation.advance(&scene, |_| Continue(())).unwrap();
        let (state, all) = (&simulation.snapshot.state, &simulation.snapshot.particles);
        let unit = state.density * state.space.spacing.powi(2) / state.step_controller.last.unwrap();
        for i in (0..all.len()).filter(|_| 2 * frame > *scene.frames().end()) {
            let (point, pressure) =
                (state.space.to_world(all.position[i].as_dvec3()), all.pressure[i] + all.divergence_pressure[i]);
            for (sum, _) in sums.iter_mut().zip(regions).filter(|(_, holds)| holds(point)) {
                *sum = [sum[0] + unit * f64::from(pressure), sum[1] + 1.0];
            }
        }
    }
    sums.map(|[sum, count]| sum / count)
}

/// Whether a point is near a height, and clear of the walls, whose own layer of particles has another pressure.
fn is_within(point: DVec3, height: f64) -> bool {
    (point - DVec3::new(0.05, 0.05, height)).abs().cmplt(DVec3::new(0.03, 0.03, 0.02)).all()
}

#[test]
fn the_pressure_under_two_layers_is_their_weight() {
    for density in [900.0, 500.0, 100.0] {
        let text = format!(
            "spacing = 0.01\nfps = 340\nframes = [0, 800]\ndomain = {{ min = [0, 0, 0], max = [0.1, 0.1, 0.4] }}
             liquids.top.density = {density}
             fluid = [{{ box = {{ min = [0, 0, 0], max = [0.1, 0.1, 0.12] }} }},
                      {{ box = {{ min = [0, 0, 0.12], max = [0.1, 0.1, 0.24] }}, liquid = 'top' }}]"
        );
        let [low, high] = pressures(&text, [|point| is_within(point, 0.03), |point| is_within(point, 0.16)]);
        let (weight, of_top) = (9.81 * (1000.0 * 0.09 + density * 0.12), 9.81 * density * 0.08);
        println!("{} {}", low / weight, high / of_top);
        // The lightest layer trembles, and the floor then bears 3.3 % more.
        let bound = if density < 500.0 { 0.05 } else { 0.03 };
        assert!((low / weight - 1.0).abs() < bound && (high / of_top - 1.0).abs() < 0.1, "{low}, {high}");
    }
}

#[test]
fn a_drop_in_another_liquid_has_laplaces_pressure() {
    let text = "spacing = 0.001\nfps = 200\nframes = [0, 40]\ngravity = [0, 0, 0]
        domain = { min = [-0.011, -0.011, -0.011], max = [0.011, 0.011, 0.011] }
        liquids.oil = { preset = 'oil', surface_tension = 0, interface_tension = 0.025 }
        fluid = [{ box = { min = [-1, -1, -1], max = [1, 1, 1] } },
                 { sphere = { center = [0, 0, 0], radius = 0.006 }, liquid = 'oil' }]";
    let [inner, outer] = pressures(text, [|point| point.length() < 0.004, |point| point.length() > 0.008]);
    println!("{inner} {outer} {}", 2.0 * 0.025 / 0.006);
    assert!(((inner - outer) / (2.0 * 0.025 / 0.006) - 1.0).abs() < 0.15, "{inner}, {outer}");
}
