//! Force fields. Lengths are in spacings.

use std::f32::consts::TAU;

use glam::Vec3A;

/// Turbulence is the sum of this many shear waves, so it has no divergence for pressure to undo.
const WAVES: usize = 9;
/// A field fades to nothing over this fraction of its reach. This and `CORE` are chosen by hand;
/// `forces::each_kind_of_field_moves_a_particle_as_its_law_says` tests the fields.
pub const FADE: f32 = 0.25;
/// Liquid within this many spacings of a curve, a point or an axis is pulled less, so that it does not jitter there.
pub const CORE: f32 = 2.0;

pub enum Kind {
    /// Pushes along the axis.
    Wind,
    /// Slows the liquid. Its strength is a rate, in 1/s.
    Drag,
    Point,
    /// Counter-clockwise about the axis.
    Vortex,
    Turbulence(Box<[Wave; WAVES]>),
    /// Pushes along the line through these points, and as strongly towards it.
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
    /// A unit vector, or zero.
    pub axis: Vec3A,
    /// Beyond `radius` the strength goes as distance to the power of minus `falloff`, and at `reach` it ends.
    pub radius: f32,
    pub falloff: f32,
    pub reach: f32,
}

impl Kind {
    /// Turbulence with eddies about `size` across, which change once in a second of `time`. Each `seed` gives others.
    pub fn turbulence(size: f32, time: f64, seed: usize) -> Self {
        Self::Turbulence(Box::new(std::array::from_fn(|wave| {
            let uniform = |stride: f64| ((seed * WAVES + wave + 1) as f64 * stride).fract() as f32;
            let (height, (sin, cos)) = (2.0 * uniform(0.754_877_67) - 1.0, (TAU * uniform(0.569_840_29)).sin_cos());
            let along = (Vec3A::new(cos, sin, 0.0) * (1.0 - height * height).sqrt()).with_z(height);
            let ((u, v), (sin, cos)) = (along.any_orthonormal_pair(), (TAU * uniform(0.414_213_56)).sin_cos());
            let cycles = time * (0.5 + f64::from(uniform(0.302_775_64))) + f64::from(uniform(0.162_277_66));
            Wave {
                number: along * TAU / (2.0 * size) * (2.0 * uniform(0.236_067_98) - 1.0).exp2(),
                phase: TAU * cycles.fract() as f32,
                push: (u * cos + v * sin) * (2.0 / WAVES as f32).sqrt(),
            }
        })))
    }
}

impl Field {
    /// The change of a particle's velocity in a step.
    pub fn kick(&self, position: Vec3A, velocity: Vec3A, seconds: f32) -> Vec3A {
        let (offset, softened) = (position - self.center, |vector: Vec3A| vector / vector.length().max(CORE));
        let radius = offset.length();
        let shear = |wave: &Wave| wave.push * (wave.number.dot(offset) + wave.phase).sin();
        let (distance, direction) = match &self.kind {
            Kind::Wind => (radius, self.axis),
            Kind::Drag => return velocity * (-self.strength.max(0.0) * self.weight(radius) * seconds).exp_m1(),
            Kind::Point => (radius, -softened(offset)),
            Kind::Vortex => (radius, softened(self.axis.cross(offset))),
            Kind::Turbulence(waves) => (radius, waves.iter().map(shear).sum()),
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

    /// An estimate of the field's largest acceleration.
    pub fn strongest(&self) -> f32 {
        match self.kind {
            Kind::Drag => 0.0,
            Kind::Wind | Kind::Point | Kind::Vortex => self.strength.abs(),
            Kind::Turbulence(_) | Kind::Curve(_) => 2.0 * self.strength.abs(),
        }
    }
}

/// The offset to the nearest point of a line through `points`, and the line's direction there.
fn nearest_on(points: &[Vec3A], position: Vec3A) -> Option<(Vec3A, Vec3A)> {
    let segments = points.windows(2).map(|ends| {
        let (start, along) = (ends[0] - position, ends[1] - ends[0]);
        (start + along * (-start.dot(along) / along.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0), along)
    });
    segments.min_by(|a, b| a.0.length_squared().total_cmp(&b.0.length_squared()))
}
