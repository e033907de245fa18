//! Inflows: which particles are due in a step.
//!
//! A shape with a velocity is a nozzle. Its outline, seen along the velocity, is divided into columns one spacing
//! apart, and each sends out particles from where it leaves the shape. The flow is exactly the outline's area times the
//! speed. A shape with no velocity is kept full instead. Points are a [`PointSource`].

use glam::{DAffine3, DVec2, DVec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::points::{PointSource, REFILL_ROOM};
use crate::backend::Emission;
use crate::geometry::{Bounds, Lattice, Placed, Space};
use crate::scene::Actor;

/// An outline has at least so many samples across a column, and across the whole. These two and the next two are chosen
/// by hand; `inflows::any_shape_flows` and `inflows::an_inflow_under_water` exercise them.
const SAMPLES_A_COLUMN: f64 = 4.0;
const SAMPLES_ACROSS: f64 = 96.0;
/// A submerged nozzle pushes into the gaps between particles, and waits until none is within this many spacings.
const NOZZLE_ROOM: f32 = 0.5;
/// So many layers of particles may wait for room. Any more are given up, and counted.
const WAITING_LAYERS: usize = 3;

/// What an inflow carries from step to step.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    /// How many particles each column has been asked for. For points, the seconds that they have run.
    layers: f64,
    /// The columns of the particles that found no room.
    waiting: Vec<u32>,
    pub blocked: u64,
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
}

/// An inflow from one frame to the next.
#[derive(Clone)]
pub struct Emitter {
    from: Actor,
    to: Actor,
    space: Space,
    sites: Vec<Site>,
    direction: Option<DVec3>,
    /// The area of a nozzle's outline, in square spacings.
    area: f64,
    /// An inflow of points has this in place of sites.
    point_source: Option<PointSource>,
}

impl Emitter {
    /// `last` is the same inflow a frame earlier. Its sites serve again if the shape has only been translated.
    pub fn new(from: &Actor, to: &Actor, space: Space, last: Option<Self>) -> Self {
        let velocities = from.object.velocity.zip(to.object.velocity);
        let direction = velocities.map(|(a, b)| (a + b).try_normalize().unwrap_or(b.normalize_or(DVec3::Z)));
        let point_source = from.points.is_some().then(|| PointSource::new(from, to, space));
        let mut emitter =
            Self { from: from.clone(), to: to.clone(), space, sites: Vec::new(), direction, area: 0.0, point_source };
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
        match actor.object.velocity {
            Some(velocity) => Outline::new(&shape, velocity.normalize_or(DVec3::Z)).columns.element_product(),
            None => Lattice::new(shape, Bounds::EVERYWHERE).estimate(),
        }
    }

    fn transform(&self, time: f64) -> DAffine3 {
        self.space.transform(&self.from.object.pose.lerp(&self.to.object.pose, time))
    }

    /// The nozzle's velocity in spacings a second, at a fraction of the frame.
    fn velocity(&self, time: f64) -> DVec3 {
        let (from, to, spacing) = (&self.from.object, &self.to.object, self.space.spacing);
        let velocity = from.velocity.zip(to.velocity).map_or(DVec3::ZERO, |(a, b)| a.lerp(b, time));
        match from.litres_per_second.zip(to.litres_per_second) {
            _ if self.area == 0.0 => DVec3::ZERO,
            Some((a, b)) => {
                velocity.normalize_or_zero() * (a + (b - a) * time) / (1000.0 * spacing.powi(3) * self.area)
            }
            None => velocity / spacing,
        }
    }

    pub fn top_speed(&self) -> f64 {
        let of_points = self.point_source.as_ref().map_or(0.0, PointSource::top_speed);
        [0.0, 0.5, 1.0].map(|time| self.velocity(time).length()).into_iter().fold(of_points, f64::max)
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
    pub fn offer(&self, flow: &mut Flow, [start, end]: [f64; 2], seconds: f64) -> Vec<Emission> {
        if let Some(point_source) = &self.point_source {
            flow.layers += seconds;
            return point_source.offer(end, flow.layers);
        }
        let (before, after) = (self.transform(start), self.transform(end));
        if self.direction.is_none() {
            let site = |site: &Site| after.transform_point3(site.point);
            let emission = |site| Emission { site, offset: DVec3::ZERO, velocity: DVec3::ZERO, room: REFILL_ROOM };
            return self.sites.iter().map(site).map(emission).collect();
        }
        let velocity = self.velocity((start + end) / 2.0);
        if velocity == DVec3::ZERO {
            flow.blocked += std::mem::take(&mut flow.waiting).len() as u64;
            return Vec::new();
        }
        let emission = |column: u32, age: f64, offset: DVec3| {
            let point = self.sites[column as usize % self.sites.len()].point;
            let site = after.transform_point3(point).lerp(before.transform_point3(point), age) + self.lead();
            Emission { site, offset, velocity, room: NOZZLE_ROOM }
        };
        // Particles that waited try another position along their column each time.
        let retry = |(number, &column): (usize, &u32)| {
            emission(column, 0.0, self.lead() * 2.0 * ((flow.layers * 97.0 + number as f64) * 0.618_034).fract())
        };
        let retries: Vec<Emission> = flow.waiting.iter().enumerate().map(retry).collect();
        let advance = velocity.length() * seconds * self.area / self.sites.len() as f64;
        let (mut due, mut columns) = (Vec::new(), Vec::new());
        for (site, column) in self.sites.iter().zip(0..) {
            let (old, new) = (flow.layers + site.phase, flow.layers + advance + site.phase);
            for layer in old as u64 + 1..=new as u64 {
                let age = (new - layer as f64) / advance;
                due.push(emission(column, age, velocity * seconds * age));
                columns.push(column);
            }
        }
        flow.layers += advance;
        flow.waiting.splice(0..0, columns);
        [due, retries].concat()
    }

    /// Keeps the particles that were not born for the next step.
    pub fn settle(&self, flow: &mut Flow, born: &[bool]) {
        let mut born = born.iter();
        flow.waiting.retain(|_| born.next() == Some(&false));
        flow.blocked += flow.waiting.len().saturating_sub(WAITING_LAYERS * self.sites.len()) as u64;
        flow.waiting.truncate(WAITING_LAYERS * self.sites.len());
    }
}

fn filling(shape: &Placed) -> Vec<Site> {
    let inverse = shape.transform.inverse();
    let points = Lattice::new(shape.clone(), Bounds::EVERYWHERE).points();
    points.into_iter().map(|point| Site { point: inverse.transform_point3(point), phase: 0.0 }).collect()
}

/// The rectangle that a shape fills when seen along a direction.
struct Outline {
    axes: [DVec3; 2],
    center: DVec3,
    size: DVec2,
    columns: DVec2,
}

impl Outline {
    fn new(shape: &Placed, along: DVec3) -> Self {
        let (u, v) = along.any_orthonormal_pair();
        let view = DAffine3::from_cols(u, v, along, DVec3::ZERO);
        let seen = Placed::new(shape.shape.clone(), view.inverse() * shape.transform).tight_bounds();
        let size = seen.size().truncate().max(DVec2::ZERO);
        let columns = (size - 1e-6).ceil().max(DVec2::ZERO);
        Self { axes: [u, v], center: view.transform_point3(seen.center()), size, columns }
    }

    fn point(&self, offset: DVec2) -> DVec3 {
        self.center + self.axes[0] * offset.x + self.axes[1] * offset.y
    }
}

/// The columns that the shape covers best, as many as its outline's area rounds up to, and that area.
fn columns(shape: &Placed, along: DVec3) -> (Vec<Site>, f64) {
    let outline = Outline::new(shape, along);
    let samples = (SAMPLES_ACROSS / outline.columns.max_element()).clamp(SAMPLES_A_COLUMN, SAMPLES_ACROSS).ceil();
    let (inverse, width) = (shape.transform.inverse(), outline.columns.x as usize);
    let measure = |number: usize| {
        let cell = DVec2::new((number % width) as f64, (number / width) as f64);
        let middle = cell + 0.5 - outline.columns / 2.0;
        let (low, high) = ((middle - 0.5).max(-outline.size / 2.0), (middle + 0.5).min(outline.size / 2.0));
        let sample =
            |i: usize| (DVec2::new((i as f64 % samples).floor(), (i as f64 / samples).floor()) + 0.5) / samples;
        let exits = (0..(samples * samples) as usize)
            .filter_map(|i| shape.exit(outline.point(low + (high - low) * sample(i)), along));
        let (hits, depth) = exits
            .fold((0.0, f64::MIN), |(hits, depth), exit| (hits + 1.0, depth.max((exit - outline.center).dot(along))));
        let point = inverse.transform_point3(outline.point(middle) + along * depth);
        // The R2 sequence, from the plastic number, gives neighbouring columns unlike phases.
        let phase = (0.5 + cell.dot(DVec2::new(0.754_877_7, 0.569_840_3))).fract();
        (hits > 0.0).then(|| ((high - low).element_product() * hits / (samples * samples), Site { point, phase }))
    };
    let mut covered: Vec<(f64, Site)> =
        (0..outline.columns.element_product() as usize).into_par_iter().filter_map(measure).collect();
    let area: f64 = covered.iter().map(|(cover, _)| cover).sum();
    covered.sort_by(|a, b| b.0.total_cmp(&a.0));
    covered.truncate((area - 1e-3).ceil().max(1.0) as usize);
    (covered.into_iter().map(|(_, site)| site).collect(), area)
}
