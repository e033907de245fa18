//! The drag on liquid that is too thin for its pairs to tell: on spray in the air, and on a film on a wall.
//!
//! - Spray: Gissler, Band, Peer, Ihmsen and Teschner 2017, "Generalized drag force for particle-based simulations",
//!   eq. 1. Departures: a drop is a sphere, and its exposure follows from its fullness, so it needs no sweep.
//! - A film: a layer or two of particles that races over a wall stands for liquid that has spread far thinner than they are, whose
//!   drag is viscosity / thickness². Without it a tap's film would race apart into beads. This is the project's own.

use super::pairs::WallTerms;
use crate::backend::{Air, Correction};
use crate::channels::LAST_ID;
use crate::lanes::{Lanes, Triple, lanes_of};
use crate::walls::contact::RESTING_DENSITY;
use crate::walls::friction::Wetting;

/// A particle is exposed as its fullness falls between these: that at the corner of a block, and in a drop of three.
pub const EXPOSED: [f32; 2] = [0.34, 0.18];
/// A film's drag fades in between these multiples of the speed of adhesion, which are Froude numbers of 2 and 7. Only
/// liquid that outruns its waves spreads thin.
pub const RACING: [f32; 2] = [4.0, 14.0];
/// A particle on a wall is part of a film as its fullness falls between these. A single layer has about 0.8.
pub const FILM: [f32; 2] = [0.97, 0.87];
/// The rate at which a film loses its slide, over viscosity / size²: that of one an eighth of a size thick. The second
/// is for where tension outweighs gravity, and draws a film into beads that touch the wall less. Calibrated on a tap
/// and on Martin and Moyce's column; `sheets::a_tap` and `laboratory` guard them.
pub const FILM_DRAG: [f32; 2] = [200.0, 800.0];

/// Both drags are implicit, so no step is too long for them.
#[inline(always)]
fn towards<L: Lanes>(velocity: Triple<L>, target: Triple<L>, loss: L) -> Triple<L> {
    (target - velocity).mul_add(loss / (L::splat(1.0) + loss), velocity)
}

/// `ids` are those of the slice. The boundary particles of bodies are not spray. `inertia` is the size times the density.
#[inline(always)]
pub fn in_air<L: Lanes>(
    velocity: Triple<L>,
    [fullness, inertia]: [L; 2],
    ids: &[u32],
    air: Air,
    seconds: f32,
) -> Triple<L> {
    let exposed = (fullness - L::splat(EXPOSED[0])).signs();
    if exposed == 0 {
        return velocity;
    }
    let (wind, spray) = (Triple::splat(air.wind.into()), lanes_of(exposed).filter(|&lane| ids[lane] <= LAST_ID));
    let loss =
        fullness.ramp(EXPOSED) * (wind - velocity).dot(wind - velocity).sqrt() * L::splat(air.drag * seconds) / inertia;
    towards(velocity, wind, loss.select(spray.map(|lane| 1 << lane).sum(), L::zero()))
}

/// A slippery wall has no grip, and so no drag.
#[inline(always)]
pub fn on_walls<L: Lanes>(
    velocity: Triple<L>,
    [fullness, size]: [L; 2],
    walls: &WallTerms,
    (wetting, correction): (Wetting, Correction),
    seconds: f32,
) -> Triple<L> {
    let grip = L::load(&walls.grip);
    let wall = Triple::load_records(&walls.pull).times(L::splat(1.0) / grip.max(L::splat(1e-30)));
    let racing =
        ((wall - velocity).dot(wall - velocity).sqrt() / L::splat(wetting.adhesion.max(1e-6) as f32)).ramp(RACING);
    let film = fullness.ramp(FILM) * L::load(&walls.density).ramp([0.0, RESTING_DENSITY as f32]) * racing;
    let beading = correction.tension / (correction.tension + correction.gravity).max(f32::MIN_POSITIVE);
    let rate = FILM_DRAG[0] + (FILM_DRAG[1] - FILM_DRAG[0]) * beading;
    let loss = film * L::splat(rate * wetting.film_viscosity as f32 * seconds) / (size * size);
    towards(velocity, wall, loss.where_positive(grip))
}
