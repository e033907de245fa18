//! The room in a body that liquid around it could not flow into, such as a boat's hold.

use glam::{DVec3, IVec3};
use rustc_hash::FxHashSet;

use super::Body;
use super::form::FACES;
use crate::cluster::Communicator;

impl Body {
    /// From the world to the cells. The body must not have moved yet.
    fn to_cell(&self) -> impl Fn(DVec3) -> IVec3 + use<> {
        let (first, rotation) = (self.form.cells[0].as_dvec3(), self.frame.rotation(self.anchor(0)).inverse());
        let position = self.point_state(0).position;
        move |point| (first + rotation * (point - position)).round().as_ivec3()
    }

    /// A test of whether a point is in one of the cells. The body must not have moved yet.
    pub fn interior(&self) -> impl Fn(DVec3) -> bool + use<> {
        let (to_cell, cells) = (self.to_cell(), self.form.numbers());
        move |point| cells.contains_key(&to_cell(point))
    }

    /// The numbers of the `points` that no path from outside reaches, unless it goes higher than the liquid beside the
    /// body. `up` is zero if there is no gravity. The body must not have moved yet.
    pub fn sheltered(&self, points: &[DVec3], up: DVec3, ranks: &Communicator) -> Vec<usize> {
        let (to_cell, solid) = (self.to_cell(), self.form.numbers());
        let extend = |[low, high]: [IVec3; 2], cell: &IVec3| [low.min(cell - 2), high.max(cell + 2)];
        let [low, high] = self.form.cells.iter().fold([IVec3::MAX, IVec3::MIN], extend);
        let is_near = |cell: &IVec3| cell.cmpge(low).all() && cell.cmple(high).all();
        let near = Vec::from_iter(points.iter().map(|&point| to_cell(point)).zip(0..).filter(|one| is_near(&one.0)));
        let up = self.frame.rotation(self.anchor(0)).inverse() * up;
        let highest = near.iter().map(|(cell, _)| up.dot(cell.as_dvec3())).fold(f64::MIN, f64::max);
        let level = ranks.highest([highest])[0] + 0.01;
        let is_open = |cell: &IVec3| is_near(cell) && !solid.contains_key(cell) && up.dot(cell.as_dvec3()) <= level;
        let lowest = IVec3::select(up.cmplt(DVec3::ZERO), high, low);
        let (mut reached, mut front) = (FxHashSet::from_iter([lowest]), vec![lowest]);
        while let Some(cell) = front.pop() {
            front.extend(
                FACES.map(|face| cell + face).into_iter().filter(|next| is_open(next) && reached.insert(*next)),
            );
        }
        near.into_iter().filter(|(cell, _)| !reached.contains(cell)).map(|(_, number)| number).collect()
    }
}
