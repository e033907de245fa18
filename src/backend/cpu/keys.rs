//! The key that particles are sorted by: their level, their cell row, and their place along it.

use glam::Vec3A;

use crate::kernel::SUPPORT;

/// The level, then z, then y, then x, from the highest bits down.
pub type Key = i64;

pub const X_BITS: u32 = 21;
const CELL_ROW_BITS: u32 = 19;
/// What a step in z adds to a key.
pub const LAYER: Key = 1 << (X_BITS + CELL_ROW_BITS);
pub const LAST_X: Key = (1 << X_BITS) - 2;
pub const X_STEPS_PER_SPACING: f32 = 4.0;

/// Beyond 260,000 spacings from the origin, positions share a key. The search is slower there, and still right.
#[inline(always)]
fn quantise(value: f32, bits: u32) -> Key {
    let half = (1 << (bits - 1)) as f32;
    let above = if value > 2.0 - half { value } else { 2.0 - half };
    let within = if above < half - 3.0 { above } else { half - 3.0 };
    // Adding 2^23 leaves the rounded number in the low bits; `floor` is a library call on the baseline instruction set.
    Key::from((within - 0.5 + (half + 8_388_608.0)).to_bits() & ((1 << bits) - 1))
}

#[inline(always)]
pub fn x_key(x: f32) -> Key {
    quantise(x * X_STEPS_PER_SPACING, X_BITS)
}

/// The key of a position, on a level whose largest particles are of this `size`.
#[inline(always)]
pub fn key(position: Vec3A, level: usize, size: f32) -> Key {
    let cell_row = |across: f32| quantise(across / (SUPPORT * size), CELL_ROW_BITS);
    (((level as Key) << CELL_ROW_BITS | cell_row(position.z)) << CELL_ROW_BITS | cell_row(position.y)) << X_BITS
        | x_key(position.x)
}

#[inline(always)]
pub fn level_of(key: Key) -> usize {
    (key >> (X_BITS + 2 * CELL_ROW_BITS)) as usize
}

/// The lowest key of the cell row that holds `key`.
#[inline(always)]
pub fn cell_row_of(key: Key) -> Key {
    key >> X_BITS << X_BITS
}

/// What to add to a key for each of the nine cell rows around it.
pub const AROUND: [Key; 9] = {
    let (y, z) = (1 << X_BITS, LAYER);
    [-z - y, -z, -z + y, -y, 0, y, z - y, z, z + y]
};
