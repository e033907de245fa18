//! The level set of an octree, with no cracks between cells of different widths: marching cubes on the cells that join
//! the centres of the eight leaves around each corner (Schaefer and Warren 2004, "Dual marching cubes").
//!
//! Departures: the field is taken at the leaves' centres and not at its features. A cube's polygons come from a walk
//! round its faces, in which wet corners that lie across a face from each other stay apart.

use std::collections::HashMap;
use std::sync::LazyLock;

use glam::DVec3;

use super::Shell;
use super::contour::LEVEL;
use super::octree::{Cell, Node, Octree};

/// A wet corner of a cube, and a dry one next to it.
type Edge = [usize; 2];

/// A cube's polygons, indexed by the bits of its wet corners. Each runs counter-clockwise from outside.
static POLYGONS: LazyLock<[Vec<Vec<Edge>>; 256]> = LazyLock::new(|| std::array::from_fn(polygons));

fn polygons(wet: usize) -> Vec<Vec<Edge>> {
    let is_wet = |corner: usize| wet >> corner & 1 == 1;
    let mut sides: Vec<[Edge; 2]> = Vec::new();
    for (axis, is_high) in (0..3).flat_map(|axis| [(axis, false), (axis, true)]) {
        let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
        let ring = if is_high { [0, u, u | v, v].map(|corner| corner | 1 << axis) } else { [0, v, u | v, u] };
        let at = |i: usize| ring[i % 4];
        for first in (1..=4).filter(|&i| is_wet(at(i)) && !is_wet(at(i - 1))) {
            let last = first + (1..4).take_while(|ahead| is_wet(at(first + ahead))).count();
            sides.push([[at(first), at(first - 1)], [at(last), at(last + 1)]]);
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

#[derive(Default)]
struct Builder {
    shell: Shell,
    /// The index of each vertex, keyed by the wet leaf and the dry one that it lies between.
    vertices: HashMap<[*const Node; 2], u32>,
}

pub fn contour(tree: &Octree) -> Shell {
    let mut builder = Builder::default();
    builder.visit(&[tree.root(); 8], 0);
    builder.shell
}

impl Builder {
    /// Visits the corners within one cell, or on the face, edge or corner that `cells` share. `apart` has a bit for
    /// each axis along which they lie side by side.
    fn visit(&mut self, cells: &[Cell; 8], apart: usize) {
        if cells.iter().fold(0, |sides, cell| sides | cell.node.sides()) != Node::WET | Node::DRY {
            return;
        } else if cells.iter().all(|cell| matches!(cell.node, Node::Leaf(_))) {
            return if apart == 7 {
                self.march_cube(cells)
            };
        }
        // On each of the other axes, what is next lies in the low half, in the high half, or between them.
        for between in (0..8).filter(|between| between & apart == 0) {
            for high in (0..8).filter(|high| high & (apart | between) == 0) {
                let child = |corner: usize| cells[corner].child(!corner & apart | corner & between | high);
                self.visit(&std::array::from_fn(child), apart | between);
            }
        }
    }

    fn march_cube(&mut self, cells: &[Cell; 8]) {
        let wet = (0..8).fold(0, |wet, corner| wet | usize::from(cells[corner].node.sides() == Node::WET) << corner);
        for polygon in &POLYGONS[wet] {
            let mut ring: Vec<u32> = polygon.iter().map(|edge| self.vertex(edge.map(|end| &cells[end]))).collect();
            // A large leaf stands at several corners, and so makes some edges one.
            ring.dedup();
            let first = ring[0];
            ring.pop_if(|last| *last == first);
            self.triangulate(&ring);
        }
    }

    fn vertex(&mut self, [wet, dry]: [&Cell; 2]) -> u32 {
        *self.vertices.entry([wet.node, dry.node].map(std::ptr::from_ref)).or_insert_with(|| {
            let [high, low] = [wet, dry].map(|cell| if let Node::Leaf(value) = *cell.node { value } else { LEVEL });
            let fraction = ((high - LEVEL) / (high - low)).clamp(0.01, 0.99);
            self.shell.vertices.push(wet.center.lerp(dry.center, fraction.into()));
            self.shell.vertices.len() as u32 - 1
        })
    }

    /// A long ring gets a vertex in its middle, or two cubes could both draw the same diagonal on their shared face.
    fn triangulate(&mut self, ring: &[u32]) {
        let Shell { vertices, faces } = &mut self.shell;
        if ring.len() > 5 {
            let middle = vertices.len() as u32;
            vertices.push(ring.iter().map(|&vertex| vertices[vertex as usize]).sum::<DVec3>() / ring.len() as f64);
            faces.extend((0..ring.len()).map(|i| [middle, ring[i], ring[(i + 1) % ring.len()]]));
        } else {
            faces.extend((2..ring.len()).map(|i| [ring[0], ring[i - 1], ring[i]]));
        }
    }
}
