//! Mesh files. Each reader returns polygons, or a problem that starts with its place in the file.

mod obj;
mod ply;
mod stl;

use std::path::Path;

use glam::DVec3;

use super::{Mesh, polygon};
use crate::{Error, Result};

type Parsed<T> = std::result::Result<T, String>;

pub const NOT_A_POSITION: &str = "is not a finite position within 1e12 of the origin";
const CUT_SHORT: &str = "the file is cut short; export or copy it again";

pub fn is_position(vertex: DVec3) -> bool {
    vertex.abs().cmplt(DVec3::splat(1e12)).all()
}

/// Whether more vertices belong to no face than a model's stray ones would explain.
pub fn looks_cut_short(vertices: usize, corners: &[u32]) -> bool {
    let mut is_loose = vec![true; vertices];
    corners.iter().for_each(|&corner| is_loose[corner as usize] = false);
    is_loose.into_iter().filter(|&is_loose| is_loose).count() > 50.max(vertices / 20)
}

pub fn read(path: &Path) -> Result<Mesh> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let parse = match extension.trim() {
        "obj" => obj::parse,
        "stl" => stl::parse,
        "ply" => ply::parse,
        _ => return Err(Error::in_file(path, "not a mesh format that Outpour reads; export it as OBJ, STL or PLY")),
    };
    let bytes = std::fs::read(path).map_err(|error| Error::in_file(path, format!("cannot read the mesh: {error}")))?;
    if bytes.is_empty() {
        return Err(Error::in_file(path, "the file is empty; export or copy it again"));
    }
    parse(&bytes).map(Polygons::triangulate).map_err(|problem| Error::in_file(path, problem))
}

/// Faces as a file lists them. A reader checks that every corner is one of `vertices`.
#[derive(Default)]
struct Polygons {
    vertices: Vec<DVec3>,
    corners: Vec<u32>,
    /// Where each face's corners end.
    ends: Vec<usize>,
}

impl Polygons {
    fn add_vertex(&mut self, vertex: DVec3) -> Parsed<()> {
        if !is_position(vertex) {
            return Err(format!("the vertex {vertex} {NOT_A_POSITION}; mend or delete it"));
        }
        self.vertices.push(vertex);
        Ok(())
    }

    /// Takes the next three words for the coordinates.
    fn add_written_vertex<'a>(&mut self, words: &mut impl Iterator<Item = &'a str>) -> Parsed<()> {
        let mut coordinate =
            || number(words.next().ok_or(format!("a vertex needs three coordinates, or {CUT_SHORT}"))?);
        self.add_vertex(DVec3::new(coordinate()?, coordinate()?, coordinate()?))
    }

    fn end_face(&mut self) {
        self.ends.push(self.corners.len());
    }

    fn triangulate(self) -> Mesh {
        let (mut faces, mut start) = (Vec::with_capacity(self.ends.len()), 0);
        for end in self.ends {
            polygon::triangulate(&self.vertices, &self.corners[start..end], &mut faces);
            start = end;
        }
        Mesh { vertices: self.vertices, faces }
    }
}

/// Spaces separate numbers in these formats, so a comma can only be the decimal mark of the exporter's locale.
fn number(word: &str) -> Parsed<f64> {
    let localised = || word.replace(',', ".").parse().ok().filter(|_| !word.ends_with(','));
    word.parse().ok().or_else(localised).ok_or_else(|| format!("`{word}` is not a number; write it like -1.25"))
}
