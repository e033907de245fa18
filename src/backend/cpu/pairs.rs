//! How pairs are stored from the search until the end of a step.
//!
//! A slice is eight particles that stand next to each other in the arrays, one a lane. Its row k holds the k-th
//! neighbour of each (sliced ELLPACK), so a sweep needs no sum across lanes. A pair is ten bytes: an index, and the
//! kernel's gradient in fixed point, which is exactly opposite to that of the reverse pair and so conserves momentum.
//! Where sizes differ, it is times the neighbour's volume, in a unit of the particle's own, and opposite to rounding.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use glam::Vec3A;

use crate::channels::Halves;
use crate::kernel;
use crate::lanes::{Lanes, Triple, WIDEST, WIDTH, pick, prefetch};

/// The gradient that a stored 1 stands for. The steepest slope then just fits an `i16`.
pub const GRADIENT_UNIT: f32 = kernel::PEAK / 32_700.0;
/// The unit for a particle of size 1 among others. A neighbour of three times its size gives the steepest gradient.
pub const SIZED_GRADIENT_UNIT: f32 = 27.0 / 16.0 * GRADIENT_UNIT;
/// Rows enough for a block of bulk liquid. Blocks that began small and grew would leave the heap a third holes.
const USUAL_ROWS: usize = 36 * super::SLICES;

/// A lane with no neighbour left names its own particle, with no gradient.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub struct Row {
    neighbours: [u32; WIDTH],
    gradient: [[i16; WIDTH]; 3],
}

/// An array with a value for every particle that a row can name.
#[derive(Clone, Copy)]
pub struct Field<'a, T>(*const [T], PhantomData<&'a [T]>);

// SAFETY: it only reads, as a shared slice does.
unsafe impl<T: Sync> Sync for Field<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Send for Field<'_, T> {}

/// A field that one sweep of a [wavefront](super::wavefront) writes while the other reads it.
pub struct SharedField<'a, T>(*mut [T], PhantomData<&'a mut [T]>);

// SAFETY: its methods leave it to their callers to keep threads apart.
unsafe impl<T: Send + Sync> Sync for SharedField<'_, T> {}

pub type Scalars<'a> = Field<'a, f32>;
pub type Vectors<'a> = Field<'a, Vec3A>;
/// Absent if all particles have one size.
pub type Sizes<'a> = Option<Scalars<'a>>;

/// The sizes of the slice that begins with particle `first`.
#[inline(always)]
pub fn own_size<L: Lanes>(sizes: Sizes, first: usize) -> L {
    match sizes {
        Some(sizes) => L::load_from(sizes.slice(first)),
        None => L::splat(1.0),
    }
}

impl<'a, T> Field<'a, T> {
    /// Rows are made from one sort's particles and dropped by the next, so `sorted` bounds every index in them.
    pub fn new(values: &'a [T], sorted: &super::Grid) -> Self {
        assert!(values.len() + WIDEST >= sorted.axes[0].len());
        Self(values, PhantomData)
    }

    /// The values of the slice that begins with particle `first`.
    #[inline(always)]
    pub fn slice(self, first: usize) -> &'a [T; WIDTH] {
        assert!(first < self.0.len() && self.0.len() - first >= WIDTH);
        // SAFETY: they are within the array, and whoever made the field vouches that they are not being written.
        unsafe { &*self.0.cast::<T>().add(first).cast() }
    }
}

impl<'a, T> SharedField<'a, T> {
    pub fn new(values: &'a mut [T], sorted: &super::Grid) -> Self {
        Field::new(values, sorted);
        Self(values, PhantomData)
    }

    /// # Safety
    /// No value is read through it while it is lent by [`Self::block`].
    pub unsafe fn field(&self) -> Field<'_, T> {
        Field(self.0, PhantomData)
    }

    /// # Safety
    /// Nothing else reads or writes the block's values while they are lent.
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn block(&self, number: usize) -> &mut [T] {
        let length = (self.0.len().checked_sub(number * super::BLOCK)).expect("a block of the sort").min(super::BLOCK);
        // SAFETY: they are within the array, and the rest is the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.0.cast::<T>().add(number * super::BLOCK), length) }
    }
}

impl Row {
    /// `neighbours` come from the search over the present sort, or are the slice's own particles.
    #[inline(always)]
    pub fn name(&mut self, neighbours: [u32; WIDTH]) {
        self.neighbours = neighbours;
    }

    #[inline(always)]
    pub fn neighbour(&self, lane: usize) -> usize {
        self.neighbours[lane] as usize
    }

    pub fn gradient_in(&self, lane: usize) -> Vec3A {
        Vec3A::from(self.gradient.map(|axis| f32::from(axis[lane])))
    }

    /// Takes a gradient in units of [`GRADIENT_UNIT`], and returns it as it is stored.
    #[inline(always)]
    pub fn set_gradient<L: Lanes>(&mut self, gradient: Triple<L>) -> Triple<L> {
        let [x, y, z] = &mut self.gradient;
        Triple(gradient.0.store_i16(x), gradient.1.store_i16(y), gradient.2.store_i16(z))
    }

    #[inline(always)]
    pub fn prefetch_ahead(&self) {
        prefetch(self, 64);
    }

    /// The stored gradient, in units of [`GRADIENT_UNIT`].
    #[inline(always)]
    pub fn gradient<L: Lanes>(&self) -> Triple<L> {
        let [x, y, z] = &self.gradient;
        Triple(L::load_i16(x), L::load_i16(y), L::load_i16(z))
    }

    #[inline(always)]
    pub fn scalars<L: Lanes>(&self, field: Scalars) -> L {
        // SAFETY: a row names only particles of the present sort, and a field covers them all.
        L::from_scalars(unsafe { pick(field.0, &self.neighbours) })
    }

    #[inline(always)]
    pub fn vectors<L: Lanes>(&self, field: Vectors) -> Triple<L> {
        // SAFETY: as above.
        L::from_records(unsafe { pick(field.0, &self.neighbours) })
    }

    #[inline(always)]
    pub fn halves<L: Lanes>(&self, field: Field<Halves>) -> [L; 8] {
        // SAFETY: as above.
        L::from_halves(unsafe { pick(field.0, &self.neighbours) })
    }
}

/// What a step knows of eight particles.
#[derive(Clone, Default)]
pub struct Slice {
    pub rows: std::ops::Range<usize>,
    /// The sum of each particle's gradients, walls included.
    pub gradient_sum: [[f32; WIDTH]; 3],
    /// One over the fall in a particle's rate of compression for each unit of its own pressure.
    pub inverse_diagonal: [f32; WIDTH],
    /// The rate of compression at the velocities that the step began with.
    pub compression_rate: [f32; WIDTH],
    pub wall_flux: [f32; WIDTH],
    pub wall_distance: [f32; WIDTH],
    /// The last update of the pressure.
    pub change: [f32; WIDTH],
    /// Its number among the block's wall terms, if it is near a wall.
    pub near_walls: Option<u16>,
    /// Whether it and its neighbours are of more than one liquid.
    pub is_mixed: bool,
}

impl Slice {
    /// Stores the slice's wall terms in `kept`, which are its block's.
    #[inline(always)]
    pub fn keep_wall_terms(&mut self, terms: WallTerms, kept: &mut Vec<WallTerms>) {
        if let Some(number) = self.near_walls {
            kept[usize::from(number)] = terms;
        } else if terms.gradient != [Vec3A::ZERO; WIDTH] {
            self.near_walls = Some(kept.len() as u16);
            kept.push(terms);
        }
    }
}

/// What a step also knows of eight particles where sizes differ.
#[derive(Clone, Default)]
pub struct SizedSlice {
    /// The gradient that a stored 1 stands for.
    pub unit: [f32; WIDTH],
    pub volume: [f32; WIDTH],
    /// A third of the divergence of position, walls included: 1 in the bulk and 0 alone.
    pub position_divergence: [f32; WIDTH],
    /// Density above rest, as solves see it.
    pub excess: [f32; WIDTH],
    /// The steps over which it is taken out.
    pub relaxation_steps: [f32; WIDTH],
    /// The distance between walls that close in on a particle.
    pub gap: [f32; WIDTH],
}

/// What walls add to each lane's sums.
#[derive(Default)]
pub struct WallTerms {
    pub density: [f32; WIDTH],
    pub gradient: [Vec3A; WIDTH],
    /// The change of velocity from wall friction. The search then adds the walls' stress, and their drag on a film.
    pub friction: [Vec3A; WIDTH],
    /// At a viscosity of 1, a particle's acceleration is `pull - grip * velocity`.
    pub grip: [f32; WIDTH],
    pub pull: [Vec3A; WIDTH],
    /// The cosine of the nearest wall's contact angle, if it has its own.
    pub wetting: [Option<f32>; WIDTH],
}

#[derive(Default)]
pub struct Block {
    pub slices: Vec<Slice>,
    /// One for each slice, or none if all particles have one size.
    pub sized: Vec<SizedSlice>,
    /// Only those that a slice spans are of this step. The rest are kept to be written over.
    pub rows: Vec<Row>,
    /// One for each row, if viscosity is implicit.
    pub links: Vec<[[i16; WIDTH]; 3]>,
    pub walls: Vec<WallTerms>,
    used: usize,
}

impl Block {
    pub fn clear(&mut self) {
        self.slices.clear();
        self.sized.clear();
        self.walls.clear();
        self.used = 0;
    }

    /// The unit of the gradients in a slice's rows.
    #[inline(always)]
    pub fn unit<L: Lanes, const SIZED: bool>(&self, slice: usize) -> L {
        if SIZED { L::load(&self.sized[slice].unit) } else { L::splat(GRADIENT_UNIT) }
    }

    /// The sum of a slice's gradients as they would be with liquid in place of the walls. A mirror image moves too, so
    /// a wall's own is twice as large.
    #[inline(always)]
    pub fn color_gradient<L: Lanes>(&self, slice: usize) -> Triple<L> {
        self.gradient_sum_less_walls(slice, 0.5)
    }

    /// The gradient that a stored 1 stands for, in a particle of the finest size.
    pub const fn finest_unit<const SIZED: bool>() -> f32 {
        if SIZED { SIZED_GRADIENT_UNIT } else { GRADIENT_UNIT }
    }

    /// The sum of a slice's gradients with no walls.
    #[inline(always)]
    pub fn pair_gradient_sum<L: Lanes>(&self, slice: usize) -> Triple<L> {
        self.gradient_sum_less_walls(slice, 1.0)
    }

    #[inline(always)]
    fn gradient_sum_less_walls<L: Lanes>(&self, slice: usize, fraction: f32) -> Triple<L> {
        let sum = Triple::load(&self.slices[slice].gradient_sum);
        match self.wall_terms(&self.slices[slice]) {
            Some(walls) => Triple::load_records(&walls.gradient).mul_add(L::splat(-fraction), sum),
            None => sum,
        }
    }

    /// The symmetric gradient of a field, for a slice that begins with particle `first`.
    #[inline(always)]
    pub fn gradient_of<L: Lanes, const SIZED: bool>(&self, number: usize, first: usize, field: Scalars) -> Triple<L> {
        let (slice, mut others) = (&self.slices[number], Triple::<L>::zero());
        for row in &self.rows[slice.rows.clone()] {
            row.prefetch_ahead();
            others = row.gradient::<L>().mul_add(row.scalars(field), others);
        }
        let own = Triple::load(&slice.gradient_sum).times(L::load_from(field.slice(first)));
        others.mul_add(self.unit::<L, SIZED>(number), own)
    }

    #[inline(always)]
    pub fn wall_terms(&self, slice: &Slice) -> Option<&WallTerms> {
        slice.near_walls.map(|number| &self.walls[usize::from(number)])
    }

    /// Rows for the next slice. They have to be named before they are read.
    #[inline(always)]
    pub fn add_rows(&mut self, count: usize) -> std::ops::Range<usize> {
        let start = self.used;
        self.used += count;
        if self.used > self.rows.len() {
            if self.used > self.rows.capacity() {
                self.rows.reserve_exact(USUAL_ROWS.max(self.used + self.used / 8) - self.rows.len());
            }
            self.rows.resize(self.used, Row::default());
        }
        start..self.used
    }

    /// Fetches a part of the rows that the next slice is likely to write, while the search has other work.
    #[inline(always)]
    pub fn prefetch_next_rows(&self, part: usize) {
        if let Some(rows) = self.rows[self.used..].first_chunk::<4>().filter(|_| part < 9) {
            prefetch(rows, part);
        }
    }
}
