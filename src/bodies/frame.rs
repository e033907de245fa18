//! What carries a body's points: one rigid motion, or a coarse lattice of nodes.

use glam::{DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::rigid::Rigid;
use super::soft::Soft;
use super::{Anchor, PointState};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(clippy::large_enum_variant, reason = "bodies are few, and each kick would follow the pointer")]
pub enum Frame {
    Rigid(Rigid),
    Soft(Soft),
}

impl Frame {
    /// Anchors a point of the body's own space that is in or near `cell`.
    pub fn anchor(&self, cell: usize, point: DVec3) -> Anchor {
        match self {
            Self::Rigid(rigid) => Anchor { block: 0, offset: rigid.arm(point) },
            Self::Soft(soft) => soft.anchor(cell, point),
        }
    }

    pub fn point_state(&self, anchor: Anchor) -> PointState {
        let position = match self {
            Self::Rigid(rigid) => rigid.center + anchor.offset,
            Self::Soft(soft) => soft.mean(anchor, |node| node.position),
        };
        PointState { position, velocity: self.velocity(anchor) }
    }

    #[inline]
    pub fn velocity(&self, anchor: Anchor) -> DVec3 {
        match self {
            Self::Rigid(rigid) => rigid.velocity + rigid.spin.cross(anchor.offset),
            Self::Soft(soft) => soft.mean(anchor, |node| node.velocity),
        }
    }

    pub fn rotation(&self, anchor: Anchor) -> DQuat {
        match self {
            Self::Rigid(rigid) => rigid.rotation,
            Self::Soft(soft) => soft.rotation(anchor),
        }
    }

    #[inline]
    pub fn kick(&mut self, anchor: Anchor, impulse: DVec3) {
        match self {
            Self::Rigid(rigid) => rigid.kick(anchor.offset, impulse),
            Self::Soft(soft) => soft.kick(anchor, impulse),
        }
    }

    /// The speed that a point gains along a unit vector, from a unit impulse along it.
    pub fn mobility(&self, anchor: Anchor, direction: DVec3) -> f64 {
        match self {
            Self::Rigid(rigid) => rigid.mobility(anchor.offset, direction),
            Self::Soft(soft) => soft.mobility(anchor),
        }
    }

    /// Adds to the velocity of every point.
    pub fn accelerate(&mut self, change: DVec3) {
        match self {
            Self::Rigid(rigid) => rigid.accelerate(change),
            Self::Soft(soft) => soft.nodes.iter_mut().for_each(|node| node.velocity += change),
        }
    }

    pub fn advance(&mut self, seconds: f64) {
        match self {
            Self::Rigid(rigid) => rigid.advance(seconds),
            Self::Soft(soft) => soft.nodes.iter_mut().for_each(|node| node.position += node.velocity * seconds),
        }
    }
}
