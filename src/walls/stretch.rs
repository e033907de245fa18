//! The packets of one collider along a stretch of a cell row. One walk of its tree serves all the particles there, for
//! as long as the collider stands still, and each then tests the packets' boxes in SIMD.

use glam::Vec3A;

use super::Packet;
use crate::geometry::Bounds;
use crate::lanes::{Lanes, Triple, WIDTH};

/// Bounds the rounding of a length, as a fraction of the size of the stretch.
const ROUNDING: f64 = 2e-6;

/// Up to eight packets. All is measured from the low corner of the stretch, and has room for rounding.
#[derive(Default)]
#[repr(align(32))]
pub struct Group {
    /// Of their boxes, cut to the stretch.
    corners: [[[f32; WIDTH]; 3]; 2],
    /// Each starts between two planes, with these normals and heights.
    normals: [[f32; WIDTH]; 3],
    heights: [[f32; WIDTH]; 2],
    /// Their nodes in the collider's tree.
    pub nodes: [u32; WIDTH],
    lanes: u8,
    /// The lanes of those that have a rim.
    pub rims: u8,
}

impl Group {
    /// The `packets` come with their nodes.
    pub fn new(stretch: &Bounds, packets: &[(u32, &Packet)]) -> Self {
        let (mut group, error) = (Self::default(), ROUNDING * stretch.size().element_sum());
        for (lane, &(node, packet)) in packets.iter().enumerate() {
            let (cut, (normal, [low, high])) =
                (packet.bounds().intersection(*stretch).grown(error), packet.slab(stretch.min));
            for axis in 0..3 {
                group.corners[0][axis][lane] = (cut.min - stretch.min)[axis] as f32;
                group.corners[1][axis][lane] = (cut.max - stretch.min)[axis] as f32;
                group.normals[axis][lane] = normal[axis];
            }
            (group.heights[0][lane], group.heights[1][lane]) = ((low - error) as f32, (high + error) as f32);
            (group.lanes, group.nodes[lane]) = (group.lanes | 1 << lane, node);
            group.rims |= u8::from(packet.rims != 0) << lane;
        }
        group
    }

    /// The squared distance of each packet's box from the box from `low` to `high`.
    #[inline(always)]
    fn squared_gaps<L: Lanes>(&self, low: Triple<L>, high: Triple<L>) -> L {
        let [lows, highs] = &self.corners;
        let gap = (Triple::load(lows) - high).max(low - Triple::load(highs)).max(Triple::zero());
        gap.dot(gap)
    }

    /// The lanes of the packets that may be within `reach` of the box from `low` to `high`.
    #[inline(always)]
    pub fn within<L: Lanes>(&self, low: Triple<L>, high: Triple<L>, reach: f32) -> u8 {
        (self.squared_gaps(low, high) - L::splat(reach * reach)).signs() & self.lanes
    }

    /// Visits the number of each straight path from `start` that may meet one of the packets in `lanes`, with the lanes
    /// of those. The paths come as their ends and their lengths.
    #[inline(always)]
    pub fn may_meet<L: Lanes>(
        &self,
        lanes: u8,
        start: Vec3A,
        paths: &[(Vec3A, f32)],
        mut visit: impl FnMut(usize, u8),
    ) {
        let (start, normals) = (Triple::<L>::splat(start), Triple::<L>::load(&self.normals));
        let (height, distance) = (start.dot(normals), self.squared_gaps(start, start).sqrt());
        let (low, high) = (L::load(&self.heights[0]), L::load(&self.heights[1]));
        // A path that begins outside a slab has to end past its near side.
        let (above, below) = ((high - height).signs(), (height - low).signs());
        let outward = normals.times(L::splat(1.0).select(above, L::splat(-1.0)));
        let side = high.select(above, (L::zero() - low).select(below, L::splat(f32::MAX)));
        for (number, &(end, length)) in paths.iter().enumerate() {
            let (end, spare) = (Triple::splat(end), L::splat(length) - distance);
            let lanes = (end.dot(outward) - side).max(self.squared_gaps(end, end) - spare * spare).signs() & lanes;
            if lanes != 0 {
                visit(number, lanes);
            }
        }
    }
}
