//! Takes the particles from one frame to the next.

use glam::DVec3;

use super::inflow::Emitter;
use super::snapshot::State;
use crate::backend::{Backend, Floor, Motion, Pushes, Relief, Set, Sinks, Viscosity};
use crate::geometry::{Bounds, Space};
use crate::pressure::{Step, dfsph};
use crate::scene::{Actor, Stage};
use crate::stepping::global::Limits;
use crate::walls::{Obstacle, Wall, Walls};
use crate::{Error, Result};

/// A frame that needs more steps than this will never be waited for.
pub const MOST_STEPS: f64 = 1e7;
/// Of sqrt(gravity x spacing): the jostling that the least viscosity stands for.
const CALM_SHARE: f64 = 0.8;
/// Times the natural speed. The tip of a splash reaches about 2.5.
const BURSTING: f64 = 4.0;
/// Both are far above what a splash gives. The pressure is in spacings squared, over a step squared.
const SQUEEZED_DENSITY: f32 = 1.05;
const SQUEEZED_PRESSURE: f32 = 0.2;

/// Two frames of a scene, and what lies between them.
pub struct Interval<'a> {
    from: &'a Stage,
    to: &'a Stage,
    space: Space,
    /// Simulated seconds.
    pub seconds: f64,
    pub walls: Walls,
    /// For each inflow, if it runs.
    pub emitters: Vec<Option<Emitter>>,
    pushes: Pushes,
    strongest_push: f64,
}

impl<'a> Interval<'a> {
    /// `last` are the emitters of the frame before, if they are at hand.
    pub fn new(from: &'a Stage, to: &'a Stage, space: Space, last: Vec<Option<Emitter>>) -> Self {
        let seconds = (from.settings.time_scale + to.settings.time_scale) / 2.0 / from.settings.fps;
        let last = last.into_iter().chain(std::iter::repeat(None));
        let emitter = |((a, b), last): ((&Actor, &Actor), _)| {
            b.object.is_active(from.frame).then(|| Emitter::new(a, b, space, last))
        };
        let emitters = from.inflows.iter().zip(&to.inflows).zip(last).map(emitter).collect();
        Self {
            from,
            to,
            space,
            seconds,
            walls: walls(from, to, space),
            emitters,
            pushes: Pushes::new(),
            strongest_push: 0.0,
        }
    }

    pub fn set_pushes(&mut self, pushes: Pushes, state: &mut State) {
        self.strongest_push = pushes.values().map(|push| push.length()).fold(0.0, f32::max).into();
        self.pushes = pushes;
        if self.strongest_push > 0.0 {
            state.natural_speed += self.strongest_push * self.seconds;
            state.steady_gravity = None;
        }
    }

    /// A collider that moves while time stands still would have to move infinitely fast.
    pub fn moves_in_no_time(&self) -> Option<&'a Actor> {
        let moves = |(a, b): &(&Actor, &Actor)| a.object.pose != b.object.pose || a.shape != b.shape;
        let mut pairs = self.from.colliders.iter().zip(&self.to.colliders).filter(|_| self.seconds == 0.0);
        pairs.find(moves).map(|(collider, _)| collider)
    }

    fn gravity(&self, time: f64) -> DVec3 {
        self.from.settings.gravity.lerp(self.to.settings.gravity, time) / self.space.spacing
    }

    /// Particles that jostle at their own scale stand for eddies too small to simulate, which real water soon loses. A
    /// viscosity in proportion to the jostling keeps sheets from scattering, and a least one lets pools come to rest.
    fn viscosity(&self, time: f64) -> Viscosity {
        let (from, to) = (self.from.settings.liquid.viscosity, self.to.settings.liquid.viscosity);
        let eddies = self.to.settings.solver.eddy_viscosity;
        let least = CALM_SHARE * eddies * self.gravity(time).length().sqrt();
        let kinematic = ((from + (to - from) * time) / self.space.spacing.powi(2)).hypot(least);
        Viscosity { kinematic: kinematic as f32, eddies: eddies as f32 }
    }

    /// Around the inflows that run.
    fn sources(&self) -> Bounds {
        self.emitters.iter().flatten().map(Emitter::bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    /// Of the fastest inflow, or wall near the liquid.
    fn driving_speed(&self, liquid: &Bounds) -> f64 {
        self.emitters
            .iter()
            .flatten()
            .map(Emitter::top_speed)
            .fold(self.walls.speed_near(liquid) / self.seconds, f64::max)
    }

    pub fn limits(&self, motion: &Motion) -> Limits {
        Limits {
            cfl: self.to.settings.solver.cfl,
            speed: self.driving_speed(&motion.bounds).max(motion.speed.into()),
            gravity: self.gravity(0.0).length().max(self.gravity(1.0).length()) + self.strongest_push,
            viscosity: self.viscosity(0.0).kinematic.max(self.viscosity(1.0).kinematic).into(),
        }
    }

    /// Liquid that has fallen past everything keeps gaining speed, and must not slow the rest of the bake for it.
    fn floor(&self, state: &mut State) -> Floor {
        state.scenery = state.scenery.union(self.sources()).union(self.walls.bounds());
        state.steady_gravity = state.steady_gravity.filter(|&gravity| gravity == self.to.settings.gravity);
        let falls_freely = self.to.settings.domain.is_none() && state.steady_gravity.is_some();
        let gravity = if falls_freely { self.gravity(0.0) } else { DVec3::ZERO };
        let potential = state.scenery.corners().map(|corner| gravity.dot(corner)).into_iter().fold(f64::MIN, f64::max);
        Floor { gravity: gravity.as_vec3(), potential: potential as f32 }
    }

    /// Whether liquid moves far faster than walls, inflows and falling can account for. It is then trapped with too
    /// little room, and its pressure is turning into speed: left alone, that grows without bound.
    fn is_bursting(&self, state: &mut State, motion: &Motion) -> bool {
        let fall = self.gravity(0.5).abs().dot(motion.bounds.size());
        state.natural_speed = state.natural_speed.max(2.0 * self.driving_speed(&motion.bounds) + (2.0 * fall).sqrt());
        f64::from(motion.speed) > BURSTING * state.natural_speed
    }

    fn sinks(&self, time: f64) -> Sinks {
        let outflows =
            self.from.outflows.iter().zip(&self.to.outflows).filter(|(_, b)| b.object.is_active(self.from.frame));
        Sinks {
            keep_within: self.space.bounds(&self.to.settings.sides(true)),
            outflows: outflows
                .map(|(a, b)| self.space.place(&a.shape, &a.object.pose.lerp(&b.object.pose, time)))
                .collect(),
        }
    }

    /// `progress` takes the share of the frame that is done, and fails to stop. `capacity` is the most particles that fit.
    pub fn run(
        &mut self,
        backend: &mut dyn Backend,
        state: &mut State,
        capacity: u64,
        progress: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        let (floor, sources, frame) = (self.floor(state), self.sources(), self.to.frame);
        let mut remaining = self.seconds;
        while remaining > 0.0 {
            let mut motion = backend.motion(floor);
            motion.bounds = motion.bounds.union(sources);
            if motion.bounds.is_empty() {
                break;
            }
            let seconds = state.pace.choose(&self.limits(&motion), remaining);
            if seconds.is_nan() || seconds * MOST_STEPS < remaining {
                return Err(Error::Failed(format!(
                    "frame {frame} would take more than {MOST_STEPS:e} steps; slow down what moves fastest in it"
                )));
            }
            let span = [remaining, remaining - seconds].map(|left| 1.0 - left / self.seconds);
            remaining -= seconds;
            self.walls.set_step(span, seconds, &motion.bounds);
            self.step(backend, state, span, seconds, &motion, &mut || progress(span[0]))?;
            self.emit(backend, state, span, seconds);
            let totals = &state.statistics;
            if totals.seeded + totals.emitted - totals.drained - totals.crushed > capacity {
                return Err(Error::Failed(format!(
                    "frame {frame} needs more than the {capacity} particles that fit in memory; resume on a larger \
                     machine, or raise `spacing`"
                )));
            }
        }
        Ok(())
    }

    fn step(
        &self,
        backend: &mut dyn Backend,
        state: &mut State,
        span: [f64; 2],
        seconds: f64,
        motion: &Motion,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let (set, middle) = (&Set::all(backend.sort()), (span[0] + span[1]) / 2.0);
        poll()?;
        backend.find_neighbours(set, &self.walls, self.viscosity(middle), seconds as f32);
        let outcome = dfsph::solve(&mut Step {
            backend,
            set,
            seconds: seconds as f32,
            growth: (seconds / state.pace.last.unwrap_or(seconds)) as f32,
            gravity: self.gravity(middle).as_vec3(),
            pushes: &self.pushes,
            tolerance: self.to.settings.solver.tolerance,
            poll,
        })?;
        let removed = backend.advance(set, &self.walls, &self.sinks(span[1]), seconds as f32);
        if self.is_bursting(state, motion) {
            let (pressure, speed) = (SQUEEZED_PRESSURE / seconds as f32, state.natural_speed as f32);
            state.statistics.crushed += backend.relieve(set, Relief { density: SQUEEZED_DENSITY, pressure, speed });
        }
        state.pace.record(seconds, &outcome);
        let totals = &mut state.statistics;
        totals.steps += 1;
        totals.iterations += u64::from(outcome.iterations);
        totals.particle_sweeps += u64::from(outcome.sweeps) * set.len() as u64;
        totals.unconverged_steps += u64::from(!outcome.converged);
        totals.drained += removed.drained;
        totals.crushed += removed.crushed;
        Ok(())
    }

    fn emit(&self, backend: &mut dyn Backend, state: &mut State, span: [f64; 2], seconds: f64) {
        for (emitter, flow) in self.emitters.iter().zip(&mut state.flows) {
            let Some(emitter) = emitter else { continue };
            let births = emitter.offer(flow, span, seconds);
            if !births.is_empty() {
                let born = backend.emit(&births, &self.walls, state.statistics.next_id());
                state.statistics.emitted += born.iter().filter(|&&is_born| is_born).count() as u64;
                emitter.settle(flow, &born);
            }
        }
    }
}

pub fn walls(from: &Stage, to: &Stage, space: Space) -> Walls {
    let wall = |Actor { object, shape, surface, .. }: &Actor| Wall {
        shape: shape.clone(),
        surface: surface.clone(),
        pose: object.pose,
        friction: object.friction,
        hollow: object.hollow,
    };
    let obstacles = from.colliders.iter().zip(&to.colliders).map(|(a, b)| Obstacle::new(&wall(a), &wall(b), space));
    let friction = from.settings.domain.as_ref().map_or(0.0, |domain| domain.friction);
    Walls::new(space.bounds(&to.settings.sides(false)), friction, obstacles.collect())
}
