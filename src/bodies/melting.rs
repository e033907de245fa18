//! Cells at a body's surface wear away, and their mass becomes particles of liquid.

use std::collections::HashMap;

use glam::{DVec3, IVec3};

use super::coupling::Guest;
use super::{Body, Frame, Material, Spot};

/// Two particles from one cell start this far to each side of its middle, along the surface.
const PARTING: f64 = 0.2;

/// Uneven, so that a layer does not melt all at once.
pub fn first_frost(cells: usize) -> Vec<f32> {
    let scrambled = |cell: u32| (cell.wrapping_mul(0x9E37_79B9) ^ cell >> 3).wrapping_mul(0x85EB_CA6B) >> 16;
    (0..cells as u32).map(|cell| 0.6 + 0.8 * scrambled(cell) as f32 / 65_536.0).collect()
}

/// Takes the melted cells out of `guests`. `wet` are numbers in that list.
pub fn melt(
    bodies: &mut [Body],
    materials: &[Material],
    numbers: &[HashMap<IVec3, usize>],
    guests: &mut Vec<Guest>,
    wet: &[usize],
    seconds: f64,
) -> Vec<(usize, Spot)> {
    if bodies.iter().all(|body| body.frost.is_empty()) {
        return Vec::new();
    }
    let everywhere = guests.iter().map(|guest| (guest, 0));
    for (guest, cause) in everywhere.chain(wet.iter().map(|&wet| (&guests[wet], 1))) {
        if let Some(frost) = bodies[guest.body].frost.get_mut(guest.cell) {
            *frost -= (materials[guest.body].melting[cause] * seconds) as f32 * guest.exposure.area;
        }
    }
    let melted: Vec<Guest> = guests.extract_if(.., |guest| !bodies[guest.body].is_frozen(guest.cell)).collect();
    let mut freed = Vec::new();
    for melted in melted.chunk_by(|a, b| a.body == b.body) {
        let (number, body) = (melted[0].body, &mut bodies[melted[0].body]);
        melted.iter().for_each(|guest| freed.extend(body.free(guest).map(|spot| (number, spot))));
        let cells: Vec<DVec3> = body.cells().map(|cell| body.form.cells[cell].as_dvec3()).collect();
        if let (Frame::Rigid(rigid), false) = (&mut body.frame, cells.is_empty()) {
            rigid.weigh(cells.iter().copied(), body.mass);
        }
        let bared = melted
            .iter()
            .flat_map(|guest| (0..27).map(|i| body.form.cells[guest.cell] + IVec3::new(i % 3, i / 3 % 3, i / 9) - 1));
        for &cell in bared.filter_map(|at| numbers[number].get(&at)) {
            if let Ok(place) = guests.binary_search_by_key(&(number, cell), |guest| (guest.body, guest.cell)) {
                guests[place].exposure = body.exposure(cell, &numbers[number]);
            }
        }
    }
    freed
}

impl Body {
    /// The particles that a cell and the slush come to: none, one or two.
    fn free(&mut self, guest: &Guest) -> impl Iterator<Item = Spot> + use<> {
        let (count, spot) = ((self.slush + self.mass).floor(), self.spot(guest.cell));
        self.slush += self.mass - count;
        let aside = self.outward(guest).normalize_or(DVec3::Z).any_orthonormal_vector() * PARTING;
        let place = move |number: usize| spot.place + aside * (2.0 * number as f64 + 1.0 - count);
        (0..count as usize).map(move |number| Spot { place: place(number), ..spot })
    }
}
