//! How spray, foam and bubbles are born, and how they move.

use std::collections::HashMap;
use std::ops::ControlFlow::Continue;

use glam::{DVec3, Vec3};
use outpour::WhitewaterKind::{Bubble, Foam, Spray};
use outpour::{Scene, Simulation, Whitewater, WhitewaterKind, WhitewaterPoint};

use crate::models::Model;
use crate::support::*;

type Frames = Vec<Vec<WhitewaterPoint>>;

/// `look` is given the simulation and its points at each frame after the first.
fn follow(scene: &Scene, mut look: impl FnMut(&Simulation, &[WhitewaterPoint])) -> Frames {
    let mut simulation = start(scene);
    let mut whitewater = Whitewater::new(&simulation).unwrap();
    let frame = |_| {
        advance(&mut simulation, scene);
        whitewater = whitewater.next(&simulation, scene, || Continue(())).unwrap();
        look(&simulation, whitewater.points());
        whitewater.points().to_vec()
    };
    scene.frames().skip(1).map(frame).collect()
}

fn changed(text: &str, changes: &[(&str, &str)]) -> Scene {
    let mut scene = scene(text);
    scene.set(changes).unwrap();
    scene
}

fn frames(text: &str, changes: &[(&str, &str)]) -> Frames {
    follow(&changed(text, changes), |_, _| ())
}

fn born(frames: &Frames) -> f64 {
    frames.iter().flatten().map(|point| f64::from(point.id + 1)).fold(0.0, f64::max)
}

fn of_kind(points: &[WhitewaterPoint], kind: WhitewaterKind) -> impl Iterator<Item = &WhitewaterPoint> {
    points.iter().filter(move |point| point.kind == kind)
}

fn place(point: &WhitewaterPoint) -> DVec3 {
    Vec3::from(point.position).as_dvec3()
}

/// Each point that is of one kind at two frames in a row.
fn steps(frames: &[Vec<WhitewaterPoint>], kind: WhitewaterKind) -> Vec<[WhitewaterPoint; 2]> {
    let of_pair = |pair: &[Vec<WhitewaterPoint>]| {
        let before: HashMap<_, _> = of_kind(&pair[0], kind).map(|point| (point.id, *point)).collect();
        Vec::from_iter(of_kind(&pair[1], kind).filter_map(|point| Some([*before.get(&point.id)?, *point])))
    };
    frames.windows(2).flat_map(of_pair).collect()
}

const JET: &str = "spacing = 0.024
    frames = [1, 13]
    whitewater = {}
    domain = { min = [0, 0, 0], max = [0.48, 0.48, 1], open = ['+z'] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.48, 0.48, 0.192] } }]
    inflow = [{ disc = { center = [0.24, 0.24, 0.27], radius = 0.05 }, velocity = [0, 0, -4] }]";

#[test]
fn smooth_flow_and_honey_make_none() {
    let tank = "domain = { min = [0, 0, 0], max = [0.3, 0.3, 1] }";
    let block = "box = { min = [0, 0, 0], max = [0.3, 0.3, 0.15] }";
    let scenes = [
        format!("{tank}\nfluid = [{{ {block} }}]"),
        format!("fluid = [{{ {block}, velocity = [5, 0, 3] }}]"),
        format!(
            "fluid = [{{ {block}, velocity = [4, 0, 0] }}]
            [[collider]]
            box = {{ min = [0, 0, 0], max = [0.3, 0.3, 1] }}
            hollow = true
            keys = [{{ frame = 1, translate = [0, 0, 0] }}, {{ frame = 25, translate = [4, 0, 0] }}]"
        ),
        // A film on a slope.
        "gravity = [1.5, 0, -9.7]
        domain = { min = [0, 0, 0], max = [3, 0.3, 1], open = ['+x'] }
        inflow = [{ box = { min = [0, 0, 0], max = [0.05, 0.3, 0.06] }, velocity = [1, 0, 0] }]"
            .into(),
    ];
    for text in scenes {
        assert_eq!(born(&frames(&format!("spacing = 0.02\nframes = [1, 13]\n{text}"), &[])), 0.0, "{text}");
    }
    assert_eq!(born(&frames(JET, &[("liquid.preset", "honey"), ("frames", "[1, 6]")])), 0.0);
}

#[test]
fn liquid_that_spins_with_its_tank_makes_none() {
    // Neighbours differ by more than the threshold, but neither close nor part.
    let text = "spacing = 0.02\nfps = 1000\nframes = [1, 4]\ngravity = [0, 0, 0]\nwhitewater.speed = 0.3
        fluid = [{ mesh = 'water' }]
        [[collider]]
        mesh = 'drum'
        hollow = true
        keys = [{ frame = 1, rotate = [0, 0, 0] }, { frame = 4, rotate = [0, 0, 1.719] }]";
    let mut scene = scene_with(text, "drum", &Model::cylinder(0.15, 0.0, 0.3));
    scene.set_mesh("water", Model::cylinder(0.15, 0.0, 0.1).mesh());
    let mut simulation = start(&scene);
    let mut spinning = particles(&simulation);
    spinning.iter_mut().for_each(|one| one.velocity = DVec3::new(0.0, 0.0, 10.0).cross(at(one)).as_vec3().into());
    simulation.edit(&mut spinning).unwrap();
    let whitewater = Whitewater::new(&simulation).unwrap();
    advance(&mut simulation, &scene);
    assert_eq!(whitewater.next(&simulation, &scene, || Continue(())).unwrap().points(), []);
}

#[test]
fn a_faster_jet_makes_more_and_makes_it_near_the_impact() {
    let jets = [0.5, 2.0, 4.0, 8.0].map(|speed| {
        frames(JET, &[("inflow.0.velocity", &format!("[0, 0, -{speed}]")), ("frames", "[1, 9]"), ("fps", "48")])
    });
    let counts = jets.each_ref().map(born);
    assert!(counts[0] == 0.0 && counts.windows(2).all(|pair| pair[1] > 2.0 * pair[0]), "{counts:?}");
    let newborn = Vec::from_iter(jets[2].iter().flatten().filter(|point| point.age < 0.005));
    let near = newborn.iter().filter(|point| place(point).truncate().distance([0.24; 2].into()) < 0.15);
    assert!(near.count() * 10 >= newborn.len() * 9);
}

#[test]
fn the_count_hardly_depends_on_frame_rate_spacing_or_adaptivity() {
    let dam = "spacing = 0.04\nframes = [1, 25]\nwhitewater.amount = 0.2
        domain = { min = [0, 0, 0], max = [1.6, 0.48, 1.6] }
        fluid = [{ box = { min = [0, 0, 0], max = [0.48, 0.48, 0.72] } }]
        collider = [{ sphere = { center = [1.1, 0.16, 0.08], radius = 0.16 } }]";
    let faster = [("fps", "60"), ("frames", "[1, 31]")];
    let (usual_jet, usual_dam) = (born(&frames(JET, &[])), born(&frames(dam, &[])));
    let in_time = [
        born(&frames(JET, &faster)) / usual_jet,
        born(&frames(JET, &[("time_scale", "0.5"), ("frames", "[1, 25]")])) / usual_jet,
        born(&frames(dam, &[faster[0], ("frames", "[1, 61]")])) / usual_dam,
    ];
    let finer = [("spacing", "0.02"), ("adaptivity", "{}")];
    let in_space = [&finer[..1], &finer].map(|changes| born(&frames(dam, changes)) / usual_dam);
    println!("{in_time:?} {in_space:?}");
    assert!(in_time.iter().all(|share| (share - 1.0).abs() < 0.2), "{in_time:?}");
    // With adaptivity this liquid is itself slower, and makes 0.62 as much.
    let factors = in_space.map(|share| share.max(1.0 / share));
    assert!(factors[0] < 1.5 && factors[1] < 1.75, "{in_space:?}");
}

/// Whitewater from a splash, in a pool that is then put back to rest.
fn in_still_water(fps: u32, foam_life: f64) -> Frames {
    let (rate, life) = (fps.to_string(), foam_life.to_string());
    let changes =
        [("fps", &rate[..]), ("whitewater.foam_life", &life), ("inflow.0.frames", &format!("[1, {}]", 1 + fps / 4))];
    let scene = changed(JET, &changes);
    let mut simulation = start(&scene);
    let (mut whitewater, still) = (Whitewater::new(&simulation).unwrap(), particles(&simulation));
    let frame = |frame: u32| {
        if frame == fps / 4 {
            simulation.edit(&mut Vec::new()).unwrap();
            simulation.edit(&mut still.clone()).unwrap();
        }
        advance(&mut simulation, &scene);
        whitewater = whitewater.next(&simulation, &scene, || Continue(())).unwrap();
        whitewater.points().to_vec()
    };
    (0..2 * fps).map(frame).skip(fps as usize / 3).collect()
}

#[test]
fn in_still_water_bubbles_rise_and_foam_decays_at_their_rates() {
    for fps in [24, 60] {
        let (frames, seconds) = (in_still_water(fps, 0.8), 1.0 / f64::from(fps));
        let rises = steps(&frames, Bubble).into_iter().filter(|[_, late]| late.position[2] < 0.15);
        let rises = Vec::from_iter(rises.map(|[early, late]| (place(&late).z - place(&early).z) / seconds));
        assert!(rises.len() > 500);
        assert_near(rises.iter().sum::<f64>() / rises.len() as f64, 0.25, 0.0125);
        let late = &frames[fps as usize * 5 / 6..];
        assert!(of_kind(&late[0], Foam).count() * 100 > late[0].len() * 98);
        let decay = (late[0].len() as f64 / late[late.len() - 1].len() as f64).ln();
        assert_near((late.len() - 1) as f64 * seconds / decay, 0.8, 0.08);
    }
}

#[test]
fn foam_rides_on_the_mesh() {
    let (scene, mut near, mut all) = (scene(JET), 0, 0);
    follow(&scene, |simulation, points| {
        let mesh = simulation.surface(&scene, || Continue(())).unwrap();
        let corners = mesh.triangles.iter().map(|face| face.map(|vertex| Vec3::from(mesh.positions[vertex as usize])));
        let marks = Vec::from_iter(corners.flat_map(|[a, b, c]| [a, (a + b) / 2.0, (a + b + c) / 3.0]));
        for point in of_kind(points, Foam).step_by(5) {
            all += 1;
            near += usize::from(marks.iter().any(|mark| mark.distance(point.position.into()) < 0.012));
        }
    });
    assert!(all > 200 && near * 100 >= all * 95, "{near} of {all}");
}

#[test]
fn spray_falls_with_drag_and_feels_wind_and_fields() {
    let accelerations = |changes: &[(&str, &str)]| {
        let flights = steps(&frames(JET, &[changes, &[("frames", "[1, 12]"), ("fps", "48")]].concat()), Spray);
        assert!(flights.len() > 50);
        Vec::from_iter(
            flights
                .iter()
                .map(|[a, b]| (Vec3::from(a.velocity), (Vec3::from(b.velocity) - Vec3::from(a.velocity)) * 48.0)),
        )
    };
    for (_, change) in accelerations(&[("air.density", "0"), ("force", "[{ strength = 2, direction = [1, 0, 0] }]")]) {
        assert!(change.abs_diff_eq(Vec3::new(2.0, 0.0, -9.81), 0.01), "{change}");
    }
    // At 6.5 m/s through the air, drag is as strong as gravity.
    let wind = Vec3::Y * 5.0;
    for (velocity, change) in accelerations(&[("air.wind", "[0, 5, 0]")]) {
        let through_air = velocity + change / 96.0 - wind;
        let drag = -through_air * through_air.length() * 9.81 / 6.5 / 6.5;
        assert!((change + Vec3::Z * 9.81).distance(drag) < 0.05 * drag.length() + 0.1, "{change} {drag}");
    }
}

#[test]
fn none_passes_a_thin_wall_that_stands_moves_or_deforms() {
    let text = "spacing = 0.024\nframes = [1, 13]\nwhitewater = {}
        fluid = [{ box = { min = [0, 0, 0], max = [0.4, 0.4, 0.12] } }]
        inflow = [{ disc = { center = [0.2, 0.2, 0.25], radius = 0.04 }, velocity = [3, 2, -5] }]
        collider = [{ mesh = 'box', hollow = true }]";
    for (speed, deforms) in [(0.0, false), (0.01, false), (0.01, true)] {
        let walls = |shift: f64| Model::cuboid([shift, 0.0, 0.0], [shift + 0.4, 0.4, 0.35]).flipped(0.5);
        let mut scene = scene_with(text, "box", &walls(0.0));
        let mut simulation = start(&scene);
        let mut whitewater = Whitewater::new(&simulation).unwrap();
        for shift in (1..=10).map(|frame| speed * f64::from(frame)) {
            match deforms {
                true => scene.set_mesh("box", walls(shift).mesh()),
                false => scene.set(&[("collider.0.translate", &format!("[{shift}, 0, 0]"))]).unwrap(),
            }
            advance(&mut simulation, &scene);
            whitewater = whitewater.next(&simulation, &scene, || Continue(())).unwrap();
            let inside = |point: &WhitewaterPoint| {
                let local = place(point) - DVec3::X * shift;
                local.min_element() > 0.0 && (DVec3::new(0.4, 0.4, 0.35) - local).min_element() > 0.0
            };
            assert_eq!(whitewater.points().iter().find(|point| !inside(point)), None);
        }
        assert!(whitewater.points().len() > 3000);
    }
}

#[test]
fn none_enters_a_body_and_an_outflow_removes_it() {
    let body = "[{ sphere = { center = [0.35, 0.24, 0.27], radius = 0.07 } }]";
    let scene = changed(JET, &[("body", body), ("outflow", "[{ box = { min = [0, 0, 0.2], max = [0.1, 0.48, 1] } }]")]);
    let frames = follow(&scene, |simulation, points| {
        let ball = simulation.snapshot().bodies().next().unwrap().mesh().positions;
        let [low, high] =
            [Vec3::min, Vec3::max].map(|pick| ball.iter().map(|&at| Vec3::from(at)).reduce(pick).unwrap());
        for point in points {
            assert!(low.midpoint(high).distance(point.position.into()) > 0.067, "{point:?}");
            assert!(point.position[0] > 0.1 || point.position[2] < 0.2, "{point:?}");
        }
    });
    assert!(born(&frames) > 3000.0);
}

#[test]
fn the_controls_do_what_they_say() {
    let short = |change: (&str, &str)| frames(JET, &[("frames", "[1, 9]"), change]);
    let usual = short(("whitewater.amount", "1"));
    assert_near(born(&short(("whitewater.amount", "3"))) / born(&usual), 3.0, 0.1);
    assert_eq!(born(&short(("whitewater.speed", "20"))), 0.0);
    for (key, kind) in [("whitewater.spray", Spray), ("whitewater.foam", Foam), ("whitewater.bubbles", Bubble)] {
        let without = short((key, "0")).concat();
        assert!(!without.is_empty() && of_kind(&without, kind).count() == 0);
    }
    let half = short(("whitewater.region", "{ min = [0.24, 0, 0], max = [1, 1, 1] }"));
    assert_near(born(&half) / born(&usual), 0.5, 0.1);
    assert!(half.iter().flatten().filter(|point| point.age < 0.002).all(|point| point.position[0] > 0.18));

    // The cap keeps young and old alike, and about the area that they cover.
    let (all, cap) = (&usual[7], usual[7].len() / 4);
    let capped = short(("whitewater.max_particles", &cap.to_string()));
    assert!(capped.iter().all(|points| points.len() <= cap) && capped[7].len() * 10 > cap * 9);
    let sum = |points: &[WhitewaterPoint], value: fn(&WhitewaterPoint) -> f32| {
        f64::from(points.iter().map(value).sum::<f32>())
    };
    let [age, capped_age] = [all, &capped[7]].map(|points| sum(points, |point| point.age) / points.len() as f64);
    assert_near(capped_age / age, 1.0, 0.1);
    assert_near(sum(&capped[7], |point| point.radius.powi(2)) / sum(all, |point| point.radius.powi(2)), 1.0, 0.15);
}

#[test]
fn spray_hangs_in_frozen_time_and_then_flies_on() {
    let keys = "[{ frame = 6, time_scale = 1 }, { frame = 7, time_scale = 0 }, { frame = 9, time_scale = 0 }, { frame = 10, time_scale = 1 }]";
    let frames = frames(JET, &[("keys", keys), ("fps", "48"), ("frames", "[1, 10]")]);
    let frozen = steps(&frames[5..8], Spray);
    assert!(frozen.iter().all(|[a, b]| place(a).distance(place(b)) < 1e-6 && Vec3::from(b.velocity).length() < 1e-12));
    let before: HashMap<_, _> =
        of_kind(&frames[4], Spray).map(|point| (point.id, Vec3::from(point.velocity))).collect();
    let changes = Vec::from_iter(
        of_kind(&frames[8], Spray).filter_map(|point| Some(before.get(&point.id)?.distance(point.velocity.into()))),
    );
    assert!(changes.len() > 10 && changes.iter().all(|&change| change < 0.4), "{changes:?}");
}
