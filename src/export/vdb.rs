//! An OpenVDB file, at version 224 of its format, with a level set and a grid of velocities. All is little-endian.
//!
//! A grid is a tree of three levels: 32³ nodes of 16³ leaves of 8³ voxels. Only the values of active voxels are stored.

use std::io::{self, Write};

use bytemuck::cast_slice;
use glam::IVec3;

use super::level_set::{BAND, Leaf, LevelSet};
use crate::SurfaceMesh;

const MAGIC: i64 = 0x5644_4220;
/// Of the format, and the major and minor number of a library that writes it.
const VERSIONS: [u32; 3] = [224, 10, 0];
const ONLY_ACTIVE_VALUES: u32 = 2;
/// What the values that are left out are: all the background, or by a mask either that or its negative.
const ALL_BACKGROUND: u8 = 0;
const SIGNED_BACKGROUND: u8 = 3;
/// For the upper nodes and the lower: the logarithms of their children along an edge, and of a child's voxels.
const LEVELS: [(i32, i32); 2] = [(5, 7), (4, 3)];

#[derive(Clone, Copy, PartialEq)]
enum Grid {
    Surface,
    Velocity,
}

struct Writer<'a> {
    level_set: &'a LevelSet,
    voxel: f32,
    bytes: Vec<u8>,
}

/// `voxel` is in the mesh's unit.
pub fn write(mesh: &SurfaceMesh, voxel: f32, file: &mut impl Write) -> io::Result<()> {
    let mut level_set = LevelSet::new(mesh, voxel);
    level_set.leaves.sort_by_key(|leaf| [12, 7, 3].map(|shift: i32| (leaf.origin >> shift).to_array()));
    let mut writer = Writer { level_set: &level_set, voxel, bytes: MAGIC.to_le_bytes().into() };
    writer.put(&VERSIONS);
    // The grids have offsets. Readers tell files apart by the id that follows.
    writer.bytes.push(1);
    let [first, second] = [&mesh.positions, &mesh.velocities].map(|vectors| crc32fast::hash(cast_slice(vectors)));
    writer.bytes.extend(format!("{first:08X}-0000-4000-8000-0000{second:08X}").bytes());
    writer.metadata(&[("creator", "string", concat!("Outpour ", env!("CARGO_PKG_VERSION")).as_bytes())]);
    writer.put(&[2u32]);
    [Grid::Surface, Grid::Velocity].into_iter().for_each(|grid| writer.grid(grid));
    file.write_all(&writer.bytes)
}

impl Writer<'_> {
    fn put<T: bytemuck::Pod>(&mut self, values: &[T]) {
        self.bytes.extend_from_slice(cast_slice(values));
    }

    fn text(&mut self, text: &[u8]) {
        self.put(&[text.len() as u32]);
        self.put(text);
    }

    /// Each entry is a name, a type and a value.
    fn metadata(&mut self, entries: &[(&str, &str, &[u8])]) {
        self.put(&[entries.len() as u32]);
        let texts = entries.iter().flat_map(|(name, kind, value)| [name.as_bytes(), kind.as_bytes(), value]);
        texts.for_each(|text| self.text(text));
    }

    fn mask(&mut self, count: usize, is_set: impl Fn(usize) -> bool) {
        self.bytes
            .extend((0..count / 8).map(|byte| (0..8).map(|bit| u8::from(is_set(8 * byte + bit)) << bit).sum::<u8>()));
    }

    fn grid(&mut self, grid: Grid) {
        let (name, kind, meaning) = match grid {
            Grid::Surface => ("surface", "Tree_float_5_4_3", ("class", "level set")),
            Grid::Velocity => ("vel", "Tree_vec3s_5_4_3", ("vector_type", "contravariant relative")),
        };
        [name, kind, ""].into_iter().for_each(|text| self.text(text.as_bytes()));
        let offsets = self.bytes.len();
        self.put(&[0i64; 3]);
        let (start, leaves) = (self.bytes.len(), &self.level_set.leaves[..]);
        self.put(&[ONLY_ACTIVE_VALUES]);
        let origins = leaves.iter().map(|leaf| leaf.origin);
        let low = origins.clone().fold(IVec3::MAX, IVec3::min);
        let high = origins.map(|origin| origin + 7).fold(IVec3::MIN, IVec3::max);
        self.metadata(&[
            ("name", "string", name.as_bytes()),
            (meaning.0, "string", meaning.1.as_bytes()),
            ("file_bbox_min", "vec3i", cast_slice(&low.to_array())),
            ("file_bbox_max", "vec3i", cast_slice(&high.to_array())),
        ]);
        self.text(b"UniformScaleMap");
        let size = f64::from(self.voxel);
        self.put(&[size, size, 1.0 / size, 1.0 / (size * size), 0.5 / size].map(|factor| [factor; 3]));

        self.put(&[1u32]);
        match grid {
            Grid::Surface => self.put(&[BAND * self.voxel]),
            Grid::Velocity => self.put(&[0f32; 3]),
        }
        let nodes = Vec::from_iter(leaves.chunk_by(|a, b| a.origin >> 12 == b.origin >> 12));
        self.put(&[0, nodes.len() as u32]);
        for leaves in nodes {
            self.put(&(leaves[0].origin >> 12i32 << 12i32).to_array());
            self.node(grid, &LEVELS, leaves);
        }
        let values = self.bytes.len();
        leaves.iter().for_each(|leaf| self.values(grid, leaf));
        let places = [start, values, self.bytes.len()].map(|place| place as i64);
        self.bytes[offsets..start].copy_from_slice(cast_slice(&places));
    }

    fn active(&mut self, leaf: &Leaf) {
        self.mask(leaf.distances.len(), |voxel| leaf.distances[voxel].abs() < BAND);
    }

    /// Says what the inactive ones among so many values are.
    fn inactive(&mut self, grid: Grid, count: usize, is_outside: impl Fn(usize) -> bool) {
        self.bytes.push(if grid == Grid::Surface { SIGNED_BACKGROUND } else { ALL_BACKGROUND });
        self.mask(if grid == Grid::Surface { count } else { 0 }, is_outside);
    }

    /// The shape of the node that holds `leaves`, and of those below it.
    fn node(&mut self, grid: Grid, levels: &[(i32, i32)], leaves: &[Leaf]) {
        let Some((&(edge, shift), below)) = levels.split_first() else { return self.active(&leaves[0]) };
        let (origin, last, count) =
            (leaves[0].origin >> (edge + shift) << (edge + shift), (1 << edge) - 1, 1 << (3 * edge));
        let slot = |leaf: &Leaf| (leaf.origin >> shift & last).dot(IVec3::new(1 << (2 * edge), 1 << edge, 1)) as usize;
        let mut has_child = vec![false; count];
        leaves.iter().for_each(|leaf| has_child[slot(leaf)] = true);
        self.mask(count, |slot| has_child[slot]);
        self.mask(count, |_| false);
        let (level_set, place) =
            (self.level_set, |slot: i32| IVec3::new(slot >> (2 * edge), slot >> edge, slot) & last);
        self.inactive(grid, count, |slot| !level_set.holds(origin + (place(slot as i32) << shift)));
        leaves.chunk_by(|a, b| slot(a) == slot(b)).for_each(|leaves| self.node(grid, below, leaves));
    }

    fn values(&mut self, grid: Grid, leaf: &Leaf) {
        self.active(leaf);
        self.inactive(grid, leaf.distances.len(), |voxel| leaf.distances[voxel] > 0.0);
        let in_band = leaf.distances.iter().filter(|distance| distance.abs() < BAND);
        match grid {
            Grid::Surface => self.put(&Vec::from_iter(in_band.map(|distance| distance * self.voxel))),
            Grid::Velocity => self.put(&leaf.velocities),
        }
    }
}
