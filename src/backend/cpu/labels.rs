//! Looks up the liquids of a slice's particles and of their neighbours.

use std::array::from_fn;

use rayon::prelude::*;

use super::BLOCK;
use super::pairs::{Row, Slice};
use crate::backend::{Liquids, Material, NUMBERS, Pairing};
use crate::lanes::{Lanes, WIDTH, eight};

/// Holds for the particles of one sort.
pub struct Labels {
    pub liquids: Liquids,
    numbers: Vec<u8>,
    inverse_densities: Vec<f32>,
}

/// The pairings of one slice. Most slices have a single liquid in and around them, and need no look-up.
#[derive(Clone, Copy)]
pub struct Pairings<'a> {
    labels: &'a Labels,
    own: &'a [u8; WIDTH],
    is_mixed: bool,
}

impl Labels {
    pub fn new(liquids: &Liquids, numbers: &[f32]) -> Self {
        let inverses = liquids.materials.map(|material| material.density.recip());
        let of_particle = |&number: &f32| (number as u8, inverses[number as usize % NUMBERS]);
        let (mut own, mut inverse_densities) = Default::default();
        numbers.par_iter().with_min_len(8 * BLOCK).map(of_particle).unzip_into_vecs(&mut own, &mut inverse_densities);
        Self { liquids: liquids.clone(), numbers: own, inverse_densities }
    }

    #[inline(always)]
    pub fn number(&self, i: usize) -> usize {
        usize::from(self.numbers[i]) % NUMBERS
    }

    #[inline(always)]
    pub fn material(&self, i: usize) -> &Material {
        &self.liquids.materials[self.number(i)]
    }

    /// A value for each particle of the slice that begins with particle `first`.
    #[inline(always)]
    pub fn own<L: Lanes>(&self, first: usize, value: impl Fn(&Material) -> f32) -> L {
        L::load(&from_fn(|lane| value(self.material(first + lane))))
    }

    /// Whether a slice and its neighbours are of more than one liquid.
    #[inline(always)]
    pub fn is_mixed(&self, first: usize, rows: &[Row]) -> bool {
        let (own, mut differences) = (self.numbers[first], 0);
        for row in rows {
            // The compiler does not inline `for_each` here.
            for lane in 0..WIDTH {
                differences |= self.numbers[row.neighbour(lane)] ^ own;
            }
            if differences != 0 {
                return true;
            }
        }
        *eight(&self.numbers[first..]) != [own; WIDTH]
    }

    #[inline(always)]
    pub fn pairings(&self, first: usize, slice: &Slice) -> Pairings<'_> {
        self.pairings_if(first, slice.is_mixed)
    }

    #[inline(always)]
    pub fn pairings_if(&self, first: usize, is_mixed: bool) -> Pairings<'_> {
        Pairings { labels: self, own: eight(&self.numbers[first..]), is_mixed }
    }

    #[inline(always)]
    pub fn inverse_densities_in<L: Lanes>(&self, row: &Row) -> L {
        L::load(&from_fn(|lane| self.inverse_densities[row.neighbour(lane)]))
    }
}

impl Pairings<'_> {
    #[inline(always)]
    pub fn of<L: Lanes>(self, row: &Row, value: impl Fn(&Pairing) -> f32) -> L {
        let (table, own) = (&self.labels.liquids.pairings, |lane: usize| usize::from(self.own[lane]) % NUMBERS);
        if !self.is_mixed {
            return L::splat(value(&table[own(0)][own(0)]));
        }
        L::load(&from_fn(|lane| value(&table[own(lane)][self.labels.number(row.neighbour(lane))])))
    }
}

/// One over the density of each particle of the slice that begins with particle `first`.
#[inline(always)]
pub fn inverse_densities<L: Lanes>(labels: Option<&Labels>, first: usize) -> L {
    match labels {
        Some(labels) => L::load_from(&labels.inverse_densities[first..]),
        None => L::splat(1.0),
    }
}

#[inline(always)]
pub fn density(labels: Option<&Labels>, i: usize) -> f32 {
    labels.map_or(1.0, |labels| labels.material(i).density)
}

/// A particle's explicit kinematic viscosity, given that of [`Viscosity`](crate::backend::Viscosity).
#[inline(always)]
pub fn own_viscosity(labels: Option<&Labels>, i: usize, kinematic: f32) -> f32 {
    let material = labels.filter(|_| kinematic > 0.0).map(|labels| labels.material(i));
    material.map_or(kinematic, |material| material.viscosity / material.density)
}
