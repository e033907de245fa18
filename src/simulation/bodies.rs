//! A scene's bodies as the steps take them, and as a host reads them.

use glam::{DAffine3, DVec3};

use super::{Particle, Snapshot};
use crate::Result;
use crate::bodies::{self, Form, Material};
use crate::channels::Particles;
use crate::geometry::{Bounds, Lattice, Placed, Pose, Space};
use crate::scene::{Actor, Scene, Settings, Stage};
use crate::surface::SurfaceMesh;

/// A body at one frame.
#[derive(Debug, Clone, Copy)]
pub struct Body<'a> {
    body: &'a bodies::Body,
    snapshot: &'a Snapshot,
}

impl Snapshot {
    /// The bodies, in the scene's order.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = Body<'_>> {
        self.state.bodies.iter().map(|body| Body { body, snapshot: self })
    }
}

impl<'a> Body<'a> {
    /// Its `name`, or else `body-0`, `body-1` and so on.
    pub fn name(&self) -> &'a str {
        &self.body.name
    }

    /// What it consists of. Each body counts their ids from 0.
    pub fn particles(&self) -> Vec<Particle> {
        let (space, density) = (self.snapshot.state.space, self.snapshot.state.density * self.body.cell_mass());
        let particle = |cell: usize| Particle {
            position: space.to_world(self.body.point_state(cell).position).into(),
            velocity: self.on_timeline(self.body.point_state(cell).velocity),
            mass: (density * space.spacing.powi(3)) as f32,
            radius: (space.spacing / 2.0) as f32,
            density: density as f32,
            id: cell as u32,
            ..Particle::default()
        };
        self.body.cells().map(particle).collect()
    }

    /// The mesh that it was made from, with the same vertices and triangles, as it now stands.
    pub fn mesh(&self) -> SurfaceMesh {
        let (space, states) = (self.snapshot.state.space, self.body.vertices());
        SurfaceMesh {
            positions: states.iter().map(|state| space.to_world(state.position).as_vec3().into()).collect(),
            velocities: states.iter().map(|state| self.on_timeline(state.velocity)).collect(),
            triangles: self.body.faces().to_vec(),
            attributes: Vec::new(),
        }
    }

    fn on_timeline(&self, velocity: DVec3) -> [f32; 3] {
        let state = &self.snapshot.state;
        (velocity * state.space.spacing * state.time_scale + 0.0).as_vec3().into()
    }
}

/// A body's shape, scaled but not rotated, so that its cells lie along its own axes.
fn upright(actor: &Actor, space: Space) -> Placed {
    Placed::new(actor.shape.clone(), DAffine3::from_scale(actor.object.pose.scale / space.spacing))
}

/// About how many cells the bodies have at the most, found without listing them.
pub fn estimate(stage: &Stage, space: Space) -> f64 {
    let cells = |actor: &Actor| {
        let shape = upright(actor, space);
        let areas = actor.surface.mesh.iter().map(|face| face.transformed(&shape.transform).area_vector().length());
        areas.sum::<f64>().max(Lattice::new(shape, Bounds::EVERYWHERE).estimate())
    };
    stage.bodies.iter().map(cells).sum()
}

/// The bodies at the first frame.
pub fn make(scene: &Scene, stage: &Stage, space: Space) -> Result<Vec<bodies::Body>> {
    let make = |((actor, name), substance): ((&Actor, String), &crate::scene::Substance)| {
        if actor.shape.bounds().is_empty() {
            return Err(scene.error(&actor.path, "has no faces to be made of; give it a mesh that has".into()));
        }
        let (shape, pose) = (upright(actor, space), actor.object.pose);
        let mut mesh = actor.shape.to_mesh(space.spacing / pose.scale.abs().max_element());
        if actor.object.r#box.is_some() && substance.kind != bodies::Kind::Rigid {
            // Eight corners could not show it bend or melt.
            mesh = mesh.subdivided(4, DVec3::midpoint);
        }
        let (form, origin) = Form::new(&shape, &mesh, actor.object.hollow);
        let rigid = space.transform(&Pose { scale: DVec3::splat(space.spacing), ..pose });
        let mass = substance.density / stage.settings.liquid.density;
        let velocity = actor.object.velocity.unwrap_or_default() / space.spacing;
        Ok(bodies::Body::new(name, form, rigid * DAffine3::from_translation(origin), substance.kind, mass, velocity))
    };
    stage.bodies.iter().zip(stage.settings.body_names()).zip(stage.settings.substances()).map(make).collect()
}

/// The bodies' materials, midway between two frames.
pub fn materials(from: &Settings, to: &Settings) -> Vec<Material> {
    let material = |number: usize| {
        let ends = [from, to].map(|settings| (&settings.body[number], settings.body[number].substance()));
        let [(early, Some(a)), (late, Some(b))] = ends else { return None };
        Some(Material {
            friction: early.friction.midpoint(late.friction),
            stiffness: a.stiffness.midpoint(b.stiffness) / (to.liquid.density * to.spacing.powi(2)),
            damping: a.damping.midpoint(b.damping),
            melting: [a.melt_speed.midpoint(b.melt_speed), a.wet_melt_speed.midpoint(b.wet_melt_speed)]
                .map(|speed| speed / to.spacing),
        })
    };
    (0..to.body.len()).filter_map(material).collect()
}

/// Takes out the liquid that is where a body is.
pub fn displace(bodies: &[bodies::Body], particles: Particles) -> Particles {
    let interiors: Vec<_> = bodies.iter().map(bodies::Body::interior).collect();
    let is_clear = |&i: &u32| !interiors.iter().any(|holds| holds(particles.position[i as usize].as_dvec3()));
    particles.subset(&Vec::from_iter((0..particles.len() as u32).filter(is_clear)))
}
