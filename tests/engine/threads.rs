//! Thick liquid holds to its nozzle, to itself and to walls.

use crate::support::*;
use crate::surface::{pieces, surface, vertices};

#[test]
fn honey_hangs_in_one_thread_that_tapers_from_its_nozzle_to_the_plate() {
    let scene = scene(
        "spacing = 0.0015\nliquid.preset = 'honey'\ndomain = { min = [-0.05, -0.05, 0], max = [0.05, 0.05, 0.13] }
        inflow = [{ disc = { center = [0, 0, 0.12], radius = 0.006 }, velocity = [0, 0, -0.04] }]",
    );
    let mut simulation = start(&scene);
    for frame in 1..30 {
        advance(&mut simulation, &scene);
        if frame > 20 {
            let thread = &pieces(&surface(&simulation, &scene))[0];
            let width = |z: f64| {
                let ring = Vec::from_iter(vertices(thread).filter(|at| (at.z - z).abs() < 0.001));
                ring.iter().flat_map(|a| ring.iter().map(move |b| (a - b).truncate().length())).fold(0.0, f64::max)
            };
            let [top, middle, bottom] = [0.117, 0.06, 0.002].map(width);
            assert!(top > 0.009 && middle > 0.0 && middle < top / 2.0 && bottom > top, "{top}, {middle}, {bottom}");
        }
    }
}

#[test]
fn honey_clings_to_an_underside_and_water_falls_off() {
    let fall = |more: &str| {
        let run = run(&scene(&format!(
            "spacing = 0.002\nframes = [1, 7]\ncollider = [{{ box = {{ min = [-0.04, -0.04, 0], max = [0.04, 0.04, 0.01] }} }}]
            fluid = [{{ box = {{ min = [-0.014, -0.014, -0.004], max = [0.014, 0.014, 0] }} }}]\n{more}"
        )));
        center(&run.frames[0]).z - center(run.last()).z
    };
    for solver in ["dfsph", "pcisph", "wcsph"] {
        assert_near(fall(&format!("liquid.preset = 'honey'\nsolver.pressure = '{solver}'")), 0.0, 0.002);
    }
    assert!(fall("") > 0.1);
}
