//! What carries a body's points: one rigid motion, or a coarse lattice of nodes.

use glam::{DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::rigid::Rigid;
use super::soft::Soft;
use super::{Material, Spot};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Frame {
    Rigid(Rigid),
    Soft(Soft),
}

/// Where a point is fixed to the frame. It holds until the frame moves.
#[derive(Debug, Clone, Copy, Default)]
pub struct Anchor {
    pub block: u32,
    /// From a rigid body's centre, or as shares of the block's edges.
    pub offset: DVec3,
}

impl Frame {
    /// For a point of the body's own space that is in or near `cell`.
    pub fn anchor(&self, cell: usize, point: DVec3) -> Anchor {
        match self {
            Self::Rigid(rigid) => Anchor { block: 0, offset: rigid.arm(point) },
            Self::Soft(soft) => soft.anchor(cell, point),
        }
    }

    pub fn spot(&self, anchor: Anchor) -> Spot {
        let place = match self {
            Self::Rigid(rigid) => rigid.center + anchor.offset,
            Self::Soft(soft) => soft.mean(anchor, |node| node.place),
        };
        Spot { place, velocity: self.velocity(anchor) }
    }

    #[inline]
    pub fn velocity(&self, anchor: Anchor) -> DVec3 {
        match self {
            Self::Rigid(rigid) => rigid.velocity + rigid.spin.cross(anchor.offset),
            Self::Soft(soft) => soft.mean(anchor, |node| node.velocity),
        }
    }

    pub fn turn(&self, anchor: Anchor) -> DQuat {
        match self {
            Self::Rigid(rigid) => rigid.turn,
            Self::Soft(soft) => soft.turn(anchor),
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
    pub fn mobility(&self, anchor: Anchor, way: DVec3) -> f64 {
        match self {
            Self::Rigid(rigid) => rigid.mobility(anchor.offset, way),
            Self::Soft(soft) => soft.mobility(anchor),
        }
    }

    /// Adds to the velocity of every point.
    pub fn accelerate(&mut self, change: DVec3) {
        match self {
            Self::Rigid(rigid) => rigid.velocity += change,
            Self::Soft(soft) => soft.nodes.iter_mut().for_each(|node| node.velocity += change),
        }
    }

    pub fn spring_back(&mut self, material: &Material, seconds: f64) {
        if let Self::Soft(soft) = self {
            soft.spring_back(material, seconds);
        }
    }

    pub fn advance(&mut self, seconds: f64) {
        match self {
            Self::Rigid(rigid) => rigid.advance(seconds),
            Self::Soft(soft) => soft.nodes.iter_mut().for_each(|node| node.place += node.velocity * seconds),
        }
    }
}
