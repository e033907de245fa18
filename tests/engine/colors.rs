//! Colour that diffuses and mixes.

use outpour::Particle;

use crate::support::*;

fn mixture(particle: &Particle) -> f64 {
    particle.attribute("mixture").unwrap().into()
}

fn bar(spacing: f64, more: &str) -> String {
    format!(
        "spacing = {spacing}\ndomain = {{ min = [-0.1, 0, 0], max = [0.1, 0.04, 0.1] }}\n{more}
         liquid.color_diffusion = 4e-4\nliquids.dyed = {{}}
         fluid = [{{ box = {{ min = [-0.1, 0, 0], max = [0, 0.04, 0.04] }}, color = [0, 0, 1] }},
                  {{ box = {{ min = [0, 0, 0], max = [0.1, 0.04, 0.04] }}, color = [1, 1, 0], liquid = 'dyed' }}]"
    )
}

#[test]
fn a_step_of_colour_spreads_alike_at_any_spacing_and_frame_rate() {
    for (spacing, more) in [
        (0.005, "fps = 24\nframes = [0, 24]"),
        (0.0025, "fps = 60\nframes = [0, 60]\ngravity = [0, 0, 0]"),
        (
            0.005,
            "fps = 50\nframes = [0, 50]\ngravity = [0, 0, 0]\nsolver = { pressure = 'wcsph', stepping = 'individual' }",
        ),
    ] {
        let run = run(&scene(&bar(spacing, more)));
        // The profile is erfc(x / (2 sqrt(D t))) / 2, so what has crossed would fill a length of sqrt(D t / pi).
        let crossed = 0.2 * mean(run.last(), |one| if at(one).x < 0.0 { mixture(one) } else { 0.0 });
        println!("{}", crossed / (4e-4 / std::f64::consts::PI).sqrt());
        assert_near(crossed / (4e-4 / std::f64::consts::PI).sqrt(), 1.0, 0.05);
        assert_near(mean(run.last(), mixture), 0.5, 1e-4);
        assert!(run.last().iter().all(|one| (0.0..=1.0).contains(&mixture(one))));
        for one in run.last().iter().filter(|one| (mixture(one) - 0.5).abs() < 0.1) {
            assert!(one.color[1] > 2.0 * one.color[0].max(one.color[2]), "{one:?} is not green");
        }
    }
}

#[test]
fn colour_does_not_cross_an_interface() {
    let mut scene = scene(&bar(0.005, "frames = [0, 6]"));
    scene.set(&[("liquids.dyed.preset", "oil")]).unwrap();
    let run = run(&scene);
    let change = |(old, new): (&Particle, &Particle)| glam::Vec3::from(old.color).distance(new.color.into());
    assert!(run.frames[0].iter().zip(run.last()).map(change).all(|change| change < 1e-4));
}

#[test]
fn the_diffusion_of_one_liquid_leaves_its_motion_as_it_was() {
    let [plain, diffusing] = ["0", "1e-3"].map(|rate| {
        let mut scene = scene(&bar(0.01, "frames = [0, 6]\ngravity = [3, 0, -9]"));
        scene.set(&[("fluid.1.liquid", "''"), ("liquids", "{}"), ("liquid.color_diffusion", rate)]).unwrap();
        run(&scene)
    });
    assert!(plain.last().iter().map(at).eq(diffusing.last().iter().map(at)));
    assert!(diffusing.last().iter().any(|one| one.color[1] > 2.0 * one.color[0].max(one.color[2])));
}
