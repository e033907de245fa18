//! Converts a cache to other programs' formats. docs/export.md describes the files.

mod alembic;
mod bgeo;
mod level_set;
mod ogawa;
mod points;
mod series;
mod usd;
mod usdc;
mod vdb;
mod vtk;

use std::fs::File;
use std::io::{self, BufWriter};
use std::ops::ControlFlow;
use std::path::Path;

use self::alembic::Archive;
use self::level_set::LevelSet;
use self::series::{Reader, Series};
use self::usd::Prim;
use crate::cache::{Cache, atomic, body_folder, escaped};
use crate::error::polling;
use crate::scene::{Scene, frame_number};
use crate::simulation::memory;
use crate::{Error, Options, Result, SurfaceMesh};

const _: () = assert!(cfg!(target_endian = "little"), "arrays are written as they lie in memory");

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
    /// One Alembic archive for the whole shot.
    Alembic,
    /// OpenVDB: the surface as a level set, with its velocity.
    Vdb,
}

/// The axis that points up in an export.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Up {
    /// As Maya, Houdini and Cinema 4D have it.
    Y,
    /// As Blender has it.
    Z,
}

/// The axes and the unit of an export. Start from `Coordinates::default()`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Coordinates {
    /// Without it, Alembic has Y up, and the other formats keep the scene's axes.
    pub up: Option<Up>,
    /// The length of one unit in metres, such as 0.01 for centimetres. Without it, a unit is a metre.
    pub unit: Option<f64>,
}

/// Writes every frame of `cache` into `folder`, with its surface, bodies and whitewater. For Alembic, that is the name
/// of the one file. `progress` is given each frame number, and can cancel.
pub fn export(
    cache: &Cache,
    format: Format,
    folder: impl AsRef<Path>,
    progress: impl FnMut(i32) -> ControlFlow<()>,
) -> Result<()> {
    export_in(cache, format, Coordinates::default(), folder, progress)
}

/// As [`export`], on other axes or in another unit.
pub fn export_in(
    cache: &Cache,
    format: Format,
    coordinates: Coordinates,
    output: impl AsRef<Path>,
    mut progress: impl FnMut(i32) -> ControlFlow<()>,
) -> Result<()> {
    let metres_a_unit = coordinates.unit.unwrap_or(1.0);
    if !(1e-9..=1e9).contains(&metres_a_unit) {
        return Err(Error::Input(format!(
            "unit: {metres_a_unit} is no length; give it in metres, as 0.01 for centimetres"
        )));
    }
    let up = match coordinates.up {
        None if format != Format::Alembic => cache.up_axis(),
        None | Some(Up::Y) => 'Y',
        Some(Up::Z) => 'Z',
    };
    let (output, frames, bodies) = (output.as_ref(), cache.baked_frames()?, cache.bodies());
    let (reader, stage) = (Reader::new(cache, up, metres_a_unit), usd::Stage { fps: cache.fps(), up, metres_a_unit });
    // A gap in the whitewater is an error that names its frame. An end that is not made yet is not.
    let last_whitewater = cache.whitewater_frames().last().copied();
    let mut job = Job { cache, reader, stage, frames, last_whitewater, poll: &mut |frame| polling(progress(frame)) };
    match format {
        Format::Alembic => job.alembic(output, &bodies),
        Format::Vdb => job.vdb(output),
        _ => {
            job.files(format, Series::Liquid, output)?;
            bodies.iter().try_for_each(|name| job.files(format, Series::Body(name), &body_folder(output, name)))?;
            let Some(last) = last_whitewater else { return Ok(()) };
            job.frames = (job.frames[0].min(last)..=last).collect();
            job.files(format, Series::Whitewater, &output.join("whitewater"))
        }
    }
}

struct Job<'a> {
    cache: &'a Cache,
    reader: Reader<'a>,
    stage: usd::Stage,
    /// At least one, in order.
    frames: Vec<i32>,
    last_whitewater: Option<i32>,
    poll: &'a mut dyn FnMut(i32) -> Result<()>,
}

fn file_name(frame: i32, extension: &str) -> String {
    format!("{}.{extension}", frame_number(frame, 4))
}

impl Job<'_> {
    /// Writes one series in a format that has files for each frame and each series.
    fn files(&mut self, format: Format, series: Series, folder: &Path) -> Result<()> {
        fn prims<'a>(points: &'a points::Points, mesh: &'a Option<SurfaceMesh>) -> Vec<Prim<'a>> {
            [Prim::particles(points)].into_iter().chain(mesh.as_ref().map(Prim::surface)).collect()
        }
        let Self { reader, stage, frames, poll, .. } = self;
        for &frame in &*frames {
            poll(frame)?;
            let (points, mesh) = (reader.points(series, Some(frame))?, reader.mesh(series, frame)?);
            let path = |inner: &str, extension: &str| folder.join(inner).join(file_name(frame, extension));
            match format {
                Format::Bgeo => {
                    write(&path("", "bgeo"), |file| bgeo::points(&points, file))?;
                    mesh.map_or(Ok(()), |mesh| write(&path("surface", "bgeo"), |file| bgeo::surface(&mesh, file)))?;
                }
                Format::Vtk => {
                    write(&path("", "vtk"), |file| vtk::points(&points, file))?;
                    mesh.map_or(Ok(()), |mesh| write(&path("surface", "vtk"), |file| vtk::surface(&mesh, file)))?;
                }
                _ => write(&path("", "usd"), |file| stage.frame(frame, &prims(&points, &mesh), file))?,
            }
        }
        if format == Format::Usd {
            let (points, mesh) = (reader.points(series, None)?, reader.empty_mesh(series));
            write(&folder.join(usd::MANIFEST), |file| stage.declarations(frames, &prims(&points, &mesh), "", file))?;
            write(&folder.join("liquid.usd"), |file| stage.sequence(frames, &prims(&points, &mesh), file))?;
        }
        Ok(())
    }

    fn vdb(&mut self, folder: &Path) -> Result<()> {
        let meshed = self.cache.surface_frames();
        if let Some(frame) = self.frames.iter().find(|frame| !meshed.contains(frame)) {
            let text = format!("frame {frame} has no surface to make a level set of; run `outpour mesh` first");
            return Err(Error::in_file(self.cache.folder(), text));
        }
        let has_horizon = |scene: &Scene| scene.settings_at(*scene.frames().start()).meshing().horizon.is_some();
        let with_horizon = self.cache.scene().ok().filter(has_horizon);
        let (voxel, pool) = (self.cache.spacing()? as f32 * self.reader.scale, Options::default().pool()?);
        let installed = memory::installed();
        self.frames.iter().try_for_each(|&frame| {
            (self.poll)(frame)?;
            let mesh = match &with_horizon {
                Some(scene) => pool.install(|| self.reader.mesh_without_horizon(scene, frame))?,
                None => self.reader.mesh(Series::Liquid, frame)?.unwrap_or_default(),
            };
            if LevelSet::bytes_for(&mesh, voxel) > installed {
                let text = format!(
                    "the level set of frame {frame} would not fit in memory; if its surface is damaged, \
                     run `outpour mesh`, or else export another format"
                );
                return Err(Error::in_file(self.cache.folder(), text));
            }
            pool.install(|| write(&folder.join(file_name(frame, "vdb")), |file| vdb::write(&mesh, voxel, file)))
        })
    }

    fn alembic(&mut self, path: &Path, bodies: &[String]) -> Result<()> {
        if path.is_dir() || path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("abc")) {
            return Err(Error::in_file(path, "is no name for an Alembic archive, which is one file; end it in .abc"));
        }
        let (first, last) = (self.frames[0], self.frames[self.frames.len() - 1]);
        write(path, |file| {
            let mut archive = Archive::new(file)?;
            (first..=last).try_for_each(|frame| self.add_frame(&mut archive, frame, bodies))?;
            archive.finish(first, last.abs_diff(first) + 1, self.stage.fps)
        })
    }

    fn add_frame(
        &mut self,
        archive: &mut Archive<&mut BufWriter<File>>,
        frame: i32,
        bodies: &[String],
    ) -> io::Result<()> {
        (self.poll)(frame).map_err(io::Error::other)?;
        let (reader, name_of) = (&self.reader, |body: &str| format!("body_{}", escaped(body)));
        let of_bodies = bodies.iter().map(|body| (name_of(body), Series::Body(body)));
        for (name, series) in [("surface".into(), Series::Liquid)].into_iter().chain(of_bodies) {
            let mesh = reader.mesh(series, frame).map_err(io::Error::other)?.or_else(|| reader.empty_mesh(series));
            mesh.map_or(Ok(()), |mesh| archive.add_mesh(&name, &mesh))?;
        }
        archive.add_points("particles", &reader.points(Series::Liquid, Some(frame)).map_err(io::Error::other)?)?;
        let Some(last) = self.last_whitewater else { return Ok(()) };
        let points = reader.points(Series::Whitewater, Some(frame).filter(|&frame| frame <= last));
        archive.add_points("whitewater", &points.map_err(io::Error::other)?)
    }
}

/// An error of ours that `content` wraps is passed on as it is.
fn write(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)
        .map_err(|error| Error::in_file(folder, format!("cannot export here: {error}; choose another folder")))?;
    atomic::write(path, content).map_err(|error| {
        error.downcast().unwrap_or_else(|error| {
            Error::Failed(format!("{}: cannot write it: {error}; mend that, and export again", path.display()))
        })
    })
}
