//! How dense the liquid is where inflows offer particles.

use glam::Vec3A;
use rayon::prelude::*;

use super::{BLOCK, Cpu};
use crate::backend::emission::DensityProbe;
use crate::channels::GONE;
use crate::geometry::Bounds;
use crate::kernel::SUPPORT;

pub fn measure(cpu: &Cpu, points: &[(Vec3A, f32)]) -> Vec<f32> {
    let region = Bounds::of(points.iter().map(|(point, _)| point.as_dvec3()));
    let (low, high, mut probe) = (region.min.as_vec3a(), region.max.as_vec3a(), DensityProbe::default());
    let is_near = |&i: &usize| {
        let (at, reach) = (cpu.particles.position[i], SUPPORT / 2.0 * (1.0 + cpu.size(i)));
        ((low - reach).cmple(at) & at.cmple(high + reach)).all() && cpu.particles.id[i] != GONE
    };
    let near: Vec<_> = (0..cpu.particles.id.len()).into_par_iter().with_min_len(8 * BLOCK).filter(is_near).collect();
    near.into_iter().for_each(|i| probe.add(cpu.particles.position[i], cpu.size(i)));
    points.par_iter().with_min_len(256).map(|&(point, room)| probe.at(point, room)).collect()
}
