//! A pin or a hinge between a rigid body and the world. It is exact: the body has only the motions that it leaves.

use glam::{DMat3, DVec3};
use serde::{Deserialize, Serialize};

use super::rigid::{inertia, outer};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Joint {
    /// The point that stays still, in world space.
    pub pivot: DVec3,
    /// The unit axis of a hinge, in world space. A pin has none.
    pub axis: Option<DVec3>,
}

impl Joint {
    /// The inertia tensor about the pivot, from that about the `center` of mass.
    pub fn inertia(&self, about_center: DMat3, mass: f64, center: DVec3) -> DMat3 {
        about_center + inertia(center - self.pivot) * mass
    }

    /// What turns an angular impulse about the pivot into spin.
    pub fn inverse(&self, inertia: DMat3) -> DMat3 {
        self.axis.map_or_else(|| inertia.inverse(), |axis| outer(axis, axis) / axis.dot(inertia * axis))
    }
}
