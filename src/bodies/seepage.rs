//! Lets a body float off what it lies on. Real liquid seeps under it, but no particle fits there, so the pressure on
//! its other side would hold it down for ever. The gap therefore makes up what the body lacks of Archimedes' force.
//!
//! The model has no source. Its constants are chosen by hand; `bodies::a_light_box_floats` exercises them.

use glam::DVec3;

use super::Body;
use super::contacts::Contact;

/// The most that a gap opens in a step, in spacings.
const LIFT: f64 = 0.03;
/// Two contacts belong to one gap if the cosine between their normals is above this.
const ALIKE: f64 = 0.8;

/// The impulse that the liquid's pressure has given a body in a step, and the one that buoyancy should have.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub pressure: DVec3,
    pub buoyancy: DVec3,
    /// The body's mass if any of it is under pressure, and else zero.
    pub mass: f64,
}

/// A body, the direction in which the gap opens, and the contacts with the sign that their normals need.
type Gap<'a> = (usize, DVec3, Vec<(&'a Contact, f64)>);

pub fn seep(contacts: &[Contact], bodies: &mut [Body], loads: &mut [Load], seconds: f64) {
    let mut gaps: Vec<Gap> = Vec::new();
    for contact in contacts {
        for (body, sign) in contact.bodies().filter(|&(body, _)| loads[body].mass > 0.0) {
            let normal = contact.normal * sign;
            match gaps.iter_mut().find(|gap| gap.0 == body && gap.1.dot(normal) > ALIKE) {
                Some(gap) => gap.2.push((contact, sign)),
                None => gaps.push((body, normal, vec![(contact, sign)])),
            }
        }
    }
    for (body, _, members) in gaps {
        let count = members.len() as f64;
        let normal = members.iter().map(|(contact, sign)| contact.normal * sign).sum::<DVec3>().normalize();
        let opening = members.iter().map(|(contact, _)| contact.opening(bodies)).sum::<f64>() / count;
        let carried: f64 = members.iter().map(|(contact, _)| contact.carried()).sum();
        let Load { pressure, buoyancy, mass } = loads[body];
        let impulse =
            (buoyancy - pressure).dot(normal).min(carried + mass * (LIFT / seconds - opening)).max(0.0) / count;
        for (contact, sign) in members {
            contact.kick(bodies, normal * (sign * impulse));
            contact.bodies().for_each(|(end, own)| loads[end].pressure += normal * (own * sign * impulse));
        }
    }
}
