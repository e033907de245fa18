//! Finds the packets near particles that come in their sorted order, from the [stretch](super::stretch) they are in.

use std::sync::Arc;

use glam::{DVec3, Vec3A};

use super::stretch::Group;
use super::{NearPacket, Obstacle, Walls};
use crate::geometry::Bounds;
use crate::kernel::SUPPORT;
use crate::lanes::{Lanes, Triple, set_bits};

/// Stretches begin and end on this grid. Its length along x is tuned for speed on a stony bed.
const GRID: DVec3 = DVec3::new(12.0, SUPPORT as f64, SUPPORT as f64);

/// Packets within this many spacings of a stretch are prefetched. Tuned on the same.
const LIKELY: f32 = 0.8;

pub struct Vicinity<'a> {
    pub walls: &'a Walls,
    /// The present stretch, with the reach of its particles.
    stretch: Bounds,
    colliders: Vec<(&'a Obstacle, Arc<[Group]>)>,
    /// The groups that were last looked at, by their numbers in `colliders`.
    chosen: Vec<(usize, usize)>,
}

impl<'a> Vicinity<'a> {
    pub fn new(walls: &'a Walls) -> Self {
        Self { walls, stretch: Bounds::EMPTY, colliders: Vec::new(), chosen: Vec::new() }
    }

    /// Makes ready for points within `core`. Returns whether any packet may be within `reach` of it.
    #[inline(always)]
    pub fn look_at<L: Lanes>(&mut self, core: &Bounds, reach: f64) -> bool {
        self.chosen.clear();
        let wanted = core.grown(reach);
        if !self.walls.bounds().overlaps(&wanted) {
            return false;
        }
        if !(self.stretch.contains(wanted.min) && self.stretch.contains(wanted.max)) {
            let snapped =
                Bounds { min: (core.min / GRID).floor() * GRID, max: ((core.max / GRID).floor() + 1.0) * GRID };
            self.enter(snapped.grown(reach.ceil().max(SUPPORT.into())));
            self.prefetch::<L>(&snapped);
        }
        let (low, high) = (Triple::<L>::splat(self.local(core.min)), Triple::splat(self.local(core.max)));
        for (collider, (_, groups)) in self.colliders.iter().enumerate() {
            for (number, group) in groups.iter().enumerate() {
                if group.within(low, high, reach as f32) != 0 {
                    self.chosen.push((collider, number));
                }
            }
        }
        !self.chosen.is_empty()
    }

    /// The groups that were last looked at.
    #[inline(always)]
    pub(super) fn groups(&self) -> impl Iterator<Item = (&'a Obstacle, &Group)> {
        self.chosen.iter().map(|&(collider, number)| (self.colliders[collider].0, &self.colliders[collider].1[number]))
    }

    /// Whether a rim may be within `reach` of a point of the last core.
    #[inline(always)]
    pub fn has_rim_near<L: Lanes>(&self, point: DVec3, reach: f32) -> bool {
        let (at, mut rims) = (Triple::<L>::splat(self.local(point)), 0);
        for (_, group) in self.groups().filter(|(_, group)| group.rims != 0) {
            rims |= group.within(at, at, reach) & group.rims;
        }
        rims != 0
    }

    /// Replaces `near` with the packets that may have a facet within `reach` of a point of the last core. With
    /// `MOVING`, that is at any time in the step, and otherwise at its start.
    #[inline(always)]
    pub fn packets_near<L: Lanes, const MOVING: bool>(&self, point: DVec3, reach: f32, near: &mut Vec<NearPacket<'a>>) {
        near.clear();
        let at = Triple::<L>::splat(self.local(point));
        for (obstacle, group) in self.groups() {
            for lane in set_bits(group.within(at, at, reach)) {
                let packet = obstacle.packet(group.nodes[lane] as usize);
                near.push(packet.near::<L>(point, if MOVING { reach + packet.travel } else { reach }));
            }
        }
    }

    #[inline(always)]
    pub(super) fn local(&self, point: DVec3) -> Vec3A {
        (point - self.stretch.min).as_vec3a()
    }

    /// Fetches the packets that the particles of a stretch are likely to touch.
    #[inline(always)]
    fn prefetch<L: Lanes>(&self, core: &Bounds) {
        let (low, high) = (Triple::<L>::splat(self.local(core.min)), Triple::splat(self.local(core.max)));
        for (obstacle, groups) in &self.colliders {
            for group in groups.iter() {
                for lane in set_bits(group.within(low, high, LIKELY)) {
                    obstacle.packet(group.nodes[lane] as usize).prefetch();
                }
            }
        }
    }

    fn enter(&mut self, stretch: Bounds) {
        self.stretch = stretch;
        self.colliders.clear();
        self.walls.index.near(&stretch, |number| {
            let obstacle = &self.walls.obstacles[number];
            if obstacle.swept.overlaps(&stretch) {
                self.colliders.push((obstacle, obstacle.groups_in(&stretch)));
            }
        });
    }
}
