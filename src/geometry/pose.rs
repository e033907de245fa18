//! Where a shape stands: scale, then rotate, then translate.

use glam::{DAffine3, DQuat, DVec3, EulerRot};
use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
pub struct Pose {
    pub scale: DVec3,
    /// Degrees about the fixed x, then y, then z axis. Kept as angles so that a spin of many turns interpolates.
    pub rotate: DVec3,
    pub translate: DVec3,
}

impl Pose {
    pub fn matrix(&self) -> DAffine3 {
        let angles = self.rotate.map(f64::to_radians);
        let rotation = DQuat::from_euler(EulerRot::ZYX, angles.z, angles.y, angles.x);
        DAffine3::from_scale_rotation_translation(self.scale, rotation, self.translate)
    }

    /// Interpolates linearly. A component that is the same in both poses stays exact.
    pub fn lerp(&self, to: &Self, fraction: f64) -> Self {
        let mix = |a: DVec3, b: DVec3| a + (b - a) * fraction;
        let (scale, rotate) = (mix(self.scale, to.scale), mix(self.rotate, to.rotate));
        Self { scale, rotate, translate: mix(self.translate, to.translate) }
    }
}
