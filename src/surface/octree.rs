//! The colour field of particles of many sizes, in cells that are as fine as the particles around them.

use glam::{BVec3, DVec3};
use rayon::prelude::*;

use super::Blob;
use super::contour::LEVEL;
use super::nearby::Nearby;
use crate::Result;
use crate::geometry::Bounds;
use crate::kernel::SUPPORT;

/// A particle asks for cells of its own fineness within this many of its sizes. The level set is no further from it.
/// This and `SLACK` are chosen by hand; `adaptivity::an_adaptive_splash_meshes_closed` exercises them.
const REFINED_WITHIN: f64 = 1.0;
/// A cell may be this much wider than a particle asks for, since cells come only in powers of two.
const SLACK: f64 = 1.5;
/// Nodes with at least this many particles build their children in parallel.
const MANY: usize = 500;

/// A particle with one over its density, which scales its weight so that spray is not lost.
type Weighted = (Blob, f32);

pub enum Node {
    /// The colour field at the leaf's centre.
    Leaf(f32),
    /// [`Node::sides`], and the children. Bit 0 of their index picks the high side in x, bit 1 in y and bit 2 in z.
    Branch(u8, Box<[Node; 8]>),
}

/// A cube of the tree. The cells of each width are fixed in the world, so that still liquid does not crawl.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub node: &'a Node,
    pub center: DVec3,
    width: f64,
}

pub struct Octree {
    root: Node,
    center: DVec3,
    width: f64,
}

fn child_center(center: DVec3, width: f64, child: usize) -> DVec3 {
    let quarter = DVec3::splat(width / 4.0);
    center + DVec3::select(BVec3::new(child & 1 != 0, child & 2 != 0, child & 4 != 0), quarter, -quarter)
}

impl Node {
    pub const WET: u8 = 1;
    pub const DRY: u8 = 2;

    /// Whether it has leaves in the liquid, outside it, or both.
    pub fn sides(&self) -> u8 {
        match *self {
            Self::Leaf(value) if value > LEVEL => Self::WET,
            Self::Leaf(_) => Self::DRY,
            Self::Branch(sides, _) => sides,
        }
    }

    /// `blobs` are at least those that reach into the cube.
    fn new(blobs: &[&Weighted], center: DVec3, width: f64, resolution: f64) -> Self {
        let (cube, mut is_too_wide) = (Bounds::around(center, width / 2.0), false);
        let reaches = |(blob, _): &&Weighted| {
            let (squared, size) = (cube.distance_squared(blob.point), f64::from(blob.size));
            is_too_wide |= squared < (REFINED_WITHIN * size).powi(2) && width * resolution > SLACK * size;
            squared < (f64::from(SUPPORT) * size).powi(2)
        };
        let blobs: Vec<&Weighted> = blobs.iter().copied().filter(reaches).collect();
        if !is_too_wide {
            return Self::leaf(&blobs, center);
        }
        let child = |child: usize| {
            let center = child_center(center, width, child);
            // No particle asks for cells finer than these children.
            let is_finest = width * resolution < 2.0 * SLACK;
            if is_finest { Self::leaf(&blobs, center) } else { Self::new(&blobs, center, width / 2.0, resolution) }
        };
        let mut children = Box::new([const { Self::Leaf(0.0) }; 8]);
        match blobs.len() {
            ..MANY => children.iter_mut().enumerate().for_each(|(number, node)| *node = child(number)),
            _ => children.par_iter_mut().enumerate().for_each(|(number, node)| *node = child(number)),
        }
        Self::Branch(children.iter().fold(0, |sides, child| sides | child.sides()), children)
    }

    fn leaf(blobs: &[&Weighted], center: DVec3) -> Self {
        Self::Leaf(blobs.iter().map(|(blob, scale)| blob.weight_at(center) * scale).sum())
    }
}

impl Octree {
    /// `resolution` is cells a size. The leaves at the tree's border are all dry.
    pub fn new(blobs: &[Blob], nearby: &Nearby, resolution: f64, poll: &mut dyn FnMut() -> Result<()>) -> Result<Self> {
        let weighted: Vec<_> = blobs.par_iter().map(|&blob| (blob, nearby.density(blob.point).recip())).collect();
        poll()?;
        let reach = |blob: &Blob| Bounds::around(blob.point, f64::from(SUPPORT * blob.size));
        let bounds = blobs.iter().map(reach).reduce(Bounds::union).unwrap_or(Bounds::around(DVec3::ZERO, 1.0));
        let stride = (bounds.size().max_element() * resolution).log2().ceil().exp2() / resolution;
        let (center, width) = ((bounds.center() / stride).round() * stride, 4.0 * stride);
        Ok(Self { root: Node::new(&weighted.iter().collect::<Vec<_>>(), center, width, resolution), center, width })
    }

    pub fn root(&self) -> Cell<'_> {
        Cell { node: &self.root, center: self.center, width: self.width }
    }
}

impl Cell<'_> {
    /// A leaf stands for all its children.
    pub fn child(&self, child: usize) -> Self {
        let Node::Branch(_, children) = self.node else { return *self };
        Self { node: &children[child], center: child_center(self.center, self.width, child), width: self.width / 2.0 }
    }
}
