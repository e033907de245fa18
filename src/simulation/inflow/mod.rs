//! Inflows: which particles are due in a step.
//!
//! A shape with a velocity is a nozzle. Its outline, seen along the velocity, is divided into columns one spacing
//! apart, and each sends out particles from where it leaves the shape. The flow is exactly the outline's area times the
//! speed. A shape with no velocity is kept full instead. Points are a [`PointSource`].
//!
//! Against back pressure, a particle that finds no room waits, and tries again further along its column. The density
//! solve then pushes the liquid aside or along. It relieves each crowded particle by only so much a step, so the longer
//! the backlog, the more liquid has to share it.

mod columns;

use glam::{DAffine3, DVec3};
use serde::{Deserialize, Serialize};

use self::columns::{Outline, columns};
use super::points::{PointSource, REFILL_ROOM};
use crate::backend::{Emission, FULL};
use crate::channels::{Channel, Particles};
use crate::geometry::{Bounds, Lattice, Placed, Pose, Space};
use crate::scene::Actor;

/// A submerged nozzle puts its particles into the gaps between others, and waits until none is within this many
/// spacings. These three are chosen by hand; `inflows::a_nozzle_gives` exercises them.
const NOZZLE_ROOM: f32 = 0.5;
/// The farthest from the nozzle that a waiting particle tries, in spacings. The reach grows with the backlog.
const FARTHEST_RETRY: f64 = 10.0;
/// So many layers of particles may wait for room. Any more are given up, and counted.
const WAITING_LAYERS: usize = 6;
/// A nozzle holds so many layers of thick liquid. Derived: they are all that lack neighbours on its side.
const GRIPPED_LAYERS: f64 = 2.0;

/// What an inflow carries from step to step.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    /// How many particles a mean column has been asked for. For points, the seconds that they have run.
    layers: f64,
    /// The columns of the particles that found no room.
    waiting: Vec<u32>,
    pub blocked: u64,
    /// Whether it has ever given liquid that is thick enough for a grip.
    #[serde(default)]
    pub has_gripped: bool,
}

impl Flow {
    pub fn is_sound(&self) -> bool {
        (0.0..1e15).contains(&self.layers) && self.blocked < 1 << 62
    }
}

#[derive(Debug, Clone, Copy)]
struct Site {
    /// In the shape's own space, so that it moves with the shape.
    point: DVec3,
    /// Columns take turns, so that a slow stream is steady and a moving one leaves no gaps.
    phase: f64,
    /// The part of the outline that a column stands for, in square spacings.
    area: f64,
}

/// An inflow from one frame to the next.
#[derive(Clone)]
pub struct Emitter {
    from: Actor,
    to: Actor,
    space: Space,
    /// The length of the frame.
    seconds: f64,
    sites: Vec<Site>,
    direction: Option<DVec3>,
    /// The area of a nozzle's outline, in square spacings.
    area: f64,
    /// An inflow of points has this in place of sites.
    point_source: Option<PointSource>,
}

impl Emitter {
    /// `last` is the same inflow a frame earlier. Its sites serve again if the shape has only been translated.
    pub fn new(from: &Actor, to: &Actor, space: Space, seconds: f64, last: Option<Self>) -> Self {
        let velocities = aimed(from, from, 0.0).zip(aimed(to, to, 0.0));
        let direction = velocities.map(|(a, b)| (a + b).try_normalize().unwrap_or(b.normalize_or(DVec3::Z)));
        let point_source = from.points.is_some().then(|| PointSource::new(from, to, space));
        let mut emitter = Self {
            from: from.clone(),
            to: to.clone(),
            space,
            seconds,
            sites: Vec::new(),
            direction,
            area: 0.0,
            point_source,
        };
        let linear = |emitter: &Self| DAffine3::from_mat3(emitter.transform(0.5).matrix3);
        let is_same = |last: &Self| last.from.shape == from.shape && last.direction == direction;
        let shape = Placed::new(from.shape.clone(), linear(&emitter));
        (emitter.sites, emitter.area) = match last.filter(|last| is_same(last) && linear(last) == linear(&emitter)) {
            Some(last) => (last.sites, last.area),
            None => direction.map_or_else(|| (filling(&shape), 0.0), |along| columns(&shape, along)),
        };
        emitter
    }

    /// An upper bound on an inflow's sites, found without listing them.
    pub fn most_sites(actor: &Actor, space: Space) -> f64 {
        let shape = space.place(&actor.shape, &actor.object.pose);
        match aimed(actor, actor, 0.0) {
            Some(velocity) => Outline::new(&shape, velocity.normalize_or(DVec3::Z)).cells.element_product(),
            None => Lattice::new(shape, Bounds::EVERYWHERE).estimate(),
        }
    }

    fn transform(&self, time: f64) -> DAffine3 {
        self.space.transform(&self.from.object.pose.lerp(&self.to.object.pose, time))
    }

    /// The nozzle's velocity in spacings a second, at a fraction of the frame.
    fn velocity(&self, time: f64) -> DVec3 {
        let (from, to, spacing) = (&self.from.object, &self.to.object, self.space.spacing);
        let velocity = aimed(&self.from, &self.to, time).unwrap_or_default();
        match from.litres_per_second.zip(to.litres_per_second) {
            _ if self.area == 0.0 => DVec3::ZERO,
            Some((a, b)) => {
                velocity.normalize_or_zero() * (a + (b - a) * time) / (1000.0 * spacing.powi(3) * self.area)
            }
            None => velocity / spacing,
        }
    }

    /// What the liquid takes of the motion of a point of the shape, between two fractions of the frame.
    fn inherited(&self, point: DVec3, span: [f64; 2]) -> DVec3 {
        let (from, to) = (self.from.object.inherit_velocity, self.to.object.inherit_velocity);
        let fraction = from + (to - from) * span[0].midpoint(span[1]);
        if fraction == 0.0 || self.seconds == 0.0 {
            return DVec3::ZERO;
        }
        let [before, after] = span.map(|time| self.transform(time).transform_point3(point));
        (after - before) * fraction / ((span[1] - span[0]) * self.seconds)
    }

    /// The speed at which liquid leaves a nozzle, or zero for any other inflow.
    pub fn stream_speed(&self) -> f64 {
        self.velocity(0.5).length()
    }

    pub fn top_speed(&self) -> f64 {
        let corners = self.sites.first().map(|_| self.from.shape.bounds().corners()).into_iter().flatten();
        let inherited = corners.map(|corner| self.inherited(corner, [0.45, 0.55]).length()).fold(0.0, f64::max);
        let of_points = self.point_source.as_ref().map_or(0.0, PointSource::top_speed);
        [0.0, 0.5, 1.0].map(|time| self.velocity(time).length()).into_iter().fold(of_points, f64::max) + inherited
    }

    /// Particles a second, over the frame. For a shape that is kept full, it is how fast they could fall out of it.
    pub fn rate(&self, gravity: f64) -> f64 {
        let width = (self.sites.len() as f64).cbrt();
        match (&self.point_source, self.direction) {
            (Some(point_source), _) => point_source.rate(gravity),
            (_, Some(_)) => self.area * self.velocity(0.5).length(),
            _ => width * width * (2.0 * gravity * width).sqrt(),
        }
    }

    pub fn bounds(&self) -> Bounds {
        let at = |time| self.from.shape.bounds().transformed(&self.transform(time));
        self.point_source.as_ref().map_or_else(|| at(0.0).union(at(0.5)).union(at(1.0)), PointSource::bounds).grown(2.0)
    }

    /// Where particles appear at the start of the frame.
    pub fn outlets(&self) -> impl Iterator<Item = DVec3> {
        let (transform, lead) = (self.transform(0.0), self.lead());
        let sites = self.sites.iter().map(move |site| transform.transform_point3(site.point) + lead);
        sites.chain(self.point_source.iter().flat_map(PointSource::outlets))
    }

    /// A particle appears once it is wholly out of the nozzle, so a nozzle may lie on a wall.
    fn lead(&self) -> DVec3 {
        self.direction.unwrap_or_default() * 0.5
    }

    /// The particles due between two fractions of the frame, `seconds` apart. Tell [`Self::settle`] which were born.
    /// A nozzle gives none where the density is over `densest`.
    pub fn offer(&self, flow: &mut Flow, [start, end]: [f64; 2], seconds: f64, densest: f32) -> Vec<Emission> {
        if let Some(point_source) = &self.point_source {
            flow.layers += seconds;
            return point_source.offer(end, flow.layers);
        }
        let (before, after) = (self.transform(start), self.transform(end));
        if self.direction.is_none() {
            let emission = |&Site { point, .. }: &Site| {
                let (site, velocity) = (after.transform_point3(point), self.inherited(point, [start, end]));
                Emission { site, offset: DVec3::ZERO, velocity, room: REFILL_ROOM, densest: FULL }
            };
            return self.sites.iter().map(emission).collect();
        }
        let velocity = self.velocity((start + end) / 2.0);
        if velocity == DVec3::ZERO {
            flow.blocked += std::mem::take(&mut flow.waiting).len() as u64;
            return Vec::new();
        }
        let emission = |column: u32, age: f64, offset: DVec3| {
            let point = self.sites[column as usize % self.sites.len()].point;
            let site = after.transform_point3(point).lerp(before.transform_point3(point), age) + self.lead();
            let inherited = self.inherited(point, [start, end]);
            let (offset, velocity) = (offset + inherited * seconds * age, velocity + inherited);
            Emission { site, offset, velocity, room: NOZZLE_ROOM, densest }
        };
        // Particles that waited try another position along their column each time.
        let backlog = (2 * flow.waiting.len()) as f64 / (WAITING_LAYERS * self.sites.len()) as f64;
        let reach = 1.0 + (FARTHEST_RETRY - 1.0) * backlog.min(1.0);
        let retry = |(number, &column): (usize, &u32)| {
            emission(
                column,
                0.0,
                self.lead() * 2.0 * reach * ((flow.layers * 97.0 + number as f64) * 0.618_034).fract(),
            )
        };
        let retries: Vec<Emission> = flow.waiting.iter().enumerate().map(retry).collect();
        let advance = velocity.length() * seconds * self.area / self.sites.len() as f64;
        let (mut due, mut columns) = (Vec::new(), Vec::new());
        for (site, column) in self.sites.iter().zip(0..) {
            let share = site.area * self.sites.len() as f64 / self.area;
            let (old, new) = (flow.layers * share + site.phase, (flow.layers + advance) * share + site.phase);
            for layer in old as u64 + 1..=new as u64 {
                let age = (new - layer as f64) / (advance * share);
                due.push(emission(column, age, velocity * seconds * age));
                columns.push(column);
            }
        }
        flow.layers += advance;
        flow.waiting.splice(0..0, columns);
        [due, retries].concat()
    }

    /// Keeps the particles that were not born for the next step, unless liquid `is_trapped`.
    pub fn settle(&self, flow: &mut Flow, born: &[bool], is_trapped: bool) {
        let most = if is_trapped { 0 } else { WAITING_LAYERS * self.sites.len() };
        let mut born = born.iter();
        flow.waiting.retain(|_| born.next() == Some(&false));
        flow.blocked += flow.waiting.len().saturating_sub(most) as u64;
        flow.waiting.truncate(most);
    }
}

/// Ties particles that have just been `born` to their stream, for as long as it takes to go `GRIPPED_LAYERS`.
pub fn grip(born: &mut Particles, stream_speed: f64) {
    born.nozzle_grip =
        born.velocity.iter().map(|velocity| velocity.extend((GRIPPED_LAYERS / stream_speed) as f32)).collect();
    born.set_present(Channel::NozzleGrip, true);
}

/// An inflow's `velocity` in world axes, at a fraction of the way from one frame to the next.
fn aimed(from: &Actor, to: &Actor, time: f64) -> Option<DVec3> {
    let velocity = from.object.velocity?.lerp(to.object.velocity?, time);
    let pose = from.object.pose.lerp(&to.object.pose, time);
    let turned = Pose { scale: pose.scale.signum(), ..pose }.matrix().transform_vector3(velocity);
    Some(if to.object.local_velocity { turned } else { velocity })
}

fn filling(shape: &Placed) -> Vec<Site> {
    let inverse = shape.transform.inverse();
    let points = Lattice::new(shape.clone(), Bounds::EVERYWHERE).points();
    points.into_iter().map(|point| Site { point: inverse.transform_point3(point), phase: 0.0, area: 1.0 }).collect()
}
