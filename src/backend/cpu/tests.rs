//! The passes against brute force, on every instruction set.

use glam::DVec3;

use super::*;
use crate::adaptivity::Change;
use crate::backend::*;
use crate::geometry::Bounds;
use crate::kernel;
use crate::walls::Walls;

const UPDATE: Relaxation = Relaxation {
    momentum: 0.0,
    gain: 0.4,
    measure: Measure::PredictedVelocity,
    bounds: PressureBounds { suction: 0.0, only_pulls: false },
};
const SECONDS: f32 = 0.01;

fn no_walls() -> Walls {
    Walls::new(Bounds::EVERYWHERE, 0.0.into(), Vec::new())
}

/// Random particles at about rest density, in three clouds: at the origin, far off, and beyond the range of the keys.
fn clouds(count: usize) -> Particles {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let mut unit = || Vec3A::new(random.f32(), random.f32(), random.f32()) - 0.5;
    let centers = [Vec3A::ZERO, Vec3A::new(900.0, -70.0, 3.0), Vec3A::new(3e6, 0.0, -3e6)];
    let state = |id: usize| {
        let position = centers[[0, 0, 0, 0, 0, 1, 1, 2][id % 8]] + unit() * (count as f32 / 2.0).cbrt();
        ((position, unit() * 10.0, id as u32), unit().x + 0.5)
    };
    let (states, pressure): (Vec<_>, _) = (0..count).map(state).unzip();
    let mut particles = Particles::new(states);
    particles.pressure = pressure;
    particles
}

fn with_volumes(mut particles: Particles, mut volume: impl FnMut(usize) -> f32) -> Particles {
    particles.provide(|name| name == "adaptivity");
    (0..particles.len()).for_each(|i| particles.set_volume(i, volume(i), Change::None));
    particles
}

fn sorted(instructions: Instructions, particles: &Particles) -> (Cpu, Set) {
    let mut cpu = Cpu::new(instructions);
    cpu.load(particles);
    let set = cpu.sort();
    (cpu, set)
}

/// Each neighbour, with the kernel and its gradient, which is taken by finite differences.
fn neighbours(particles: &Particles, i: usize) -> impl Iterator<Item = (usize, f64, DVec3)> {
    let weight =
        |r: f64| ((2.0 - r).max(0.0).powi(3) - 4.0 * (1.0 - r).max(0.0).powi(3)) / (4.0 * std::f64::consts::PI);
    (0..particles.len()).filter_map(move |j| {
        let (direction, r) = (particles.position[i] - particles.position[j]).as_dvec3().normalize_and_length();
        (r > 0.0 && r < kernel::REACH.into())
            .then(|| (j, weight(r), direction * (weight(r + 1e-6) - weight(r - 1e-6)) / 2e-6))
    })
}

#[test]
fn density_pressure_and_residual_match_brute_force() {
    for instructions in Instructions::all() {
        for count in [0, 1, 7, 100, 3001] {
            let (mut cpu, set) = sorted(instructions, &clouds(count));
            cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
            cpu.apply_pressure(&set, Constraint::Density);
            let (particles, mut total) = (cpu.store(), 0.0);
            for i in 0..particles.len() {
                let (mut density, mut predicted, mut rate) =
                    (f64::from(kernel::PEAK), particles.velocity[i].as_dvec3(), 0.0);
                for (j, weight, gradient) in neighbours(&particles, i) {
                    density += weight;
                    predicted -= gradient * f64::from(particles.pressure[i] + particles.pressure[j]);
                    rate += gradient.dot((cpu.particles.predicted[i] - cpu.particles.predicted[j]).as_dvec3());
                }
                assert!((density - f64::from(particles.density[i])).abs() < 3e-5, "{instructions:?}: {density} at {i}");
                let found = cpu.particles.predicted[i];
                assert!(predicted.distance(found.as_dvec3()) < 2e-3, "{instructions:?}: {predicted}, {found}");
                let residual = (density - 1.0).min(0.04) + rate * f64::from(SECONDS);
                let gradients = || neighbours(&particles, i).map(|(_, _, gradient)| gradient);
                let diagonal = gradients().sum::<DVec3>().length_squared() + gradients().map(|g| g.dot(g)).sum::<f64>();
                let own =
                    if diagonal > 0.0 { f64::from(particles.pressure[i] * SECONDS) * diagonal.max(0.2) } else { 0.0 };
                total += residual.max(own.min(-residual));
            }
            let residual = cpu.relax_pressure(&set, Constraint::Density, SECONDS, UPDATE);
            assert!((f64::from(residual.mean) - total / count.max(1) as f64).abs() < 1e-5);
        }
    }
}

#[test]
fn particles_of_any_mix_of_sizes_find_the_pairs_and_the_density_of_brute_force() {
    let mut random = fastrand::Rng::with_seed(9);
    for (instructions, largest) in
        [(Instructions::best(), 3.0f32), (Instructions::best(), 100.0), (Instructions::Portable, 8.0)]
    {
        let mut list = clouds(2500);
        list.position.iter_mut().filter(|position| position.x < 100.0).for_each(|position| *position *= 2.5);
        let (mut cpu, set) = sorted(instructions, &with_volumes(list, |_| largest.powf(random.f32().powi(12)).powi(3)));
        cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
        cpu.apply_pressure(&set, Constraint::Density);
        let Particles { position, velocity, predicted, volume, .. } = &cpu.particles;
        let (mut momentum, mut scale) = (DVec3::ZERO, 0.0);
        for i in 0..set.len() {
            let found: std::collections::HashSet<usize> = cpu.neighbours_of(i).collect();
            let mut density = kernel::PEAK;
            for j in (0..set.len()).filter(|&j| j != i) {
                let (distance, size) = (position[i].distance(position[j]), (cpu.size(i) + cpu.size(j)) / 2.0);
                let ratio = distance / (kernel::REACH * size);
                assert!((ratio - 1.0).abs() < 0.02 || found.contains(&j) == (ratio < 1.0), "{i} and {j} at {ratio}");
                let width = size * (1.0 + (1.25 * (cpu.size(i) / size - 1.0).powi(2)).min(0.15));
                if found.contains(&j) && distance > 0.0 {
                    density += kernel::weight(distance / width) * (cpu.size(j) / width).powi(3);
                }
            }
            assert!((density / cpu.particles.density[i] - 1.0).abs() < 1e-4);
            let kick = (predicted[i] - velocity[i]).as_dvec3() * f64::from(volume[i]);
            (momentum, scale) = (momentum + kick, scale + kick.length());
        }
        assert!(momentum.length() < 1e-2 * scale, "{momentum} of {scale}");
    }
}

#[test]
fn the_width_of_the_search_changes_no_bit() {
    let [wide, narrow, _] = Instructions::all()[..] else {
        return eprintln!("SKIPPED the search with AVX-512: this processor has none");
    };
    for is_adaptive in [false, true] {
        let outcome = |instructions| {
            let particles =
                if is_adaptive { with_volumes(clouds(3001), |i| 1.0 + (i % 9) as f32) } else { clouds(3001) };
            let (mut cpu, set) = sorted(instructions, &particles);
            cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
            cpu.apply_pressure(&set, Constraint::Density);
            (cpu.store(), cpu.particles.predicted)
        };
        assert!(outcome(wide) == outcome(narrow));
    }
}

#[test]
fn a_particle_that_is_not_finite_stops_no_pass() {
    for (instructions, broken) in
        Instructions::all().into_iter().flat_map(|one| [(one, f32::NAN), (one, f32::INFINITY)])
    {
        let mut particles = clouds(100);
        particles.position[3].y = broken;
        let (mut cpu, set) = sorted(instructions, &particles);
        cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
        assert_eq!(cpu.store().len(), 100);
    }
}

#[test]
fn two_sets_that_make_up_the_whole_give_the_same_bits() {
    let outcome = |split: bool| {
        let (mut cpu, all) = sorted(Instructions::best(), &clouds(2000));
        let mut random = fastrand::Rng::with_seed(2);
        let picks: Vec<u8> = all.bits().iter().map(|_| [0, 255, random.u8(..)][random.usize(..3)]).collect();
        let part =
            |flip: u8| Set::from_bits(all.bits().iter().zip(&picks).map(|(all, pick)| all & (pick ^ flip)).collect());
        let sets = if split { vec![part(0), part(255)] } else { vec![all.clone()] };
        let viscosity = Viscosity { kinematic: 1.0, eddies: 0.05, ..Viscosity::default() };
        sets.iter().for_each(|set| cpu.find_neighbours(set, &no_walls(), viscosity, SECONDS));
        let viscous = cpu.particles.predicted.clone();
        cpu.find_neighbours(&all, &no_walls(), Viscosity::default(), SECONDS);
        sets.iter().for_each(|set| cpu.apply_pressure(set, Constraint::Density));
        sets.iter().for_each(|set| _ = cpu.relax_pressure(set, Constraint::Density, SECONDS, UPDATE));
        sets.iter().for_each(|set| cpu.accept_predicted(set, glam::Vec3::X));
        let sinks = Sinks { keep_within: Bounds::EVERYWHERE, outflows: Vec::new() };
        sets.iter().for_each(|set| _ = cpu.advance(set, &no_walls(), &sinks, SECONDS));
        (viscous, cpu.store())
    };
    assert!(outcome(true) == outcome(false));
}

#[test]
fn viscosity_is_the_laplacian_of_a_shear_wave() {
    let mut random = fastrand::Rng::with_seed(5);
    let wavenumber = std::f32::consts::TAU / 30.0;
    let particle = |id| {
        let position = Vec3A::new(random.f32(), random.f32(), random.f32()) * 34.0 - 17.0;
        (position, Vec3A::X * (wavenumber * position.z).sin(), id)
    };
    let (mut cpu, set) = sorted(Instructions::best(), &Particles::new((0..34 * 34 * 34).map(particle)));
    cpu.find_neighbours(&set, &no_walls(), Viscosity { kinematic: 2.0, ..Viscosity::default() }, 1.0);
    let Particles { position, velocity, predicted, .. } = &cpu.particles;
    let inner = || (0..set.len()).filter(|&i| position[i].abs().max_element() < 15.0);
    let loss: f32 = inner().map(|i| (velocity[i] - predicted[i]).dot(velocity[i])).sum();
    let rate = loss / inner().map(|i| velocity[i].length_squared()).sum::<f32>();
    assert!((rate / (2.0 * wavenumber * wavenumber) - 1.0).abs() < 0.04, "{rate}");
}

#[test]
fn the_correction_takes_the_shear_stiffness_out_of_a_lattice_under_pressure() {
    let wavenumber = std::f32::consts::TAU / 60.0;
    let particle = |id: u32| {
        let place = glam::UVec3::new(id % 18, id / 18 % 18, id / 324).as_vec3a() - Vec3A::new(8.5, 8.5, 39.5);
        (place + Vec3A::X * 0.3 * (wavenumber * place.z).sin(), Vec3A::ZERO, id)
    };
    for instructions in Instructions::all() {
        let mut lattice = Particles::new((0..18 * 18 * 80).map(particle));
        lattice.pressure.fill(1.0);
        let (mut cpu, set) = sorted(instructions, &lattice);
        let viscosity = Viscosity {
            correction: Correction { steps_a_second: 1.0, gravity: 0.0, tension: 0.0, most_pressure: 2.0 },
            ..Viscosity::default()
        };
        let restoring = |cpu: &Cpu| -> f32 {
            let Particles { position, predicted, .. } = &cpu.particles;
            let inner = (0..set.len()).filter(|&i| position[i].abs().cmplt(Vec3A::new(2.0, 2.0, 30.0)).all());
            inner.map(|i| predicted[i].x * (wavenumber * position[i].z).sin()).sum()
        };
        for _ in 0..12 {
            cpu.find_neighbours(&set, &no_walls(), viscosity, 1.0);
            cpu.add_correction(&set, 1.0);
        }
        let corrected = restoring(&cpu);
        cpu.apply_pressure(&set, Constraint::Density);
        let cancelled = -corrected / restoring(&cpu);
        assert!((0.88..1.0).contains(&cancelled), "{instructions:?}: {cancelled}");
    }
}

#[test]
fn the_correction_keeps_momentum_and_its_hyperviscosity_only_takes_energy() {
    for (is_adaptive, steps_a_second) in [(false, 1e-9), (true, 1e-9), (false, 50.0), (true, 50.0)] {
        let particles = if is_adaptive { with_volumes(clouds(3001), |i| 1.0 + (i % 3) as f32) } else { clouds(3001) };
        let (mut cpu, set) = sorted(Instructions::best(), &particles);
        let correction = Correction { steps_a_second, gravity: 1e4, tension: 0.0, most_pressure: 1e9 };
        cpu.find_neighbours(&set, &no_walls(), Viscosity { correction, ..Viscosity::default() }, SECONDS);
        cpu.add_correction(&set, SECONDS);
        let Particles { velocity, predicted, .. } = &cpu.particles;
        let total = |term: &dyn Fn(usize) -> Vec3A| {
            (0..set.len()).map(|i| (term(i) * cpu.size(i).powi(3)).as_dvec3()).sum::<DVec3>()
        };
        let (momentum, scale) =
            (total(&|i| predicted[i] - velocity[i]), total(&|i| (predicted[i] - velocity[i]).abs()));
        assert!(momentum.length() < 1e-4 * scale.length(), "{momentum} of {scale}");
        let [before, after] = [velocity, predicted].map(|all| total(&|i| all[i] * all[i]).element_sum());
        assert!(steps_a_second > 1.0 || after < 0.9 * before, "{before}, {after}");
    }
}
