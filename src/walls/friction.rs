//! What holds liquid back as it slides along a wall. Each is given as a rate: the fraction of the slide lost a second.
//!
//! - The wall law of Werner and Wengle 1991: stress / density = max(nu u / y, (u / 8.3)^(7/4) (nu / y)^(1/4)), where y
//!   is half the particle's size. It stands for a boundary layer that is thinner than a particle.
//! - A contact line holds up to tension x (cos receding - cos advancing) for each length (Furmidge 1962).
//! - Roughness, by `friction`. At 1 its viscous term is the no-slip condition.
//!
//! Departure: a particle counts as on a contact line by its low density, so the whole of a thin film is pinned.

/// The least friction of a wall that is not slippery. It only tells such a wall from one that is.
pub const SMOOTH: f64 = 1e-9;
/// At a friction of 1, a particle on a wall loses this fraction of its speed for each of its sizes that it slides.
/// Chosen by hand; `still_walls::friction_brakes_a_sliding_puddle` exercises it.
pub const DRAG: f64 = 1.0;
/// The paper's coefficient in u+ = 8.3 y+^(1/7).
pub const POWER_LAW: f64 = 8.3;
/// Pinning fades in as a particle's density falls from the first of these to the second. Liquid under any pressure
/// is denser. Tuned on a puddle and a slosh; `still_walls::a_puddle_stops` guards it.
pub const AT_THE_EDGE: [f32; 2] = [0.97, 0.9];

/// What a wall's surface is like.
#[derive(Debug, Clone, Copy, Default)]
pub struct Finish {
    pub friction: f64,
    /// The cosine of its contact angle, unless that is left to each liquid.
    pub wetting: Option<f32>,
}

impl From<f64> for Finish {
    fn from(friction: f64) -> Self {
        Self { friction, wetting: None }
    }
}

/// What walls need to know of a liquid, in spacings.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wetting {
    /// The kinematic viscosity of the wall law.
    pub viscosity: f64,
    /// That of the drag on a racing film.
    pub film_viscosity: f64,
    /// The most deceleration that a contact line gives a particle of the finest size.
    pub pinning: f64,
    /// The rate at which a wall draws back liquid that it holds, in 1/s.
    pub adhesion: f64,
    /// The least friction of any wall, and that of a smooth one.
    pub stickiness: f64,
    pub on_smooth_walls: f64,
}

impl Wetting {
    pub fn friction(&self, of_wall: f64) -> f64 {
        of_wall.max(self.stickiness).max(if of_wall == SMOOTH { self.on_smooth_walls } else { 0.0 })
    }

    pub fn wall_law(&self, speed: f64, size: f64) -> f64 {
        let laminar = 2.0 * self.viscosity / size;
        // Roots in single precision take half the time, and every particle on a wall needs them.
        let turbulent = ((laminar * speed.powi(3) * POWER_LAW.powi(-7)) as f32).sqrt().sqrt();
        laminar.max(turbulent.into()) / size
    }

    /// The most speed that pinning takes from a particle in a second.
    pub fn hold(&self, density: f32, size: f64) -> f64 {
        let edge = ((density - AT_THE_EDGE[0]) / (AT_THE_EDGE[1] - AT_THE_EDGE[0])).clamp(0.0, 1.0);
        self.pinning * f64::from(edge) / (size * size)
    }
}

/// `viscosity` is the liquid's own, or zero if an implicit solve sees to it.
pub fn roughness(friction: f64, speed: f64, viscosity: f64, size: f64) -> f64 {
    friction * (2.0 * viscosity / size + DRAG * speed) / size
}
