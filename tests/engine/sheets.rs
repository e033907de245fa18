//! Water that is stretched, spread and thrown stays in sheets and fingers, and air slows what does break off.

use outpour::SurfaceMesh;

use crate::support::*;
use crate::surface::{faces, litres_within, pieces, surface, tunnels};

/// The last frame's pieces, and the mesh's volume over the liquid's.
fn last_surface(text: &str) -> (Vec<SurfaceMesh>, f64) {
    let scene = scene(text);
    let run = run(&scene);
    let mesh = surface(&run.simulation, &scene);
    (pieces(&mesh), litres_within(&mesh) / litres(run.last()))
}

#[test]
fn a_falling_sheet_thins_to_less_than_a_particle_and_stays_whole() {
    let (pieces, swelling) = last_surface(
        "spacing = 0.01\nframes = [1, 15]\nliquid.preset = 'water'
        domain = { min = [-0.05, -0.4, 0], max = [1, 0.4, 1.05], open = ['-z'] }
        inflow = [{ box = { min = [0, -0.12, 0.97], max = [0.01, 0.12, 1] }, velocity = [0.8, 0, 0] }]",
    );
    assert!(pieces.len() == 1 && tunnels(&pieces[0]) <= 2, "{} and {}", pieces.len(), tunnels(&pieces[0]));
    assert_near(swelling, 1.15, 0.25);
}

#[test]
fn a_tap_wets_the_sink_all_round_its_stream() {
    let (pieces, swelling) = last_surface(
        "spacing = 0.0015\nframes = [1, 12]\nliquid.preset = 'water'
        domain = { min = [-0.1, -0.1, 0], max = [0.1, 0.1, 0.11] }
        inflow = [{ disc = { center = [0, 0, 0.1], radius = 0.005 }, velocity = [0, 0, -0.6] }]",
    );
    let wet = faces(&pieces[0]).filter(|(at, _)| at.z < 0.0003 && at.truncate().length() < 0.03);
    let fraction = -wet.map(|(_, area)| area.z).sum::<f64>() / (std::f64::consts::PI * 0.03 * 0.03);
    assert!(fraction > 0.9, "{fraction}");
    assert_near(swelling, 1.05, 0.2);
}

#[test]
fn a_splash_against_a_pillar_is_few_pieces_at_about_its_true_volume() {
    for solver in ["dfsph", "iisph"] {
        let (pieces, swelling) = last_surface(&format!(
            "spacing = 0.03\nframes = [1, 20]\nsolver.pressure = '{solver}'
            domain = {{ min = [0, 0, 0], max = [2, 0.6, 1.5] }}
            fluid = [{{ box = {{ min = [0, 0, 0], max = [0.6, 0.6, 0.7] }} }}]
            collider = [{{ box = {{ min = [-0.1, -0.1, -0.1], max = [0.1, 0.1, 0.8] }}, rotate = [0, 0, 45], translate = [1.3, 0.35, 0] }}]"
        ));
        assert!(pieces.len() <= 25 && tunnels(&pieces[0]) <= 12, "{} and {}", pieces.len(), tunnels(&pieces[0]));
        assert_near(swelling, 1.06, 0.09);
    }
}

const DROP: &str = "spacing = 0.00161\nfluid = [{ box = { min = [0, 0, 0], max = [0.00161, 0.00161, 0.00161] } }]";

/// R. Gunn and G. D. Kinzer 1949, J. Meteor. 6, 243-248: a drop 2 mm across falls at 6.49 m/s.
#[test]
fn a_raindrop_falls_at_its_measured_speed_and_in_a_vacuum_ever_faster() {
    let speed_after_3_s = |more: &str| speed(&run(&scene(&format!("{DROP}\nframes = [0, 72]\n{more}"))).last()[0]);
    assert_near(speed_after_3_s(""), 6.49, 0.25);
    assert_near(speed_after_3_s("air.density = 0"), 3.0 * 9.81, 0.05);
}

#[test]
fn wind_carries_spray_off_as_quadratic_drag_says_and_leaves_a_large_drop() {
    let windy = "gravity = [0, 0, 0]\nframes = [0, 24]\nair.wind = [0, 10, 0]";
    let rate = 0.3 * 1.2 / (1000.0 * 0.00161);
    assert_near(
        velocity(&run(&scene(&format!("{DROP}\n{windy}"))).last()[0]).y,
        10.0 - 10.0 / (1.0 + 10.0 * rate),
        0.2,
    );
    let large =
        scene(&format!("spacing = 0.01\nfluid = [{{ sphere = {{ center = [0, 0, 0], radius = 0.05 }} }}]\n{windy}"));
    assert!(mean(run(&large).last(), |one| velocity(one).y).abs() < 0.2);
}
