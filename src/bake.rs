//! Bakes a whole scene into a cache. It is a host like any other: it drives a [`Simulation`] frame by frame.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::mpsc;

use crate::cache::{Manifest, Writer};
use crate::remesh::mesh_frames;
use crate::scene::Scene;
use crate::simulation::{Estimate, Options, Simulation, Snapshot, Statistics, check};
use crate::surface::SurfaceMesh;
use crate::{Error, Result};

/// What to do with a bake that is already in the folder.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Stop with an error.
    #[default]
    Refuse,
    /// Go on from its last checkpoint, if it is of the same scene.
    Resume,
    /// Delete it, once the new scene is known to be sound.
    Overwrite,
}

/// What a bake tells its host.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Meshes are being read, or fluids filled.
    Preparing,
    /// The scene is sound, and needs this much.
    Checked(&'a Estimate),
    /// Something that the artist should know. The report repeats it.
    Warning(&'a str),
    /// The bake is at this frame number, with a fraction for the frame in hand.
    Simulating(f64),
    /// The surface of this frame, which was simulated earlier, is being built.
    Meshing(i32),
}

/// How a finished bake went.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// The frame that it went on from, if it was resumed.
    pub resumed_from: Option<i32>,
    /// Particles at the last frame that was simulated.
    pub particles: u64,
    /// Totals from the first frame on, whether or not it was resumed.
    pub statistics: Statistics,
    /// What the artist should know.
    pub warnings: Vec<String>,
}

/// Bakes `scene` into `folder`. `observer` can cancel; every finished frame is then on disk, and the bake can be
/// resumed.
pub fn bake(
    scene: &Scene,
    folder: impl AsRef<Path>,
    existing: Existing,
    options: &Options,
    mut observer: impl FnMut(Event) -> ControlFlow<()> + Send,
) -> Result<Report> {
    let (folder, [first, last]) = (folder.as_ref(), [*scene.frames().start(), *scene.frames().end()]);
    let estimate = check(scene, options, |_| observer(Event::Preparing))?;
    let (writer, manifest) = (Writer::open(folder)?, Manifest::new(scene, estimate.checksums.clone()));
    let mut warnings = estimate.warnings.clone();
    let (missing, snapshot) = match (existing, writer.last_frame()) {
        (Existing::Refuse, Some(_)) => {
            return Err(Error::in_file(folder, "already holds a bake; use --resume to go on with it, or --overwrite"));
        }
        (Existing::Resume, Some(baked)) => {
            if let Some(difference) = writer.manifest()?.difference(&manifest, baked) {
                let name = scene.path().display();
                let text = format!("is not a bake of {name}: {difference}; choose another folder, or --overwrite");
                return Err(Error::in_file(folder, text));
            }
            let missing = writer.first_missing(first, &scene.body_names());
            (missing, writer.checkpoint(missing - 1, &mut warnings))
        }
        _ => (first, None),
    };
    // A request to stop is heard again at the next poll, so the answers to these can be let go.
    _ = observer(Event::Checked(&estimate));
    warnings.iter().for_each(|warning| _ = observer(Event::Warning(warning)));

    let resumed_from = snapshot.as_ref().map(Snapshot::frame);
    let mut simulation = match snapshot {
        Some(snapshot) => Simulation::restore(scene, options, snapshot)?,
        None => Simulation::new(scene, options, || observer(Event::Preparing))?,
    };
    if existing != Existing::Resume || writer.last_frame().is_none() {
        writer.clear()?;
    } else if scene.has_surface()
        && writer.manifest()?.scene()?.settings_at(first).surface != scene.settings_at(first).surface
    {
        writer.clear_surfaces()?;
    }
    writer.describe(scene, &manifest)?;
    if missing == first {
        writer.save(simulation.snapshot(), &scene.attributes())?;
    }
    if scene.has_surface() {
        let unmeshed: Vec<i32> =
            (first..=simulation.snapshot().frame()).filter(|&frame| !writer.has_surface(frame)).collect();
        options.pool()?.install(|| mesh_frames(&writer, scene, &unmeshed, &mut observer))?;
    }
    simulate(&mut simulation, scene, last, &writer, &mut observer)?;

    for warning in simulation.warnings() {
        _ = observer(Event::Warning(&warning));
        warnings.push(warning);
    }
    let end = simulation.snapshot();
    Ok(Report { resumed_from, particles: end.particles().len() as u64, statistics: end.statistics(), warnings })
}

enum Finished {
    Particles(Box<Snapshot>),
    Surface(i32, SurfaceMesh),
}

/// Frames are written on a thread of their own while the next is simulated.
fn simulate(
    simulation: &mut Simulation,
    scene: &Scene,
    last: i32,
    writer: &Writer,
    observer: &mut (impl FnMut(Event) -> ControlFlow<()> + Send),
) -> Result<()> {
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(0);
        let save = |finished| match finished {
            Finished::Particles(snapshot) => writer.save(&snapshot, &scene.attributes()),
            Finished::Surface(frame, mesh) => writer.save_surface(frame, &mesh),
        };
        let saving = scope.spawn(move || receiver.iter().try_for_each(save));
        let send = |finished| sender.send(finished).map_err(|_| Error::Cancelled);
        let simulated = (simulation.snapshot().frame()..last).try_for_each(|frame| {
            let mut progress = |done: f64| match saving.is_finished() {
                true => ControlFlow::Break(()),
                false => observer(Event::Simulating(f64::from(frame) + done)),
            };
            if progress(0.0).is_break() {
                return Err(Error::Cancelled);
            }
            simulation.advance(scene, &mut progress)?;
            send(Finished::Particles(Box::new(simulation.snapshot().clone())))?;
            if scene.has_surface() {
                send(Finished::Surface(frame + 1, simulation.surface(scene, || progress(1.0))?))?;
            }
            Ok(())
        });
        drop(sender);
        // If saving failed, that is why simulating stopped.
        saving.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(simulated)
    })
}
