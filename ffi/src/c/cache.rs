//! Whole bakes, and the folders that they fill.

use outpour::{Cache, Coordinates, Existing, Format, Up};
use safer_ffi::prelude::*;

use super::arguments::{self, OutpourChange, OutpourOptions, Text, choice, given, text};
use super::observer::{Observer, OutpourEvent, OutpourObserver};
use super::scene::OutpourScene;
use super::status::{OutpourStatus, status};

/// Bakes a scene into `folder`, as `outpour bake` does. `existing` says what to do with a bake that is there: "refuse",
/// "resume" or "overwrite", or "resume from 12" for what `--resume --from 12` does. After a cancel, every finished frame
/// is on disk.
#[ffi_export]
fn outpour_cache_bake<'a>(
    folder: Text<'_>,
    scene: Option<&OutpourScene>,
    existing: Text<'_>,
    options: Option<&'a OutpourOptions<'a>>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| {
        let choices = [("refuse", Existing::Refuse), ("resume", Existing::Resume), ("overwrite", Existing::Overwrite)];
        let (scene, word) = (&given(scene, "scene")?.inner, text(existing, "existing")?);
        let from = word.strip_prefix("resume from ").and_then(|frame| frame.parse().ok());
        let existing = if from.is_some() { Existing::Resume } else { choice(existing, "existing", &choices)? };
        let (mut options, mut observer) = (arguments::options(options)?, Observer::new(observer));
        options.resume_from = from;
        outpour::bake(scene, text(folder, "folder")?, existing, &options, |event| observer.pass_on(event)).map(drop)
    })
}

/// Builds or rebuilds every frame's surface, as `outpour mesh` does. `changes` name only keys under `surface`.
#[ffi_export]
unsafe fn outpour_cache_mesh<'a>(
    folder: Text<'_>,
    changes: *const OutpourChange<'_>,
    count: usize,
    options: Option<&'a OutpourOptions<'a>>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| {
        // SAFETY: the header asks for arrays as long as their counts.
        let changes = unsafe { arguments::changes(changes, count) }?;
        let (options, mut observer) = (arguments::options(options)?, Observer::new(observer));
        outpour::mesh(text(folder, "folder")?, &changes, &options, |event| observer.pass_on(event)).map(drop)
    })
}

/// Makes or remakes every frame's spray, foam and bubbles, as `outpour whitewater` does. `changes` name only keys under
/// `whitewater`.
#[ffi_export]
unsafe fn outpour_cache_whitewater<'a>(
    folder: Text<'_>,
    changes: *const OutpourChange<'_>,
    count: usize,
    options: Option<&'a OutpourOptions<'a>>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| {
        // SAFETY: the header asks for arrays as long as their counts.
        let changes = unsafe { arguments::changes(changes, count) }?;
        let (options, mut observer) = (arguments::options(options)?, Observer::new(observer));
        outpour::whitewater(text(folder, "folder")?, &changes, &options, |event| observer.pass_on(event)).map(drop)
    })
}

/// Converts a cache to "bgeo", "vtk", "usd" or "vdb" files in the folder `output`, or to the "alembic" file `output`, as
/// `outpour export` does.
#[ffi_export]
fn outpour_cache_export(
    folder: Text<'_>,
    format: Text<'_>,
    output: Text<'_>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| export([folder, format, output], Coordinates::default(), observer))
}

/// The same, with "y" or "z" `up`, or "auto" for what suits the format, and with a `unit` of so many metres.
#[ffi_export]
fn outpour_cache_export_in(
    folder: Text<'_>,
    format: Text<'_>,
    up: Text<'_>,
    unit: f64,
    output: Text<'_>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| {
        let mut coordinates = Coordinates::default();
        coordinates.up = choice(up, "up", &[("auto", None), ("y", Some(Up::Y)), ("z", Some(Up::Z))])?;
        coordinates.unit = Some(unit);
        export([folder, format, output], coordinates, observer)
    })
}

fn export(
    [folder, format, output]: [Text<'_>; 3],
    coordinates: Coordinates,
    observer: Option<&OutpourObserver>,
) -> outpour::Result<()> {
    use Format::{Alembic, Bgeo, Usd, Vdb, Vtk};
    let format =
        choice(format, "format", &[("bgeo", Bgeo), ("vtk", Vtk), ("usd", Usd), ("alembic", Alembic), ("vdb", Vdb)])?;
    let (cache, mut observer) = (Cache::open(text(folder, "folder")?)?, Observer::new(observer));
    let progress = |frame: i32| observer.tell(OutpourEvent::Exporting, frame.into());
    outpour::export_in(&cache, format, coordinates, text(output, "output")?, progress)
}

/// Deletes the bake in `folder`, if there is one. Files that no bake made stay.
#[ffi_export]
fn outpour_cache_delete(folder: Text<'_>) -> OutpourStatus {
    status(|| Cache::delete(text(folder, "folder")?))
}
