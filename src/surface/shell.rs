//! A closed mesh while it is being worked on: its pieces and its connections.

use std::ops::Range;

use glam::Vec3A;

use crate::geometry::Buckets;

#[derive(Default)]
pub struct Shell {
    pub vertices: Vec<Vec3A>,
    pub faces: Vec<[u32; 3]>,
}

impl Shell {
    /// Returns their numbers.
    pub fn add_vertices(&mut self, vertices: &[Vec3A]) -> Range<usize> {
        self.vertices.extend(vertices);
        self.vertices.len() - vertices.len()..self.vertices.len()
    }

    /// Adds a copy of `other`, scaled and then moved.
    pub fn append(&mut self, other: &Self, scale: f32, offset: Vec3A) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(other.vertices.iter().map(|&vertex| vertex * scale + offset));
        self.faces.extend(other.faces.iter().map(|face| face.map(|vertex| first + vertex)));
    }

    /// Each edge twice, once in each direction.
    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> + Clone {
        self.faces.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|edge| edge.map(|end| end as usize))
    }

    /// The neighbours of each vertex that `is_wanted` accepts. It is given a vertex and a neighbour.
    pub fn rings(&self, is_wanted: impl Fn(usize, usize) -> bool) -> Buckets {
        Buckets::new(self.vertices.len(), self.edges().filter(|&[from, to]| is_wanted(from, to)))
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
            let [a, b, c] = face.map(|vertex| self.vertices[vertex as usize]);
            volumes[piece] += f64::from((a - self.vertices[piece]).dot((b - a).cross(c - a))) / 6.0;
        }
        (pieces, volumes)
    }

    /// Keeps the pieces that pass, given their volume and their first vertex. Returns the vertices that it kept.
    pub fn retain_pieces(&mut self, is_kept: impl Fn(f64, usize) -> bool) -> Vec<usize> {
        let (pieces, volumes) = self.pieces();
        let kept: Vec<_> = (0..pieces.len()).map(|i| pieces[i] == i && is_kept(volumes[i], i)).collect();
        let chosen = Vec::from_iter((0..pieces.len()).filter(|&vertex| kept[pieces[vertex]]));
        if chosen.len() < pieces.len() {
            self.take_vertices(&chosen);
        }
        chosen
    }

    /// Each vertex's outward normal, as long as a third of the area of its faces.
    pub fn areas(&self) -> Vec<Vec3A> {
        let mut areas = vec![Vec3A::ZERO; self.vertices.len()];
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
