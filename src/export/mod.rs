//! Converts a cache to other programs' formats. docs/export.md describes the files.

mod bgeo;
mod points;
mod usd;
mod vtk;

use std::fs::File;
use std::io::{self, BufWriter};
use std::ops::ControlFlow;
use std::path::Path;

use self::points::{OF_PARTICLES, OF_WHITEWATER, Points};
use crate::cache::{Cache, atomic, body_folder};
use crate::channels::CARRIED;
use crate::scene::frame_number;
use crate::whitewater::FOAM;
use crate::{Error, Result, SurfaceMesh};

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

/// Writes every frame of `cache` into `folder`, with its surface, bodies and whitewater. `progress` is given each frame number,
/// and can cancel.
pub fn export(
    cache: &Cache,
    format: Format,
    folder: impl AsRef<Path>,
    mut progress: impl FnMut(i32) -> ControlFlow<()>,
) -> Result<()> {
    let (folder, frames, meshed) = (folder.as_ref(), cache.baked_frames()?, cache.surface_frames());
    let (fps, up, attributes) = (cache.fps(), cache.up_axis(), &cache.attributes()[..]);
    let carried = attributes.iter().copied().filter(|name| CARRIED.contains(name));
    let of_surface = &Vec::from_iter(carried.chain(cache.has_foam_on_surface().then_some(FOAM)));
    let of_points = &[&OF_PARTICLES, attributes].concat();
    let liquid = usd::Stage { frames: &frames, fps, up, of_points, of_surface, has_surface: !meshed.is_empty() };
    export_series(&liquid, format, folder, &mut progress, |frame| {
        let surface = meshed.binary_search(&frame).is_ok().then(|| cache.surface(frame)).transpose()?;
        Ok((Points::of_particles(&cache.particles(frame)?, attributes), surface))
    })?;
    let body = usd::Stage { of_points: &OF_PARTICLES, of_surface: &[], has_surface: true, ..liquid };
    cache.bodies().iter().try_for_each(|name| {
        export_series(&body, format, &body_folder(folder, name), &mut progress, |frame| {
            Ok((Points::of_particles(&cache.body_particles(name, frame)?, &[]), Some(cache.body_mesh(name, frame)?)))
        })
    })?;
    // A gap is an error that names its frame. An end that is not made yet is not.
    let Some(&last) = cache.whitewater_frames().last() else { return Ok(()) };
    let frames = &Vec::from_iter(frames[0].min(last)..=last);
    let whitewater = usd::Stage { frames, of_points: &OF_WHITEWATER, has_surface: false, ..body };
    export_series(&whitewater, format, &folder.join("whitewater"), &mut progress, |frame| {
        Ok((Points::of_whitewater(&cache.whitewater(frame)?), None))
    })
}

fn export_series(
    whole: &usd::Stage,
    format: Format,
    folder: &Path,
    progress: &mut impl FnMut(i32) -> ControlFlow<()>,
    read: impl Fn(i32) -> Result<(Points, Option<SurfaceMesh>)>,
) -> Result<()> {
    for &frame in whole.frames {
        crate::error::polling(progress(frame))?;
        let (points, surface) = read(frame)?;
        let name = |extension: &str| format!("{}.{extension}", frame_number(frame, 4));
        let beside = |extension: &str| folder.join("surface").join(name(extension));
        match format {
            Format::Bgeo => {
                write(&folder.join(name("bgeo")), |file| bgeo::points(&points, file))?;
                surface.map_or(Ok(()), |mesh| write(&beside("bgeo"), |file| bgeo::surface(&mesh, file)))?;
            }
            Format::Vtk => {
                write(&folder.join(name("vtk")), |file| vtk::points(&points, file))?;
                surface.map_or(Ok(()), |mesh| write(&beside("vtk"), |file| vtk::surface(&mesh, file)))?;
            }
            Format::Usd => {
                let stage = usd::Stage { frames: &[frame], has_surface: surface.is_some(), ..*whole };
                write(&folder.join(name("usd")), |file| stage.frame(&points, surface.as_ref(), file))?;
            }
        }
    }
    if format == Format::Usd {
        write(&folder.join(usd::MANIFEST), |file| whole.declarations("", file))?;
        write(&folder.join("liquid.usd"), |file| whole.sequence(file))?;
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
