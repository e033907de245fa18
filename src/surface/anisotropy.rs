//! Gives each particle its ellipsoid: Yu and Turk 2013, "Reconstructing surfaces of particle-based fluids using
//! anisotropic kernels". Its centre moves to the mean of its neighbours (eq. 6), and it lies along their covariance
//! (eqs. 9 to 16), so a sheet or a thread stays whole when its particles part.
//!
//! Departures:
//! - Only liquid that is thin gets one. The rest keeps balls, whose sum is 1/2 at a pool's true level for any size.
//! - The neighbourhood widens where particles are scattered and form no sheet. Spray then gathers into fingers, and into
//!   drops of several sizes.
//! - Where the field at a centre is still weak, the weight is raised, so no liquid is lost under the level.
//! - All weights are continuous, so nothing flickers.
//!
//! The constants are calibrated on the sheets, threads and drops of the `thin_surfaces` and `sheets` tests.

use std::ops::Range;

use glam::{Mat3A, Vec3A};
use rayon::prelude::*;

use super::Blob;
use super::ellipsoid::{Ellipsoid, NORMALISATION};
use super::moments::{Moments, Neighbour, Neighbourhood, moments};
use super::nearby::{Extent, Nearby};
use super::wetting::{Boundaries, Plane};
use crate::lanes::{Lanes, dispatch, ramp};

/// The radius of a ball in the bulk, in its sizes. It is the simulation's support.
pub const BALL: f32 = 2.0;
/// Values of the balls' field at a particle. A pool's top has 0.82, a single layer 0.62, and a lone particle 0.2.
const INTERIOR: f32 = 0.92;
const ON_A_POOL: f32 = 0.82;
const THIN: [f32; 2] = [0.75, 0.55];
const AT_A_WATERLINE: [f32; 2] = [THIN[0], 0.68];
const SCATTERED: [f32; 2] = [0.7, 0.4];
const POROUS_SHEET: [f32; 2] = [0.6, 0.25];
/// The radius of the neighbourhood in a sheet, and where particles are scattered.
const RADII: [f32; 2] = [4.0, 7.0];
/// A particle comes to count as thin as its neighbourhood's weight falls between these. A single layer has 13.
const BUMP: [f32; 2] = [19.0, 12.0];
/// It comes to count as in a sheet between these values of the neighbourhood's flatness, weight and variance, all
/// three, or else of how much its neighbours do.
const FLAT: [f32; 2] = [0.0, 0.3];
const SHEET_WEIGHT: [f32; 2] = [1.8, 2.4];
const SHEET_VARIANCE: [f32; 2] = [0.7, 1.2];
const RIM: [f32; 2] = [0.15, 0.4];
/// Above this field at its centre, an ellipsoid grows.
const CROWDED: f32 = 1.05;
/// The shortest radius of an ellipsoid, in a drop and in a sheet. Then the growth of a squared radius with the variance along it.
const LEAST_RADIUS: [f32; 2] = [1.3, 1.15];
const STRETCH: f32 = 10.0;
/// The least field at a centre: in a lone drop or a close sheet, and in other thin liquid, whose pores it closes.
const LEAST_FIELD: [f32; 2] = [1.2, 2.0];
/// The weight of its neighbours under which a particle is a drop by itself, and from which it is fully stretched.
const JOINED: [f32; 2] = [0.01, 0.4];
/// The centres of a film come to this many sizes from their wall, so that it shows thinner than a free sheet can.
const FILM_HEIGHT: f32 = 0.15;
/// The smoothing that a sheet bears.
const SHEET_SMOOTHING: f32 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// Too deep to touch the surface.
    Interior,
    Surface,
    /// It has no part in the field.
    Alone,
}

/// An ellipsoid and a place for each particle. `nearby` has their extents.
pub struct Ellipsoids {
    pub all: Vec<Ellipsoid>,
    pub places: Vec<Place>,
    pub nearby: Nearby,
}

/// A particle that has fewer neighbours than one on a pool.
struct Exposed {
    particle: usize,
    /// Of the balls.
    field: f32,
    /// From 0 to 1, as is how much of a sheet it lies in.
    thinness: f32,
    sheet: f32,
    radius: f32,
    least_field: f32,
    /// The nearest wall, as seen from the particle.
    wall: Option<Plane>,
}

struct Shaping<'a> {
    blobs: &'a [Blob],
    groups: Vec<Vec<Exposed>>,
    /// For every particle, how much of a sheet the last round found it to lie in.
    sheets: Vec<f32>,
}

fn ball(blob: &Blob, center: Vec3A) -> Option<(Ellipsoid, Extent)> {
    Some((Ellipsoid::ball(center, blob.size, BALL), Extent::around(center, Vec3A::splat(BALL * blob.size))))
}

fn mix([from, to]: [f32; 2], fraction: f32) -> f32 {
    from + (to - from) * fraction
}

impl Ellipsoids {
    /// `nearby` is of the `blobs` as balls.
    pub fn new(blobs: &[Blob], nearby: Nearby, boundaries: &Boundaries) -> Self {
        let all = blobs.par_iter().map(|blob| Ellipsoid::ball(blob.point, blob.size, BALL)).collect();
        let mut ellipsoids = Self { all, places: Vec::new(), nearby };
        let of_balls = |group: &Range<usize>| ellipsoids.fields::<true>(&Vec::from_iter(group.clone()));
        let fields: Vec<f32> = ellipsoids.nearby.groups.par_iter().flat_map_iter(of_balls).collect();
        ellipsoids.places =
            fields.iter().map(|&field| if field > INTERIOR { Place::Interior } else { Place::Surface }).collect();
        let exposed_in = |group: &Range<usize>| {
            let exposed = group.clone().filter(|&particle| fields[particle] < ON_A_POOL);
            Vec::from_iter(
                exposed.map(|particle| Exposed::new(particle, &blobs[particle], fields[particle], boundaries)),
            )
        };
        let groups: Vec<_> =
            ellipsoids.nearby.groups.par_iter().map(exposed_in).filter(|own| !own.is_empty()).collect();

        let shaping = &mut Shaping { blobs, groups, sheets: vec![0.0; blobs.len()] };
        ellipsoids.reshape(shaping, |one, blob, center, moments| {
            one.classify(moments);
            ball(blob, center)
        });
        ellipsoids.reshape(shaping, |one, blob, center, moments| {
            one.choose_radius(moments);
            ball(blob, center)
        });
        ellipsoids.reshape(shaping, |one, blob, center, moments| ball(blob, one.drawn_in(blob, center, moments)));
        ellipsoids.reshape(shaping, Exposed::ellipsoid);
        ellipsoids.strengthen(&shaping.groups);
        ellipsoids
    }

    /// The field at the centres of some particles of one group.
    fn fields<const BALLS: bool>(&self, particles: &[usize]) -> Vec<f32> {
        let mut fields = Vec::with_capacity(particles.len());
        let region = |&particle: &usize| Extent::of([self.all[particle].center]);
        self.nearby.batches(particles, region, |batch, count, near| {
            let centers = batch.map(|&particle| &self.all[particle].center);
            let sums = dispatch!(self.nearby.instructions, L => {
                let (centers, mut sum) = (L::from_records(centers), L::zero());
                for &other in near {
                    sum = sum + self.all[other as usize].field::<L, BALLS>(centers);
                }
                sum.to_array()
            });
            fields.extend(&sums[..count]);
        });
        fields
    }

    /// Gives every thin particle what `shape` makes of its present centre and its neighbours. `None` sets it apart.
    fn reshape(
        &mut self,
        shaping: &mut Shaping,
        shape: impl Fn(&mut Exposed, &Blob, Vec3A, &Moments) -> Option<(Ellipsoid, Extent)> + Sync,
    ) {
        let (blobs, sheets) = (shaping.blobs, &shaping.sheets);
        let neighbour = |&other: &u32| {
            let other = other as usize;
            Neighbour { center: self.all[other].center, volume: blobs[other].size.powi(3), sheet: sheets[other] }
        };
        let shape_group = |group: &mut Vec<Exposed>| {
            let thin = Vec::from_iter(group.iter().filter(|one| one.thinness > 0.0));
            let around = |one: &Exposed| one.neighbourhood(&blobs[one.particle], self.all[one.particle].center);
            let region = |one: &&Exposed| {
                Extent::around(
                    self.all[one.particle].center,
                    Vec3A::splat((one.radius - BALL) * blobs[one.particle].size),
                )
            };
            let mut found = Vec::with_capacity(thin.len());
            self.nearby.batches(&thin, region, |batch, count, near| {
                let neighbours = near.iter().map(neighbour);
                let batch = batch.map(|one| around(one));
                found.extend(
                    dispatch!(self.nearby.instructions, L => moments::<L>(&batch, neighbours)).into_iter().take(count),
                );
            });
            let shaped = |(one, moments): (&mut Exposed, Moments)| {
                (one.particle, shape(one, &blobs[one.particle], self.all[one.particle].center, &moments))
            };
            Vec::from_iter(group.iter_mut().filter(|one| one.thinness > 0.0).zip(found).map(shaped))
        };
        for (particle, shaped) in shaping.groups.par_iter_mut().flat_map_iter(shape_group).collect::<Vec<_>>() {
            match shaped {
                Some(shaped) => (self.all[particle], self.nearby.extents[particle]) = shaped,
                None => (self.places[particle], self.nearby.extents[particle]) = (Place::Alone, Extent::EMPTY),
            }
        }
        shaping.groups.iter().flatten().for_each(|one| shaping.sheets[one.particle] = one.sheet);
        self.nearby.refit();
    }

    fn strengthen(&mut self, groups: &[Vec<Exposed>]) {
        let gains_in = |group: &Vec<Exposed>| {
            let joined = Vec::from_iter(group.iter().filter(|one| self.places[one.particle] != Place::Alone));
            let fields = self.fields::<false>(&Vec::from_iter(joined.iter().map(|one| one.particle)));
            let gain = |(one, field): (&Exposed, f32)| {
                let field = field.max(self.all[one.particle].weight);
                // Centres that were drawn together need a larger ellipsoid, to hold the volume of them all.
                let crowding = mix([1.0, (field / CROWDED).max(1.0)], one.thinness.sqrt());
                (one.particle, (one.least_field / field).max(1.0 / crowding), crowding.cbrt())
            };
            Vec::from_iter(joined.into_iter().zip(fields).map(gain))
        };
        for (particle, gain, scale) in groups.par_iter().flat_map_iter(gains_in).collect::<Vec<_>>() {
            let (ellipsoid, extent) = (&mut self.all[particle], &mut self.nearby.extents[particle]);
            (ellipsoid.weight, ellipsoid.metric) =
                (ellipsoid.weight * gain, ellipsoid.metric.map(|part| part / (scale * scale)));
            *extent = Extent::around(ellipsoid.center, (extent.high - ellipsoid.center) * scale);
        }
        self.nearby.refit();
    }
}

impl Exposed {
    fn new(particle: usize, blob: &Blob, field: f32, boundaries: &Boundaries) -> Self {
        let (mut unhidden, mut wall) = (1.0, None::<Plane>);
        if field < THIN[0] {
            boundaries.planes_near(blob.point, RADII[0] * blob.size, |plane| {
                // Liquid is not thin for what a wall takes of its ball.
                unhidden *= 1.0 - 0.5 * (1.0 - plane.distance / (BALL * blob.size)).clamp(0.0, 1.0).powi(3);
                wall = wall.filter(|nearest| nearest.distance < plane.distance).or(Some(plane));
            });
        }
        let thinness = ramp(field / unhidden, THIN);
        // Its mirror image would hold the waterline up.
        let least_field = ON_A_POOL + (1.0 - unhidden) * ramp(field, AT_A_WATERLINE);
        Self { particle, field, thinness, sheet: 0.0, radius: RADII[0], least_field, wall }
    }

    fn neighbourhood(&self, blob: &Blob, center: Vec3A) -> Neighbourhood {
        let from_center =
            |wall: Plane| Plane { distance: wall.distance + wall.normal.dot(center - blob.point), ..wall };
        Neighbourhood { center, size: blob.size, radius: self.radius, wall: self.wall.map(from_center) }
    }

    fn classify(&mut self, moments: &Moments) {
        // It is only a bump on thicker liquid, which would shrink if it were drawn in.
        self.thinness *= ramp(moments.weight, BUMP);
        // Any three particles lie in a plane.
        self.sheet = ramp(moments.flatness(), FLAT)
            * ramp(moments.weight, SHEET_WEIGHT)
            * ramp(moments.variance, SHEET_VARIANCE);
    }

    fn choose_radius(&mut self, moments: &Moments) {
        // A rim belongs to its sheet.
        self.sheet = self.sheet.max(ramp(moments.mean_sheet, RIM));
        self.radius = mix(RADII, ramp(self.field, SCATTERED) * (1.0 - self.sheet));
    }

    /// The next place of its centre, which stays in front of the wall.
    fn drawn_in(&self, blob: &Blob, center: Vec3A, moments: &Moments) -> Vec3A {
        // A shift along a sheet would widen its holes.
        let shift = moments.mean - moments.along * moments.mean * self.sheet;
        // Squared, or the edges of a small drop would be drawn in and cost it a fifth of its volume.
        let center = center + shift * (self.thinness.powi(2) * blob.size);
        let Some(Plane { normal, distance }) = self.neighbourhood(blob, center).wall else { return center };
        let height = (distance / blob.size).max(FILM_HEIGHT);
        let height = mix([height, FILM_HEIGHT], self.thinness * ramp(height, [1.2, 0.6]) / 2.0);
        center + normal * (height * blob.size - distance)
    }

    fn ellipsoid(&mut self, blob: &Blob, center: Vec3A, moments: &Moments) -> Option<(Ellipsoid, Extent)> {
        let joined = ramp(moments.weight - 1.0, JOINED);
        // Far larger particles can hold it, and not be in its neighbourhood.
        if joined == 0.0 && self.field < (1.0 + JOINED[0]) * NORMALISATION / BALL.powi(3) {
            return None;
        }
        let thin = Mat3A::IDENTITY * mix(LEAST_RADIUS, self.sheet).powi(2)
            + moments.along * (STRETCH * moments.variance * joined);
        let shape = thin * self.thinness + Mat3A::IDENTITY * (BALL * BALL * (1.0 - self.thinness));
        let porosity = joined * mix([1.0, ramp(self.field, POROUS_SHEET)], self.sheet);
        self.least_field = mix([self.least_field, mix(LEAST_FIELD, porosity)], self.thinness);
        let smoothing = mix([1.0, SHEET_SMOOTHING * self.sheet], self.thinness);
        Some(Ellipsoid::new(self.drawn_in(blob, center, moments), blob.size, shape, smoothing))
    }
}
