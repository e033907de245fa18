//! Eight `f32` lanes. Every pair formula is written once against [`Lanes`], and [`dispatch!`] picks the instructions.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub mod avx2;
pub mod portable;

use std::ops::{Add, Div, Mul, Sub};

use glam::Vec3A;

pub const WIDTH: usize = 8;

/// An instruction set that this processor was seen to have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Detected),
    Portable,
}

impl Instructions {
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(detected) = avx2::Detected::new() {
            return Self::Avx2(detected);
        }
        Self::Portable
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            Self::Portable if cfg!(target_arch = "x86_64") => "portable (SSE2)",
            Self::Portable if cfg!(target_arch = "aarch64") => "portable (NEON)",
            Self::Portable => "portable",
        }
    }
}

/// Evaluates `$body` with `$lanes` as the lane type of `$instructions`. What it calls must be `#[inline(always)]` to be
/// compiled for that instruction set. It can also be compiled for both values of a flag, which is then a constant.
macro_rules! dispatch {
    ($instructions:expr, $lanes:ident, $constant:ident = $flag:expr => $body:expr) => {
        if $flag {
            const $constant: bool = true;
            dispatch!($instructions, $lanes => $body)
        } else {
            const $constant: bool = false;
            dispatch!($instructions, $lanes => $body)
        }
    };
    ($instructions:expr, $lanes:ident => $body:expr) => {
        match $instructions {
            #[cfg(target_arch = "x86_64")]
            $crate::backend::cpu::lanes::Instructions::Avx2(detected) => {
                type $lanes = $crate::backend::cpu::lanes::avx2::Avx2;
                detected.run(
                    #[inline(always)]
                    || $body,
                )
            }
            $crate::backend::cpu::lanes::Instructions::Portable => {
                type $lanes = $crate::backend::cpu::lanes::portable::Portable;
                $body
            }
        }
    };
}
pub(super) use dispatch;

/// Masks are bytes, with lane 0 in the lowest bit.
pub trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn splat(value: f32) -> Self;
    fn load(values: &[f32; WIDTH]) -> Self;
    fn to_array(self) -> [f32; WIDTH];
    fn load_i16(values: &[i16; WIDTH]) -> Self;
    /// Rounds to the nearest, ties to even, so that opposite values stay opposite. Returns what it stored.
    fn store_i16(self, values: &mut [i16; WIDTH]) -> Self;

    /// `self * factor + addend`
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The lanes whose sign bit is set.
    fn signs(self) -> u8;
    /// Zero in the lanes where `test` is not positive.
    fn where_positive(self, test: Self) -> Self;
    /// `self` in the lanes of the mask, and `other` in the rest.
    fn select(self, mask: u8, other: Self) -> Self;

    /// Moves the lanes of the mask to the front. The rest is left undefined.
    fn compress(self, mask: u8) -> [f32; WIDTH];
    fn compress_indices(indices: &[u32; WIDTH], mask: u8) -> [u32; WIDTH];
    fn transpose(rows: [&[u32; WIDTH]; WIDTH]) -> [[u32; WIDTH]; WIDTH];

    fn from_records(records: [&Vec3A; WIDTH]) -> Triple<Self>;
    fn to_records(triple: Triple<Self>) -> [Vec3A; WIDTH];
    fn from_scalars(scalars: [&f32; WIDTH]) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// The first eight of `values`.
    #[inline(always)]
    fn load_from(values: &[f32]) -> Self {
        Self::load(eight(values))
    }
}

#[inline(always)]
pub fn eight<T>(values: &[T]) -> &[T; WIDTH] {
    values.first_chunk().expect("arrays are padded to whole lanes")
}

#[inline(always)]
pub fn eight_mut<T>(values: &mut [T]) -> &mut [T; WIDTH] {
    values.first_chunk_mut().expect("arrays are padded to whole lanes")
}

/// The lanes that a mask holds.
#[inline(always)]
pub fn lanes_of(mask: u8) -> impl Iterator<Item = usize> {
    (0..WIDTH).filter(move |lane| mask >> lane & 1 != 0)
}

/// The eight values at `indices`. A bounds check on each would cost a pair loop a third of its speed.
///
/// # Safety
/// Every index is less than `values.len()`.
#[inline(always)]
pub unsafe fn pick<'a, T>(values: &'a [T], indices: &[u32; WIDTH]) -> [&'a T; WIDTH] {
    debug_assert!(indices.iter().all(|&index| (index as usize) < values.len()));
    // SAFETY: the caller's promise.
    let at = |lane: usize| unsafe { values.get_unchecked(indices[lane] as usize) };
    [at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)]
}

/// Writes eight values from `start` on, with no bounds check.
///
/// # Safety
/// `start + 8 <= values.len()`.
#[inline(always)]
pub unsafe fn put<T: Copy>(values: &mut [T], start: usize, eight: [T; WIDTH]) {
    debug_assert!(start + WIDTH <= values.len());
    // SAFETY: the caller's promise.
    unsafe { values.as_mut_ptr().add(start).cast::<[T; WIDTH]>().write(eight) }
}

/// Asks for the element of `value`'s array that lies a few hundred cycles of work ahead, and may be past its end. The
/// processor's own prefetching stops at every page, and leaves a sweep at two thirds of its speed.
#[inline(always)]
pub fn prefetch<T>(value: &T, ahead: usize) {
    for line in 0..size_of::<T>().div_ceil(64) {
        let _address = std::ptr::from_ref(value).wrapping_add(ahead).cast::<i8>().wrapping_add(64 * line);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64, and a prefetch never faults.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
        }
    }
}

/// The lanes that a mask holds, and then zeros.
#[inline(always)]
pub fn set_lanes(mask: u8) -> [u32; WIDTH] {
    SET_LANES.0[usize::from(mask)]
}

#[repr(align(64))]
struct Aligned<T>(T);

const SET_LANES: &Aligned<[[u32; WIDTH]; 256]> = &{
    let (mut table, mut mask) = ([[0; WIDTH]; 256], 0);
    while mask < 256 {
        let (mut rest, mut slot) = (mask as u32, 0);
        while rest != 0 {
            table[mask][slot] = rest.trailing_zeros();
            (rest, slot) = (rest & (rest - 1), slot + 1);
        }
        mask += 1;
    }
    Aligned(table)
};

/// Eight vectors, one a lane.
#[derive(Clone, Copy)]
pub struct Triple<L>(pub L, pub L, pub L);

impl<L: Lanes> Triple<L> {
    #[inline(always)]
    pub fn splat(vector: Vec3A) -> Self {
        Self(L::splat(vector.x), L::splat(vector.y), L::splat(vector.z))
    }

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
    pub fn to_arrays(self) -> [[f32; WIDTH]; 3] {
        [self.0.to_array(), self.1.to_array(), self.2.to_array()]
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> L {
        self.2.mul_add(other.2, self.1.mul_add(other.1, self.0 * other.0))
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

impl<L: Lanes> Add for Triple<L> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }
}

impl<L: Lanes> Sub for Triple<L> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1, self.2 - other.2)
    }
}
