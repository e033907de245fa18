//! Each hot pass beside what this machine's memory and arithmetic allow, on all its cores.

use std::hint::black_box;

use glam::Vec3;
use rayon::prelude::*;

use super::super::Instructions;
use super::super::pairs::{Row, Slice};
use super::{Stopwatch, dam_break};
use crate::backend::*;
use crate::geometry::Bounds;
use crate::lanes::{Lanes, WIDTH, dispatch, prefetch};

#[inline(always)]
fn read<L: Lanes>(values: &[[[f32; WIDTH]; 2]]) -> [f32; WIDTH] {
    let mut sum = L::zero();
    for line in values {
        prefetch(line, 64);
        sum = sum + (L::load(&line[0]) + L::load(&line[1]));
    }
    sum.to_array()
}

const ROUNDS: usize = 200_000;

#[inline(always)]
fn compute<L: Lanes>() -> [[f32; WIDTH]; 12] {
    let (mut sums, factor) = (black_box([L::zero(); 12]), L::splat(black_box(0.5)));
    for _ in 0..ROUNDS {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, factor);
        }
    }
    sums.map(L::to_array)
}

/// Bytes and operations a second.
fn peaks(instructions: Instructions) -> [f64; 2] {
    let ([mut reading, mut computing], tasks) = (<[Stopwatch; 2]>::default(), 16 * rayon::current_num_threads());
    let lines = vec![[[1.0f32; WIDTH]; 2]; 4 << 20];
    for _ in 0..20 {
        reading.time(|| {
            lines.par_chunks(1 << 14).for_each(|lines| _ = black_box(dispatch!(instructions, L => read::<L>(lines))))
        });
        computing.time(|| {
            (0..tasks).into_par_iter().for_each(|_| _ = black_box(dispatch!(instructions, L => compute::<L>())))
        });
    }
    [size_of_val(&lines[..]) as f64 / reading.seconds(), (tasks * ROUNDS * 12 * 2 * WIDTH) as f64 / computing.seconds()]
}

#[test]
#[ignore = "a measurement"]
fn passes_against_the_limits() {
    let (mut cpu, walls, seconds) = dam_break();
    let [mut sort, mut search, mut apply, mut relax, mut advance] = <[Stopwatch; 5]>::default();
    let sinks = Sinks { keep_within: Bounds::EVERYWHERE, outflows: Vec::new() };
    let update = Relaxation {
        momentum: 0.0,
        gain: 0.4,
        measure: Measure::PredictedVelocity,
        bounds: PressureBounds { suction: 0.0, only_pulls: false },
    };
    let viscosity = Viscosity { kinematic: 2.5, eddies: 0.025, ..Viscosity::default() };
    rayon::scope(|_| {
        for _ in 0..60 {
            let all = &sort.time(|| cpu.sort());
            search.time(|| cpu.find_neighbours(all, &walls, viscosity, seconds));
            cpu.accept_predicted(all, Vec3::NEG_Z * 490.0 * seconds);
            cpu.warm_start(all, Constraint::Density, WarmStart { growth: 1.0, of_last: 0.4, of_mean: 0.5 }, seconds);
            for _ in 0..3 {
                apply.time(|| cpu.apply_pressure(all, Constraint::Density));
                relax.time(|| cpu.relax_pressure(all, Constraint::Density, seconds, update));
            }
            cpu.accept_predicted(all, Vec3::ZERO);
            advance.time(|| cpu.advance(all, &walls, &sinks, seconds));
        }
    });

    let (count, [bandwidth, arithmetic]) = (cpu.grid.count as f64, peaks(cpu.instructions));
    let slices = cpu.blocks.iter().flat_map(|block| &block.slices);
    let pairs = slices.map(|slice| WIDTH * slice.rows.len()).sum::<usize>() as f64 / count;
    let stored = (pairs * size_of::<Row>() as f64 + size_of::<Slice>() as f64) / WIDTH as f64;
    let (name, gigabytes, gigaflops) = (cpu.instructions.name(), bandwidth / 1e9, arithmetic / 1e9);
    println!("{name}: {gigabytes:.0} GB/s, {gigaflops:.0} Gflop/s; {pairs:.1} pairs a particle");
    // A written byte counts twice, since its line is fetched first. The search tests 130 candidates at 7 operations.
    for (name, watch, bytes, operations) in [
        ("sort", &mut sort, 260.0, 15.0),
        ("search and sums", &mut search, 2.0 * stored + 92.0, 130.0 * 7.0 + 56.0 * pairs),
        ("apply pressure", &mut apply, stored + 52.0, 9.0 * pairs),
        ("relax pressure", &mut relax, stored + 32.0, 9.0 * pairs),
        ("advance", &mut advance, 80.0, 12.0),
    ] {
        let each = watch.seconds() / count;
        let [memory, flops] = [bytes / bandwidth, operations / arithmetic].map(|least| 100.0 * least / each);
        println!(
            "{name:16} {:5.1} ns a particle: {memory:3.0} % of the bandwidth, {flops:2.0} % of the arithmetic",
            each * 1e9
        );
    }
}
