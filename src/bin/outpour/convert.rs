//! `outpour mesh`, `outpour whitewater` and `outpour export`: work on a cache that is already baked.

use std::ops::ControlFlow::{self, Continue};
use std::time::Instant;

use outpour::{Cache, Event, Options, Result};

use crate::arguments::{ExportArguments, Format, RedoArguments, Up};
use crate::note;
use crate::progress::Progress;

/// A progress bar over the cache's frames. It starts one before the first, since that frame takes work too.
fn progress(cache: &Cache) -> Progress {
    let frames = cache.frames();
    Progress::new(frames.first().map_or(0, |first| first - 1)..=frames.last().copied().unwrap_or(0))
}

/// Shows the progress of `work` on a cache. Returns its result, and its seconds.
fn redo(
    arguments: &RedoArguments,
    work: impl FnOnce(&Options, &mut (dyn FnMut(Event) -> ControlFlow<()> + Send)) -> Result<usize>,
) -> Result<(usize, f64)> {
    let (started, mut options) = (Instant::now(), Options::default());
    options.threads = arguments.threads.unwrap_or(0);
    let mut progress = progress(&Cache::open(&arguments.cache)?);
    let count = work(&options, &mut |event| {
        match event {
            Event::Warning(warning) => progress.note(&format!("warning: {warning}")),
            Event::Meshing(frame) | Event::Whitewater(frame) => progress.reach(f64::from(frame - 1)),
            _ => {}
        }
        Continue(())
    })?;
    Ok((count, started.elapsed().as_secs_f64()))
}

pub fn mesh(arguments: &RedoArguments) -> Result<()> {
    let (cache, changes) = (&arguments.cache, arguments.changes.pairs());
    let (frames, seconds) = redo(arguments, |options, observer| outpour::mesh(cache, &changes, options, observer))?;
    note(&format!("meshed {frames} frames in {} in {seconds:.1} s", cache.display()));
    Ok(())
}

pub fn whitewater(arguments: &RedoArguments) -> Result<()> {
    let (cache, changes) = (&arguments.cache, arguments.changes.pairs());
    let (points, seconds) =
        redo(arguments, |options, observer| outpour::whitewater(cache, &changes, options, observer))?;
    note(&format!("made whitewater in {} in {seconds:.1} s: {points} points at the last frame", cache.display()));
    Ok(())
}

pub fn export(arguments: &ExportArguments) -> Result<()> {
    let cache = Cache::open(&arguments.cache)?;
    let format = match arguments.format {
        Format::Bgeo => outpour::Format::Bgeo,
        Format::Vtk => outpour::Format::Vtk,
        Format::Usd => outpour::Format::Usd,
        Format::Alembic => outpour::Format::Alembic,
        Format::Vdb => outpour::Format::Vdb,
    };
    let mut coordinates = outpour::Coordinates::default();
    coordinates.unit = arguments.unit;
    coordinates.up = arguments.up.map(|up| match up {
        Up::Y => outpour::Up::Y,
        Up::Z => outpour::Up::Z,
    });
    let (frames, meshed, mut progress) = (cache.frames().len(), cache.surface_frames().len(), progress(&cache));
    outpour::export_in(&cache, format, coordinates, &arguments.output, |frame| {
        progress.reach(f64::from(frame - 1));
        Continue(())
    })?;
    drop(progress);
    let advice = if meshed < frames { "; `outpour mesh` builds the rest" } else { "" };
    note(&format!("exported {frames} frames to {}, {meshed} with a surface{advice}", arguments.output.display()));
    Ok(())
}
