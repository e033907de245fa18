//! One point of whitewater, and its random numbers.

use std::f32::consts::TAU;

use glam::Vec3A;

use super::Step;

/// The memory that a point takes while a frame is worked out, with what is kept beside it.
pub const BYTES_A_POINT: f64 = 72.0;
/// The radius of a typical point of spray, of foam and of a bubble, over the shot's length. Chosen by eye.
const RADII: [f32; 3] = [0.0011, 0.0019, 0.0014];
/// Foam shrinks away over the last of its life, in mean lives.
const FADE: f32 = 0.15;
/// A point that stands for many is drawn at most this much larger.
const MOST_GROWTH: f32 = 3.0;

/// What a point of whitewater is now. It changes as the point enters or leaves the liquid.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhitewaterKind {
    /// In the air. Files call it 0.
    #[default]
    Spray,
    /// On the surface. Files call it 1.
    Foam,
    /// In the liquid. Files call it 2.
    Bubble,
}

/// A point of spray or foam, or a bubble, in world space and SI units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct WhitewaterPoint {
    /// In metres.
    pub position: [f32; 3],
    /// In metres a second of the timeline.
    pub velocity: [f32; 3],
    /// In metres.
    pub radius: f32,
    /// What it is now.
    pub kind: WhitewaterKind,
    /// In simulated seconds.
    pub age: f32,
    /// From 0 to 1, and the same all its life. The points below any value are an even sample.
    pub random: f32,
    /// Stays with the point.
    pub id: u32,
    /// How long it can still be foam, in mean lives. At 0 it is removed.
    pub(crate) life: f32,
    /// How many points it stands for, where the cap has thinned them.
    pub(crate) weight: f32,
}

impl WhitewaterPoint {
    pub(super) fn set_radius(&mut self, step: &Step) {
        // Many are small, and a few are large.
        let own = 0.6 + 1.3 * Draws::new([self.id, 0, 0]).uniform().powi(3);
        let fade = if self.kind == WhitewaterKind::Foam { (self.life / FADE).min(1.0).sqrt() } else { 1.0 };
        let growth = self.weight.sqrt().min(MOST_GROWTH);
        self.radius = RADII[self.kind as usize] * step.scale * step.settings.size as f32 * own * fade * growth;
    }
}

/// Random numbers that depend only on a key, and so not on the order of the work. The mixing is SplitMix64's.
pub struct Draws(u64);

impl Draws {
    pub fn new(key: [u32; 3]) -> Self {
        key.into_iter().fold(Self(0), |mut draws, part| Self(draws.bits() ^ u64::from(part)))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        bits ^ bits >> 31
    }

    /// From 0 to just under 1.
    pub fn uniform(&mut self) -> f32 {
        (self.bits() >> 40) as f32 / (1 << 24) as f32
    }

    /// A point of the unit ball.
    pub fn in_ball(&mut self) -> Vec3A {
        let (height, (sin, cos)) = (2.0 * self.uniform() - 1.0, (TAU * self.uniform()).sin_cos());
        (Vec3A::new(cos, sin, 0.0) * (1.0 - height * height).sqrt()).with_z(height) * self.uniform().cbrt()
    }
}
