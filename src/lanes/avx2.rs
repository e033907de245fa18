//! Lanes in one AVX2 register.
//!
//! An [`Avx2`] may be used only under [`Detected::run`], which is the only place where `dispatch!` names it.

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Div, Mul, Sub};

use glam::Vec3A;

use super::{Arithmetic, Halves, Lanes, Triple, WIDTH, set_lanes};

/// Proof that the processor has the instructions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Detected(());

impl Detected {
    pub fn new() -> Option<Self> {
        let has_all =
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("popcnt");
        has_all.then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,fma,popcnt")]
        fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` exists only if the features were detected.
        unsafe { with_features(work) }
    }
}

#[derive(Clone, Copy)]
pub struct Avx2(__m256);

operator!(Avx2, Add, add, _mm256_add_ps);
operator!(Avx2, Sub, sub, _mm256_sub_ps);
operator!(Avx2, Mul, mul, _mm256_mul_ps);
operator!(Avx2, Div, div, _mm256_div_ps);

#[inline(always)]
fn from_indices(indices: &[u32; WIDTH]) -> __m256 {
    in_registers!(transmute::<[u32; WIDTH], __m256>(*indices))
}

#[inline(always)]
fn to_indices(register: __m256) -> [u32; WIDTH] {
    in_registers!(transmute::<__m256, [u32; WIDTH]>(register))
}

#[inline(always)]
fn compress(register: __m256, mask: u8) -> __m256 {
    let order = from_indices(&set_lanes(mask));
    in_registers!(_mm256_permutevar8x32_ps(register, _mm256_castps_si256(order)))
}

/// Transposes the four-by-four square in the low halves, and the one in the high halves.
#[inline(always)]
fn transpose_halves([a, b, c, d]: [__m256; 4]) -> [__m256; 4] {
    in_registers!({
        let (ab_low, ab_high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_ps(c, d), _mm256_unpackhi_ps(c, d));
        [
            _mm256_shuffle_ps::<0x44>(ab_low, cd_low),
            _mm256_shuffle_ps::<0xEE>(ab_low, cd_low),
            _mm256_shuffle_ps::<0x44>(ab_high, cd_high),
            _mm256_shuffle_ps::<0xEE>(ab_high, cd_high),
        ]
    })
}

#[inline(always)]
fn join(low: __m128, high: __m128) -> __m256 {
    in_registers!(_mm256_set_m128(high, low))
}

/// Four columns of eight rows, from the low (0) or high (1) half of each.
#[inline(always)]
fn columns(rows: [&[u32; WIDTH]; WIDTH], half: usize) -> [__m256; 4] {
    let part = |row: usize| in_registers!(transmute::<[u32; WIDTH], [__m128; 2]>(*rows[row]))[half];
    transpose_halves([join(part(0), part(4)), join(part(1), part(5)), join(part(2), part(6)), join(part(3), part(7))])
}

#[inline(always)]
fn low_half(words: __m256) -> Avx2 {
    Avx2(in_registers!(_mm256_castsi256_ps(_mm256_slli_epi32::<16>(_mm256_castps_si256(words)))))
}

#[inline(always)]
fn high_half(words: __m256) -> Avx2 {
    Avx2(in_registers!(_mm256_and_ps(words, _mm256_castsi256_ps(_mm256_set1_epi32(-1 << 16)))))
}

#[inline(always)]
fn halved(low: Avx2, high: Avx2) -> __m256 {
    in_registers!({
        let low = _mm256_add_epi32(_mm256_castps_si256(low.0), _mm256_set1_epi32(1 << 15));
        let high = _mm256_add_epi32(_mm256_castps_si256(high.0), _mm256_set1_epi32(1 << 15));
        _mm256_castsi256_ps(_mm256_blend_epi16::<0xAA>(_mm256_srli_epi32::<16>(low), high))
    })
}

impl Arithmetic for Avx2 {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(in_registers!(_mm256_set1_ps(value)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(in_registers!(_mm256_fmadd_ps(self.0, factor.0, addend.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(in_registers!(_mm256_max_ps(self.0, other.0)))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(in_registers!(_mm256_min_ps(self.0, other.0)))
    }
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn load(values: &[f32; WIDTH]) -> Self {
        Self(in_registers!(transmute::<[f32; WIDTH], __m256>(*values)))
    }

    #[inline(always)]
    fn to_array(self) -> [f32; WIDTH] {
        in_registers!(transmute::<__m256, [f32; WIDTH]>(self.0))
    }

    #[inline(always)]
    fn load_i16(values: &[i16; WIDTH]) -> Self {
        Self(in_registers!(_mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(transmute::<[i16; WIDTH], __m128i>(*values)))))
    }

    #[inline(always)]
    fn store_i16(self, values: &mut [i16; WIDTH]) -> Self {
        in_registers!({
            let rounded = _mm256_cvtps_epi32(self.0);
            let [low, high] = transmute::<__m256i, [__m128i; 2]>(rounded);
            *values = transmute::<__m128i, [i16; WIDTH]>(_mm_packs_epi32(low, high));
            Self(_mm256_cvtepi32_ps(rounded))
        })
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(in_registers!(_mm256_sqrt_ps(self.0)))
    }

    #[inline(always)]
    fn signs(self) -> u8 {
        in_registers!(_mm256_movemask_ps(self.0)) as u8
    }

    #[inline(always)]
    fn where_positive(self, test: Self) -> Self {
        Self(in_registers!(_mm256_and_ps(self.0, _mm256_cmp_ps::<_CMP_GT_OQ>(test.0, _mm256_setzero_ps()))))
    }

    #[inline(always)]
    fn select(self, mask: u8, other: Self) -> Self {
        Self(in_registers!({
            let shifts = _mm256_set_epi32(24, 25, 26, 27, 28, 29, 30, 31);
            let signs = _mm256_sllv_epi32(_mm256_set1_epi32(mask.into()), shifts);
            _mm256_blendv_ps(other.0, self.0, _mm256_castsi256_ps(signs))
        }))
    }

    #[inline(always)]
    fn compress(self, mask: u8) -> [f32; WIDTH] {
        Self(compress(self.0, mask)).to_array()
    }

    #[inline(always)]
    fn compress_indices(indices: &[u32; WIDTH], mask: u8) -> [u32; WIDTH] {
        to_indices(compress(from_indices(indices), mask))
    }

    #[inline(always)]
    fn transpose(rows: [&[u32; WIDTH]; WIDTH]) -> [[u32; WIDTH]; WIDTH] {
        in_registers!(transmute::<[[__m256; 4]; 2], [[u32; WIDTH]; WIDTH]>([columns(rows, 0), columns(rows, 1)]))
    }

    #[inline(always)]
    fn count_below(keys: &[i64; WIDTH], limit: i64) -> usize {
        in_registers!({
            let ([low, high], limit) = (transmute::<[i64; WIDTH], [__m256i; 2]>(*keys), _mm256_set1_epi64x(limit));
            let both = _mm256_blend_epi32::<0xAA>(_mm256_cmpgt_epi64(limit, low), _mm256_cmpgt_epi64(limit, high));
            _mm256_movemask_ps(_mm256_castsi256_ps(both)).count_ones() as usize
        })
    }

    #[inline(always)]
    fn from_records(records: [&Vec3A; WIDTH]) -> Triple<Self> {
        let at = |lane: usize| __m128::from(*records[lane]);
        let [x, y, z, _] =
            transpose_halves([join(at(0), at(4)), join(at(1), at(5)), join(at(2), at(6)), join(at(3), at(7))]);
        Triple(Self(x), Self(y), Self(z))
    }

    #[inline(always)]
    fn to_records(Triple(x, y, z): Triple<Self>) -> [Vec3A; WIDTH] {
        let pairs = transpose_halves([x.0, y.0, z.0, z.0]);
        let [a, e, b, f, c, g, d, h] = in_registers!(transmute::<[__m256; 4], [__m128; WIDTH]>(pairs));
        [a.into(), b.into(), c.into(), d.into(), e.into(), f.into(), g.into(), h.into()]
    }

    #[inline(always)]
    fn from_halves(records: [&Halves; WIDTH]) -> [Self; 8] {
        let at = |lane: usize| in_registers!(transmute::<Halves, __m128>(*records[lane]));
        let [a, b, c, d] =
            transpose_halves([join(at(0), at(4)), join(at(1), at(5)), join(at(2), at(6)), join(at(3), at(7))]);
        [low_half(a), high_half(a), low_half(b), high_half(b), low_half(c), high_half(c), low_half(d), high_half(d)]
    }

    #[inline(always)]
    fn to_halves([a, b, c, d, e, f, g, h]: [Self; 8]) -> [Halves; WIDTH] {
        let pairs = transpose_halves([halved(a, b), halved(c, d), halved(e, f), halved(g, h)]);
        let [a, e, b, f, c, g, d, h] = in_registers!(transmute::<[__m256; 4], [Halves; WIDTH]>(pairs));
        [a, b, c, d, e, f, g, h]
    }

    #[inline(always)]
    fn from_scalars([a, b, c, d, e, f, g, h]: [&f32; WIDTH]) -> Self {
        Self(in_registers!(_mm256_setr_ps(*a, *b, *c, *d, *e, *f, *g, *h)))
    }
}
