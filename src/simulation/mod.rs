//! A running simulation, which its host drives one frame at a time.

mod attributes;
mod bodies;
mod check;
mod device;
mod edit;
mod fields;
mod gpu_check;
mod inflow;
mod integrator;
mod interval;
mod liquids;
pub(crate) mod memory;
mod momentum;
mod options;
mod outflow;
mod points;
mod refusals;
mod sea;
mod seed;
mod self_test;
mod snapshot;
#[cfg(test)]
mod tests;
mod walls;

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::ThreadPool;

pub use self::bodies::Body;
pub use self::check::{Checksums, Estimate, check};
pub use self::device::Choice;
pub use self::fields::between as fields_between;
pub use self::gpu_check::{answer_gpu_check, set_gpu_check_command};
use self::inflow::{Emitter, Flow};
use self::interval::Interval;
pub use self::options::{Device, Machine, Options};
pub use self::refusals::refuse_whitewater_cap;
use self::refusals::{refuse_another_scene, refuse_if_too_big, refuse_large_inflows, refuse_motion_in_no_time};
pub use self::sea::SOURCE as SEA_SOURCE;
pub use self::self_test::SelfTest;
pub use self::snapshot::{Particle, Snapshot, State, Statistics};
pub use self::walls::walls;
use crate::backend::{self, Backend};
use crate::cluster::Communicator;
use crate::error::polling;
use crate::geometry::Bounds;
use crate::scene::{Scene, Settings, Stage, Stepping};
use crate::sea::SeaState;
use crate::surface::{self, Droplet, Liquid, SurfaceMesh};
use crate::{Error, Result};

/// Liquid in motion.
///
/// Each call that takes a [`Scene`] reads only one frame of it, so a host may change the scene between calls to give
/// each frame its own geometry. Objects other than fluids and bodies may be added at the end of their lists, and act
/// from that frame on; to take one away, give it an empty mesh. Progress callbacks run on the simulation's threads, one
/// at a time, many times a step.
pub struct Simulation {
    pool: Arc<ThreadPool>,
    backend: Box<dyn Backend>,
    /// Whether the back end holds the snapshot's particles. A cancelled frame returns without restoring them.
    is_loaded: bool,
    capacity: u64,
    /// The present frame, of the liquid and of the scene.
    snapshot: Snapshot,
    stage: Stage,
    emitters: Vec<Option<Emitter>>,
    choice: Choice,
    ranks: Communicator,
}

impl Simulation {
    /// Fills the scene's fluids at its first frame. `progress` can cancel.
    pub fn new(scene: &Scene, options: &Options, progress: impl FnMut() -> ControlFlow<()> + Send) -> Result<Self> {
        Self::start(scene, options, |settings, particles| options.choose(settings, particles, None), progress)
    }

    /// `choose` picks the device, given about how many particles there are.
    pub(crate) fn start(
        scene: &Scene,
        options: &Options,
        choose: impl FnOnce(&Settings, f64) -> Result<Choice>,
        mut progress: impl FnMut() -> ControlFlow<()> + Send,
    ) -> Result<Self> {
        let (pool, stage) = (options.pool()?, scene.stage(*scene.frames().start())?);
        let (space, settings) = (seed::space(&stage), &stage.settings);
        let (ranks, capacity) = (options.communicator(), options.capacity());
        options.refuse_differing_ranks(scene)?;
        let mut choice = choose(settings, pool.install(|| refuse_if_too_big(scene, &stage, space, capacity))?)?;
        let mut backend = choice.backend(pool.current_num_threads());
        let (bodies, particles) = pool.install(|| {
            let bodies = bodies::make(scene, &stage, space, &mut || polling(progress()))?;
            let mut seed = |backend: &mut dyn Backend| {
                seed::seed(&stage, space, &bodies, &ranks, backend, &mut || polling(progress()))
            };
            let mut seeded = seed(&mut *backend);
            if let Some(failure) = backend.failure().filter(|failure| choice.falls_back_after(failure)) {
                backend = choice.fall_back(stage.frame, failure, pool.current_num_threads());
                seeded = seed(&mut *backend);
            }
            Ok((bodies, seeded?))
        })?;
        let cells = || bodies.iter().flat_map(|body| body.cells().map(|cell| body.point_state(cell)));
        let positions = particles.position.iter().map(|position| position.as_dvec3());
        let speeds = particles.velocity.iter().map(|&velocity| Vec3::from(velocity).length().into());
        let bounds = Bounds::of(positions.chain(cells().map(|cell| cell.position)).chain([DVec3::ZERO]));
        let speed = speeds.chain(cells().map(|cell| cell.velocity.length())).fold(0.0, f64::max);
        let (characteristic_speed, geometry_bounds) = ranks.envelope(speed, bounds);
        let seeded = ranks.sums([particles.len() as f64])[0] as u64;
        let start = sea::followed([&stage; 2], 0.0, &bodies, space).unwrap_or_default();
        let state = State {
            sea: settings.sea.as_ref().map(|_| SeaState { start, ..SeaState::default() }),
            frame: stage.frame,
            space,
            density: settings.liquid.density,
            liquids: refusals::named_densities(settings),
            time_scale: settings.time_scale,
            step_controller: Default::default(),
            partition: Default::default(),
            sound: Default::default(),
            fixed_step: None,
            momentum: Default::default(),
            steps_at_size: 0,
            crushed_extra: 0,
            trapped_steps: 0,
            flows: vec![Flow::default(); stage.inflows.len()],
            geometry_bounds,
            steady_gravity: Some(settings.gravity),
            characteristic_speed,
            statistics: Statistics { seeded, ..Statistics::default() },
            bodies,
            is_on_gpu: Some(choice.gpu.is_some()),
        };
        let snapshot = Snapshot { state, particles: Arc::new(particles) };
        Ok(Self::at(snapshot, stage, pool, backend, choice, options))
    }

    /// Goes on from a snapshot, exactly as the simulation that made it would have. `scene` is as it was at that frame.
    pub fn restore(scene: &Scene, options: &Options, snapshot: Snapshot) -> Result<Self> {
        let choose =
            |settings: &Settings, from: &Snapshot| options.choose(settings, from.particles.len() as f64, Some(from));
        Self::restore_on(scene, options, snapshot, choose)
    }

    /// `choose` picks the device.
    pub(crate) fn restore_on(
        scene: &Scene,
        options: &Options,
        snapshot: Snapshot,
        choose: impl FnOnce(&Settings, &Snapshot) -> Result<Choice>,
    ) -> Result<Self> {
        let (pool, stage) = (options.pool()?, scene.stage(snapshot.frame())?);
        refuse_another_scene(scene, &stage, &snapshot)?;
        options.refuse_differing_ranks(scene)?;
        let choice = choose(&stage.settings, &snapshot)?;
        let backend = choice.backend(pool.current_num_threads());
        Ok(Self::at(snapshot, stage, pool, backend, choice, options))
    }

    fn at(
        snapshot: Snapshot,
        stage: Stage,
        pool: ThreadPool,
        backend: Box<dyn Backend>,
        choice: Choice,
        options: &Options,
    ) -> Self {
        let (capacity, ranks) = (options.capacity(), options.communicator());
        Self {
            pool: pool.into(),
            backend,
            is_loaded: false,
            capacity,
            snapshot,
            stage,
            emitters: Vec::new(),
            choice,
            ranks,
        }
    }

    /// Simulates the next frame. `progress` is given the fraction of it that is done, and can cancel.
    ///
    /// After any error, the simulation is still at the frame it was.
    pub fn advance(&mut self, scene: &Scene, progress: impl FnMut(f64) -> ControlFlow<()> + Send) -> Result<()> {
        self.advance_with(scene, &[], progress)
    }

    /// As [`Simulation::advance`], under the host's own forces. Each of `accelerations` is a particle's id, and what it
    /// feels besides gravity throughout the frame, in m/s².
    pub fn advance_with(
        &mut self,
        scene: &Scene,
        accelerations: &[(u32, [f32; 3])],
        mut progress: impl FnMut(f64) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        let (next, threads) = (scene.stage(self.stage.frame + 1)?, self.pool.current_num_threads());
        if let Some(fault) = self.choice.fault_for(&next.settings) {
            (self.backend, self.is_loaded) = (self.choice.fall_back(next.frame, &fault, threads), false);
        }
        let outcome = self.advance_to(scene, next.clone(), accelerations, &mut progress);
        match self.backend.failure() {
            Some(failure) if matches!(outcome, Err(Error::Failed(_))) && self.choice.falls_back_after(failure) => {
                self.backend = self.choice.fall_back(next.frame, failure, threads);
                self.advance_to(scene, next, accelerations, &mut progress)
            }
            _ => outcome,
        }
    }

    fn advance_to(
        &mut self,
        scene: &Scene,
        next: Stage,
        accelerations: &[(u32, [f32; 3])],
        progress: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send),
    ) -> Result<()> {
        let Self { pool, backend, is_loaded, capacity, snapshot, stage, emitters, ranks, choice } = self;
        refuse_another_scene(scene, &next, snapshot)?;
        if next.colliders.len() < stage.colliders.len() || next.outflows.len() < stage.outflows.len() {
            let text = format!("colliders and outflows cannot be taken out; {}", refusals::START_ANEW);
            return Err(scene.error("collider", text));
        }
        let mut state = State { frame: next.frame, time_scale: next.settings.time_scale, ..snapshot.state.clone() };
        state.is_on_gpu = Some(choice.gpu.is_some());
        state.flows.resize(next.inflows.len(), Flow::default());
        let has_vorticity = next.settings.has("vorticity");
        let mut particles = pool.install(|| {
            refuse_large_inflows(scene, &next, Some(stage), state.space, *capacity)?;
            let mut interval = Interval::new(stage, &next, state.space, std::mem::take(emitters));
            refuse_motion_in_no_time(scene, &interval, next.frame)?;

            interval.ranks = ranks.clone();
            interval.set_bodies(&mut state);
            interval.set_pushes(edit::pushes(accelerations, state.space)?, &mut state);
            let aged = attributes::for_frame(&snapshot.particles, &next.settings, state.space, interval.seconds);
            match (aged, std::mem::take(is_loaded)) {
                (Some(particles), _) => backend.load(&particles),
                (None, false) => backend.load(&snapshot.particles),
                (None, true) => {}
            }
            let poll = &mut |done| polling(progress(done));
            let outcome = integrator::run(&mut interval, &mut **backend, &mut state, *capacity, poll);
            *emitters = std::mem::take(&mut interval.emitters);
            state.bodies = std::mem::take(&mut interval.bodies.bodies);
            backend.free_scratch();
            let (stray, mut particles) = (outcome?, backend.store());
            attributes::show_pigments(&mut particles);
            let has_tension = next.settings.all_liquids().any(|liquid| liquid.surface_tension > 0.0);
            if next.settings.solver.stepping == Stepping::Individual || has_tension {
                let totals = &mut state.statistics;
                [totals.momentum_error, totals.angular_momentum_error] = state.momentum.add(stray, &particles, ranks);
            }
            if has_vorticity {
                interval.walls.stand_at(1.0, &Bounds::EVERYWHERE);
                attributes::measure_vorticity(&mut **backend, ranks, &interval.walls, &mut particles);
            }
            backend.check().map(|()| particles)
        })?;
        let has_moved = next.settings.open_water().is_some_and(|own| sea::catch_up(&own, &mut state, &mut particles));
        if has_moved {
            emitters.clear();
        }
        let reached = Snapshot { state, particles: Arc::new(particles) };
        if !reached.is_finite() {
            let cure = "the frames before it are sound; make the scene's most extreme values milder";
            let text = format!("the motion in frame {} outgrew what numbers can hold; {cure}", next.frame);
            return Err(Error::Failed(text));
        }
        (*snapshot, *stage, *is_loaded) = (reached, next, !has_vorticity && !has_moved);
        Ok(())
    }

    /// Replaces the present frame's particles. Only their `id`, `position` and `velocity` are read.
    ///
    /// One with a new id, or an id that came before, is added, and its `id` is set. What is given back as it was read,
    /// or rounded to `f32`, stays exactly as it is, in whatever order it comes.
    pub fn edit(&mut self, particles: &mut [Particle]) -> Result<()> {
        if let Some(snapshot) = edit::edited(&self.snapshot, particles)? {
            (self.snapshot, self.is_loaded) = (snapshot, false);
        }
        Ok(())
    }

    /// The present frame. Clone it to keep it.
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Meshes the present frame, by the `surface` settings that `scene` has now, or else their defaults. `progress`
    /// can cancel.
    pub fn surface(&self, scene: &Scene, mut progress: impl FnMut() -> ControlFlow<()> + Send) -> Result<SurfaceMesh> {
        self.mesher(scene)(&mut || polling(progress()))
    }

    /// The work of [`Self::surface`], which can go on while the simulation does. The two share its threads.
    pub(crate) fn mesher(&self, scene: &Scene) -> Mesher {
        let (pool, mut stage, snapshot) = (self.pool.clone(), self.stage.clone(), self.snapshot.clone());
        // A host may have changed the time scale from frame to frame, which the scene does not remember.
        if let Some(sea) = snapshot.state.sea.filter(|sea| (sea.seconds - stage.seconds).abs() > 1e-6) {
            stage.seconds = sea.seconds;
        }
        let settings = scene.settings_at(stage.frame).meshing();
        Box::new(move |poll| {
            pool.install(|| surface::build(liquid(|| snapshot.particles(), &stage), &stage, settings, poll))
        })
    }

    pub(crate) fn stage(&self) -> &Stage {
        &self.stage
    }

    pub(crate) fn choice(&self) -> &Choice {
        &self.choice
    }

    pub(crate) fn pool(&self) -> &Arc<ThreadPool> {
        &self.pool
    }

    pub(crate) fn traffic(&mut self) -> Option<backend::Traffic> {
        self.backend.traffic()
    }

    /// What has happened so far that the artist should know.
    pub fn warnings(&self) -> Vec<String> {
        let State { statistics, flows, space, crushed_extra, .. } = &self.snapshot.state;
        let litres = |particles: u64| particles as f64 * space.spacing.powi(3) * 1000.0;
        let mut warnings = self.choice.warnings.clone();
        if statistics.crushed > 0 {
            let (count, volume) = (statistics.crushed, litres(statistics.crushed + (crushed_extra + 500) / 1000));
            let cause = "colliders left them no room";
            warnings.push(format!("{count} particles ({volume:.3} L) were removed because {cause}"));
        }
        for (inflow, flow) in self.stage.inflows.iter().zip(flows).filter(|(_, flow)| flow.blocked > 0) {
            let (label, count, volume) = (inflow.label(), flow.blocked, litres(flow.blocked));
            warnings
                .push(format!("{label} held back {count} particles ({volume:.3} L): a wall was in its way, or its vessel was sealed and full"));
        }
        if statistics.unconverged_steps > 0 {
            let (count, steps) = (statistics.unconverged_steps, statistics.steps);
            warnings.push(format!("{count} of {steps} steps left more compression than `solver.tolerance`"));
        }
        warnings
    }
}

/// Meshes one frame. Its argument returns an error to cancel.
pub type Mesher = Box<dyn FnOnce(&mut (dyn FnMut() -> Result<()> + Send)) -> Result<SurfaceMesh> + Send>;

/// What the mesher needs of a frame's particles, rounded as in a cache, so that meshing later gives the same bytes.
pub fn liquid<I: Iterator<Item = Particle>>(particles: impl Fn() -> I, stage: &Stage) -> Liquid {
    let droplet =
        |one: Particle| Droplet { position: one.stored_position(), velocity: one.velocity, radius: one.radius };
    let column = |name| (name, particles().filter_map(|particle| particle.attribute(name)).collect());
    Liquid {
        droplets: particles().map(droplet).collect(),
        attributes: stage.settings.carried_properties().map(column).collect(),
    }
}
