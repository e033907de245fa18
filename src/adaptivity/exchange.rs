//! Classes, splitting, merging and sharing: eqs. 5 to 8 of Winchenbach et al. 2017. Each keeps mass, momentum and the
//! centre of mass.
//!
//! Departures:
//! - No split leaves a particle finer than the spacing, and nothing leaves one coarser than the ratio allows.
//! - Of several turns of its pattern, a split takes the one that crowds the parent's neighbours least.
//! - A merge may fill up any neighbour that has room, whatever its class.

use glam::{Mat3A, Quat, Vec3A, Vec4};

use super::patterns::{MOST_CHILDREN, pattern};
use super::{Change, Grade};
use crate::kernel::weight;

pub const MOST_PARTNERS: usize = 4;
/// Mass goes no further than this many of a pair's sizes.
pub const PARTNER_REACH: f32 = 1.4;
pub const TURNS: u32 = 8;

/// What a change of sizes needs of a particle.
#[derive(Debug, Clone, Copy)]
pub struct Parcel {
    pub position: Vec3A,
    pub velocity: Vec3A,
    pub pressure: [f32; 2],
    pub grade: Grade,
    pub id: u32,
}

/// The paper's S, s, o, l and L.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Class {
    FarTooSmall,
    Small,
    Right,
    Large,
    FarTooLarge,
}

/// The volume that a particle should have, and how it stands to that.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    pub volume: f32,
    pub class: Class,
}

impl Class {
    /// For a particle that should have any volume from `least` to `most`.
    pub fn of(volume: f32, [least, most]: [f32; 2], ratio: f32) -> Self {
        match volume / volume.clamp(least, most) {
            share if share < 0.5 => Self::FarTooSmall,
            share if share > 2.0 || volume > ratio.max(2.0) => Self::FarTooLarge,
            ..=0.9 => Self::Small,
            1.1.. => Self::Large,
            _ => Self::Right,
        }
    }

    /// How much a neighbour of `volume`, can take from a particle of this class.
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

impl Parcel {
    /// `around` are the positions and grades of its neighbours. The children all have its id.
    pub fn split(&self, wanted: f32, around: &[(Vec3A, Grade)]) -> Vec<Self> {
        let volume = self.grade.volume();
        let count = ((volume / wanted).ceil().min(volume.floor()) as usize).clamp(2, MOST_CHILDREN);
        let grade = Grade { change: Change::Split, family: self.id, ..self.grade.with_volume(volume / count as f32) };
        let places = |turn: Mat3A| pattern(count).iter().map(move |&offset| self.position + turn * Vec3A::from(offset));
        let crowding = |turn: Mat3A| {
            let felt = |place: Vec3A| {
                let from = |(position, other): &(Vec3A, Grade)| {
                    let size = (grade.size() + other.size()) / 2.0;
                    other.volume() / size.powi(3) * weight(position.distance(place) / size)
                };
                around.iter().map(from).sum::<f32>()
            };
            places(turn).map(|place| felt(place).powi(2)).sum::<f32>()
        };
        let turns = (0..TURNS).map(|attempt| random_turn(self.id ^ volume.to_bits(), attempt) * self.grade.size());
        let best = turns.map(|turn| (crowding(turn), turn)).min_by(|a, b| a.0.total_cmp(&b.0));
        places(best.map_or(Mat3A::IDENTITY, |(_, turn)| turn))
            .map(|position| Self { position, grade, ..*self })
            .collect()
    }

    /// Gives all of itself in equal parts, to as many of the partners as have the room for that. Each comes with its
    /// room. Returns those that took a part, which are none if it stays whole.
    pub fn merge_into<'a>(&self, partners: &'a mut [(f32, Self)]) -> &'a [(f32, Self)] {
        partners.sort_by(|a, b| b.0.total_cmp(&a.0));
        let part = |count: usize| self.grade.volume() / count as f32;
        let count = (1..=partners.len()).rfind(|&count| part(count) <= partners[count - 1].0).unwrap_or(0);
        partners[..count].iter_mut().for_each(|(_, partner)| partner.receive(self, part(count)));
        &partners[..count]
    }

    /// Gives equal parts of what it has beyond `wanted`, as far as each partner has room.
    pub fn share_with(&mut self, wanted: f32, partners: &mut [(f32, Self)]) {
        let (part, mut left) = ((self.grade.volume() - wanted) / partners.len() as f32, self.grade.volume());
        for (room, partner) in partners {
            partner.receive(self, part.min(*room));
            left -= part.min(*room);
        }
        self.grade = Grade { change: Change::Gave, ..self.grade.with_volume(left) };
    }

    fn receive(&mut self, giver: &Self, volume: f32) {
        let total = self.grade.volume() + volume;
        let share = volume / total;
        let mix = |own: f32, other: f32| own + (other - own) * share;
        self.position += (giver.position - self.position) * share;
        self.velocity += (giver.velocity - self.velocity) * share;
        self.pressure = [0, 1].map(|kind| mix(self.pressure[kind], giver.pressure[kind]));
        let depth = mix(self.grade.depth, giver.grade.depth);
        self.grade = Grade { depth, change: Change::Received, family: giver.id, ..self.grade.with_volume(total) };
    }
}

fn random_turn(seed: u32, attempt: u32) -> Mat3A {
    let mixed = (u64::from(seed) << 8 | u64::from(attempt)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let parts = Vec4::from_array([0, 16, 32, 48].map(|shift| f32::from((bits >> shift) as i16) + 0.5));
    Mat3A::from_quat(Quat::from_vec4(parts.normalize()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parcel(random: &mut fastrand::Rng) -> Parcel {
        let mut vector = || Vec3A::new(random.f32(), random.f32(), random.f32()) - 0.5;
        let (position, velocity) = (10.0 * vector(), vector());
        let grade = Grade::FINEST.with_volume(2.0 + (7.0 * random.f32()).exp());
        Parcel { position, velocity, pressure: [0.0; 2], grade, id: random.u32(..) }
    }

    /// Mass, momentum and first moment are the same on both sides.
    fn assert_conserved(before: &[Parcel], after: &[Parcel]) {
        let total = |parcels: &[Parcel], value: fn(&Parcel) -> Vec3A| -> glam::DVec3 {
            parcels.iter().map(|parcel| value(parcel).as_dvec3() * f64::from(parcel.grade.volume())).sum()
        };
        let mass = total(before, |_| Vec3A::X).x;
        let values: [fn(&Parcel) -> Vec3A; 3] = [|_| Vec3A::X, |one| one.velocity, |one| one.position / 10.0];
        for value in values {
            assert!(total(before, value).distance(total(after, value)) < 1e-6 * mass, "{before:?}\n{after:?}");
        }
    }

    fn partners(random: &mut fastrand::Rng) -> Vec<(f32, Parcel)> {
        (0..random.usize(1..=MOST_PARTNERS)).map(|_| (100.0 * random.f32(), parcel(random))).collect()
    }

    fn all(giver: Option<Parcel>, partners: &[(f32, Parcel)]) -> Vec<Parcel> {
        partners.iter().map(|&(_, partner)| partner).chain(giver).collect()
    }

    #[test]
    fn a_split_conserves_mass_and_momentum_and_leaves_no_child_under_the_finest() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (parent, neighbour) = (parcel(&mut random), parcel(&mut random));
            let wanted = (parent.grade.volume() / (2.0 + 20.0 * random.f32())).max(1.0);
            let children = parent.split(wanted, &[(neighbour.position, neighbour.grade)]);
            assert!(children.len() > 1 && children.iter().all(|child| child.grade.volume() >= 1.0));
            assert_conserved(&[parent], &children);
        }
    }

    #[test]
    fn a_merge_conserves_mass_and_momentum_and_overfills_no_partner() {
        let (mut random, mut merged) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..500 {
            let (giver, old) = (parcel(&mut random), partners(&mut random));
            let mut new = old.clone();
            let stays = giver.merge_into(&mut new).is_empty();
            merged += usize::from(!stays);
            assert_conserved(&all(Some(giver), &old), &all(stays.then_some(giver), &new));
            for (room, before) in old {
                let (_, after) = new.iter().find(|(_, after)| after.id == before.id).unwrap();
                assert!(after.grade.volume() <= before.grade.volume() + room + 1e-3);
            }
        }
        assert!(merged > 200);
    }

    #[test]
    fn sharing_conserves_mass_and_momentum_and_stops_at_the_wanted_size() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let (giver, old) = (parcel(&mut random), partners(&mut random));
            let (mut after, mut new, wanted) = (giver, old.clone(), giver.grade.volume() / (1.1 + 0.9 * random.f32()));
            after.share_with(wanted, &mut new);
            assert!((0.9999 * wanted..giver.grade.volume()).contains(&after.grade.volume()));
            assert_conserved(&all(Some(giver), &old), &all(Some(after), &new));
        }
    }
}
