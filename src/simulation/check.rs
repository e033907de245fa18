//! Looks a scene over before it is baked: what it will need, what cannot work, and what the artist may not have meant.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use glam::DVec3;

use super::inflow::Emitter;
use super::interval::{Interval, MOST_STEPS};
use super::refusals::{
    refuse_count, refuse_if_too_big, refuse_large_inflows, refuse_motion_in_no_time, refuse_whitewater_cap,
};
use super::walls::{for_seeding, walls};
use super::{Options, bodies, memory, outflow, points, polling, seed};
use crate::Result;
use crate::backend::Motion;
use crate::bodies::Body;
use crate::cache::WHITEWATER_ROW;
use crate::geometry::{Bounds, Lattice, Space};
use crate::scene::{Actor, ForceKind, Liquid, Scene, Stage};
use crate::stepping::global::Limits;
use crate::walls::{CLEARANCE, WALL_GAP};
use crate::whitewater::BYTES_A_POINT;

/// Frames with more steps than this are worth a warning.
const MANY_STEPS: f64 = 2000.0;
/// This many spacings from the origin, an `f32` is coarser than a hundredth of a spacing.
const FAR: f64 = 1e5;
/// Up to this many particles are counted one by one. More are estimated from a coarser filling.
const COUNTED: f64 = 1e6;
/// With adaptivity, a splash has about this many times the particles at rest. Chosen by hand; no test aims at it.
const SPLASH: f64 = 2.5;
/// The points of whitewater in a frame of a violent shot. Measured on a dam break and a river.
const USUAL_WHITEWATER: f64 = 1e5;
const BYTES_A_PARTICLE_ON_DISK: f64 = 40.0;

/// What a bake of a scene will need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Estimate {
    /// Particles at the first frame: exact up to a million, and a guess with adaptivity or with things in a sea.
    pub particles: u64,
    /// Particles at the most, if nothing drains.
    pub most_particles: u64,
    /// Bytes of memory for that many.
    pub memory: u64,
    /// Bytes of cache, if nothing drains.
    pub disk: u64,
    /// What the artist may not have meant.
    pub warnings: Vec<String>,
    /// For each object, a checksum of its mesh from each frame at which that changes.
    pub(crate) checksums: Checksums,
}

pub type Checksums = BTreeMap<String, BTreeMap<i32, u32>>;

/// Reads every mesh of every frame, and refuses a scene that cannot be baked on this machine.
///
/// `progress` is given each frame number, and can cancel.
pub fn check(
    scene: &Scene,
    options: &Options,
    mut progress: impl FnMut(i32) -> ControlFlow<()> + Send,
) -> Result<Estimate> {
    let capacity = options.capacity();
    options.pool()?.install(|| {
        let mut stage = scene.stage(*scene.frames().start())?;
        let space = seed::space(&stage);
        options.refuse_differing_ranks(scene)?;
        refuse_if_too_big(scene, &stage, space, capacity)?;
        let (estimate, warnings, has_flowed, is_reached, is_viscous) = Default::default();
        let mut review = Review { scene, space, capacity, estimate, warnings, has_flowed, is_reached, is_viscous };
        let bodies = bodies::make(scene, &stage, space, &mut || polling(progress(stage.frame)))?;
        let (mut emitters, mut particles) = (Vec::new(), review.first_frame(&stage) + review.bodies(bodies, &stage));
        let (room, mut rows) = (seed::domain(&stage, space).size().element_product(), particles);
        for frame in scene.frames().skip(1) {
            polling(progress(frame))?;
            let next = scene.stage(frame)?;
            refuse_large_inflows(scene, &next, Some(&stage), space, capacity)?;
            let interval = Interval::new(&stage, &next, space, emitters);
            particles = (particles + review.interval(&interval, &stage, &next)?).min(room.max(particles));
            (rows, emitters) = (rows + particles, interval.emitters);
            stage = next;
        }
        review.finish(&stage, particles, rows)
    })
}

struct Review<'a> {
    scene: &'a Scene,
    space: Space,
    capacity: u64,
    estimate: Estimate,
    /// Keyed by object and kind, so that each warning is given once.
    warnings: BTreeMap<(String, &'static str), String>,
    has_flowed: Vec<bool>,
    /// For each outflow, whether liquid could get to it in some frame in which it runs.
    is_reached: Vec<bool>,
    /// Whether any frame solves for viscosity.
    is_viscous: bool,
}

impl Review<'_> {
    fn warn(&mut self, subject: String, kind: &'static str, text: String) {
        self.warnings.entry((subject.clone(), kind)).or_insert(format!("{subject} {text}"));
    }

    /// Returns how many particles there may be once the liquid has splashed.
    fn first_frame(&mut self, stage: &Stage) -> f64 {
        let estimates: Vec<f64> = seed::lattices(stage, self.space).iter().map(Lattice::estimate).collect();
        let coarsening = (estimates.iter().sum::<f64>() / COUNTED).cbrt().max(1.0);
        let space = Space { spacing: self.space.spacing * coarsening, ..self.space };
        let (lattices, walls) = (seed::lattices(stage, space), for_seeding(stage, space));
        for (number, fluid) in stage.fluids.iter().enumerate() {
            let mut points = lattices[number].points();
            points.extend(points::seeds(fluid, stage, space).map(|(position, _)| position));
            let free = seed::free_points(&points, &lattices[..number], &walls).len();
            let count = match points.len() {
                _ if coarsening == 1.0 || fluid.points.is_some() => free as f64,
                0 => estimates[number],
                all => estimates[number] * free as f64 / all as f64,
            };
            self.estimate.particles += count.round() as u64;
            if count == 0.0 {
                let cause = match points.iter().find_map(|&point| walls.solid_at(point)) {
                    Some(collider) => inside(&stage.colliders[collider]),
                    None => "is thinner than `spacing`, outside the domain, or within another fluid".into(),
                };
                self.warn(fluid.label(), "empty", format!("holds no particles: it {cause}"));
            }
        }
        let uniform = self.estimate.particles as f64;
        self.estimate.particles = seed::estimate(stage, self.space, uniform).round() as u64;
        let of_sea = stage.settings.open_water().map_or(0.0, |sea| sea.count());
        if let narrow @ [_, ..] = &stage.settings.narrow_sides()[..] {
            let (sides, least) = (narrow.join(" and "), stage.settings.narrowest_sea());
            let text = format!(
                "has walls at {sides}, since the domain is under {least:.3} m across; widen it, or name them in `walls`"
            );
            self.warn("the sea".into(), "narrow", text);
        }
        self.has_flowed = vec![false; stage.inflows.len()];
        self.is_reached = vec![false; stage.outflows.len()];
        self.note_meshes(stage, None);
        for source in stage.fluids.iter().chain(&stage.inflows) {
            let center = self.space.place(&source.shape, &source.object.pose).bounds.center();
            if center.length() > FAR && stage.settings.sides(false).contains(self.space.to_world(center)) {
                let distance = center.length();
                let text =
                    format!("is {distance:.0} spacings from the first liquid, and will be less exact; bake it apart");
                self.warn(source.label(), "far", text);
            }
        }
        let splashed = uniform.min(SPLASH * self.estimate.particles as f64);
        self.estimate.particles += of_sea as u64;
        splashed + of_sea
    }

    /// Warns of bodies that start in a wall or in each other. Returns how many particles the bodies have.
    fn bodies(&mut self, bodies: Vec<Body>, stage: &Stage) -> f64 {
        let walls = walls(stage, stage, self.space);
        let (mut count, mut facets, interiors) = (0, Vec::new(), Vec::from_iter(bodies.iter().map(Body::interior)));
        for (number, (body, actor)) in bodies.iter().zip(&stage.bodies).enumerate() {
            let points: Vec<DVec3> = body.cells().map(|cell| body.point_state(cell).position).collect();
            let other = interiors[..number].iter().position(|holds| points.iter().any(|&point| holds(point)));
            let in_a_wall = !points.iter().all(|&point| walls.has_room_at(point, WALL_GAP, &mut facets));
            let other = other.map(|other| stage.bodies[other].label());
            if let Some(obstacle) = other.or(in_a_wall.then(|| "a wall".into())) {
                self.warn(actor.label(), "stuck", format!("starts in {obstacle}, and may stick there; move it clear"));
            }
            count += points.len();
        }
        count as f64
    }

    fn note_meshes(&mut self, stage: &Stage, last: Option<&Stage>) {
        let actors = |Stage { inflows, outflows, colliders, details, forces, fluids, bodies, .. }: &Stage| {
            [&inflows[..], outflows, colliders, details, forces, fluids, bodies].concat()
        };
        let (frame, before) = (stage.frame, last.map(actors).unwrap_or_default());
        for (number, actor) in actors(stage).iter().enumerate().filter(|(_, actor)| actor.object.mesh.is_some()) {
            if let Some(points) = &actor.points {
                self.estimate.checksums.entry(actor.path.clone()).or_default().insert(frame, points.checksum());
                continue;
            }
            let (mesh, old) = (&actor.surface.mesh, before.get(number).map(|old| &old.surface.mesh));
            if old.is_some_and(|old| Arc::ptr_eq(old, mesh)) {
                continue;
            }
            self.estimate.checksums.entry(actor.path.clone()).or_default().insert(frame, mesh.checksum());
            if let Some(force) = actor.object.force() {
                if force.kind == ForceKind::Curve && mesh.vertices.len() < 2 {
                    self.warn(actor.label(), "short", format!("has no curve at frame {frame}, so it does nothing"));
                }
            } else if actor.surface.bounds.is_empty() {
                self.warn(actor.label(), "faceless", format!("has no faces at frame {frame}, so it does nothing"));
            } else if mesh.looks_cut_short() {
                let text = format!("has many vertices with no face at frame {frame}; is its file cut short?");
                self.warn(actor.label(), "loose", text);
            }
            if actor.path.starts_with("collider") && old.is_some_and(|old| !old.deforms_into(mesh)) {
                let text = format!(
                    "changes its vertices or faces at frame {frame}. It keeps colliding, but its motion into such a \
                     frame is a guess, and liquid that the guess misses may end up on the other side"
                );
                self.warn(actor.label(), "remeshed", text);
            }
        }
    }

    /// Returns how many particles the frame adds.
    fn interval(&mut self, interval: &Interval, from: &Stage, to: &Stage) -> Result<f64> {
        self.note_meshes(to, Some(from));
        refuse_motion_in_no_time(self.scene, interval, to.frame)?;
        let mut added = 0.0;
        for (number, emitter) in interval.emitters.iter().enumerate() {
            let Some(emitter) = emitter else { continue };
            let rate = emitter.rate(to.settings.gravity.length() / self.space.spacing);
            refuse_count(self.scene, &to.inflows[number].path, rate * interval.seconds, self.capacity)?;
            added += rate * interval.seconds;
            let flows =
                rate > 0.0 || to.inflows[number].object.velocity.is_none() && emitter.outlets().next().is_some();
            if flows && !std::mem::replace(&mut self.has_flowed[number], true) {
                self.check_outlets(emitter, &from.inflows[number], interval, from);
            }
        }
        for (is_reached, actor) in
            self.is_reached.iter_mut().zip(&from.outflows).filter(|(is_reached, _)| !**is_reached)
        {
            let (shape, has_faces) =
                (self.space.place(&actor.shape, &actor.object.pose), !actor.shape.bounds().is_empty());
            *is_reached =
                !has_faces || actor.object.is_active(from.frame) && outflow::is_reachable(&shape, &interval.walls);
        }
        if interval.seconds > 0.0 {
            self.check_steps(interval, from)?;
        }
        Ok(added)
    }

    fn check_outlets(&mut self, emitter: &Emitter, inflow: &Actor, interval: &Interval, stage: &Stage) {
        let (walls, mut facets, open) = (&interval.walls, Vec::new(), self.space.bounds(&stage.settings.sides(true)));
        if !emitter.outlets().any(|outlet| open.contains(outlet) && walls.has_room_at(outlet, CLEARANCE, &mut facets)) {
            let cause = match emitter.outlets().find_map(|outlet| walls.solid_at(outlet)) {
                Some(collider) => inside(&stage.colliders[collider]),
                None => "is outside the domain, or faces a wall that it touches".into(),
            };
            self.warn(inflow.label(), "blocked", format!("cannot emit at frame {}: it {cause}", stage.frame));
        }
    }

    fn check_steps(&mut self, interval: &Interval, stage: &Stage) -> Result<()> {
        let speeds = stage.fluids.iter().filter_map(|fluid| fluid.object.velocity).map(DVec3::length);
        let speed = (speeds.fold(0.0, f64::max) / self.space.spacing) as f32;
        let limits = interval.limits(&Motion { speed, typical_speed: speed, bounds: Bounds::EVERYWHERE });
        let steps = interval.seconds / limits.longest_step();
        self.is_viscous |= interval.tables(1.0).is_some_and(|tables| tables.has_rheology())
            || Limits::needs_implicit_viscosity(limits.viscosity, limits.longest_step());
        let of_highest = |key: &str, value: fn(&Liquid) -> f64| {
            let highest = stage.settings.all_liquids().map(value).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            format!("{}.{key}", stage.settings.liquid_key(highest.map_or(0, |(number, _)| number)))
        };
        let (key, cause) = match limits.longest_step() {
            step if step >= limits.viscous_step() => (of_highest("viscosity", |one| one.viscosity), "the viscosity"),
            step if step >= limits.yielding_step => {
                (of_highest("yield_stress", |one| one.yield_stress), "the yield stress")
            }
            step if step >= limits.capillary_step() => {
                (of_highest("surface_tension", |one| one.surface_tension), "the surface tension")
            }
            step if step >= limits.falling_step() => ("fps".into(), "the length of a frame"),
            _ => ("spacing".into(), "the speed of a collider, inflow or fluid"),
        };
        let frame = stage.frame + 1;
        let text = format!("{steps:.0} steps for frame {frame}, because of {cause}; lower that, or raise `spacing`");
        if steps > MOST_STEPS {
            return Err(self.scene.error(&key, format!("would need {text}")));
        } else if steps > MANY_STEPS {
            self.warn("the bake".into(), cause, format!("will be slow: it needs {text}"));
        }
        Ok(())
    }

    fn finish(mut self, stage: &Stage, particles: f64, rows: f64) -> Result<Estimate> {
        for (inflow, has_flowed) in stage.inflows.iter().zip(self.has_flowed.clone()) {
            if !has_flowed && self.scene.frames().count() > 1 {
                self.warn(
                    inflow.label(),
                    "idle",
                    "emits nothing: check its `frames`, `enabled`, its size and its rate".into(),
                );
            }
        }
        for (outflow, is_reached) in stage.outflows.iter().zip(self.is_reached.clone()) {
            if !is_reached && self.scene.frames().count() > 1 {
                let text = "removes nothing: it is outside the domain, buried in a collider, or never on";
                self.warn(outflow.label(), "unreached", text.into());
            }
        }
        let drains = !stage.outflows.is_empty()
            || stage.settings.sea.is_some() && !stage.inflows.is_empty()
            || stage.settings.sides(true) != Bounds::EVERYWHERE;
        let is_guess = stage.settings.sizing_function().is_some()
            || stage.inflows.iter().any(|inflow| inflow.object.velocity.is_none() || inflow.points.is_some());
        let load = particles * memory::weight(&stage.settings, self.is_viscous);
        match refuse_count(self.scene, "spacing", load, self.capacity) {
            Err(_) if drains || is_guess => {
                let text = "will run out of memory unless most of the inflow drains";
                self.warn("the bake".into(), "memory", text.into());
            }
            verdict => verdict?,
        }
        refuse_whitewater_cap(self.scene, if drains || is_guess { 0.0 } else { load }, self.capacity)?;
        let triangles = stage.colliders.iter().map(|collider| collider.surface.mesh.faces.len()).sum();
        let frames = self.scene.frames().count() as f64;
        let row = BYTES_A_PARTICLE_ON_DISK + 4.0 * stage.settings.properties().count() as f64;
        let surfaces = stage.settings.surface.map_or(0.0, |meshing| frames * meshing.bytes(rows / frames));
        let (most_points, usual_points) = stage.settings.whitewater.map_or((0.0, 0.0), |whitewater| {
            (whitewater.max_particles, whitewater.max_particles.min(USUAL_WHITEWATER * whitewater.births()))
        });
        // With its proxy.
        let whitewater = 1.1 * frames * usual_points * WHITEWATER_ROW as f64;
        Ok(Estimate {
            most_particles: particles.round() as u64,
            memory: (memory::needed(load, triangles) + most_points * BYTES_A_POINT) as u64,
            // Two checkpoints are kept, each 1.6 times as large as a frame.
            disk: ((rows + 3.2 * particles) * row + surfaces + whitewater) as u64,
            warnings: self.warnings.into_values().collect(),
            ..self.estimate
        })
    }
}

fn inside(collider: &Actor) -> String {
    format!("is inside {}; move it, or set `hollow = true` if that is a container", collider.label())
}
