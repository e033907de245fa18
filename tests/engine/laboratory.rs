//! Coarse versions of two experiments, against a few of their measurements. `benches/validate.py` runs them in full.

use crate::support::*;

fn benchmark_scene(name: &str, changes: &[(&str, &str)]) -> outpour::Scene {
    let path = format!("{}/benches/scenes/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    outpour::Scene::load(path, &[changes, SOLVER.get()].concat()).unwrap()
}

/// J. C. Martin and W. J. Moyce 1952, Phil. Trans. R. Soc. A 244, 312-324, tables 2 and 6.
#[test]
pub fn a_collapsing_column_follows_martin_and_moyce() {
    let width = 0.05715;
    let run = run(&benchmark_scene("martin_moyce", &[("spacing", "0.0047625")]));
    let at_time = |seconds: f64, measure: &dyn Fn(&[outpour::Particle]) -> f64| {
        let (frame, fraction) = ((seconds * 200.0) as usize, (seconds * 200.0).fract());
        measure(&run.frames[frame]) * (1.0 - fraction) + measure(&run.frames[frame + 1]) * fraction
    };
    let front = |frame: &[outpour::Particle]| {
        let mut distances: Vec<f64> = frame.iter().map(|particle| particle.position[0]).collect();
        distances.sort_by(f64::total_cmp);
        (distances[distances.len() * 998 / 1000] + f64::from(frame[0].radius)) / width
    };
    // The simulation has no gate to lift, which is worth 0.175 of this time.
    let fronts = [(0.84, 1.22), (1.43, 1.67), (1.98, 2.33), (2.51, 3.00), (2.98, 3.67)];
    let errors =
        fronts.map(|(time, x)| (at_time((time - 0.175) / (2.0 * 9.81f64 / width).sqrt(), &front) / x - 1.0).abs());
    assert!(errors.iter().sum::<f64>() / 5.0 < 0.03, "{errors:?}");

    let height = |frame: &[outpour::Particle]| {
        highest(frame, |p| {
            if p.position[0] < 4.0 * f64::from(p.radius) { p.position[2] + f64::from(p.radius) } else { 0.0 }
        })
    };
    for (time, fraction) in [(0.77, 0.89), (1.28, 0.72), (1.84, 0.56)] {
        assert_near(at_time(time / (9.81f64 / width).sqrt(), &height) / (2.0 * width), fraction, 0.055);
    }
}

/// K. M. T. Kleefsman, G. Fekken, A. E. P. Veldman, B. Iwanowski and B. Buchner 2005, J. Comput. Phys. 206, 363-393.
#[test]
fn a_dam_break_against_a_box_follows_kleefsman() {
    // Metres at 0.5 s, 1 s and so on to 3 s, at each probe's x.
    let depths: [(f64, [f64; 6]); 4] = [
        (0.496, [0.001, 0.151, 0.346, 0.288, 0.324, 0.229]),
        (0.992, [0.099, 0.179, 0.236, 0.287, 0.281, 0.203]),
        (1.488, [0.095, 0.154, 0.145, 0.142, 0.270, 0.238]),
        (2.638, [0.426, 0.279, 0.182, 0.130, 0.104, 0.202]),
    ];
    let run = run(&benchmark_scene("kleefsman", &[("spacing", "0.05"), ("fps", "2"), ("frames", "[0, 6]")]));
    let mut squares = Vec::new();
    for (x, measured) in depths {
        for (frame, measured) in run.frames[1..].iter().zip(measured) {
            let is_over_probe =
                |p: &&outpour::Particle| (p.position[0] - x).abs() < 0.075 && p.position[1].abs() < 0.15;
            let depth = frame.iter().filter(is_over_probe).count() as f64 * 0.05f64.powi(3) / (0.15 * 0.3);
            squares.push((depth - measured).powi(2));
        }
    }
    let error = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    // Twice the spacing, where the liquid is only three to six particles deep.
    assert!(error < 0.045, "{error}");
}
