//! Houdini geometry.

use std::io::{self, Write};

use crate::{Particle, SurfaceMesh};

pub fn particles(_: &[Particle], _: &mut impl Write) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn surface(_: &SurfaceMesh, _: &mut impl Write) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
