//! Takes the particles from one frame to the next, in whichever kind of step the scene asks for.

mod explicit;
mod implicit;
mod partitioned;
mod sizes;

use glam::DVec3;

use super::inflow::Emitter;
use super::interval::{Interval, MOST_STEPS};
use super::snapshot::State;
use crate::backend::{self, Backend, Floor, Motion, Particle, Particles, Relief, Removed, Set, Smoothing};
use crate::geometry::Bounds;
use crate::scene::{Pressure, Solver};
use crate::stepping::even_step;
use crate::walls::CLEARANCE;
use crate::{Error, Result};

/// Times the natural speed. The tip of a splash reaches about 2.5.
const BURSTING: f64 = 4.0;
/// A fixed step is too long once liquid crosses this many spacings in it, and so jumps over its neighbours.
const LEAP: f64 = 2.0;

/// At more, a pair that closes in would bounce back.
const MOST_ARTIFICIAL: f64 = 1.0;

pub struct March<'a, 'frame> {
    interval: &'a mut Interval<'frame>,
    state: &'a mut State,
    solver: Solver,
    floor: Floor,
    /// The most particles that fit in memory.
    capacity: u64,
    /// Is given the share of the frame that is done, and fails to stop.
    progress: &'a mut dyn FnMut(f64) -> Result<()>,
    /// Seconds of the frame.
    remaining: f64,
    /// Holds the fast region during mini steps.
    spare: Option<Box<dyn Backend>>,
    /// Linear and angular, from particles that push each other at different times.
    stray_momentum: [DVec3; 2],
}

/// A part of a frame.
#[derive(Clone, Copy)]
struct Tick {
    /// Its start and end, as shares of the frame.
    span: [f64; 2],
    seconds: f64,
}

impl Tick {
    fn middle(&self) -> f64 {
        (self.span[0] + self.span[1]) / 2.0
    }
}

/// Returns the linear and the angular momentum that came from nowhere.
pub fn run(
    interval: &mut Interval,
    backend: &mut dyn Backend,
    state: &mut State,
    capacity: u64,
    progress: &mut dyn FnMut(f64) -> Result<()>,
) -> Result<[DVec3; 2]> {
    let (solver, floor, remaining) = (interval.solver(), interval.floor(state), interval.seconds);
    let mut march = March {
        interval,
        state,
        solver,
        floor,
        capacity,
        progress,
        remaining,
        spare: None,
        stray_momentum: Default::default(),
    };
    while march.remaining > 0.0 {
        let Some(motion) = march.motion(backend) else { break };
        march.remaining -= match solver.pressure {
            Pressure::Wcsph => march.explicit_step(backend, &motion)?,
            _ => march.implicit_step(backend, &motion)?,
        };
        backend.check()?;
        if march.state.statistics.particles() > capacity {
            return Err(Error::Failed(format!(
                "frame {} needs more than the {capacity} particles that fit in memory; resume on a larger machine, or \
                 raise `spacing`",
                march.state.frame
            )));
        }
    }
    Ok(march.stray_momentum)
}

impl March<'_, '_> {
    /// `None` if there is no liquid, none to come, and no body.
    fn motion(&self, backend: &mut dyn Backend) -> Option<Motion> {
        let mut motion = backend.motion(self.floor);
        motion.bounds = motion.bounds.union(self.interval.sources());
        motion = self.interval.with_bodies(motion, self.floor);
        (!motion.bounds.is_empty()).then_some(motion)
    }

    /// Puts the walls at the `seconds` that begin `after` the present step does.
    fn begin(&mut self, after: f64, seconds: f64, liquid: &Bounds) -> Result<Tick> {
        if seconds.is_nan() || seconds * MOST_STEPS < self.remaining {
            return Err(Error::Failed(format!(
                "frame {} would take more than {MOST_STEPS:e} steps; slow down what moves fastest in it",
                self.state.frame
            )));
        }
        let left = self.remaining - after;
        let span = [left, left - seconds].map(|left| 1.0 - left / self.interval.seconds);
        self.interval.walls.set_step(span, seconds, liquid);
        (self.progress)(span[0])?;
        Ok(Tick { span, seconds })
    }

    /// The scene's own, or else the first that `default` gives.
    fn fixed_step(&mut self, motion: &Motion, default: f64) -> Result<f64> {
        let step = self.solver.step.unwrap_or(*self.state.fixed_step.get_or_insert(default));
        let seconds = even_step(self.remaining, step);
        match f64::from(motion.speed) * seconds {
            ..=LEAP => Ok(seconds),
            leap => Err(Error::Failed(format!(
                "frame {}: liquid crosses {leap:.1} spacings in the fixed step of {step:.2e} s; shorten `solver.step`, \
                 or use another `solver.stepping`",
                self.state.frame
            ))),
        }
    }

    /// Liquid that moves far faster than walls, inflows and falling can account for is trapped with too little room,
    /// and its pressure is turning into speed: left alone, that grows without bound.
    fn relieve_if_bursting(
        &mut self,
        backend: &mut dyn Backend,
        set: &Set,
        motion: &Motion,
        [density, pressure]: [f32; 2],
    ) {
        let natural = &mut self.state.natural_speed;
        *natural = natural.max(self.interval.natural_speed(&motion.bounds));
        if f64::from(motion.speed) > BURSTING * *natural {
            let relief = Relief { density, pressure, speed: *natural as f32 };
            self.count_removed(backend.relieve(set, relief));
        }
    }

    /// Adds force fields, surface tension and the optional kinds of damping, at a share of the frame.
    fn add_material(&self, backend: &mut dyn Backend, set: &Set, time: f64, seconds: f64, sound: f64) {
        let fields = self.interval.fields(time);
        if !fields.is_empty() {
            backend.add_fields(set, &fields, seconds as f32);
        }
        let tension = self.interval.tension(time);
        if tension.strength > 0.0 {
            backend.add_tension(set, tension, seconds as f32);
        }
        let artificial = (self.solver.artificial_viscosity * sound * seconds).min(MOST_ARTIFICIAL) as f32;
        let smoothing = Smoothing { xsph: self.solver.xsph, artificial };
        if smoothing != Smoothing::default() {
            backend.add_smoothing(set, smoothing);
        }
    }

    /// For a step that worked out the forces on `active` particles, in so many `sweeps`.
    fn count_step(&mut self, active: usize, sweeps: u32) {
        let totals = &mut self.state.statistics;
        totals.steps += 1;
        totals.particle_steps += totals.particles().max(active as u64);
        totals.active_particle_steps += active as u64;
        totals.particle_sweeps += u64::from(sweeps) * active as u64;
    }

    fn count_removed(&mut self, removed: Removed) {
        self.state.statistics.drained += removed.drained;
        self.state.statistics.crushed += removed.crushed;
        self.state.crushed_extra += removed.crushed_extra;
    }

    /// Ends a step for the bodies, once the inflows have seen where they are.
    fn dismiss_bodies(&mut self, backend: &mut dyn Backend, tick: Tick) {
        self.interval.bodies.leave(backend);
        let mut freed = Particles::default();
        let room = self.interval.walls.sides().grown(-CLEARANCE);
        for (body, mut spot) in self.interval.bodies.melt(tick.seconds) {
            // A collider can press a body into a wall, and its liquid must not begin beyond that.
            spot.place = spot.place.clamp(room.min, room.max);
            let (id, position, velocity) =
                (self.state.statistics.next_id(), spot.place.as_vec3(), spot.velocity.as_vec3());
            self.state.statistics.emitted += 1;
            if self.interval.walls.solid_at(spot.place).is_some() {
                self.count_removed(Removed::crushed(1.0));
                continue;
            }
            freed.list.push(Particle { position, velocity, density: 1.0, id, ..Particle::default() });
            self.interval.note_melting(body, spot, id, tick.span[1]);
        }
        if !freed.list.is_empty() {
            backend.add(&freed);
        }
    }

    fn emit(&mut self, backend: &mut dyn Backend, tick: Tick, is_chosen: impl Fn(&Emitter) -> bool) {
        for (number, flow) in self.state.flows.iter_mut().enumerate().take(self.interval.emitters.len()) {
            let Some(emitter) = self.interval.emitters[number].as_ref().filter(|emitter| is_chosen(emitter)) else {
                continue;
            };
            let (births, first_id) = (emitter.offer(flow, tick.span, tick.seconds), self.state.statistics.next_id());
            if !births.is_empty() {
                let born = backend::emit(backend, &births, &self.interval.walls, first_id);
                emitter.settle(flow, &born);
                let born = births.iter().zip(born).filter_map(|(birth, is_born)| is_born.then_some(birth));
                self.state.statistics.emitted += born.clone().count() as u64;
                self.interval.note_births(number, born, first_id, tick.span[1]);
            }
        }
    }
}
