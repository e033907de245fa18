//! Keeps liquid out of bodies where pressure does not: spray is too thin to have any, and too fast for it.
//!
//! The model has no source. Its constants are chosen by hand; `bodies::a_jet_does_not_pass` exercises them.

use glam::DVec3;

use super::Body;
use super::boundary::{BoundaryParticle, boundary_number, coupled};
use crate::backend::Backend;
use crate::channels::{Channel, Particles};
use crate::kernel;

/// The least height of a particle over the middles of the outer cells, in spacings. At rest it is 1.
const LEAST_HEIGHT: f64 = 0.55;
/// A particle that ends the step this many spacings from every cell is high enough, and is not looked at.
const CLEAR: f32 = 0.9;
/// The height that a particle under the least wins back in a step, in spacings.
const RECOVERY: f64 = 0.05;

/// Changes the velocities of the liquid, and those of the bodies by the opposite impulses.
pub fn keep_out(
    backend: &mut dyn Backend,
    bodies: &mut [Body],
    boundary: &[BoundaryParticle],
    wet: &[usize],
    seconds: f64,
) {
    let (arrays, mut near, mut intruders) = (&*coupled(backend), Vec::new(), Vec::new());
    let Particles { position, velocity, volume, id, .. } = arrays.particles();
    for particle in wet.iter().map(|&wet| &boundary[wet]) {
        let own = bodies[particle.body].frame.velocity(particle.anchor).as_vec3a();
        arrays.neighbours(particle.index, &mut near);
        for &i in near.iter().filter(|&&i| boundary_number(id[i]).is_none()) {
            let offset = position[i] - position[particle.index];
            if (offset + (velocity[i] - own) * seconds as f32).length_squared() < CLEAR * CLEAR {
                intruders.push((i, particle.body));
            }
        }
    }
    intruders.sort_unstable();
    intruders.dedup();
    let mut indices: Vec<u32> = intruders.iter().map(|&(i, _)| i as u32).collect();
    indices.dedup();
    let mut pushed = arrays.particles().gather(&indices, &[Channel::Velocity]);
    for (i, number) in intruders {
        arrays.neighbours(i, &mut near);
        let cells = near.iter().filter_map(|&other| Some(&boundary[boundary_number(id[other])?]));
        let (body, mut nearest) = (&mut bodies[number], None::<(f64, &BoundaryParticle)>);
        let (mut total, mut offset, mut outward) = (0.0, DVec3::ZERO, DVec3::ZERO);
        for particle in cells.filter(|particle| particle.body == number && particle.exposure.area > 0.0) {
            let apart = (position[i] - position[particle.index]).as_dvec3();
            let weight = f64::from(kernel::weight(apart.length() as f32));
            (total, offset) = (total + weight, offset + apart * weight);
            outward += body.outward(particle) * weight;
            nearest = nearest.filter(|&(most, _)| most >= weight).or(Some((weight, particle)));
        }
        // A sheet has no outside but the side that the particle is on.
        let normal = if outward.length() > 0.3 * total { outward } else { offset }.try_normalize();
        let (Some(normal), Some((_, particle))) = (normal, nearest) else { continue };
        let least_speed = (LEAST_HEIGHT - offset.dot(normal) / total).min(RECOVERY) / seconds;
        let mass = volume.get(i).map_or(1.0, |&volume| f64::from(volume));
        let velocity = &mut pushed.velocity[indices.partition_point(|&other| (other as usize) < i)];
        let shortfall = least_speed - (velocity.as_dvec3() - body.frame.velocity(particle.anchor)).dot(normal);
        let impulse = normal * shortfall.max(0.0) / (1.0 / mass + body.frame.mobility(particle.anchor, normal));
        *velocity += (impulse / mass).as_vec3a();
        body.frame.kick(particle.anchor, -impulse);
    }
    backend.scatter(&indices, &pushed);
}
