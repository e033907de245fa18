//! Fills a shape with points one unit apart. The work follows the shape's volume and surface, not its extent.

use glam::{DVec3, I64Vec3};
use rayon::prelude::*;

use super::{Bounds, Placed};

/// Blocks of at most this many points are tested point by point.
const SMALL_BLOCK: i64 = 64;
/// `estimate` stops splitting blocks when there are this many.
const ESTIMATE_BLOCKS: usize = 4000;

/// The points of a unit lattice that lie inside a shape and a clipping box.
pub struct Lattice {
    shape: Placed,
    first: DVec3,
    counts: I64Vec3,
}

/// The points from `low` up to, but without, `high`.
#[derive(Clone, Copy)]
struct Block {
    low: I64Vec3,
    high: I64Vec3,
}

impl Block {
    fn count(&self) -> f64 {
        (self.high - self.low).as_dvec3().element_product()
    }

    fn halves(self) -> [Self; 2] {
        let (axis, mut halves) = ((self.high - self.low).max_position(), [self; 2]);
        halves[0].high[axis] = self.low[axis].midpoint(self.high[axis]);
        halves[1].low[axis] = halves[0].high[axis];
        halves
    }

    fn cells(self) -> impl Iterator<Item = I64Vec3> {
        let Self { low, high } = self;
        let row = move |y, z| (low.x..high.x).map(move |x| I64Vec3::new(x, y, z));
        (low.z..high.z).flat_map(move |z| (low.y..high.y).flat_map(move |y| row(y, z)))
    }
}

impl Lattice {
    /// The lattice is centred on the shape, so a box `n` units wide holds `n` points across, as does its mirror image.
    pub fn new(shape: Placed, clip: Bounds) -> Self {
        let bounds = shape.tight_bounds().intersection(clip);
        let counts = bounds.size().round().clamp(DVec3::ZERO, DVec3::splat(1e15));
        Self { first: bounds.center() - (counts - 1.0) / 2.0, counts: counts.as_i64vec3(), shape }
    }

    fn point(&self, cell: I64Vec3) -> DVec3 {
        self.first + cell.as_dvec3()
    }

    fn holds(&self, cell: I64Vec3) -> bool {
        self.shape.contains(self.point(cell))
    }

    fn whole(&self) -> Option<Block> {
        Some(Block { low: I64Vec3::ZERO, high: self.counts }).filter(|block| block.count() > 0.0)
    }

    /// A box around the unit cubes of all the lattice's sites.
    pub fn extent(&self) -> Bounds {
        Bounds { min: self.first - 0.5, max: self.point(self.counts) - 0.5 }
    }

    /// Whether `point`, which need not be on the lattice, is in the filled volume.
    pub fn covers(&self, point: DVec3) -> bool {
        self.extent().contains(point) && self.shape.contains(point)
    }

    fn uniform(&self, block: Block) -> Option<bool> {
        self.is_uniform(&Bounds { min: self.point(block.low), max: self.point(block.high - 1) })
    }

    /// Whether `region` is wholly inside the shape or wholly outside. The corners catch the unseen lid of an open mesh.
    pub fn is_uniform(&self, region: &Bounds) -> Option<bool> {
        if self.shape.may_cut(region) {
            return None;
        }
        let inside = self.shape.contains(region.center());
        region.corners().iter().all(|&corner| self.shape.contains(corner) == inside).then_some(inside)
    }

    /// About how many points there are, in a time that does not depend on the answer.
    pub fn estimate(&self) -> f64 {
        let (mut sure, mut blocks) = (0.0, Vec::from_iter(self.whole()));
        while (1..ESTIMATE_BLOCKS).contains(&blocks.len()) {
            let settle = |&block: &Block| match block.count() {
                1.0 => Some(self.holds(block.low)),
                _ => self.uniform(block),
            };
            let verdicts: Vec<Option<bool>> = blocks.par_iter().map(settle).collect();
            for (block, verdict) in std::mem::take(&mut blocks).into_iter().zip(verdicts) {
                match verdict {
                    Some(inside) => sure += if inside { block.count() } else { 0.0 },
                    None => blocks.extend(block.halves()),
                }
            }
        }
        // Each block that is left gets one sample, at a position from a low-discrepancy sequence.
        let sample = |(number, block): (usize, &Block)| {
            let fraction = (DVec3::new(0.819_172_5, 0.671_043_6, 0.549_700_5) * number as f64).fract();
            let cell = block.low + ((block.high - block.low).as_dvec3() * fraction).as_i64vec3();
            if self.holds(cell) { block.count() } else { 0.0 }
        };
        sure + blocks.par_iter().enumerate().map(sample).collect::<Vec<_>>().iter().sum::<f64>()
    }

    pub fn points(&self) -> Vec<DVec3> {
        self.some_points(|all| 0..all)
    }

    /// A range of the points. `choose` is given the number of sites that may hold one, and picks a range of those.
    pub fn some_points(&self, choose: impl FnOnce(u64) -> std::ops::Range<u64>) -> Vec<DVec3> {
        let blocks = self.whole().map(|block| self.blocks_to_fill(block)).unwrap_or_default();
        let (mut end, chosen) = (0, choose(blocks.iter().map(|(block, _)| block.count() as u64).sum()));
        let within = |(block, is_full): (Block, bool)| {
            let start = end;
            end += block.count() as u64;
            let [first, last] = [chosen.start, chosen.end].map(|index| (index.clamp(start, end) - start) as usize);
            (first < last).then_some((block, is_full, first..last))
        };
        let parts: Vec<_> = blocks.into_iter().filter_map(within).collect();
        let fill = |(block, is_full, range): (Block, bool, std::ops::Range<usize>)| {
            let cells = block.cells().take(range.end).skip(range.start);
            cells.filter(move |&cell| is_full || self.holds(cell)).map(|cell| self.point(cell))
        };
        parts.into_par_iter().flat_map_iter(fill).collect()
    }

    /// The blocks that may hold points, each with whether it is known to be full.
    fn blocks_to_fill(&self, block: Block) -> Vec<(Block, bool)> {
        match self.uniform(block) {
            Some(true) => vec![(block, true)],
            Some(false) => Vec::new(),
            None if block.count() <= SMALL_BLOCK as f64 => vec![(block, false)],
            None => {
                let [first, second] = block.halves();
                let (first, second) = rayon::join(|| self.blocks_to_fill(first), || self.blocks_to_fill(second));
                [first, second].concat()
            }
        }
    }

    /// Whether one of the points is within `reach` of `point` on every axis. `reach` is less than 1.
    pub fn has_point_near(&self, point: DVec3, reach: f64) -> bool {
        let offset = point - self.first;
        let low = (offset - reach).ceil().as_i64vec3().max(I64Vec3::ZERO);
        let high = ((offset + reach).floor() + 1.0).as_i64vec3().min(self.counts);
        Block { low, high }.cells().any(|cell| self.holds(cell))
    }
}
