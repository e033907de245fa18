//! What a simulation cannot do, said by name before it tries.

use glam::DVec3;

use super::inflow::Emitter;
use super::interval::Interval;
use super::{Snapshot, bodies, memory, points, seed};
use crate::cluster::Team;
use crate::geometry::{Bounds, Space};
use crate::scene::{Actor, Scene, Stage, Stepping};
use crate::{Error, Result};

/// In spacings. Particles that far apart are a hundredth of a spacing off, and filling a sliver takes time by its
/// length.
const LONGEST_FACE: f64 = 1e5;

pub fn refuse_on_many_ranks(scene: &Scene, stage: &Stage, team: &Team) -> Result<()> {
    if team.is_alone() {
        return Ok(());
    } else if team.alike(scene.text()) < team.ranks() {
        return Err(Error::in_file(scene.path(), "differs from rank to rank; give all the same scene and changes"));
    }
    let settings = &stage.settings;
    let refusals = [
        ("adaptivity", settings.grading().is_some(), "set a `mass_ratio` of 1"),
        ("body", !settings.body.is_empty(), "leave it out"),
        (
            "solver.stepping",
            matches!(settings.solver.stepping, Stepping::Individual | Stepping::Partitioned),
            "use \"auto\"",
        ),
        ("fluid", stage.fluids.iter().any(|fluid| fluid.points.is_some()), "give it a mesh in place of points"),
    ];
    match refusals.into_iter().find(|&(_, is_refused, _)| is_refused) {
        Some((key, _, cure)) => {
            Err(scene.error(key, format!("cannot run on many ranks; {cure}, or bake in one process")))
        }
        None => Ok(()),
    }
}

/// Quick whatever the answer, and allocates nothing that grows with it. Returns about how many particles there are.
pub fn refuse_if_too_big(scene: &Scene, stage: &Stage, space: Space, capacity: u64) -> Result<f64> {
    let filled: f64 = seed::lattices(stage, space).iter().map(|lattice| lattice.estimate()).sum();
    let given: usize = stage.fluids.iter().map(|fluid| points::seeds(fluid, stage, space).count()).sum();
    let particles = seed::estimate(stage, space, filled) + given as f64 + bodies::estimate(stage, space);
    stage.fluids.iter().try_for_each(|fluid| refuse_spikes(scene, fluid, space, seed::domain(stage, space)))?;
    stage.bodies.iter().try_for_each(|body| refuse_spikes(scene, body, space, Bounds::EVERYWHERE))?;
    refuse_count(scene, "spacing", particles, capacity)?;
    refuse_large_inflows(scene, stage, None, space, capacity).map(|()| particles)
}

pub fn refuse_large_inflows(
    scene: &Scene,
    stage: &Stage,
    last: Option<&Stage>,
    space: Space,
    capacity: u64,
) -> Result<()> {
    for (number, inflow) in stage.inflows.iter().enumerate() {
        let is_same = |old: &Actor| old.shape == inflow.shape && old.object.pose.scale == inflow.object.pose.scale;
        if !last.and_then(|last| last.inflows.get(number)).is_some_and(is_same) {
            // Even a thin sheet from it would have this many layers.
            refuse_count(scene, &inflow.path, Emitter::most_sites(inflow, space) * 4.0, capacity)?;
            refuse_spikes(scene, inflow, space, Bounds::EVERYWHERE)?;
        }
    }
    Ok(())
}

pub fn refuse_count(scene: &Scene, path: &str, particles: f64, capacity: u64) -> Result<()> {
    let capacity = capacity as f64;
    if particles <= capacity {
        return Ok(());
    }
    let (needed, installed) =
        (memory::in_words(memory::needed(particles, 0)), memory::in_words(memory::needed(capacity, 0)));
    let spacing = scene.settings_at(*scene.frames().start()).spacing * (particles / capacity).cbrt() * 1.06;
    let text = format!(
        "gives about {particles:.2e} particles, which need {needed} of memory, and there is room for {installed}; \
         raise `spacing` to {spacing:.1e} or more, or use less liquid"
    );
    Err(scene.error(path, text))
}

/// Of a mesh that is to be filled, as far as it is within `clip`.
fn refuse_spikes(scene: &Scene, actor: &Actor, space: Space, clip: Bounds) -> Result<()> {
    let transform = space.transform(&actor.object.pose);
    let faces = actor.surface.mesh.iter().filter(|_| actor.object.mesh.is_some());
    let sizes = faces.map(|face| face.transformed(&transform).bounds().intersection(clip).size());
    match sizes.map(DVec3::max_element).fold(0.0, f64::max) {
        ..=LONGEST_FACE => Ok(()),
        length => {
            let text = format!("has a face {length:.1e} spacings long; look for a stray vertex, or raise `spacing`");
            Err(scene.error(&actor.path, text))
        }
    }
}

pub const START_ANEW: &str = "start a new simulation";

pub fn refuse_another_scene(scene: &Scene, stage: &Stage, Snapshot { state, particles, .. }: &Snapshot) -> Result<()> {
    let changes = [
        ("spacing", stage.settings.spacing != state.space.spacing),
        ("liquid.density", stage.settings.liquid.density != state.density),
        ("adaptivity", stage.settings.grading().is_some() != particles.grades.is_some()),
        ("inflow", stage.inflows.len() < state.flows.len()),
        ("body", stage.settings.body.len() != state.bodies.len()),
    ];
    match changes.into_iter().find(|&(_, has_changed)| has_changed) {
        Some((key, _)) => Err(scene.error(key, format!("is not as it was when the simulation began; {START_ANEW}"))),
        None => Ok(()),
    }
}

pub fn refuse_motion_in_no_time(scene: &Scene, interval: &Interval, frame: i32) -> Result<()> {
    let Some(collider) = interval.moves_in_no_time() else { return Ok(()) };
    let text = format!("moves into frame {frame} while `time_scale` is 0; hold it still for as long as time is");
    Err(scene.error(&collider.path, text))
}
