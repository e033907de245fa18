//! When particles change their sizes: every few steps, with the pairs that the last one found.

use super::{March, Tick};
use crate::adaptivity::{Grading, PERIOD};
use crate::backend::{Backend, Viscosity};
use crate::geometry::Bounds;
use crate::simulation::marks::Origin;

/// Tolerances of excess density that a solve sees. The weight of deep liquid leaves less than this in any particle.
const SEEN: f32 = 5.0;

impl March<'_, '_> {
    /// Between a search and its solve. A region is not `whole`, and has no shifts.
    pub(super) fn blend(&mut self, backend: &mut dyn Backend, is_whole: bool) {
        if self.interval.grading.is_some() {
            backend.hold_back_errors(SEEN * self.solver.tolerance);
            if is_whole {
                backend.plan_shifts();
                backend.blend_velocities(self.state.steps_at_size);
            }
        }
    }

    /// After a global step.
    pub(super) fn resize_if_due(&mut self, backend: &mut dyn Backend, tick: Tick, liquid: &Bounds) {
        if let Some(grading) = self.due(1) {
            self.interval.walls.stand_at(tick.span[1], liquid);
            self.resize(backend, grading, tick);
        }
    }

    /// After a major step, whose region has lost its pairs.
    pub(super) fn search_and_resize_if_due(
        &mut self,
        backend: &mut dyn Backend,
        tick: Tick,
        steps: u32,
        liquid: &Bounds,
    ) {
        if let Some(grading) = self.due(steps) {
            self.interval.walls.stand_at(tick.span[1], liquid);
            let [all, _] = &self.interval.bodies.enter(backend);
            backend.find_neighbours(all, &self.interval.walls, Viscosity::default(), 1.0);
            self.interval.bodies.leave(backend);
            self.resize(backend, grading, tick);
        }
    }

    fn due(&mut self, steps: u32) -> Option<Grading> {
        let grading = self.interval.grading?;
        self.state.steps_at_size = self.state.steps_at_size.saturating_add(steps);
        (self.state.steps_at_size >= PERIOD).then_some(grading)
    }

    fn resize(&mut self, backend: &mut dyn Backend, grading: Grading, tick: Tick) {
        let totals = &mut self.state.statistics;
        let resized = backend.resize(&self.interval.sizing(grading, tick.span[1]), totals.next_id());
        totals.split += resized.children.len() as u64;
        totals.merged += resized.merged;
        totals.shared += resized.shared;
        self.state.steps_at_size = 0;
        for [parent, child] in resized.children {
            self.interval.origins.iter_mut().for_each(|origins| origins.push((child, Origin::ChildOf(parent))));
            if let Some(&push) = self.interval.pushes.get(&parent) {
                self.interval.pushes.insert(child, push);
            }
        }
    }
}
