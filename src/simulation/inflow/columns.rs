//! Divides a nozzle's outline, as seen along its velocity, into columns that each send out a thread of particles.

use std::collections::{BTreeMap, BTreeSet};

use glam::{DAffine3, DVec2, DVec3, IVec2};
use rayon::prelude::*;

use super::Site;
use crate::geometry::{Placed, Shape};

/// An outline has at least so many samples across a cell, across a cell that it only partly covers, and across the
/// whole. They are chosen by hand; `inflows::any_shape_flows` and `inflows::every_spout` exercise them.
const SAMPLES_A_CELL: [f64; 2] = [4.0, 16.0];
const SAMPLES_ACROSS: f64 = 96.0;
/// A cell that is covered this far belongs to a stream. Less is the stream's fringe, or else a spout or a slit.
const WIDE: f64 = 0.5;

/// The rectangle that a shape fills when seen along a direction, in cells one spacing wide.
pub struct Outline {
    /// From the scene to the view, whose z is along the direction.
    view: DAffine3,
    center: DVec3,
    size: DVec2,
    pub cells: DVec2,
}

/// What the shape covers of a cell. Points are in the view, from the outline's centre.
#[derive(Clone, Copy)]
struct Cover {
    area: f64,
    middle: DVec3,
    centroid: DVec2,
}

type Cell = [i32; 2];

impl Outline {
    pub fn new(shape: &Placed, along: DVec3) -> Self {
        let (u, v) = along.any_orthonormal_pair();
        let view = DAffine3::from_cols(u, v, along, DVec3::ZERO).inverse();
        let seen = Placed::new(shape.shape.clone(), view * shape.transform).tight_bounds();
        let size = seen.size().truncate().max(DVec2::ZERO);
        Self { view, center: seen.center(), size, cells: (size - 1e-6).ceil().max(DVec2::ZERO) }
    }

    /// The part of each cell that the shape can cover. For a mesh it is tight, so that no spout slips between samples.
    fn windows(&self, shape: &Placed) -> BTreeMap<Cell, [DVec2; 2]> {
        let (mut windows, to_view) = (BTreeMap::new(), self.view * shape.transform);
        let mut add = |low: DVec2, high: DVec2| {
            let [first, last] = [low, high].map(|at| (at + self.cells / 2.0).floor().min(self.cells - 1.0).as_ivec2());
            for cell in (first.y.max(0)..=last.y).flat_map(|y| (first.x.max(0)..=last.x).map(move |x| [y, x])) {
                let (low, high) = (low.max(self.middle(cell) - 0.5), high.min(self.middle(cell) + 0.5));
                if low.cmplt(high).all() {
                    let [least, most] = windows.entry(cell).or_insert([low, high]);
                    (*least, *most) = (low.min(*least), high.max(*most));
                }
            }
        };
        match &shape.shape {
            Shape::Mesh(surface) => {
                for bounds in surface.mesh.iter().map(|face| face.transformed(&to_view).bounds()) {
                    add((bounds.min - self.center).truncate(), (bounds.max - self.center).truncate());
                }
            }
            _ => add(-self.size / 2.0, self.size / 2.0),
        }
        windows
    }

    fn middle(&self, [y, x]: Cell) -> DVec2 {
        IVec2::new(x, y).as_dvec2() + 0.5 - self.cells / 2.0
    }

    fn measure(&self, shape: &Placed, cell: Cell, [low, high]: [DVec2; 2], samples: f64) -> Option<Cover> {
        let from_view = self.view.inverse();
        let (mut hits, mut sum, mut depth) = (0.0, DVec2::ZERO, f64::MIN);
        for i in (0..(samples * samples) as u32).map(f64::from) {
            let at = low + (high - low) * (DVec2::new((i % samples).floor(), (i / samples).floor()) + 0.5) / samples;
            let start = from_view.transform_point3(self.center + at.extend(0.0));
            if let Some(exit) = shape.exit(start, from_view.z_axis) {
                (hits, sum) = (hits + 1.0, sum + at);
                depth = depth.max(self.view.transform_point3(exit).z - self.center.z);
            }
        }
        let area = (high - low).element_product() * hits / (samples * samples);
        (hits > 0.0).then(|| Cover { area, middle: self.middle(cell).extend(depth), centroid: sum / hits })
    }

    fn covers(&self, shape: &Placed) -> BTreeMap<Cell, Cover> {
        let least = (SAMPLES_ACROSS / self.cells.max_element()).min(SAMPLES_ACROSS).ceil();
        let [coarse, fine] = SAMPLES_A_CELL.map(|samples| samples.max(least));
        let measure = |(cell, window): (Cell, [DVec2; 2])| {
            let first = self.measure(shape, cell, window, coarse);
            let is_whole = (window[1] - window[0]).element_product() > 0.99;
            let is_plain = coarse == fine || is_whole && first.is_none_or(|cover| cover.area > 0.99);
            Some((cell, if is_plain { first } else { self.measure(shape, cell, window, fine) }?))
        };
        self.windows(shape).into_par_iter().filter_map(measure).collect()
    }
}

fn around([y, x]: Cell) -> impl Iterator<Item = Cell> {
    (0..9).map(move |i| [y + i / 3 - 1, x + i % 3 - 1])
}

/// Groups the cells: each stream with its fringe, and each narrow part in pieces of up to three cells across.
fn parts(covers: &BTreeMap<Cell, Cover>) -> Vec<Vec<Cell>> {
    let (mut left, mut parts) = (BTreeSet::from_iter(covers.keys().copied()), Vec::new());
    let mut seeds = Vec::from_iter(covers.keys().copied());
    seeds.sort_by(|a, b| covers[b].area.total_cmp(&covers[a].area));
    for seed in seeds {
        let (mut part, mut next) = (Vec::from_iter(left.take(&seed)), 0);
        while let Some(&cell) = part.get(next) {
            if next == 0 || covers[&cell].area >= WIDE {
                part.extend(around(cell).filter(|other| left.remove(other)));
            }
            next += 1;
        }
        parts.extend((!part.is_empty()).then_some(part));
    }
    parts
}

/// The columns, and the outline's area. Each part has as many columns as its area rounds up to, in its best cells.
pub fn columns(shape: &Placed, along: DVec3) -> (Vec<Site>, f64) {
    let outline = Outline::new(shape, along);
    let (covers, to_shape) = (outline.covers(shape), (outline.view * shape.transform).inverse());
    let mut sites = Vec::new();
    for mut part in parts(&covers) {
        let area: f64 = part.iter().map(|cell| covers[cell].area).sum();
        let centroid = part.iter().map(|cell| covers[cell].centroid * covers[cell].area).sum::<DVec2>() / area;
        part.sort_by(|a, b| covers[b].area.total_cmp(&covers[a].area).then(a.cmp(b)));
        part.truncate((area - 1e-3).ceil().max(1.0) as usize);
        sites.extend(part.iter().map(|cell| {
            let middle = covers[cell].middle;
            let point = if part.len() == 1 { centroid.extend(middle.z) } else { middle };
            // The R2 sequence, from the plastic number, gives neighbouring columns unlike phases.
            let phase = (0.5 + f64::from(cell[1]) * 0.754_877_7 + f64::from(cell[0]) * 0.569_840_3).fract();
            Site { point: to_shape.transform_point3(outline.center + point), phase, area: area / part.len() as f64 }
        }));
    }
    let area = sites.iter().map(|site| site.area).sum();
    (sites, area)
}
