//! Force fields, against the motion of a point mass.

use glam::DVec3;

use crate::support::*;

/// The velocity of one particle that starts at x = 2, after half a second.
fn velocity_under(force: &str, start: [f64; 3]) -> DVec3 {
    let mut scene = scene(&format!(
        "spacing = 0.01\nfps = 10\nframes = [0, 5]\ngravity = [0, 0, 0]\nforce = [{{ {force} }}]
         fluid = [{{ sphere = {{ center = [2, 0, 0], radius = 0.005 }}, velocity = {start:?} }}]"
    ));
    scene.set_points("line", &[[2.0, -1.0, 0.0], [2.0, 0.0, 0.0], [2.0, 5.0, 0.0]], &[[0.0; 3]; 3]).unwrap();
    velocity(&run(&scene).last()[0])
}

#[test]
fn each_kind_of_field_moves_a_particle_as_its_law_says() {
    let cases = [
        ("strength = 2, rotate = [0, 90, 0]", [0.0; 3], [1.0, 0.0, 0.0]),
        ("strength = 0, keys = [{ frame = 0 }, { frame = 5, strength = 4 }]", [0.0; 3], [0.0, 0.0, 1.0]),
        ("strength = 0.2, radius = 1, falloff = 2", [0.0; 3], [0.0, 0.0, 0.025]),
        ("reach = 1.9", [0.0; 3], [0.0; 3]),
        ("kind = 'drag', strength = 2", [0.0, 1.0, 0.0], [0.0, (-1f64).exp(), 0.0]),
        ("kind = 'drag', strength = 9999", [0.0, 1.0, 0.0], [0.0; 3]),
        ("kind = 'point', strength = 2, translate = [2, 0, 3]", [0.0; 3], [0.0, 0.0, 1.0]),
        ("kind = 'vortex', strength = 0.2", [0.0; 3], [0.0, 0.1, 0.0]),
        ("kind = 'curve', strength = 2, mesh = 'line'", [0.0; 3], [0.0, 1.0, 0.0]),
    ];
    for (force, start, expected) in cases {
        let (found, expected) = (velocity_under(force, start), DVec3::from(expected));
        assert!(found.distance(expected) <= 0.02 * expected.length() + 1e-6, "{force}: {found}");
    }
}

#[test]
fn wind_is_as_good_as_gravity_under_every_kind_of_step() {
    for solver in ["stepping = 'partitioned'", "pressure = 'wcsph', stepping = 'individual'"] {
        let run = run(&scene(&format!(
            "spacing = 0.02\nframes = [0, 6]\ngravity = [0, 0, 0]\nsolver = {{ {solver} }}\nforce = [{{ strength = 4 }}]
             fluid = [
                {{ box = {{ min = [0, 0, 0], max = [0.2, 0.2, 0.2] }} }},
                {{ sphere = {{ center = [1, 0, 0], radius = 0.03 }}, velocity = [9, 0, 0] }},
             ]"
        )));
        assert!(run.last().iter().all(|one| (velocity(one).z - 1.0).abs() < 0.02), "{solver}");
    }
}

#[test]
fn turbulence_has_its_strength_and_stirs_without_squeezing() {
    let run = run(&scene(
        "spacing = 0.02\nfps = 100\nframes = [0, 1]\ngravity = [0, 0, 0]
         force = [{ kind = 'turbulence', strength = 3, size = 0.15 }]\nfluid = [{ box = { min = [0, 0, 0], max = [0.5, 0.5, 0.5] } }]",
    ));
    assert_near(mean(run.last(), |one| speed(one).powi(2)).sqrt(), 0.03, 0.005);
    assert!(run.last().iter().map(velocity).sum::<DVec3>().length() < 0.01 * run.last().len() as f64);
}

#[test]
fn drag_that_is_keyed_below_zero_is_refused() {
    let text = "spacing = 1\nfluid = [{ sphere = { center = [0, 0, 0], radius = 1 } }]
        force = [{ kind = 'drag', keys = [{ frame = 1, strength = 1 }, { frame = 9, strength = -1 }] }]";
    assert!(outpour::Scene::parse(text).unwrap_err().to_string().contains("force.0.strength"));
}
