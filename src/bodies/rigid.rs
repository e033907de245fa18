//! A rigid body. It is the limit of shape matching (Müller et al. 2005) at full stiffness, with the match made on
//! velocities: so the pressure solve sees how the body will really move, and spin is not damped.

use glam::{DAffine3, DMat3, DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::Form;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Rigid {
    /// Of mass.
    pub center: DVec3,
    pub turn: DQuat,
    pub velocity: DVec3,
    pub spin: DVec3,
    mass: f64,
    /// These two are in the body's own space.
    own_center: DVec3,
    inertia: DMat3,
    /// The inverse of that, as the body now stands.
    agility: DMat3,
}

pub fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// Of a unit mass at the end of `arm`.
pub fn inertia(arm: DVec3) -> DMat3 {
    DMat3::IDENTITY * arm.length_squared() - outer(arm, arm)
}

impl Rigid {
    pub fn new(form: &Form, pose: DAffine3, cell_mass: f64, velocity: DVec3) -> Self {
        let mut rigid =
            Self { center: pose.translation, turn: DQuat::from_mat3(&pose.matrix3), velocity, ..Self::default() };
        rigid.weigh(form.cells.iter().map(|cell| cell.as_dvec3()), cell_mass);
        rigid
    }

    /// Makes it consist of these cells, of which there is at least one. Each goes on as it moved.
    pub fn weigh(&mut self, cells: impl Iterator<Item = DVec3> + Clone, cell_mass: f64) {
        let count = cells.clone().count() as f64;
        let own_center = cells.clone().sum::<DVec3>() / count;
        let shift = self.arm(own_center);
        (self.center, self.velocity) = (self.center + shift, self.velocity + self.spin.cross(shift));
        let cubes = DMat3::IDENTITY * (count / 6.0);
        self.inertia = cells.fold(cubes, |sum, cell| sum + inertia(cell - own_center)) * cell_mass;
        (self.own_center, self.mass) = (own_center, count * cell_mass);
        self.agility = self.turned_inertia().inverse();
    }

    fn turned_inertia(&self) -> DMat3 {
        let turn = DMat3::from_quat(self.turn);
        turn * self.inertia * turn.transpose()
    }

    /// From the centre to a point of the body's own space.
    pub fn arm(&self, point: DVec3) -> DVec3 {
        self.turn * (point - self.own_center)
    }

    #[inline]
    pub fn kick(&mut self, arm: DVec3, impulse: DVec3) {
        self.velocity += impulse / self.mass;
        self.spin += self.agility * arm.cross(impulse);
    }

    pub fn mobility(&self, arm: DVec3, way: DVec3) -> f64 {
        1.0 / self.mass + arm.cross(way).dot(self.agility * arm.cross(way))
    }

    /// Keeps the angular momentum. The turn is by the spin halfway, or a tumbling body would gain energy.
    pub fn advance(&mut self, seconds: f64) {
        let (start, momentum) = (self.turn, self.turned_inertia() * self.spin);
        for share in [0.5, 1.0] {
            self.turn = (DQuat::from_scaled_axis(self.spin * (share * seconds)) * start).normalize();
            self.agility = self.turned_inertia().inverse();
            self.spin = self.agility * momentum;
        }
        self.center += self.velocity * seconds;
    }
}
