//! The polygons of marching cubes, from a walk round a cube's faces.
//!
//! Wet corners that lie across a face from each other are joined. A sheet one cell thick then has no holes at any
//! tilt, where it would otherwise need 1.7.

use std::sync::LazyLock;

/// The lower corner of an edge, and its axis. Bit 0 of a corner picks the high side in x, bit 1 in y and bit 2 in z.
pub type Edge = [u8; 2];

/// A cube's polygons, indexed by the bits of its wet corners. Each runs counter-clockwise from outside.
pub static POLYGONS: LazyLock<[Vec<Vec<Edge>>; 256]> = LazyLock::new(|| std::array::from_fn(polygons));

fn polygons(wet: usize) -> Vec<Vec<Edge>> {
    let is_dry = |corner: u8| wet >> corner & 1 == 0;
    let edge = |a: u8, b: u8| [a & b, (a ^ b).trailing_zeros() as u8];
    let mut sides: Vec<[Edge; 2]> = Vec::new();
    for (axis, is_high) in (0..3).flat_map(|axis| [(axis, false), (axis, true)]) {
        let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
        let ring = if is_high { [0, u, u | v, v].map(|corner| corner | 1 << axis) } else { [0, v, u | v, u] };
        let at = |i: usize| ring[i % 4];
        for first in (1..=4).filter(|&i| is_dry(at(i)) && !is_dry(at(i - 1))) {
            let last = first + (1..4).take_while(|ahead| is_dry(at(first + ahead))).count();
            sides.push([edge(at(last), at(last + 1)), edge(at(first), at(first - 1))]);
        }
    }
    let mut polygons = Vec::new();
    while let Some([start, mut next]) = sides.pop() {
        let mut polygon = vec![start];
        while let Some(side) = sides.iter().position(|side| side[0] == next) {
            polygon.push(next);
            next = sides.swap_remove(side)[1];
        }
        polygons.push(polygon);
    }
    polygons
}
