//! Bodies that the liquid moves: rigid, soft and melting. Lengths are in spacings, and masses in liquid particles.
//!
//! A body is a lattice of cells. For each step they join the back end as guests: particles that add to the liquid's
//! density and feel its pressure, but have none of their own (Akinci et al. 2012, "Versatile rigid-fluid coupling for
//! incompressible SPH"). What they feel moves the body's frame, and the frame moves them.

mod contacts;
mod coupling;
mod form;
mod frame;
mod guard;
mod melting;
mod rigid;
mod seepage;
mod skinning;
mod soft;

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use serde::{Deserialize, Serialize};

pub use self::coupling::Coupling;
pub use self::form::Form;
use self::frame::{Anchor, Frame};
use self::rigid::Rigid;
use self::soft::Soft;

/// Checkpoints hold this by its field names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Body {
    pub name: String,
    form: Arc<Form>,
    /// Of a cell.
    mass: f64,
    frame: Frame,
    /// What each cell has still to lose before it melts. Empty if the body does not melt.
    frost: Vec<f32>,
    /// Mass that has melted, but is not yet a whole particle.
    slush: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Rigid,
    Soft,
    Melting,
}

/// What may change from frame to frame.
#[derive(Debug, Clone, Copy)]
pub struct Material {
    pub friction: f64,
    /// Young's modulus over the liquid's density, in square spacings a second squared.
    pub stiffness: f64,
    pub damping: f64,
    /// How fast the surface recedes: anywhere, and besides where liquid touches it.
    pub melting: [f64; 2],
}

/// A point of a body at one moment.
#[derive(Debug, Clone, Copy)]
pub struct Spot {
    pub place: DVec3,
    pub velocity: DVec3,
}

impl Body {
    /// `pose` is rigid, and leads from the form's own space. The form has at least one cell.
    pub fn new(name: String, form: Form, pose: DAffine3, kind: Kind, mass: f64, velocity: DVec3) -> Self {
        let frame = match kind {
            Kind::Soft => Frame::Soft(Soft::new(&form, pose, mass, velocity)),
            _ => Frame::Rigid(Rigid::new(&form, pose, mass, velocity)),
        };
        let frost = if kind == Kind::Melting { melting::first_frost(form.cells.len()) } else { Vec::new() };
        Self { name, form: Arc::new(form), mass, frame, frost, slush: 0.0 }
    }

    /// Whether the parts of one that was read from a file fit together.
    pub fn is_sound(&self) -> bool {
        let Form { cells, vertices, faces } = &*self.form;
        let has_frame = match &self.frame {
            Frame::Soft(soft) => self.frost.is_empty() && soft.is_sound(cells.len()),
            Frame::Rigid(_) => [0, cells.len()].contains(&self.frost.len()),
        };
        let is_near = |point: DVec3| point.abs().max_element() < 1e9;
        has_frame
            && !cells.is_empty()
            && self.mass > 0.0
            && (self.frost.is_empty() || self.mass + self.slush < 4.0)
            && cells
                .iter()
                .map(|cell| cell.as_dvec3())
                .chain(vertices.iter().map(|vertex| vertex.as_dvec3()))
                .all(is_near)
            && faces.as_flattened().iter().all(|&corner| (corner as usize) < vertices.len())
    }

    /// The numbers of those that have not melted.
    pub fn cells(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.form.cells.len()).filter(|&cell| self.is_frozen(cell))
    }

    fn is_frozen(&self, cell: usize) -> bool {
        self.frost.get(cell).is_none_or(|&frost| frost > 0.0)
    }

    /// With its share of the slush.
    pub fn cell_mass(&self) -> f64 {
        self.mass + self.slush / self.cells().count().max(1) as f64
    }

    fn anchor(&self, cell: usize) -> Anchor {
        self.frame.anchor(cell, self.form.cells[cell].as_dvec3())
    }

    pub fn spot(&self, cell: usize) -> Spot {
        self.frame.spot(self.anchor(cell))
    }

    pub fn faces(&self) -> &[[u32; 3]] {
        &self.form.faces
    }

    /// The longest step at which its elasticity is stable.
    pub fn longest_step(&self, material: &Material) -> f64 {
        match &self.frame {
            Frame::Soft(soft) => soft.longest_step(material),
            Frame::Rigid(_) => f64::INFINITY,
        }
    }

    /// For a body that has not moved yet: whether a point is in one of its cells.
    pub fn holder(&self) -> impl Fn(DVec3) -> bool + use<> {
        let (first, turn) = (self.form.cells[0].as_dvec3(), self.frame.turn(self.anchor(0)).inverse());
        let (place, cells) = (self.spot(0).place, self.form.numbers());
        move |point| cells.contains_key(&(first + turn * (point - place)).round().as_ivec3())
    }
}
