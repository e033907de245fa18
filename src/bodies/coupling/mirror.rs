//! Gives the boundary particles the pressure of the liquid around them, as Adami, Hu and Adams 2012 do (eq. 27).
//!
//! With none, the first layer of liquid has to carry twice the pressure and the second none. That locks the layers to
//! the body, and a body that is nearly as dense as the liquid neither rises nor sinks.
//!
//! Departure: it is a mean over the last few steps, and acts before the solve, which so stays symmetric.

use rayon::prelude::*;

use super::{BoundaryParticle, Coupling, coupled};
use crate::backend::Backend;

/// The fraction of the pressure that is mirrored. Calibrated: with all of it a body as dense as the liquid rises, and
/// with none it sinks. `water::a_body_rises_hovers_or_sinks` guards it.
const MIRRORED: f32 = 0.9;
/// The weight of the present step in the mean, and the most that the mean may be over the present pressure. Pressure
/// that outlasted an impact would throw the liquid back. Both are chosen by hand; the `bodies` tests exercise them.
const RENEWAL: f32 = 0.3;
const MOST_LAG: f32 = 1.5;

impl Coupling {
    /// After the search: pushes the liquid. The bodies get the opposite impulses with their drag.
    pub fn mirror_pressure(&mut self, backend: &mut dyn Backend, steps_a_second: f32, seconds: f32) {
        if self.is_empty() {
            return;
        }
        let arrays = coupled(backend);
        let is_outer = |particle: &&mut BoundaryParticle| particle.exposure.area > 0.0;
        self.boundary.par_iter_mut().with_min_len(256).filter(is_outer).for_each(|particle| {
            let around = arrays.pressure_around(particle.index) * steps_a_second;
            particle.density = arrays.density_around(particle.index);
            let last = particle.pressure.unwrap_or(around);
            particle.pressure = Some((last + RENEWAL * (around - last)).min(MOST_LAG * around));
        });
        let pressed = Vec::from_iter(self.boundary.iter_mut().filter(|particle| particle.pressure > Some(0.0)));
        let impulse = |particle: &&mut BoundaryParticle| {
            // A light body would be thrown about by a pressure that comes a step late.
            let fraction =
                MIRRORED * (self.bodies[particle.body].mass as f32 / particle.density.unwrap_or(1.0)).min(1.0);
            (particle.index, fraction * particle.pressure.unwrap_or(0.0) * seconds)
        };
        let reactions = arrays.press_liquid(&Vec::from_iter(pressed.iter().map(impulse)));
        pressed.into_iter().zip(reactions).for_each(|(particle, reaction)| particle.reaction = reaction.as_dvec3());
    }
}
