//! Keeps bodies off walls and off each other, by sequential impulses with Coulomb's friction (Catto 2005, "Iterative
//! dynamics with temporal coherence"). A contact is made before it closes, so no speed tunnels through it.
//!
//! The liquid's pressure cannot do this: its solve stops at a mean error, in which the few cells under a heavy body
//! count for nothing.

use glam::DVec3;

use super::Body;
use super::frame::Anchor;

/// From the middle of a cell to its face.
pub const RADIUS: f64 = 0.5;
/// How much of an overlap is undone in a step. More would make a body hop.
const RECOVERY: f64 = 0.01;
/// Sweeps end once none changes a move by more than this.
const SETTLED: f64 = 1e-5;

/// A body's number, and a point of it.
pub type End = (usize, Anchor);

#[derive(Clone, Copy)]
pub struct Contact {
    own: End,
    /// Or else a wall.
    other: Option<End>,
    /// Towards its own end.
    pub normal: DVec3,
    wall_velocity: DVec3,
    /// Along the normal.
    least_speed: f64,
    friction: f64,
    /// Two tangents follow the normal, here and in the impulses.
    mobilities: [f64; 3],
    impulses: DVec3,
}

impl Contact {
    /// The `gap` along the normal may close within `seconds`, and no sooner.
    pub fn new(own: End, other: Option<End>, normal: DVec3, gap: f64, friction: f64, seconds: f64) -> Self {
        let (least_speed, zero) = ((-gap).min(RECOVERY) / seconds, DVec3::ZERO);
        Self { own, other, normal, wall_velocity: zero, least_speed, friction, mobilities: [0.0; 3], impulses: zero }
    }

    pub fn moving_at(self, wall_velocity: DVec3) -> Self {
        Self { wall_velocity, ..self }
    }

    fn axes(&self) -> [DVec3; 3] {
        let (u, v) = self.normal.any_orthonormal_pair();
        [self.normal, u, v]
    }

    fn velocity(&self, bodies: &[Body]) -> DVec3 {
        let of = |(body, anchor): End| bodies[body].frame.velocity(anchor);
        of(self.own) - self.other.map_or(self.wall_velocity, of)
    }

    /// With the sign that makes the normal point at each.
    pub fn bodies(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        self.other.map(|(body, _)| (body, -1.0)).into_iter().chain([(self.own.0, 1.0)])
    }

    pub fn opening(&self, bodies: &[Body]) -> f64 {
        self.velocity(bodies).dot(self.normal)
    }

    /// The impulse along the normal so far.
    pub fn carried(&self) -> f64 {
        self.impulses.x
    }

    pub fn kick(&self, bodies: &mut [Body], impulse: DVec3) {
        bodies[self.own.0].frame.kick(self.own.1, impulse);
        self.other.into_iter().for_each(|(body, anchor)| bodies[body].frame.kick(anchor, -impulse));
    }

    /// Returns the change of speed.
    fn relax(&mut self, bodies: &mut [Body]) -> f64 {
        let (old, shortfall) = (self.impulses, self.least_speed - self.opening(bodies));
        if shortfall <= 0.0 && old == DVec3::ZERO {
            return 0.0;
        }
        let [normal, u, v] = self.axes();
        if self.mobilities[0] == 0.0 {
            let ends = || self.other.into_iter().chain([self.own]);
            self.mobilities =
                [normal, u, v].map(|way| ends().map(|(body, anchor)| bodies[body].frame.mobility(anchor, way)).sum());
        }
        self.impulses.x = (old.x + shortfall / self.mobilities[0]).max(0.0);
        self.kick(bodies, normal * (self.impulses.x - old.x));
        let (slide, mobility) = (self.velocity(bodies), self.mobilities[1].max(self.mobilities[2]));
        let hold = glam::DVec2::new(old.y - slide.dot(u) / mobility, old.z - slide.dot(v) / mobility);
        [self.impulses.y, self.impulses.z] = hold.clamp_length_max(self.friction * self.impulses.x).to_array();
        let change = self.impulses - old;
        self.kick(bodies, u * change.y + v * change.z);
        (change * DVec3::from(self.mobilities)).length()
    }
}

/// Neighbours in a row say nearly the same, so in their own order they would converge slowly.
pub fn shuffle(contacts: &mut Vec<Contact>) {
    let mut order: Vec<u32> = (0..contacts.len() as u32).collect();
    order.sort_unstable_by_key(|number| number.wrapping_mul(0x9E37_79B9));
    *contacts = order.into_iter().map(|number| contacts[number as usize]).collect();
}

/// Goes on from the impulses that the contacts have given so far.
pub fn solve(contacts: &mut [Contact], bodies: &mut [Body], most_sweeps: u32, seconds: f64) {
    for _ in 0..most_sweeps {
        if contacts.iter_mut().map(|contact| contact.relax(bodies)).fold(0.0, f64::max) * seconds < SETTLED {
            break;
        }
    }
}
