//! Takes the artist's mesh along with its body.

use std::cell::Cell;

use glam::DVec3;
use rayon::prelude::*;

use super::{Body, Frame, PointState};
use crate::geometry::{Bounds, Bvh};

/// A vertex recedes towards the cells that are at most this many spacings further than the nearest. Chosen by hand; it
/// shapes only the mesh of a melting body, and no test aims at it.
const BLUR: f64 = 1.5;

/// Some of a body's cells, in its own space.
struct Cloud {
    points: Vec<DVec3>,
    bvh: Bvh,
}

impl Cloud {
    /// A cloud of the cells that `is_in` accepts. They keep their numbers.
    fn new(body: &Body, is_in: impl Fn(usize) -> bool) -> Self {
        let points: Vec<DVec3> = body.form.cells.iter().map(|cell| cell.as_dvec3()).collect();
        let bounds = |cell: usize| if is_in(cell) { Bounds::around(points[cell], 0.0) } else { Bounds::EMPTY };
        Self { bvh: Bvh::new(&(0..points.len()).map(bounds).collect::<Vec<_>>()), points }
    }

    fn within(&self, point: DVec3, radius: &Cell<f64>, mut visit: impl FnMut(usize, f64)) {
        let enter = |_, bounds: &Bounds| bounds.distance_squared(point) <= radius.get().powi(2);
        self.bvh.walk(enter, |cell| visit(cell, self.points[cell].distance(point)));
    }

    /// The cell nearest to `point`, and its distance. The cloud must not be empty.
    fn nearest(&self, point: DVec3) -> (usize, f64) {
        let (mut nearest, radius) = (None, Cell::new(1.0));
        loop {
            radius.set(2.0 * radius.get());
            self.within(point, &radius, |cell, distance| {
                if distance < radius.get() {
                    radius.set(distance);
                    nearest = Some((cell, distance));
                }
            });
            if let Some(nearest) = nearest {
                return nearest;
            }
        }
    }

    /// Where a vertex has receded to, if it was once `height` from the nearest cell.
    fn receded(&self, vertex: DVec3, height: f64) -> DVec3 {
        let (distance, mut total, mut sum) = (self.nearest(vertex).1, 0.0, DVec3::ZERO);
        self.within(vertex, &Cell::new(distance + BLUR), |cell, far| {
            let weight = (distance + BLUR - far).max(0.0).powi(2);
            (total, sum) = (total + weight, sum + self.points[cell] * weight);
        });
        vertex.move_towards(sum / total, distance - height)
    }
}

impl Body {
    /// The vertices of the mesh that it was made from. They shrink onto what has not melted, and at last to a point.
    pub fn vertices(&self) -> Vec<PointState> {
        let (vertices, frame) = (self.form.vertices.par_iter().map(|vertex| vertex.as_dvec3()), &self.frame);
        let state = |cell: usize, vertex: DVec3| frame.point_state(frame.anchor(cell, vertex));
        match (frame, self.cells().count()) {
            (Frame::Rigid(rigid), 0) => {
                vec![PointState { position: rigid.center, velocity: DVec3::ZERO }; vertices.len()]
            }
            (Frame::Rigid(_), left) if left == self.form.cells.len() => vertices.map(|at| state(0, at)).collect(),
            (Frame::Rigid(_), _) => {
                let (whole, left) = (Cloud::new(self, |_| true), Cloud::new(self, |cell| self.is_frozen(cell)));
                vertices.map(|vertex| state(0, left.receded(vertex, whole.nearest(vertex).1))).collect()
            }
            (Frame::Soft(_), _) => {
                let cloud = Cloud::new(self, |_| true);
                vertices.map(|vertex| state(cloud.nearest(vertex).0, vertex)).collect()
            }
        }
    }
}
