//! The density that walls add to a particle, from its distance d to each distinct surface.
//!
//! A wall stands for the liquid's mirror image. The kernel's integral over that half-space is summed in layers one
//! spacing apart, the first through the particle's own image: share(d) = layer(2 d) + layer(2 d + 1). This departs from
//! the continuous integral, which squeezes a resting lattice by 4 % and pushes back with only half its pressure.
//!
//! Surfaces combine as 1 - product(1 - share), which is right for a square corner to 0.3 %. A surface counts as far as
//! it stands in front of the nearer ones, so the rest of a flat floor, or the far side of a thin wall, adds nothing.

use glam::DVec3;

use super::{Facet, REACH, Walls};
use crate::kernel;

/// A wall adds density within this distance.
const TOUCH: f64 = 1.0;
const MOST_SURFACES: usize = 4;
const NEGLIGIBLE_SHARE: f64 = 2e-4;
/// share(1/2): that of a wall under a particle at rest.
const RESTING_SHARE: f64 = 0.15;
/// At a friction of 1, a particle on a wall loses this share of its speed for each spacing that it slides.
const DRAG: f64 = 1.0;

#[derive(Clone, Copy)]
struct Touch {
    normal: DVec3,
    distance: f64,
    velocity: DVec3,
    friction: f64,
    share: f64,
    slope: f64,
}

/// The walls that one particle touches. Reused from particle to particle.
#[derive(Default)]
pub struct Contacts {
    touches: Vec<Touch>,
    /// No wall is nearer than this.
    pub distance: f64,
    pub density: f64,
    /// Of that density, with the particle's position.
    pub gradient: DVec3,
    /// The sum of each wall's gradient times its velocity.
    pub flux: f64,
}

impl Contacts {
    /// `facets` are at least those within [`REACH`] of `point`.
    pub fn find(&mut self, walls: &Walls, facets: &[Facet], point: DVec3) {
        self.touches.clear();
        self.distance = TOUCH;
        walls.sides_near(point, TOUCH, |normal, distance| self.add(normal, distance, DVec3::ZERO, walls.friction));
        for facet in facets.iter().filter(|facet| facet.bounds.distance_squared(point) < TOUCH * TOUCH) {
            let weights = facet.start.nearest(point);
            let nearest = facet.start.at(weights);
            if nearest.distance_squared(point) < TOUCH * TOUCH {
                let (normal, distance) = (point - nearest).normalize_and_length();
                self.add(normal, distance, (facet.end.at(weights) - nearest) / walls.seconds, facet.friction);
            }
        }
        self.keep_distinct_surfaces();
        let clear: f64 = self.touches.iter().map(|touch| 1.0 - touch.share).product();
        (self.density, self.gradient, self.flux) = (1.0 - clear, DVec3::ZERO, 0.0);
        for touch in &self.touches {
            let gradient = touch.normal * (touch.slope * clear / (1.0 - touch.share));
            self.gradient += gradient;
            self.flux += gradient.dot(touch.velocity);
        }
    }

    fn add(&mut self, normal: DVec3, distance: f64, velocity: DVec3, friction: f64) {
        let image = 2.0 * distance.max(0.0);
        let (first, second) = (kernel::layer(image), kernel::layer(image + 1.0));
        let (share, slope) = (first.0 + second.0, 2.0 * (first.1 + second.1));
        self.touches.push(Touch { normal, distance, velocity, friction, share, slope });
        self.distance = self.distance.min(distance);
    }

    fn keep_distinct_surfaces(&mut self) {
        for kept in 0..MOST_SURFACES {
            let rest = kept..self.touches.len();
            let Some(best) = rest.max_by(|&a, &b| self.touches[a].share.total_cmp(&self.touches[b].share)) else { break };
            self.touches.swap(kept, best);
            let (surface, mut number) = (self.touches[kept], 0);
            self.touches.retain_mut(|touch| {
                number += 1;
                if number > kept + 1 {
                    let behind = touch.distance * touch.normal.dot(surface.normal) / surface.distance.max(1e-9);
                    let weight = (1.0 - behind).clamp(0.0, 1.0);
                    (touch.share, touch.slope) = (touch.share * weight, touch.slope * weight);
                }
                number <= kept + 1 || touch.share > NEGLIGIBLE_SHARE
            });
        }
        self.touches.truncate(MOST_SURFACES);
    }

    /// Slows a particle's slide along each wall, implicitly. At a friction of 1 the viscous term is the no-slip
    /// condition; the quadratic one stands for a boundary layer that is thinner than a particle.
    pub fn rub(&self, mut velocity: DVec3, viscosity: f64, seconds: f64) -> DVec3 {
        for touch in self.touches.iter().filter(|touch| touch.friction > 0.0) {
            let slide = (velocity - touch.velocity).reject_from_normalized(touch.normal);
            let grip = touch.friction * (touch.share / RESTING_SHARE).min(2.0);
            let loss = seconds * grip * (2.0 * viscosity + DRAG * slide.length());
            velocity -= slide * (loss / (1.0 + loss));
        }
        velocity
    }
}

impl Facet {
    /// Whether the triangle could stand between `point` and any of its neighbours.
    pub fn may_shade(&self, point: DVec3) -> bool {
        self.bounds.distance_squared(point) < REACH * REACH
    }

    /// Whether the triangle stands between two points. `normal` is the triangle's, of any length.
    pub fn separates(&self, normal: DVec3, a: DVec3, b: DVec3) -> bool {
        let corner = self.start.0[0];
        normal.dot(a - corner) * normal.dot(b - corner) < 0.0 && self.start.crossing(a, b - a).is_some()
    }
}
