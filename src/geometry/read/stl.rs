//! STL, binary and text. Binary files often begin with "solid" too, so the length and content decide.

use glam::Vec3;

use super::{CUT_SHORT, Parsed, Polygons};
use crate::text;

const HEADER: usize = 84;
const RECORD: usize = 50;

pub fn parse(bytes: &[u8]) -> Parsed<Polygons> {
    let count = bytes.get(80..HEADER).map(|b| u32::from_le_bytes([b[0], b[1], b[2], b[3]]) as usize);
    let held = bytes.len().saturating_sub(HEADER) / RECORD;
    if count != Some(held) {
        let text = text::decode(bytes);
        let opens_as_text = text.trim_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("solid"));
        if opens_as_text && !text.contains('\0') {
            return parse_text(&text);
        }
    }
    match count {
        // Exporters that stream their triangles leave the count at zero.
        Some(0) => parse_binary(&bytes[HEADER..], held),
        Some(count) if count <= held => parse_binary(&bytes[HEADER..], count),
        Some(count) => Err(format!("ends after {held} of its {count} triangles: {CUT_SHORT}")),
        None => Err(format!("ends inside its header: {CUT_SHORT}")),
    }
}

fn parse_binary(records: &[u8], count: usize) -> Parsed<Polygons> {
    let mut polygons = Polygons::default();
    for (record, number) in records.chunks_exact(RECORD).take(count).zip(1..) {
        for corner in record[12..48].as_chunks::<4>().0.chunks_exact(3) {
            let vertex = Vec3::from_array([corner[0], corner[1], corner[2]].map(f32::from_le_bytes)).as_dvec3();
            polygons.corners.push(polygons.vertices.len() as u32);
            polygons.add_vertex(vertex).map_err(|problem| format!("triangle {number}: {problem}"))?;
        }
        polygons.end_face();
    }
    Ok(polygons)
}

fn parse_text(text: &str) -> Parsed<Polygons> {
    let (mut polygons, mut is_closed, mut face_start) = (Polygons::default(), false, 0);
    for (line, number) in text.lines().zip(1..) {
        let mut words = line.split_whitespace();
        while let Some(word) = words.next() {
            match word.to_ascii_lowercase().as_str() {
                "vertex" => {
                    polygons.corners.push(polygons.vertices.len() as u32);
                    polygons.add_written_vertex(&mut words).map_err(|problem| format!("line {number}: {problem}"))?;
                }
                "endloop" if polygons.corners.len() < face_start + 3 => {
                    return Err(format!("line {number}: a facet needs three vertices; export the mesh again"));
                }
                "endloop" => {
                    polygons.end_face();
                    face_start = polygons.corners.len();
                }
                // The rest of the line is a name, which may be any word.
                keyword @ ("solid" | "endsolid") if !line.contains("endloop") => {
                    is_closed = keyword == "endsolid";
                    break;
                }
                "endsolid" => is_closed = true,
                _ => {}
            }
        }
    }
    if is_closed { Ok(polygons) } else { Err(format!("line {}: no `endsolid`: {CUT_SHORT}", text.lines().count())) }
}
