//! PLY, as text or binary of either byte order, with its elements and properties in any order.

use std::str::SplitWhitespace;

use glam::DVec3;

use super::{CUT_SHORT, Parsed, Polygons, number};
use crate::text;

const END_OF_HEADER: &str = "end_header";

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    Binary { big_endian: bool },
}

#[derive(Clone, Copy)]
enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Corners,
    Unused,
}

struct Property {
    role: Role,
    /// The type of a list's length.
    length: Option<Scalar>,
    value: Scalar,
}

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

enum Body<'a> {
    Text(SplitWhitespace<'a>),
    Binary { bytes: &'a [u8], big_endian: bool },
}

pub fn parse(bytes: &[u8]) -> Parsed<Polygons> {
    // In UTF-16 text the marker is not there as bytes, and the whole file is decoded.
    let end = bytes.windows(END_OF_HEADER.len()).position(|window| window == END_OF_HEADER.as_bytes());
    let end = end.map_or(bytes.len(), |start| start + END_OF_HEADER.len());
    let head = text::decode(&bytes[..end]);
    let (format, elements) = parse_header(&head)?;
    match format {
        Format::Text => {
            let text = text::decode(bytes);
            parse_body(&elements, Body::Text(text.split_once(END_OF_HEADER).unwrap_or_default().1.split_whitespace()))
        }
        Format::Binary { big_endian } => {
            let rest = &bytes[end..];
            let line_end = rest.iter().take(4).position(|&byte| byte == b'\n').map_or(1, |at| at + 1);
            parse_body(&elements, Body::Binary { bytes: rest.get(line_end..).unwrap_or_default(), big_endian })
        }
    }
}

fn parse_header(head: &str) -> Parsed<(Format, Vec<Element>)> {
    if !head.trim_start().get(..3).is_some_and(|magic| magic.eq_ignore_ascii_case("ply")) {
        return Err("line 1: a PLY file starts with `ply`; export the mesh again".into());
    }
    let (mut format, mut elements) = (None, Vec::<Element>::new());
    for (line, number) in head.lines().zip(1..) {
        let unreadable = || format!("line {number}: cannot read `{}`; export the mesh again", line.trim());
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            ["format", "ascii", ..] => format = Some(Format::Text),
            ["format", "binary_little_endian", ..] => format = Some(Format::Binary { big_endian: false }),
            ["format", "binary_big_endian", ..] => format = Some(Format::Binary { big_endian: true }),
            ["element", name, count] => {
                let count = count.parse().map_err(|_| unreadable())?;
                elements.push(Element { name: name.into(), count, properties: Vec::new() });
            }
            ["property", ref declaration @ ..] => {
                let element = elements.last_mut().ok_or_else(unreadable)?;
                element.properties.push(property(&element.name, declaration).ok_or_else(unreadable)?);
            }
            ["format" | "element", ..] => return Err(unreadable()),
            [END_OF_HEADER, ..] => return Ok((format.ok_or("the header has no `format` line")?, elements)),
            _ => {}
        }
    }
    Err(format!("the header has no `{END_OF_HEADER}`: {CUT_SHORT}"))
}

fn property(element: &str, declaration: &[&str]) -> Option<Property> {
    let (length, value, name) = match *declaration {
        ["list", length, value, name] => (Some(scalar(length)?), scalar(value)?, name),
        [value, name] => (None, scalar(value)?, name),
        _ => return None,
    };
    let role = match (element, name, length) {
        ("vertex", "x", None) => Role::Coordinate(0),
        ("vertex", "y", None) => Role::Coordinate(1),
        ("vertex", "z", None) => Role::Coordinate(2),
        ("face", "vertex_indices" | "vertex_index", Some(_)) => Role::Corners,
        _ => Role::Unused,
    };
    Some(Property { role, length, value })
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "int8" => Scalar::Signed(1),
        "short" | "int16" => Scalar::Signed(2),
        "int" | "int32" => Scalar::Signed(4),
        "int64" => Scalar::Signed(8),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "uint64" => Scalar::Unsigned(8),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => return None,
    })
}

fn parse_body(elements: &[Element], mut body: Body) -> Parsed<Polygons> {
    let vertex_count = elements.iter().find(|element| element.name == "vertex").map_or(0, |element| element.count);
    let mut polygons = Polygons::default();
    for element in elements {
        let has = |role| element.properties.iter().any(|property| property.role == role);
        match element.name.as_str() {
            _ if element.count == 0 => continue,
            "vertex" if !(0..3).all(|axis| has(Role::Coordinate(axis))) => {
                return Err("the header gives vertices no `x`, `y` and `z`; export the mesh again".into());
            }
            "face" if !has(Role::Corners) => {
                return Err("the header gives faces no `vertex_indices`; export the mesh again".into());
            }
            "tristrips" => return Err("holds triangle strips; export it with plain faces".into()),
            _ if element.properties.is_empty() => continue,
            _ => {}
        }
        for row in 1..=element.count {
            parse_row(element, &mut body, vertex_count, &mut polygons)
                .map_err(|problem| format!("{} {row} of {}: {problem}", element.name, element.count))?;
        }
    }
    Ok(polygons)
}

fn parse_row(element: &Element, body: &mut Body, vertex_count: usize, polygons: &mut Polygons) -> Parsed<()> {
    let mut vertex = DVec3::ZERO;
    for property in &element.properties {
        let length = property.length.map_or(Ok(1.0), |scalar| body.next(scalar))?;
        for _ in 0..length as usize {
            let value = body.next(property.value)?;
            match property.role {
                Role::Coordinate(axis) => vertex[axis] = value,
                Role::Corners if value.fract() == 0.0 && (0.0..vertex_count as f64).contains(&value) => {
                    polygons.corners.push(value as u32);
                }
                Role::Corners => return Err(format!("uses vertex {value} of {vertex_count}; export the mesh again")),
                Role::Unused => {}
            }
        }
    }
    match element.name.as_str() {
        "vertex" => polygons.add_vertex(vertex)?,
        "face" => polygons.end_face(),
        _ => {}
    }
    Ok(())
}

impl Body<'_> {
    fn next(&mut self, scalar: Scalar) -> Parsed<f64> {
        let (bytes, big_endian) = match self {
            Self::Text(words) => return number(words.next().ok_or(CUT_SHORT)?),
            Self::Binary { bytes, big_endian } => (bytes, *big_endian),
        };
        let (Scalar::Signed(size) | Scalar::Unsigned(size) | Scalar::Float(size)) = scalar;
        let field = bytes.split_off(..size).ok_or(CUT_SHORT)?;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if big_endian { field.iter().fold(0, append) } else { field.iter().rev().fold(0, append) };
        Ok(match scalar {
            Scalar::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Scalar::Unsigned(_) => bits as f64,
            Scalar::Float(4) => f32::from_bits(bits as u32).into(),
            Scalar::Float(_) => f64::from_bits(bits),
        })
    }
}
