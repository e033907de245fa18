//! A closed mesh while it is being worked on: its order, its pieces and its connections.

use glam::DVec3;
use rayon::prelude::*;

#[derive(Default)]
pub struct Shell {
    pub vertices: Vec<DVec3>,
    pub faces: Vec<[u32; 3]>,
}

/// The neighbours of each vertex.
pub struct Rings {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
}

impl Rings {
    /// In a closed mesh, each neighbour follows the vertex in exactly one face. `is_wanted` takes the two in that order.
    pub fn new(shell: &Shell, is_wanted: impl Fn(usize, usize) -> bool) -> Self {
        let edges = shell.faces.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let edges = edges.filter(|&(from, to)| is_wanted(from as usize, to as usize));
        let mut starts = vec![0; shell.vertices.len() + 2];
        edges.clone().for_each(|(from, _)| starts[from as usize + 2] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut neighbours = vec![0; starts[starts.len() - 1] as usize];
        for (from, to) in edges {
            let next = &mut starts[from as usize + 1];
            neighbours[*next as usize] = to;
            *next += 1;
        }
        Self { starts, neighbours }
    }

    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }
}

impl Shell {
    pub fn append(&mut self, other: Self) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(other.vertices);
        self.faces.extend(other.faces.into_iter().map(|face| face.map(|vertex| first + vertex)));
    }

    /// Sorted by place, so that nothing depends on the order in which threads made it.
    pub fn in_order(mut self) -> Self {
        // Vertices that coincide are told apart by their neighbours.
        let mut surroundings = vec![0u64; self.vertices.len()];
        for [a, b] in self.faces.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
            let [x, y, z] = self.vertices[b as usize].to_array().map(f64::to_bits);
            surroundings[a as usize] = surroundings[a as usize].wrapping_add(x ^ y.rotate_left(21) ^ z.rotate_left(42));
        }
        let key =
            |(number, vertex): (usize, &DVec3)| (vertex.to_array().map(f64::to_bits), surroundings[number], number);
        let mut order: Vec<_> = self.vertices.iter().enumerate().map(key).collect();
        order.par_sort_unstable();
        self.take_vertices(&order.into_iter().map(|(.., number)| number).collect::<Vec<_>>());
        self.faces.par_sort_unstable();
        self
    }

    /// Keeps these vertices in this order, with the faces among them.
    fn take_vertices(&mut self, chosen: &[usize]) {
        let mut numbers = vec![u32::MAX; self.vertices.len()];
        chosen.iter().zip(0..).for_each(|(&old, new)| numbers[old] = new);
        self.vertices = chosen.iter().map(|&old| self.vertices[old]).collect();
        self.faces.iter_mut().for_each(|face| *face = face.map(|old| numbers[old as usize]));
        self.faces.retain(|face| !face.contains(&u32::MAX));
    }

    /// Keeps the connected pieces whose volume passes; that of a hollow is negative. Returns the old numbers of the
    /// vertices that are left.
    pub fn retain_pieces(&mut self, is_kept: impl Fn(f64) -> bool) -> Vec<usize> {
        let mut leaders: Vec<usize> = (0..self.vertices.len()).collect();
        for face in &self.faces {
            let roots = face.map(|vertex| leader(&mut leaders, vertex as usize));
            roots.iter().for_each(|&root| leaders[root] = roots[0].min(roots[1]).min(roots[2]));
        }
        let mut volumes = vec![0.0; self.vertices.len()];
        for face in &self.faces {
            let root = leader(&mut leaders, face[0] as usize);
            let [a, b, c] = face.map(|vertex| self.vertices[vertex as usize] - self.vertices[root]);
            volumes[root] += a.dot(b.cross(c)) / 6.0;
        }
        let kept: Vec<usize> =
            (0..self.vertices.len()).filter(|&vertex| is_kept(volumes[leader(&mut leaders, vertex)])).collect();
        self.take_vertices(&kept);
        kept
    }

    /// Outward, or zero where the faces around a vertex have no area.
    pub fn normals(&self) -> Vec<DVec3> {
        let mut normals = vec![DVec3::ZERO; self.vertices.len()];
        for face in &self.faces {
            let [a, b, c] = face.map(|vertex| self.vertices[vertex as usize]);
            let area = (b - a).cross(c - a);
            face.iter().for_each(|&vertex| normals[vertex as usize] += area);
        }
        normals.par_iter_mut().for_each(|normal| *normal = normal.normalize_or_zero());
        normals
    }
}

fn leader(leaders: &mut [usize], mut vertex: usize) -> usize {
    while leaders[vertex] != vertex {
        leaders[vertex] = leaders[leaders[vertex]];
        vertex = leaders[vertex];
    }
    vertex
}
