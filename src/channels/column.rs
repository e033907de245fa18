//! One channel's array, for code that handles all channels alike. A call covers many particles where it can.

use std::any::Any;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::Halves;

/// The fewest particles that are worth a task of their own.
const TASK: usize = 4096;

/// A type that a channel can have.
pub trait Value: Sized {
    const WIDTH: usize = size_of::<Self>() / 4;
}

impl Value for f32 {}
impl Value for u32 {}
impl Value for Halves {}
impl Value for Vec4 {}
impl Value for Vec3A {
    const WIDTH: usize = 3;
}

/// Buffers that a sort writes into, and then swaps with the channel's array.
#[derive(Default)]
pub struct Spares {
    pub vectors: Vec<Vec3A>,
    pub floats: Vec<f32>,
    pub integers: Vec<u32>,
    pub halves: Vec<Halves>,
    long_vectors: Vec<Vec4>,
}

pub trait Column: Any + Send + Sync {
    /// The values as 32-bit words. A vector takes four, of which the last is padding.
    fn words(&self) -> &[u32];
    fn words_mut(&mut self) -> &mut [u32];
    /// New values have `default` as each of their words.
    fn set_len(&mut self, len: usize, default: u32);
    /// Becomes the values of `from`, which is the same channel, at `indices`.
    fn gather(&mut self, from: &dyn Column, indices: &[u32]);
    /// Becomes its own values at `indices`.
    fn reorder(&mut self, indices: &[u32], spares: &mut Spares);
}

impl<T: Pod + Send + Sync> Column for Vec<T> {
    fn words(&self) -> &[u32] {
        cast_slice(self)
    }

    fn words_mut(&mut self) -> &mut [u32] {
        cast_slice_mut(self)
    }

    fn set_len(&mut self, len: usize, default: u32) {
        let mut value = [T::zeroed()];
        cast_slice_mut(&mut value).fill(default);
        self.resize(len, value[0]);
        self.shrink_to(if len == 0 { 0 } else { usize::MAX });
    }

    fn gather(&mut self, from: &dyn Column, indices: &[u32]) {
        let from: &[T] = cast_slice(from.words());
        indices.par_iter().with_min_len(TASK).map(move |&i| from[i as usize]).collect_into_vec(self);
    }

    fn reorder(&mut self, indices: &[u32], Spares { vectors, floats, integers, halves, long_vectors }: &mut Spares) {
        let spares: [&mut dyn Any; 5] = [vectors, floats, integers, halves, long_vectors];
        let spare: &mut Self = spares.into_iter().find_map(<dyn Any>::downcast_mut).expect("each type has a spare");
        spare.gather(self, indices);
        std::mem::swap(self, spare);
    }
}
