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

use super::friction::{Finish, SMOOTH, Wetting, roughness};
use super::{Facet, NearPacket, Vicinity, Walls, outline};
use crate::geometry::Bounds;
use crate::kernel;
use crate::lanes::portable::Portable;
use crate::lanes::{Lanes, set_bits};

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
    wetting: Option<f32>,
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
pub struct Contacts {
    /// That of the particle's liquid. Set it before `find`.
    pub wetting: Wetting,
    point: DVec3,
    size: f64,
    touches: Vec<Touch>,
    /// The number of each packet that may touch, and the lanes of its facets that lie behind no surface yet.
    unscreened: Vec<(usize, u8)>,
    /// The normal of each surface, and how high along it a triangle has to reach to be no part of it.
    screens: Vec<(DVec3, f64)>,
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

impl Contacts {
    /// The `vicinity` has been looked at with this `reach`, and `near` is scratch space. Returns false, and finds only
    /// the distance, if it is seen at once that no wall touches.
    #[inline(always)]
    pub fn find<'a, L: Lanes>(
        &mut self,
        vicinity: &Vicinity<'a>,
        near: &mut Vec<NearPacket<'a>>,
        point: DVec3,
        [size, reach]: [f64; 2],
    ) -> bool {
        let (walls, has_rims) =
            (vicinity.walls, vicinity.has_rim_near::<L>(point, ((TOUCH + outline::SETBACK) * size) as f32));
        vicinity.packets_near::<L, false>(point, if has_rims { reach } else { TOUCH * size } as f32, near);
        (self.point, self.size, self.distance) = (point, size, TOUCH * size);
        self.unscreened.clear();
        self.unscreened.resize(near.len(), (0, 0));
        let mut count = 0;
        for (number, packet) in near.iter().enumerate() {
            self.unscreened[count] = (number, packet.within::<L>(self.distance.powi(2) as f32));
            count += usize::from(self.unscreened[count].1 != 0);
        }
        self.unscreened.truncate(count);
        let may_touch = !self.unscreened.is_empty() || walls.has_side_near(&Bounds::around(point, 0.0), self.distance);
        if may_touch {
            self.touches.clear();
            self.find_surfaces::<L>(near, has_rims, walls.seconds);
            self.combine(walls);
        }
        may_touch
    }

    /// Adds the domain's sides, and sums up the touches.
    fn combine(&mut self, walls: &Walls) {
        let (point, size) = (self.point, self.size);
        walls.sides_near(point, TOUCH * size, |normal, distance| {
            self.touch(Plane { normal, distance }, DVec3::ZERO, walls.finish)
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

    #[inline(always)]
    fn find_surfaces<L: Lanes>(&mut self, near: &[NearPacket], has_rims: bool, seconds: f64) {
        let (point, size) = (self.point, self.size);
        self.screens.clear();
        while self.screens.len() < MOST_SURFACES {
            let Some((facet, weights)) = self.nearest_unscreened::<L>(near) else { return };
            let nearest = facet.start.at(weights);
            let (screen, distance) = (point - nearest).normalize_and_length();
            self.distance = self.distance.min(distance);
            let height = FLAT * size - distance;
            let mut offset = outline::rounded(facet, weights, point, size);
            let range = (distance + outline::SETBACK * size).powi(2) as f32;
            if has_rims {
                let rims = near.iter().flat_map(|near| near.among(near.packet.rims & near.within::<Portable>(range)));
                offset -= outline::setback(rims, near.iter().flat_map(NearPacket::facets), nearest, point, size);
            }
            let (normal, distance) = offset.normalize_and_length();
            self.touch(Plane { normal, distance }, (facet.end.at(weights) - nearest) / seconds, facet.finish);
            self.screens.push((screen, screen.dot(nearest) + FLAT * size));
            for (number, lanes) in &mut self.unscreened {
                *lanes &= near[*number].rising::<L>(screen.as_vec3a(), height as f32);
            }
        }
    }

    /// The nearest unscreened facet, with the barycentric weights of its nearest point. `None` if none touches.
    #[inline(always)]
    fn nearest_unscreened<'a, L: Lanes>(&mut self, near: &[NearPacket<'a>]) -> Option<(&'a Facet, DVec3)> {
        let (touching, mut nearest) = ((TOUCH * self.size).powi(2), None);
        let (mut least, mut lowest) = (touching, (f32::MAX, 0));
        // Starting from the lowest bound rules out most of the others unseen.
        for (entry, &(number, lanes)) in self.unscreened.iter().enumerate() {
            let bound = L::load(&near[number].squared).select(lanes, L::splat(f32::MAX)).least();
            lowest = if bound < lowest.0 { (bound, entry) } else { lowest };
        }
        if lowest.0 == f32::MAX {
            return None;
        }
        self.unscreened.swap(0, lowest.1);
        let mut first = near[self.unscreened[0].0].within::<L>(lowest.0.next_up());
        for (number, lanes) in &mut self.unscreened {
            let (packet, mut left) = (&near[*number], *lanes);
            loop {
                left &= packet.within::<L>((least as f32).next_up());
                let Some(lane) = set_bits(if first & left != 0 { first & left } else { left }).next() else { break };
                (left, first) = (left & !(1 << lane), 0);
                let facet = &packet.packet.facets[lane];
                let weights = facet.start.nearest(self.point);
                let squared = facet.start.at(weights).distance_squared(self.point);
                let rises =
                    |&(normal, top): &(DVec3, f64)| facet.start.0.iter().any(|corner| normal.dot(*corner) > top);
                if squared >= touching {
                    *lanes &= !(1 << lane);
                } else if squared < least && self.screens.iter().all(rises) {
                    (least, nearest) = (squared, Some((facet, weights)));
                }
            }
        }
        nearest
    }

    fn touch(&mut self, plane: Plane, velocity: DVec3, Finish { friction, wetting }: Finish) {
        let friction = self.wetting.friction(friction);
        let image = 2.0 * plane.distance.max(0.0) / self.size;
        let (first, second) = (kernel::layer(image), kernel::layer(image + 1.0));
        let (density, slope) = (first.0 + second.0, 2.0 * (first.1 + second.1) / self.size);
        self.touches.push(Touch { plane, velocity, friction, wetting, density, slope });
        self.distance = self.distance.min(plane.distance);
    }

    fn discount_hidden_touches(&mut self) {
        // A collider that lies on a side of the domain hides it or is hidden; the rougher of the two counts, or
        // else the one with a contact angle.
        let order = |touch: &Touch| touch.plane.distance - 1e-4 * touch.friction - touch.wetting.map_or(0.0, |_| 1e-5);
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

    /// The cosine of the nearest wall's contact angle, if it has its own.
    pub fn own_wetting(&self) -> Option<f32> {
        self.touches.first()?.wetting
    }

    fn gradient_of(&self, touch: &Touch) -> DVec3 {
        touch.plane.normal * (touch.slope * self.uncovered / (1.0 - touch.density))
    }

    /// The rate at which a viscosity of 1 brings the particle to a velocity. It is the wall's own, and back towards the
    /// wall if the particle has lifted off it: a gap would have to fill with air.
    fn hold(&self, touch: &Touch) -> (f64, DVec3) {
        let lift = (touch.plane.distance - self.size / 2.0).max(0.0);
        let clinging = if touch.density > 0.0 { ((0.5 - lift / self.size) / LETTING_GO).clamp(0.0, 1.0) } else { 0.0 };
        let rate = 2.0 * touch.grip().max(touch.friction * clinging) / (self.size * self.size);
        (rate, touch.velocity - touch.plane.normal * (lift * self.wetting.adhesion))
    }

    /// The no-slip condition for an implicit solve: the rate at which a viscosity of 1 takes away the particle's
    /// velocity, and the acceleration that it gives from the walls' own.
    pub fn no_slip(&self) -> (f64, DVec3) {
        let rates = self.touches.iter().map(|touch| self.hold(touch));
        rates.fold((0.0, DVec3::ZERO), |(grip, pull), (rate, velocity)| (grip + rate, pull + rate * velocity))
    }

    /// Slows a particle's slide along each wall and its lift from it, implicitly. Pins it if its `density` says that it
    /// is at an edge.
    pub fn apply_friction(&self, mut velocity: DVec3, density: f32, viscosity: f64, seconds: f64) -> DVec3 {
        for touch in self.touches.iter().filter(|touch| touch.friction > 0.0) {
            let slide = (velocity - touch.velocity).reject_from_normalized(touch.plane.normal);
            let (speed, touching) = (slide.length(), touch.closeness().min(1.0) * seconds);
            let loss = seconds * roughness(touch.grip(), speed, viscosity, self.size)
                + touching * self.wetting.wall_law(speed, self.size);
            let left = (speed / (1.0 + loss) - touching * self.wetting.hold(density, self.size)).max(0.0);
            velocity -= slide * (1.0 - left / speed.max(f64::MIN_POSITIVE));
            if touch.friction > SMOOTH {
                let (rate, target) = self.hold(touch);
                let (loss, lifting) = (rate * viscosity * seconds, (velocity - target).dot(touch.plane.normal));
                velocity -= touch.plane.normal * (lifting.max(0.0) * loss / (1.0 + loss));
            }
        }
        velocity
    }
}
