//! Converts a cache to other programs' formats. docs/export.md describes the files.

mod bgeo;
mod usd;
mod vtk;

use std::fs::File;
use std::io::{self, BufWriter};
use std::ops::ControlFlow;
use std::path::Path;

use crate::cache::{Cache, atomic};
use crate::scene::frame_number;
use crate::{Error, Result};

/// What [`export`] writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Houdini geometry.
    Bgeo,
    /// Legacy VTK, for ParaView.
    Vtk,
    /// Universal Scene Description.
    Usd,
}

/// Writes every frame of `cache` into `folder`, with its surface if it has one. `progress` is given each frame number,
/// and can cancel.
pub fn export(
    cache: &Cache,
    format: Format,
    folder: impl AsRef<Path>,
    mut progress: impl FnMut(i32) -> ControlFlow<()>,
) -> Result<()> {
    let (folder, frames, meshed) = (folder.as_ref(), cache.baked_frames()?, cache.surface_frames());
    let (up, attributes) = (cache.up_axis(), &cache.attributes()[..]);
    for &frame in &frames {
        crate::error::polling(progress(frame))?;
        let particles = cache.particles(frame)?;
        let surface = meshed.binary_search(&frame).is_ok().then(|| cache.surface(frame)).transpose()?;
        let name = |extension: &str| format!("{}.{extension}", frame_number(frame, 4));
        let beside = |extension: &str| folder.join("surface").join(name(extension));
        match format {
            Format::Bgeo => {
                write(&folder.join(name("bgeo")), |file| bgeo::particles(&particles, attributes, file))?;
                surface.map_or(Ok(()), |mesh| write(&beside("bgeo"), |file| bgeo::surface(&mesh, file)))?;
            }
            Format::Vtk => {
                write(&folder.join(name("vtk")), |file| vtk::particles(&particles, attributes, file))?;
                surface.map_or(Ok(()), |mesh| write(&beside("vtk"), |file| vtk::surface(&mesh, file)))?;
            }
            Format::Usd => {
                let stage =
                    usd::Stage { frames: &[frame], fps: cache.fps(), up, attributes, has_surface: surface.is_some() };
                write(&folder.join(name("usd")), |file| stage.frame(&particles, surface.as_ref(), file))?;
            }
        }
    }
    if format == Format::Usd {
        let stage = usd::Stage { frames: &frames, fps: cache.fps(), up, attributes, has_surface: !meshed.is_empty() };
        write(&folder.join(usd::MANIFEST), |file| stage.declarations("", file))?;
        write(&folder.join("liquid.usd"), |file| stage.sequence(file))?;
    }
    Ok(())
}

fn write(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)
        .map_err(|error| Error::in_file(folder, format!("cannot export here: {error}; choose another folder")))?;
    atomic::write(path, content).map_err(|error| {
        Error::Failed(format!("{}: cannot write it: {error}; mend that, and export again", path.display()))
    })
}
