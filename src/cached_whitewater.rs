//! Fills a cache with whitewater: behind a bake, or from the frames that it holds.

use std::ops::ControlFlow;
use std::path::Path;

use crate::cache::{Cache, Writer};
use crate::error::polling;
use crate::event::Event;
use crate::scene::Scene;
use crate::simulation::{Options, liquid, refuse_whitewater_cap};
use crate::whitewater::{self, Cloud, Frame};
use crate::{Error, Result, SurfaceMesh, surface};

/// Makes or remakes the spray, foam and bubbles of every frame in the cache at `folder`. Returns the number of points
/// at the last.
///
/// `changes` are as for [`Scene::set`], and name only keys under `whitewater`. The cache remembers them. `observer` can
/// cancel; the frames that were not reached then have no whitewater, and their liquid is as it was.
pub fn whitewater(
    folder: impl AsRef<Path>,
    changes: &[(&str, &str)],
    options: &Options,
    mut observer: impl FnMut(Event) -> ControlFlow<()> + Send,
) -> Result<usize> {
    let folder = folder.as_ref();
    let (cache, pool) = (Cache::open(folder)?, options.pool()?);
    let (writer, frames) = (Writer::open(folder)?, cache.baked_frames()?);
    let scene = cache.scene_with("whitewater", changes)?;
    let (first, last) = (*scene.frames().start(), frames[frames.len() - 1]);
    refuse_whitewater_cap(&scene, 0.0, options.capacity())?;
    if let Some(missing) = Some(writer.first_missing(first, &scene.body_names())).filter(|&missing| missing <= last) {
        let text = format!("frame {missing} is missing or damaged; bake with --resume to make it again");
        return Err(Error::in_file(folder, text));
    }
    // The old whitewater goes only once all that the new one needs is known to be there.
    (first..=last)
        .try_for_each(|frame| polling(observer(Event::Preparing)).and_then(|()| scene.surroundings(frame).map(drop)))?;
    let (manifest, writer) = (writer.manifest()?.with_table_of("whitewater", &scene)?, writer.for_scene(&scene));
    writer.clear_whitewater()?;
    writer.describe(&scene, &manifest)?;
    pool.install(|| Follower::catch_up(&writer, &scene, last, &mut observer))
        .map(|follower| follower.cloud.points.len())
}

/// Makes each frame's whitewater in turn.
pub struct Follower {
    cloud: Cloud,
    last: Frame,
    has_surface: bool,
}

impl Follower {
    /// Makes what the cache lacks up to frame `last`, on the threads of the pool that it is called in.
    pub fn catch_up(
        writer: &Writer,
        scene: &Scene,
        last: i32,
        observer: &mut impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Self> {
        let first = *scene.frames().start();
        let read = |frame: i32| {
            let bodies: Result<Vec<_>> = scene.body_names().iter().map(|name| writer.body_mesh(name, frame)).collect();
            let (stage, particles) = (scene.surroundings(frame)?, writer.particles(frame)?);
            Ok((Frame::new(stage.clone(), particles.iter().copied(), &bodies?)?, stage, particles))
        };
        let whole = (first..=last).take_while(|&frame| writer.has_whitewater(frame)).last();
        let sound = whole
            .and_then(|whole| (first..=whole).rev().find_map(|frame| Some((frame, writer.whitewater(frame).ok()?))));
        let (start, cloud) = sound.unzip();
        let frame = read(start.unwrap_or(first))?.0;
        let mut follower =
            Self { cloud: cloud.unwrap_or_else(|| Cloud::start(&frame)), last: frame, has_surface: false };
        for number in start.map_or(first, |start| start + 1)..=last {
            let poll = &mut || polling(observer(Event::Whitewater(number)));
            poll()?;
            let (frame, stage, particles) = read(number)?;
            follower.has_surface = scene.has_surface() && writer.has_surface(number);
            let mesh = match follower.has_surface {
                true => writer.surface(number)?,
                false => surface::build(
                    liquid(|| particles.iter().copied(), &stage),
                    &stage,
                    stage.settings.meshing(),
                    poll,
                )?,
            };
            follower.follow(writer, frame, mesh, true, poll)?;
        }
        follower.has_surface = scene.has_surface();
        Ok(follower)
    }

    /// Saves the whitewater of the next frame, and its surface unless that `is_cached` as it has to be.
    pub fn follow(
        &mut self,
        writer: &Writer,
        frame: Frame,
        mut mesh: SurfaceMesh,
        is_cached: bool,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        if frame.stage.frame > self.last.stage.frame {
            self.cloud.advance([&self.last, &frame], &mesh, poll)?;
        }
        if self.has_surface && (whitewater::mark_surface(&mut mesh, &self.cloud, &frame.stage) || !is_cached) {
            writer.save_surface(frame.stage.frame, &mesh)?;
        }
        self.last = frame;
        writer.save_whitewater(self.last.stage.frame, &self.cloud)
    }
}
