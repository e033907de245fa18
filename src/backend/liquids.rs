//! What the passes need to know of several liquids, or of one that is not Newtonian.
//!
//! Densities are over that of `[liquid]`, and so are pressures, stresses, viscosities and tensions: they are dynamic
//! ones, and a particle's acceleration is their force over its own density.

/// The most liquids in a scene, with `[liquid]`.
pub const MOST_LIQUIDS: usize = 15;
/// The number that the boundary particles of bodies have in place of a liquid's. Their density is 1.
pub const BOUNDARY: usize = MOST_LIQUIDS;
pub const NUMBERS: usize = MOST_LIQUIDS + 1;

#[derive(Debug, Clone, Copy, Default)]
pub struct Material {
    pub density: f32,
    /// It is zero unless the liquid is Newtonian.
    pub viscosity: f32,
    /// Its surface tension, over [`Tension::strength`](super::Tension).
    pub tension: f32,
    /// The cosine of its contact angle.
    pub wetting: f32,
    /// Y, K and n of Herschel and Bulkley.
    pub yield_stress: f32,
    pub consistency: f32,
    pub flow_index: f32,
    /// Its shear modulus times the step squared, or zero if it is Newtonian.
    pub stiffness: f32,
}

/// What acts between a particle of one liquid and a neighbour of another, or of the same.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pairing {
    /// The part of the pair's damping that the particle feels: the lesser of the two densities, over its own.
    pub share: f32,
    pub viscosity: f32,
    /// The weight of the mean of the two stresses. It is 1 if neither is Newtonian, and 2 if only the first has one
    /// because the other is a boundary particle, or the reverse.
    pub bond: f32,
    /// That of their interface.
    pub tension: f32,
    /// The speed at which a drop of the first rises through the second, and the same the other way round. It is negative
    /// for one that sinks, and zero if they mix.
    pub rise: [f32; 2],
    /// That of colour.
    pub diffusion: f32,
}

#[derive(Debug, Clone, Default)]
pub struct Liquids {
    pub materials: [Material; NUMBERS],
    pub pairings: [[Pairing; NUMBERS]; NUMBERS],
}

impl Liquids {
    pub fn highest(&self, value: impl Fn(&Pairing) -> f32) -> f32 {
        self.pairings.as_flattened().iter().map(value).fold(0.0, f32::max)
    }

    pub fn has_rheology(&self) -> bool {
        self.materials.iter().any(|material| material.stiffness > 0.0)
    }

    /// No pair has a higher viscosity in a step of so many seconds.
    pub fn most_viscosity(&self, seconds: f32) -> f32 {
        let stiffest = self.materials.iter().map(|material| material.stiffness).fold(0.0, f32::max);
        // A stored viscosity may have been rounded up.
        self.highest(|pairing| pairing.viscosity).max(1.01 * stiffest / seconds)
    }
}
