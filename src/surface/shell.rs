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
    /// Lists the neighbours that `is_wanted` accepts. It is given a vertex and a neighbour.
    pub fn new(shell: &Shell, is_wanted: impl Fn(usize, usize) -> bool) -> Self {
        let edges = shell.edges().filter(|&[from, to]| is_wanted(from, to));
        let mut starts = vec![0; shell.vertices.len() + 2];
        edges.clone().for_each(|[from, _]| starts[from + 2] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut neighbours = vec![0; starts[starts.len() - 1] as usize];
        for [from, to] in edges {
            let next = &mut starts[from + 1];
            neighbours[*next as usize] = to as u32;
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

    /// Each edge twice, once in each direction.
    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> + Clone {
        self.faces.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|edge| edge.map(|end| end as usize))
    }

    /// Sorts the mesh by position, so that nothing depends on the order in which threads made it.
    pub fn in_order(mut self) -> Self {
        // Vertices that coincide are told apart by their neighbours.
        let mut surroundings = vec![0u64; self.vertices.len()];
        for [a, b] in self.edges() {
            let [x, y, z] = self.vertices[b].to_array().map(f64::to_bits);
            surroundings[a] = surroundings[a].wrapping_add(x ^ y.rotate_left(21) ^ z.rotate_left(42));
        }
        let key = |(i, vertex): (usize, &DVec3)| (vertex.to_array().map(f64::to_bits), surroundings[i], i);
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

    /// The connected piece of each vertex, and the volume of each piece. That of a hollow is negative.
    pub fn pieces(&self) -> (Vec<usize>, Vec<f64>) {
        let mut leaders: Vec<usize> = (0..self.vertices.len()).collect();
        for face in &self.faces {
            let roots = face.map(|vertex| leader(&mut leaders, vertex as usize));
            roots.iter().for_each(|&root| leaders[root] = roots[0].min(roots[1]).min(roots[2]));
        }
        let pieces: Vec<usize> = (0..leaders.len()).map(|vertex| leader(&mut leaders, vertex)).collect();
        let mut volumes = vec![0.0; pieces.len()];
        for face in &self.faces {
            let piece = pieces[face[0] as usize];
            let [a, b, c] = face.map(|vertex| self.vertices[vertex as usize] - self.vertices[piece]);
            volumes[piece] += a.dot(b.cross(c)) / 6.0;
        }
        (pieces, volumes)
    }

    /// Keeps the pieces that pass, given their volume and a vertex, and returns the volume of the droplets that went.
    pub fn retain_pieces(&mut self, is_kept: impl Fn(f64, DVec3) -> bool) -> f64 {
        let (pieces, volumes) = self.pieces();
        let kept: Vec<_> = (0..pieces.len()).map(|i| pieces[i] == i && is_kept(volumes[i], self.vertices[i])).collect();
        self.take_vertices(&(0..pieces.len()).filter(|&vertex| kept[pieces[vertex]]).collect::<Vec<_>>());
        (0..pieces.len()).filter(|&i| volumes[i] > 0.0 && !kept[i]).map(|i| volumes[i]).sum()
    }

    /// Each vertex's outward normal, as long as a third of the area of its faces.
    pub fn areas(&self) -> Vec<DVec3> {
        let mut areas = vec![DVec3::ZERO; self.vertices.len()];
        for face in &self.faces {
            let [a, b, c] = face.map(|vertex| self.vertices[vertex as usize]);
            let third = (b - a).cross(c - a) / 6.0;
            face.iter().for_each(|&vertex| areas[vertex as usize] += third);
        }
        areas
    }
}

fn leader(leaders: &mut [usize], mut vertex: usize) -> usize {
    while leaders[vertex] != vertex {
        leaders[vertex] = leaders[leaders[vertex]];
        vertex = leaders[vertex];
    }
    vertex
}
