//! How dense the liquid is where inflows offer particles.

use glam::Vec3A;
use rayon::prelude::*;

use super::{BLOCK, Cpu, GONE};
use crate::backend::births::Crowd;
use crate::geometry::Bounds;
use crate::kernel::SUPPORT;

pub fn measure(cpu: &Cpu, places: &[(Vec3A, f32)]) -> Vec<f32> {
    let region = Bounds::of(places.iter().map(|(place, _)| place.as_dvec3()));
    let (low, high, mut crowd) = (region.min.as_vec3a(), region.max.as_vec3a(), Crowd::default());
    let is_near = |&i: &usize| {
        let (at, reach) = (cpu.position[i], SUPPORT / 2.0 * (1.0 + cpu.size(i)));
        ((low - reach).cmple(at) & at.cmple(high + reach)).all() && cpu.id[i] != GONE
    };
    let near: Vec<usize> = (0..cpu.id.len()).into_par_iter().with_min_len(8 * BLOCK).filter(is_near).collect();
    near.into_iter().for_each(|i| crowd.add(cpu.position[i], cpu.size(i)));
    places.par_iter().with_min_len(256).map(|&(place, room)| crowd.at(place, room)).collect()
}
