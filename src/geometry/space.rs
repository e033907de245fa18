//! The space that the liquid is simulated in: its origin is near the liquid, and its unit is the particle spacing.
//!
//! So `f32` holds far from the world's origin, and a scene behaves the same at any scale.

use glam::{DAffine3, DVec3};

use super::{Bounds, Placed, Pose, Shape};

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Space {
    pub origin: DVec3,
    pub spacing: f64,
}

impl Space {
    pub fn transform(&self, pose: &Pose) -> DAffine3 {
        Pose { scale: pose.scale / self.spacing, translate: self.point(pose.translate), ..*pose }.matrix()
    }

    pub fn place(&self, shape: &Shape, pose: &Pose) -> Placed {
        Placed::new(shape.clone(), self.transform(pose))
    }

    pub fn point(&self, world: DVec3) -> DVec3 {
        (world - self.origin) / self.spacing
    }

    pub fn bounds(&self, world: &Bounds) -> Bounds {
        Bounds { min: self.point(world.min), max: self.point(world.max) }
    }

    pub fn to_world(self, point: DVec3) -> DVec3 {
        self.origin + point * self.spacing
    }
}
