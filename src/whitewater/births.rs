//! Where whitewater is born: wherever liquid beside the air runs into other liquid, or shears past it.
//!
//! Departures from Ihmsen et al. 2012:
//! - Their trapped air also counts spin. This counts only how fast neighbours close and part, and only where speeds differ
//!   by more than a threshold in m/s, so smooth flow makes none. Crests make none until they break.
//! - A particle gives births by its area and not by its energy, in units of the shot's length. So their number depends
//!   little on the spacing.

use glam::{IVec3, Vec3A};
use rayon::prelude::*;

use super::barriers::Barriers;
use super::cells::bucket;
use super::liquid::Liquid;
use super::point::Draws;
use super::{Cloud, Step, WhitewaterKind, WhitewaterPoint};

/// Neighbours have to close or part at this share of the threshold, which liquid that only spins does not. This and the next
/// two are calibrated on a jet into a pool; the `whitewater` tests guard them.
const LEAST_STRAIN: f32 = 0.07;
/// A particle is in the outer layer if the middle of its neighbours is this many sizes away, or it has this few.
const OFF_CENTRE: f32 = 0.12;
const FEW: u32 = 9;
/// Births for a volume of the shot's length cubed that is swept by impacts. Calibrated by eye on a dam break and a river.
const BIRTHS: f32 = 2.5e6;
/// Air is looked for this many sizes away. It is air if no particle is within the second number of its sizes.
const TO_THE_AIR: f32 = 2.0;
pub const EMPTY: f32 = 1.0;
/// Whitewater fades in between these Reynolds numbers of an impact, over the shot's length. Honey has under 1,000, and
/// water over 100,000. Chosen by hand.
const TURBULENT: [f32; 2] = [4e3, 4e4];
/// The share that is thrown into the air, and its greatest extra speed over that of the impact. Chosen by eye.
const THROWN: f32 = 0.3;
const KICK: f32 = 0.5;

pub struct Source {
    particle: usize,
    /// The births in this step.
    expected: f32,
    impact_speed: f32,
    /// A unit vector, or zero if there is air all around.
    to_air: Vec3A,
}

pub fn expected(sources: &[Source]) -> f64 {
    sources.iter().map(|source| f64::from(source.expected)).sum()
}

pub fn sources(step: &Step, barriers: &Barriers) -> Vec<Source> {
    let (liquid, settings) = (&step.from.liquid, &step.settings);
    let rate = BIRTHS * settings.births() as f32 * step.seconds * (step.spacing / step.scale).powi(3);
    let least = settings.speed as f32 / step.spacing;
    let region = settings.region.map(|region| step.from.space().bounds(&region));
    let spread = Spread::new(liquid);
    let source = |particle: usize| {
        let (position, size) = (liquid.position(particle), liquid.sites[particle].w);
        let is_smooth = size < 1.3 && spread.around(position, liquid.velocities[particle]) < least;
        if is_smooth || region.is_some_and(|region| !region.contains(position.as_dvec3())) {
            return None;
        }
        let (strain, impact_speed) =
            impact(liquid, particle, LEAST_STRAIN * least).filter(|&(_, speed)| speed > least)?;
        let reynolds = impact_speed * step.spacing * step.scale / liquid.viscosities[particle];
        let turbulence = ((reynolds - TURBULENT[0]) / (TURBULENT[1] - TURBULENT[0])).min(1.0);
        let to_air = (turbulence > 0.0).then(|| towards_air(step, barriers, position, size))??;
        let expected = rate * size * size * (strain - LEAST_STRAIN * least) * (1.0 - least / impact_speed) * turbulence;
        Some(Source { particle, expected, impact_speed, to_air })
    };
    (0..if rate > 0.0 { liquid.ids.len() } else { 0 }).into_par_iter().filter_map(source).collect()
}

/// The lowest and highest velocities in and around blocks of space. It spares smooth flow the search for neighbours. Blocks
/// that share a bucket only widen each other's range.
struct Spread(Vec<[Vec3A; 2]>);

impl Spread {
    /// As far as [`impact`] looks from the finest particles.
    const BLOCK: f32 = 3.5;

    fn new(liquid: &Liquid) -> Self {
        let count = (liquid.ids.len() / 4).max(1024).next_power_of_two();
        let join = |[low, high]: [Vec3A; 2], other: [Vec3A; 2]| [low.min(other[0]), high.max(other[1])];
        let mut spread = Self(vec![[Vec3A::INFINITY, Vec3A::NEG_INFINITY]; count]);
        for (particle, &velocity) in liquid.velocities.iter().enumerate() {
            let place = spread.place(liquid.position(particle));
            spread.0[place] = join(spread.0[place], [velocity; 2]);
        }
        for stride in IVec3::AXES.map(|axis| bucket(axis, count as u32 - 1)) {
            let widened = |place: usize| [count - stride, stride].map(|step| spread.0[(place + step) & (count - 1)]);
            spread.0 = (0..count).map(|place| widened(place).into_iter().fold(spread.0[place], join)).collect();
        }
        spread
    }

    fn place(&self, position: Vec3A) -> usize {
        bucket((position / Self::BLOCK).floor().as_ivec3(), self.0.len() as u32 - 1)
    }

    /// No velocity nearby differs from `velocity` by more.
    fn around(&self, position: Vec3A, velocity: Vec3A) -> f32 {
        let [low, high] = self.0[self.place(position)];
        (high - velocity).max(velocity - low).length()
    }
}

/// For a particle of the outer layer: the speed at which its neighbours close and part, as a root mean square, and the most
/// that the velocity nearby differs from its own.
fn impact(liquid: &Liquid, particle: usize, least_strain: f32) -> Option<(f32, f32)> {
    let (position, size, velocity) = (liquid.position(particle), liquid.sites[particle].w, liquid.velocities[particle]);
    let (mut squares, mut weights, mut fastest, mut middle, mut count) = (0.0, 1e-6, 0f32, Vec3A::ZERO, 0);
    liquid.cells.near(position, |near| {
        let (relative, weight) = (liquid.velocities[near.index] - velocity, 1.0 - near.share);
        squares += weight * relative.dot(near.offset).powi(2) / near.offset.length_squared().max(1e-6);
        (weights, middle, count) = (weights + weight, middle + near.offset * weight, count + 1);
        fastest = fastest.max(relative.length_squared());
    });
    let strain = (squares / weights).sqrt();
    let is_outer = middle.length() > OFF_CENTRE * size * weights || count <= FEW;
    (is_outer && strain > least_strain && strain.is_finite()).then(|| {
        let deeper = liquid.sample(position + middle.normalize_or_zero() * (TO_THE_AIR * size), &liquid.velocities);
        (strain, deeper.map_or(0.0, |deeper| deeper.mean.distance(velocity)).max(fastest.sqrt()))
    })
}

/// Looks along the axes and the diagonals of a cube. What lies behind a wall is not air.
fn towards_air(step: &Step, barriers: &Barriers, position: Vec3A, size: f32) -> Option<Vec3A> {
    let steps = (0..27).map(|i| IVec3::new(i % 3, i / 3 % 3, i / 9) - 1);
    let directions = steps.filter(|step| step.length_squared() % 2 == 1).map(|step| step.as_vec3a().normalize());
    let is_air = |direction: &Vec3A| {
        let place = position + direction * (TO_THE_AIR * size);
        step.from.liquid.cells.nearest(place).is_none_or(|near| near.distance() > EMPTY)
            && barriers.at_start.is_clear(position, place)
    };
    directions.filter(is_air).reduce(|sum, direction| sum + direction).map(Vec3A::normalize_or_zero)
}

/// Adds the births whose `random` is under `kept`. Each starts where its parent is at the start of the step, with the
/// time that is left of the step as its `age`.
pub fn add(cloud: &mut Cloud, sources: &[Source], kept: f32, step: &Step, barriers: &Barriers) {
    let (liquid, old) = (&step.from.liquid, cloud.points.len());
    let draws =
        |source: &Source, birth: u32| Draws::new([liquid.ids[source.particle], step.to.stage.frame as u32, birth]);
    let count = |source: &Source| (source.expected * kept + draws(source, 0).uniform()) as usize;
    let total: usize = sources.iter().map(count).sum();
    cloud.points.reserve_exact(total);
    cloud.points.resize(old + total, WhitewaterPoint::default());
    let mut room = &mut cloud.points[old..];
    let shares = Vec::from_iter(sources.iter().filter_map(|source| room.split_off_mut(..count(source))));
    shares.into_par_iter().zip(sources).for_each(|(points, source)| {
        let (parent, size) = (liquid.position(source.particle), liquid.sites[source.particle].w);
        for (point, birth) in points.iter_mut().zip(1..) {
            let draws = &mut draws(source, birth);
            let (mut offset, mut velocity) = (draws.in_ball() * 0.9 * size, liquid.velocities[source.particle]);
            point.kind = if draws.uniform() < THROWN { WhitewaterKind::Spray } else { WhitewaterKind::Bubble };
            if point.kind == WhitewaterKind::Spray {
                offset += source.to_air * size;
                velocity += (source.to_air + draws.in_ball()) * (KICK * source.impact_speed * draws.uniform());
            }
            step.place(point, barriers.at_start.slide(parent, parent + offset).0);
            point.velocity = (velocity * step.speed_unit(step.from)).into();
            (point.age, point.random) = (draws.uniform() * step.seconds, draws.uniform() * kept);
            (point.life, point.weight) = (1e-6 - (1.0 - draws.uniform()).ln(), 1.0 / kept);
        }
    });
    for point in &mut cloud.points[old..] {
        (point.id, cloud.born) = (cloud.born as u32 & i32::MAX as u32, cloud.born + 1);
    }
}
