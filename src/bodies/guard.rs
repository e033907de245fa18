//! Keeps liquid out of bodies where pressure does not: spray is too thin to have any, and too fast for it.

use glam::DVec3;

use super::Body;
use super::coupling::{Guest, guest_number};
use crate::backend::Exposed;
use crate::kernel;

/// A particle may come this near the middles of the outer cells. At rest it is a whole spacing from them.
const LEAST_HEIGHT: f64 = 0.55;
/// One that ends no nearer than this to any cell cannot be lower.
const CLEAR: f32 = 0.9;
/// How much height it wins back in a step.
const RECOVERY: f64 = 0.05;

/// Changes the velocities of the liquid, and those of the bodies by the opposite impulses.
pub fn keep_out(arrays: &mut dyn Exposed, bodies: &mut [Body], guests: &[Guest], wet: &[usize], seconds: f64) {
    let (mut near, mut intruders) = (Vec::new(), Vec::new());
    for guest in wet.iter().map(|&wet| &guests[wet]) {
        let own = bodies[guest.body].frame.velocity(guest.anchor).as_vec3a();
        arrays.neighbours(guest.place, &mut near);
        near.retain(|&place| guest_number(arrays.ids()[place]).is_none());
        for &place in &near {
            let offset = arrays.positions()[place] - arrays.positions()[guest.place];
            if (offset + (arrays.velocities().0[place] - own) * seconds as f32).length_squared() < CLEAR * CLEAR {
                intruders.push((place, guest.body));
            }
        }
    }
    intruders.sort_unstable();
    intruders.dedup();
    for (place, number) in intruders {
        arrays.neighbours(place, &mut near);
        let cells = near.iter().filter_map(|&other| Some(&guests[guest_number(arrays.ids()[other])?]));
        let skin = cells.filter(|guest| guest.body == number && guest.exposure.area > 0.0);
        let (body, mut nearest) = (&mut bodies[number], None::<(f64, &Guest)>);
        let (mut total, mut offset, mut outward) = (0.0, DVec3::ZERO, DVec3::ZERO);
        for guest in skin {
            let apart = (arrays.positions()[place] - arrays.positions()[guest.place]).as_dvec3();
            let weight = f64::from(kernel::weight(apart.length() as f32));
            (total, offset, outward) =
                (total + weight, offset + apart * weight, outward + body.outward(guest) * weight);
            nearest = nearest.filter(|&(most, _)| most >= weight).or(Some((weight, guest)));
        }
        // A sheet has no outside but the side that the particle is on.
        let normal = if outward.length() > 0.3 * total { outward } else { offset }.try_normalize();
        let (Some(normal), Some((_, guest))) = (normal, nearest) else { continue };
        let least_speed = (LEAST_HEIGHT - offset.dot(normal) / total).min(RECOVERY) / seconds;
        let (mass, velocity) = (f64::from(arrays.volume(place)), &mut arrays.velocities().0[place]);
        let shortfall = least_speed - (velocity.as_dvec3() - body.frame.velocity(guest.anchor)).dot(normal);
        let impulse = normal * shortfall.max(0.0) / (1.0 / mass + body.frame.mobility(guest.anchor, normal));
        *velocity += (impulse / mass).as_vec3a();
        body.frame.kick(guest.anchor, -impulse);
    }
}
