//! Force fields. Lengths are in spacings.

use std::f32::consts::TAU;

use glam::Vec3A;

/// Turbulence is the sum of this many shear waves, so it has no divergence for pressure to undo.
const WAVES: usize = 9;
/// A field fades to nothing over this share of its reach.
pub const FADE: f32 = 0.25;
/// Liquid within this many spacings of a curve, a point or an axis is pulled less, so that it does not rattle there.
pub const CORE: f32 = 2.0;

pub enum Kind {
    /// Along the axis.
    Wind,
    /// Its strength is a rate.
    Drag,
    Point,
    /// Counter-clockwise about the axis.
    Vortex,
    Turbulence(Box<[Wave; WAVES]>),
    /// Along these points, and as strongly towards them.
    Curve(Vec<Vec3A>),
}

pub struct Wave {
    pub number: Vec3A,
    pub phase: f32,
    pub push: Vec3A,
}

/// One field at one moment.
pub struct Field {
    pub kind: Kind,
    pub strength: f32,
    pub center: Vec3A,
    /// Of unit length, or zero.
    pub axis: Vec3A,
    /// Beyond `radius` the strength goes as distance to the power of minus `falloff`, and at `reach` it ends.
    pub radius: f32,
    pub falloff: f32,
    pub reach: f32,
}

impl Kind {
    /// With eddies about `size` across, which change once in a second of `time`. Each `seed` gives other ones.
    pub fn turbulence(size: f32, time: f64, seed: usize) -> Self {
        Self::Turbulence(Box::new(std::array::from_fn(|wave| {
            let share = |stride: f64| ((seed * WAVES + wave + 1) as f64 * stride).fract() as f32;
            let (height, (sin, cos)) = (2.0 * share(0.754_877_67) - 1.0, (TAU * share(0.569_840_29)).sin_cos());
            let along = (Vec3A::new(cos, sin, 0.0) * (1.0 - height * height).sqrt()).with_z(height);
            let ((u, v), (sin, cos)) = (along.any_orthonormal_pair(), (TAU * share(0.414_213_56)).sin_cos());
            let turns = time * (0.5 + f64::from(share(0.302_775_64))) + f64::from(share(0.162_277_66));
            Wave {
                number: along * TAU / (2.0 * size) * (2.0 * share(0.236_067_98) - 1.0).exp2(),
                phase: TAU * turns.fract() as f32,
                push: (u * cos + v * sin) * (2.0 / WAVES as f32).sqrt(),
            }
        })))
    }
}

impl Field {
    /// The change of a particle's velocity in a step.
    pub fn kick(&self, position: Vec3A, velocity: Vec3A, seconds: f32) -> Vec3A {
        let (offset, softened) = (position - self.center, |way: Vec3A| way / way.length().max(CORE));
        let (distance, direction) = match &self.kind {
            Kind::Wind => (offset.length(), self.axis),
            Kind::Drag => {
                return velocity * (-self.strength.max(0.0) * self.weight(offset.length()) * seconds).exp_m1();
            }
            Kind::Point => (offset.length(), -softened(offset)),
            Kind::Vortex => (offset.length(), softened(self.axis.cross(offset))),
            Kind::Turbulence(waves) => (
                offset.length(),
                waves.iter().map(|wave| wave.push * (wave.number.dot(offset) + wave.phase).sin()).sum(),
            ),
            Kind::Curve(points) => {
                let Some((inward, along)) = nearest_on(points, position) else { return Vec3A::ZERO };
                (inward.length(), along.normalize_or_zero() + softened(inward) * self.strength.signum())
            }
        };
        direction * (self.strength * self.weight(distance) * seconds)
    }

    fn weight(&self, distance: f32) -> f32 {
        let fade = ((1.0 - distance / self.reach) / FADE).clamp(0.0, 1.0);
        if self.falloff == 0.0 { fade } else { fade * (distance / self.radius).max(1.0).powf(-self.falloff) }
    }

    /// About the most that it can accelerate anything.
    pub fn strongest(&self) -> f32 {
        match self.kind {
            Kind::Drag => 0.0,
            Kind::Wind | Kind::Point | Kind::Vortex => self.strength.abs(),
            Kind::Turbulence(_) | Kind::Curve(_) => 2.0 * self.strength.abs(),
        }
    }
}

/// The way to the nearest point of a line through `points`, and the way that the line runs there.
fn nearest_on(points: &[Vec3A], position: Vec3A) -> Option<(Vec3A, Vec3A)> {
    let ways = points.windows(2).map(|ends| {
        let (start, along) = (ends[0] - position, ends[1] - ends[0]);
        (start + along * (-start.dot(along) / along.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0), along)
    });
    ways.min_by(|a, b| a.0.length_squared().total_cmp(&b.0.length_squared()))
}
