//! Finds the sites near a point, in a hashed grid for each range of their sizes.

use std::ops::Range;

use glam::{IVec3, Vec3A, Vec4, Vec4Swizzles};

use crate::geometry::Buckets;

/// A site reaches this many of its sizes.
pub const REACH: f32 = 1.5;

pub struct Cells(Vec<Level>);

struct Level {
    width: f32,
    /// One less than the number of buckets.
    mask: u32,
    /// From the bucket of a cell to those of the eight rows beyond it.
    rows: [usize; 9],
    buckets: Buckets,
    /// The position and size of each site, in the buckets' order.
    sites: Vec<Vec4>,
}

/// A site that reaches a point.
#[derive(Clone, Copy)]
pub struct Near {
    pub index: usize,
    /// From the point to the site.
    pub offset: Vec3A,
    pub size: f32,
    /// The square of the distance, over that of the site's reach.
    pub share: f32,
}

impl Near {
    pub fn weight(&self) -> f32 {
        (1.0 - self.share).powi(2)
    }

    /// In the site's sizes.
    pub fn distance(&self) -> f32 {
        REACH * self.share.sqrt()
    }
}

/// Cells in a row along x have buckets in a row. The other strides keep the nine rows around a cell apart.
pub fn bucket(cell: IVec3, mask: u32) -> usize {
    let strides = [1.0, 0.754_877_7 * mask as f32, 0.569_840_3 * mask as f32].map(|stride| stride as i32);
    let parts = cell.wrapping_mul(strides.into());
    (parts.x.wrapping_add(parts.y).wrapping_add(parts.z) as u32 & mask) as usize
}

impl Cells {
    /// Each site is a position and a size of at least 1.
    pub fn new(sites: &[Vec4]) -> Self {
        let level_of = |site: Vec4| (site.w.to_bits() >> 23).saturating_sub(127) as usize;
        let mut members: Vec<Vec<u32>> = Vec::new();
        for (&site, index) in sites.iter().zip(0..).filter(|(site, _)| site.is_finite()) {
            members.resize(members.len().max(level_of(site) + 1), Vec::new());
            members[level_of(site)].push(index);
        }
        let level = |members: &Vec<u32>| {
            let width = REACH * members.iter().map(|&index| sites[index as usize].w).fold(1.0, f32::max);
            let mask = members.len().max(1024).next_power_of_two() as u32 - 1;
            let of_site = |&index: &u32| bucket((sites[index as usize].xyz() / width).floor().as_ivec3(), mask) as u32;
            let places = Vec::from_iter(members.iter().map(of_site));
            let entries = places.iter().zip(members).map(|(&place, &index)| [place as usize, index as usize]);
            let buckets = Buckets::new(mask as usize + 1, entries);
            let rows = std::array::from_fn(|row| bucket(IVec3::new(0, row as i32 % 3, row as i32 / 3), mask));
            Level {
                width,
                mask,
                rows,
                sites: buckets.values().iter().map(|&index| sites[index as usize]).collect(),
                buckets,
            }
        };
        Self(members.iter().filter(|members| !members.is_empty()).map(level).collect())
    }

    #[inline(always)]
    pub fn near(&self, point: Vec3A, mut visit: impl FnMut(Near)) {
        for Level { width, mask, rows, buckets, sites } in &self.0 {
            let corner = (point / *width).floor().as_ivec3().wrapping_sub(IVec3::ONE);
            let mut test = |places: Range<usize>| {
                // A fifth of the sites pass, so a branch for each would often be mispredicted.
                for (first, chunk) in places.clone().step_by(32).zip(sites[places].chunks(32)) {
                    let share = |site: Vec4| Vec3A::from_vec4(site).distance_squared(point) / (REACH * site.w).powi(2);
                    let reaches =
                        |&site: &Vec4| Vec3A::from_vec4(site).distance_squared(point) < (REACH * site.w).powi(2);
                    let mut passed = chunk.iter().rev().fold(0u32, |bits, site| bits << 1 | u32::from(reaches(site)));
                    while passed != 0 {
                        let place = passed.trailing_zeros() as usize;
                        let (site, index) = (chunk[place], buckets.values()[first + place] as usize);
                        visit(Near { index, offset: Vec3A::from_vec4(site) - point, size: site.w, share: share(site) });
                        passed &= passed - 1;
                    }
                }
            };
            let (start, count) = (bucket(corner, *mask), *mask as usize + 1);
            for row in rows {
                let first = (start + row) & (count - 1);
                test(buckets.span(first..(first + 3).min(count)));
                if first + 3 > count {
                    test(buckets.span(0..first + 3 - count));
                }
            }
        }
    }

    /// The site that reaches furthest beyond the point.
    pub fn nearest(&self, point: Vec3A) -> Option<Near> {
        let mut nearest: Option<Near> = None;
        self.near(point, |near| nearest = nearest.filter(|best| best.share <= near.share).or(Some(near)));
        nearest
    }
}

#[cfg(test)]
mod tests {
    use super::super::point::Draws;
    use super::*;

    #[test]
    fn it_finds_what_brute_force_does_once_each() {
        let mut draws = Draws::new([1, 2, 3]);
        let sites =
            Vec::from_iter((0..5000).map(|_| (draws.in_ball() * 20.0).extend(1.0 + 4.0 * draws.uniform().powi(9))));
        let cells = Cells::new(&sites);
        for point in (0..2000).map(|_| draws.in_ball() * 22.0) {
            let mut found = Vec::new();
            cells.near(point, |near| found.push(near.index));
            found.sort_unstable();
            let reaches =
                |&i: &usize| Vec3A::from_vec4(sites[i]).distance_squared(point) < (REACH * sites[i].w).powi(2);
            assert_eq!(found, Vec::from_iter((0..sites.len()).filter(reaches)));
        }
    }
}
