//! Writes to a cache, under its lock. It deletes nothing but files that a bake made.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use super::lock::{LOCK, Lock};
use super::{
    BODIES, BODY_FRAMES, BODY_MESHES, CHECKPOINTS, FRAMES, MANIFEST, Manifest, PROXIES, SCENE, SURFACES, Series,
    WHITEWATER, WHITEWATER_PROXIES, atomic, body_folder, checkpoint, frame, read_whitewater, surface, whitewater,
};
use crate::cluster::Communicator;
use crate::scene::Scene;
use crate::simulation::{Particle, Snapshot};
use crate::surface::SurfaceMesh;
use crate::whitewater::Cloud;
use crate::{Error, Result};

/// Each depends only on those after it.
const ALL_SERIES: [Series; 6] = [CHECKPOINTS, WHITEWATER, WHITEWATER_PROXIES, PROXIES, SURFACES, FRAMES];
/// The older one stands in if the newer is damaged.
const CHECKPOINTS_KEPT: usize = 2;
/// A proxy of whitewater has about this many points at the most, or a tenth if that is more.
const POINTS_IN_A_PROXY: f32 = 30_000.0;

pub struct Writer {
    folder: PathBuf,
    /// Of many ranks, only the first has it.
    lock: Option<Lock>,
    /// Checkpoints whose frame is a multiple of this are kept too. Zero keeps none.
    checkpoint_every: i32,
    /// Whether each surface has a light copy.
    has_proxies: bool,
    /// The side of the liquid's own faces in metres, if the mesh goes on to a horizon with far larger ones.
    face_side: Option<f32>,
}

impl Writer {
    /// Makes the folders and takes the lock. What is already there stays as it is.
    pub fn open(folder: &Path) -> Result<Self> {
        let busy = || Error::in_file(folder, "another bake is writing here; wait for it, or choose another folder");
        Self::open_if_free(folder)?.ok_or_else(busy)
    }

    /// The same, but `None` if another process has the lock.
    pub fn open_if_free(folder: &Path) -> Result<Option<Self>> {
        let locking = fs::create_dir_all(folder).and_then(|()| Lock::take(folder, File::try_lock));
        let Some(lock) = locking.map_err(unwritable(folder))? else { return Ok(None) };
        for inner in [FRAMES.folder, CHECKPOINTS.folder, ""] {
            let probe = folder.join(inner).join(".outpour");
            let tried = fs::create_dir_all(folder.join(inner))
                .and_then(|()| atomic::write(&probe, |_| Ok(())))
                .and_then(|()| atomic::delete(&probe));
            tried.map_err(unwritable(folder))?;
        }
        Ok(Some(Self { lock: Some(lock), ..Self::beside_first_rank(folder) }))
    }

    /// For one of several jobs that each mesh other frames. They keep a bake out, and it is `None` while one runs.
    pub fn open_shared(folder: &Path) -> Result<Option<Self>> {
        let lock = Lock::take(folder, File::try_lock_shared).map_err(unwritable(folder))?;
        Ok(lock.map(|lock| Self { lock: Some(lock), ..Self::beside_first_rank(folder) }))
    }

    /// For another rank, once the first has opened the folder.
    pub fn beside_first_rank(folder: &Path) -> Self {
        Self { folder: folder.into(), lock: None, checkpoint_every: 0, has_proxies: false, face_side: None }
    }

    /// What the user should know about this folder.
    pub fn warning(&self) -> Option<String> {
        let text = "this drive has no locks, so nothing keeps a second bake out; start only one here";
        self.lock.as_ref().is_some_and(|lock| !lock.is_held).then(|| format!("{}: {text}", self.folder.display()))
    }

    /// Takes from the scene which files to keep beside the frames.
    pub fn for_scene(self, scene: &Scene) -> Self {
        let settings = scene.settings_at(*scene.frames().start());
        let has_proxies = settings.surface.is_some_and(|meshing| meshing.proxy);
        let with_horizon = settings.surface.filter(|meshing| meshing.horizon.is_some());
        let face_side = with_horizon.map(|meshing| (settings.spacing / meshing.resolution) as f32);
        Self { checkpoint_every: settings.checkpoint_every as i32, has_proxies, face_side, ..self }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn last_frame(&self) -> Option<i32> {
        FRAMES.list(&self.folder, "").pop()
    }

    pub fn manifest(&self) -> Result<Manifest> {
        let path = self.folder.join(MANIFEST);
        if !path.exists() {
            let text = format!("has frames but no {MANIFEST}, so it cannot be resumed; --overwrite replaces them");
            return Err(Error::in_file(&self.folder, text));
        }
        Manifest::read(&path)
    }

    /// The first frame from `first` on that is absent or not whole.
    pub fn first_missing(&self, first: i32, bodies: &[String]) -> i32 {
        let has_all = |frame: i32| {
            let has_body = |folder: PathBuf| {
                is_whole(&BODY_FRAMES.path(&folder, frame), frame::layout)
                    && is_whole(&BODY_MESHES.path(&folder, frame), surface::layout)
            };
            is_whole(&FRAMES.path(&self.folder, frame), frame::layout)
                && bodies.iter().map(|name| body_folder(&self.folder, name)).all(has_body)
        };
        (first..).find(|&frame| !has_all(frame)).unwrap_or(first)
    }

    pub fn has_surface(&self, frame: i32) -> bool {
        let has = |series: Series| is_whole(&series.path(&self.folder, frame), surface::layout);
        has(SURFACES) && (!self.has_proxies || has(PROXIES))
    }

    pub fn has_whitewater(&self, frame: i32) -> bool {
        let has = |series: Series| is_whole(&series.path(&self.folder, frame), whitewater::layout);
        has(WHITEWATER) && has(WHITEWATER_PROXIES)
    }

    pub fn whitewater(&self, frame: i32) -> Result<Cloud> {
        read_whitewater(&self.folder, frame)
    }

    pub fn surface(&self, frame: i32) -> Result<SurfaceMesh> {
        SURFACES.read(&self.folder, frame, surface::read)
    }

    pub fn body_mesh(&self, name: &str, frame: i32) -> Result<SurfaceMesh> {
        BODY_MESHES.read(&body_folder(&self.folder, name), frame, surface::read)
    }

    pub fn particles(&self, frame: i32) -> Result<Vec<Particle>> {
        FRAMES.read(&self.folder, frame, frame::read)
    }

    /// The newest sound checkpoint up to frame `last`, or this rank's part of it. Damaged ones are named in `warnings`.
    pub fn checkpoint(&self, last: i32, ranks: &Communicator, warnings: &mut Vec<String>) -> Option<Snapshot> {
        self.checkpoints().into_iter().rev().filter(|&frame| frame <= last).find_map(|frame| {
            let path = CHECKPOINTS.path(&self.folder, frame);
            let snapshot = read_checkpoint(&self.folder, frame, ranks).filter(|found| found.frame() == frame);
            if snapshot.is_none() {
                warnings.push(format!("{} is damaged, so the bake goes on from an earlier frame", path.display()));
            }
            snapshot
        })
    }

    /// Deletes the bake that is here. Checkpoints go first, so that none outlives its frames.
    pub fn clear(&self) -> Result<()> {
        remove(&self.folder, &CHECKPOINTS, "")?;
        self.clear_whitewater()?;
        self.clear_surfaces()?;
        remove(&self.folder, &FRAMES, "")?;
        self.remove_bodies("")
    }

    /// The frames that have a checkpoint.
    pub fn checkpoints(&self) -> Vec<i32> {
        CHECKPOINTS.list(&self.folder, "")
    }

    /// Deletes what comes after frame `last`, the latest first, so that what is left at any moment is a sound bake.
    pub fn truncate(&self, last: i32, bodies: &[String]) -> Result<()> {
        let own = ALL_SERIES.map(|series| (self.folder.clone(), series));
        let of_body =
            |name: &String| [BODY_MESHES, BODY_FRAMES].map(|series| (body_folder(&self.folder, name), series));
        own.into_iter().chain(bodies.iter().flat_map(of_body)).try_for_each(|(folder, series)| {
            let mut later = series.list(&folder, "").into_iter().rev().take_while(|&frame| frame > last);
            later.try_for_each(|frame| delete(&series.path(&folder, frame)))
        })
    }

    /// Deletes the bodies' files that end in `suffix`, and the folders that are then empty.
    fn remove_bodies(&self, suffix: &str) -> Result<()> {
        for body in fs::read_dir(self.folder.join(BODIES)).into_iter().flatten().flatten() {
            for series in [BODY_MESHES, BODY_FRAMES] {
                remove(&body.path(), &series, suffix)?;
                _ = fs::remove_dir(body.path().join(series.folder));
            }
        }
        _ = fs::remove_dir(self.folder.join(BODIES));
        Ok(())
    }

    pub fn clear_whitewater(&self) -> Result<()> {
        for series in [WHITEWATER_PROXIES, WHITEWATER] {
            ["", atomic::PARTIAL].into_iter().try_for_each(|suffix| remove(&self.folder, &series, suffix))?;
            _ = fs::remove_dir(self.folder.join(series.folder));
        }
        Ok(())
    }

    pub fn clear_surfaces(&self) -> Result<()> {
        remove(&self.folder, &PROXIES, "")?;
        _ = fs::remove_dir(self.folder.join(PROXIES.folder));
        remove(&self.folder, &SURFACES, "")
    }

    /// Deletes every file that a bake makes, and the folders that are then empty.
    pub fn delete_all(self) -> Result<()> {
        self.clear()?;
        self.sweep()?;
        let Self { folder, lock, .. } = self;
        drop(lock);
        let names =
            [SCENE, MANIFEST, LOCK].into_iter().flat_map(|name| [name.into(), name.to_owned() + atomic::PARTIAL]);
        names.map(|name| folder.join(name)).filter(|path| path.exists()).try_for_each(|path| delete(&path))?;
        for inner in [FRAMES.folder, SURFACES.folder, PROXIES.folder, CHECKPOINTS.folder, ""] {
            _ = fs::remove_dir(folder.join(inner));
        }
        Ok(())
    }

    /// Tidies up after a bake that was killed.
    fn sweep(&self) -> Result<()> {
        ALL_SERIES.iter().try_for_each(|series| remove(&self.folder, series, atomic::PARTIAL))?;
        self.remove_bodies(atomic::PARTIAL)
    }

    /// Says which scene the frames belong to.
    pub fn describe(&self, scene: &Scene, manifest: &Manifest) -> Result<()> {
        self.sweep()?;
        write(&self.folder.join(SCENE), |file| file.write_all(scene.text_for(&self.folder).as_bytes()))?;
        write(&self.folder.join(MANIFEST), |file| Ok(serde_json::to_writer_pretty(file, manifest)?))
    }

    /// Writes the bodies, the frame, and then the checkpoint that vouches for it.
    pub fn save(&self, snapshot: &Snapshot, attributes: &[&str]) -> Result<()> {
        let [rows, records] = [FRAMES, CHECKPOINTS].map(|series| series.path(&self.folder, snapshot.frame()));
        self.save_bodies(snapshot)?;
        write(&rows, |file| frame::write(snapshot.particles(), attributes, file))?;
        write(&records, |file| checkpoint::write(snapshot, file))?;
        self.thin_checkpoints(snapshot.frame());
        Ok(())
    }

    pub(super) fn save_bodies(&self, snapshot: &Snapshot) -> Result<()> {
        snapshot.bodies().try_for_each(|body| {
            let (folder, particles) = (body_folder(&self.folder, body.name()), body.particles().into_iter());
            write(&BODY_FRAMES.path(&folder, snapshot.frame()), |file| frame::write(particles, &[], file))?;
            write(&BODY_MESHES.path(&folder, snapshot.frame()), |file| surface::write(&body.mesh(), file))
        })
    }

    /// Deletes the checkpoints that the one of frame `newest` makes spare.
    pub(super) fn thin_checkpoints(&self, newest: i32) {
        let earlier = self.checkpoints().into_iter().rev().filter(|&frame| frame <= newest);
        let is_spare = |frame: &i32| frame.checked_rem(self.checkpoint_every) != Some(0);
        // One that another program holds open is tried again after the next frame.
        for frame in earlier.skip(CHECKPOINTS_KEPT).filter(is_spare) {
            _ = fs::remove_file(CHECKPOINTS.path(&self.folder, frame));
        }
    }

    pub fn save_whitewater(&self, frame: i32, cloud: &Cloud) -> Result<()> {
        let share = (POINTS_IN_A_PROXY / cloud.points.len() as f32).max(0.1);
        let limit = share * cloud.points.iter().map(|point| point.random).fold(0.0, f32::max);
        let proxy = WHITEWATER_PROXIES.path(&self.folder, frame);
        write(&proxy, |file| whitewater::write(cloud, |point| point.random <= limit, file))?;
        write(&WHITEWATER.path(&self.folder, frame), |file| whitewater::write(cloud, |_| true, file))
    }

    pub fn save_surface(&self, frame: i32, mesh: &SurfaceMesh) -> Result<()> {
        if self.has_proxies {
            write(&PROXIES.path(&self.folder, frame), |file| surface::write(&mesh.proxy(self.face_side), file))?;
        }
        write(&SURFACES.path(&self.folder, frame), |file| surface::write(mesh, file))
    }
}

/// Reads this rank's part of a checkpoint. Only the first rank verifies the checksum.
pub fn read_checkpoint(folder: &Path, frame: i32, ranks: &Communicator) -> Option<Snapshot> {
    let file = io::BufReader::new(File::open(CHECKPOINTS.path(folder, frame)).ok()?);
    checkpoint::read(file, ranks.rank() == 0, |all| ranks.part(all))
}

fn unwritable(folder: &Path) -> impl Fn(io::Error) -> Error {
    |error| Error::in_file(folder, format!("cannot write a cache here: {error}; choose another folder"))
}

fn is_whole<T>(path: &Path, layout: impl Fn(&[u8], u64) -> Option<T>) -> bool {
    layout_of(path, layout).is_some()
}

/// What `layout` makes of a file's start and its length.
pub(super) fn layout_of<T>(path: &Path, layout: impl Fn(&[u8], u64) -> Option<T>) -> Option<T> {
    let measure = |file: File| {
        let (length, mut start) = (file.metadata().ok()?.len(), Vec::new());
        file.take(1024).read_to_end(&mut start).ok()?;
        layout(&start, length)
    };
    File::open(path).ok().and_then(measure)
}

fn remove(folder: &Path, series: &Series, suffix: &str) -> Result<()> {
    let path = |frame| folder.join(series.folder).join(series.name(frame) + suffix);
    series.list(folder, suffix).into_iter().rev().try_for_each(|frame| delete(&path(frame)))
}

fn delete(path: &Path) -> Result<()> {
    atomic::delete(path).map_err(|error| Error::Failed(format!("{}: cannot delete it: {error}", path.display())))
}

fn write(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| atomic::write(path, content));
    written.map_err(cannot_write(path))
}

pub(super) fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    |error| Error::Failed(format!("{}: cannot write it: {error}; mend that, then go on with --resume", path.display()))
}
