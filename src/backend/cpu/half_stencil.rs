//! Times the half stencil of Thaler et al. 2014, section 3.5, which the engine does not use: each pair is stored once,
//! and its force is scattered to the other particle. Run it with `cargo test --release half_stencil -- --ignored
//! --nocapture`.

use std::time::Instant;

use glam::{Vec3, Vec3A};

use super::lanes::{Lanes, Triple, WIDTH, dispatch};
use super::pairs::{Field, GRADIENT_UNIT, Row};
use super::{BLOCK, Cpu, Instructions};
use crate::backend::{Backend, Constraint, Particle, Particles, Viscosity};
use crate::geometry::Bounds;
use crate::walls::Walls;

/// For each slice, rows of only the neighbours that come later.
fn later_pairs(cpu: &Cpu) -> Vec<Vec<Row>> {
    type Plain = super::lanes::portable::Portable;
    let of_slice = |first: usize| {
        let block = &cpu.blocks[first / BLOCK];
        let rows = &block.rows[block.slices[first % BLOCK / WIDTH].rows.clone()];
        let later: [Vec<&Row>; WIDTH] =
            std::array::from_fn(|lane| rows.iter().filter(|row| row.neighbour(lane) > first + lane).collect());
        let row = |k: usize| {
            let mut row = Row::default();
            row.name(std::array::from_fn(|lane| {
                later[lane].get(k).map_or(first + lane, |row| row.neighbour(lane)) as u32
            }));
            let part = |axis: usize, lane: usize| {
                later[lane].get(k).map_or(0.0, |row| row.gradient::<Plain>().to_arrays()[axis][lane])
            };
            row.set_gradient(Triple::<Plain>::load(
                &[0, 1, 2].map(|axis| std::array::from_fn(|lane| part(axis, lane))),
            ));
            row
        };
        (0..later.iter().map(Vec::len).max().unwrap_or(0)).map(row).collect()
    };
    (0..cpu.grid.count).step_by(WIDTH).map(of_slice).collect()
}

#[inline(always)]
fn scatter<L: Lanes>(slices: &[Vec<Row>], pressure: Field<f32>, trial: &mut [Vec3A]) {
    for (rows, first) in slices.iter().zip((0..).step_by(WIDTH)) {
        let (own, mut sum) = (L::load_from(pressure.from(first)), Triple::<L>::zero());
        for row in rows {
            row.prefetch_ahead();
            let kick = row.gradient::<L>().times((own + row.scalars(pressure)) * L::splat(GRADIENT_UNIT));
            sum = sum + kick;
            for (lane, kick) in L::to_records(kick).into_iter().enumerate() {
                trial[row.neighbour(lane)] += kick;
            }
        }
        (Triple::load_records(&trial[first..]) - sum).store_records(&mut trial[first..], u8::MAX);
    }
}

#[test]
#[ignore = "a measurement"]
fn half_stencil_against_the_whole() {
    let mut random = fastrand::Rng::with_seed(1);
    let particle = |id: u32| {
        let cell = glam::UVec3::new(id % 80, id / 80 % 80, id / 6400).as_vec3();
        let position = cell + 0.5 * Vec3::new(random.f32(), random.f32(), random.f32());
        Particle { position, pressure: [random.f32(); 2], id, ..Particle::default() }
    };
    let mut cpu = Cpu::new(Instructions::best());
    cpu.load(&Particles { list: (0..409_600).map(particle).collect(), grades: None });
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let all = &cpu.sort();
        cpu.find_neighbours(all, &Walls::new(Bounds::EVERYWHERE, 0.0, Vec::new()), Viscosity::default(), 1.0);
        let (slices, mut trial, mut best) = (later_pairs(&cpu), cpu.velocity.clone(), [f64::MAX; 2]);
        for _ in 0..30 {
            let started = Instant::now();
            cpu.apply_pressure(all, Constraint::Density);
            let between = Instant::now();
            trial.copy_from_slice(&cpu.velocity);
            dispatch!(cpu.instructions, L => scatter::<L>(&slices, Field::new(&cpu.pressure[0], &cpu.grid), &mut trial));
            best = [best[0].min((between - started).as_secs_f64()), best[1].min(between.elapsed().as_secs_f64())];
        }
        assert!(trial.iter().zip(&cpu.trial).all(|(half, whole)| half.distance(*whole) < 1e-4));
        println!("a sweep takes {:.1} ms whole, and {:.1} ms by halves", 1e3 * best[0], 1e3 * best[1]);
    });
}
