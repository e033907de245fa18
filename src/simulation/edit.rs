//! What a host does to the liquid between frames: forces of its own, and changes to the particles.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::attributes::Origin;
use super::{Particle, Snapshot};
use crate::backend::Pushes;
use crate::geometry::{Points, Space};
use crate::{Error, Result};

pub fn pushes(accelerations: &[(u32, [f32; 3])], space: Space) -> Result<Pushes> {
    let push = |&(id, acceleration): &(u32, [f32; 3])| match Vec3::from(acceleration) / space.spacing as f32 {
        push if push.length().is_finite() => Ok((id, push)),
        _ => Err(Error::Input(format!("particle {id} is given the acceleration {acceleration:?}; make it finite"))),
    };
    accelerations.iter().map(push).collect()
}

/// The snapshot with the `wanted` particles in place of its own, or `None` if they are the same.
pub fn edited(snapshot: &Snapshot, wanted: &mut [Particle]) -> Result<Option<Snapshot>> {
    let velocity_of = |particle: &Particle| Vec3::from(particle.velocity).as_dvec3();
    for (number, particle) in wanted.iter().enumerate() {
        Points::check(number, particle.position.into(), velocity_of(particle))?;
    }

    let mut state = snapshot.state.clone();
    let mut present: HashMap<u32, (usize, Particle)> =
        snapshot.particles().enumerate().map(|(i, particle)| (particle.id, (i, particle))).collect();
    let (mut particles, mut kept) = ((*snapshot.particles).clone(), Vec::new());
    for particle in wanted {
        let old = present.remove(&particle.id);
        let i = old.map_or(particles.len(), |(i, _)| i);
        particles.set_len(particles.len().max(i + 1));
        if old.is_none_or(|(_, old)| old.stored_position() != particle.stored_position()) {
            particles.position[i] = state.space.point(particle.position.into()).as_vec3a();
        }
        // While time stands still, a velocity on the timeline says nothing.
        if old.is_none_or(|(_, old)| old.velocity != particle.velocity) && state.time_scale > 0.0 {
            let velocity: DVec3 = velocity_of(particle) / (state.space.spacing * state.time_scale);
            particles.velocity[i] = velocity.as_vec3a();
            state.characteristic_speed = state.characteristic_speed.max(velocity.length());
        }
        if old.is_none() {
            (particles.id[i], particle.id) = (state.statistics.next_id(), state.statistics.next_id());
            state.statistics.emitted += 1;
            Origin::unknown(&particles, i, state.space).write(&mut particles, i, &[]);
        }
        kept.push(i as u32);
    }
    kept.sort_unstable();
    let particles = particles.subset(&kept);
    state.statistics.drained += present.len() as u64;
    // Liquid that has been put elsewhere no longer owes its speed to one fall.
    state.steady_gravity = None;
    Ok((particles != *snapshot.particles).then(|| Snapshot { state, particles: Arc::new(particles) }))
}
