//! Several liquids in one shot, against hydrostatics, linear theory and the laboratory.

use std::f64::consts::PI;

use outpour::{Cache, Particle, Scene, SurfaceMesh};

use crate::support::*;
use crate::surface::{faces, litres_within, pieces, surface, vertices};

pub fn of_liquid(particles: &[Particle], number: u8) -> Vec<Particle> {
    particles.iter().filter(|one| one.attribute("liquid") == Some(number.into())).copied().collect()
}

/// Water up to 0.12 m, under as much of a liquid of this density.
fn layers(density: f64, width: f64, more: &str) -> String {
    format!(
        "spacing = 0.01\nfps = 4\ndomain = {{ min = [0, 0, 0], max = [{width}, 0.08, 0.4] }}
         liquids.top = {{ density = {density}, solvent = 'none' }}
         fluid = [{{ box = {{ min = [0, 0, 0], max = [{width}, 0.08, 0.12] }} }},
                  {{ box = {{ min = [0, 0, 0.12], max = [{width}, 0.08, 0.24] }}, liquid = 'top' }}]\n{more}"
    )
}

#[test]
fn two_liquids_that_are_the_same_move_as_one() {
    let shot = "spacing = 0.02\nframes = [0, 6]\ndomain = { min = [0, 0, 0], max = [0.8, 0.2, 0.6] }
        liquid = { preset = 'oil', surface_tension = 1 }
        fluid = [{ box = { min = [0, 0, 0], max = [0.1, 0.2, 0.3] } }, { box = { min = [0.1, 0, 0], max = [0.3, 0.2, 0.3] } }]";
    let mut two = scene(shot);
    two.set(&[("liquids.twin", "{ preset = 'oil', surface_tension = 1 }"), ("fluid.1.liquid", "twin")]).unwrap();
    let (one, two) = (run(&scene(shot)), run(&two));
    let apart = one.last().iter().zip(two.last()).map(|(a, b)| at(a).distance(at(b)));
    assert!(apart.sum::<f64>() < 0.01 * 0.02 * one.last().len() as f64 && center(one.last()).x > 0.2);
    assert_eq!(of_liquid(two.last(), 1).len(), 1500);
}

#[test]
fn light_on_heavy_keeps_a_flat_interface_with_no_gap() {
    for density in [900.0, 500.0, 100.0] {
        let run = run(&scene(&layers(density, 0.16, "frames = [0, 6]")));
        run.assert_kept(|_, point| point.z < 0.245);
        let [water, top] = [0, 1].map(|number| of_liquid(run.last(), number));
        assert_near(litres(&top), 1.536 * density / 1000.0, 1e-4);
        // Each layer's height follows from its centre, so a gap between them would show.
        let interface = level(&water);
        assert_near(interface, 0.12, 0.005);
        assert_near(2.0 * center(&top).z - interface, 2.0 * interface, 0.003);
        let strays = water.iter().filter(|one| at(one).z > interface + 0.005).count()
            + top.iter().filter(|one| at(one).z < interface - 0.005).count();
        println!("{density}: {interface} {strays} {}", mean(run.last(), speed));
        assert!(strays < 10 && mean(run.last(), speed) < 0.06, "{density}: {strays}");
    }
}

#[test]
fn heavy_on_light_turns_over_with_no_energy_from_nowhere() {
    for (density, last) in [(1500.0, 24), (10_000.0, 8)] {
        let run = run(&scene(&layers(density, 0.24, &format!("frames = [0, {last}]"))));
        run.assert_kept(|_, _| true);
        let energy =
            |all: &Vec<Particle>| mean(all, |one| f64::from(one.mass) * (9.81 * at(one).z + speed(one).powi(2) / 2.0));
        assert!(run.frames.iter().all(|frame| energy(frame) < 1.02 * energy(&run.frames[0])));
        let in_own_layer =
            mean(run.last(), |one| f64::from((one.attribute("liquid") == Some(1.0)) == (at(one).z < 0.12)));
        println!("{density}: {in_own_layer}");
        assert!(in_own_layer > 0.95, "{density}: {in_own_layer}");
    }
}

#[test]
fn poured_oil_keeps_together_and_comes_up() {
    let mut scene = Scene::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/oil.toml"), &[]).unwrap();
    scene.set(&[("spacing", "0.0033"), ("fps", "4"), ("frames", "[0, 10]"), ("inflow.0.frames", "[0, 3]")]).unwrap();
    let run = run(&scene);
    let oil = of_liquid(&run.frames[4], 1);
    let lone = mean(&oil, |one| f64::from(oil.iter().filter(|other| at(other).distance(at(one)) < 0.005).count() < 4));
    let risen = mean(&of_liquid(run.last(), 1), |one| f64::from(at(one).z > 0.055));
    println!("{lone} {risen}");
    assert!(lone < 0.1 && risen > 0.9, "{lone}, {risen}");
}

#[test]
fn a_ripple_under_a_denser_liquid_grows_at_taylors_rate() {
    // Half a wave fills the tank. Particles are moved along the wave's own streamlines, so the lattice stays whole.
    let (k, first) = (PI / 0.2, 0.002);
    let scene = scene(
        "spacing = 0.005\nfps = 25\ndomain = { min = [0, 0, -0.14], max = [0.2, 0.02, 0.2], slippery = true }
         liquid.solvent = 'water'\nliquids.top = { density = 3000, solvent = 'water' }
         fluid = [{ box = { min = [0, 0, -0.14], max = [0.2, 0.02, 0] } },
                  { box = { min = [0, 0, 0], max = [0.2, 0.02, 0.14] }, liquid = 'top' }]",
    );
    let mut simulation = start(&scene);
    let (flat, mut rippled) = (particles(&simulation), particles(&simulation));
    for Particle { position: [x, _, z], .. } in &mut rippled {
        let size = first * (-k * z.abs()).exp();
        (*x, *z) = (*x + size * (k * *x).sin() * z.signum(), *z + size * (k * *x).cos());
    }
    simulation.edit(&mut rippled).unwrap();
    let height = |now: &[Particle]| {
        let near = flat.iter().zip(now).filter(|(old, _)| at(old).z.abs() < 0.005);
        near.map(|(old, new)| (at(new).z - at(old).z) * (k * at(old).x).cos()).sum::<f64>()
    };
    let grown = (0..6).map(|_| height(&advance(&mut simulation, &scene))).last().unwrap() / height(&rippled);
    let (rate, expected) = (grown.acosh() / 0.24, (0.5 * 9.81 * k).sqrt());
    println!("{rate} {expected}");
    assert_near(rate / expected, 1.0, 0.15);
}

#[test]
fn the_fronts_of_a_lock_exchange_run_at_benjamins_speed() {
    let run = run(&scene(
        "spacing = 0.01\nfps = 2\nframes = [0, 3]\ndomain = { min = [-0.55, 0, 0], max = [0.55, 0.04, 0.3], slippery = true }
         liquids.brine.density = 1100
         fluid = [{ box = { min = [-0.55, 0, 0], max = [0, 0.04, 0.2] }, liquid = 'brine' },
                  { box = { min = [0, 0, 0], max = [0.55, 0.04, 0.2] } }]",
    ));
    let front = |frame: usize, liquid: u8, way: f64| {
        let mut reached = Vec::from_iter(of_liquid(&run.frames[frame], liquid).iter().map(|one| way * at(one).x));
        reached.sort_by(|a, b| b.total_cmp(a));
        reached[20]
    };
    // The free surface sloshes, and carries both fronts the same way, so only their distance counts.
    let apart = |frame: usize| front(frame, 1, 1.0) + front(frame, 0, -1.0);
    let ratio = (apart(3) - apart(1)) / 2.0 / (0.5 * (9.81f64 * 0.2 * 100.0 / 1050.0).sqrt());
    println!("{ratio}");
    assert_near(ratio, 1.0, 0.15);
}

#[test]
fn layers_that_a_wall_shears_share_the_speed_by_their_viscosities() {
    // The lower layer is three times as viscous, whether by its density or by its kinematic viscosity.
    for lower in ["density = 3000, viscosity = 0.02", "density = 1000, viscosity = 0.06"] {
        let run = run(&scene(&format!(
            "spacing = 0.004\nfps = 5\nframes = [0, 2]\ngravity = [0, 0, 0]
             domain = {{ min = [-1, 0, -1], max = [1, 0.016, 1], slippery = true }}
             liquid = {{ viscosity = 0.02, solvent = 'water' }}\nliquids.lower = {{ {lower}, solvent = 'water' }}
             fluid = [{{ box = {{ min = [-0.3, 0, 0], max = [0.3, 0.016, 0.032] }} }},
                      {{ box = {{ min = [-0.3, 0, -0.032], max = [0.3, 0.016, 0] }}, liquid = 'lower' }}]
             collider = [{{ box = {{ min = [-2, -1, 0.032], max = [2, 1, 1] }}, friction = 1 }},
                         {{ box = {{ min = [-2, -1, -1], max = [2, 1, -0.032] }}, friction = 1, keys = [{{ frame = 0 }}, {{ frame = 5, translate = [0.02, 0, 0] }}] }}]"
        )));
        // Each layer's profile is straight, so the mean of its speeds lies halfway between those of its two sides.
        let speeds = [0, 1].map(|number| {
            let middle = Vec::from_iter(of_liquid(run.last(), number).into_iter().filter(|one| at(one).x.abs() < 0.1));
            mean(&middle, |one| velocity(one).x) / 0.02
        });
        println!("{speeds:?}");
        assert_near(2.0 * speeds[0], 0.75, 0.05 * 0.75);
        assert_near(2.0 * speeds[1] - 1.0, 0.75, 0.05 * 0.75);
    }
}

#[test]
fn weightless_liquids_that_collide_keep_their_momentum() {
    for more in ["", "solver.pressure = 'wcsph'", "liquid.preset = 'ketchup'\nliquid.surface_tension = 0"] {
        let run = run(&scene(&format!(
            "spacing = 0.01\nframes = [0, 5]\ngravity = [0, 0, 0]\nair.density = 0\n{more}
             liquids.dense = {{ density = 8000, viscosity = 0.002, interface_tension = 0.5 }}
             fluid = [{{ sphere = {{ center = [0, 0, 0], radius = 0.05 }} }},
                      {{ sphere = {{ center = [0.1, 0.02, 0], radius = 0.04 }}, velocity = [-0.5, 0, 0], liquid = 'dense' }}]"
        )));
        let momentum =
            |all: &[Particle]| all.iter().map(|one| velocity(one) * f64::from(one.mass)).sum::<glam::DVec3>();
        assert!(momentum(run.last()).distance(momentum(&run.frames[0])) < 1e-3 * momentum(&run.frames[0]).length());
        assert!(momentum(&of_liquid(run.last(), 0)).x < -0.05, "{more}");
    }
}

/// The faces of one liquid, with all the vertices.
fn part(mesh: &SurfaceMesh, number: u8) -> SurfaceMesh {
    let (mut part, liquids) = (mesh.clone(), &mesh.attributes.iter().find(|(name, _)| *name == "liquid").unwrap().1);
    part.triangles.retain(|face| face.iter().all(|&vertex| liquids[vertex as usize] == f32::from(number)));
    part
}

#[test]
fn each_liquid_has_a_closed_mesh_with_no_air_between_unless_they_mix() {
    let mut scene = scene(&layers(800.0, 0.16, "frames = [0, 3]"));
    let run = run(&scene);
    let mesh = surface(&run.simulation, &scene);
    let [water, top] = [0, 1].map(|number| part(&mesh, number));
    assert_eq!((pieces(&mesh).len(), water.triangles.len() + top.triangles.len()), (2, mesh.triangles.len()));
    [&water, &top].into_iter().for_each(|part| assert_near(litres_within(part), 1.536, 0.08));
    let is_inner = |point: &glam::DVec3| (point.x - 0.08).abs() < 0.06 && (point.y - 0.04).abs() < 0.02;
    let interface =
        |part| Vec::from_iter(faces(part).map(|face| face.0).filter(|at| is_inner(at) && (at.z - 0.12).abs() < 0.04));
    let (below, above) = (interface(&water), interface(&top));
    let overlap = |point: &glam::DVec3| {
        point.z - above.iter().min_by_key(|other| (other.distance(*point) * 1e7) as u32).unwrap().z
    };
    assert!(below.len() > 100 && below.iter().map(overlap).all(|overlap| (0.0..0.003).contains(&overlap)));

    scene.set(&[("liquids.top.solvent", "water")]).unwrap();
    let mesh = surface(&start(&scene), &scene);
    let mixture = &mesh.attributes.iter().find(|(name, _)| *name == "mixture").unwrap().1;
    assert_eq!(pieces(&mesh).len(), 1);
    assert!(
        vertices(&mesh).zip(mixture).all(|(at, &share)| (at.z - 0.12).abs() < 0.015 || (share > 0.5) == (at.z > 0.12))
    );
}

#[test]
fn adaptivity_keeps_the_interface_fine_and_each_liquid_its_mass() {
    let run = run(&scene(
        "spacing = 0.01\nframes = [0, 10]\ndomain = { min = [0, 0, 0], max = [0.2, 0.2, 0.8] }\nadaptivity.mass_ratio = 8
         liquids.oil.preset = 'oil'
         fluid = [{ box = { min = [0, 0, 0], max = [0.2, 0.2, 0.25] } },
                  { box = { min = [0, 0, 0.25], max = [0.2, 0.2, 0.5] }, liquid = 'oil' }]",
    ));
    assert!(run.totals().merged > 0 && run.last().len() < 14_000);
    for number in [0, 1] {
        assert_near(litres(&of_liquid(run.last(), number)), litres(&of_liquid(&run.frames[0], number)), 1e-3);
    }
    for frame in [&run.frames[0], run.last()] {
        let near = Vec::from_iter(frame.iter().filter(|one| (at(one).z - 0.247).abs() < 0.01).copied());
        assert!(mean(&near, |one| one.radius.into()) < 0.0057);
    }
}

#[test]
fn a_body_between_two_densities_floats_on_the_interface() {
    let mut scene = scene(&layers(
        500.0,
        0.16,
        "frames = [0, 8]\nbody = [{ sphere = { center = [0.08, 0.04, 0.19], radius = 0.03 }, density = 750 }]",
    ));
    for start in ["0", "-0.14"] {
        scene.set(&[("body.0.translate", &format!("[0, 0, {start}]"))]).unwrap();
        let run = run(&scene);
        let height = center(&run.simulation.snapshot().bodies().next().unwrap().particles()).z;
        println!("{height}");
        assert_near(height, 0.118, 0.015);
    }
}

#[test]
fn sources_give_their_own_liquids_and_a_cache_holds_them_as_whole_numbers() {
    let desk = Desk::with_scene(
        "spacing = 0.01\nframes = [1, 6]\ndomain = { min = [0, 0, 0], max = [0.3, 0.1, 0.3] }\nsurface = {}
         liquids = { Syrup.preset = 'honey', 'a \"b\".c' = { preset = 'oil' }, wax.density = 450 }
         fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.1, 0.08] } },
                  { sphere = { center = [0.05, 0.05, 0.04], radius = 0.03 }, liquid = 'a \"b\".c' }]
         inflow = [{ disc = { center = [0.15, 0.05, 0.2], radius = 0.02 }, velocity = [0, 0, -1], liquid = 'Syrup' }]
         body = [{ box = { min = [0.22, 0.03, 0.1], max = [0.26, 0.07, 0.14] }, kind = 'melting', melt_speed = 1, density = 900, liquid = 'wax' }]",
    );
    desk.succeeds(&["bake", "shot.toml", "-o", "whole", "--device", "cpu"]);
    let last = Cache::open(desk.path("whole")).unwrap().particles(6).unwrap();
    for (number, density) in [(0, 1000.0), (1, 915.0), (2, 1420.0), (3, 450.0)] {
        let own = of_liquid(&last, number);
        assert!(own.len() > 100 && own.iter().all(|one| (one.mass - density * 1e-6).abs() < 1e-9), "{number}");
    }
    assert_near(litres(&of_liquid(&last, 3)), 900.0 * 0.04f64.powi(3), 5e-4);
    desk.succeeds(&["export", "whole", "--format", "vtk", "-o", "vtk"]);
    let has = |file: &str, text: &str| String::from_utf8_lossy(&std::fs::read(desk.path(file)).unwrap()).contains(text);
    assert!(
        ["particles", "surface"].iter().all(|series| has(&format!("whole/{series}/0006.ply"), "property int liquid\n"))
    );
    assert!(has("vtk/0006.vtk", "SCALARS liquid int"));

    desk.succeeds(&["bake", "shot.toml", "-o", "halves", "--device", "cpu", "--set", "frames=[1,3]"]);
    desk.succeeds(&["bake", "shot.toml", "-o", "halves", "--device", "cpu", "--resume"]);
    desk.succeeds(&["mesh", "halves"]);
    for series in ["particles", "surface"] {
        assert_eq!(desk.files(&format!("whole/{series}")), desk.files(&format!("halves/{series}")));
    }
}

#[test]
fn foam_keeps_off_an_interface() {
    let desk = Desk::with_scene(&layers(
        800.0,
        0.24,
        "frames = [0, 4]\nwhitewater = { speed = 0.5, amount = 0.2 }
        inflow = [{ disc = { center = [0.12, 0.04, 0.35], radius = 0.015 }, velocity = [0, 0, -4], frames = [0, 1] }]",
    ));
    desk.succeeds(&["bake", "shot.toml", "--device", "cpu"]);
    let points = Cache::open(desk.path("shot_cache")).unwrap().whitewater(4).unwrap();
    let foam = Vec::from_iter(points.iter().filter(|point| point.kind == outpour::WhitewaterKind::Foam));
    let sunken = foam.iter().filter(|point| point.position[2] < 0.2).count();
    println!("{} {sunken}", foam.len());
    assert!(foam.len() > 100 && 50 * sunken < foam.len(), "{sunken} of {}", foam.len());
}

#[test]
fn liquids_that_cannot_work_are_refused_by_name() {
    for (change, words) in [
        (("fluid.1.liquid", "Topp"), &["fluid.1.liquid", "did you mean \"top\"?"][..]),
        (("liquids.top.density", "99"), &["liquids.top.density", "10.1 to 1"]),
        (("liquids.top.viscosty", "1"), &["liquids.top.viscosty", "`viscosity`"]),
        (("liquids.density", "900"), &["liquids.density", "[liquids.oil]"]),
        (("liquids.keys.density", "900"), &["\"keys\" cannot be a name"]),
        (("liquid.color_diffusion", "1"), &["liquid.color_diffusion", "or less"]),
    ] {
        let error = Scene::parse(&layers(900.0, 0.1, "")).unwrap().set(&[change]).unwrap_err().to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
    let (old, new) = (scene(&layers(900.0, 0.05, "")), scene(&layers(800.0, 0.05, "")));
    let error = start(&old).advance(&new, |_| std::ops::ControlFlow::Continue(())).unwrap_err();
    assert!(error.to_string().contains("liquids: is not as it was"), "{error}");
}
