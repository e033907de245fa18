//! The rules of adaptive resolution: Winchenbach, Hochstetter and Kolb 2017, "Infinite continuous adaptivity for
//! incompressible SPH". A back end applies them to its particles. Lengths are in spacings, so the finest volume is 1.

mod exchange;
mod fill;
mod patterns;
mod sizing;

pub use exchange::{Class, MOST_PARTNERS, Parcel, Wanted};
pub use fill::Filling;
pub use patterns::{MOST_CHILDREN, pattern};
pub use sizing::{Grading, Sizing};
#[cfg(test)]
pub use {exchange::PARTNER_REACH, exchange::TURNS, sizing::BAND, sizing::SLACK};

/// Steps from one change of sizes to the next. Blending has just run out by then.
pub const PERIOD: u32 = 5;

/// What a particle carries only where sizes differ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grade {
    volume: f32,
    size: f32,
    /// Below the surface, or from whatever else needs fine particles.
    pub depth: f32,
    pub change: Change,
    /// The id of the particle that the change came from.
    pub family: u32,
}

/// What the last change of sizes did to a particle. Checkpoints hold these numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    None = 0,
    Split = 1,
    Received = 2,
    Gave = 3,
}

impl Grade {
    pub const FINEST: Self = Self { volume: 1.0, size: 1.0, depth: 0.0, change: Change::None, family: 0 };

    pub fn with_volume(self, volume: f32) -> Self {
        Self { volume, size: volume.cbrt(), ..self }
    }

    pub fn volume(&self) -> f32 {
        self.volume
    }

    /// Its own spacing.
    pub fn size(&self) -> f32 {
        self.size
    }
}

impl Change {
    pub const ALL: [Self; 4] = [Self::None, Self::Split, Self::Received, Self::Gave];

    /// The paper's beta (section 7), so many steps after the change.
    pub fn blend(self, age: u32) -> f32 {
        let tenths: u32 = match self {
            Self::Split => 5,
            Self::Received => 2,
            Self::None | Self::Gave => 0,
        };
        tenths.saturating_sub(age) as f32 / 10.0
    }
}
