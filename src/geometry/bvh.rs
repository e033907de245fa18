//! A bounding-volume hierarchy over numbered boxes.

use std::ops::Range;

use glam::DVec3;

use super::Bounds;

const LEAF_SIZE: usize = 4;

/// Nodes are stored depth first, so a walk needs no stack: a node's first child follows it.
#[derive(Debug, Clone)]
pub struct Node {
    pub bounds: Bounds,
    /// The first node that is not below this one.
    pub after: u32,
    items: Range<u32>,
}

impl Node {
    pub fn is_leaf(&self) -> bool {
        self.items.len() <= LEAF_SIZE
    }
}

#[derive(Debug, Clone, Default)]
pub struct Bvh {
    nodes: Vec<Node>,
    items: Vec<u32>,
}

impl Bvh {
    /// Empty boxes are left out.
    pub fn new(boxes: &[Bounds]) -> Self {
        let numbered = boxes.iter().zip(0..).filter(|(bounds, _)| !bounds.is_empty());
        let mut items = Vec::from_iter(numbered.map(|(bounds, item)| (bounds.center(), item)));
        let mut bvh = Self::default();
        if !items.is_empty() {
            sort(&mut items);
            bvh.items = items.into_iter().map(|(_, item)| item).collect();
            bvh.add_nodes(0..bvh.items.len());
            bvh.refit(|item| boxes[item]);
        }
        bvh
    }

    fn add_nodes(&mut self, range: Range<usize>) {
        let (node, middle) = (self.nodes.len(), range.start + first_half(range.len()));
        self.nodes.push(Node { bounds: Bounds::EMPTY, after: 0, items: range.start as u32..range.end as u32 });
        if range.len() > LEAF_SIZE {
            self.add_nodes(range.start..middle);
            self.add_nodes(middle..range.end);
        }
        self.nodes[node].after = self.nodes.len() as u32;
    }

    /// Keeps the tree's shape and gives it new boxes.
    pub fn refit(&mut self, bounds_of: impl Fn(usize) -> Bounds) {
        for node in (0..self.nodes.len()).rev() {
            self.nodes[node].bounds = if self.nodes[node].is_leaf() {
                self.items_under(&self.nodes[node]).map(&bounds_of).fold(Bounds::EMPTY, Bounds::union)
            } else {
                let first = &self.nodes[node + 1];
                first.bounds.union(self.nodes[first.after as usize].bounds)
            };
        }
    }

    pub fn bounds(&self) -> Bounds {
        self.nodes.first().map_or(Bounds::EMPTY, |root| root.bounds)
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn items_under(&self, node: &Node) -> impl Iterator<Item = usize> + Clone + use<'_> {
        self.items[node.items.start as usize..node.items.end as usize].iter().map(|&item| item as usize)
    }

    /// Visits the items of every leaf that is reached through nodes that `enter` accepts, given their number and box.
    pub fn walk(&self, mut enter: impl FnMut(usize, &Bounds) -> bool, mut visit: impl FnMut(usize)) {
        let mut index = 0;
        while let Some(node) = self.nodes.get(index) {
            if enter(index, &node.bounds) {
                if node.is_leaf() {
                    self.items_under(node).for_each(&mut visit);
                }
                index += 1;
            } else {
                index = node.after as usize;
            }
        }
    }

    /// Visits the numbers of the largest nodes with at most `most` items whose boxes overlap `region`.
    pub fn branches_near(&self, region: &Bounds, most: usize, mut visit: impl FnMut(usize)) {
        let mut index = 0;
        while let Some(node) = self.nodes.get(index) {
            let (overlaps, is_small) = (node.bounds.overlaps(region), node.items.len() <= most.max(LEAF_SIZE));
            if overlaps && is_small {
                visit(index);
            }
            index = if overlaps && !is_small { index + 1 } else { node.after as usize };
        }
    }

    /// Visits every item whose box overlaps `region`, and some that are close.
    pub fn near(&self, region: &Bounds, visit: impl FnMut(usize)) {
        self.walk(|_, bounds| bounds.overlaps(region), visit);
    }
}

/// How many of `count` items go to a node's first child. Branches of two leaves come out full, and so fill SIMD lanes.
fn first_half(count: usize) -> usize {
    (count / 2).next_multiple_of(if count > 2 * LEAF_SIZE { 2 * LEAF_SIZE } else { LEAF_SIZE })
}

/// Halves the items at the median of their centres along the longest axis, and each half again.
fn sort(items: &mut [(DVec3, u32)]) {
    if items.len() > LEAF_SIZE {
        let (axis, half) = (Bounds::of(items.iter().map(|item| item.0)).size().max_position(), first_half(items.len()));
        items.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        let (low, high) = items.split_at_mut(half);
        sort(low);
        sort(high);
    }
}
