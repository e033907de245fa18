//! A USD layer in binary: the "crate" format, at version 0.8.0. All is little-endian.
//!
//! Values come first, as they are given, and then six tables that name them. Only those have to be compressed, and they
//! are small, so their LZ4 blocks hold nothing but literals.

use std::io::{self, Seek, SeekFrom, Write};

use bytemuck::cast_slice;

const HEADER: usize = 88;
const IS_ARRAY: u64 = 1 << 63;
const IS_INLINE: u64 = 1 << 62;

#[derive(Clone, Copy)]
pub enum Type {
    Int = 3,
    Int64 = 5,
    Float = 8,
    Double = 9,
    Token = 11,
    Float3 = 24,
    Tokens = 41,
    Specifier = 42,
    Variability = 44,
    TimeSamples = 46,
    Doubles = 48,
}

/// A type and flags, with the value itself or its offset.
#[derive(Clone, Copy)]
pub struct Value(u64);

impl Value {
    /// The specifier `def`.
    pub const DEFINED: Self = Self::new(Type::Specifier, IS_INLINE);
    pub const UNIFORM: Self = Self::new(Type::Variability, IS_INLINE | 1);

    const fn new(kind: Type, rest: u64) -> Self {
        Self((kind as u64) << 48 | rest)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Attribute = 1,
    Prim = 6,
    Root = 7,
}

/// The root, a prim or an attribute.
pub struct Spec {
    pub kind: Kind,
    pub name: String,
    pub fields: Vec<(&'static str, Value)>,
    pub children: Vec<Spec>,
}

pub struct Layer<W> {
    file: W,
    length: u64,
    tokens: Vec<String>,
}

/// The columns of the tables, with a row for each spec but in the first three.
#[derive(Default)]
struct Tables {
    field_names: Vec<i32>,
    field_values: Vec<u64>,
    field_sets: Vec<i32>,
    names: Vec<i32>,
    jumps: Vec<i32>,
    first_fields: Vec<i32>,
    kinds: Vec<i32>,
}

impl<W: Write + Seek> Layer<W> {
    pub fn new(mut file: W) -> io::Result<Self> {
        // An attribute's token is negated in the paths, so none may have number 0.
        file.write_all(&[0; HEADER]).map(|()| Self { file, length: HEADER as u64, tokens: vec![String::new()] })
    }

    /// Returns where the parts begin. Readers map arrays in place if that is a multiple of 8.
    fn append(&mut self, parts: &[&[u8]]) -> io::Result<u64> {
        let (start, size) = (self.length, parts.iter().map(|part| part.len()).sum::<usize>());
        parts
            .iter()
            .chain([&&[0; 8][..size.next_multiple_of(8) - size]])
            .try_for_each(|part| self.file.write_all(part))?;
        self.length += size.next_multiple_of(8) as u64;
        Ok(start)
    }

    fn number_of(&mut self, token: &str) -> i32 {
        self.tokens.iter().position(|own| own == token).unwrap_or_else(|| {
            self.tokens.push(token.into());
            self.tokens.len() - 1
        }) as i32
    }

    pub fn token(&mut self, token: &str) -> Value {
        Value::new(Type::Token, IS_INLINE | self.number_of(token) as u64)
    }

    pub fn double(&mut self, number: f64) -> io::Result<Value> {
        self.append(&[&number.to_le_bytes()]).map(|start| Value::new(Type::Double, start))
    }

    /// An array of so many values, as the only sample of an attribute.
    pub fn sample(&mut self, time: f64, kind: Type, count: usize, values: &[u8]) -> io::Result<Value> {
        let start = if count == 0 { 0 } else { self.append(&[&(count as u64).to_le_bytes(), values])? };
        let times = Value::new(Type::Doubles, self.append(&[&1u64.to_le_bytes(), &time.to_le_bytes()])?);
        // Each 8 is the distance to what follows it.
        let words = [8, times.0, 8, 1, Value::new(kind, IS_ARRAY | start).0];
        self.append(&[cast_slice(&words)]).map(|start| Value::new(Type::TimeSamples, start))
    }

    /// Adds a spec and all below it, depth first.
    fn list(&mut self, spec: &Spec, has_sibling: bool, tables: &mut Tables) -> io::Result<()> {
        let mut fields = spec.fields.clone();
        for (name, kind) in [("primChildren", Kind::Prim), ("properties", Kind::Attribute)] {
            let children = spec.children.iter().filter(|child| child.kind == kind);
            let names = Vec::from_iter(children.map(|child| self.number_of(&child.name)));
            if !names.is_empty() {
                let start = self.append(&[&(names.len() as u64).to_le_bytes(), cast_slice(&names)])?;
                fields.push((name, Value::new(Type::Tokens, start)));
            }
        }
        tables.first_fields.push(tables.field_sets.len() as i32);
        for (name, value) in fields {
            tables.field_sets.push(tables.field_names.len() as i32);
            tables.field_names.push(self.number_of(name));
            tables.field_values.push(value.0);
        }
        tables.field_sets.push(-1);
        let row = tables.kinds.len();
        tables.kinds.push(spec.kind as i32);
        tables.names.push(self.number_of(&spec.name) * if spec.kind == Kind::Attribute { -1 } else { 1 });
        tables.jumps.push(0);
        for (number, child) in spec.children.iter().enumerate() {
            self.list(child, number + 1 < spec.children.len(), tables)?;
        }
        tables.jumps[row] = match (spec.children.is_empty(), has_sibling) {
            (true, false) => -2,
            (false, false) => -1,
            (true, true) => 0,
            (false, true) => (tables.kinds.len() - row) as i32,
        };
        Ok(())
    }

    pub fn finish(mut self, root: &Spec) -> io::Result<()> {
        let mut tables = Tables::default();
        self.list(root, false, &mut tables)?;
        let Tables { field_names, field_values, field_sets, names, jumps, first_fields, kinds } = tables;
        let tokens = Vec::from_iter(self.tokens.iter().flat_map(|token| token.bytes().chain([0])));
        let (rows, specs) = (integers(&Vec::from_iter(0..kinds.len() as i32)), count(kinds.len()));
        let sections = [
            ("TOKENS", [count(self.tokens.len()), count(tokens.len()), compressed(&tokens)].concat()),
            ("STRINGS", count(0)),
            (
                "FIELDS",
                [count(field_names.len()), integers(&field_names), compressed(cast_slice(&field_values))].concat(),
            ),
            ("FIELDSETS", [count(field_sets.len()), integers(&field_sets)].concat()),
            ("PATHS", [&specs[..], &specs, &rows, &integers(&names), &integers(&jumps)].concat()),
            ("SPECS", [specs, rows, integers(&first_fields), integers(&kinds)].concat()),
        ];
        let mut contents = count(sections.len());
        for (name, bytes) in sections {
            contents.extend(format!("{name:\0<16}").bytes());
            contents.extend([self.append(&[&bytes])?, bytes.len() as u64].map(u64::to_le_bytes).concat());
        }
        let start = self.append(&[&contents])?;
        self.file.seek(SeekFrom::Start(0))?;
        self.file.write_all(&[&b"PXR-USDC\0\x08\0\0\0\0\0\0"[..], &start.to_le_bytes()].concat())
    }
}

fn count(count: usize) -> Vec<u8> {
    (count as u64).to_le_bytes().into()
}

/// Their size, a 0 that says that there is one block, and that block.
fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut block = vec![0, (bytes.len().min(15) << 4) as u8];
    if let Some(more) = bytes.len().checked_sub(15) {
        block.extend(std::iter::repeat_n(u8::MAX, more / 255).chain([(more % 255) as u8]));
    }
    [&count(block.len() + bytes.len()), &block, bytes].concat()
}

/// A commonest difference, which goes unused, two bits for each number that say that it takes four bytes, and the differences.
fn integers(numbers: &[i32]) -> Vec<u8> {
    let differences = numbers.iter().zip([&0].into_iter().chain(numbers)).map(|(number, last)| number - last);
    let codes = std::iter::repeat_n(u8::MAX, numbers.len().div_ceil(4));
    compressed(&Vec::from_iter([0; 4].into_iter().chain(codes).chain(differences.flat_map(i32::to_le_bytes))))
}
