//! The passes that find each particle's pairs and wall contacts, and measure them again. A pair is dropped if a wall
//! stands between its particles.

use glam::Vec3A;
use rayon::prelude::*;

use super::cell_rows::CellRows;
use super::correction::{self, Faces, LastStep, Packing};
use super::grid::Grid;
use super::labels::{inverse_densities, own_viscosity};
use super::pairs::{Block, Field, Row, SizedSlice, Slice, WallTerms};
use super::search::{Candidates, Lists, Run};
use super::sums::{Fields, Sums, WALL_DIVERGENCE};
use super::{BLOCK, Cpu, Instructions, SLICES, TASK_BLOCKS, drag};
use crate::backend::{Set, Shear, Viscosity};
use crate::channels::Halves;
use crate::geometry::Bounds;
#[cfg(target_arch = "x86_64")]
use crate::lanes::avx512::Avx512;
use crate::lanes::{Lanes, Triple, WIDTH, dispatch, eight, eight_mut, prefetch, set_bits};
use crate::walls::{self, Contacts, NearPacket, Occlusion, Vicinity, Walls};

struct Inputs<'a> {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    instructions: Instructions,
    grid: &'a Grid,
    walls: &'a Walls,
    ids: &'a [u32],
    positions: [&'a [Vec3A]; 2],
    fields: Fields<'a>,
    last: LastStep<'a>,
}

impl Inputs<'_> {
    /// Prefetches past the end of a stretch in the last cell row of a layer, which no recent run has read.
    #[inline(always)]
    fn prefetch_beyond(&self, end: usize) {
        self.positions.iter().for_each(|records| prefetch(records[end..].as_ptr().cast::<[Vec3A; WIDTH]>(), 2));
        self.grid.axes.iter().for_each(|axis| prefetch(&axis[end], 40));
        prefetch(&self.grid.keys[end], 32);
    }
}

/// A block's part of the arrays.
struct Outputs<'a> {
    density: &'a mut [f32],
    fullness: &'a mut [f32],
    predicted: &'a mut [Vec3A],
    correction: &'a mut [Halves],
}

struct Scratch<'a> {
    cell_rows: CellRows,
    candidates: Candidates,
    found: Lists,
    sums: Sums,
    sized: SizedSlice,
    vicinity: Vicinity<'a>,
    near: Vec<NearPacket<'a>>,
    contacts: Contacts,
    occlusion: Occlusion,
    /// The wall terms of the present slice. They are zero unless it `is_near_walls`.
    terms: WallTerms,
    faces: Faces,
    /// The present slice's densities in the last step.
    last_density: [f32; WIDTH],
    is_near_walls: bool,
}

/// Where a pass gets its pairs.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairs {
    Searched,
    Kept,
}

pub fn find(cpu: &mut Cpu, set: &Set, pairs: Pairs, walls: &Walls, viscosity: Viscosity, seconds: f32) {
    let (grid, particles, sizes) = (&cpu.grid, &mut cpu.particles, cpu.grid.size_field());
    let (position, velocity) = (Field::new(&particles.position, grid), Field::new(&particles.velocity, grid));
    let fields = Fields { position, velocity, sizes, labels: cpu.labels.as_ref(), viscosity, seconds };
    let (pressures, stress) = ([&particles.pressure[..], &particles.divergence_pressure], &particles.deviatoric_stress);
    let last = LastStep { pressures, stress, correction: viscosity.correction };
    let inputs = Inputs {
        instructions: cpu.instructions,
        grid,
        walls,
        ids: &particles.id,
        positions: [&particles.position, &particles.velocity],
        fields,
        last,
    };
    let outputs = (
        &mut cpu.blocks,
        particles.density.par_chunks_mut(BLOCK),
        particles.fullness.par_chunks_mut(BLOCK),
        particles.predicted.par_chunks_mut(BLOCK),
        particles.correction.par_chunks_mut(BLOCK),
    );
    let tasks = outputs.into_par_iter().zip(set.bits().par_chunks(SLICES)).enumerate().with_max_len(TASK_BLOCKS);
    tasks.for_each_init(
        || Scratch::new(walls),
        |scratch, (number, ((block, density, fullness, predicted, correction), masks))| {
            let (first, out) = (number * BLOCK, &mut Outputs { density, fullness, predicted, correction });
            match pairs {
                Pairs::Searched => dispatch!(cpu.instructions, L, SIZED = sizes.is_some() => {
                    scratch.find::<L, SIZED>(&inputs, first, masks, block, out)
                }),
                Pairs::Kept => dispatch!(cpu.instructions, L => scratch.renew::<L>(&inputs, first, masks, block, out)),
            }
        },
    );
}

impl<'a> Scratch<'a> {
    fn new(walls: &'a Walls) -> Self {
        let (cell_rows, candidates, found, sums, sized, near, contacts, terms, faces, last_density) =
            Default::default();
        let (vicinity, occlusion, is_near_walls) = (Vicinity::new(walls), Occlusion::default(), false);
        Self {
            cell_rows,
            candidates,
            found,
            sums,
            sized,
            vicinity,
            near,
            contacts,
            occlusion,
            terms,
            faces,
            last_density,
            is_near_walls,
        }
    }

    #[inline(always)]
    fn find<L: Lanes, const SIZED: bool>(
        &mut self,
        inputs: &Inputs<'a>,
        first: usize,
        masks: &[u8],
        block: &mut Block,
        out: &mut Outputs,
    ) {
        block.clear();
        for (start, &mask) in (0..).step_by(WIDTH).zip(masks) {
            block.slices.push(Slice::default());
            self.sized.gap = [f32::INFINITY; WIDTH];
            if mask != 0 {
                let number = start / WIDTH;
                prefetch(&block.slices[number], 2);
                prefetch(eight(&out.density[start..]), 2);
                prefetch(eight(&out.predicted[start..]), 2);
                self.last_density = *eight(&out.density[start..]);
                self.search::<L, SIZED>(inputs, first + start, mask, block);
                let rows = block.add_rows(self.found.counts.into_iter().max().unwrap_or(0));
                let (slice, sized) = (&mut block.slices[number], &mut self.sized);
                slice.rows = rows.clone();
                let rows = &mut block.rows[rows];
                name_neighbours::<L>(&mut self.found, first + start, rows);
                let sums = self.sums.take::<L, SIZED>(&inputs.fields, first + start, rows, &self.terms, (slice, sized));
                self.store(inputs, first + start, mask, sums, out);
                self.keep_wall_terms(slice, &mut block.walls);
            }
            if SIZED {
                block.sized.push(self.sized.clone());
            }
        }
    }

    /// As `find`, but from the stored rows and for one size. What it leaves in a slice's other lanes means nothing.
    #[inline(always)]
    fn renew<L: Lanes>(
        &mut self,
        inputs: &Inputs<'a>,
        first: usize,
        masks: &[u8],
        block: &mut Block,
        out: &mut Outputs,
    ) {
        self.found.counts = [0; WIDTH];
        let slices = (0..).step_by(WIDTH).zip(block.slices.iter_mut().zip(masks));
        for (start, (slice, &mask)) in slices.filter(|(_, (_, mask))| **mask != 0) {
            let position = inputs.fields.position.slice(first + start);
            (slice.wall_flux, self.last_density) = ([0.0; WIDTH], *eight(&out.density[start..]));
            let mut rest = mask;
            while rest != 0 {
                let run = Run::next::<false>(inputs.grid, first + start, position, &mut rest);
                self.meet_walls::<L>(inputs, first + start, &run, walls::reach(1.0), slice);
            }
            let rows = &mut block.rows[slice.rows.clone()];
            let sums =
                self.sums.take::<L, false>(&inputs.fields, first + start, rows, &self.terms, (slice, &mut self.sized));
            self.store(inputs, first + start, mask, sums, out);
            self.keep_wall_terms(slice, &mut block.walls);
        }
    }

    #[inline(always)]
    fn store<L: Lanes>(
        &mut self,
        inputs: &Inputs<'a>,
        first: usize,
        mask: u8,
        (density, mut velocity, packing): (L, Triple<L>, Packing<L>),
        out: &mut Outputs,
    ) {
        let (start, size) = (first % BLOCK, packing.size);
        let old = eight_mut(&mut out.density[start..]);
        *old = density.select(mask, L::load(old)).to_array();
        let (Triple(xx, yy, zz), old) = (packing.moment.diagonal, eight_mut(&mut out.fullness[start..]));
        let of_pairs = (xx + yy + zz) * L::splat(1.0 / 3.0);
        let fullness = L::load(&self.terms.density).mul_add(L::splat(WALL_DIVERGENCE), of_pairs);
        *old = fullness.select(mask, L::load(old)).to_array();
        if inputs.last.correction.steps_a_second > 0.0 {
            let walls = if self.is_near_walls { Some((&self.faces, L::load(&self.terms.density))) } else { None };
            let inverse_density = inverse_densities(inputs.fields.labels, first);
            let (records, push) = inputs.last.records(first, packing, walls, inverse_density, inputs.fields.seconds);
            correction::store(records, &mut out.correction[start..], mask);
            velocity = velocity + push;
            let Fields { viscosity, seconds, .. } = inputs.fields;
            velocity = drag::in_air(
                velocity,
                [fullness, size / inverse_density],
                &inputs.ids[first..],
                viscosity.air,
                seconds,
            );
            if self.is_near_walls {
                let liquid = (inputs.walls.wetting(0), viscosity.correction);
                let slowed = drag::on_walls(velocity, [fullness, size], &self.terms, liquid, seconds);
                // Individual steps must not take these forces for momentum that came from nothing.
                let from_walls = Triple::load_records(&self.terms.friction) + push + (slowed - velocity);
                from_walls.store_records(&mut self.terms.friction, mask);
                velocity = slowed;
            }
        }
        velocity.store_records(&mut out.predicted[start..], mask);
    }

    #[inline(always)]
    fn keep_wall_terms(&mut self, slice: &mut Slice, kept: &mut Vec<WallTerms>) {
        if std::mem::take(&mut self.is_near_walls) || slice.near_walls.is_some() {
            slice.keep_wall_terms(std::mem::take(&mut self.terms), kept);
            self.faces = Faces::default();
        }
    }

    /// Fills the lists of the slice that begins with particle `first`.
    #[inline(always)]
    fn search<L: Lanes, const SIZED: bool>(&mut self, inputs: &Inputs<'a>, first: usize, mask: u8, block: &mut Block) {
        let (position, mut rest) = (inputs.fields.position.slice(first), mask);
        self.found.counts = [0; WIDTH];
        while rest != 0 {
            let run = Run::next::<SIZED>(inputs.grid, first, position, &mut rest);
            let (rows, grid) = (&mut self.cell_rows, inputs.grid);
            let stretches = if SIZED { rows.on_all_levels::<L>(grid, &run) } else { rows.around::<L>(grid, &run) };
            if !SIZED {
                [2, 5, 8].into_iter().for_each(|cell_row| inputs.prefetch_beyond(stretches[cell_row][1]));
            }
            let (candidates, found) = (&mut self.candidates, &mut self.found);
            let prefetch = |chunk| block.prefetch_next_rows(chunk);
            let largest = match inputs.instructions {
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2(_, Some(wide)) => wide.run(
                    #[inline(always)]
                    || candidates.search::<Avx512, SIZED>(grid, (first, &run), stretches, found, prefetch),
                ),
                _ => candidates.search::<L, SIZED>(grid, (first, &run), stretches, found, prefetch),
            };
            self.meet_walls::<L>(inputs, first, &run, walls::reach(largest), &mut block.slices[first % BLOCK / WIDTH]);
        }
    }

    #[inline(always)]
    fn meet_walls<L: Lanes>(&mut self, inputs: &Inputs<'a>, first: usize, run: &Run, reach: f64, slice: &mut Slice) {
        let region = Bounds { min: run.low.as_dvec3(), max: run.high.as_dvec3() };
        if !self.vicinity.look_at::<L>(&region, reach) && !inputs.walls.has_side_near(&region, reach) {
            slice.wall_distance = L::splat(reach as f32).select(run.lanes, L::load(&slice.wall_distance)).to_array();
            return;
        }
        let positions = inputs.positions[0];
        for lane in set_bits(run.lanes) {
            let (own, size) = (first + lane, inputs.grid.sizes.get(first + lane).copied().unwrap_or(1.0));
            let (point, lengths) = (positions[own], [size.into(), reach]);
            self.contacts.wetting = inputs.walls.wetting(inputs.fields.labels.map_or(0, |labels| labels.number(own)));
            if self.contacts.find::<L>(&self.vicinity, &mut self.near, point.as_dvec3(), lengths) {
                self.take_wall_terms(inputs, first, lane, slice);
                self.is_near_walls = true;
            }
            slice.wall_distance[lane] = self.contacts.distance as f32;
            let list = &mut self.found.lists[lane][..self.found.counts[lane]];
            self.found.counts[lane] =
                self.occlusion.drop_hidden::<L>(&self.vicinity, (point, reach as f32), list, positions);
        }
    }

    fn take_wall_terms(&mut self, inputs: &Inputs<'a>, first: usize, lane: usize, slice: &mut Slice) {
        let (contacts, terms) = (&self.contacts, &mut self.terms);
        self.sized.gap[lane] = contacts.gap as f32;
        slice.wall_flux[lane] = contacts.flux as f32;
        (terms.density[lane], terms.gradient[lane]) = (contacts.density as f32, contacts.gradient.as_vec3a());
        for (number, (gradient, distance)) in contacts.faces().enumerate() {
            self.faces.gradients[number][lane] = gradient.as_vec3a();
            self.faces.distances[number][lane] = distance as f32;
        }
        let (grip, pull) = contacts.no_slip();
        terms.wetting[lane] = contacts.own_wetting();
        (terms.grip[lane], terms.pull[lane]) = (grip as f32, pull.as_vec3a());
        let Fields { velocity, labels, viscosity, seconds, .. } = inputs.fields;
        if !matches!(viscosity.shear, Shear::Beyond(_)) {
            let velocity = velocity.slice(first)[lane].as_dvec3();
            let kinematic = own_viscosity(labels, first + lane, viscosity.kinematic);
            let slowed = contacts.apply_friction(velocity, self.last_density[lane], kinematic.into(), seconds.into());
            terms.friction[lane] = (slowed - velocity).as_vec3a();
        }
    }
}

/// Turns the eight lists into rows.
#[inline(always)]
fn name_neighbours<L: Lanes>(Lists { lists, counts }: &mut Lists, first: usize, rows: &mut [Row]) {
    for ((list, count), own) in lists.iter_mut().zip(*counts).zip(first as u32..) {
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
        let at = |lane: usize| eight(&lists[lane][slot..]);
        let columns = L::transpose([at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)]);
        rows.iter_mut().zip(columns).for_each(|(row, neighbours)| row.name(neighbours));
    }
}
