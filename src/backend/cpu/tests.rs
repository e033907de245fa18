//! The passes against brute force, on every instruction set.

use glam::{DVec3, Vec3};

use super::*;
use crate::backend::Measure;
use crate::geometry::Bounds;
use crate::kernel;

const UPDATE: Relaxation = Relaxation { momentum: 0.0, gain: 0.4, measure: Measure::Trial };
const SECONDS: f32 = 0.01;

fn no_walls() -> Walls {
    Walls::new(Bounds::EVERYWHERE, 0.0, Vec::new())
}

/// Random particles at about rest density, in three clouds: at the origin, far off, and beyond the range of the keys.
fn clouds(count: usize) -> Vec<Particle> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let mut unit = || Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5;
    let centers = [Vec3::ZERO, Vec3::new(900.0, -70.0, 3.0), Vec3::new(3e6, 0.0, -3e6)];
    let particle = |id: usize| Particle {
        position: centers[[0, 0, 0, 0, 0, 1, 1, 2][id % 8]] + unit() * (count as f32 / 2.0).cbrt(),
        velocity: unit() * 10.0,
        pressure: [unit().x + 0.5; 2],
        id: id as u32,
        ..Particle::default()
    };
    (0..count).map(particle).collect()
}

fn sorted(instructions: Instructions, particles: &[Particle]) -> (Cpu, Set) {
    let mut cpu = Cpu::new(instructions);
    cpu.load(&Particles { list: particles.to_vec(), grades: None });
    let set = cpu.sort();
    (cpu, set)
}

/// Each neighbour, with the kernel and its gradient, which is taken by finite differences.
fn neighbours(particles: &[Particle], i: usize) -> impl Iterator<Item = (usize, f64, DVec3)> {
    let weight =
        |r: f64| ((2.0 - r).max(0.0).powi(3) - 4.0 * (1.0 - r).max(0.0).powi(3)) / (4.0 * std::f64::consts::PI);
    (0..particles.len()).filter_map(move |j| {
        let (direction, r) = (particles[i].position - particles[j].position).as_dvec3().normalize_and_length();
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
            let (particles, mut total) = (cpu.store().list, 0.0);
            for (i, own) in particles.iter().enumerate() {
                let (mut density, mut trial, mut rate) = (f64::from(kernel::PEAK), own.velocity.as_dvec3(), 0.0);
                for (j, weight, gradient) in neighbours(&particles, i) {
                    density += weight;
                    trial -= gradient * f64::from(own.pressure[0] + particles[j].pressure[0]);
                    rate += gradient.dot((cpu.trial[i] - cpu.trial[j]).as_dvec3());
                }
                assert!((density - f64::from(own.density)).abs() < 3e-5, "{instructions:?}: {density}, {own:?}");
                assert!(trial.distance(cpu.trial[i].as_dvec3()) < 2e-3, "{instructions:?}: {trial}, {}", cpu.trial[i]);
                total += ((density - 1.0).min(0.04) + rate * f64::from(SECONDS)).max(0.0);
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
        list.iter_mut().filter(|particle| particle.position.x < 100.0).for_each(|particle| particle.position *= 2.5);
        let grade = |_| Grade::FINEST.with_volume(largest.powf(random.f32().powi(12)).powi(3));
        let mut cpu = Cpu::new(instructions);
        cpu.load(&Particles { grades: Some(list.iter().map(grade).collect()), list });
        let set = cpu.sort();
        cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
        cpu.apply_pressure(&set, Constraint::Density);
        let (mut momentum, mut scale) = (DVec3::ZERO, 0.0);
        for i in 0..set.len() {
            let block = &cpu.blocks[i / BLOCK];
            let rows = &block.rows[block.slices[i % BLOCK / WIDTH].rows.clone()];
            let found: std::collections::HashSet<usize> = rows.iter().map(|row| row.neighbour(i % WIDTH)).collect();
            let mut density = kernel::PEAK;
            for j in (0..set.len()).filter(|&j| j != i) {
                let (distance, size) = (cpu.position[i].distance(cpu.position[j]), (cpu.size(i) + cpu.size(j)) / 2.0);
                let share = distance / (kernel::REACH * size);
                assert!((share - 1.0).abs() < 0.02 || found.contains(&j) == (share < 1.0), "{i} and {j} at {share}");
                let width = size * (1.0 + (1.25 * (cpu.size(i) / size - 1.0).powi(2)).min(0.15));
                if found.contains(&j) && distance > 0.0 {
                    density += kernel::weight(distance / width) * (cpu.size(j) / width).powi(3);
                }
            }
            assert!((density / cpu.density[i] - 1.0).abs() < 1e-4);
            let kick = (cpu.trial[i] - cpu.velocity[i]).as_dvec3() * f64::from(cpu.grades()[i].volume());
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
    for is_graded in [false, true] {
        let outcome = |instructions| {
            let (mut cpu, list) = (Cpu::new(instructions), clouds(3001));
            let grades = list.iter().map(|one| Grade::FINEST.with_volume(1.0 + (one.id % 9) as f32));
            cpu.load(&Particles { grades: is_graded.then(|| grades.collect()), list });
            let set = cpu.sort();
            cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
            cpu.apply_pressure(&set, Constraint::Density);
            (cpu.store(), cpu.trial)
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
        particles[3].position.y = broken;
        let (mut cpu, set) = sorted(instructions, &particles);
        cpu.find_neighbours(&set, &no_walls(), Viscosity::default(), SECONDS);
        assert_eq!(cpu.store().list.len(), 100);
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
        for set in &sets {
            cpu.find_neighbours(
                set,
                &no_walls(),
                Viscosity { kinematic: 1.0, eddies: 0.05, ..Viscosity::default() },
                SECONDS,
            );
        }
        let viscous = cpu.trial.clone();
        cpu.find_neighbours(&all, &no_walls(), Viscosity::default(), SECONDS);
        sets.iter().for_each(|set| cpu.apply_pressure(set, Constraint::Density));
        sets.iter().for_each(|set| _ = cpu.relax_pressure(set, Constraint::Density, SECONDS, UPDATE));
        sets.iter().for_each(|set| cpu.accept_trial(set, Vec3::X));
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
        let position = Vec3::new(random.f32(), random.f32(), random.f32()) * 34.0 - 17.0;
        Particle { position, velocity: Vec3::X * (wavenumber * position.z).sin(), id, ..Particle::default() }
    };
    let (mut cpu, set) = sorted(Instructions::best(), &(0..34 * 34 * 34).map(particle).collect::<Vec<_>>());
    cpu.find_neighbours(&set, &no_walls(), Viscosity { kinematic: 2.0, ..Viscosity::default() }, 1.0);
    let inner = || (0..set.len()).filter(|&i| cpu.position[i].abs().max_element() < 15.0);
    let loss: f32 = inner().map(|i| (cpu.velocity[i] - cpu.trial[i]).dot(cpu.velocity[i])).sum();
    let rate = loss / inner().map(|i| cpu.velocity[i].length_squared()).sum::<f32>();
    assert!((rate / (2.0 * wavenumber * wavenumber) - 1.0).abs() < 0.04, "{rate}");
}
