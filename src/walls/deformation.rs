//! A collider whose vertices move through a frame, each on a straight line.

use std::sync::{Arc, OnceLock};

use glam::DVec3;
use rayon::prelude::*;

use crate::geometry::{Bvh, Mesh, Surface, simplified_in_motion};

pub struct Deformation {
    from: Arc<Surface>,
    /// Where each of its vertices is at the end of the frame.
    targets: Vec<DVec3>,
    /// Made when liquid first comes near.
    felt: OnceLock<Felt>,
}

/// The mesh as liquid feels it.
pub struct Felt {
    /// The mesh at the start of the frame, simplified, and where each of its vertices is at the end.
    pub mesh: Mesh,
    pub targets: Vec<DVec3>,
    /// The mesh at the start and the end of the step.
    pub meshes: [Mesh; 2],
    pub bvh: Bvh,
}

impl Deformation {
    pub fn new(from: &Arc<Surface>, to: &Surface) -> Self {
        let targets = if from.mesh.deforms_into(&to.mesh) {
            to.mesh.vertices.clone()
        } else {
            // A remeshed surface does not say how it moved: shift it whole, then project each vertex onto the new one.
            let shift = Some(to.bounds.center() - from.bounds.center()).filter(|shift| shift.is_finite());
            from.mesh.vertices.par_iter().map(|&vertex| to.nearest_point(vertex + shift.unwrap_or_default())).collect()
        };
        Self { from: from.clone(), targets, felt: OnceLock::new() }
    }

    /// The mesh at the start of the frame, and where each of its vertices is at the end.
    pub fn whole(&self) -> (&Mesh, &[DVec3]) {
        (&self.from.mesh, &self.targets)
    }

    pub fn felt(&self) -> &Felt {
        self.felt.get_or_init(|| {
            let (mesh, targets) = self.whole();
            let simplified = self.from.spacing.and_then(|spacing| simplified_in_motion(mesh, targets, spacing));
            let (mesh, targets) = simplified.unwrap_or_else(|| (mesh.clone(), targets.to_vec()));
            let bvh = Bvh::new(&mesh.iter().map(|triangle| triangle.bounds()).collect::<Vec<_>>());
            Felt { targets, meshes: [mesh.clone(), mesh.clone()], mesh, bvh }
        })
    }

    /// `start` and `end` are fractions of the frame.
    pub fn set_step(&mut self, start: f64, end: f64) {
        self.felt();
        let Some(Felt { mesh: first, targets, meshes, bvh }) = self.felt.get_mut() else { return };
        for (mesh, time) in meshes.iter_mut().zip([start, end]) {
            let positions = first.vertices.iter().zip(&*targets).map(|(from, to)| from + (to - from) * time);
            mesh.vertices.iter_mut().zip(positions).for_each(|(vertex, position)| *vertex = position);
        }
        bvh.refit(|face| meshes[0].triangle(face).bounds().union(meshes[1].triangle(face).bounds()));
    }
}
