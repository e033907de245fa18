//! What a host does to the liquid between frames: forces of its own, and changes to the particles.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::{Particle, Snapshot};
use crate::adaptivity::Grade;
use crate::backend::{self, Particles, Pushes};
use crate::geometry::{Points, Space};
use crate::{Error, Result};

pub fn pushes(accelerations: &[(u32, [f32; 3])], space: Space) -> Result<Pushes> {
    let push = |&(id, acceleration): &(u32, [f32; 3])| match Vec3::from(acceleration) / space.spacing as f32 {
        push if push.length().is_finite() => Ok((id, push)),
        _ => Err(Error::Input(format!("particle {id} is given the acceleration {acceleration:?}; make it finite"))),
    };
    accelerations.iter().map(push).collect()
}

/// `None` if `wanted` are the particles that the snapshot has.
pub fn edited(snapshot: &Snapshot, wanted: &mut [Particle]) -> Result<Option<Snapshot>> {
    let velocity_of = |particle: &Particle| Vec3::from(particle.velocity).as_dvec3();
    let mut numbered = wanted.iter().enumerate();
    numbered
        .try_for_each(|(number, particle)| Points::check(number, particle.position.into(), velocity_of(particle)))?;

    let mut state = snapshot.state.clone();
    let mut present: HashMap<u32, (usize, Particle)> =
        snapshot.particles().enumerate().map(|(place, particle)| (particle.id, (place, particle))).collect();
    let (mut kept, mut added) = (vec![None; snapshot.particles.list.len()], Vec::new());
    for particle in wanted {
        let old = present.remove(&particle.id);
        let mut new = old.map_or(backend::Particle { density: 1.0, ..Default::default() }, |(place, _)| {
            snapshot.particles.list[place]
        });
        if old.is_none_or(|(_, old)| old.stored_position() != particle.stored_position()) {
            new.position = state.space.point(particle.position.into()).as_vec3();
        }
        // While time stands still, a velocity on the timeline says nothing.
        if old.is_none_or(|(_, old)| old.velocity != particle.velocity) && state.time_scale > 0.0 {
            let velocity: DVec3 = velocity_of(particle) / (state.space.spacing * state.time_scale);
            (new.velocity, state.natural_speed) = (velocity.as_vec3(), state.natural_speed.max(velocity.length()));
        }
        if let Some((place, _)) = old {
            kept[place] = Some((new, snapshot.particles.grade(place)));
        } else {
            (new.id, particle.id) = (state.statistics.next_id(), state.statistics.next_id());
            state.statistics.emitted += 1;
            added.push((new, Grade::FINEST));
        }
    }
    state.statistics.drained += present.len() as u64;
    let mut particles = Particles { list: Vec::new(), grades: snapshot.particles.grades.as_ref().map(|_| Vec::new()) };
    kept.into_iter().flatten().chain(added).for_each(|(particle, grade)| particles.push(particle, grade));
    // Liquid that has been put elsewhere no longer owes its speed to one fall.
    state.steady_gravity = None;
    let marks = snapshot
        .marks
        .as_ref()
        .map(|_| snapshot.marks_for(&particles.list, Vec::new(), 0.0, &Default::default()).into());
    Ok((particles != *snapshot.particles).then(|| Snapshot { state, particles: Arc::new(particles), marks }))
}
