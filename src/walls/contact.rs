//! The density that walls add to a particle, from its distance d to each surface. The method is this project's own.
//!
//! A wall stands for the liquid's mirror image. The kernel's integral over that half-space is summed in layers one
//! spacing apart, the first through the particle's own image: density(d) = layer(2 d) + layer(2 d + 1). This departs
//! from the continuous integral, which squeezes a resting lattice by 4 % and pushes back with only half its pressure.
//!
//! Surfaces are found nearest first: the plane through a triangle's nearest point screens every triangle that lies
//! behind it, such as the rest of a floor or the far side of a thin wall. They combine as 1 - product(1 - density),
//! which is right for a square corner to 0.3 %, each counting as far as it stands in front of the nearer ones.

use glam::DVec3;

use super::friction::{SMOOTH, Wetting, roughness};
use super::{Facet, Packet, Walls, outline};
use crate::geometry::Bounds;
use crate::kernel;

/// A wall adds density within this many of a particle's sizes. Derived: its image is then within the kernel's support.
const TOUCH: f64 = 1.0;
pub const MOST_SURFACES: usize = 8;
/// The most walls that the gradient correction counts at one particle. Derived: three meet in a corner.
pub const MOST_FACES: usize = 3;
/// A triangle that rises no more than this many sizes above a plane is part of that surface. Chosen by hand;
/// `still_walls::a_finely_cut_floor_is_as_smooth_as_a_plane` exercises it.
pub const FLAT: f64 = 0.08;
/// The density of two walls that face each other is reduced by this times their product. A particle wedged between them
/// cannot lower its density, and would jitter for ever if it had to try. Chosen by hand; no test isolates it.
pub const WEDGE_DISCOUNT: f64 = 1.6;
/// The density that a wall adds to a particle at rest on it. Derived: density(1/2) = layer(1).
pub const RESTING_DENSITY: f64 = 0.15;
/// A wall's hold on thick liquid fades over this last part of its range, in sizes. Chosen by hand;
/// `threads::honey_clings` exercises it.
pub const LETTING_GO: f64 = 0.2;
/// Two ends count as on one side of a facet's plane if the product of their heights is over this. It covers rounding.
const GRAZING: f64 = 1e-6;

/// A plane that faces the particle.
#[derive(Clone, Copy)]
struct Plane {
    normal: DVec3,
    distance: f64,
}

#[derive(Clone, Copy)]
struct Touch {
    plane: Plane,
    velocity: DVec3,
    friction: f64,
    density: f64,
    slope: f64,
}

impl Touch {
    /// 1 for a particle at rest on the wall.
    fn closeness(&self) -> f64 {
        (self.density / RESTING_DENSITY).min(2.0)
    }

    fn grip(&self) -> f64 {
        self.friction * self.closeness()
    }
}

/// The walls around one particle. Reused from particle to particle.
#[derive(Default)]
pub struct Contacts<'a> {
    point: DVec3,
    size: f64,
    reach: f64,
    touches: Vec<Touch>,
    /// Every triangle within reach lies behind one of these planes, or is in `unscreened`.
    screens: Vec<Plane>,
    /// The facets within reach, each with a lower bound on its squared distance.
    near: Vec<(f64, &'a Facet)>,
    unscreened: Vec<(f64, &'a Facet)>,
    /// The product of one minus the density of each touch.
    uncovered: f64,
    /// No wall is nearer than this.
    pub distance: f64,
    pub density: f64,
    /// The gradient of that density with respect to the particle's position.
    pub gradient: DVec3,
    /// The sum of each wall's gradient times its velocity.
    pub flux: f64,
    /// The distance between two walls that face each other and both touch the particle, or else infinity.
    pub gap: f64,
}

impl<'a> Contacts<'a> {
    /// `packets` hold at least the facets within `reach` of `point`.
    pub fn find(&mut self, walls: &Walls, packets: &[&'a Packet], point: DVec3, size: f64, reach: f64) {
        (self.point, self.size, self.reach, self.distance) = (point, size, reach, TOUCH * size);
        self.touches.clear();
        self.find_surfaces(packets, walls.seconds);
        walls.sides_near(point, TOUCH * size, |normal, distance| {
            self.touch(Plane { normal, distance }, DVec3::ZERO, walls.friction)
        });
        self.discount_hidden_touches();

        self.uncovered = self.touches.iter().map(|touch| 1.0 - touch.density).product();
        let mut wedge = 0.0;
        (self.gradient, self.flux, self.gap) = (DVec3::ZERO, 0.0, f64::INFINITY);
        for (number, touch) in self.touches.iter().enumerate() {
            let gradient = self.gradient_of(touch);
            self.gradient += gradient;
            self.flux += gradient.dot(touch.velocity);
            let facing = |other: &Touch| other.density * (-other.plane.normal.dot(touch.plane.normal)).max(0.0);
            wedge += touch.density * self.touches[..number].iter().map(facing).sum::<f64>();
            for other in self.touches[..number].iter().filter(|other| facing(other) > other.density / 2.0) {
                self.gap = self.gap.min(touch.plane.distance + other.plane.distance);
            }
        }
        self.density = (1.0 - self.uncovered - WEDGE_DISCOUNT * wedge).max(0.0);
    }

    fn find_surfaces(&mut self, packets: &[&'a Packet], seconds: f64) {
        let (point, reach, flat) = (self.point, self.reach, FLAT * self.size);
        self.screens.clear();
        self.near.clear();
        for packet in packets {
            packet.near(point, reach, |squared, facet| self.near.push((squared, facet)));
        }
        self.unscreened.clone_from(&self.near);
        while self.screens.len() < MOST_SURFACES {
            let Some((facet, weights)) = self.nearest_unscreened() else { return self.unscreened.clear() };
            let nearest = facet.start.at(weights);
            let (normal, distance) = (point - nearest).normalize_and_length();
            self.screens.push(Plane { normal, distance });
            if distance < TOUCH * self.size {
                self.distance = self.distance.min(distance);
                let near = self.near.iter().map(|&(_, facet)| facet);
                let offset = outline::rounded(facet, weights, point, self.size)
                    - outline::setback(near, nearest, point, self.size);
                let (normal, distance) = offset.normalize_and_length();
                self.touch(Plane { normal, distance }, (facet.end.at(weights) - nearest) / seconds, facet.friction);
            }
            let rises = |corner: &DVec3| normal.dot(corner - nearest) > flat;
            self.unscreened.retain(|&(squared, facet)| squared < reach * reach && facet.start.0.iter().any(rises));
        }
    }

    /// The nearest unscreened facet, with the barycentric weights of its nearest point. `None` if all are out of reach.
    fn nearest_unscreened(&mut self) -> Option<(&'a Facet, DVec3)> {
        // Starting from the lowest bound rules out most of the others unseen.
        let (first, _) = self.unscreened.iter().enumerate().min_by(|(_, a), (_, b)| a.0.total_cmp(&b.0))?;
        self.unscreened.swap(0, first);
        let (mut least, mut nearest) = (self.reach * self.reach, None);
        for (squared, facet) in &mut self.unscreened {
            if *squared < least {
                let facet = *facet;
                let weights = facet.start.nearest(self.point);
                *squared = facet.start.at(weights).distance_squared(self.point);
                if *squared < least {
                    (least, nearest) = (*squared, Some((facet, weights)));
                }
            }
        }
        nearest
    }

    fn touch(&mut self, plane: Plane, velocity: DVec3, friction: f64) {
        let image = 2.0 * plane.distance.max(0.0) / self.size;
        let (first, second) = (kernel::layer(image), kernel::layer(image + 1.0));
        let (density, slope) = (first.0 + second.0, 2.0 * (first.1 + second.1) / self.size);
        self.touches.push(Touch { plane, velocity, friction, density, slope });
        self.distance = self.distance.min(plane.distance);
    }

    fn discount_hidden_touches(&mut self) {
        // A collider that lies on a side of the domain hides it or is hidden; the rougher of the two counts.
        let order = |touch: &Touch| touch.plane.distance - 1e-4 * touch.friction;
        self.touches.sort_by(|a, b| order(a).total_cmp(&order(b)));
        let flat = FLAT * self.size;
        for farther in 1..self.touches.len() {
            let Plane { normal, distance } = self.touches[farther].plane;
            let exposure = |nearer: &Touch| {
                let height = nearer.plane.distance - distance * normal.dot(nearer.plane.normal);
                ((height - flat) / (nearer.plane.distance - flat).max(flat)).clamp(0.0, 1.0)
            };
            let weight: f64 = self.touches[..farther].iter().map(exposure).product();
            self.touches[farther].density *= weight;
            self.touches[farther].slope *= weight;
        }
    }

    /// The density gradient and the distance of each of the nearest walls.
    pub fn faces(&self) -> impl Iterator<Item = (DVec3, f64)> {
        let felt = self.touches.iter().filter(|touch| touch.density > 0.0).take(MOST_FACES);
        felt.map(|touch| (self.gradient_of(touch), touch.plane.distance))
    }

    fn gradient_of(&self, touch: &Touch) -> DVec3 {
        touch.plane.normal * (touch.slope * self.uncovered / (1.0 - touch.density))
    }

    /// Whether any triangle is near enough to stand between the particle and a neighbour.
    pub fn may_hide(&self) -> bool {
        !self.screens.is_empty()
    }

    /// Whether a triangle stands between the particle and `other`.
    #[inline]
    pub fn hides(&self, other: DVec3) -> bool {
        let offset = other - self.point;
        let is_behind = |screen: &Plane| screen.distance + screen.normal.dot(offset) <= FLAT * self.size;
        let suspects = if self.screens.iter().any(is_behind) { &self.near } else { &self.unscreened };
        let path = Bounds { min: self.point.min(other), max: self.point.max(other) };
        suspects.iter().any(|&(_, facet)| {
            let height = facet.normal.dot(self.point - facet.start.0[0]);
            height * (height + facet.normal.dot(offset)) <= GRAZING
                && facet.bounds.overlaps(&path)
                && facet.start.crossing(self.point, offset).is_some_and(|t| (0.0..=1.0).contains(&t))
        })
    }

    /// The rate at which a viscosity of 1 brings the particle to a velocity. It is the wall's own, and back towards the
    /// wall if the particle has lifted off it: a gap would have to fill with air.
    fn hold(&self, touch: &Touch, wetting: Wetting) -> (f64, DVec3) {
        let lift = (touch.plane.distance - self.size / 2.0).max(0.0);
        let clinging = if touch.density > 0.0 { ((0.5 - lift / self.size) / LETTING_GO).clamp(0.0, 1.0) } else { 0.0 };
        let rate = 2.0 * touch.grip().max(touch.friction * clinging) / (self.size * self.size);
        (rate, touch.velocity - touch.plane.normal * (lift * wetting.adhesion))
    }

    /// The no-slip condition for an implicit solve: the rate at which a viscosity of 1 takes away the particle's
    /// velocity, and the acceleration that it gives from the walls' own.
    pub fn no_slip(&self, wetting: Wetting) -> (f64, DVec3) {
        let rates = self.touches.iter().map(|touch| self.hold(touch, wetting));
        rates.fold((0.0, DVec3::ZERO), |(grip, pull), (rate, velocity)| (grip + rate, pull + rate * velocity))
    }

    /// Slows a particle's slide along each wall and its lift from it, implicitly. Pins it if its `density` says that it
    /// is at an edge.
    pub fn apply_friction(
        &self,
        mut velocity: DVec3,
        density: f32,
        wetting: Wetting,
        viscosity: f64,
        seconds: f64,
    ) -> DVec3 {
        for touch in self.touches.iter().filter(|touch| touch.friction > 0.0) {
            let slide = (velocity - touch.velocity).reject_from_normalized(touch.plane.normal);
            let (speed, touching) = (slide.length(), touch.closeness().min(1.0) * seconds);
            let loss = seconds * roughness(touch.grip(), speed, viscosity, self.size)
                + touching * wetting.wall_law(speed, self.size);
            let left = (speed / (1.0 + loss) - touching * wetting.hold(density, self.size)).max(0.0);
            velocity -= slide * (1.0 - left / speed.max(f64::MIN_POSITIVE));
            if touch.friction > SMOOTH {
                let (rate, target) = self.hold(touch, wetting);
                let (loss, lifting) = (rate * viscosity * seconds, (velocity - target).dot(touch.plane.normal));
                velocity -= touch.plane.normal * (lifting.max(0.0) * loss / (1.0 + loss));
            }
        }
        velocity
    }
}
