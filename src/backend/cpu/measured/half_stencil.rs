//! Times the half stencil of Thaler et al. 2014, section 3.5, which the engine does not use: each pair is stored once,
//! and its force is scattered to the other particle.

use glam::Vec3A;

use super::super::lanes::{Lanes, Triple, WIDTH, dispatch, portable::Portable};
use super::super::pairs::{Field, GRADIENT_UNIT, Row};
use super::super::{BLOCK, Cpu};
use super::{Stopwatch, dam_break};
use crate::backend::{Backend, Constraint, Viscosity};

/// For each slice, rows of only the neighbours that come later.
fn later_pairs(cpu: &Cpu) -> Vec<Vec<Row>> {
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
                later[lane].get(k).map_or(0.0, |row| row.gradient::<Portable>().to_arrays()[axis][lane])
            };
            row.set_gradient(Triple::<Portable>::load(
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
    let (mut cpu, _, seconds) = dam_break();
    let open = crate::walls::Walls::new(crate::geometry::Bounds::EVERYWHERE, 0.0, Vec::new());
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let all = &cpu.sort();
        cpu.find_neighbours(all, &open, Viscosity::default(), seconds);
        let (slices, mut trial, [mut whole, mut half]) =
            (later_pairs(&cpu), cpu.velocity.clone(), <[Stopwatch; 2]>::default());
        for _ in 0..60 {
            whole.time(|| cpu.apply_pressure(all, Constraint::Density));
            half.time(|| {
                trial.copy_from_slice(&cpu.velocity);
                let pressure = Field::new(&cpu.pressure[Constraint::Density as usize], &cpu.grid);
                dispatch!(cpu.instructions, L => scatter::<L>(&slices, pressure, &mut trial));
            });
        }
        assert!(trial.iter().zip(&cpu.trial).all(|(half, whole)| half.distance(*whole) < 1e-4));
        println!("a sweep takes {:.1} ms whole, and {:.1} ms by halves", 1e3 * whole.seconds(), 1e3 * half.seconds());
    });
}
