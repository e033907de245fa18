//! Sorts a triangle soup into connected parts, each wound outwards, whatever winding the file had.

use std::collections::BTreeMap;

use glam::{DVec3, I64Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bounds, Buckets, Mesh, Triangle};

/// Vertices closer than this fraction of the mesh's diagonal are one vertex.
const WELD: f64 = 1e-6;

#[derive(Debug)]
pub struct Part {
    pub triangles: Vec<Triangle>,
    /// The area of the largest hole.
    pub opening: f64,
}

type Edge = (u32, u32);

pub fn outward_parts(mesh: &Mesh) -> Vec<Part> {
    let mut mesh = weld(mesh);
    let fans = Buckets::fans(&mesh.faces, mesh.vertices.len());
    let mut connected = Groups::new(mesh.vertices.len());
    mesh.faces.iter().flat_map(|&corners| edges(corners)).for_each(|(a, b)| connected.join(a, b));
    let mut parts: BTreeMap<u32, Vec<Vec<usize>>> = BTreeMap::new();
    for patch in wind_patches(&mut mesh, &fans) {
        parts.entry(connected.root(mesh.faces[patch[0]][0])).or_default().push(patch);
    }
    parts.into_values().map(|patches| assemble(&mesh, patches)).collect()
}

/// Merges close vertices, and drops the faces that then have no area or stand twice.
pub fn weld(mesh: &Mesh) -> Mesh {
    let bounds = Bounds::of(mesh.iter().flat_map(|triangle| triangle.0));
    let cell_size = (bounds.size().length() * WELD).max(f64::MIN_POSITIVE);
    let (mut welded, mut cells) = (Mesh::default(), FxHashMap::<I64Vec3, u32>::default());
    let mut merged = vec![None; mesh.vertices.len()];
    let mut merge = |vertex: u32| {
        *merged[vertex as usize].get_or_insert_with(|| {
            let position = mesh.vertices[vertex as usize];
            let in_cells = (position - bounds.min) / cell_size;
            let nearby = Bounds::around(in_cells, 0.5).corners().map(|corner| corner.floor().as_i64vec3());
            nearby.iter().find_map(|cell| cells.get(cell).copied()).unwrap_or_else(|| {
                cells.insert(in_cells.floor().as_i64vec3(), welded.vertices.len() as u32);
                welded.vertices.push(position);
                welded.vertices.len() as u32 - 1
            })
        })
    };
    let mut seen = FxHashSet::default();
    let is_new = |face: &[u32; 3]| {
        let mut sorted = *face;
        sorted.sort_unstable();
        sorted[0] != sorted[1] && sorted[1] != sorted[2] && seen.insert(sorted)
    };
    welded.faces = mesh.faces.iter().map(|face| face.map(&mut merge)).filter(is_new).collect();
    welded
}

/// Gives each patch one winding. A patch is the faces that meet along edges that no third face shares.
fn wind_patches(mesh: &mut Mesh, fans: &Buckets) -> Vec<Vec<usize>> {
    let (mut patches, mut is_wound) = (Vec::new(), vec![false; mesh.faces.len()]);
    for seed in 0..mesh.faces.len() {
        if std::mem::replace(&mut is_wound[seed], true) {
            continue;
        }
        let (mut patch, mut next) = (vec![seed], 0);
        while let Some(&face) = patch.get(next) {
            for edge in edges(mesh.faces[face]) {
                // The tip of a cone can have thousands of faces.
                let ends = [(fans.of(edge.0 as usize), edge.1), (fans.of(edge.1 as usize), edge.0)];
                let (fan, end) = ends[usize::from(ends[1].0.len() < ends[0].0.len())];
                let mut others = fan
                    .iter()
                    .map(|&other| other as usize)
                    .filter(|&other| other != face && mesh.faces[other].contains(&end));
                let (Some(other), None) = (others.next(), others.next()) else { continue };
                if !std::mem::replace(&mut is_wound[other], true) {
                    if edges(mesh.faces[other]).contains(&edge) {
                        mesh.faces[other].reverse();
                    }
                    patch.push(other);
                }
            }
            next += 1;
        }
        patches.push(patch);
    }
    patches
}

/// Joins patches, largest first, each turned to close the most of the rim left by those before. A patch that could
/// only widen the rim is a fin or an inner face, and is left out.
fn assemble(mesh: &Mesh, mut patches: Vec<Vec<usize>>) -> Part {
    let area = |patch: &[usize]| patch.iter().map(|&face| mesh.triangle(face).area_vector().length()).sum::<f64>();
    patches.sort_by_cached_key(|patch| std::cmp::Reverse(area(patch).to_bits()));
    let (mut rim, mut shell, mut closed_patches) = (BTreeMap::<Edge, i32>::new(), Vec::new(), Vec::new());
    let mut waiting: Vec<_> = patches.into_iter().map(|patch| (rim_of(mesh, &patch), patch)).collect();
    while !waiting.is_empty() {
        let count = waiting.len();
        waiting.retain(|(own_rim, patch)| {
            let mut triangles: Vec<Triangle> = patch.iter().map(|&face| mesh.triangle(face)).collect();
            if own_rim.is_empty() {
                closed_patches.extend(turned_outward(triangles));
                return false;
            }
            let alignment: i32 = own_rim.iter().map(|(edge, winding)| winding * rim.get(edge).unwrap_or(&0)).sum();
            if alignment == 0 && !shell.is_empty() {
                return true;
            }
            let sign = if alignment > 0 { -1 } else { 1 };
            own_rim.iter().for_each(|&(edge, winding)| *rim.entry(edge).or_default() += sign * winding);
            triangles.iter_mut().filter(|_| sign < 0).for_each(|triangle| triangle.0.reverse());
            shell.extend(triangles);
            false
        });
        if waiting.len() == count {
            break;
        }
    }
    rim.retain(|_, winding| *winding != 0);
    let opening = largest_hole(mesh, &rim);
    if opening > 0.0 && !closed_patches.is_empty() {
        return Part { triangles: closed_patches, opening: 0.0 };
    }
    Part { triangles: [turned_outward(shell), closed_patches].concat(), opening }
}

/// The edges that the faces do not pair up, each with its direction.
fn rim_of(mesh: &Mesh, faces: &[usize]) -> Vec<(Edge, i32)> {
    let mut windings = FxHashMap::<Edge, i32>::default();
    for (a, b) in faces.iter().flat_map(|&face| edges(mesh.faces[face])) {
        let winding = windings.entry(undirected((a, b))).or_default();
        *winding += if a < b { 1 } else { -1 };
        // The faces come as a front that spreads, so the table stays small.
        if *winding == 0 {
            windings.remove(&undirected((a, b)));
        }
    }
    windings.into_iter().collect()
}

fn largest_hole(mesh: &Mesh, rim: &BTreeMap<Edge, i32>) -> f64 {
    let mut numbers = FxHashMap::default();
    for vertex in rim.keys().flat_map(|&(a, b)| [a, b]) {
        let next = numbers.len() as u32;
        numbers.entry(vertex).or_insert(next);
    }
    let mut loops = Groups::new(numbers.len());
    rim.keys().for_each(|(a, b)| loops.join(numbers[a], numbers[b]));
    let mut holes = BTreeMap::<u32, (DVec3, DVec3)>::new();
    for (&(a, b), &winding) in rim {
        let (from, to) = (mesh.vertices[a as usize], mesh.vertices[b as usize]);
        let (anchor, area) = holes.entry(loops.root(numbers[&a])).or_insert((from, DVec3::ZERO));
        *area += Triangle([*anchor, from, to]).area_vector() * f64::from(winding);
    }
    holes.values().map(|(_, area)| area.length()).fold(0.0, f64::max)
}

fn turned_outward(mut triangles: Vec<Triangle>) -> Vec<Triangle> {
    let center = Bounds::of(triangles.iter().flat_map(|triangle| triangle.0)).center();
    if triangles.iter().map(|triangle| triangle.area_vector().dot(triangle.0[0] - center)).sum::<f64>() < 0.0 {
        triangles.iter_mut().for_each(|triangle| triangle.0.reverse());
    }
    triangles
}

fn edges([a, b, c]: [u32; 3]) -> [Edge; 3] {
    [(a, b), (b, c), (c, a)]
}

fn undirected((a, b): Edge) -> Edge {
    (a.min(b), a.max(b))
}

/// Disjoint sets.
struct Groups(Vec<u32>);

impl Groups {
    fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
