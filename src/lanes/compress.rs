//! What the search asks of lanes: to test many candidates at once, and to pack the hits. Their number is not tied to
//! that of a slice.

use super::{Arithmetic, Lanes, WIDTH, eight, eight_mut};

/// The most lanes that any [`Compress`] has.
pub const WIDEST: usize = 16;

pub trait Compress: Arithmetic {
    const LANES: usize;

    /// `read` and `write` use the first `LANES` of `values`.
    fn read(values: &[f32]) -> Self;
    fn write(self, values: &mut [f32]);
    /// The lanes whose sign bit is set.
    fn negative(self) -> u16;

    /// Writes the lanes of the mask from `start` on, and anything after them.
    ///
    /// # Safety
    /// `start + LANES <= values.len()`.
    unsafe fn pack(self, mask: u16, values: &mut [f32], start: usize);

    /// As `pack`, for the first `LANES` of `indices`, each plus `offset`.
    ///
    /// # Safety
    /// `start + LANES <= list.len()`.
    unsafe fn pack_indices(indices: &[u32], offset: u32, mask: u16, list: &mut [u32], start: usize);
}

/// # Safety
/// `start + 8 <= values.len()`.
#[inline(always)]
unsafe fn put<T: Copy>(values: &mut [T], start: usize, eight: [T; WIDTH]) {
    debug_assert!(start + WIDTH <= values.len());
    // SAFETY: the caller's promise.
    unsafe { values.as_mut_ptr().add(start).cast::<[T; WIDTH]>().write(eight) }
}

impl<L: Lanes> Compress for L {
    const LANES: usize = WIDTH;

    #[inline(always)]
    fn read(values: &[f32]) -> Self {
        Self::load_from(values)
    }

    #[inline(always)]
    fn write(self, values: &mut [f32]) {
        *eight_mut(values) = self.to_array();
    }

    #[inline(always)]
    fn negative(self) -> u16 {
        self.signs().into()
    }

    #[inline(always)]
    unsafe fn pack(self, mask: u16, values: &mut [f32], start: usize) {
        // SAFETY: the caller's promise.
        unsafe { put(values, start, self.compress(mask as u8)) }
    }

    #[inline(always)]
    unsafe fn pack_indices(indices: &[u32], offset: u32, mask: u16, list: &mut [u32], start: usize) {
        let mut packed = Self::compress_indices(eight(indices), mask as u8);
        for index in &mut packed {
            *index += offset;
        }
        // SAFETY: the caller's promise.
        unsafe { put(list, start, packed) }
    }
}
