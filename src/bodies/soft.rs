//! A soft body: Müller, Heidelberger, Teschner and Gross 2005, "Meshless deformations based on shape matching", with
//! clusters (section 4.4). Each cluster is drawn to its rest shape, rotated to fit (eqs. 6 to 8).
//!
//! Departures:
//! - The clusters are the blocks of a coarse lattice of nodes, which carries the cells. So liquid cannot push single
//!   cells aside, and the look does not change with the spacing.
//! - The pull is a spring, set by Young's modulus, where eq. 9 takes a fraction each step.
//! - The goal shrinks as the block swells, which gives a Poisson's ratio of 1/3.

use glam::{DAffine3, DMat3, DQuat, DVec3, IVec3};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::rigid::{inertia, outer};
use super::{Anchor, Form, Material};
use crate::geometry::Bounds;

/// Blocks along the body's longest side. This and the step are chosen by hand; `bodies::a_soft_column` exercises both.
const BLOCKS: f64 = 7.0;
/// The stiffness that a change of volume meets beyond that of a change of shape, as a multiple of it. Derived from a
/// Poisson's ratio of 1/3.
const BULK: f64 = 3.0;
/// The longest step, in radians of the springs' oscillation. Volume oscillates twice as fast, and damping needs room.
const LONGEST_STEP: f64 = 0.6;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Soft {
    pub nodes: Vec<Node>,
    blocks: Vec<Block>,
    block_of_cell: Vec<u32>,
    /// The edge of a block, in spacings.
    width: f64,
    cell_mass: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Node {
    #[serde(rename = "place")]
    pub position: DVec3,
    pub velocity: DVec3,
    mass: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Block {
    /// Its lowest corner, in the body's own space.
    corner: DVec3,
    nodes: [u32; 8],
    /// The mass that its own cells give to each node.
    masses: [f64; 8],
    #[serde(rename = "turn")]
    rotation: DQuat,
}

const CORNERS: [DVec3; 8] = {
    let (mut corners, mut i) = ([DVec3::ZERO; 8], 0);
    while i < 8 {
        corners[i] = DVec3::new((i & 1) as f64, (i >> 1 & 1) as f64, (i >> 2) as f64);
        i += 1;
    }
    corners
};

/// The trilinear weights of a block's corners, for a point at these fractions of its edges.
#[inline]
fn weights(at: DVec3) -> [f64; 8] {
    CORNERS.map(|corner| (corner * at + (1.0 - corner) * (1.0 - at)).element_product())
}

impl Soft {
    pub fn is_sound(&self, cells: usize) -> bool {
        self.block_of_cell.len() == cells
            && self.nodes.iter().map(|node| node.mass).chain([self.width, self.cell_mass]).all(|size| size > 0.0)
            && self.block_of_cell.iter().all(|&block| (block as usize) < self.blocks.len())
            && self.blocks.iter().flat_map(|block| block.nodes).all(|node| (node as usize) < self.nodes.len())
    }

    pub fn new(form: &Form, pose: DAffine3, cell_mass: f64, velocity: DVec3) -> Self {
        let bounds = Bounds::of(form.cells.iter().map(|cell| cell.as_dvec3())).grown(0.5);
        let width = (bounds.size().max_element() / BLOCKS).round().max(2.0);
        // The lattice is centred on the body, to the nearest cell.
        let low = bounds.min - (((bounds.size() / width).ceil() * width - bounds.size()) / 2.0).floor();
        let mut soft = Self { nodes: Vec::new(), blocks: Vec::new(), block_of_cell: Vec::new(), width, cell_mass };
        let (mut blocks, mut nodes) = (FxHashMap::<IVec3, u32>::default(), FxHashMap::<IVec3, u32>::default());
        for (number, cell) in form.cells.iter().map(|cell| cell.as_dvec3()).enumerate() {
            let index = ((cell - low) / width).floor();
            let mut node = |index: DVec3| {
                *nodes.entry(index.as_ivec3()).or_insert_with(|| {
                    soft.nodes.push(Node { position: pose.transform_point3(low + index * width), velocity, mass: 0.0 });
                    soft.nodes.len() as u32 - 1
                })
            };
            let block = *blocks.entry(index.as_ivec3()).or_insert_with(|| {
                let (nodes, rotation) = (CORNERS.map(|corner| node(index + corner)), DQuat::from_mat3(&pose.matrix3));
                soft.blocks.push(Block { corner: low + index * width, nodes, masses: [0.0; 8], rotation });
                soft.blocks.len() as u32 - 1
            });
            soft.block_of_cell.push(block);
            let (weights, block) = (weights(soft.anchor(number, cell).offset), &mut soft.blocks[block as usize]);
            for ((mass, node), weight) in block.masses.iter_mut().zip(block.nodes).zip(weights) {
                *mass += weight * cell_mass;
                soft.nodes[node as usize].mass += weight * cell_mass;
            }
        }
        soft
    }

    pub fn anchor(&self, cell: usize, point: DVec3) -> Anchor {
        let block = self.block_of_cell[cell];
        Anchor { block, offset: (point - self.blocks[block as usize].corner) / self.width }
    }

    #[inline]
    fn node_weights(&self, anchor: Anchor) -> impl Iterator<Item = (usize, f64)> + use<> {
        self.blocks[anchor.block as usize].nodes.into_iter().map(|node| node as usize).zip(weights(anchor.offset))
    }

    #[inline]
    pub fn mean(&self, anchor: Anchor, value: impl Fn(&Node) -> DVec3) -> DVec3 {
        self.node_weights(anchor).map(|(node, weight)| value(&self.nodes[node]) * weight).sum()
    }

    pub fn rotation(&self, anchor: Anchor) -> DQuat {
        self.blocks[anchor.block as usize].rotation
    }

    #[inline]
    pub fn kick(&mut self, anchor: Anchor, impulse: DVec3) {
        for (node, weight) in self.node_weights(anchor) {
            let node = &mut self.nodes[node];
            node.velocity += impulse * (weight / node.mass);
        }
    }

    pub fn mobility(&self, anchor: Anchor) -> f64 {
        self.node_weights(anchor).map(|(node, weight)| weight * weight / self.nodes[node].mass).sum()
    }

    /// The springs' frequency in radians a second. The shear modulus is density x (frequency x width)^2 / 8, and 3/8 of
    /// Young's.
    fn frequency(&self, material: &Material) -> f64 {
        (3.0 * material.stiffness / self.cell_mass).sqrt() / self.width
    }

    pub fn longest_step(&self, material: &Material) -> f64 {
        LONGEST_STEP / self.frequency(material)
    }

    pub fn apply_springs(&mut self, material: &Material, seconds: f64) {
        // A fixed step may be longer than it should be.
        let frequency = self.frequency(material).min(LONGEST_STEP / seconds);
        let mut impulses = vec![DVec3::ZERO; self.nodes.len()];
        for block in &mut self.blocks {
            let [offsets, slips] = block.errors(block.nodes.map(|node| &self.nodes[node as usize]), self.width);
            for i in 0..8 {
                let pull = frequency * (frequency * offsets[i] + material.damping * slips[i]);
                impulses[block.nodes[i] as usize] -= pull * (block.masses[i] * seconds);
            }
        }
        self.nodes.iter_mut().zip(impulses).for_each(|(node, impulse)| node.velocity += impulse / node.mass);
    }
}

impl Block {
    /// Rotates the rest shape to fit. Returns each node's offset from its goal, and from the block's rigid velocity.
    fn errors(&mut self, nodes: [&Node; 8], width: f64) -> [[DVec3; 8]; 2] {
        let total: f64 = self.masses.iter().sum();
        let fractions = self.masses.map(|mass| mass / total);
        let centred = |values: [DVec3; 8]| {
            let mean: DVec3 = (0..8).map(|i| values[i] * fractions[i]).sum();
            values.map(|value| value - mean)
        };
        let (rest, arms) = (centred(CORNERS.map(|corner| corner * width)), centred(nodes.map(|node| node.position)));
        let velocities = centred(nodes.map(|node| node.velocity));
        let moment: DMat3 = (0..8).map(|i| outer(arms[i], rest[i]) * fractions[i]).sum();
        self.rotation = best_rotation(moment, self.rotation);

        let goals = rest.map(|arm| self.rotation * arm);
        let along = |others: [DVec3; 8]| (0..8).map(|i| fractions[i] * goals[i].dot(others[i])).sum::<f64>();
        let scale = 1.0 - BULK * (along(arms) / along(goals) - 1.0);
        // The small term keeps a block that is squashed to a line from having no inverse.
        let least = DMat3::IDENTITY * (1e-6 * width * width);
        let momentum: DVec3 = (0..8).map(|i| arms[i].cross(velocities[i]) * fractions[i]).sum();
        let spin = (0..8).fold(least, |sum, i| sum + inertia(arms[i]) * fractions[i]).inverse() * momentum;
        [
            std::array::from_fn(|i| arms[i] - goals[i] * scale),
            std::array::from_fn(|i| velocities[i] - spin.cross(arms[i])),
        ]
    }
}

/// The rotation in a matrix's polar decomposition, from a guess: by Newton's method, or where that is not safe by the
/// steps of Müller et al. 2016, "A robust method to extract the rotational part of deformations".
fn best_rotation(moment: DMat3, mut rotation: DQuat) -> DQuat {
    for _ in 0..8 {
        let left = moment * DMat3::from_quat(rotation).transpose();
        let (x, y, z) = (left.x_axis, left.y_axis, left.z_axis);
        let (torque, trace) = (DVec3::new(y.z - z.y, z.x - x.z, x.y - y.x), x.x + y.y + z.z);
        let curvature = DMat3::IDENTITY * trace - (left + left.transpose()) / 2.0;
        let step = match trace > 0.0 && curvature.determinant() > 0.01 * trace.powi(3) {
            true => curvature.inverse() * torque,
            false => torque / (trace.abs() + 1e-9),
        };
        rotation = (DQuat::from_scaled_axis(step.clamp_length_max(0.5)) * rotation).normalize();
        if step.length() < 1e-3 {
            break;
        }
    }
    rotation
}
