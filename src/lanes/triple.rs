//! Vectors, one a lane.

use std::ops::{Add, Sub};

use glam::Vec3A;

use super::{Arithmetic, Lanes, WIDTH, eight, eight_mut, lanes_of};

#[derive(Clone, Copy)]
pub struct Triple<L>(pub L, pub L, pub L);

impl<L: Lanes> Triple<L> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self::splat(Vec3A::ZERO)
    }

    #[inline(always)]
    pub fn load([x, y, z]: &[[f32; WIDTH]; 3]) -> Self {
        Self(L::load(x), L::load(y), L::load(z))
    }

    /// The first eight of `records`.
    #[inline(always)]
    pub fn load_records(records: &[Vec3A]) -> Self {
        let [a, b, c, d, e, f, g, h] = eight(records);
        L::from_records([a, b, c, d, e, f, g, h])
    }

    /// Writes the lanes of the mask to the first eight of `records`.
    #[inline(always)]
    pub fn store_records(self, records: &mut [Vec3A], mask: u8) {
        let (values, records) = (L::to_records(self), eight_mut(records));
        match mask {
            u8::MAX => *records = values,
            _ => lanes_of(mask).for_each(|lane| records[lane] = values[lane]),
        }
    }

    #[inline(always)]
    pub fn length_and_unit(self) -> (L, Self) {
        let length = self.dot(self).sqrt();
        (length, self.times(L::splat(1.0) / length.max(L::splat(1e-12))))
    }

    /// The part of it that is square to a unit vector.
    #[inline(always)]
    pub fn across(self, unit: Self) -> Self {
        self - unit.times(unit.dot(self))
    }

    #[inline(always)]
    pub fn to_arrays(self) -> [[f32; WIDTH]; 3] {
        [self.0.to_array(), self.1.to_array(), self.2.to_array()]
    }
}

impl<L: Arithmetic> Triple<L> {
    #[inline(always)]
    pub fn splat(vector: Vec3A) -> Self {
        Self(L::splat(vector.x), L::splat(vector.y), L::splat(vector.z))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> L {
        self.2.mul_add(other.2, self.1.mul_add(other.1, self.0 * other.0))
    }

    #[inline(always)]
    pub fn cross(self, Self(x, y, z): Self) -> Self {
        Self(self.1 * z - self.2 * y, self.2 * x - self.0 * z, self.0 * y - self.1 * x)
    }

    #[inline(always)]
    pub fn times(self, factor: L) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }

    /// `self * factor + addend`
    #[inline(always)]
    pub fn mul_add(self, factor: L, addend: Self) -> Self {
        Self(self.0.mul_add(factor, addend.0), self.1.mul_add(factor, addend.1), self.2.mul_add(factor, addend.2))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0), self.1.max(other.1), self.2.max(other.2))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.min(other.1), self.2.min(other.2))
    }
}

impl<L: Arithmetic> Add for Triple<L> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }
}

impl<L: Arithmetic> Sub for Triple<L> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1, self.2 - other.2)
    }
}
