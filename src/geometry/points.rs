//! Points with velocities, which a host gives in place of a mesh.

use glam::DVec3;

use super::mesh;
use crate::{Error, Result};

/// The largest component of a point's velocity, in m/s. A scene's velocities have the same limit.
const TOP_SPEED: f64 = 1e4;

#[derive(Debug, Clone, PartialEq)]
pub struct Points {
    pub positions: Vec<DVec3>,
    pub velocities: Vec<DVec3>,
}

impl Points {
    pub fn new(positions: &[[f64; 3]], velocities: &[[f64; 3]]) -> Result<Self> {
        if positions.len() != velocities.len() {
            let (points, velocities) = (positions.len(), velocities.len());
            return Err(Error::Input(format!("{points} points have {velocities} velocities; give one for each")));
        }
        let vectors = |triples: &[[f64; 3]]| triples.iter().map(|&triple| triple.into()).collect::<Vec<DVec3>>();
        let (positions, velocities) = (vectors(positions), vectors(velocities));
        (0..positions.len()).try_for_each(|point| Self::check(point, positions[point], velocities[point]))?;
        Ok(Self { positions, velocities })
    }

    pub fn check(point: usize, position: DVec3, velocity: DVec3) -> Result<()> {
        if !mesh::is_position(position) {
            return Err(Error::Input(format!("point {point} {}", mesh::NOT_A_POSITION)));
        }
        match velocity.abs().cmple(DVec3::splat(TOP_SPEED)).all() {
            true => Ok(()),
            false => Err(Error::Input(format!("point {point} moves at {velocity}; keep it within {TOP_SPEED} m/s"))),
        }
    }

    pub fn checksum(&self) -> u32 {
        let numbers = self.positions.iter().chain(&self.velocities).flat_map(DVec3::to_array);
        crc32fast::hash(&numbers.flat_map(f64::to_le_bytes).collect::<Vec<u8>>())
    }
}
