//! Takes the artist's mesh along with its body.

use std::cell::Cell;

use glam::DVec3;
use rayon::prelude::*;

use super::{Body, Frame, Spot};
use crate::geometry::{Bounds, Bvh};

/// A vertex draws back towards the cells that are no more than this much further than the nearest.
const BLUR: f64 = 1.5;

/// Some of a body's cells, in its own space.
struct Cloud {
    points: Vec<DVec3>,
    bvh: Bvh,
}

impl Cloud {
    /// Of those that `is_in` accepts. The others keep their numbers.
    fn new(body: &Body, is_in: impl Fn(usize) -> bool) -> Self {
        let points: Vec<DVec3> = body.form.cells.iter().map(|cell| cell.as_dvec3()).collect();
        let bounds = |cell: usize| if is_in(cell) { Bounds::around(points[cell], 0.0) } else { Bounds::EMPTY };
        Self { bvh: Bvh::new(&(0..points.len()).map(bounds).collect::<Vec<_>>()), points }
    }

    fn within(&self, point: DVec3, radius: &Cell<f64>, mut visit: impl FnMut(usize, f64)) {
        let enter = |_, bounds: &Bounds| bounds.distance_squared(point) <= radius.get().powi(2);
        self.bvh.walk(enter, |cell| visit(cell, self.points[cell].distance(point)));
    }

    /// With its distance. The cloud is not empty.
    fn nearest(&self, point: DVec3) -> (usize, f64) {
        let (mut nearest, mut tried) = (None, 2.0);
        loop {
            let radius = Cell::new(tried);
            self.within(point, &radius, |cell, distance| {
                if distance < radius.get() {
                    radius.set(distance);
                    nearest = Some((cell, distance));
                }
            });
            match nearest {
                Some(nearest) => return nearest,
                None => tried *= 2.0,
            }
        }
    }

    /// For a vertex that was once `height` from the nearest cell.
    fn drawn_back(&self, vertex: DVec3, height: f64) -> DVec3 {
        let (distance, mut total, mut sum) = (self.nearest(vertex).1, 0.0, DVec3::ZERO);
        self.within(vertex, &Cell::new(distance + BLUR), |cell, far| {
            let weight = (distance + BLUR - far).max(0.0).powi(2);
            (total, sum) = (total + weight, sum + self.points[cell] * weight);
        });
        vertex.move_towards(sum / total, distance - height)
    }
}

impl Body {
    /// In the order of the mesh that it was made from. A mesh shrinks onto what has not melted, and at last to a point.
    pub fn vertices(&self) -> Vec<Spot> {
        let (vertices, frame) = (self.form.vertices.par_iter().map(|vertex| vertex.as_dvec3()), &self.frame);
        match (frame, self.cells().count()) {
            (Frame::Rigid(rigid), 0) => vertices.map(|_| Spot { place: rigid.center, velocity: DVec3::ZERO }).collect(),
            (Frame::Rigid(_), left) if left == self.form.cells.len() => {
                vertices.map(|vertex| frame.spot(frame.anchor(0, vertex))).collect()
            }
            (Frame::Rigid(_), _) => {
                let (whole, left) = (Cloud::new(self, |_| true), Cloud::new(self, |cell| self.is_frozen(cell)));
                let drawn_back = vertices.map(|vertex| left.drawn_back(vertex, whole.nearest(vertex).1));
                drawn_back.map(|vertex| frame.spot(frame.anchor(0, vertex))).collect()
            }
            (Frame::Soft(_), _) => {
                let cloud = Cloud::new(self, |_| true);
                vertices.map(|vertex| frame.spot(frame.anchor(cloud.nearest(vertex).0, vertex))).collect()
            }
        }
    }
}
