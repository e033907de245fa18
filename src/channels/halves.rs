//! Eight numbers in the memory of four, so that a sweep fetches them as fast as one vector.

use std::array::from_fn;

/// The upper 16 bits of each `f32` (bfloat16). The first number is in the low half of the first word.
pub type Halves = [u32; 4];

/// Rounds to the nearest, ties away from zero.
#[inline(always)]
pub fn to_halves(numbers: [f32; 8]) -> Halves {
    let halves = numbers.map(|number| number.to_bits().wrapping_add(1 << 15) >> 16);
    from_fn(|word| halves[2 * word] | halves[2 * word + 1] << 16)
}

#[inline(always)]
pub fn from_halves(words: Halves) -> [f32; 8] {
    from_fn(|number| f32::from_bits(words[number / 2] >> (16 * (number % 2)) << 16))
}
