//! A rigid body. It is the limit of shape matching (Müller et al. 2005) at full stiffness, with the match made on
//! velocities: so the pressure solve sees how the body will really move, and spin is not damped.

use glam::{DAffine3, DMat3, DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::Form;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Rigid {
    /// The centre of mass.
    pub center: DVec3,
    #[serde(rename = "turn")]
    pub rotation: DQuat,
    pub velocity: DVec3,
    pub spin: DVec3,
    mass: f64,
    /// The centre of mass and the inertia tensor in the body's own space.
    own_center: DVec3,
    inertia: DMat3,
    /// The inverse of the inertia tensor in world space.
    #[serde(rename = "agility")]
    inverse_inertia: DMat3,
}

pub fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// The inertia tensor of a unit mass at the end of `arm`.
pub fn inertia(arm: DVec3) -> DMat3 {
    DMat3::IDENTITY * arm.length_squared() - outer(arm, arm)
}

impl Rigid {
    pub fn new(form: &Form, pose: DAffine3, cell_mass: f64, velocity: DVec3) -> Self {
        let rotation = DQuat::from_mat3(&pose.matrix3);
        let mut rigid = Self { center: pose.translation, rotation, velocity, ..Self::default() };
        rigid.set_cells(form.cells.iter().map(|cell| cell.as_dvec3()), cell_mass);
        rigid
    }

    /// Takes its mass and inertia from these cells, of which there is at least one. Each cell keeps its velocity.
    pub fn set_cells(&mut self, cells: impl Iterator<Item = DVec3> + Clone, cell_mass: f64) {
        let count = cells.clone().count() as f64;
        let own_center = cells.clone().sum::<DVec3>() / count;
        let shift = self.arm(own_center);
        (self.center, self.velocity) = (self.center + shift, self.velocity + self.spin.cross(shift));
        let cubes = DMat3::IDENTITY * (count / 6.0);
        self.inertia = cells.fold(cubes, |sum, cell| sum + inertia(cell - own_center)) * cell_mass;
        (self.own_center, self.mass) = (own_center, count * cell_mass);
        self.inverse_inertia = self.world_inertia().inverse();
    }

    fn world_inertia(&self) -> DMat3 {
        let rotation = DMat3::from_quat(self.rotation);
        rotation * self.inertia * rotation.transpose()
    }

    /// The vector from the centre of mass to a point that is given in the body's own space.
    pub fn arm(&self, point: DVec3) -> DVec3 {
        self.rotation * (point - self.own_center)
    }

    #[inline]
    pub fn kick(&mut self, arm: DVec3, impulse: DVec3) {
        self.velocity += impulse / self.mass;
        self.spin += self.inverse_inertia * arm.cross(impulse);
    }

    pub fn mobility(&self, arm: DVec3, direction: DVec3) -> f64 {
        1.0 / self.mass + arm.cross(direction).dot(self.inverse_inertia * arm.cross(direction))
    }

    /// Keeps the angular momentum. It rotates by the midpoint rule, or a tumbling body would gain energy.
    pub fn advance(&mut self, seconds: f64) {
        let (start, momentum) = (self.rotation, self.world_inertia() * self.spin);
        for fraction in [0.5, 1.0] {
            self.rotation = (DQuat::from_scaled_axis(self.spin * (fraction * seconds)) * start).normalize();
            self.inverse_inertia = self.world_inertia().inverse();
            self.spin = self.inverse_inertia * momentum;
        }
        self.center += self.velocity * seconds;
    }
}
