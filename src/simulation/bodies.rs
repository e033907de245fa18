//! A scene's bodies as the steps take them, and as a host reads them.

use glam::{DAffine3, DVec3};

use super::{Particle, Snapshot};
use crate::Result;
use crate::bodies::{self, Form, Joint, Material};
use crate::channels::Particles;
use crate::cluster::Communicator;
use crate::geometry::{Bounds, Lattice, Placed, Pose, Space};
use crate::scene::{Actor, JointKind, Scene, Settings, Stage};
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
pub fn make(
    scene: &Scene,
    stage: &Stage,
    space: Space,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<Vec<bodies::Body>> {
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
        let (form, origin) = Form::new(&shape, &mesh, actor.object.hollow, poll)?;
        let rigid = space.transform(&Pose { scale: DVec3::splat(space.spacing), ..pose });
        let mass = substance.density / stage.settings.liquid.density;
        let velocity = actor.object.velocity.unwrap_or_default() / space.spacing;
        let body =
            bodies::Body::new(name, form, rigid * DAffine3::from_translation(origin), substance.kind, mass, velocity);
        let axis = (substance.joint == JointKind::Hinge)
            .then(|| rigid.transform_vector3(substance.axis * pose.scale).normalize());
        let joint = Joint { pivot: space.transform(&pose).transform_point3(substance.pivot), axis };
        Ok(if substance.joint == JointKind::None { body } else { body.held_by(joint) })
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
            melted_density: to.liquid_at(to.liquid_of(late)).density / to.liquid.density,
        })
    };
    (0..to.body.len()).filter_map(material).collect()
}

/// Takes out the liquid that is where a body is, or in a hold that the rest of its fluid could not flow into.
pub fn displace(bodies: &[bodies::Body], particles: Particles, up: DVec3, ranks: &Communicator) -> Particles {
    let points = Vec::from_iter(particles.position.iter().map(|position| position.as_dvec3()));
    let fluid = |i: usize| particles.source[i] as usize;
    let [last_fluid] = ranks.highest([particles.source.iter().copied().fold(0.0, f32::max).into()]);
    let count = |members: &mut dyn Iterator<Item = usize>| {
        let mut counts = vec![0; last_fluid as usize + 1];
        members.for_each(|i| counts[fluid(i)] += 1);
        ranks.add_up(&mut counts);
        counts
    };
    let (totals, mut is_clear) = (count(&mut (0..points.len())), vec![true; points.len()]);
    for body in bodies {
        let (holds, sheltered) = (body.interior(), body.sheltered(&points, up, ranks));
        let counts = count(&mut sheltered.iter().copied());
        // A fluid that is mostly within the body is its cargo.
        let is_out = |&i: &usize| holds(points[i]) || 2 * counts[fluid(i)] < totals[fluid(i)];
        sheltered.into_iter().filter(is_out).for_each(|i| is_clear[i] = false);
    }
    particles.subset(&Vec::from_iter((0..particles.len() as u32).filter(|&i| is_clear[i as usize])))
}
