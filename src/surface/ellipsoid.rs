//! A particle's part in the field whose level set is the surface: weight x (1 - d . G d)^3, at an offset d.

use std::f32::consts::PI;

use glam::{Mat3A, Vec3A};

use super::nearby::Extent;
use crate::lanes::{Lanes, Triple};

/// One over the integral of (1 - r^2)^3 over the unit ball.
pub const NORMALISATION: f32 = 315.0 / (64.0 * PI);

#[derive(Clone, Copy)]
pub struct Ellipsoid {
    pub center: Vec3A,
    /// G: xx, yy and zz, and then twice yz, zx and xy.
    pub metric: [f32; 6],
    pub weight: f32,
    /// How much of the mesh's smoothing it bears: 1 on a pool, less on a sheet, and 0 on a thread or a drop.
    pub smoothing: f32,
}

impl Ellipsoid {
    /// A ball that holds a particle's volume. `radius` is in its sizes.
    pub fn ball(center: Vec3A, size: f32, radius: f32) -> Self {
        let inverse = (size * radius).powi(-2);
        let metric = [inverse, inverse, inverse, 0.0, 0.0, 0.0];
        Self { center, metric, weight: NORMALISATION / radius.powi(3), smoothing: 1.0 }
    }

    /// One that holds a particle's volume, with its box. The eigenvalues of `shape` are its squared radii, in sizes.
    pub fn new(center: Vec3A, size: f32, shape: Mat3A, smoothing: f32) -> (Self, Extent) {
        let Mat3A { x_axis: x, y_axis: y, z_axis: z } = shape.inverse() / (size * size);
        let metric = [x.x, y.y, z.z, 2.0 * y.z, 2.0 * z.x, 2.0 * x.y];
        let half = Vec3A::new(shape.x_axis.x, shape.y_axis.y, shape.z_axis.z).map(f32::sqrt) * size;
        let weight = NORMALISATION / shape.determinant().sqrt();
        (Self { center, metric, weight, smoothing }, Extent::around(center, half))
    }

    /// 1 - d . G d at eight points. It is negative outside.
    #[inline(always)]
    pub fn depth<L: Lanes>(&self, points: Triple<L>) -> L {
        let (Triple(x, y, z), [xx, yy, zz, yz, zx, xy]) = (points - Triple::splat(self.center), self.metric);
        let of_x = x.mul_add(L::splat(xx), y.mul_add(L::splat(xy), z * L::splat(zx)));
        let of_y = y.mul_add(L::splat(yy), z * L::splat(yz));
        L::splat(1.0) - Triple(of_x, of_y, z * L::splat(zz)).dot(Triple(x, y, z))
    }

    /// With `IS_BALL` it takes half the time.
    #[inline(always)]
    pub fn field<L: Lanes, const IS_BALL: bool>(&self, points: Triple<L>) -> L {
        let offset = points - Triple::splat(self.center);
        let depth =
            if IS_BALL { L::splat(1.0) - offset.dot(offset) * L::splat(self.metric[0]) } else { self.depth(points) };
        let depth = depth.max(L::zero());
        depth * depth * (depth * L::splat(self.weight))
    }
}
