//! Boundary particles: the cells of bodies, as a back end holds them during a step.

use glam::{DVec3, IVec3};
use rustc_hash::FxHashMap;

use super::form::Exposure;
use super::{Anchor, Body};

#[derive(Clone, Copy, Default)]
pub struct BoundaryParticle {
    pub body: usize,
    pub cell: usize,
    pub exposure: Exposure,
    pub anchor: Anchor,
    /// Its index in the back end's arrays, if this rank has it or a ghost of it.
    pub index: usize,
    /// The impulses on it in this step: from the present pressure solve so far, and from the earlier ones.
    pub impulse: DVec3,
    pub accepted: DVec3,
    /// The pressure that it mirrors, over the density, from the first step of a frame on.
    pub pressure: Option<f32>,
    /// The density of the liquid around it, over that of `[liquid]`, if there are several and it is wet.
    pub density: Option<f32>,
    /// The impulse on it from the mirrored pressure in this step.
    pub reaction: DVec3,
}

/// What [`Coupled::cells_near`](crate::backend::Coupled::cells_near) has `found` for the query at this place.
pub fn answers(found: &[[u32; 2]], place: usize) -> impl Iterator<Item = u32> + Clone {
    let from_there = &found[found.partition_point(|&[own, _]| (own as usize) < place)..];
    from_there.iter().take_while(move |&&[own, _]| own as usize == place).map(|&[_, number]| number)
}

impl Body {
    pub(super) fn exposure(&self, cell: usize, numbers: &FxHashMap<IVec3, usize>) -> Exposure {
        Exposure::of(self.form.cells[cell], |at| numbers.get(&at).is_some_and(|&other| self.is_frozen(other)))
    }

    pub(super) fn outward(&self, particle: &BoundaryParticle) -> DVec3 {
        self.frame.rotation(particle.anchor) * particle.exposure.normal.as_dvec3()
    }
}
