//! Each pass against the CPU's, from the same particles. `tests/run cuda` provides a device.

use std::sync::Arc;

use glam::DAffine3;

use super::*;
use crate::adaptivity::{Grade, Grading};
use crate::backend::cpu::{Cpu, Instructions};
use crate::backend::{Measure, Particle};
use crate::forces::Kind;
use crate::geometry::{Mesh, Placed, Pose, Shape, Space, Surface};
use crate::walls::{Obstacle, Wall};

const SECONDS: f32 = 0.02;
const VISCOSITY: Viscosity = Viscosity { kinematic: 1.0, eddies: 0.03, calm: 0.5, shear: Shear::All };
const FLOOR: Floor = Floor { gravity: Vec3::new(0.0, 0.0, -3.0), potential: -2.0 };
const NO_SINKS: &Sinks = &Sinks { keep_within: Bounds::EVERYWHERE, outflows: Vec::new() };

fn mesh(mesh: Mesh) -> Arc<Surface> {
    Arc::new(Surface::new(Arc::new(mesh), None))
}

/// A corner of a tank, a ball that moves and turns, and a fine sheet that deforms.
fn walls() -> Walls {
    let wall = |surface: Arc<Surface>, shift: f64| {
        let pose = Pose { scale: DVec3::ONE, rotate: DVec3::Z * 3.0 * shift, translate: DVec3::X * shift };
        Wall { shape: Shape::Mesh(surface.clone()), surface, pose, friction: 0.5, hollow: false }
    };
    let sheet = |lean: f64| {
        let corners = [[8.0, -1.0, -1.0], [8.3, 9.0, -1.0], [8.0 + lean, 3.0, 9.0]];
        mesh(Mesh::new(&corners, &[[0, 1, 2]]).unwrap().subdivided(3, DVec3::midpoint))
    };
    let (ball, space) =
        (mesh(Mesh::sphere(DVec3::new(3.1, 4.2, 3.3), 2.0, 0.05)), Space { origin: DVec3::ZERO, spacing: 1.0 });
    let obstacles = [(wall(ball.clone(), 0.0), wall(ball, 0.5)), (wall(sheet(1.0), 0.0), wall(sheet(1.6), 0.0))];
    let sides = Bounds { min: DVec3::ZERO, max: DVec3::INFINITY };
    let mut walls = Walls::new(sides, 0.2, obstacles.iter().map(|(from, to)| Obstacle::new(from, to, space)).collect());
    walls.set_step([0.1, 0.3], SECONDS.into(), &Bounds::EVERYWHERE);
    walls
}

/// A shaken lattice, and a drop far away.
fn liquid(is_graded: bool, walls: &Walls) -> Particles {
    let (mut random, mut particles) =
        (fastrand::Rng::with_seed(7), Particles { list: Vec::new(), grades: is_graded.then(Vec::new) });
    for id in 0..1400 {
        let mut unit = || Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5;
        let cell = glam::UVec3::new(id % 13, id / 13 % 10, id / 130).as_vec3() + if id > 1380 { 3000.5 } else { 0.5 };
        let (position, velocity, pressure) = (cell + 0.35 * unit(), 16.0 * unit(), [unit().x + 0.5, unit().x + 0.5]);
        let mut grade = Grade::FINEST.with_volume(1.0 + 12.0 * random.f32().powi(30) + 0.3 * random.f32());
        (grade.depth, grade.change, grade.family) = (5.0 + 3.0 * random.f32(), Change::ALL[id as usize % 4], id / 9);
        if walls.has_room_at(position.as_dvec3(), 0.3, &mut Vec::new()) {
            particles.push(Particle { position, velocity, pressure, id, ..Particle::default() }, grade);
        }
    }
    particles
}

fn backends() -> [Box<dyn Backend>; 2] {
    [Box::new(Cpu::new(Instructions::best())), Box::new(Gpu::new(Device::first().unwrap()))]
}

fn by_id(backend: &mut dyn Backend) -> Vec<(Particle, Grade)> {
    let particles = backend.store();
    backend.check().unwrap();
    let mut list: Vec<_> = particles.list.iter().enumerate().map(|(i, &one)| (one, particles.grade(i))).collect();
    list.sort_by_key(|(one, _)| one.id);
    list
}

fn prepared(backend: &mut dyn Backend, is_graded: bool, walls: &Walls) -> Set {
    backend.load(&liquid(is_graded, walls));
    let set = backend.sort();
    backend.find_neighbours(&set, walls, VISCOSITY, SECONDS);
    backend.hold_back_errors(0.02);
    set
}

/// Runs `passes` after a search. What they return and the particles that they leave have to be the same, but for the
/// rounding of the stored gradients.
#[track_caller]
fn agree(gradings: &[bool], passes: impl Fn(&mut dyn Backend, &Set, &Walls) -> Vec<f32>) {
    for &is_graded in gradings {
        let [(expected, cpu), (found, gpu)] = backends().map(|mut backend| {
            let walls = &walls();
            let set = &prepared(&mut *backend, is_graded, walls);
            (passes(&mut *backend, set, walls), by_id(&mut *backend))
        });
        let is_near = |a: f32, b: f32, scale: f32| a == b || (a - b).abs() <= 3e-4 * (scale + a.abs());
        assert_eq!((cpu.len(), expected.len()), (gpu.len(), found.len()));
        assert!(expected.iter().zip(&found).all(|(&a, &b)| is_near(a, b, 0.01)), "{expected:?}\n{found:?}");
        for ((a, own), (b, other)) in cpu.iter().zip(&gpu) {
            let is_same = a.id == b.id
                && is_near(0.0, a.position.distance(b.position), 1.0 + a.position.length() / 1000.0)
                && is_near(0.0, a.velocity.distance(b.velocity), 10.0 + a.velocity.length())
                && (0..2).all(|kind| is_near(a.pressure[kind], b.pressure[kind], 10.0))
                && is_near(a.density, b.density, 0.0)
                && is_near(a.own_step, b.own_step, 0.0)
                && is_near(own.volume(), other.volume(), 0.0)
                && is_near(own.depth, other.depth, 1.0);
            assert!(is_same, "graded: {is_graded}\n{a:?} {own:?}\n{b:?} {other:?}");
        }
    }
}

const BOTH: &[bool] = &[false, true];

fn accepted(backend: &mut dyn Backend, set: &Set) -> Vec<f32> {
    backend.accept_trial(set, Vec3::X);
    Vec::new()
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn the_search_its_sums_and_the_walls_agree() {
    for shear in [Shear::All, Shear::UpTo(3.0), Shear::Beyond(3.0)] {
        agree(BOTH, |backend, set, walls| {
            backend.find_neighbours(set, walls, Viscosity { shear, ..VISCOSITY }, SECONDS);
            accepted(backend, set)
        });
    }
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn the_pressure_sweeps_agree() {
    for (constraint, measure, gradings) in [
        (Constraint::Density, Measure::Trial, BOTH),
        (Constraint::Divergence, Measure::Start, BOTH),
        (Constraint::Density, Measure::Predicted, &[false]),
    ] {
        agree(gradings, |backend, set, _| {
            let boxes = vec![Bounds::around(DVec3::splat(2.0), 2.0)];
            let region = backend.region(&Reach { speed: 99.0, floor: FLOOR, seconds: SECONDS, boxes, margin: 2.0 });
            backend.shorten(&region, Shortening { step: 0.5, correction: 0.25 });
            backend.warm_start(set, constraint, WarmStart { still: 0.5, moving: 0.8 }, SECONDS / 4.0);
            let mut found = vec![region.len() as f32];
            for momentum in [0.0, 0.4] {
                backend.apply_pressure(set, constraint);
                let residual =
                    backend.relax_pressure(set, constraint, SECONDS, Relaxation { momentum, gain: 0.4, measure });
                found.extend([residual.mean, residual.worst]);
            }
            [found, accepted(backend, set)].concat()
        });
    }
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn fields_pushes_tension_smoothing_and_vorticity_agree() {
    let curve = Kind::Curve(vec![Vec3A::ZERO, Vec3A::new(5.0, 6.0, 1.0), Vec3A::new(12.0, 1.0, 7.0)]);
    let kinds = [Kind::Wind, Kind::Drag, Kind::Point, Kind::Vortex, Kind::turbulence(3.0, 0.4, 1), curve];
    let (center, axis) = (Vec3A::splat(4.0), Vec3A::Y);
    let fields = kinds.map(|kind| Field { kind, strength: 30.0, center, axis, radius: 2.0, falloff: 1.5, reach: 9.0 });
    agree(BOTH, |backend, set, _| {
        let mut vorticities = backend.vorticities();
        vorticities.sort_by_key(|&(id, _)| id);
        backend.add_fields(set, &fields, SECONDS);
        backend.add_smoothing(set, Smoothing { xsph: 0.2, artificial: 0.3 });
        accepted(backend, set);
        backend.push(set, &(0..1400).step_by(3).map(|id| (id, Vec3::Z * id as f32)).collect(), SECONDS);
        vorticities.into_iter().map(|(_, vorticity)| 1.0 + vorticity).collect()
    });
    agree(BOTH, |backend, set, _| {
        backend.add_tension(set, Tension { strength: 200.0, wetting: 0.4 }, SECONDS);
        accepted(backend, set)
    });
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn the_viscous_solve_agrees() {
    agree(BOTH, |backend, set, _| {
        let mut sums = vec![backend.start_viscous_solve(set, 0.3)];
        for share in [0.0, 0.2] {
            sums.extend([backend.turn_viscous_solve(set, share), backend.descend_viscous_solve(0.2)]);
        }
        sums.into_iter().map(|sum| sum as f32).collect()
    });
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn moves_sinks_and_what_is_measured_afterwards_agree() {
    let shapes = [
        Shape::Box(Bounds::around(DVec3::new(11.0, 2.0, 2.0), 1.2)),
        Shape::Sphere { center: DVec3::new(5.0, 8.0, 8.0), radius: 1.5 },
        Shape::Mesh(mesh(Mesh::sphere(DVec3::new(11.0, 7.0, 7.0), 2.2, 0.05))),
    ];
    let outflows = shapes.map(|shape| Placed::new(shape, DAffine3::from_rotation_z(0.05))).into();
    let sinks = Sinks { keep_within: Bounds { min: DVec3::splat(-9.0), max: DVec3::new(1e4, 1e4, 3010.4) }, outflows };
    agree(BOTH, |backend, set, walls| {
        backend.plan_shifts();
        backend.blend_velocities(1);
        accepted(backend, set);
        let moved = backend.advance(set, walls, &sinks, 3.0 * SECONDS);
        let relieved = backend.relieve(set, Relief { density: 1.15, pressure: 0.7, speed: 6.0 });
        assert!(moved.drained > 50 && relieved.crushed > 0);
        let (Motion { speed, bounds }, speeds) = (backend.motion(FLOOR), backend.speeds(FLOOR, 7.0));
        let counts = [moved.drained, moved.crushed, relieved.crushed, relieved.crushed_extra].map(|count| count as f32);
        let places: Vec<_> = (0..60).map(|i| (Vec3A::new(0.23, 0.17, 0.21) * i as f32, 0.5)).collect();
        let crowding: Vec<f32> =
            backend.crowding(&places).into_iter().map(|density| density.min(1.08) + 10.0).collect();
        let corners = [bounds.min, bounds.max].map(|corner| corner.as_vec3().to_array());
        [&counts[..], &[speed, speeds.faster_than(3.0) as f32], corners.as_flattened(), &crowding].concat()
    });
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn the_passes_of_individual_steps_agree() {
    agree(&[false], |backend, all, walls| {
        let pacing = Pacing { cfl: 0.2, force_cfl: 0.2, longest: SECONDS, floor: FLOOR };
        let accelerate = |backend: &mut dyn Backend, set: &Set, now: f32| {
            backend.restart_clocks(set, now, SECONDS);
            backend.pressure_from_density(set, Tait { sound: 20.0, bulk_viscosity: 3.0 }, SECONDS);
            backend.apply_pressure(set, Constraint::Density);
            let shortest = backend.set_clocks(set, FLOOR.gravity, &[(9, Vec3::Y * 900.0)].into(), SECONDS, &pacing);
            backend.spread_steps(set, SECONDS);
            shortest
        };
        let (first, due) = (accelerate(backend, all, 0.0), backend.due(0.6 * SECONDS));
        let near = backend.with_neighbours(&due);
        assert!(0 < due.len() && due.len() < near.len() && near.len() < all.len());
        let stray = backend.drift(&near, walls, NO_SINKS, first).stray_momentum;
        backend.renew_neighbours(&due, walls, VISCOSITY, SECONDS);
        let second = accelerate(backend, &due, first);
        backend.drift(all, walls, NO_SINKS, first + second);
        backend.note_steps(SECONDS);
        vec![first, second, due.len() as f32, near.len() as f32, 1e3 + stray[0].length() as f32]
    });
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn a_region_is_lent_and_taken_back_alike() {
    agree(BOTH, |backend, _, walls| {
        let mut spare = backend.another();
        let loan = |center: f64| {
            let (all, boxes) = (backend.sort(), vec![Bounds::around(DVec3::splat(center), 1.5)]);
            let region = backend.region(&Reach { speed: 1e3, floor: FLOOR, seconds: SECONDS, boxes, margin: 1.0 });
            let rest = backend.without(&all, &region);
            backend.halt(&rest);
            backend.lend(&region, &mut *spare);
            let set = &spare.sort();
            spare.find_neighbours(set, walls, VISCOSITY, SECONDS);
            spare.hold_back_errors(0.02);
            spare.apply_pressure(set, Constraint::Density);
            spare.relax_pressure(
                set,
                Constraint::Density,
                SECONDS,
                Relaxation { momentum: 0.0, gain: 0.4, measure: Measure::Trial },
            );
            accepted(&mut *spare, set);
            backend.reclaim(&mut *spare, 0.5);
            [set.len() as f32, rest.len() as f32]
        };
        [3.0, 4.0].map(loan).concat()
    });
    // The CPU lets fast particles share a box, so its region is a little larger.
    let [cpu, gpu] = backends().map(|mut backend| {
        prepared(&mut *backend, false, &walls());
        backend.region(&Reach { speed: 12.0, floor: FLOOR, seconds: 0.1, boxes: Vec::new(), margin: 1.0 }).len()
    });
    assert!(gpu > 50 && gpu <= cpu && cpu < gpu * 5 / 4, "{cpu}, {gpu}");
}

#[test]
#[ignore = "needs `tests/run cuda`"]
fn sizes_change_alike_and_keep_mass_and_momentum() {
    let mut walls = walls();
    walls.stand_at(0.1, &Bounds::EVERYWHERE);
    let shapes = [
        Shape::Mesh(mesh(Mesh::sphere(DVec3::new(2.0, 2.0, 9.0), 2.0, 0.1))),
        Shape::Sphere { center: DVec3::X * 12.0, radius: 1.0 },
    ];
    let details = shapes.map(|shape| Placed::new(shape, DAffine3::IDENTITY)).into();
    let inflows = vec![Bounds::around(DVec3::new(0.0, 9.0, 0.0), 1.0)];
    let sizing = Sizing { grading: Grading::new(8.0, None), details, inflows, walls: &walls };
    let totals = |particles: &[(Particle, Grade)]| -> glam::DVec4 {
        particles.iter().map(|(one, grade)| one.velocity.extend(1.0).as_dvec4() * f64::from(grade.volume())).sum()
    };
    let [(expected, cpu), (found, gpu)] = backends().map(|mut backend| {
        prepared(&mut *backend, true, &walls);
        let (before, resized) = (totals(&by_id(&mut *backend)), backend.resize(&sizing, 5000));
        let after = by_id(&mut *backend);
        assert!(totals(&after).distance(before) < 1e-6 * before.w);
        (resized, after)
    });
    // Partners are claimed in another order, but splits and depths are the same.
    let children = |particles: &[(Particle, Grade)]| -> Vec<(u32, Vec3)> {
        particles
            .iter()
            .filter(|(_, grade)| grade.change == Change::Split)
            .map(|(one, grade)| (grade.family, one.position))
            .collect()
    };
    assert!(found.children.len() == expected.children.len() && found.children.len() > 20);
    let twins = children(&gpu);
    for (family, place) in children(&cpu) {
        assert!(twins.iter().any(|twin| twin.0 == family && twin.1.distance(place) < 1e-3), "{family}");
    }
    for (own, grade) in cpu.iter().filter(|(_, grade)| grade.change == Change::None) {
        let twin = gpu.iter().find(|(other, grade)| other.id == own.id && grade.change == Change::None);
        assert!(twin.is_none_or(|(_, twin)| (twin.depth - grade.depth).abs() < 1e-3), "{own:?} {grade:?} {twin:?}");
    }
    assert!(
        expected.merged > 30 && found.merged.abs_diff(expected.merged) < expected.merged / 5,
        "{} {}",
        expected.merged,
        found.merged
    );
}
