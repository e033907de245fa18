//! Overlaps and traps do not blow up.

use glam::DVec3;

use crate::models::Model;
use crate::support::*;

const BLOCK: &str = "spacing = 0.02\nframes = [1, 12]\ngravity = [0, 0, 0]
                     [[fluid]]\nbox = { min = [0, 0, 0], max = [0.3, 0.3, 0.3] }\n";

#[test]
pub fn liquid_around_a_ball_starts_outside_it_and_stays_calm() {
    let run = run(&scene(&format!("{BLOCK}[[collider]]\nsphere = {{ center = [0.14, 0.153, 0.147], radius = 0.09 }}")));
    run.assert_kept(|_, point| point.distance(DVec3::new(0.14, 0.153, 0.147)) > 0.09);
    assert_near(litres(run.last()), 27.0 - 3.054, 0.4);
    assert!(run.frames.iter().all(|frame| highest(frame, speed) < 0.05));
}

#[test]
fn overlapping_fluids_are_not_doubled() {
    for shift in [0.0f64, 0.1, 0.107, 0.113] {
        let second =
            format!("[[fluid]]\nbox = {{ min = [0, 0, 0], max = [0.3, 0.3, 0.3] }}\ntranslate = {:?}", [shift; 3]);
        let run = run(&scene(&format!("{BLOCK}{second}")));
        assert_near(litres(run.last()), 54.0 - 1000.0 * (0.3 - shift).powi(3), 1.0);
        assert!(run.frames.iter().all(|frame| highest(frame, speed) < 0.05));
    }
}

#[test]
fn a_pool_with_ten_overlapping_colliders_comes_to_rest() {
    let mut random = fastrand::Rng::with_seed(23);
    let centers: Vec<DVec3> =
        (0..10).map(|_| DVec3::new(random.f64(), random.f64(), random.f64()) * 0.12 + 0.02).collect();
    let balls =
        centers.iter().map(|c| format!("[[collider]]\nsphere = {{ center = {:?}, radius = 0.035 }}\n", c.to_array()));
    let run = run(&scene(&format!(
        "spacing = 0.01\nframes = [1, 36]\ndomain = {{ min = [0, 0, 0], max = [0.16, 0.16, 1] }}
         fluid = [{{ box = {{ min = [0, 0, 0], max = [0.16, 0.16, 0.16] }} }}]\n{}",
        balls.collect::<String>()
    )));
    run.assert_kept(|_, point| centers.iter().all(|center| center.distance(point) > 0.035));
    // Over five values of `cfl`, the fastest particle has 0.12 to 0.15 m/s.
    assert!(mean(run.last(), speed) < 0.03 && highest(run.last(), speed) < 0.2);
}

#[test]
fn drops_that_graze_each_other_are_not_shot_away() {
    let mut random = fastrand::Rng::with_seed(11);
    let mut drop = || {
        let [position, heading] = [(); 2].map(|()| DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5);
        let (center, velocity) = ((position * 0.3).to_array(), heading.normalize().to_array());
        format!("[[fluid]]\nsphere = {{ center = {center:?}, radius = 0.005 }}\nvelocity = {velocity:?}\n")
    };
    let drops: String = (0..1000).map(|_| drop()).collect();
    let run = run(&scene(&format!("spacing = 0.01\nframes = [0, 4]\ngravity = [0, 0, 0]\n{drops}")));
    // An elastic collision at right angles could give the square root of two.
    assert!(run.frames.iter().all(|frame| highest(frame, speed) < 1.42));
}

#[test]
pub fn a_piston_that_closes_on_trapped_liquid_removes_it_and_says_so() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 26]\ndomain = { min = [0, 0, 0], max = [0.12, 0.12, 0.3] }
         fluid = [{ box = { min = [0, 0, 0], max = [0.12, 0.12, 0.1] } }]
         [[collider]]\nbox = { min = [-1, -1, 0.12], max = [1, 1, 0.13] }
         keys = [{ frame = 0 }, { frame = 25, translate = [0, 0, -0.125] }]",
    ));
    for (frame, particles) in run.frames.iter().enumerate() {
        assert!(particles.iter().all(|p| p.position[2] < 0.12 - 0.005 * frame as f64));
        assert!(particles.iter().all(|p| speed(p) < 15.0), "{} m/s", highest(particles, speed));
    }
    assert!(run.last().is_empty() && run.totals().drained == 0);
    assert!(
        run.totals().steps < 5000
            && run.simulation.warnings()[0].contains(&format!("{} particles (1.440 L)", run.totals().crushed))
    );
}

#[test]
fn an_inflow_into_a_full_tank_holds_back_and_says_so() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 36]\ndomain = { min = [0, 0, 0], max = [0.1, 0.1, 0.1] }
         inflow = [{ name = 'tap', disc = { center = [0.05, 0.05, 0.1], radius = 0.025 }, velocity = [0, 0, -1] }]",
    ));
    // The nozzle tries again about once a second, and up to a quarter of the tank is then deleted and refilled.
    assert_near(run.frames[18..].iter().map(|frame| litres(frame)).sum::<f64>() / 19.0, 1.0, 0.1);
    // As the tank closes, single particles reach 4 to 19 m/s for a step, by the chance of rounding.
    assert!(run.frames.iter().all(|frame| highest(frame, speed) < 30.0) && run.totals().steps < 1000);
    assert!(mean(run.last(), speed) < 1.0);
    assert!(run.simulation.warnings().iter().any(|warning| warning.contains("tap") && warning.contains("held back")));
}

#[test]
pub fn random_triangles_at_random_speeds_never_let_liquid_out_or_give_it_energy() {
    for_each_seed(6, |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut point = || DVec3::new(random.f64(), random.f64(), random.f64()) * 0.2;
        let shards = Model {
            vertices: (0..60).map(|_| point()).collect(),
            faces: (0..20).map(|i| [3 * i, 3 * i + 1, 3 * i + 2]).collect(),
        };
        let text = format!(
            "spacing = 0.0125\nframes = [0, 8]\n[[fluid]]\nbox = {{ min = [0, 0, 0.1], max = [0.2, 0.1, 0.2] }}\nvelocity = {:?}
             [[collider]]\nmesh = 'shards'\nhollow = true",
            ((point() - 0.1) * 60.0).to_array()
        );
        let run = run(&scene_with(&text, "shards", &shards.and(Model::cuboid([0.0; 3], [0.2; 3]).flipped(0.5))));
        run.assert_kept(|_, point| point.min_element() > 0.0 && point.max_element() < 0.2);
        let energy = |frame: &[outpour::Particle]| mean(frame, |p| speed(p).powi(2) / 2.0 + 9.81 * p.position[2]);
        assert!(run.frames.iter().all(|frame| energy(frame) <= 1.01 * energy(&run.frames[0])));
    });
}
