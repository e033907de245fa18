//! Sixteen lanes, for the search alone. They round as AVX2 does, so the two find the same pairs.
//!
//! An [`Avx512`] may be used only under [`Detected::run`].

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use super::{Arithmetic, Compress};

/// Proof that the processor has the instructions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Detected(());

impl Detected {
    pub fn new() -> Option<Self> {
        // Processors without VBMI2 slow their clock down for AVX-512.
        let has_all = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("avx512vbmi2");
        has_all.then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512f,avx512dq,popcnt")]
        fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` exists only if the features were detected.
        unsafe { with_features(work) }
    }
}

#[derive(Clone, Copy)]
pub struct Avx512(__m512);

operator!(Avx512, Add, add, _mm512_add_ps);
operator!(Avx512, Sub, sub, _mm512_sub_ps);
operator!(Avx512, Mul, mul, _mm512_mul_ps);

impl Arithmetic for Avx512 {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(in_registers!(_mm512_set1_ps(value)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(in_registers!(_mm512_fmadd_ps(self.0, factor.0, addend.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(in_registers!(_mm512_max_ps(self.0, other.0)))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(in_registers!(_mm512_min_ps(self.0, other.0)))
    }
}

impl Compress for Avx512 {
    const LANES: usize = 16;

    #[inline(always)]
    fn read(values: &[f32]) -> Self {
        // SAFETY: the slice is as long as a register.
        Self(unsafe { _mm512_loadu_ps(values[..Self::LANES].as_ptr()) })
    }

    #[inline(always)]
    fn write(self, values: &mut [f32]) {
        // SAFETY: as above.
        unsafe { _mm512_storeu_ps(values[..Self::LANES].as_mut_ptr(), self.0) }
    }

    #[inline(always)]
    fn negative(self) -> u16 {
        in_registers!(_mm512_movepi32_mask(_mm512_castps_si512(self.0)))
    }

    #[inline(always)]
    unsafe fn pack(self, mask: u16, values: &mut [f32], start: usize) {
        debug_assert!(start + Self::LANES <= values.len());
        // SAFETY: the caller's promise. Compressing straight to memory is very slow on Zen 4.
        unsafe { _mm512_storeu_ps(values.as_mut_ptr().add(start), _mm512_maskz_compress_ps(mask, self.0)) }
    }

    #[inline(always)]
    unsafe fn pack_indices(indices: &[u32], offset: u32, mask: u16, list: &mut [u32], start: usize) {
        debug_assert!(start + Self::LANES <= list.len());
        // SAFETY: the caller's promise, and the slice of indices is as long as a register.
        unsafe {
            let all = _mm512_loadu_si512(indices[..Self::LANES].as_ptr().cast());
            let packed = _mm512_maskz_compress_epi32(mask, _mm512_add_epi32(all, _mm512_set1_epi32(offset as i32)));
            _mm512_storeu_si512(list.as_mut_ptr().add(start).cast(), packed);
        }
    }
}
