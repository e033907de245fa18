//! Moves a particle through one step so that it crosses no triangle. The method is this project's own.
//!
//! Each triangle is taken in its own moving frame: the particle's start is carried along with the triangle's nearest
//! point. A plane is then chosen that has the whole triangle on one side and that start on the other, and the particle
//! has to end on the same side. A straight path between two points of a half-space cannot leave it, so this holds for
//! any speed and any mesh, and there is no crack between triangles to round the wrong way.

use glam::{DVec3, Vec3A};

use super::{Facet, NearPacket, Vicinity, Walls};
use crate::geometry::{Bounds, Triangle};
use crate::lanes::Lanes;
use crate::lanes::portable::Portable;

/// The distance from walls that a particle keeps, in its sizes. It closes every hole and slot up to half a spacing
/// wide. This and the next five are chosen by hand; `still_walls` and `moving_walls` exercise them.
pub const CLEARANCE: f64 = 0.3;
/// The clearance, in spacings, that is still accepted where several walls conflict.
pub const LEAST_CLEARANCE: f64 = 0.26;
/// A particle is crushed, and removed, if moving walls leave it less clearance than this many spacings.
pub const CRUSHED: f64 = 0.05;
/// The spacings of clearance that a particle which is too near a wall regains in a step.
pub const RECOVERY: f64 = 0.02;
/// Each particle adds up to this many spacings to its clearance. Those that were pushed into one corner would otherwise
/// end on the same point, and never part.
const MOST_SCATTER: f64 = 256.0 * 3e-5;
pub const PROJECTIONS: usize = 24;
/// For bodies, two normals count as one above this cosine. Chosen by hand; the `bodies` tests exercise it.
const ALIKE: f64 = 0.99;

/// The particle's distance from a plane, at the end of a move `m`, is `normal . m + unmoved`.
pub struct Limit {
    pub normal: DVec3,
    unmoved: f64,
    /// The distance at the start.
    pub start: f64,
    /// How far the wall moves.
    pub carry: DVec3,
}

impl Limit {
    fn after(&self, step: DVec3) -> f64 {
        self.normal.dot(step) + self.unmoved
    }
}

/// Scratch space, reused from particle to particle.
#[derive(Default)]
pub struct Sweeper {
    facets: Vec<Facet>,
    limits: Vec<Limit>,
}

impl Walls {
    /// Whether a particle that is `distance` from every wall can move by `length` without a closer look.
    pub fn is_out_of_range(&self, distance: f32, length: f32, size: f32) -> bool {
        length + (self.travel + CLEARANCE * f64::from(size)) as f32 + 0.01 < distance
    }
}

/// Whether the walls leave a move as it is. This shows it for nearly all that they do, far sooner than a sweep.
#[inline(always)]
pub fn is_unhindered<'a, L: Lanes>(
    vicinity: &mut Vicinity<'a>,
    near: &mut Vec<NearPacket<'a>>,
    (point, wanted): (DVec3, Vec3A),
    size: f64,
) -> bool {
    let (clearance, end) = (CLEARANCE * size + MOST_SCATTER, point + wanted.as_dvec3());
    if vicinity.walls.has_side_near(&Bounds::of([point, end]), clearance) {
        return false;
    }
    let range = wanted.length() + clearance as f32;
    if vicinity.look_at::<L>(&Bounds::around(point, 0.0), range.into()) {
        vicinity.packets_near::<L, true>(point, range, near);
        for packet in &*near {
            for facet in packet.in_the_way::<L>(wanted, [LEAST_CLEARANCE as f32, clearance as f32]) {
                if limit(facet, point, wanted.as_dvec3(), size).after(wanted.as_dvec3()) < clearance {
                    return false;
                }
            }
        }
    }
    true
}

impl Sweeper {
    /// The move nearest to `wanted` that the walls allow, or `None` if they close on the particle.
    pub fn sweep(&mut self, walls: &Walls, point: DVec3, wanted: DVec3, id: u32, size: f64) -> Option<DVec3> {
        let clearance = CLEARANCE * size + f64::from(id.wrapping_mul(0x9E37_79B9) >> 24) * (MOST_SCATTER / 256.0);
        let longest = wanted.length() + 3.0 * walls.travel + 2.0 * RECOVERY;
        self.find_limits(walls, point, wanted, longest + walls.travel + clearance, size);
        let allowed = self.project(wanted, clearance);
        let is_clear = |step: DVec3, least: f64| {
            let holds = |limit: &Limit| limit.after(step) >= limit.start.min(least) - 1e-9;
            step.length() <= longest && self.limits.iter().all(holds)
        };
        if is_clear(allowed, LEAST_CLEARANCE) {
            return Some(allowed);
        }
        // Keeping still beside the nearest wall is always allowed, unless another wall moves in.
        let carry = self.limits.iter().min_by(|a, b| a.start.total_cmp(&b.start))?.carry;
        let retreats = [0.5, 0.0].map(|fraction| (carry.lerp(allowed, fraction), LEAST_CLEARANCE));
        let squeezes = [(allowed, CRUSHED), (carry, CRUSHED)];
        retreats.into_iter().chain(squeezes).find(|&(step, least)| is_clear(step, least)).map(|(step, _)| step)
    }

    fn find_limits(&mut self, walls: &Walls, point: DVec3, wanted: DVec3, range: f64, size: f64) {
        self.limits.clear();
        walls.sides_near(point, range, |normal, start| {
            self.limits.push(Limit { normal, unmoved: start, start, carry: DVec3::ZERO });
        });
        walls.packets_near(&Bounds::around(point, range), |packet| {
            if packet.bounds().distance_squared(point) < range * range {
                let near = packet.near::<Portable>(point, range as f32);
                self.limits.extend(near.facets().map(|facet| limit(facet, point, wanted, size)));
            }
        });
    }

    /// The planes that a cell of a body may come within `reach` of: the nearest of each direction.
    pub fn limits(&mut self, walls: &Walls, point: DVec3, wanted: DVec3, reach: f64) -> &[Limit] {
        self.find_limits(walls, point, wanted, wanted.length() + walls.travel + reach, 0.5 / CLEARANCE);
        self.limits.retain(|limit| limit.start.min(limit.after(wanted)) < reach);
        self.limits.sort_by(|a, b| a.start.total_cmp(&b.start));
        for number in (1..self.limits.len()).rev() {
            if self.limits[..number].iter().any(|nearer| nearer.normal.dot(self.limits[number].normal) > ALIKE) {
                self.limits.remove(number);
            }
        }
        &self.limits
    }

    /// As [`Self::sweep`], for a particle that appears at `point`. `None` if that is within a wall.
    pub fn sweep_newborn(&mut self, walls: &Walls, point: DVec3, wanted: DVec3, id: u32) -> Option<DVec3> {
        let has_room = walls.has_room_at(point, LEAST_CLEARANCE, &mut self.facets);
        has_room.then(|| self.sweep(walls, point, wanted, id, 1.0))?
    }

    /// Projects the move onto the plane that it violates most, until it violates none or the projections run out.
    fn project(&self, mut step: DVec3, clearance: f64) -> DVec3 {
        for _ in 0..PROJECTIONS {
            let depth = |limit: &Limit| clearance.min(limit.start + RECOVERY) - limit.unmoved - limit.normal.dot(step);
            match self.limits.iter().map(|limit| (depth(limit), limit.normal)).max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((depth, normal)) if depth > 1e-6 => step += normal * depth,
                _ => break,
            }
        }
        step
    }
}

fn limit(facet: &Facet, point: DVec3, wanted: DVec3, size: f64) -> Limit {
    let weights = facet.start.nearest(point);
    let carry = facet.end.at(weights) - facet.start.at(weights);
    let carried = point + carry;
    let nearest = if facet.start == facet.end { facet.end.at(weights) } else { facet.end.nearest_point(carried) };
    let along = |normal: DVec3| {
        let unmoved = height(&facet.end, normal, point);
        Limit { normal, unmoved, start: unmoved + normal.dot(carry), carry }
    };
    let facing = along((carried - nearest).normalize_or(DVec3::Z));
    let at_end = |limit: &Limit| limit.after(wanted);
    if at_end(&facing) > CLEARANCE * size + RECOVERY {
        return facing;
    }
    // The plane that faces the particle tilts over an edge ahead, and would act as a bump in a flat floor. The
    // triangle's own plane does not, nor does the one that faces the end of the move.
    let normal = facet.end.area_vector().normalize_or(facing.normal);
    let arriving = (point + wanted - facet.end.nearest_point(point + wanted)).normalize_or(facing.normal);
    let least = facing.start.min(LEAST_CLEARANCE) - 1e-12;
    let others = [normal, -normal, arriving].map(along).into_iter().filter(|other| other.start >= least);
    others.fold(facing, |best, other| if at_end(&other) > at_end(&best) { other } else { best })
}

/// How far `point` is above the highest corner of the triangle.
fn height(triangle: &Triangle, normal: DVec3, point: DVec3) -> f64 {
    let [a, b, c] = triangle.0;
    normal.dot(point - a).min(normal.dot(point - b)).min(normal.dot(point - c))
}
