//! Wavefront OBJ: vertices and faces. Normals, texture coordinates, groups and materials are passed over.

use super::{CUT_SHORT, Parsed, Polygons, looks_cut_short};
use crate::text;

const OTHER_STATEMENTS: [&str; 10] = ["vt", "vn", "vp", "o", "g", "s", "l", "p", "mtllib", "usemtl"];

pub fn parse(bytes: &[u8]) -> Parsed<Polygons> {
    let text = text::decode(bytes);
    if text.contains('\0') {
        return Err("holds binary data, so it is damaged or not an OBJ file; export it again".into());
    }
    let mut reader = Reader::default();
    let mut continued = String::new();
    // The added empty line ends a statement that the last line left open.
    for (line, number) in text.lines().chain([""]).zip(1..) {
        let line = line.split('#').next().unwrap_or_default().trim_end().trim_start_matches('\u{FEFF}');
        let names_a_folder = continued.is_empty() && line.starts_with(['m', 'u', 'o', 'g']);
        if let Some(start) = line.strip_suffix('\\').filter(|_| !names_a_folder) {
            continued.extend([start, " "]);
            continue;
        }
        continued.push_str(line);
        reader.statement(&continued, number).map_err(|problem| format!("line {number}: {problem}"))?;
        continued.clear();
    }
    let polygons = reader.finish()?;
    // The format has no counts and no end mark, but a file that stops within a line gives other signs.
    let last = text.rsplit('\n').next().unwrap_or_default().split('#').next().unwrap_or_default();
    let slashes = |corner: &str| corner.matches('/').count();
    let corners: Vec<&str> = last.strip_prefix("f ").unwrap_or_default().split_whitespace().collect();
    let is_uneven = corners.windows(2).any(|pair| slashes(pair[0]) != slashes(pair[1]));
    let ends_within_a_corner = last.ends_with('/') || is_uneven;
    if ends_within_a_corner || !last.is_empty() && looks_cut_short(polygons.vertices.len(), &polygons.corners) {
        return Err(format!("line {}: stops in the middle of the mesh: {CUT_SHORT}", text.lines().count()));
    }
    Ok(polygons)
}

#[derive(Default)]
struct Reader {
    polygons: Polygons,
    /// The highest vertex number that a face uses, and its line. A face may come before its vertices.
    highest: (usize, usize),
    first_unknown_line: Option<usize>,
}

impl Reader {
    fn statement(&mut self, statement: &str, line: usize) -> Parsed<()> {
        let mut words = statement.split_whitespace();
        match words.next() {
            Some("v" | "V") => self.polygons.add_written_vertex(&mut words)?,
            Some("f" | "F") => {
                let start = self.polygons.corners.len();
                for word in words {
                    let vertex = self.vertex_number(word)?;
                    self.highest = if vertex > self.highest.0 { (vertex, line) } else { self.highest };
                    self.polygons.corners.push((vertex - 1) as u32);
                }
                if self.polygons.corners.len() < start + 3 {
                    return Err(format!("a face needs three corners, or {CUT_SHORT}"));
                }
                self.polygons.end_face();
            }
            Some(word) if !OTHER_STATEMENTS.contains(&word) => _ = self.first_unknown_line.get_or_insert(line),
            _ => {}
        }
        Ok(())
    }

    fn vertex_number(&self, corner: &str) -> Parsed<usize> {
        let count = self.polygons.vertices.len() as i64;
        match corner.split('/').next().and_then(|number| number.parse::<i64>().ok()) {
            Some(number @ 1..) => Ok(number as usize),
            Some(back @ ..=-1) if back >= -count => Ok((count + back + 1) as usize),
            _ => Err(format!("`{corner}` is not the number of a vertex; export the mesh again")),
        }
    }

    fn finish(self) -> Parsed<Polygons> {
        let ((used, line), count) = (self.highest, self.polygons.vertices.len());
        match self.first_unknown_line {
            _ if used > count => Err(format!("line {line}: a face uses vertex {used} of {count}, so {CUT_SHORT}")),
            Some(line) if count == 0 => Err(format!("line {line}: this is not OBJ text; export the mesh again")),
            _ => Ok(self.polygons),
        }
    }
}
