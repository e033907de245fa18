//! Cells at a body's surface wear away, and their mass becomes particles of liquid.

use glam::{DVec3, IVec3};
use rustc_hash::FxHashMap;

use super::boundary::BoundaryParticle;
use super::form::block;
use super::{Body, Frame, Material, PointState};

/// Two particles from one cell start this many spacings to each side of its middle, along the surface. Chosen by hand;
/// `bodies::what_a_body_loses` exercises it.
const PARTING: f64 = 0.2;

/// The solid that each cell starts with. It is 1 on average, but uneven, so that a layer does not melt all at once.
pub fn initial_solid(cells: usize) -> Vec<f32> {
    let scrambled = |cell: u32| (cell.wrapping_mul(0x9E37_79B9) ^ cell >> 3).wrapping_mul(0x85EB_CA6B) >> 16;
    (0..cells as u32).map(|cell| 0.6 + 0.8 * scrambled(cell) as f32 / 65_536.0).collect()
}

/// Takes the melted cells out of `boundary`, and returns their liquid. `wet` are indices in that list.
pub fn melt(
    bodies: &mut [Body],
    materials: &[Material],
    numbers: &[FxHashMap<IVec3, usize>],
    boundary: &mut Vec<BoundaryParticle>,
    wet: &[usize],
    seconds: f64,
) -> Vec<(usize, PointState)> {
    if bodies.iter().all(|body| body.solid_left.is_empty()) {
        return Vec::new();
    }
    let everywhere = boundary.iter().map(|particle| (particle, 0));
    for (particle, cause) in everywhere.chain(wet.iter().map(|&wet| (&boundary[wet], 1))) {
        if let Some(solid_left) = bodies[particle.body].solid_left.get_mut(particle.cell) {
            *solid_left -= (materials[particle.body].melting[cause] * seconds) as f32 * particle.exposure.area;
        }
    }
    let melted: Vec<BoundaryParticle> =
        boundary.extract_if(.., |particle| !bodies[particle.body].is_frozen(particle.cell)).collect();
    let mut freed = Vec::new();
    for melted in melted.chunk_by(|a, b| a.body == b.body) {
        let (number, body) = (melted[0].body, &mut bodies[melted[0].body]);
        melted.iter().for_each(|particle| {
            freed.extend(body.free(particle, materials[number].melted_density).map(|state| (number, state)))
        });
        let cells: Vec<DVec3> = body.cells().map(|cell| body.form.cells[cell].as_dvec3()).collect();
        if let (Frame::Rigid(rigid), false) = (&mut body.frame, cells.is_empty()) {
            rigid.set_cells(cells.iter().copied(), body.mass);
        }
        let bared = melted.iter().flat_map(|particle| block().map(|offset| body.form.cells[particle.cell] + offset));
        for &cell in bared.filter_map(|at| numbers[number].get(&at)) {
            if let Ok(i) = boundary.binary_search_by_key(&(number, cell), |particle| (particle.body, particle.cell)) {
                boundary[i].exposure = body.exposure(cell, &numbers[number]);
            }
        }
    }
    freed
}

impl Body {
    /// The particles that a cell's mass and the melted mass left over come to: none, one or two.
    fn free(&mut self, particle: &BoundaryParticle, density: f64) -> impl Iterator<Item = PointState> + use<> {
        let (count, state) = (((self.melted_mass + self.mass) / density).floor(), self.point_state(particle.cell));
        self.melted_mass += self.mass - count * density;
        let aside = self.outward(particle).normalize_or(DVec3::Z).any_orthonormal_vector() * PARTING;
        let position = move |number: usize| state.position + aside * (2.0 * number as f64 + 1.0 - count);
        (0..count as usize).map(move |number| PointState { position: position(number), ..state })
    }
}
