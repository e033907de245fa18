//! The back end of one rank. A pass that reads its neighbours' values does the inner particles while those of the halo
//! are on their way, and then the outer ones (algorithm 1 of Thaler et al. 2014). What it returns is of all ranks.

use std::time::Instant;

use glam::{DVec3, Vec3, Vec3A};

use super::balance::{Controller, Load};
use super::communicator::Communicator;
use super::halo::Halo;
use super::tree::Tree;
use crate::backend::cpu::{Cpu, Instructions};
use crate::backend::*;
use crate::channels::{Channel, GONE, Particles};
use crate::forces::Field;
use crate::walls::Walls;

/// The particles sampled for each rank, to build a tree from.
const SAMPLES: f64 = 2500.0;
/// Densities are summed over the ranks in fixed point, with this many units to the rest density.
const PROBE_UNIT: f32 = (1 << 20) as f32;

pub struct Distributed {
    cpu: Cpu,
    ranks: Communicator,
    /// It is `None` until there are particles.
    tree: Option<Tree>,
    /// What the first tree takes each rank's speed to be.
    threads: usize,
    halo: Halo,
    controller: Controller,
    /// When the loads were last looked at, and the seconds that this rank has worked since.
    since: Instant,
    busy: f64,
    /// The totals of steps, halo exchanges and collectives.
    counts: [f64; 3],
    rebuilds: u64,
}

impl Distributed {
    pub fn new(instructions: Instructions, ranks: Communicator, threads: usize) -> Self {
        let (cpu, since) = (Cpu::new(instructions), Instant::now());
        let (tree, halo, controller, busy, counts, rebuilds) = Default::default();
        Self { cpu, ranks, tree, threads, halo, controller, since, busy, counts, rebuilds }
    }

    /// Runs a pass that needs no message. Its time counts as this rank's load.
    fn local<T>(&mut self, pass: impl FnOnce(&mut Cpu) -> T) -> T {
        let (started, outcome) = (Instant::now(), pass(&mut self.cpu));
        self.busy += started.elapsed().as_secs_f64();
        outcome
    }

    /// Runs a pass that reads `channels` of the ghosts. Returns its outcome and count for the inner and the outer part.
    fn overlapped<T: Default>(
        &mut self,
        set: &Set,
        channels: &[Channel],
        pass: impl Fn(&mut Cpu, &Set) -> T,
    ) -> [(T, usize); 2] {
        let Self { cpu, ranks, halo, busy, counts, .. } = self;
        let mut timed = |cpu: &mut Cpu, part: Set| {
            let (started, outcome) = (Instant::now(), pass(cpu, &part));
            *busy += started.elapsed().as_secs_f64();
            (outcome, part.len())
        };
        let mut inner = Default::default();
        halo.refresh(cpu, ranks, channels, |cpu| inner = timed(cpu, set.without(&halo.outer)));
        counts[1] += 1.0;
        [inner, timed(cpu, set.without(&halo.inner))]
    }

    fn all_gather<const N: usize>(&mut self, numbers: [f64; N]) -> Vec<[f64; N]> {
        self.counts[2] += 1.0;
        self.ranks.gather(numbers)
    }

    fn all_reduce<const N: usize>(&mut self, numbers: [f64; N]) -> [f64; N] {
        self.counts[2] += 1.0;
        self.ranks.sums(numbers)
    }

    fn all_removed(&mut self, own: Removed) -> Removed {
        let [drained, crushed] =
            self.all_reduce([own.drained, own.crushed].map(|count| count as f64)).map(|sum| sum as u64);
        Removed { drained, crushed, crushed_extra: 0 }
    }

    /// Ghost particles are of use only until their owners move.
    fn drop_ghosts(&mut self) {
        self.cpu.remove(&std::mem::take(&mut self.halo.ghosts));
    }

    /// The positions of a sample of the particles on all ranks. Every rank gets the same.
    fn samples(&mut self) -> Vec<Vec3A> {
        let own = self.cpu.outside(Vec3A::INFINITY, Vec3A::NEG_INFINITY);
        let fraction = SAMPLES * self.ranks.count() as f64 / self.all_reduce([own.len() as f64])[0];
        let Particles { id, position, .. } = &self.cpu.particles;
        let is_picked = |&i: &usize| {
            let mixed = id[i].wrapping_mul(0x9E37_79B9);
            f64::from((mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B)) < fraction * f64::from(u32::MAX)
        };
        let words = own.into_iter().filter(is_picked).flat_map(|i| position[i].to_array());
        let messages = self.ranks.deliver(vec![words.map(f32::to_bits).collect(); self.ranks.count()]);
        let points = messages.iter().flat_map(|(_, words)| words.as_chunks().0);
        points.map(|words| words.map(f32::from_bits).into()).collect()
    }

    fn balanced_tree(&mut self) -> Tree {
        let Some(mut tree) = self.tree.take() else {
            let weights: Vec<f64> = self.all_gather([self.threads as f64]).concat();
            return Tree::new(&mut self.samples(), &weights);
        };
        if self.controller.is_due() {
            let (busy, passed) =
                (std::mem::take(&mut self.busy), std::mem::replace(&mut self.since, Instant::now()).elapsed());
            let loads = self.all_gather([busy, passed.as_secs_f64(), self.halo.own.len() as f64]);
            // Ranks are in step, so the same time has passed for all.
            let passed = loads[0][1];
            let load = |[busy, _, particles]: [f64; 3]| Load { busy, waiting: passed - busy, particles };
            let loads: Vec<_> = loads.into_iter().map(load).collect();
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

impl Backend for Distributed {
    fn traffic(&mut self) -> Option<Traffic> {
        let counts = [self.halo.ghost_count(), self.halo.neighbours()];
        let [halo, neighbours] = self.ranks.highest(counts.map(|count| count as f64));
        let [steps, exchanges, collectives] = self.counts;
        Some(Traffic {
            imbalance: self.controller.recent_imbalance(),
            halo: halo as u64,
            neighbours: neighbours as u64,
            exchanges: exchanges / steps.max(1.0),
            agreements: collectives / steps.max(1.0),
            rebuilds: self.rebuilds,
        })
    }
}

impl Store for Distributed {
    /// Each rank is given any part of the particles.
    fn load(&mut self, particles: &Particles) {
        self.halo.ghosts = Set::default();
        self.cpu.load(particles);
    }

    fn store(&mut self) -> Particles {
        self.drop_ghosts();
        self.cpu.store()
    }

    fn free_scratch(&mut self) {
        self.cpu.free_scratch();
    }

    /// Every rank is given all of them, and keeps its own.
    fn add(&mut self, particles: &Particles) {
        let owner = |&i: &u32| self.tree.as_ref().map_or(0, |tree| tree.owner(particles.position[i as usize]));
        let own: Vec<u32> = (0..particles.len() as u32).filter(|i| owner(i) == self.ranks.rank()).collect();
        self.cpu.add(&particles.subset(&own));
    }

    fn sort(&mut self) -> Set {
        self.drop_ghosts();
        let tree = self.balanced_tree();
        self.halo = Halo::new(&mut self.cpu, &tree, &self.ranks, &mut self.busy);
        self.counts = [self.counts[0] + 1.0, self.counts[1] + 2.0, self.counts[2] + 2.0];
        let count = self.all_reduce([self.halo.own.len() as f64])[0] as usize;
        self.tree = (count > 0).then_some(tree);
        self.halo.own.clone().among(count)
    }

    fn gather(&mut self, indices: &[u32], channels: &[Channel]) -> Particles {
        self.cpu.gather(indices, channels)
    }

    fn scatter(&mut self, indices: &[u32], from: &Particles) {
        self.cpu.scatter(indices, from);
    }
}

impl Forces for Distributed {
    fn find_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        self.local(|cpu| cpu.find_neighbours(set, walls, viscosity, seconds));
    }

    fn add_correction(&mut self, set: &Set, seconds: f32) {
        self.overlapped(set, &[Channel::Correction], |cpu, set| cpu.add_correction(set, seconds));
    }

    fn add_fields(&mut self, set: &Set, fields: &[Field], seconds: f32) {
        self.local(|cpu| cpu.add_fields(set, fields, seconds));
    }

    fn add_tension(&mut self, set: &Set, tension: Tension, seconds: f32) -> NetImpulse {
        self.local(|cpu| cpu.find_surface(set, tension.strength * seconds));
        self.overlapped(set, &[Channel::ColorGradient, Channel::Cohesion], |cpu, set| cpu.cohere(set, tension));
        let [inner, outer] =
            self.overlapped(set, &[Channel::Normal], |cpu, set| cpu.press_in(set, tension.strength * seconds));
        let NetImpulse { sums: [a, b], touches_wall } = inner.0.plus(outer.0);
        let all = self.all_reduce([a.x, a.y, a.z, b.x, b.y, b.z, touches_wall.into()]);
        NetImpulse { sums: [0, 3].map(|first| DVec3::from_slice(&all[first..])), touches_wall: all[6] > 0.0 }
    }

    fn add_smoothing(&mut self, set: &Set, smoothing: Smoothing) {
        self.local(|cpu| cpu.add_smoothing(set, smoothing));
    }

    fn add_confinement(&mut self, [all, liquid]: [&Set; 2], strength: f32) {
        self.local(|cpu| cpu.find_curl(all));
        self.overlapped(liquid, &[Channel::Curl], |cpu, set| cpu.confine(set, strength));
    }

    fn add_nozzle_grip(&mut self, set: &Set, viscosity: f32, seconds: f32) {
        self.local(|cpu| cpu.add_nozzle_grip(set, viscosity, seconds));
    }

    fn accept_predicted(&mut self, set: &Set, kick: Vec3) {
        // Taking the ghosts along makes it a swap of two arrays. Their velocities are refreshed before they are read.
        let all = (set.len() == self.halo.own.len()).then(|| Set::all(set.len() + self.halo.ghosts.len()));
        self.local(|cpu| cpu.accept_predicted(all.as_ref().unwrap_or(set), kick));
    }

    fn push(&mut self, set: &Set, pushes: &Pushes, seconds: f32) {
        self.local(|cpu| cpu.push(set, pushes, seconds));
    }

    fn measure_vorticity(&mut self, set: &Set) {
        self.local(|cpu| cpu.measure_vorticity(set));
    }
}

impl Materials for Distributed {
    fn set_liquids(&mut self, liquids: &Liquids) {
        self.local(|cpu| cpu.set_liquids(liquids));
    }

    fn update_stress(&mut self, set: &Set, straining: Straining) {
        self.local(|cpu| cpu.update_stress(set, straining));
    }

    fn add_stress(&mut self, set: &Set, seconds: f32, with_viscosity: bool) {
        self.overlapped(set, &[Channel::ActingStress], |cpu, set| cpu.add_stress(set, seconds, with_viscosity));
    }

    fn add_interfaces(&mut self, set: &Set, up: Vec3, seconds: f32) {
        self.local(|cpu| cpu.find_interfaces(set));
        self.overlapped(set, &[Channel::Interface, Channel::Isolation], |cpu, set| {
            cpu.pull_interfaces(set, up, seconds)
        });
    }

    fn diffuse(&mut self, set: &Set, liquids: &Liquids, seconds: f32) {
        let mut channels = vec![Channel::PrimaryPigments, Channel::OtherPigments, Channel::Mixture];
        channels.retain(|&channel| self.cpu.particles.has(channel));
        self.overlapped(set, &channels, |_, _| ());
        self.local(|cpu| cpu.diffuse(set, liquids, seconds));
    }
}

impl PressureSolve for Distributed {
    fn warm_start(&mut self, set: &Set, constraint: Constraint, start: WarmStart, seconds: f32) {
        self.local(|cpu| cpu.warm_start(set, constraint, start, seconds));
    }

    fn apply_pressure(&mut self, set: &Set, constraint: Constraint) {
        let channel = constraint.pick(Channel::Pressure, Channel::DivergencePressure);
        self.overlapped(set, &[channel], |cpu, set| cpu.apply_pressure(set, constraint));
    }

    fn relax_pressure(&mut self, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
        let relax = |cpu: &mut Cpu, set: &Set| cpu.relax_pressure(set, constraint, seconds, update);
        let [(first, count), (second, more)] = match update.measure {
            Measure::Start => [(self.local(|cpu| relax(cpu, set)), set.len()), Default::default()],
            _ => self.overlapped(set, &[Channel::Predicted], relax),
        };
        let sum = f64::from(first.mean) * count as f64 + f64::from(second.mean) * more as f64;
        let each = self.all_gather([sum, first.worst.max(second.worst).into()]);
        let worst = each.iter().map(|&[_, worst]| worst as f32).fold(0.0, f32::max);
        Residual::of([each.iter().map(|[sum, _]| sum).sum(), 0.0, 0.0], set.total(), worst)
    }

    fn revert_pressure(&mut self, set: &Set) {
        self.local(|cpu| cpu.revert_pressure(set));
    }
}

impl ViscousSolve for Distributed {
    fn start_viscous_solve(&mut self, set: &Set, solve: Viscous) -> f64 {
        let velocity = if solve.of_predicted { Channel::Predicted } else { Channel::Velocity };
        self.overlapped(set, &[velocity, Channel::Fullness], |_, _| ());
        let own = self.local(|cpu| cpu.start_viscous_solve(set, solve));
        self.all_reduce([own])[0]
    }

    fn update_direction(&mut self, beta: f32) {
        self.local(|cpu| cpu.update_direction(beta));
    }

    fn multiply_direction(&mut self, set: &Set) -> f64 {
        let [(inner, _), (outer, _)] = self.overlapped(set, &[Channel::Direction], Cpu::multiply_direction);
        self.all_reduce([inner + outer])[0]
    }

    fn step_viscous_solve(&mut self, alpha: f32) -> f64 {
        let own = self.local(|cpu| cpu.step_viscous_solve(alpha));
        self.all_reduce([own])[0]
    }
}

impl ExplicitStep for Distributed {
    fn restart_time_states(&mut self, set: &Set, now: f32, seconds: f32) {
        self.local(|cpu| cpu.restart_time_states(set, now, seconds));
    }

    fn pressure_from_density(&mut self, set: &Set, tait: Tait, seconds: f32) {
        self.local(|cpu| cpu.pressure_from_density(set, tait, seconds));
    }

    fn choose_steps(&mut self, set: &Set, gravity: Vec3, pushes: &Pushes, seconds: f32, limits: &CflLimits) -> f32 {
        let own = self.local(|cpu| cpu.choose_steps(set, gravity, pushes, seconds, limits));
        self.all_gather([own.into()]).into_iter().fold(own, |shortest, [step]| shortest.min(step as f32))
    }

    fn drift(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, time: f32) -> Drifted {
        let removed = self.local(|cpu| cpu.drift(set, walls, sinks, time)).removed;
        Drifted { removed: self.all_removed(removed), momentum_error: [DVec3::ZERO; 2] }
    }
}

impl Advect for Distributed {
    fn advance(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
        let removed = self.local(|cpu| cpu.advance(set, walls, sinks, seconds));
        self.all_removed(removed)
    }

    fn contain_blow_up(&mut self, set: &Set, limits: BlowUpLimits) -> Removed {
        let removed = self.local(|cpu| cpu.contain_blow_up(set, limits));
        self.all_removed(removed)
    }

    fn halt(&mut self, set: &Set) {
        self.local(|cpu| cpu.halt(set));
    }

    fn probe_density(&mut self, points: &[(Vec3A, f32)]) -> Vec<f32> {
        self.drop_ghosts();
        let own = self.local(|cpu| cpu.probe_density(points));
        let mut sums: Vec<u32> = own.into_iter().map(|density| (density.min(NO_ROOM) * PROBE_UNIT) as u32).collect();
        self.ranks.add_up(&mut sums);
        sums.into_iter().map(|sum| sum as f32 / PROBE_UNIT).collect()
    }

    fn motion(&mut self, floor: Floor) -> Motion {
        self.drop_ghosts();
        let Motion { speed, typical_speed, bounds } = self.local(|cpu| cpu.motion(floor));
        let count = self.cpu.particles.id.iter().filter(|&&id| id != GONE).count() as f64;
        let [squares, count] = self.all_reduce([count * f64::from(typical_speed).powi(2), count]);
        self.counts[2] += 1.0;
        let (speed, bounds) = self.ranks.envelope(speed.into(), bounds);
        Motion { speed: speed as f32, typical_speed: (squares / count.max(1.0)).sqrt() as f32, bounds }
    }
}
