//! An orthographic camera that frames a box.

use glam::{BVec3, DAffine3, DMat3, DQuat, DVec3};

use crate::arguments::View;

const MARGIN: f64 = 1.08;

pub struct Camera {
    /// From the world to pixels right, pixels down, and pixels away.
    pub projection: DAffine3,
    pub pixels_a_metre: f64,
    pub width: usize,
    pub height: usize,
}

pub fn corners([low, high]: [DVec3; 2]) -> [DVec3; 8] {
    std::array::from_fn(|i| DVec3::select(BVec3::new(i & 1 != 0, i & 2 != 0, i & 4 != 0), high, low))
}

impl Camera {
    pub fn new(subject: [DVec3; 2], up: DVec3, view: View, width: usize) -> Self {
        let (azimuth, elevation): (f64, f64) = match view {
            View::Corner => (28.0, 24.0),
            View::Front => (0.0, 0.0),
            View::Side => (90.0, 0.0),
            View::Top => (0.0, 90.0),
        };
        // Gravity that is a little off an axis stands for a slope, and should not tilt the picture.
        let axis = up.abs().max_position();
        let upright = DQuat::from_rotation_arc(DVec3::AXES[axis] * up[axis].signum(), DVec3::Z);
        let orbit = DQuat::from_rotation_x(elevation.to_radians()) * DQuat::from_rotation_z(-azimuth.to_radians());
        let rotation = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y) * DMat3::from_quat(orbit * upright);

        let size = rotation.abs() * (subject[1] - subject[0]) * MARGIN;
        let height = ((width as f64 * (size.y / size.x).clamp(0.3, 1.2)) as usize).max(2);
        let pixels_a_metre = (width as f64 / size.x).min(height as f64 / size.y);
        let matrix = rotation * pixels_a_metre;
        let shift = DVec3::new(width as f64, height as f64, 0.0) / 2.0 - matrix * subject[0].midpoint(subject[1]);
        Self { projection: DAffine3::from_mat3_translation(matrix, shift), pixels_a_metre, width, height }
    }
}
