//! Lanes as two of glam's vectors, which are SSE2 on any x86-64, NEON on ARM, and plain numbers elsewhere.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use glam::{Mat4, Vec3A, Vec4};

use super::{Arithmetic, Halves, Lanes, Triple, WIDTH, set_lanes};
use crate::channels::{from_halves, to_halves};

#[derive(Clone, Copy)]
pub struct Portable(Vec4, Vec4);

macro_rules! halves {
    ($name:ident, $method:ident) => {
        impl $name for Portable {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    };
}
halves!(Add, add);
halves!(Sub, sub);
halves!(Mul, mul);
halves!(Div, div);

#[inline(always)]
fn compress<T: Copy>(values: &[T; WIDTH], mask: u8) -> [T; WIDTH] {
    from_fn(|slot| values[set_lanes(mask)[slot] as usize % WIDTH])
}

impl Arithmetic for Portable {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(Vec4::splat(value), Vec4::splat(value))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0), self.1.max(other.1))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.min(other.1))
    }
}

impl Lanes for Portable {
    #[inline(always)]
    fn load(values: &[f32; WIDTH]) -> Self {
        Self(Vec4::from_slice(values), Vec4::from_slice(&values[4..]))
    }

    #[inline(always)]
    fn to_array(self) -> [f32; WIDTH] {
        from_fn(|lane| if lane < 4 { self.0[lane] } else { self.1[lane - 4] })
    }

    #[inline(always)]
    fn load_i16(values: &[i16; WIDTH]) -> Self {
        Self::load(&from_fn(|lane| values[lane].into()))
    }

    #[inline(always)]
    fn store_i16(self, values: &mut [i16; WIDTH]) -> Self {
        // Adding 1.5 * 2^23 leaves the rounded integer in the low bits; SSE2 has no rounding instruction.
        let shift = Self::splat(12_582_912.0);
        let shifted = (self + shift).to_array();
        *values = from_fn(|lane| shifted[lane].to_bits() as i16);
        self + shift - shift
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f32::sqrt), self.1.map(f32::sqrt))
    }

    #[inline(always)]
    fn signs(self) -> u8 {
        (self.0.is_negative_bitmask() | self.1.is_negative_bitmask() << 4) as u8
    }

    #[inline(always)]
    fn where_positive(self, test: Self) -> Self {
        let keep = |value: Vec4, test: Vec4| Vec4::select(test.cmpgt(Vec4::ZERO), value, Vec4::ZERO);
        Self(keep(self.0, test.0), keep(self.1, test.1))
    }

    #[inline(always)]
    fn select(self, mask: u8, other: Self) -> Self {
        let (chosen, other) = (self.to_array(), other.to_array());
        Self::load(&from_fn(|lane| if mask >> lane & 1 != 0 { chosen[lane] } else { other[lane] }))
    }

    #[inline(always)]
    fn compress(self, mask: u8) -> [f32; WIDTH] {
        compress(&self.to_array(), mask)
    }

    #[inline(always)]
    fn compress_indices(indices: &[u32; WIDTH], mask: u8) -> [u32; WIDTH] {
        compress(indices, mask)
    }

    #[inline(always)]
    fn transpose(rows: [&[u32; WIDTH]; WIDTH]) -> [[u32; WIDTH]; WIDTH] {
        from_fn(|column| from_fn(|row| rows[row][column]))
    }

    #[inline(always)]
    fn count_below(keys: &[i64; WIDTH], limit: i64) -> usize {
        keys.iter().filter(|&&key| key < limit).count()
    }

    #[inline(always)]
    fn from_records(records: [&Vec3A; WIDTH]) -> Triple<Self> {
        let at = |lane: usize| records[lane].extend(0.0);
        let low = Mat4::from_cols(at(0), at(1), at(2), at(3)).transpose();
        let high = Mat4::from_cols(at(4), at(5), at(6), at(7)).transpose();
        Triple(Self(low.x_axis, high.x_axis), Self(low.y_axis, high.y_axis), Self(low.z_axis, high.z_axis))
    }

    #[inline(always)]
    fn to_records(triple: Triple<Self>) -> [Vec3A; WIDTH] {
        let [x, y, z] = triple.to_arrays();
        from_fn(|lane| Vec3A::new(x[lane], y[lane], z[lane]))
    }

    #[inline(always)]
    fn from_halves(records: [&Halves; WIDTH]) -> [Self; 8] {
        let records = records.map(|&record| from_halves(record));
        from_fn(|number| Self::load(&records.map(|record| record[number])))
    }

    #[inline(always)]
    fn to_halves(numbers: [Self; 8]) -> [Halves; WIDTH] {
        let numbers = numbers.map(Self::to_array);
        from_fn(|lane| to_halves(numbers.map(|number| number[lane])))
    }

    #[inline(always)]
    fn from_scalars(scalars: [&f32; WIDTH]) -> Self {
        Self::load(&from_fn(|lane| *scalars[lane]))
    }
}
