//! The passes that find each particle's pairs and wall contacts, and measure them again. A pair is dropped if a wall
//! stands between its particles.

use glam::Vec3A;
use rayon::prelude::*;

use super::grid::Grid;
use super::lanes::{Lanes, Triple, WIDTH, dispatch, eight, eight_mut, lanes_of};
use super::pairs::{Block, Field, Row, Slice, WallTerms};
use super::search::{Candidates, Run};
use super::sums::{Fields, Sums};
use super::{BLOCK, Cpu, SLICES, TASK_BLOCKS};
use crate::backend::{Set, Shear, Viscosity};
use crate::geometry::Bounds;
use crate::walls::{self, Contacts, Facet, Walls};

struct Inputs<'a> {
    grid: &'a Grid,
    walls: &'a Walls,
    fields: Fields<'a>,
}

/// A block's part of the arrays.
struct Outputs<'a> {
    density: &'a mut [f32],
    trial: &'a mut [Vec3A],
}

impl Outputs<'_> {
    #[inline(always)]
    fn store<L: Lanes>(&mut self, start: usize, mask: u8, (density, velocity): (L, Triple<L>)) {
        let old = eight_mut(&mut self.density[start..]);
        *old = density.select(mask, L::load(old)).to_array();
        velocity.store_records(&mut self.trial[start..], mask);
    }
}

#[derive(Default)]
struct Scratch {
    candidates: Candidates,
    lists: [Vec<u32>; WIDTH],
    counts: [usize; WIDTH],
    sums: Sums,
    facets: Vec<Facet>,
    contacts: Contacts,
}

/// Where a pass gets its pairs.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairs {
    Searched,
    Kept,
}

pub fn find(cpu: &mut Cpu, set: &Set, pairs: Pairs, walls: &Walls, viscosity: Viscosity, seconds: f32) {
    let grid = &cpu.grid;
    let (position, velocity) = (Field::new(&cpu.position, grid), Field::new(&cpu.velocity, grid));
    let inputs = Inputs { grid, walls, fields: Fields { position, velocity, viscosity, seconds } };
    let outputs = (&mut cpu.blocks, cpu.density.par_chunks_mut(BLOCK), cpu.trial.par_chunks_mut(BLOCK));
    let tasks = outputs.into_par_iter().zip(set.bits().par_chunks(SLICES)).enumerate().with_max_len(TASK_BLOCKS);
    tasks.for_each_init(Scratch::default, |scratch, (number, ((block, density, trial), masks))| {
        let (first, outputs) = (number * BLOCK, &mut Outputs { density, trial });
        match pairs {
            Pairs::Searched => {
                dispatch!(cpu.instructions, L => scratch.find::<L>(&inputs, first, masks, block, outputs))
            }
            Pairs::Kept => dispatch!(cpu.instructions, L => scratch.renew::<L>(&inputs, first, masks, block, outputs)),
        }
    });
}

impl Scratch {
    #[inline(always)]
    fn find<L: Lanes>(&mut self, inputs: &Inputs, first: usize, masks: &[u8], block: &mut Block, out: &mut Outputs) {
        block.clear();
        for (start, &mask) in (0..).step_by(WIDTH).zip(masks) {
            let mut slice = Slice { wall_distance: [walls::REACH as f32; WIDTH], ..Slice::default() };
            if mask != 0 {
                let wall_terms = self.search::<L>(inputs, first + start, mask, block, &mut slice);
                slice.rows = block.add_rows(self.counts.into_iter().max().unwrap_or(0));
                let rows = &mut block.rows[slice.rows.clone()];
                self.name_neighbours::<L>(first + start, rows);
                out.store::<L>(
                    start,
                    mask,
                    self.sums.take(&inputs.fields, first + start, rows, &wall_terms, &mut slice),
                );
                slice.keep_wall_terms(wall_terms, &mut block.walls);
            }
            block.slices.push(slice);
        }
    }

    /// The same from the rows that are there. What it leaves in a slice's other lanes means nothing.
    #[inline(always)]
    fn renew<L: Lanes>(&mut self, inputs: &Inputs, first: usize, masks: &[u8], block: &mut Block, out: &mut Outputs) {
        self.counts = [0; WIDTH];
        let slices = (0..).step_by(WIDTH).zip(block.slices.iter_mut().zip(masks));
        for (start, (slice, &mask)) in slices.filter(|(_, (_, mask))| **mask != 0) {
            let (position, mut wall_terms) = (eight(inputs.fields.position.from(first + start)), WallTerms::default());
            (slice.wall_distance, slice.wall_flux) = ([walls::REACH as f32; WIDTH], [0.0; WIDTH]);
            let mut rest = mask;
            while rest != 0 {
                let run = Run::next(inputs.grid, first + start, position, &mut rest);
                self.meet_walls(inputs, first + start, &run, slice, &mut wall_terms);
            }
            let rows = &mut block.rows[slice.rows.clone()];
            out.store::<L>(start, mask, self.sums.take(&inputs.fields, first + start, rows, &wall_terms, slice));
            slice.keep_wall_terms(wall_terms, &mut block.walls);
        }
    }

    /// Fills the lists of the slice that begins with particle `first`.
    #[inline(always)]
    fn search<L: Lanes>(
        &mut self,
        inputs: &Inputs,
        first: usize,
        mask: u8,
        block: &Block,
        slice: &mut Slice,
    ) -> WallTerms {
        let (position, mut wall_terms, mut rest) =
            (eight(inputs.fields.position.from(first)), WallTerms::default(), mask);
        self.counts = [0; WIDTH];
        while rest != 0 {
            let run = Run::next(inputs.grid, first, position, &mut rest);
            self.candidates.collect::<L>(inputs.grid, run.key, run.low, run.high);
            for lane in lanes_of(run.lanes) {
                block.prefetch_next_rows(lane);
                self.counts[lane] =
                    self.candidates.neighbours_of::<L>((first + lane) as u32, position[lane], &mut self.lists[lane]);
            }
            self.meet_walls(inputs, first, &run, slice, &mut wall_terms);
        }
        wall_terms
    }

    #[inline(always)]
    fn meet_walls(&mut self, inputs: &Inputs, first: usize, run: &Run, slice: &mut Slice, terms: &mut WallTerms) {
        let region = Bounds { min: run.low.as_dvec3(), max: run.high.as_dvec3() };
        inputs.walls.facets_near(&region.grown(walls::REACH), &mut self.facets);
        if !self.facets.is_empty() || inputs.walls.has_side_near(&region, walls::REACH) {
            lanes_of(run.lanes).for_each(|lane| self.touch_walls(inputs, first, lane, slice, terms));
        }
    }

    fn touch_walls(&mut self, inputs: &Inputs, first: usize, lane: usize, slice: &mut Slice, terms: &mut WallTerms) {
        let (position, contacts) = (inputs.fields.position.from(0), &mut self.contacts);
        let point = position[first + lane].as_dvec3();
        contacts.find(inputs.walls, &self.facets, point);
        (slice.wall_distance[lane], slice.wall_flux[lane]) = (contacts.distance as f32, contacts.flux as f32);
        (terms.density[lane], terms.gradient[lane]) = (contacts.density as f32, contacts.gradient.as_vec3a());
        let Fields { velocity, viscosity, seconds, .. } = inputs.fields;
        if !matches!(viscosity.shear, Shear::Beyond(_)) {
            let velocity = velocity.from(first)[lane].as_dvec3();
            terms.friction[lane] =
                (contacts.rub(velocity, viscosity.kinematic.into(), seconds.into()) - velocity).as_vec3a();
        }

        let (list, count) = (&mut self.lists[lane], &mut self.counts[lane]);
        for slot in (0..if contacts.may_hide() { *count } else { 0 }).rev() {
            if contacts.hides(&self.facets, position[list[slot] as usize].as_dvec3()) {
                *count -= 1;
                list[slot] = list[*count];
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
}
