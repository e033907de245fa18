//! Mesh files. Each reader returns polygons, or a problem that starts with its place in the file.

mod obj;
mod ply;
mod stl;

use std::path::Path;

use glam::DVec3;

use super::mesh::{NOT_A_POSITION, is_position, looks_cut_short};
use super::{Mesh, polygon};
use crate::{Error, Result};

type Parsed<T> = std::result::Result<T, String>;

const CUT_SHORT: &str = "the file is cut short; export or copy it again";

impl Mesh {
    /// Reads an OBJ, STL or PLY file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let parse = match extension.trim() {
            "obj" => obj::parse,
            "stl" => stl::parse,
            "ply" => ply::parse,
            _ => {
                return Err(Error::in_file(path, "not a mesh format that Outpour reads; export it as OBJ, STL or PLY"));
            }
        };
        let bytes =
            std::fs::read(path).map_err(|error| Error::in_file(path, format!("cannot read the mesh: {error}")))?;
        if bytes.is_empty() {
            return Err(Error::in_file(path, "the file is empty; export or copy it again"));
        }
        parse(&bytes).map(Polygons::triangulate).map_err(|problem| Error::in_file(path, problem))
    }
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
        let mut next = || number(words.next().ok_or(format!("a vertex needs three coordinates, or {CUT_SHORT}"))?);
        self.add_vertex(DVec3::new(next()?, next()?, next()?))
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
