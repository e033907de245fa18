//! Holds the count under the cap by keeping the points whose `random` is lowest. Stopping births instead would starve the
//! newest splash.

use super::WhitewaterPoint;
use crate::scene::WhitewaterSettings;

/// The `random` under which the points that there are and the `expected` births fill the cap.
pub fn share_to_keep(points: &[WhitewaterPoint], expected: f64, settings: &WhitewaterSettings) -> f32 {
    if points.len() as f64 + expected <= settings.max_particles {
        return 1.0;
    }
    let fits = |share: f32| {
        let old = points.iter().filter(|point| point.random < share).count();
        old as f64 + expected * f64::from(share) <= settings.max_particles
    };
    // Positive floats are in the order of their bits. The last eight bits do not matter.
    let bits =
        (8..30).rev().fold(0, |bits, bit| if fits(f32::from_bits(bits | 1 << bit)) { bits | 1 << bit } else { bits });
    f32::from_bits(bits).clamp(f32::MIN_POSITIVE, 1.0)
}

pub fn thin(points: &mut Vec<WhitewaterPoint>, kept: f32) {
    points.retain_mut(|point| {
        point.weight = point.weight.max(1.0 / kept);
        point.random < kept
    });
}

/// Takes away the few that chance has added.
pub fn cap(points: &mut Vec<WhitewaterPoint>, most: usize) {
    if points.len() > most {
        let mut ranks = Vec::from_iter(points.iter().map(|point| point.random));
        let limit = *ranks.select_nth_unstable_by(most, f32::total_cmp).1;
        points.retain(|point| point.random < limit);
    }
}
