//! The back end of one rank. A pass that reads its neighbours' values does the inner particles while those of the halo
//! are on their way, and then the outer ones (algorithm 1 of Thaler et al. 2014). What it returns is of all ranks.

use std::sync::Arc;
use std::time::Instant;

use glam::{DVec3, Vec3, Vec3A};

use super::balance::{Controller, Load};
use super::halo::Halo;
use super::team::Team;
use super::tree::Tree;
use crate::adaptivity::Sizing;
use crate::backend::cpu::{Cpu, Instructions, Values};
use crate::backend::{
    Backend, Constraint, Drifted, Exposed, Floor, Measure, Motion, NO_ROOM, Pacing, Particles, Pushes, Reach,
    Relaxation, Relief, Removed, Residual, Resized, Set, Shortening, Sinks, Smoothing, Speeds, Tait, Tension, Traffic,
    Viscosity, WarmStart,
};
use crate::forces::Field;
use crate::geometry::Bounds;
use crate::walls::Walls;

/// For each rank, to build a tree from.
const SAMPLES: f64 = 2500.0;
/// Densities are added up over the ranks in whole numbers of this share.
const CROWD_UNIT: f32 = (1 << 20) as f32;

pub struct Shared {
    cpu: Cpu,
    team: Team,
    /// There is none until there are particles.
    tree: Option<Tree>,
    /// What the first tree takes each rank's speed to be.
    threads: usize,
    halo: Halo,
    controller: Controller,
    /// When the loads were last looked at, and the seconds that this rank has worked since.
    since: Instant,
    busy: f64,
    /// Steps, and in all of them exchanges and agreements.
    counts: [f64; 3],
    rebuilds: u64,
}

impl Shared {
    pub fn new(instructions: Instructions, team: Team, threads: usize) -> Self {
        let (cpu, halo, controller, since) =
            (Cpu::new(instructions), Halo::default(), Controller::default(), Instant::now());
        Self { cpu, team, tree: None, threads, halo, controller, since, busy: 0.0, counts: [0.0; 3], rebuilds: 0 }
    }

    /// A pass over this rank's own particles, which counts as its load.
    fn own<T>(&mut self, pass: impl FnOnce(&mut Cpu, &Set) -> T) -> T {
        let started = Instant::now();
        let outcome = pass(&mut self.cpu, &self.halo.own);
        self.busy += started.elapsed().as_secs_f64();
        outcome
    }

    /// The same for one that reads `values` of the neighbours. Returns what it gave for each of the two sets.
    fn overlapped<T: Default>(&mut self, values: Values, pass: impl Fn(&mut Cpu, &Set) -> T) -> [(T, usize); 2] {
        let Self { cpu, team, halo, busy, counts, .. } = self;
        let mut timed = |cpu: &mut Cpu, set: &Set| {
            let (started, outcome) = (Instant::now(), pass(cpu, set));
            *busy += started.elapsed().as_secs_f64();
            (outcome, set.len())
        };
        let mut inner = Default::default();
        halo.refresh(cpu, team, values, |cpu| inner = timed(cpu, &halo.inner));
        counts[1] += 1.0;
        [inner, timed(cpu, &halo.outer)]
    }

    fn agree<const N: usize>(&mut self, numbers: [f64; N]) -> Vec<[f64; N]> {
        self.counts[2] += 1.0;
        self.team.gather(numbers)
    }

    fn total<const N: usize>(&mut self, numbers: [f64; N]) -> [f64; N] {
        self.counts[2] += 1.0;
        self.team.sums(numbers)
    }

    fn all_removed(&mut self, own: Removed) -> Removed {
        let [drained, crushed] = self.total([own.drained, own.crushed].map(|count| count as f64)).map(|sum| sum as u64);
        Removed { drained, crushed, crushed_extra: 0 }
    }

    /// They are of use only until their owners move.
    fn drop_copies(&mut self) {
        self.cpu.remove(&std::mem::take(&mut self.halo.copies));
    }

    /// Of the particles on all ranks, and the same on each.
    fn samples(&mut self) -> Vec<Vec3A> {
        let own = self.cpu.outside(Vec3A::INFINITY, Vec3A::NEG_INFINITY);
        let share = SAMPLES * self.team.ranks() as f64 / self.total([own.len() as f64])[0];
        let is_picked = |&place: &usize| {
            let mixed = self.cpu.ids()[place].wrapping_mul(0x9E37_79B9);
            f64::from((mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B)) < share * f64::from(u32::MAX)
        };
        let words = own.into_iter().filter(is_picked).flat_map(|place| self.cpu.positions()[place].to_array());
        let post = self.team.deliver(vec![words.map(f32::to_bits).collect(); self.team.ranks()]);
        post.iter().flat_map(|(_, words)| words.as_chunks().0).map(|words| words.map(f32::from_bits).into()).collect()
    }

    fn balanced_tree(&mut self) -> Tree {
        let Some(mut tree) = self.tree.take() else {
            let weights: Vec<f64> = self.agree([self.threads as f64]).concat();
            return Tree::new(&mut self.samples(), &weights);
        };
        if self.controller.is_due() {
            let (busy, passed) =
                (std::mem::take(&mut self.busy), std::mem::replace(&mut self.since, Instant::now()).elapsed());
            let loads = self.agree([busy, passed.as_secs_f64(), self.halo.own.len() as f64]);
            // Ranks are in step, so the same time has passed for all.
            let passed = loads[0][1];
            let loads: Vec<_> = loads
                .into_iter()
                .map(|[busy, _, particles]| Load { busy, waiting: passed - busy, particles })
                .collect();
            self.controller.steer(&mut tree, &loads);
            if self.controller.wants_review() {
                let samples = &mut self.samples();
                if let Some(better) = self.controller.review(&tree, &loads, samples) {
                    (tree, self.rebuilds) = (better, self.rebuilds + 1);
                }
            }
        }
        tree
    }
}

/// The passes of what a bake on many ranks refuses: adaptivity and local steps.
macro_rules! refused {
    ($(fn $name:ident($($parameter:ty),*) $(-> $result:ty)?;)*) => {$(
        fn $name(&mut self, $(_: $parameter),*) $(-> $result)? {
            unreachable!(concat!("a bake on many ranks has no ", stringify!($name)))
        }
    )*};
}

impl Backend for Shared {
    fn traffic(&mut self) -> Option<Traffic> {
        let [halo, neighbours] =
            self.team.highest([self.halo.copied(), self.halo.neighbours()].map(|count| count as f64));
        let [steps, exchanges, agreements] = self.counts;
        Some(Traffic {
            imbalance: self.controller.recent_imbalance(),
            halo: halo as u64,
            neighbours: neighbours as u64,
            exchanges: exchanges / steps.max(1.0),
            agreements: agreements / steps.max(1.0),
            rebuilds: self.rebuilds,
        })
    }

    /// Each rank is given any part of the particles.
    fn load(&mut self, particles: &Particles) {
        self.halo.copies = Set::default();
        self.cpu.load(particles);
    }

    fn store(&mut self) -> Particles {
        self.drop_copies();
        self.cpu.store()
    }

    fn store_frame(&mut self) -> Particles {
        self.drop_copies();
        self.cpu.store_frame()
    }

    fn sort(&mut self) -> Set {
        self.drop_copies();
        let tree = self.balanced_tree();
        self.halo = Halo::new(&mut self.cpu, &tree, &self.team, &mut self.busy);
        self.counts = [self.counts[0] + 1.0, self.counts[1] + 2.0, self.counts[2] + 2.0];
        let count = self.total([self.halo.own.len() as f64])[0] as usize;
        self.tree = (count > 0).then_some(tree);
        Set::held_in(Arc::new(()), count)
    }

    fn find_neighbours(&mut self, _: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        self.own(|cpu, set| cpu.find_neighbours(set, walls, viscosity, seconds));
    }

    fn add_fields(&mut self, _: &Set, fields: &[Field], seconds: f32) {
        self.own(|cpu, set| cpu.add_fields(set, fields, seconds));
    }

    fn add_tension(&mut self, _: &Set, tension: Tension, seconds: f32) {
        self.own(|cpu, set| cpu.find_skin(set, tension, seconds));
        self.overlapped(Values::Skin, |cpu, set| cpu.cohere(set, tension));
        self.overlapped(Values::Normal, |cpu, set| cpu.press_in(set, tension, seconds));
    }

    fn add_smoothing(&mut self, _: &Set, smoothing: Smoothing) {
        self.own(|cpu, set| cpu.add_smoothing(set, smoothing));
    }

    fn accept_trial(&mut self, _: &Set, kick: Vec3) {
        // With the copies it is a swap of two arrays, and their velocities are not read again without a refresh.
        let all = &Set::all(self.halo.own.len() + self.halo.copies.len());
        self.own(|cpu, _| cpu.accept_trial(all, kick));
    }

    fn push(&mut self, _: &Set, pushes: &Pushes, seconds: f32) {
        self.own(|cpu, set| cpu.push(set, pushes, seconds));
    }

    fn start_viscous_solve(&mut self, _: &Set, spread: f32) -> f64 {
        self.overlapped(Values::Velocity, |_, _| ());
        let own = self.own(|cpu, set| cpu.start_viscous_solve(set, spread));
        self.total([own])[0]
    }

    fn turn_viscous_solve(&mut self, _: &Set, share: f32) -> f64 {
        self.own(|cpu, _| cpu.turn_direction(share));
        let [(inner, _), (outer, _)] = self.overlapped(Values::Direction, |cpu, set| cpu.curvature(set));
        self.total([inner + outer])[0]
    }

    fn descend_viscous_solve(&mut self, length: f32) -> f64 {
        let own = self.own(|cpu, _| cpu.descend_viscous_solve(length));
        self.total([own])[0]
    }

    fn warm_start(&mut self, _: &Set, constraint: Constraint, shares: WarmStart, seconds: f32) {
        self.own(|cpu, set| cpu.warm_start(set, constraint, shares, seconds));
    }

    fn apply_pressure(&mut self, _: &Set, constraint: Constraint) {
        self.overlapped(Values::Pressure(constraint), |cpu, set| cpu.apply_pressure(set, constraint));
    }

    fn relax_pressure(&mut self, all: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
        let relax = |cpu: &mut Cpu, set: &Set| cpu.relax_pressure(set, constraint, seconds, update);
        let [(first, count), (second, more)] = match update.measure {
            Measure::Start => [(self.own(relax), self.halo.own.len()), Default::default()],
            _ => self.overlapped(Values::Trial, relax),
        };
        let sum = f64::from(first.mean) * count as f64 + f64::from(second.mean) * more as f64;
        let each = self.agree([sum, first.worst.max(second.worst).into()]);
        let worst = each.iter().map(|&[_, worst]| worst as f32).fold(0.0, f32::max);
        Residual::of([each.iter().map(|[sum, _]| sum).sum(), 0.0, 0.0], all.len(), worst)
    }

    fn advance(&mut self, _: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
        let removed = self.own(|cpu, set| cpu.advance(set, walls, sinks, seconds));
        self.all_removed(removed)
    }

    fn relieve(&mut self, _: &Set, relief: Relief) -> Removed {
        let removed = self.own(|cpu, set| cpu.relieve(set, relief));
        self.all_removed(removed)
    }

    fn halt(&mut self, _: &Set) {
        self.own(|cpu, set| cpu.halt(set));
    }

    fn crowding(&mut self, places: &[(Vec3A, f32)]) -> Vec<f32> {
        self.drop_copies();
        let own = self.own(|cpu, _| cpu.crowding(places));
        let mut sums: Vec<u32> = own.into_iter().map(|density| (density.min(NO_ROOM) * CROWD_UNIT) as u32).collect();
        self.team.add_up(&mut sums);
        sums.into_iter().map(|sum| sum as f32 / CROWD_UNIT).collect()
    }

    fn motion(&mut self, floor: Floor) -> Motion {
        self.drop_copies();
        let Motion { speed, bounds: Bounds { min, max } } = self.own(|cpu, _| cpu.motion(floor));
        self.counts[2] += 1.0;
        let [speed, corners @ ..] = self.team.highest([speed.into(), -min.x, -min.y, -min.z, max.x, max.y, max.z]);
        Motion {
            speed: speed as f32,
            bounds: Bounds { min: -DVec3::from_slice(&corners), max: DVec3::from_slice(&corners[3..]) },
        }
    }

    fn vorticities(&mut self) -> Vec<(u32, f32)> {
        let all = self.cpu.vorticities();
        self.halo.own.members().map(|place| all[place]).collect()
    }

    fn another(&self) -> Box<dyn Backend> {
        self.cpu.another()
    }

    /// Every rank is given all of them, and keeps its own.
    fn add(&mut self, particles: &Particles) {
        let owner = |position: Vec3| self.tree.as_ref().map_or(0, |tree| tree.owner(position.into()));
        let list =
            particles.list.iter().filter(|particle| owner(particle.position) == self.team.rank()).copied().collect();
        self.cpu.add(&Particles { list, grades: None });
    }

    fn hold_back_errors(&mut self, _: f32) {}

    fn restart_clocks(&mut self, _: &Set, now: f32, seconds: f32) {
        self.own(|cpu, set| cpu.restart_clocks(set, now, seconds));
    }

    fn pressure_from_density(&mut self, _: &Set, tait: Tait, seconds: f32) {
        self.own(|cpu, set| cpu.pressure_from_density(set, tait, seconds));
    }

    fn set_clocks(&mut self, _: &Set, gravity: Vec3, pushes: &Pushes, seconds: f32, pacing: &Pacing) -> f32 {
        let own = self.own(|cpu, set| cpu.set_clocks(set, gravity, pushes, seconds, pacing));
        self.agree([own.into()]).into_iter().fold(own, |shortest, [step]| shortest.min(step as f32))
    }

    fn drift(&mut self, _: &Set, walls: &Walls, sinks: &Sinks, time: f32) -> Drifted {
        let removed = self.own(|cpu, set| cpu.drift(set, walls, sinks, time)).removed;
        Drifted { removed: self.all_removed(removed), stray_momentum: [DVec3::ZERO; 2] }
    }

    refused! {
        fn renew_neighbours(&Set, &Walls, Viscosity, f32);
        fn speeds(Floor, f64) -> Speeds;
        fn region(&Reach) -> Set;
        fn with_neighbours(&Set) -> Set;
        fn shorten(&Set, Shortening);
        fn lend(&Set, &mut dyn Backend);
        fn reclaim(&mut dyn Backend, f32);
        fn plan_shifts();
        fn blend_velocities(u32);
        fn resize(&Sizing, u32) -> Resized;
        fn spread_steps(&Set, f32);
        fn due(f32) -> Set;
        fn note_steps(f32);
    }
}
