//! The pass that finds pairs, and in the same sweep takes all that needs positions.
//!
//! - Density, and the diagonal of the pressure system: Bender and Koschier 2017, "Divergence-free SPH for
//!   incompressible and viscous fluids", whose factor alpha is the inverse diagonal here.
//! - Viscosity: a_i = 10 nu sum_j (v_ij . x_ij) / |x_ij|^2 grad W_ij (Monaghan 2005), which conserves angular momentum.
//!   The spline's slope vanishes at zero, so the usual guard in the denominator is not needed.
//!
//! Departures: volumes are the rest volume, and a pair is dropped if a wall stands between its particles.

use glam::{DVec3, Vec3A};
use rayon::prelude::*;

use super::grid::Grid;
use super::lanes::{Lanes, Triple, WIDTH, dispatch, eight, eight_mut, lanes_of};
use super::pairs::{Block, Field, GRADIENT_UNIT, Row, Slice};
use super::search::{Candidates, is_same_run};
use super::{BLOCK, Cpu, SLICES};
use crate::backend::Set;
use crate::geometry::Bounds;
use crate::kernel::{NORMALISATION, PEAK, SUPPORT};
use crate::walls::{self, Contacts, Facet, Walls};

/// A particle whose pressure has less effect than this is alone, and gets none.
const LEAST_DIAGONAL: f32 = 1e-4;

const SLOPE_UNIT: f32 = -3.0 * NORMALISATION;

struct Inputs<'a> {
    grid: &'a Grid,
    position: Field<'a, Vec3A>,
    velocity: Field<'a, Vec3A>,
    walls: &'a Walls,
    viscosity: f32,
    seconds: f32,
}

#[derive(Default)]
struct Scratch {
    candidates: Candidates,
    lists: [Vec<u32>; WIDTH],
    counts: [usize; WIDTH],
    measures: Vec<Measure>,
    facets: Vec<Facet>,
    /// The facets that may stand between particles, with their normals.
    screens: Vec<(usize, DVec3)>,
    contacts: Contacts,
}

/// A row's pairs, from the neighbour to the particle.
#[derive(Clone, Default)]
#[repr(align(32))]
struct Measure {
    offset: [[f32; WIDTH]; 3],
    distance: [f32; WIDTH],
    inverse: [f32; WIDTH],
    /// The relative velocity, times the offset.
    parting: [f32; WIDTH],
}

/// What walls add to each lane's sums.
#[derive(Default)]
struct WallTerms {
    density: [f32; WIDTH],
    gradient: [Vec3A; WIDTH],
    friction: [Vec3A; WIDTH],
}

pub fn find(cpu: &mut Cpu, set: &Set, walls: &Walls, viscosity: f32, seconds: f32) {
    let grid = &cpu.grid;
    let (position, velocity) = (Field::new(&cpu.position, grid), Field::new(&cpu.velocity, grid));
    let inputs = Inputs { grid, position, velocity, walls, viscosity, seconds };
    let outputs = (&mut cpu.blocks, cpu.density.par_chunks_mut(BLOCK), cpu.trial.par_chunks_mut(BLOCK));
    let tasks = outputs.into_par_iter().zip(set.bits().par_chunks(SLICES)).enumerate();
    tasks.for_each_init(Scratch::default, |scratch, (number, ((block, density, trial), masks))| {
        dispatch!(cpu.instructions, L => scratch.block::<L>(&inputs, number * BLOCK, masks, block, density, trial));
    });
}

impl Scratch {
    #[inline(always)]
    fn block<L: Lanes>(
        &mut self,
        inputs: &Inputs,
        first: usize,
        masks: &[u8],
        block: &mut Block,
        density: &mut [f32],
        trial: &mut [Vec3A],
    ) {
        block.clear();
        for (start, &mask) in (0..).step_by(WIDTH).zip(masks) {
            let mut slice = Slice { wall_distance: [walls::REACH as f32; WIDTH], ..Slice::default() };
            if mask != 0 {
                let wall_terms = self.search::<L>(inputs, first + start, mask, block, &mut slice);
                slice.rows = block.add_rows(self.counts.into_iter().max().unwrap_or(0));
                let rows = &mut block.rows[slice.rows.clone()];
                self.name_neighbours::<L>(first + start, rows);
                self.measure_pairs::<L>(inputs, first + start, rows);
                let (new_density, change) = sum_pairs::<L>(inputs, rows, &mut self.measures, &wall_terms, &mut slice);
                let density = eight_mut(&mut density[start..]);
                *density = new_density.select(mask, L::load(density)).to_array();
                let velocity = Triple::<L>::load_records(inputs.velocity.from(first + start));
                let against_walls = velocity.dot(Triple::load_records(&wall_terms.gradient)) - L::load(&slice.wall_flux);
                slice.compression_rate = (L::load(&slice.compression_rate) + against_walls).to_array();
                (velocity + change).store_records(&mut trial[start..], mask);
            }
            block.slices.push(slice);
        }
    }

    /// Fills the lists of the slice that begins with particle `first`.
    #[inline(always)]
    fn search<L: Lanes>(&mut self, inputs: &Inputs, first: usize, mask: u8, block: &Block, slice: &mut Slice) -> WallTerms {
        let (position, mut wall_terms, mut rest) = (eight(inputs.position.from(first)), WallTerms::default(), mask);
        self.counts = [0; WIDTH];
        while rest != 0 {
            let lead = rest.trailing_zeros() as usize;
            let (mut run, mut low, mut high) = (0, position[lead], position[lead]);
            for lane in lanes_of(rest).take_while(|&lane| lane == lead || is_same_run(inputs.grid, first + lead, first + lane, position[lane] - position[lead])) {
                (run, low, high) = (run | 1 << lane, low.min(position[lane]), high.max(position[lane]));
            }
            rest &= !run;
            self.candidates.collect::<L>(inputs.grid, inputs.grid.keys[first + lead], low, high);
            for lane in lanes_of(run) {
                block.prefetch_next_rows(lane);
                self.counts[lane] = self.candidates.neighbours_of::<L>((first + lane) as u32, position[lane], &mut self.lists[lane]);
            }

            let region = Bounds { min: low.as_dvec3(), max: high.as_dvec3() };
            inputs.walls.facets_near(&region.grown(walls::REACH), &mut self.facets);
            self.screens.clear();
            for (number, facet) in self.facets.iter().enumerate() {
                if self.candidates.straddle::<L>(facet) {
                    self.screens.push((number, facet.start.area_vector()));
                }
            }
            if !self.facets.is_empty() || inputs.walls.has_side_near(&region, walls::REACH) {
                lanes_of(run).for_each(|lane| self.meet_walls(inputs, first, lane, slice, &mut wall_terms));
            }
        }
        wall_terms
    }

    fn meet_walls(&mut self, inputs: &Inputs, first: usize, lane: usize, slice: &mut Slice, terms: &mut WallTerms) {
        let (position, contacts) = (inputs.position.from(0), &mut self.contacts);
        let point = position[first + lane].as_dvec3();
        contacts.find(inputs.walls, &self.facets, point);
        (slice.wall_distance[lane], slice.wall_flux[lane]) = (contacts.distance as f32, contacts.flux as f32);
        (terms.density[lane], terms.gradient[lane]) = (contacts.density as f32, contacts.gradient.as_vec3a());
        let velocity = inputs.velocity.from(first)[lane].as_dvec3();
        terms.friction[lane] = (contacts.rub(velocity, inputs.viscosity.into(), inputs.seconds.into()) - velocity).as_vec3a();

        let (list, count) = (&mut self.lists[lane], &mut self.counts[lane]);
        for &(facet, normal) in self.screens.iter().filter(|(facet, _)| self.facets[*facet].may_shade(point)) {
            for slot in (0..*count).rev() {
                if self.facets[facet].separates(normal, point, position[list[slot] as usize].as_dvec3()) {
                    *count -= 1;
                    list[slot] = list[*count];
                }
            }
        }
    }

    /// Turns the eight lists into rows.
    #[inline(always)]
    fn name_neighbours<L: Lanes>(&mut self, first: usize, rows: &mut [Row]) {
        for ((list, count), own) in self.lists.iter_mut().zip(self.counts).zip(first as u32..) {
            if list.len() < rows.len() + 2 * WIDTH {
                list.resize(rows.len() + 2 * WIDTH, 0);
            }
            *eight_mut(&mut list[count..]) = [own; WIDTH];
            *eight_mut(&mut list[count + WIDTH..]) = [own; WIDTH];
            for slot in (count + 2 * WIDTH..rows.len()).step_by(WIDTH) {
                *eight_mut(&mut list[slot..]) = [own; WIDTH];
            }
        }
        for (rows, slot) in rows.chunks_mut(WIDTH).zip((0..).step_by(WIDTH)) {
            let at = |lane: usize| eight(&self.lists[lane][slot..]);
            let columns = L::transpose([at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)]);
            rows.iter_mut().zip(columns).for_each(|(row, neighbours)| row.name(neighbours));
        }
    }

    /// Apart from the sums, so that each loop is short enough for the processor to overlap its rows.
    #[inline(always)]
    fn measure_pairs<L: Lanes>(&mut self, inputs: &Inputs, first: usize, rows: &[Row]) {
        if self.measures.len() < rows.len() {
            self.measures.resize(rows.len(), Measure::default());
        }
        let position = Triple::<L>::load_records(inputs.position.from(first));
        let velocity = Triple::<L>::load_records(inputs.velocity.from(first));
        for (row, measure) in rows.iter().zip(&mut self.measures) {
            let offset = position - row.vectors(inputs.position);
            (measure.offset, measure.distance) = (offset.to_arrays(), offset.dot(offset).to_array());
            measure.parting = (velocity - row.vectors(inputs.velocity)).dot(offset).to_array();
        }
        for measure in &mut self.measures[..rows.len()] {
            let squared = L::load(&measure.distance);
            measure.distance = squared.sqrt().to_array();
            measure.inverse = (L::splat(1.0) / squared.max(L::splat(1e-12))).to_array();
        }
    }
}

/// Gives the rows their gradients and the slice its sums. Returns the density, and the change of velocity by viscosity
/// and friction.
#[inline(always)]
fn sum_pairs<L: Lanes>(inputs: &Inputs, rows: &mut [Row], measures: &mut [Measure], walls: &WallTerms, slice: &mut Slice) -> (L, Triple<L>) {
    let (mut weights, mut squares, mut rate) = (L::zero(), L::zero(), L::zero());
    for measure in &mut measures[..rows.len()] {
        let (distance, inverse) = (L::load(&measure.distance), L::load(&measure.inverse));
        let (outer, inner) = (L::splat(SUPPORT) - distance, (L::splat(1.0) - distance).max(L::zero()));
        let (outer_squared, inner_squared) = (outer * outer, L::splat(-4.0) * inner * inner);
        weights = weights + outer_squared.mul_add(outer, inner_squared * inner).where_positive(distance);
        let slope = outer_squared + inner_squared;
        let factor = slope * (distance * inverse * L::splat(SLOPE_UNIT / GRADIENT_UNIT));
        squares = slope.mul_add(slope, squares);
        rate = L::load(&measure.parting).mul_add(factor, rate);
        (measure.distance, measure.parting) = (factor.to_array(), (L::load(&measure.parting) * inverse).to_array());
    }
    let (mut gradient_sum, mut shear) = (Triple::<L>::zero(), Triple::<L>::zero());
    for (row, measure) in rows.iter_mut().zip(measures) {
        let gradient = Triple::load(&measure.offset).times(L::load(&measure.distance));
        gradient_sum = gradient_sum + row.set_gradient(gradient);
        shear = gradient.mul_add(L::load(&measure.parting), shear);
    }
    let gradient_sum = gradient_sum.mul_add(L::splat(GRADIENT_UNIT), Triple::load_records(&walls.gradient));
    let diagonal = squares.mul_add(L::splat(SLOPE_UNIT * SLOPE_UNIT), gradient_sum.dot(gradient_sum));
    slice.gradient_sum = gradient_sum.to_arrays();
    slice.compression_rate = (rate * L::splat(GRADIENT_UNIT)).to_array();
    slice.inverse_diagonal = (L::splat(1.0) / diagonal).where_positive(diagonal - L::splat(LEAST_DIAGONAL)).to_array();
    let density = weights.mul_add(L::splat(NORMALISATION), L::load(&walls.density) + L::splat(PEAK));
    let diffusion = L::splat(10.0 * inputs.viscosity * inputs.seconds * GRADIENT_UNIT);
    (density, shear.mul_add(diffusion, Triple::load_records(&walls.friction)))
}
