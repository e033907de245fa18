//! Lets a rank keep copies of other ranks' particles up to date.

use glam::Vec3A;
use rayon::prelude::*;

use super::{BLOCK, Cpu, GONE};
use crate::backend::Constraint;

/// What a pass may read of its neighbours, beyond what they came with.
#[derive(Clone, Copy)]
pub enum Values {
    Pressure(Constraint),
    Velocity,
    Trial,
    /// Lean and cohesion.
    Skin,
    Normal,
    /// Of the viscous solve.
    Direction,
}

impl Values {
    /// For each particle.
    pub fn words(self) -> usize {
        match self {
            Self::Pressure(_) => 1,
            Self::Skin => 4,
            _ => 3,
        }
    }
}

impl Cpu {
    /// The places of the particles that are not within a box.
    pub fn outside(&self, low: Vec3A, high: Vec3A) -> Vec<usize> {
        let is_outside =
            |&i: &usize| !(low.cmplt(self.position[i]) & self.position[i].cmplt(high)).all() && self.id[i] != GONE;
        (0..self.id.len()).into_par_iter().with_min_len(8 * BLOCK).filter(is_outside).collect()
    }

    fn arrays(&mut self, values: Values) -> (Option<&mut [Vec3A]>, Option<&mut [f32]>) {
        match values {
            Values::Pressure(constraint) => (None, Some(&mut self.pressure[constraint as usize])),
            Values::Velocity => (Some(&mut self.velocity), None),
            Values::Trial => (Some(&mut self.trial), None),
            Values::Skin => (Some(&mut self.skin.lean), Some(&mut self.skin.cohesion)),
            Values::Normal => (Some(&mut self.skin.normal), None),
            Values::Direction => (Some(&mut self.descent.direction), None),
        }
    }

    pub fn read(&mut self, values: Values, places: &[u32]) -> Vec<u32> {
        let (mut words, (vectors, scalars)) = (Vec::with_capacity(places.len() * values.words()), self.arrays(values));
        for &place in places {
            vectors.iter().for_each(|vectors| words.extend(vectors[place as usize].to_array().map(f32::to_bits)));
            scalars.iter().for_each(|scalars| words.push(scalars[place as usize].to_bits()));
        }
        words
    }

    pub fn write(&mut self, values: Values, places: &[u32], words: &[u32]) {
        let (mut vectors, mut scalars) = self.arrays(values);
        for (&place, words) in places.iter().zip(words.chunks(values.words())) {
            let (place, number) = (place as usize, |which: usize| f32::from_bits(words[which]));
            vectors.iter_mut().for_each(|vectors| vectors[place] = [0, 1, 2].map(number).into());
            scalars.iter_mut().for_each(|scalars| scalars[place] = number(words.len() - 1));
        }
    }
}
