//! Finds which cells of the bodies touch liquid, walls and each other.

use glam::DVec3;
use rayon::prelude::*;

use super::{Coupling, Guest, arrays, guest_number};
use crate::backend::{Backend, Set};
use crate::bodies::Spot;
use crate::bodies::contacts::{self, Contact, RADIUS};
use crate::walls::{Sweeper, Walls};

/// Contacts are made for what could close if a cell went this much further than it is going. Liquid gets into
/// a wider gap.
const MARGIN: f64 = 0.8;
/// Cells of two bodies that are further apart than this across their normal pass each other.
const ABREAST: f64 = 0.8;

impl Coupling {
    /// After the search: finds what each body touches, or may within `seconds`.
    pub fn meet(&mut self, backend: &mut dyn Backend, walls: &Walls, seconds: f64) {
        if self.is_empty() {
            return;
        }
        let arrays = &*arrays(backend);
        let meet = |(sweeper, near): &mut (Sweeper, Vec<usize>), (number, guest): (usize, &Guest)| {
            arrays.neighbours(guest.place, near);
            let others = near.iter().map(|&place| guest_number(arrays.ids()[place]));
            let mut contacts = Vec::new();
            if guest.exposure.area > 0.0 {
                let others = others.clone().flatten().map(|other| &self.guests[other]);
                contacts.extend(others.filter_map(|other| self.contact_between(guest, other, seconds)));
                self.contacts_with_walls(guest, walls, sweeper, seconds, &mut contacts);
            }
            (others.clone().any(|other| other.is_none()).then_some(number), contacts)
        };
        let guests = self.guests.par_iter().enumerate().with_min_len(256);
        let (wet, contacts): (Vec<_>, Vec<_>) = guests.map_init(Default::default, meet).unzip();
        self.wet_guests = wet.into_iter().flatten().collect();
        self.wet = Set::of(8 * self.all.bits().len(), self.wet_guests.iter().map(|&wet| self.guests[wet].place));
        (self.contacts, self.seconds, self.fall) = (contacts.concat(), seconds, DVec3::ZERO);
        contacts::shuffle(&mut self.contacts);
    }

    pub(super) fn spot(&self, guest: &Guest) -> Spot {
        self.bodies[guest.body].frame.spot(guest.anchor)
    }

    fn contact_between(&self, own: &Guest, other: &Guest, seconds: f64) -> Option<Contact> {
        if own.body >= other.body || other.exposure.area == 0.0 {
            return None;
        }
        let (a, b) = (self.spot(own), self.spot(other));
        let (offset, outward) = (a.place - b.place, |guest: &Guest| self.bodies[guest.body].outward(guest));
        // The normal of a flat face lets it slide, where those between the cells would lock like gears.
        let faces = [(other, 1.0), (own, -1.0)].into_iter().filter(|(guest, _)| guest.exposure.area == 1.0);
        let normals = faces.map(|(guest, sign)| outward(guest) * sign).filter(|normal| normal.dot(offset) > -RADIUS);
        let normal = normals.max_by(|a, b| a.dot(offset).total_cmp(&b.dot(offset))).or(offset.try_normalize())?;
        let (gap, closing) = (offset.dot(normal) - 2.0 * RADIUS, (b.velocity - a.velocity).dot(normal) * seconds);
        let friction = (self.materials[own.body].friction * self.materials[other.body].friction).sqrt();
        (offset.reject_from_normalized(normal).length() < ABREAST && gap < closing.max(0.0) + MARGIN)
            .then(|| Contact::new(own.end(), Some(other.end()), normal, gap, friction, seconds))
    }

    fn contacts_with_walls(
        &self,
        guest: &Guest,
        walls: &Walls,
        sweeper: &mut Sweeper,
        seconds: f64,
        contacts: &mut Vec<Contact>,
    ) {
        let (Spot { place, velocity }, friction) = (self.spot(guest), self.materials[guest.body].friction);
        for limit in sweeper.limits(walls, place, velocity * walls.seconds(), RADIUS + MARGIN) {
            let contact = Contact::new(guest.end(), None, limit.normal, limit.start - RADIUS, friction, seconds);
            contacts.push(contact.moving_at(limit.carry / walls.seconds()));
        }
    }
}
