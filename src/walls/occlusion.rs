//! Drops the pairs that have a triangle between their particles.
//!
//! A pair is held against eight packets at a time, and then against the eight triangles of each that it may meet. Only
//! what is left, which nearly always does cross, is tested in double precision.

use glam::Vec3A;

use super::Vicinity;
use crate::lanes::{Lanes, Triple, set_bits};

/// Scratch space, reused from particle to particle.
#[derive(Default)]
pub struct Occlusion {
    /// Where each neighbour is in the vicinity, and how far away.
    paths: Vec<(Vec3A, f32)>,
    /// A neighbour's slot, with the lanes of the packets that may hide it.
    suspects: Vec<(usize, u8)>,
    hidden: Vec<usize>,
}

impl Occlusion {
    /// Moves the neighbours that `point` can see to the front of its `list`, and returns their number.
    #[inline(always)]
    pub fn drop_hidden<L: Lanes>(
        &mut self,
        vicinity: &Vicinity,
        (point, reach): (Vec3A, f32),
        list: &mut [u32],
        positions: &[Vec3A],
    ) -> usize {
        let start = vicinity.local(point.as_dvec3());
        self.paths.clear();
        for (obstacle, group) in vicinity.groups() {
            let lanes = group.within::<L>(Triple::splat(start), Triple::splat(start), reach);
            if lanes == 0 {
                continue;
            }
            if self.paths.is_empty() {
                let paths = list.iter().map(|&other| positions[other as usize] - point);
                self.paths.extend(paths.map(|path| (start + path, path.length())));
            }
            self.suspects.clear();
            group.may_meet::<L>(lanes, start, &self.paths, |slot, lanes| self.suspects.push((slot, lanes)));
            for &(slot, lanes) in &self.suspects {
                let other = positions[list[slot] as usize];
                for lane in set_bits(lanes) {
                    let packet = obstacle.packet(group.nodes[lane] as usize);
                    for facet in packet.across::<L>(point.as_dvec3(), other - point, self.paths[slot].1) {
                        if facet.stands_between(point.as_dvec3(), other.as_dvec3()) {
                            self.hidden.push(slot);
                        }
                    }
                }
            }
        }
        let mut count = list.len();
        self.hidden.sort_unstable();
        self.hidden.dedup();
        while let Some(slot) = self.hidden.pop() {
            count -= 1;
            list[slot] = list[count];
        }
        count
    }
}
