//! The whole state of a simulation at a frame.

use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::inflow::Flow;
use super::marks::{self, Marks, Origin};
use super::momentum::Ledger;
use crate::adaptivity::Grade;
use crate::backend;
use crate::bodies::Body;
use crate::cluster::Team;
use crate::geometry::{Bounds, Space};
use crate::stepping::global::Pace;
use crate::stepping::partition::Partition;
use crate::stepping::sound::Sound;

/// A particle in world space and SI units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Particle {
    /// In metres.
    pub position: [f64; 3],
    /// In metres a second of the timeline, so the time scale is in it, as motion blur needs.
    pub velocity: [f32; 3],
    /// In kilograms.
    pub mass: f32,
    /// Half its own spacing, which with adaptivity may be more than the scene's.
    pub radius: f32,
    /// In kg/m³, as measured at the start of the last step. It is low at the surface.
    pub density: f32,
    /// Stays with the particle for as long as it exists. When it splits, one of its children keeps it.
    pub id: u32,
    /// The length of its last step, in simulated seconds. A cache has it only if the scene's `attributes` ask for it.
    pub time_step: f32,
    /// 1 if that step was shorter than the slow liquid's, and else 0. The same holds of a cache.
    pub cluster: f32,
    /// In simulated seconds. This and the fields below are zero unless the scene's `attributes` ask for one of them.
    pub age: f32,
    /// The number of its fluid, or else of its inflow or body, counted on in that order. It is -1 if the host added it.
    pub source: f32,
    /// That of its source when it was born.
    pub color: [f32; 3],
    /// In metres.
    pub birth_position: [f32; 3],
    /// Twice its rate of spin, in radians a simulated second.
    pub vorticity: f32,
}

impl Particle {
    /// One of the values that a scene's `attributes` can name. A vector's parts are `color_r`, `birth_position_x` and
    /// so on.
    pub fn attribute(&self, name: &str) -> Option<f32> {
        { *self }.attribute_mut(name).copied()
    }

    pub(crate) fn attribute_mut(&mut self, name: &str) -> Option<&mut f32> {
        match name {
            "time_step" => Some(&mut self.time_step),
            "cluster" => Some(&mut self.cluster),
            "age" => Some(&mut self.age),
            "source" => Some(&mut self.source),
            "color_r" => Some(&mut self.color[0]),
            "color_g" => Some(&mut self.color[1]),
            "color_b" => Some(&mut self.color[2]),
            "birth_position_x" => Some(&mut self.birth_position[0]),
            "birth_position_y" => Some(&mut self.birth_position[1]),
            "birth_position_z" => Some(&mut self.birth_position[2]),
            "vorticity" => Some(&mut self.vorticity),
            _ => None,
        }
    }

    /// The position as files hold it.
    pub(crate) fn stored_position(&self) -> [f32; 3] {
        self.position.map(|coordinate| coordinate as f32)
    }
}

/// Totals since the first frame. `seeded + emitted + split - merged - drained - crushed` is the number of particles.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Statistics {
    /// Time steps, mini steps and individual ones included.
    pub steps: u64,
    /// Steps, each counted once for every particle.
    pub particle_steps: u64,
    /// Steps, each counted once for every particle whose forces it worked out.
    pub active_particle_steps: u64,
    /// The momentum that individual steps have made from nothing, as a share of the most that the liquid has had. In
    /// other steps every force has its opposite, and this stays zero.
    pub momentum_error: f64,
    /// The same for angular momentum about the centre of mass.
    pub angular_momentum_error: f64,
    /// Iterations of the density solve.
    pub iterations: u64,
    /// Sweeps of the pressure solver, each counted once for every particle.
    pub particle_sweeps: u64,
    /// Steps that ended above the tolerance.
    pub unconverged_steps: u64,
    /// Particles that the fluids began with.
    pub seeded: u64,
    /// Particles from inflows and melting bodies, and those that the host added.
    pub emitted: u64,
    /// Particles that entered an outflow or left through an open side, and those that the host removed.
    pub drained: u64,
    /// Particles that were removed because walls left them no room.
    pub crushed: u64,
    /// Particles that splitting added.
    pub split: u64,
    /// Particles that were merged into their neighbours.
    pub merged: u64,
    /// Times that a particle gave some of its mass to its neighbours.
    pub shared: u64,
}

impl Statistics {
    /// The share of the particles that an average step worked on.
    pub fn active_share(&self) -> f64 {
        if self.particle_steps == 0 { 1.0 } else { self.active_particle_steps as f64 / self.particle_steps as f64 }
    }

    pub(crate) fn particles(&self) -> u64 {
        self.seeded + self.emitted + self.split - self.merged - self.drained - self.crushed
    }

    /// Ids are given in order of birth.
    pub(super) fn next_id(&self) -> u32 {
        (self.seeded + self.emitted + self.split) as u32 & backend::Particle::LAST_ID
    }
}

/// A frame's particles, with all that is needed to go on from them exactly. Clones share the particles.
#[derive(Debug, Clone, PartialEq)]
pub struct Snapshot {
    pub(crate) state: State,
    pub(crate) particles: Arc<backend::Particles>,
    /// One for each particle, if the scene asks for any.
    pub(crate) marks: Option<Arc<[Marks]>>,
}

/// Checkpoints hold this by its field names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub frame: i32,
    pub space: Space,
    pub density: f64,
    pub time_scale: f64,
    pub pace: Pace,
    #[serde(default)]
    pub partition: Partition,
    #[serde(default)]
    pub sound: Sound,
    /// The one that was chosen, if the scene asks for a fixed step and gives none.
    #[serde(default)]
    pub fixed_step: Option<f64>,
    #[serde(default)]
    pub momentum: Ledger,
    /// Since the particles last changed their sizes.
    #[serde(default)]
    pub steps_at_size: u32,
    /// What crushed particles held beyond the finest volume, in thousandths of it.
    #[serde(default)]
    pub crushed_extra: u64,
    pub flows: Vec<Flow>,
    /// Around all that liquid has started in or could have hit, in spacings.
    pub scenery: Bounds,
    /// What gravity has been all along, if it never changed.
    pub steady_gravity: Option<DVec3>,
    /// The most that falling, walls and inflows could have given liquid so far, in spacings a second.
    pub natural_speed: f64,
    pub statistics: Statistics,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bodies: Vec<Body>,
}

impl Snapshot {
    /// The frame number.
    pub fn frame(&self) -> i32 {
        self.state.frame
    }

    /// The particles. Their order changes from frame to frame; their ids do not.
    pub fn particles(&self) -> impl ExactSizeIterator<Item = Particle> {
        let State { space, density, time_scale, pace, .. } = self.state;
        let (mass, radius) = ((density * space.spacing.powi(3)) as f32, (space.spacing / 2.0) as f32);
        let particles = self.particles.list.iter().enumerate().map(|(i, particle)| {
            (particle, self.particles.grade(i), self.marks.as_ref().map(|marks| marks[i]).unwrap_or_default())
        });
        particles.map(move |(particle, grade, marks)| Particle {
            position: space.to_world(particle.position.as_dvec3()).into(),
            // Adding zero turns a frozen frame's negative zeros into plain ones.
            velocity: (particle.velocity * (space.spacing * time_scale) as f32 + 0.0).into(),
            mass: mass * grade.volume(),
            radius: radius * grade.size(),
            density: particle.density * density as f32,
            id: particle.id,
            time_step: if particle.own_step > 0.0 { particle.own_step } else { pace.last.unwrap_or(0.0) as f32 },
            cluster: f32::from(u8::from(particle.own_step > 0.0)),
            age: marks.age,
            source: marks.source,
            color: marks.color.into(),
            birth_position: marks.birth_position.into(),
            vorticity: marks.vorticity,
        })
    }

    pub(crate) fn is_finite(&self) -> bool {
        let is_finite = |one: &backend::Particle| {
            one.position.is_finite()
                && one.velocity.is_finite()
                && (one.density + one.pressure[0] + one.pressure[1]).is_finite()
        };
        let has_finite_cells = |body: &Body| {
            body.cells().map(|cell| body.spot(cell)).all(|spot| (spot.place + spot.velocity).as_vec3().is_finite())
        };
        self.particles.list.iter().all(is_finite) && self.state.bodies.iter().all(has_finite_cells)
    }

    /// Whether one that was read from a file can be gone on from.
    pub(crate) fn is_sound(&self) -> bool {
        let State { frame, space, density, time_scale, statistics: totals, bodies, .. } = &self.state;
        let sum = |counts: [u64; 3]| counts.into_iter().map(u128::from).sum::<u128>();
        let (born, gone) =
            (sum([totals.seeded, totals.emitted, totals.split]), sum([totals.merged, totals.drained, totals.crushed]));
        let is_size = |grade: &Grade| (1e-3..1e9).contains(&grade.volume()) && grade.depth.is_finite();
        let counts = [
            totals.steps,
            totals.particle_steps,
            totals.active_particle_steps,
            totals.iterations,
            totals.particle_sweeps,
        ];
        let more = [totals.unconverged_steps, totals.shared, self.state.crushed_extra];
        frame.unsigned_abs() < 1 << 30
            && space.spacing > 0.0
            && space.origin.abs().max_element() < 1e30
            && counts.into_iter().chain(more).all(|count| count < 1 << 62)
            && self.state.flows.iter().all(Flow::is_sound)
            && *density > 0.0
            && (0.0..1e9).contains(time_scale)
            && (gone + self.particles.list.len() as u128..1 << 62).contains(&born)
            && self.particles.list.iter().all(|particle| particle.id <= backend::Particle::LAST_ID)
            && self.particles.grades.iter().flatten().all(is_size)
            && bodies.iter().all(Body::is_sound)
            && self.is_finite()
    }

    /// The marks of `particles`, which follow these after so many `seconds`.
    pub(super) fn marks_for(
        &self,
        particles: &[backend::Particle],
        origins: Vec<(u32, Origin)>,
        seconds: f64,
        team: &Team,
    ) -> Vec<Marks> {
        let old = self
            .particles
            .list
            .iter()
            .map(|particle| particle.id)
            .zip(self.marks.iter().flat_map(|marks| marks.iter()));
        let old = marks::for_ids(team, old.map(|(id, marks)| (id, marks.to_words())), particles);
        marks::carried(old, origins, particles, seconds as f32, self.state.space)
    }

    /// What it took to get here.
    pub fn statistics(&self) -> Statistics {
        self.state.statistics
    }
}
