//! What a body is at rest: its cells, and the artist's mesh around them. In its own space, cells are at whole numbers.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DAffine3, DVec3, IVec3, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::skin;
use crate::Result;
use crate::geometry::{Bounds, Lattice, Mesh, Placed, Surface, Triangle};

/// The gap between samples of the surface, in spacings, which find parts too thin to hold a cell. Chosen by hand, under
/// half a cell; `bodies::a_jet_does_not_pass` exercises it.
const SAMPLING: f64 = 0.45;
/// Samples between two chances to cancel.
const SAMPLES_A_POLL: usize = 1 << 16;
pub const FACES: [IVec3; 6] = [IVec3::X, IVec3::NEG_X, IVec3::Y, IVec3::NEG_Y, IVec3::Z, IVec3::NEG_Z];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Form {
    pub cells: Vec<IVec3>,
    pub vertices: Vec<Vec3>,
    pub faces: Vec<[u32; 3]>,
    /// As [`skin::balls`] gives them. The bodies of 0.1.0 have none.
    #[serde(default)]
    pub balls: Vec<Option<Vec3>>,
}

impl Form {
    /// Fills a shape, unless it is hollow, and gives each thin part one layer of cells. `mesh` is the shape's. Also
    /// returns where the form's origin is.
    pub fn new(
        shape: &Placed,
        mesh: &Mesh,
        is_hollow: bool,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<(Self, DVec3)> {
        let (lattice, center) = (Lattice::new(shape.clone(), Bounds::EVERYWHERE), shape.tight_bounds().center());
        let origin = center - (lattice.extent().size().max(DVec3::ONE) - 1.0) / 2.0;
        let filled: FxHashSet<IVec3> =
            lattice.points().into_iter().map(|point| (point - origin).round().as_ivec3()).collect();
        let mesh = mesh.transformed(&(DAffine3::from_translation(-origin) * shape.transform));
        let mut cells: BTreeSet<[i32; 3]> = BTreeSet::new();
        for (point, count) in mesh.iter().flat_map(samples).zip(1..) {
            if count % SAMPLES_A_POLL == 0 {
                poll()?;
            }
            let around = Bounds { min: point.floor(), max: point.floor() + 1.0 }.corners();
            if !around.iter().any(|corner| filled.contains(&corner.as_ivec3())) {
                cells.insert(point.round().as_ivec3().into());
            }
        }
        let surface = Surface::new(Arc::new(mesh), None);
        // An open mesh is filled as if it had a lid, which a shell must not keep.
        let is_outer = |cell: &IVec3| {
            FACES.iter().any(|face| !filled.contains(&(cell + face)))
                && surface.nearest_point(cell.as_dvec3()).distance(cell.as_dvec3()) <= 1.0 + 1e-6
        };
        cells.extend(filled.iter().filter(|cell| !is_hollow || is_outer(cell)).map(IVec3::to_array));
        let vertices = surface.mesh.vertices.iter().map(|vertex| vertex.as_vec3()).collect();
        let cells = Vec::from_iter(cells.into_iter().map(IVec3::from));
        let balls = skin::balls(&cells, &surface);
        Ok((Self { cells, vertices, faces: surface.mesh.faces.clone(), balls }, origin))
    }

    pub fn numbers(&self) -> FxHashMap<IVec3, usize> {
        self.cells.iter().copied().zip(0..).collect()
    }
}

/// The offsets of a cell's 26 neighbours, and zero.
pub fn block() -> impl Iterator<Item = IVec3> {
    (0..27).map(|i| IVec3::new(i % 3, i / 3 % 3, i / 9) - 1)
}

/// Points along lines that run parallel to the triangle's shortest side, so that a sliver has few.
fn samples(Triangle(mut corners): Triangle) -> impl Iterator<Item = DVec3> {
    let opposite = |i: usize| corners[(i + 1) % 3].distance(corners[(i + 2) % 3]);
    let tip = (0..3).min_by(|&a, &b| opposite(a).total_cmp(&opposite(b))).unwrap_or(0);
    corners.rotate_left(tip);
    let [tip, a, b] = corners;
    let fractions = |length: f64| {
        let parts = (length / SAMPLING).ceil().max(1.0);
        (0..=parts as usize).map(move |part| part as f64 / parts)
    };
    fractions(tip.distance(a).max(tip.distance(b))).flat_map(move |along| {
        let (from, to) = (tip.lerp(a, along), tip.lerp(b, along));
        fractions(from.distance(to)).map(move |across| from.lerp(to, across))
    })
}

/// The part of a body's surface that a cell has, in the body's own space.
#[derive(Debug, Clone, Copy, Default)]
pub struct Exposure {
    /// The area that its open faces stand for, in square spacings. It is zero inside the body.
    pub area: f32,
    /// The outward normal. It is zero in a sheet, which is open on both sides.
    pub normal: Vec3,
}

impl Exposure {
    pub fn of(cell: IVec3, is_solid: impl Fn(IVec3) -> bool) -> Self {
        let open = FACES.map(|face| f32::from(u8::from(!is_solid(cell + face))));
        let area = Vec3::new(open[0] + open[1], open[2] + open[3], open[4] + open[5]).length();
        if area == 0.0 {
            return Self::default();
        }
        let open = block().filter(|&offset| offset != IVec3::ZERO && !is_solid(cell + offset));
        let outward: Vec3 = open.map(|offset| offset.as_vec3() / offset.length_squared() as f32).sum();
        Self { area, normal: if outward.length() > 1.0 { outward.normalize() } else { Vec3::ZERO } }
    }
}
