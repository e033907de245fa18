//! Moves whitewater through a frame, and finds what each point is at its end.
//!
//! Departures from Ihmsen et al. 2012:
//! - Foam and bubbles move as the particles around them do from one frame to the next. That takes no substeps, and keeps
//!   them in liquid that crosses many spacings in a frame.
//! - Bubbles rise at a steady speed, where theirs depends on the step. Spray has quadratic drag.
//! - A point is foam if it is on the mesh, and not by the number of its neighbours.

use glam::Vec3A;
use rayon::prelude::*;

use super::WhitewaterKind::{Bubble, Foam, Spray};
use super::barriers::{Barriers, Standing, Way};
use super::foam::{FreeSurface, Host, NO_HOST};
use super::point::Draws;
use super::{Step, WhitewaterPoint};
use crate::Result;
use crate::forces::Field;
use crate::simulation;

/// In m/s² and kg/m³.
const EARTH: f32 = 9.81;
const AIR: f32 = 1.2;
/// In m/s, on Earth. Bubbles of 1.5 to 10 mm all rise at about this speed in water, and a drop of 2 mm falls at the
/// second (Gunn and Kinzer 1949).
const RISE_SPEED: f32 = 0.25;
const FALL_SPEED: f32 = 6.5;
/// In seconds. Spray's steps are no longer, unless it would take more than `MOST_STEPS`.
const SPRAY_STEP: f32 = 1.0 / 120.0;
const MOST_STEPS: f32 = 32.0;
/// In seconds. It ends spray that falls for ever, and bubbles that are trapped.
const OLDEST: f32 = 20.0;
/// Spray enters the liquid within the first many sizes of a particle, and a bubble leaves it beyond the second.
const WET: [f32; 2] = [0.85, 1.15];
/// Spray flies on past fewer particles than this, which are spray themselves.
const BULK: u32 = 3;
/// A bubble becomes foam within this many sizes under the surface.
const SURFACING: f32 = 0.25;

pub struct Motion<'a> {
    step: &'a Step<'a>,
    surface: &'a FreeSurface<'a>,
    moves: Vec<Vec3A>,
    fields: Vec<Field>,
    wind: Vec3A,
    /// What slows spray, over the square of its speed.
    drag: f32,
    rise: Vec3A,
}

impl<'a> Motion<'a> {
    pub fn new(step: &'a Step, surface: &'a FreeSurface) -> Self {
        let (from, to) = (&step.from.stage, &step.to.stage);
        let air = (from.settings.air.density + to.settings.air.density) as f32 / 2.0;
        let weight = step.gravity.length() * step.spacing / EARTH;
        Self {
            step,
            surface,
            moves: step.from.liquid.moves(&step.to.liquid, step.seconds),
            fields: simulation::fields_between(from, to, 0.5, step.from.space()),
            wind: from.settings.air.wind.midpoint(to.settings.air.wind).as_vec3a() / step.spacing,
            drag: air / AIR * EARTH / FALL_SPEED.powi(2) * step.spacing,
            rise: -step.gravity.normalize_or_zero() * RISE_SPEED * weight.sqrt() / step.spacing,
        }
    }

    /// The points from `old` on are newborn. Returns the vertex that each rides on.
    pub fn advance(
        &self,
        points: &mut [WhitewaterPoint],
        old: usize,
        barriers: &mut Barriers,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Vec<u32>> {
        let (step, standing) = (self.step, &*barriers);
        let seconds = |point: &WhitewaterPoint, number: usize| if number < old { step.seconds } else { point.age };
        let mut have_hit = vec![false; points.len()];
        let travel = |(number, (point, has_hit)): (usize, (&mut WhitewaterPoint, &mut bool))| {
            let start = step.position(point);
            let end = self.free_end(point, start, seconds(point, number));
            if standing.may_meet_moving(start, end) {
                point.life *= f32::from(!standing.drains(start, end));
                return Some(Way { point: number as u32, has_hit: false, displacement: (end - start).into() });
            }
            let reached;
            (reached, *has_hit) = standing.at_start.slide(start, end);
            point.life *= f32::from(!standing.drains(start, reached));
            step.place(point, reached);
            None
        };
        let mut ways: Vec<Way> = points.par_iter_mut().zip(&mut have_hit).enumerate().filter_map(travel).collect();
        barriers.sweep(points, &mut ways, step, poll)?;
        ways.into_iter().for_each(|way| have_hit[way.point as usize] = way.has_hit);
        poll()?;
        let barriers = &*barriers;
        let settle = |(number, (point, &has_hit)): (usize, (&mut WhitewaterPoint, &bool))| {
            let (seconds, was_foam) = (seconds(point, number), point.kind == Foam);
            let host = if point.life > 0.0 { self.settle(point, has_hit, seconds, &barriers.at_end) } else { NO_HOST };
            point.age += if number < old { seconds } else { 0.0 };
            // A point that has just become foam has been so for half of its time, on average.
            let as_foam = seconds * (f32::from(was_foam) + f32::from(point.kind == Foam)) / 2.0;
            point.life -= as_foam / step.settings.foam_life as f32;
            let is_spare = self.is_spare(point) || point.kind != Foam && point.age > OLDEST;
            if is_spare || barriers.drains(step.position(point), step.position(point)) {
                point.life = 0.0;
            }
            host
        };
        Ok(points.par_iter_mut().zip(&have_hit).enumerate().map(settle).collect())
    }

    /// Whether the amount of its kind leaves it out.
    fn is_spare(&self, point: &WhitewaterPoint) -> bool {
        let share = self.step.settings.shares()[point.kind as usize] as f32;
        share < 1.0 && Draws::new([point.id, 1, 0]).uniform() >= share
    }

    /// Where the point would get to with no walls.
    fn free_end(&self, point: &mut WhitewaterPoint, start: Vec3A, seconds: f32) -> Vec3A {
        let step = self.step;
        let (mut position, mut velocity) = (start, Vec3A::from(point.velocity) / step.speed_unit(step.from));
        let carriers = (point.kind != Spray).then(|| step.from.liquid.sample(start, &self.moves)).flatten();
        if let Some(carriers) = carriers.filter(|_| seconds > 0.0) {
            // Where the particles part, their mean may end in the air between them.
            let own = self.moves[carriers.nearest.index];
            position +=
                (own + (carriers.mean - own).clamp_length_max(carriers.nearest.size)) * (seconds / step.seconds);
        } else {
            let count = (seconds / SPRAY_STEP).ceil().min(MOST_STEPS);
            let part = seconds / count;
            for _ in 0..count as u32 {
                let kicks: Vec3A = self.fields.iter().map(|field| field.kick(position, velocity, part)).sum();
                let relative = velocity + step.gravity * part + kicks - self.wind;
                let next = self.wind + relative / (1.0 + self.drag * (velocity - self.wind).length() * part);
                (position, velocity) = (position + velocity.midpoint(next) * part, next);
            }
        }
        point.velocity = (velocity * step.speed_unit(step.to)).into();
        position
    }

    /// Lets a bubble rise, and puts foam on the surface.
    fn settle(&self, point: &mut WhitewaterPoint, has_hit: bool, seconds: f32, walls: &Standing) -> u32 {
        let (step, liquid) = (self.step, &self.step.to.liquid);
        let mut position = step.position(point);
        if seconds == 0.0 {
            return NO_HOST;
        }
        let mut host = if point.kind == Foam { self.surface.host(position) } else { None };
        if host.is_none() {
            let around = liquid.sample(position, &liquid.velocities).filter(|around| match point.kind {
                Spray => around.nearest.distance() < WET[usize::from(has_hit)] && (around.count >= BULK || has_hit),
                _ => around.nearest.distance() < WET[1],
            });
            match around {
                Some(around) => {
                    let rise = if point.kind == Bubble { self.rise * seconds } else { Vec3A::ZERO };
                    let depth = if point.kind == Bubble { SURFACING } else { f32::INFINITY };
                    (position, host) = self.rise(position, rise, depth, walls);
                    (point.kind, point.velocity) =
                        (Bubble, ((around.mean + self.rise) * step.speed_unit(step.to)).into());
                }
                // Spray ends on a dry wall.
                None if has_hit && point.kind == Spray => point.life = 0.0,
                None => {
                    host = self.surface.host(position).filter(|_| point.kind == Bubble);
                    point.kind = Spray;
                }
            }
        }
        let reached = host.map(|host| (host, walls.slide(position, host.place).0));
        let afloat = reached.filter(|(host, reached)| reached.distance(host.place) < SURFACING * host.size);
        if let Some((host, reached)) = afloat {
            (position, point.kind, point.velocity) = (reached, Foam, host.velocity);
        } else if point.kind == Foam {
            point.kind = Bubble;
        }
        step.place(point, position);
        afloat.map_or(NO_HOST, |(host, _)| host.vertex)
    }

    /// Stops at the surface, or `depth` sizes under it.
    fn rise(&self, mut position: Vec3A, rise: Vec3A, depth: f32, walls: &Standing) -> (Vec3A, Option<Host>) {
        let count = rise.length().ceil().clamp(1.0, 2.0 * MOST_STEPS);
        for _ in 0..count as u32 {
            position = walls.slide(position, position + rise / count).0;
            if let Some(host) = self.surface.host(position).filter(|host| host.depth < depth * host.size) {
                return (position, Some(host));
            }
        }
        (position, None)
    }
}
