//! Fits the mesh to the walls: it lies on those that it touches, and never shows through a thin one.

use glam::{BVec3, DAffine3, DVec3};
use rayon::prelude::*;

use super::Shell;
use super::nearby::Sample;
use crate::geometry::{Bounds, Bvh, Space, Surface, Triangle};
use crate::scene::Stage;

/// A vertex wets a wall within this many sizes, if it faces the wall to within the angle of this cosine. Chosen by
/// hand; `surface::liquid_lies_on_a_thin_wall_and_does_not_show_through` exercises both.
const WETTING_REACH: f64 = 0.7;
const FACING: f64 = 0.45;

/// The walls of one frame.
pub struct Boundaries<'a> {
    /// The domain, with its open sides at infinity.
    sides: Bounds,
    /// Each collider's surface, its transform and the inverse of that.
    colliders: Vec<(&'a Surface, DAffine3, DAffine3)>,
    index: Bvh,
    gap: f64,
}

/// What a vertex lies on: up to three sides of the domain, or the tangent plane of a collider.
#[derive(Clone, Copy)]
pub enum Contact {
    Sides { axes: BVec3, corner: DVec3 },
    Plane { point: DVec3, normal: DVec3 },
}

impl Contact {
    pub fn project(&self, vertex: DVec3) -> DVec3 {
        match *self {
            Self::Sides { axes, corner } => DVec3::select(axes, corner, vertex),
            Self::Plane { point, .. } => point + self.flatten(vertex - point),
        }
    }

    pub fn walls(&self) -> i32 {
        match *self {
            Self::Sides { axes, .. } => axes.bitmask().count_ones() as i32,
            Self::Plane { .. } => 1,
        }
    }

    /// The part of `direction` that runs along the wall.
    pub fn flatten(&self, direction: DVec3) -> DVec3 {
        match *self {
            Self::Sides { axes, .. } => DVec3::select(axes, DVec3::ZERO, direction),
            Self::Plane { normal, .. } => direction.reject_from_normalized(normal),
        }
    }
}

impl<'a> Boundaries<'a> {
    /// The mesh stops `gap` short of each wall, or that far beyond it if `gap` is negative.
    pub fn new(stage: &'a Stage, gap: f64) -> Self {
        let space = Space { origin: DVec3::ZERO, spacing: stage.settings.spacing };
        let placed = stage
            .colliders
            .iter()
            .filter(|actor| actor.object.is_active(stage.frame))
            .map(|actor| (&*actor.surface, space.transform(&actor.object.pose)));
        let colliders: Vec<_> = placed.map(|(surface, transform)| (surface, transform, transform.inverse())).collect();
        let boxes: Vec<_> = colliders.iter().map(|(surface, to, _)| surface.bvh.bounds().transformed(to)).collect();
        Self { sides: space.bounds(&stage.settings.sides(false)).grown(-gap), colliders, index: Bvh::new(&boxes), gap }
    }

    /// Puts the vertices that touch a wall onto it.
    pub fn wet(&self, shell: &mut Shell, samples: &[Sample]) -> Vec<Option<Contact>> {
        let areas = shell.areas();
        let wet = |((&vertex, sample), area): ((&DVec3, &Sample), &DVec3)| {
            let (normal, reach) = (area.normalize_or_zero(), WETTING_REACH * sample.size);
            self.on_sides(vertex, normal, reach).or_else(|| self.on_collider(vertex, normal, reach, sample.nearest))
        };
        let mut contacts: Vec<_> = shell.vertices.par_iter().zip(samples).zip(&areas).map(wet).collect();
        shell.edges().for_each(|edge| join_sides(&mut contacts, edge));
        for (vertex, contact) in shell.vertices.iter_mut().zip(&contacts) {
            *vertex = contact.map_or(*vertex, |wall| wall.project(*vertex));
        }
        contacts
    }

    /// Brings back the vertices that smoothing has taken through a wall.
    pub fn hold_back(&self, shell: &mut Shell, samples: &[Sample]) {
        shell.vertices.par_iter_mut().zip(samples).for_each(|(vertex, sample)| {
            // In a corner, the way back from one wall can end behind another.
            for _ in 0..3 {
                let Some(Contact::Plane { point, normal }) = self.between(sample.nearest, *vertex) else { break };
                *vertex += normal * (point - *vertex).dot(normal).max(0.0);
            }
            *vertex = vertex.max(self.sides.min).min(self.sides.max);
        });
    }

    fn on_sides(&self, vertex: DVec3, normal: DVec3, reach: f64) -> Option<Contact> {
        let touches =
            |distance: DVec3, facing: DVec3| distance.cmplt(DVec3::splat(reach)) & facing.cmpgt(DVec3::splat(FACING));
        let (low, high) = (touches(vertex - self.sides.min, -normal), touches(self.sides.max - vertex, normal));
        let corner = DVec3::select(low, self.sides.min, self.sides.max);
        (low | high).any().then_some(Contact::Sides { axes: low | high, corner })
    }

    fn on_collider(&self, vertex: DVec3, normal: DVec3, reach: f64, anchor: DVec3) -> Option<Contact> {
        let ahead = vertex + normal * reach;
        let is_faced = |wall: &Contact| wall.flatten(normal).length_squared() < 1.0 - FACING * FACING;
        let wall = self.between(anchor, vertex).or_else(|| self.between(vertex, ahead).filter(is_faced));
        wall.filter(|wall| wall.project(vertex).distance(vertex) < 2.0 * reach)
    }

    /// The first collider on the way from `start` to `end`, moved by the gap. Its normal points back.
    fn between(&self, start: DVec3, end: DVec3) -> Option<Contact> {
        let (region, mut first) = (Bounds::of([start, end]), None::<(f64, Triangle)>);
        self.index.near(&region, |collider| {
            let (surface, transform, inverse) = &self.colliders[collider];
            let [from, to] = [start, end].map(|point| inverse.transform_point3(point));
            surface.bvh.near(&Bounds::of([from, to]), |face| {
                let (triangle, limit) = (surface.mesh.triangle(face), first.map_or(1.0, |(t, _)| t));
                if let Some(t) = triangle.crossing(from, to - from).filter(|t| (0.0..limit).contains(t)) {
                    first = Some((t, triangle.transformed(transform)));
                }
            });
        });
        let (t, triangle) = first?;
        let normal = triangle.area_vector().try_normalize()?;
        let normal = if normal.dot(end - start) > 0.0 { -normal } else { normal };
        Some(Contact::Plane { point: start.lerp(end, t) + normal * self.gap, normal })
    }
}

/// An edge that cuts across from one side of the domain to another has one end put where they meet.
fn join_sides(contacts: &mut [Option<Contact>], [from, to]: [usize; 2]) {
    if let [Some(Contact::Sides { axes, corner }), Some(Contact::Sides { axes: others, corner: other })] =
        [contacts[from], contacts[to]]
        && !(axes & others).any()
        && axes.bitmask() < others.bitmask()
    {
        contacts[from] = Some(Contact::Sides { axes: axes | others, corner: DVec3::select(axes, corner, other) });
    }
}
