//! The first frame: fluids are filled, and then eased into the room that walls and other fluids leave them.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::inflow::Emitter;
use super::interval::Interval;
use super::{bodies, points};
use crate::Result;
use crate::adaptivity::{Change, Filling, Grade, PERIOD, Sizing};
use crate::backend::{Backend, Particle, Particles, Pushes, Sinks, Viscosity};
use crate::bodies::{Body, Coupling};
use crate::cluster::Team;
use crate::geometry::{Bounds, Lattice, Space};
use crate::pressure::{Step, projection};
use crate::scene::{Actor, Stage};
use crate::walls::{Facet, WALL_GAP, Walls};

/// A point this near one of an earlier fluid, on every axis, would double it.
const OVERLAP: f64 = 0.6;
/// Easing ends when no particle is denser than this above rest.
const SETTLED: f32 = 0.002;
const MOST_ROUNDS: u32 = 40;
/// Graded particles first shift, and change their sizes, for some rounds. They never quite settle in the rest.
const RESIZING_ROUNDS: u32 = 3 * PERIOD;
const GRADED_ROUNDS: u32 = 12;
const NO_SINKS: &Sinks = &Sinks { keep_within: Bounds::EVERYWHERE, outflows: Vec::new() };

/// Puts the origin in the middle of the first liquid.
pub fn space(stage: &Stage) -> Space {
    let domain = stage.settings.domain.as_ref().map_or(Bounds::EVERYWHERE, |domain| domain.bounds);
    let bounds = |actor: &Actor| {
        let of_points = actor.points.as_ref().map(|points| Bounds::of(points.positions.iter().copied()));
        of_points.unwrap_or(actor.shape.bounds()).transformed(&actor.object.pose.matrix()).intersection(domain)
    };
    let first =
        stage.fluids.iter().chain(&stage.inflows).chain(&stage.bodies).map(bounds).find(|bounds| !bounds.is_empty());
    Space { origin: first.map_or(DVec3::ZERO, |bounds| bounds.center()), spacing: stage.settings.spacing }
}

pub fn domain(stage: &Stage, space: Space) -> Bounds {
    stage.settings.domain.as_ref().map_or(Bounds::EVERYWHERE, |domain| space.bounds(&domain.bounds))
}

pub fn lattices(stage: &Stage, space: Space) -> Vec<Lattice> {
    let domain = domain(stage, space);
    stage.fluids.iter().map(|fluid| Lattice::new(space.place(&fluid.shape, &fluid.object.pose), domain)).collect()
}

fn is_free(point: DVec3, earlier: &[Lattice], walls: &Walls, facets: &mut Vec<Facet>) -> bool {
    walls.has_room_at(point, WALL_GAP, facets) && !earlier.iter().any(|other| other.crowds(point, OVERLAP))
}

/// Those of `points` that are clear of the walls and of the earlier fluids.
pub fn free_points(points: &[DVec3], earlier: &[Lattice], walls: &Walls) -> Vec<DVec3> {
    let keep = |facets: &mut Vec<_>, point: DVec3| is_free(point, earlier, walls, facets).then_some(point);
    points.par_iter().copied().map_init(Vec::new, keep).flatten_iter().collect()
}

fn with_filling<T>(sizing: &Sizing, lattices: &[Lattice], work: impl FnOnce(&Filling) -> T) -> T {
    let is_free = &|number: usize, point: DVec3| is_free(point, &lattices[..number], sizing.walls, &mut Vec::new());
    work(&Filling { sizing, lattices, is_free })
}

/// About how many particles the fluids start with, if they would have so many `uniform` ones. Quick whatever the
/// answer.
pub fn estimate(stage: &Stage, space: Space, uniform: f64) -> f64 {
    let Some(grading) = stage.settings.grading() else { return uniform };
    let start = Interval::without_inflows(stage, space);
    with_filling(&start.sizing(grading, 0.0), &lattices(stage, space), |filling| filling.estimate(uniform))
}

/// Uses the back end as scratch. Also returns the number of each particle's fluid.
pub fn seed(
    stage: &Stage,
    space: Space,
    bodies: &[Body],
    team: &Team,
    backend: &mut dyn Backend,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<(Particles, Vec<usize>)> {
    let (lattices, start) = (lattices(stage, space), Interval::without_inflows(stage, space));
    if !team.is_alone() {
        return seed_a_part(stage, space, &lattices, &start.walls, team, backend, poll);
    }
    let guests = &mut Coupling::new(bodies.to_vec(), Vec::new());
    let (walls, mut sizing) = (&start.walls, start.grading.map(|grading| start.sizing(grading, 0.0)));
    let mut particles = Particles { list: Vec::new(), grades: sizing.is_some().then(Vec::new) };
    let (mut sources, mut fluids) = (Vec::new(), stage.fluids.iter().enumerate());
    let mut add = |fluid: &mut dyn Iterator<Item = (DVec3, Grade)>| {
        let (number, velocity) =
            fluids.next().map(|(number, fluid)| (number, fluid.object.velocity)).unwrap_or_default();
        let velocity = (velocity.unwrap_or_default() / space.spacing).as_vec3();
        for ((point, grade), id) in fluid.zip(particles.list.len() as u32..) {
            particles.push(Particle { position: point.as_vec3(), velocity, id, ..Particle::default() }, grade);
        }
        sources.resize(particles.list.len(), number);
        poll()
    };
    if let Some(sizing) = &mut sizing {
        let running = stage.inflows.iter().filter(|inflow| inflow.object.is_active(stage.frame));
        sizing.inflows = running.map(|inflow| Emitter::new(inflow, inflow, space, None).bounds()).collect();
        sizing.inflows.extend(guests.extents(|_| 0.0).into_iter().map(|(bounds, _)| bounds));
        with_filling(sizing, &lattices, |filling| {
            filling.particles().try_for_each(|fluid| add(&mut fluid.into_iter()))
        })?;
    } else {
        for (number, lattice) in lattices.iter().enumerate() {
            let points = free_points(&lattice.points(), &lattices[..number], walls);
            add(&mut points.into_iter().map(|point| (point, Grade::FINEST)))?;
        }
    }
    let of_fluid =
        |(number, fluid)| points::seeds(fluid, stage, space).map(move |(at, velocity)| (at, (number, velocity)));
    let seeds: Vec<_> = stage.fluids.iter().enumerate().flat_map(of_fluid).collect();
    if !seeds.is_empty() {
        let (filled, added) = (sources.len(), points::add(&seeds, &mut particles, walls, backend)?);
        sources.extend(added.iter().map(|&(number, _)| number));
        let newest = particles.list.iter_mut().filter(|particle| particle.id as usize >= filled);
        newest.for_each(|particle| particle.velocity = added[particle.id as usize - filled].1.as_vec3());
    }
    if let Some(sizing) = &sizing {
        particles = resize(backend, particles, &mut sources, sizing, poll)?;
    }
    if !bodies.is_empty() {
        particles = bodies::displace(bodies, particles);
        renumber(&mut particles, &mut sources);
    }
    let velocities: Vec<Vec3> = take_velocities(&mut particles);
    backend.load(&std::mem::take(&mut particles));
    ease(backend, walls, guests, if sizing.is_some() { GRADED_ROUNDS } else { MOST_ROUNDS }, poll)?;
    particles = backend.store();
    backend.check()?;
    particles.list.iter_mut().for_each(|particle| particle.velocity = velocities[particle.id as usize]);
    let sources = particles.list.iter().map(|particle| sources[particle.id as usize]).collect();
    Ok((particles, sources))
}

/// The same for one of many ranks. Ids are as one process gives them.
fn seed_a_part(
    stage: &Stage,
    space: Space,
    lattices: &[Lattice],
    walls: &Walls,
    team: &Team,
    backend: &mut dyn Backend,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<(Particles, Vec<usize>)> {
    let (mut particles, mut ends) = (Particles::default(), Vec::new());
    for (number, lattice) in lattices.iter().enumerate() {
        let points = free_points(&lattice.some_points(|all| team.share(all)), &lattices[..number], walls);
        let (counts, first) = (team.gather([points.len() as f64]).concat(), ends.last().copied().unwrap_or(0));
        let before = |rank: usize| first + counts[..rank].iter().sum::<f64>() as u32;
        let particle = |(point, id): (DVec3, u32)| Particle { position: point.as_vec3(), id, ..Particle::default() };
        particles.list.extend(points.into_iter().zip(before(team.rank())..).map(particle));
        ends.push(before(team.ranks()));
    }
    backend.load(&std::mem::take(&mut particles));
    ease(backend, walls, &mut Coupling::default(), MOST_ROUNDS, poll)?;
    particles = backend.store();
    let sources: Vec<usize> = particles.list.iter().map(|one| ends.partition_point(|&end| end <= one.id)).collect();
    for (particle, &source) in particles.list.iter_mut().zip(&sources) {
        particle.velocity = (stage.fluids[source].object.velocity.unwrap_or_default() / space.spacing).as_vec3();
    }
    Ok((particles, sources))
}

/// In order of id, for particles that are numbered from zero.
fn take_velocities(particles: &mut Particles) -> Vec<Vec3> {
    let mut velocities = vec![Vec3::ZERO; particles.list.len()];
    particles.list.iter_mut().for_each(|one| velocities[one.id as usize] = std::mem::take(&mut one.velocity));
    velocities
}

/// Gives graded particles the sizes that the steps will want, and new ids. Shifts leave their velocities as they are.
fn resize(
    backend: &mut dyn Backend,
    particles: Particles,
    sources: &mut Vec<usize>,
    sizing: &Sizing,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<Particles> {
    backend.load(&{ particles });
    for round in 1..=RESIZING_ROUNDS {
        poll()?;
        let set = &backend.sort();
        backend.find_neighbours(set, sizing.walls, Viscosity::default(), 1.0);
        backend.hold_back_errors(0.0);
        backend.plan_shifts();
        backend.advance(set, sizing.walls, NO_SINKS, 0.0);
        if round % PERIOD == 0 {
            let children = backend.resize(sizing, sources.len() as u32).children;
            backend.check()?;
            children.into_iter().for_each(|[parent, _]| sources.push(sources[parent as usize]));
        }
    }
    let mut particles = backend.store();
    backend.check()?;
    renumber(&mut particles, sources);
    particles.grades.iter_mut().flatten().for_each(|grade| grade.change = Change::None);
    Ok(particles)
}

fn renumber(particles: &mut Particles, sources: &mut Vec<usize>) {
    *sources = particles.list.iter().map(|particle| sources[particle.id as usize]).collect();
    particles.list.iter_mut().zip(0..).for_each(|(particle, id)| particle.id = id);
}

/// Moves particles apart without giving them speed, so that a tight fit does not start the shot with a burst.
fn ease(
    backend: &mut dyn Backend,
    walls: &Walls,
    guests: &mut Coupling,
    most_rounds: u32,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    for round in 1.. {
        poll()?;
        let [all, set] = &guests.enter(backend);
        poll()?;
        backend.find_neighbours(all, walls, Viscosity::default(), 1.0);
        guests.hold_still(backend);
        backend.hold_back_errors(f32::INFINITY);
        let mut step = Step {
            backend,
            set,
            all,
            bodies: &mut Coupling::default(),
            seconds: 1.0,
            growth: 1.0,
            gravity: Vec3::ZERO,
            pushes: &Pushes::new(),
            push_share: 0.0,
            thickness: None,
            tolerance: SETTLED,
            poll,
        };
        let is_done = round == most_rounds || !projection::spread(&mut step)?;
        if !is_done {
            backend.advance(set, walls, NO_SINKS, 1.0);
        }
        backend.halt(set);
        guests.leave(backend);
        if is_done {
            break;
        }
    }
    Ok(())
}
