//! Adds, reads, lends and sorts whole particles.

use super::Gpu;
use super::arguments::{self, BLOCK, CountCells, FlagLent, Lend, ListCells, Pack, Reclaim, Record, Scatter, Unpack};
use crate::adaptivity::{Change, Grade};
use crate::backend::{Particle, Particles, Set};

/// The table of cells holds at least a few bricks.
const LEAST_BUCKETS: usize = 2048;

impl Gpu {
    /// For so many particles after those that are there.
    pub(super) fn make_room(&mut self, more: usize) {
        let length = self.memory.length();
        self.memory.arrays.now = self.memory.carried(self.side, length + more, length, self.is_graded);
    }

    pub(super) fn count_in(&mut self, added: usize, alive: usize) {
        self.memory.arrays.length += added as u32;
        self.alive += alive;
    }

    pub(super) fn append(&mut self, particles: &Particles) {
        let record = |(i, one): (usize, &Particle)| {
            let (grade, &Particle { position, velocity, density, pressure, own_step, id }) = (particles.grade(i), one);
            let (size, change) = (grade.size(), grade.change as u32);
            let grade = arguments::Grade { volume: grade.volume(), depth: grade.depth, change, family: grade.family };
            Record { position, size, velocity, density, pressure, parked: [0.0; 2], own_step, id, grade }
        };
        let records: Vec<Record> = particles.list.iter().enumerate().map(record).collect();
        self.make_room(records.len());
        let arguments = Unpack { records: self.memory.upload("records", &records), count: records.len() as u32 };
        self.memory.launch(records.len(), arguments);
        self.count_in(records.len(), records.len());
    }

    pub(super) fn read_particles(&mut self) -> Particles {
        let (length, records) = (self.memory.length(), self.memory.array("records", self.memory.length()));
        self.memory.launch(length, Pack { records });
        let mut particles = Particles { list: Vec::new(), grades: self.is_graded.then(Vec::new) };
        for record in self.memory.link.read(records, 0..length).into_iter().filter(|record| record.id != u32::MAX) {
            let Record { position, velocity, density, pressure, own_step, id, grade: own, .. } = record;
            let mut grade = Grade::FINEST.with_volume(own.volume);
            (grade.depth, grade.change, grade.family) = (own.depth, Change::ALL[own.change as usize % 4], own.family);
            particles.push(Particle { position, velocity, density, pressure, own_step, id }, grade);
        }
        particles
    }

    pub(super) fn sort_particles(&mut self) -> usize {
        // From the live particles alone, so that a simulation sorts as one that is restored would.
        let (memory, buckets) = (&mut self.memory, self.alive.next_power_of_two().max(LEAST_BUCKETS));
        let length = memory.length();
        (memory.arrays.starts, memory.arrays.buckets) = (memory.zeros("starts", buckets + 1), buckets as u32);
        let (turns, members) = (memory.array("turns", length), memory.array("members", length));
        let levels = memory.totals(0, |memory| memory.launch(length, CountCells { turns })).highs[0];
        let count = memory.scan(memory.arrays.starts, buckets);
        memory.launch(length, ListCells { turns, members });
        let next = memory.carried(1 - self.side, count, 0, self.is_graded);
        memory.arrays.cell = memory.array("cell", count);
        memory.launch(length, Scatter { next, members });

        (memory.arrays.now, memory.arrays.length, memory.arrays.count) = (next, count as u32, count as u32);
        memory.arrays = arguments::Arrays {
            stride: count.next_multiple_of(BLOCK) as u32,
            levels: if self.is_graded { levels } else { 1 },
            pair_count: memory.zeros("pair count", count),
            trial: memory.column("trial"),
            sums: memory.column("sums"),
            rate: memory.column("rate"),
            change: memory.column("change"),
            wall: memory.column("wall"),
            friction: memory.column("friction"),
            hold: memory.column("hold"),
            wall_flux: memory.column("wall flux"),
            wall_distance: memory.column("wall distance"),
            errors: memory.array("errors", if self.is_graded { count } else { 0 }),
            ..memory.arrays
        };
        (self.side, self.alive, self.shortened, self.has_shifts) = (1 - self.side, count, None, false);
        count
    }

    pub(super) fn lend_to(&mut self, set: &Set, region: &mut Self) {
        let (length, memory) = (self.memory.length(), &mut self.memory);
        let (flags, arrays) =
            (memory.array("flags", length + 1), arguments::Arrays { set: memory.bits(set), ..memory.arrays });
        memory.link.launch(length + 1, arrays, FlagLent { flags });
        let count = memory.scan(flags, length);
        region.empty(self.is_graded);
        region.make_room(count);
        let is_first = !std::mem::replace(&mut region.has_borrowed, true);
        memory.launch(length, Lend { region: region.memory.arrays.now, places: flags, is_first: is_first.into() });
        region.count_in(count, count);
        self.scenery.swap_meshes(&mut region.scenery);
        self.alive = self.alive.saturating_sub(count);
    }

    pub(super) fn reclaim_from(&mut self, region: &mut Self, step: f32) {
        self.scenery.swap_meshes(&mut region.scenery);
        let count = region.memory.length();
        self.make_room(count);
        self.memory.launch(count, Reclaim { region: region.memory.arrays.now, count: count as u32, step });
        self.count_in(count, region.alive);
    }
}
