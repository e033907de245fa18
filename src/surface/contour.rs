//! The level set of the blocks, with no cracks between cells of different widths: marching cubes on the cubes that join
//! the centres of the eight cells around each corner (Schaefer and Warren 2004, "Dual marching cubes").
//!
//! Departure: the field is taken at the cells' centres and not at its features.
//!
//! A vertex belongs to the finer of its two cells, or else the lower. A corner belongs to the finest block that touches
//! it, or else the first. So blocks work side by side, and vertices are numbered by counting bits.

use std::ops::Range;

use glam::{IVec3, Vec3A};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Shell;
use super::blocks::{Block, EDGE, LEVEL, Values};
use super::cubes::POLYGONS;

/// A block's cells with one more on every side.
const PADDED: usize = EDGE + 2;
/// A vertex stays this fraction of its edge away from both ends, so that no face is without area.
const LEAST_FRACTION: f32 = 0.03;
/// Marks a vertex that a block has added in the middle of a polygon, until it has its number.
const MIDDLE: u32 = 1 << 31;

/// A block with what lies around it.
struct Surroundings<'a> {
    blocks: &'a [Block],
    own: usize,
    /// The block on each side, edge and corner, with x running fastest. It is `None` if finer, or if there is none.
    around: [Option<usize>; 27],
    /// A bit for each wet cell of each padded row, by z and y.
    wet: [[u16; PADDED]; PADDED],
}

/// The vertices of a block. Directions are +x, -x, +y, -y, +z and -z.
struct Crossings {
    /// For each layer and direction, the cells that have a vertex, and how many vertices come before theirs.
    cells: [[u64; 6]; EDGE],
    before: [[u16; 6]; EDGE],
    vertices: Vec<Vec3A>,
}

/// A cell, as its block and its place in that.
type Cell = (usize, [usize; 3]);

/// Returns the mesh, and runs of its vertices that each lie close together.
pub fn contour(blocks: &[Block], resolution: f64) -> (Shell, Vec<Range<usize>>) {
    let numbers: FxHashMap<_, _> =
        blocks.iter().zip(0..).map(|(block, number)| ((block.level, block.place), number)).collect();
    let coarsest = blocks.iter().map(|block| block.level).max().unwrap_or(0);
    let cross = |own: usize| {
        let surroundings = Surroundings::new(blocks, own, &numbers, coarsest)?;
        Some(Box::new((surroundings.crossings(resolution), surroundings)))
    };
    let crossed: Vec<_> = (0..blocks.len()).into_par_iter().map(cross).collect();
    let (mut shell, mut runs) = (Shell::default(), Vec::new());
    for block in &crossed {
        runs.push(shell.add_vertices(block.as_ref().map_or(&[], |block| &block.0.vertices)));
    }

    let number = |(block, [x, y, z]): Cell, direction: usize| {
        let Some((Crossings { cells, before, .. }, _)) = crossed[block].as_deref() else { return 0 };
        let lower = cells[z][direction] & ((1 << (EDGE * y + x)) - 1);
        runs[block].start as u32 + u32::from(before[z][direction]) + lower.count_ones()
    };
    let patches: Vec<Shell> =
        crossed.par_iter().flatten().map(|block| block.1.march(&shell.vertices, number)).collect();
    shell.faces.reserve(patches.iter().map(|patch| patch.faces.len()).sum());
    for patch in patches {
        let middles = shell.add_vertices(&patch.vertices);
        let renumber = |vertex: u32| if vertex < MIDDLE { vertex } else { vertex - MIDDLE + middles.start as u32 };
        shell.faces.extend(patch.faces.into_iter().map(|face| face.map(renumber)));
        runs.push(middles);
    }
    runs.retain(|run| !run.is_empty());
    (shell, runs)
}

/// 0, 1 or 2 for a padded cell before, in or after the block.
fn side_of(padded: usize) -> usize {
    padded.div_ceil(EDGE)
}

fn bits_of(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

impl<'a> Surroundings<'a> {
    /// `None` if the surface does not come near the block.
    fn new(blocks: &'a [Block], own: usize, numbers: &FxHashMap<(u32, IVec3), usize>, coarsest: u32) -> Option<Self> {
        let Block { level, place, .. } = blocks[own];
        let around: [Option<usize>; 27] = std::array::from_fn(|side| {
            let place = place + IVec3::new(side as i32 % 3, side as i32 / 3 % 3, side as i32 / 9) - 1;
            (level..=coarsest).find_map(|coarser| numbers.get(&(coarser, place >> (coarser - level))).copied())
        });
        let values = || around.iter().flatten().map(|&block| &blocks[block].values);
        if values().all(|values| matches!(values, Values::Dry)) || values().all(|values| matches!(values, Values::Wet))
        {
            return None;
        }
        let mut surroundings = Self { blocks, own, around, wet: Default::default() };
        surroundings.wet = std::array::from_fn(|z| std::array::from_fn(|y| surroundings.wet_row(y, z)));
        let rows = surroundings.wet.as_flattened();
        (rows.iter().any(|&row| row != 0) && rows.iter().any(|&row| row != (1 << PADDED) - 1)).then_some(surroundings)
    }

    fn wet_row(&self, y: usize, z: usize) -> u16 {
        let row_at = |x: usize| {
            self.cell([x, y, z]).map(|(block, [x, y, z])| (block, x, self.blocks[block].values.wet_bits(y, z)))
        };
        let bit = |x: usize| row_at(x).map_or(0, |(_, own, row)| u16::from(row >> own & 1) << x);
        let middle = match row_at(1) {
            Some((block, _, row)) if self.blocks[block].level == self.blocks[self.own].level => u16::from(row) << 1,
            _ => (1..=EDGE).map(bit).sum(),
        };
        bit(0) | middle | bit(EDGE + 1)
    }

    #[inline(always)]
    fn cell(&self, padded: [usize; 3]) -> Option<Cell> {
        let [x, y, z] = padded.map(side_of);
        let (block, own) = (self.around[x + 3 * y + 9 * z]?, &self.blocks[self.own]);
        let coarser = self.blocks[block].level - own.level;
        let place =
            |axis: usize| ((own.place[axis] * EDGE as i32 + padded[axis] as i32 - 1) >> coarser) as usize % EDGE;
        Some((block, [place(0), place(1), place(2)]))
    }

    fn crossings(&self, resolution: f64) -> Crossings {
        let level = self.blocks[self.own].level;
        let is_owned =
            |side: usize, is_up: bool| self.around[side].is_some_and(|block| is_up || self.blocks[block].level > level);
        let [right, left, back, front, top, bottom] =
            [(14, true), (12, false), (16, true), (10, false), (22, true), (4, false)]
                .map(|(side, up)| is_owned(side, up));
        let mut crossings = Crossings { cells: Default::default(), before: Default::default(), vertices: Vec::new() };
        for (z, y) in (1..=EDGE).flat_map(|z| (1..=EDGE).map(move |y| (z, y))) {
            let (row, all_if) = (self.wet[z][y], |is_wanted: bool| if is_wanted { u8::MAX } else { 0 });
            let others = [
                (row >> 1, u8::MAX >> u8::from(!right)),
                (row << 1, u8::from(left)),
                (self.wet[z][y + 1], all_if(y < EDGE || back)),
                (self.wet[z][y - 1], all_if(y == 1 && front)),
                (self.wet[z + 1][y], all_if(z < EDGE || top)),
                (self.wet[z - 1][y], all_if(z == 1 && bottom)),
            ];
            for (cells, (other, owned)) in crossings.cells[z - 1].iter_mut().zip(others) {
                *cells |= u64::from(((row ^ other) >> 1) as u8 & owned) << (EDGE * (y - 1));
            }
        }
        for (z, direction) in (0..EDGE).flat_map(|z| (0..6).map(move |direction| (z, direction))) {
            crossings.before[z][direction] = crossings.vertices.len() as u16;
            for bit in bits_of(crossings.cells[z][direction]) {
                let mut other = [bit % EDGE + 1, bit / EDGE + 1, z + 1];
                other[direction / 2] = other[direction / 2] + 1 - 2 * (direction % 2);
                let own = (self.own, [bit % EDGE, bit / EDGE, z]);
                crossings.vertices.push(self.crossing([own, self.cell(other).unwrap_or(own)], resolution));
            }
        }
        crossings
    }

    fn crossing(&self, cells: [Cell; 2], resolution: f64) -> Vec3A {
        let [(from, first), (to, second)] = cells.map(|(block, cell)| {
            let Block { level, place, values } = &self.blocks[block];
            let place = *place * EDGE as i32 + IVec3::from(cell.map(|place| place as i32));
            ((place.as_dvec3() + 0.5) * f64::from(1 << level), values.at(cell))
        });
        let fraction = ((first - LEVEL) / (first - second)).clamp(LEAST_FRACTION, 1.0 - LEAST_FRACTION);
        (from.lerp(to, fraction.into()) * resolution.recip()).as_vec3a()
    }

    /// Whether the block has the corners that touch these sides of it. Sides count as in `around`.
    fn owns_corners(&self, sides: [usize; 3]) -> bool {
        let touched =
            (0..8).map(|corner| (0..3).map(|axis| [1, sides[axis]][corner >> axis & 1] * [1, 3, 9][axis]).sum());
        let level = self.blocks[self.own].level;
        touched
            .map(|side: usize| self.around[side])
            .all(|block| block.is_some_and(|block| block >= self.own || self.blocks[block].level > level))
    }

    /// The block's faces, and the vertices that it adds. `number` gives a cell's vertex in a direction.
    fn march(&self, vertices: &[Vec3A], number: impl Fn(Cell, usize) -> u32) -> Shell {
        let owned: [bool; 27] = std::array::from_fn(|side| self.owns_corners([side % 3, side / 3 % 3, side / 9]));
        let (mut patch, mut ring, table) = (Shell::default(), Vec::new(), &*POLYGONS);
        let side = |corner: usize| usize::from(corner > 0) + corner / EDGE;
        for (z, y) in (0..=EDGE).flat_map(|z| (0..=EDGE).map(move |y| (z, y))) {
            let rows = [self.wet[z][y], self.wet[z][y + 1], self.wet[z + 1][y], self.wet[z + 1][y + 1]];
            let (any, all) = rows.into_iter().fold((0, u16::MAX), |(any, all), row| (any | row, all & row));
            let mixed = (any | any >> 1) & !(all & all >> 1) & ((2 << EDGE) - 1);
            for x in bits_of(mixed.into()).filter(|&x| owned[side(x) + 3 * side(y) + 9 * side(z)]) {
                let wet = rows.into_iter().rev().fold(0, |wet, row| wet << 2 | row >> x & 3);
                let vertex = |&[corner, axis]: &[u8; 2]| {
                    let cell = |corner: usize| self.cell([x + (corner & 1), y + (corner >> 1 & 1), z + (corner >> 2)]);
                    let (lower, upper) = (cell(corner.into())?, cell((corner | 1 << axis).into())?);
                    let is_upper = self.blocks[upper.0].level < self.blocks[lower.0].level;
                    Some(number(if is_upper { upper } else { lower }, usize::from(2 * axis + u8::from(is_upper))))
                };
                for polygon in &table[usize::from(wet)] {
                    ring.clear();
                    ring.extend(polygon.iter().filter_map(vertex));
                    triangulate(&mut ring, vertices, &mut patch);
                }
            }
        }
        patch
    }
}

/// A long ring gets a vertex in its middle, or two cubes could both draw the same diagonal on their shared face.
fn triangulate(ring: &mut Vec<u32>, vertices: &[Vec3A], patch: &mut Shell) {
    // A large cell stands at several corners, and so makes some edges one.
    ring.dedup();
    let first = ring[0];
    ring.pop_if(|last| *last == first);
    if ring.len() > 5 {
        let middle = MIDDLE + patch.vertices.len() as u32;
        patch.vertices.push(ring.iter().map(|&vertex| vertices[vertex as usize]).sum::<Vec3A>() / ring.len() as f32);
        patch.faces.extend((0..ring.len()).map(|i| [middle, ring[i], ring[(i + 1) % ring.len()]]));
    } else {
        patch.faces.extend((2..ring.len()).map(|i| [ring[0], ring[i - 1], ring[i]]));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn noise(random: &mut fastrand::Rng, level: u32, place: IVec3, blocks: &mut Vec<Block>) {
        if level > 0 && random.u8(..3) > 0 {
            let child = |child: i32| 2 * place + IVec3::new(child & 1, child >> 1 & 1, child >> 2);
            return (0..8).for_each(|number| noise(random, level - 1, child(number), blocks));
        }
        let values = match random.u8(..6) {
            0 => Values::Dry,
            1 => Values::Wet,
            _ => Values::sampled([[[(); EDGE]; EDGE]; EDGE].map(|layer| layer.map(|row| row.map(|()| random.f32())))),
        };
        blocks.push(Block { level, place, values });
    }

    #[test]
    fn any_field_on_a_mix_of_levels_gives_a_closed_manifold() {
        for seed in 0..12 {
            let (mut random, mut blocks, level) = (fastrand::Rng::with_seed(seed), Vec::new(), seed as u32 % 3);
            for place in (0..36).map(|i| IVec3::new(i % 4, i / 4 % 3, i / 12) - 1) {
                match place.to_array() {
                    [0 | 1, 0, 0] => noise(&mut random, level, place, &mut blocks),
                    _ => blocks.push(Block { level, place, values: Values::Dry }),
                }
            }
            let (shell, _) = contour(&blocks, 1.0);
            let edges: HashSet<[usize; 2]> = shell.edges().collect();
            assert!(edges.iter().all(|&[a, b]| edges.contains(&[b, a])), "seed {seed} leaves a hole");
            assert_eq!(edges.len(), 3 * shell.faces.len(), "seed {seed} gives an edge more than two faces");
            assert!(shell.pieces().1.iter().sum::<f64>() > 0.0);
        }
    }
}
