//! Ogawa, the container of an Alembic archive: a tree of groups with data at its leaves. All is little-endian.
//!
//! A group names its children by their offsets, so data can be written as it comes, and the groups at the end.

use std::io::{self, Seek, SeekFrom, Write};

/// The offset of a group, or of data with the top bit set.
#[derive(Clone, Copy)]
pub struct Child(u64);

impl Child {
    const DATA: u64 = 1 << 63;
    pub const NO_DATA: Self = Self(Self::DATA);
}

pub struct Ogawa<W> {
    file: W,
    length: u64,
}

fn header(is_finished: bool, root: u64) -> Vec<u8> {
    [&b"Ogawa"[..], &[if is_finished { 0xff } else { 0 }, 0, 1], &root.to_le_bytes()].concat()
}

impl<W: Write + Seek> Ogawa<W> {
    pub fn new(mut file: W) -> io::Result<Self> {
        let header = header(false, 0);
        file.write_all(&header).map(|()| Self { file, length: header.len() as u64 })
    }

    /// Writes `parts` after a number, and returns where that begins.
    fn append(&mut self, number: usize, parts: &[&[u8]]) -> io::Result<u64> {
        let start = self.length;
        for part in [&(number as u64).to_le_bytes()[..]].iter().chain(parts) {
            self.file.write_all(part)?;
            self.length += part.len() as u64;
        }
        Ok(start)
    }

    /// Writes the parts as one piece of data.
    pub fn data(&mut self, parts: &[&[u8]]) -> io::Result<Child> {
        match parts.iter().map(|part| part.len()).sum() {
            0 => Ok(Child::NO_DATA),
            size => self.append(size, parts).map(|start| Child(start | Child::DATA)),
        }
    }

    pub fn group(&mut self, children: &[Child]) -> io::Result<Child> {
        let offsets = Vec::from_iter(children.iter().flat_map(|child| child.0.to_le_bytes()));
        if children.is_empty() { Ok(Child(0)) } else { self.append(children.len(), &[&offsets]).map(Child) }
    }

    pub fn finish(mut self, root: Child) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(0))?;
        self.file.write_all(&header(true, root.0))
    }
}
