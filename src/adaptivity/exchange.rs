//! Classes, splitting, merging and sharing: eqs. 5 to 8 of Winchenbach et al. 2017. Each keeps mass, momentum and the
//! centre of mass.
//!
//! Departures:
//! - No split leaves a particle finer than the spacing, and nothing leaves one coarser than the ratio allows.
//! - Of several rotations of its pattern, a split takes the one that overlaps the parent's neighbours least.
//! - A merge may fill up any neighbour that has room, whatever its class.

use glam::{Mat3A, Quat, Vec3A, Vec4};

use super::Change;
use super::patterns::{MOST_CHILDREN, pattern};
use crate::channels::{GONE, Particles};
use crate::kernel::weight;

/// The most neighbours that take mass from one particle. These three are chosen by hand; `adaptivity` exercises them.
pub const MOST_PARTNERS: usize = 4;
/// Mass goes no further than this many times the mean size of a pair.
pub const PARTNER_REACH: f32 = 1.4;
/// The rotations of its pattern that a split tries.
pub const ROTATIONS: u32 = 8;

/// The paper's classes S, s, o, l and L, by a particle's volume over the one that it should have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Class {
    FarTooSmall,
    Small,
    Right,
    Large,
    FarTooLarge,
}

/// The volume that a particle should have, and its class against that.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    pub volume: f32,
    pub class: Class,
}

impl Class {
    /// The class of a particle that should have any volume from `least` to `most`. The bounds are the paper's.
    pub fn of(volume: f32, [least, most]: [f32; 2], ratio: f32) -> Self {
        match volume / volume.clamp(least, most) {
            relative if relative < 0.5 => Self::FarTooSmall,
            relative if relative > 2.0 || volume > ratio.max(2.0) => Self::FarTooLarge,
            ..=0.9 => Self::Small,
            1.1.. => Self::Large,
            _ => Self::Right,
        }
    }

    /// The volume that a neighbour, which has `volume` and should have `wanted`, can take from one of this class.
    pub fn room(self, volume: f32, wanted: Wanted, ratio: f32) -> f32 {
        match self {
            Self::FarTooSmall => (1.1 * wanted.volume).min(ratio) - volume,
            Self::Large if matches!(wanted.class, Self::Small | Self::FarTooSmall) => wanted.volume - volume,
            _ => 0.0,
        }
    }

    pub fn partner_reach(sizes: [f32; 2]) -> f32 {
        PARTNER_REACH * (sizes[0] + sizes[1]) / 2.0
    }
}

impl Particles {
    /// Where the children of particle `i` go, so that each has about the `wanted` volume.
    pub fn plan_split(&self, i: usize, wanted: f32, neighbours: &[usize]) -> Vec<Vec3A> {
        let volume = self.volume[i];
        let count = ((volume / wanted).ceil().min(volume.floor()) as usize).clamp(2, MOST_CHILDREN);
        let child_size = (volume / count as f32).cbrt();
        let children =
            |rotation: Mat3A| pattern(count).iter().map(move |&at| self.position[i] + rotation * Vec3A::from(at));
        let density_at = |point: Vec3A| {
            let from = |&j: &usize| {
                let size = (child_size + self.size[j]) / 2.0;
                self.volume[j] / size.powi(3) * weight(self.position[j].distance(point) / size)
            };
            neighbours.iter().map(from).sum::<f32>()
        };
        let cost = |rotation: Mat3A| children(rotation).map(|point| density_at(point).powi(2)).sum::<f32>();
        let rotations = (0..ROTATIONS).map(|n| random_rotation(self.id[i] ^ volume.to_bits(), n) * self.size[i]);
        let best = rotations.map(|rotation| (cost(rotation), rotation)).min_by(|a, b| a.0.total_cmp(&b.0));
        children(best.map_or(Mat3A::IDENTITY, |(_, rotation)| rotation)).collect()
    }

    /// Starts a split. The other children are copies of this one, with their own positions and ids.
    pub fn become_first_child(&mut self, i: usize, children: &[Vec3A]) {
        (self.position[i], self.family[i]) = (children[0], self.id[i]);
        self.set_volume(i, self.volume[i] / children.len() as f32, Change::Split);
    }

    /// Removes particle `i`, and gives equal parts of it to as many partners as have room for such a part. Each partner
    /// comes with its room. Returns false, and changes nothing, if none has enough.
    pub fn merge_into(&mut self, i: usize, partners: &mut [(f32, usize)]) -> bool {
        partners.sort_by(|a, b| b.0.total_cmp(&a.0));
        let volume = self.volume[i];
        let fits = |&count: &usize| volume / count as f32 <= partners[count - 1].0;
        let Some(count) = (1..=partners.len()).rfind(fits) else { return false };
        partners[..count].iter().for_each(|&(_, j)| self.receive(j, i, volume / count as f32));
        self.id[i] = GONE;
        true
    }

    /// Gives away equal parts of what particle `i` has beyond the `wanted` volume, as far as each partner has room.
    pub fn share_with(&mut self, i: usize, wanted: f32, partners: &[(f32, usize)]) {
        let (part, mut left) = ((self.volume[i] - wanted) / partners.len() as f32, self.volume[i]);
        for &(room, j) in partners {
            self.receive(j, i, part.min(room));
            left -= part.min(room);
        }
        self.set_volume(i, left, Change::Gave);
    }

    fn receive(&mut self, i: usize, giver: usize, volume: f32) {
        self.set_volume(i, self.volume[i] + volume, Change::Received);
        self.mix(i, giver, volume / self.volume[i]);
        self.family[i] = self.id[giver];
    }

    pub fn set_volume(&mut self, i: usize, volume: f32, change: Change) {
        (self.volume[i], self.size[i], self.change[i]) = (volume, volume.cbrt(), change as u32);
    }
}

fn random_rotation(seed: u32, attempt: u32) -> Mat3A {
    let mixed = (u64::from(seed) << 8 | u64::from(attempt)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let parts = Vec4::from_array([0, 16, 32, 48].map(|shift| f32::from((bits >> shift) as i16) + 0.5));
    Mat3A::from_quat(Quat::from_vec4(parts.normalize()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Particle 0 gives. The others are its partners, each with its room.
    fn group(random: &mut fastrand::Rng) -> (Particles, Vec<(f32, usize)>) {
        let count = random.u32(1..=MOST_PARTNERS as u32);
        let mut vector = || Vec3A::new(random.f32(), random.f32(), random.f32()) - 0.5;
        let mut particles = Particles::new((0..=count).map(|id| (10.0 * vector(), vector(), id)));
        particles.provide(|name| name == "adaptivity");
        (0..particles.len()).for_each(|i| particles.set_volume(i, 2.0 + (7.0 * random.f32()).exp(), Change::None));
        (particles, (1..=count as usize).map(|j| (100.0 * random.f32(), j)).collect())
    }

    /// Mass, momentum and first moment are the same on both sides.
    fn assert_conserved(before: &Particles, after: &Particles) {
        let totals = |all: &Particles| {
            let kept = || (0..all.len()).filter(|&i| all.id[i] != GONE);
            let term = |i: usize, kind: usize| [Vec3A::X, all.velocity[i], all.position[i] / 10.0][kind].as_dvec3();
            [0, 1, 2].map(|kind| kept().map(|i| term(i, kind) * f64::from(all.volume[i])).sum::<glam::DVec3>())
        };
        let (old, new) = (totals(before), totals(after));
        assert!((0..3).all(|kind| old[kind].distance(new[kind]) < 1e-6 * old[0].x), "{before:?}\n{after:?}");
    }

    #[test]
    fn a_split_conserves_mass_and_momentum_and_leaves_no_child_under_the_finest() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut old = group(&mut random).0;
            let (parent, wanted) = (old.subset(&[0]), (old.volume[0] / (2.0 + 20.0 * random.f32())).max(1.0));
            let positions = old.plan_split(0, wanted, &[1]);
            old.become_first_child(0, &positions);
            let mut children = old.subset(&vec![0; positions.len()]);
            children.position = positions;
            assert!(children.len() > 1 && children.volume[0] >= 1.0);
            assert_conserved(&parent, &children);
        }
    }

    #[test]
    fn a_merge_conserves_mass_and_momentum_and_overfills_no_partner() {
        let (mut random, mut merged) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..500 {
            let (old, mut partners) = group(&mut random);
            let mut new = old.clone();
            merged += usize::from(new.merge_into(0, &mut partners));
            assert_conserved(&old, &new);
            assert!(partners.iter().all(|&(room, j)| new.volume[j] <= old.volume[j] + room + 1e-3));
        }
        assert!(merged > 200);
    }

    #[test]
    fn sharing_conserves_mass_and_momentum_and_stops_at_the_wanted_size() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let (old, partners) = group(&mut random);
            let (mut new, wanted) = (old.clone(), old.volume[0] / (1.1 + 0.9 * random.f32()));
            new.share_with(0, wanted, &partners);
            assert!((0.9999 * wanted..old.volume[0]).contains(&new.volume[0]));
            assert_conserved(&old, &new);
        }
    }
}
