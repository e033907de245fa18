//! `outpour mesh` and `outpour export`: work on a cache that is already baked.

use std::ops::ControlFlow::Continue;
use std::time::Instant;

use outpour::{Cache, Event, Options, Result};

use crate::arguments::{ExportArguments, Format, MeshArguments};
use crate::note;
use crate::progress::Progress;

/// A progress bar over the cache's frames. It starts one before the first, since that frame takes work too.
fn progress(cache: &Cache) -> Progress {
    let frames = cache.frames();
    Progress::new(frames.first().map_or(0, |first| first - 1)..=frames.last().copied().unwrap_or(0))
}

pub fn mesh(arguments: &MeshArguments) -> Result<()> {
    let (started, mut options) = (Instant::now(), Options::default());
    options.threads = arguments.threads.unwrap_or(0);
    let mut progress = progress(&Cache::open(&arguments.cache)?);
    let frames = outpour::mesh(&arguments.cache, &arguments.changes.pairs(), &options, |event| {
        match event {
            Event::Warning(warning) => progress.note(&format!("warning: {warning}")),
            Event::Meshing(frame) => progress.reach(f64::from(frame - 1)),
            _ => {}
        }
        Continue(())
    })?;
    drop(progress);
    let seconds = started.elapsed().as_secs_f64();
    note(&format!("meshed {frames} frames in {} in {seconds:.1} s", arguments.cache.display()));
    Ok(())
}

pub fn export(arguments: &ExportArguments) -> Result<()> {
    let cache = Cache::open(&arguments.cache)?;
    let format = match arguments.format {
        Format::Bgeo => outpour::Format::Bgeo,
        Format::Vtk => outpour::Format::Vtk,
        Format::Usd => outpour::Format::Usd,
    };
    let (frames, meshed, mut progress) = (cache.frames().len(), cache.surface_frames().len(), progress(&cache));
    outpour::export(&cache, format, &arguments.output, |frame| {
        progress.reach(f64::from(frame - 1));
        Continue(())
    })?;
    drop(progress);
    let advice = if meshed < frames { "; `outpour mesh` builds the rest" } else { "" };
    note(&format!("exported {frames} frames to {}, {meshed} with a surface{advice}", arguments.output.display()));
    Ok(())
}
