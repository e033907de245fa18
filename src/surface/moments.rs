//! The weighted mean and covariance of a particle's neighbours, with weights (1 - r^2 / radius^2)^3 times their volume.

use glam::{Mat3A, Vec3A};

use super::wetting::Plane;
use crate::lanes::{Lanes, Symmetric, Triple, WIDTH};

pub struct Neighbourhood {
    pub center: Vec3A,
    pub size: f32,
    /// In sizes.
    pub radius: f32,
    /// A wall as seen from the centre. What is behind it does not count.
    pub wall: Option<Plane>,
}

/// What a neighbourhood needs to know of a particle in it.
pub struct Neighbour {
    pub center: Vec3A,
    pub volume: f32,
    /// How much of a sheet it lies in.
    pub sheet: f32,
}

/// In the particle's sizes, and about its centre.
pub struct Moments {
    /// The particle's own is 1.
    pub weight: f32,
    pub mean: Vec3A,
    pub mean_sheet: f32,
    /// The covariance's largest eigenvalue, roughly.
    pub variance: f32,
    /// The covariance over that, squared: it keeps the directions along a sheet or a thread, and drops the others.
    pub along: Mat3A,
}

fn trace(matrix: Mat3A) -> f32 {
    matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z
}

impl Moments {
    /// `second` is the mean of the offsets' outer products. Powers take the place of eigenvectors, which would jump
    /// where two eigenvalues are equal.
    fn new(weight: f32, mean: Vec3A, mean_sheet: f32, second: Mat3A) -> Self {
        let covariance = second - Mat3A::from_cols(mean * mean.x, mean * mean.y, mean * mean.z);
        let squared = covariance * covariance;
        let variance = (trace(squared * covariance) + 1e-6) / (trace(squared) + 1e-4);
        Self { weight, mean, mean_sheet, variance, along: squared / (variance * variance) }
    }

    /// For a flat sheet it is 1, for a thread 0, and for a ball of liquid under 0.
    pub fn flatness(&self) -> f32 {
        let minors = (trace(self.along).powi(2) - trace(self.along * self.along)) / 2.0;
        minors.max(0.0).sqrt() - 3.0 * self.along.determinant().max(0.0).powf(0.25)
    }
}

#[inline(always)]
pub fn moments<L: Lanes>(
    batch: &[Neighbourhood; WIDTH],
    neighbours: impl Iterator<Item = Neighbour>,
) -> [Moments; WIDTH] {
    let walls = batch.each_ref().map(|own| own.wall.unwrap_or(Plane { normal: Vec3A::ZERO, distance: 1.0 }));
    let normal = L::from_records(walls.each_ref().map(|wall| &wall.normal));
    let distance = L::load(&walls.map(|wall| wall.distance));
    let center = L::from_records(batch.each_ref().map(|own| &own.center));
    let scale = L::load(&batch.each_ref().map(|own| own.size.recip()));
    let falloff = L::load(&batch.each_ref().map(|own| (own.radius * own.size).powi(-2)));
    let (mut weights, mut first, mut second) = (L::zero(), Triple::<L>::zero(), Symmetric::<L>::zero());
    let mut sheets = L::zero();
    for other in neighbours {
        let offset = Triple::splat(other.center) - center;
        let depth = (L::splat(1.0) - offset.dot(offset) * falloff).max(L::zero());
        let weight = (depth * depth * (depth * L::splat(other.volume))).where_positive(offset.dot(normal) + distance);
        let weighted = offset.times(weight);
        (weights, first, second) = (weights + weight, first + weighted, second.plus_outer(weighted, offset));
        sheets = weight.mul_add(L::splat(other.sheet), sheets);
    }
    let sheets = (sheets / weights.max(L::splat(1e-6))).to_array();
    let share = scale / weights.max(L::splat(1e-6));
    let (means, Symmetric { diagonal, off }) = (L::to_records(first.times(share)), second.times(share * scale));
    let (diagonals, offs, weights) =
        (L::to_records(diagonal), L::to_records(off), (weights * scale * scale * scale).to_array());
    std::array::from_fn(|lane| {
        let ([xx, yy, zz], [yz, zx, xy]) = (diagonals[lane].to_array(), offs[lane].to_array());
        Moments::new(
            weights[lane],
            means[lane],
            sheets[lane],
            Mat3A::from_cols_array(&[xx, xy, zx, xy, yy, yz, zx, yz, zz]),
        )
    })
}
