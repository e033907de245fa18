//! A bounding-volume hierarchy over numbered boxes.

use std::ops::Range;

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
        let items = (0..boxes.len() as u32).filter(|&item| !boxes[item as usize].is_empty()).collect();
        let mut bvh = Self { nodes: Vec::new(), items };
        if !bvh.items.is_empty() {
            bvh.split(boxes, 0..bvh.items.len());
            bvh.refit(|item| boxes[item]);
        }
        bvh
    }

    fn split(&mut self, boxes: &[Bounds], range: Range<usize>) {
        let node = self.nodes.len();
        self.nodes.push(Node { bounds: Bounds::EMPTY, after: 0, items: range.start as u32..range.end as u32 });
        if range.len() > LEAF_SIZE {
            let center = |item: &u32| boxes[*item as usize].center();
            let items = &mut self.items[range.clone()];
            let (axis, half) = (Bounds::of(items.iter().map(center)).size().max_position(), items.len() / 2);
            items.select_nth_unstable_by(half, |a, b| center(a)[axis].total_cmp(&center(b)[axis]).then(a.cmp(b)));
            self.split(boxes, range.start..range.start + half);
            self.split(boxes, range.start + half..range.end);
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

    /// Visits every item whose box overlaps `region`, and some that are close.
    pub fn near(&self, region: &Bounds, visit: impl FnMut(usize)) {
        self.walk(|_, bounds| bounds.overlaps(region), visit);
    }
}
