//! Builds a cache's surfaces from its particles, with no simulation.

use std::ops::ControlFlow;
use std::path::Path;

use crate::cache::{Cache, Writer};
use crate::error::polling;
use crate::event::Event;
use crate::scene::Scene;
use crate::simulation::{Options, liquid};
use crate::{Result, surface, whitewater};

/// Builds or rebuilds the surface of every frame in the cache at `folder`, and returns their number.
///
/// `changes` are as for [`Scene::set`], and name only keys under `surface`. The cache remembers them. `observer` can
/// cancel; the frames that were not reached then have no surface.
pub fn mesh(
    folder: impl AsRef<Path>,
    changes: &[(&str, &str)],
    options: &Options,
    mut observer: impl FnMut(Event) -> ControlFlow<()> + Send,
) -> Result<usize> {
    let folder = folder.as_ref();
    let (cache, pool) = (Cache::open(folder)?, options.pool()?);
    let (writer, frames) = (Writer::open(folder)?, cache.baked_frames()?);
    let mut scene = cache.scene_with("surface", changes)?;
    let writer = writer.for_scene(&scene);
    let manifest = writer.manifest()?.with_table_of("surface", &scene)?;
    let mut unreadable = None;
    for &frame in &frames {
        polling(observer(Event::Preparing))?;
        unreadable = unreadable.or_else(|| scene.walls(frame).err());
    }
    writer.clear_surfaces()?;
    writer.describe(&scene, &manifest)?;
    if let Some(error) = unreadable {
        _ = observer(Event::Warning(&format!("the surface is not fitted to the colliders: {error}")));
        scene.set(&[("collider", "[]")])?;
    }
    pool.install(|| mesh_frames(&writer, &scene, &frames, &mut observer)).map(|()| frames.len())
}

/// Meshes cached `frames`, on the threads of the pool that it is called in.
pub fn mesh_frames(
    writer: &Writer,
    scene: &Scene,
    frames: &[i32],
    observer: &mut impl FnMut(Event) -> ControlFlow<()>,
) -> Result<()> {
    frames.iter().try_for_each(|&frame| {
        let particles = writer.particles(frame)?;
        let (stage, mut poll) = (scene.walls(frame)?, || polling(observer(Event::Meshing(frame))));
        let liquid = liquid(|| particles.iter().copied(), &stage);
        let mut mesh = surface::build(liquid, &stage, stage.settings.meshing(), &mut poll)?;
        if stage.settings.has_foam_on_surface() {
            // Whitewater that is yet to be made marks the surface itself.
            whitewater::mark_surface(&mut mesh, &writer.whitewater(frame).unwrap_or_default(), &stage);
        }
        writer.save_surface(frame, &mesh)
    })
}
