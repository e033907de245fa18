//! What the liquid carries for shading, on particles and on the surface.

use std::ops::ControlFlow::Continue;

use glam::{DVec3, Vec3};
use outpour::{Cache, Simulation, Snapshot};

use crate::support::*;
use crate::surface::{surface, vertices};

const ALL: &str = "attributes = ['age', 'source', 'color', 'birth_position', 'vorticity']";
const STREAM: &str = "
spacing = 0.02
frames = [0, 6]
gravity = [0, 0, 0]
fluid = [{ box = { min = [0, 1, 0], max = [0.1, 1.1, 0.1] }, color = [0, 0, 1] }]
[[inflow]]
disc = { center = [0, 0, 0], radius = 0.05 }
velocity = [2, 0, 0]
keys = [{ frame = 0, color = [0, 0, 0] }, { frame = 6, color = [1, 0, 0] }]
";

#[test]
fn a_stream_tells_its_age_source_colour_and_birthplace_on_particles_and_surface() {
    let scene = scene(&format!("{ALL}\n{STREAM}"));
    let run = run(&scene);
    for one in run.last() {
        let (age, travel) = (f64::from(one.age), at(one) - Vec3::from(one.birth_position).as_dvec3());
        assert_near(travel.distance(velocity(one) * age), 0.0, 0.004);
        if one.position[1] > 0.5 {
            assert!(one.source == 0.0 && one.color == [0.0, 0.0, 1.0] && (age - 0.25).abs() < 1e-6);
        } else {
            assert!(one.source == 1.0 && (f64::from(one.color[0]) - (1.0 - age / 0.25)).abs() < 0.03);
        }
    }
    let mesh = surface(&run.simulation, &scene);
    let column = |name: &str| &mesh.attributes.iter().find(|(own, _)| *own == name).unwrap().1;
    for ((vertex, &age), &source) in vertices(&mesh).zip(column("age")).zip(column("source")) {
        assert_eq!(source, if vertex.y > 0.5 { 0.0 } else { 1.0 });
        assert_near(age.into(), if vertex.y > 0.5 { 0.25 } else { vertex.x / 2.0 }, 0.02);
    }
}

#[test]
fn liquid_that_turns_as_one_piece_has_twice_its_rate_as_vorticity() {
    let scene = scene(&format!(
        "{ALL}\nspacing = 0.01\nfps = 500\ngravity = [0, 0, 0]\nfluid = [{{ sphere = {{ center = [0, 0, 0], radius = 0.08 }} }}]"
    ));
    let mut simulation = start(&scene);
    let mut spinning = particles(&simulation);
    spinning.iter_mut().for_each(|one| one.velocity = (DVec3::Z * 3.0).cross(at(one)).as_vec3().into());
    simulation.edit(&mut spinning).unwrap();
    let inner = advance(&mut simulation, &scene).into_iter().filter(|one| at(one).length() < 0.05);
    inner.for_each(|one| assert_near(one.vorticity.into(), 6.0, 0.2));
}

#[test]
fn passive_attributes_pass_to_children_survive_a_restore_and_change_no_motion() {
    let text = "spacing = 0.02\nfps = 12\nframes = [0, 5]\nadaptivity = {}\ndomain = { min = [0, 0, 0], max = [1, 0.1, 1] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.1, 0.4] } }, { box = { min = [0.7, 0, 0], max = [1, 0.1, 0.4] } }]";
    let (marked, plain) = (scene(&format!("{ALL}\n{text}")), run(&scene(text)));
    let mut simulation = start(&marked);
    for frame in &plain.frames[1..] {
        let saved = Snapshot::from_bytes(&simulation.snapshot().to_bytes()).unwrap();
        assert!(saved == *simulation.snapshot());
        simulation = Simulation::restore(&marked, &one_thread(), saved).unwrap();
        simulation.advance(&marked, |_| Continue(())).unwrap();
        assert!(particles(&simulation).iter().map(at).eq(frame.iter().map(at)));
    }
    assert!(plain.totals().split > 20);
    let is_true = |one: &outpour::Particle| {
        (one.age - 5.0 / 12.0).abs() < 1e-6 && (one.source == 1.0) == (one.birth_position[0] > 0.5)
    };
    assert!(particles(&simulation).iter().all(is_true));
}

#[test]
fn a_cache_holds_them_and_meshes_them_again_to_the_same_bytes() {
    let desk = Desk::with_scene(&format!("{ALL}\nsurface = {{}}\n{STREAM}"));
    desk.succeeds(&["bake", "shot.toml", "-o", "cache"]);
    let (baked, cache) = (desk.files("cache/surface"), Cache::open(desk.path("cache")).unwrap());
    let scene = cache.scene().unwrap();
    assert!(cache.surface(6).unwrap() == surface(&run(&scene).simulation, &scene));
    assert!(cache.particles(6).unwrap().iter().any(|one| one.color == [0.0, 0.0, 1.0]));
    desk.succeeds(&["mesh", "cache"]);
    desk.succeeds(&["preview", "cache", "-o", "age.png", "--color", "age", "--width", "200"]);
    assert_eq!(desk.files("cache/surface"), baked);
}
