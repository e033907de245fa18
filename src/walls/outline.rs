//! The surface that liquid feels, where it differs from the triangles. Both changes are this project's own, and both
//! only move it away from the particle. The swept test keeps to the triangles, so neither can open a leak.
//!
//! - A hollow made of flat faces is rounded. Liquid that runs round a glass would strike each face, and soon stop.
//! - A rim is set back. A wall counts as a half-space at its nearest point, but above its rim there is only half of one.
//!   That would make every hole two thirds of a spacing too narrow.

use glam::{DVec3, Vec3Swizzles};

use super::Facet;
use super::contact::FLAT;

/// The most that a face is rounded, in a particle's sizes. Faces that are larger are taken to be meant. Chosen by hand:
/// a particle at rest then keeps half of its distance from them.
pub const MOST_ROUNDING: f64 = 0.25;
/// How far the rim of a sheet is set back, in a particle's sizes. A resting particle above the rim then gets about half
/// of a wall's density. Calibrated on the discharge of a sharp hole; `water::a_sharp_hole` guards it.
pub const SETBACK: f64 = 0.35;
/// A rim is no rim if another face takes over within this many sizes. Derived: no particle passes a narrower gap.
pub const LEAST_GAP: f64 = 0.7;

/// From the smooth surface to `point`, given the `weights` of the facet's nearest point.
pub fn rounded(facet: &Facet, weights: DVec3, point: DVec3, size: f64) -> DVec3 {
    let offset = point - facet.start.at(weights);
    if facet.profile.bulges == DVec3::ZERO {
        return offset;
    }
    let ((up, area), [a, b, c]) = (facet.start.area_vector().normalize_and_length(), facet.start.0);
    let depths = facet.profile.bulges * (-up.dot(offset).signum() / area);
    let depths = depths.map(|depth| if depth > 0.0 && depth <= MOST_ROUNDING * size { 4.0 * depth } else { 0.0 });
    let slopes = depths * weights.yzx() + (depths * weights).zxy();
    let slope = up.cross((c - b) * slopes.x + (a - c) * slopes.y + (b - a) * slopes.z) / (2.0 * area);
    let (normal, distance) = offset.normalize_and_length();
    (normal + slope).normalize() * (distance + depths.dot(weights * weights.yzx()))
}

/// How far `nearest`, the point of a wall that is nearest to `point`, moves as the nearest rim is set back.
/// `rims` has at least the facets with a rim near it, and `near` all that are near `point`.
pub fn setback<'a>(
    rims: impl Iterator<Item = &'a Facet>,
    mut near: impl Iterator<Item = &'a Facet>,
    nearest: DVec3,
    point: DVec3,
    size: f64,
) -> DVec3 {
    let (mut least, mut best) = (SETBACK * size, None::<(DVec3, DVec3)>);
    for facet in rims.filter(|facet| facet.bounds.distance_squared(nearest) < (SETBACK * size).powi(2)) {
        for edge in (0..3).filter(|&edge| facet.profile.rims[edge] > 0.0) {
            let [a, b, tip] = [0, 1, 2].map(|shift| facet.start.0[(edge + shift) % 3]);
            let on_rim = a.lerp(b, ((nearest - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0));
            let distance = on_rim.distance(nearest);
            if distance > least + 1e-9 {
                continue;
            }
            let inward = (tip - a).reject_from(b - a).normalize();
            let shift = inward * (facet.profile.rims[edge] * SETBACK * size - inward.dot(nearest - on_rim)).max(0.0);
            // Of the two faces at an edge, the one that stays nearer counts.
            let is_nearer =
                |(other, _)| point.distance_squared(nearest + shift) < point.distance_squared(nearest + other);
            if distance < least - 1e-9 || best.is_none_or(is_nearer) {
                let up = facet.start.area_vector().normalize();
                let beyond = on_rim - (inward * LEAST_GAP + up * FLAT.copysign(up.dot(point - a))) * size;
                (least, best) = (distance, Some((shift, beyond)));
            }
        }
    }
    let is_open = |&(_, beyond): &(DVec3, DVec3)| !near.any(|facet| facet.start.is_crossed(point, beyond - point));
    best.filter(|best| best.0 != DVec3::ZERO).filter(is_open).map_or(DVec3::ZERO, |(shift, _)| shift)
}
