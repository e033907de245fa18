//! A back end's arrays on the device, and what every pass does with them: sets, reductions and prefix sums.

use std::collections::HashMap;
use std::sync::Arc;

use super::arguments::{Arrays, BLOCK, Fold, SCANNED, ScanAcross, ScanBlocks, Subtract, Totals};
use super::driver::{Buffer, Link};
use super::layout::{Address, DeviceType};
use crate::backend::Set;

/// Arrays grow by an eighth more than they need, so that a pour seldom allocates.
const GROWTH: usize = 8;

pub struct Memory {
    pub link: Link,
    pub arrays: Arrays,
    buffers: HashMap<(&'static str, usize), Buffer>,
    sets: Vec<Arc<Buffer>>,
}

impl Memory {
    pub fn new(link: Link) -> Self {
        Self { link, arrays: Arrays::default(), buffers: HashMap::new(), sets: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.arrays.count as usize
    }

    pub fn length(&self) -> usize {
        self.arrays.length as usize
    }

    /// An array of at least `count` values. If it has to grow, only the first `kept` stay.
    pub fn grown<T>(&mut self, key: (&'static str, usize), count: usize, kept: usize) -> Address<T> {
        let buffer = self.buffers.entry(key).or_default();
        if buffer.bytes < count.max(1) * size_of::<T>() {
            let old = Some(std::mem::take(buffer)).filter(|_| kept > 0);
            *buffer = self.link.allocate((count + count / GROWTH + 1).next_multiple_of(BLOCK) * size_of::<T>());
            old.into_iter().for_each(|old| self.link.copy::<T>(old.address(), buffer.address(), kept));
        }
        buffer.address()
    }

    /// The array of this name. It keeps its values for as long as it need not grow.
    pub fn array<T>(&mut self, name: &'static str, count: usize) -> Address<T> {
        self.grown((name, 0), count, 0)
    }

    /// An array with a value for each sorted particle.
    pub fn column<T>(&mut self, name: &'static str) -> Address<T> {
        self.array(name, self.count())
    }

    pub fn zeros<T: Copy>(&mut self, name: &'static str, count: usize) -> Address<T> {
        let address = self.array(name, count);
        self.link.clear(address, count);
        address
    }

    pub fn upload<T: DeviceType>(&mut self, name: &'static str, values: &[T]) -> Address<T> {
        let address = self.array(name, values.len());
        self.link.write(address, values);
        address
    }

    /// An array that has been made before.
    pub fn existing<T>(&self, key: (&'static str, usize)) -> Address<T> {
        self.buffers.get(&key).map_or(Address::<u32>::default().cast(), Buffer::address)
    }

    pub fn launch<T: DeviceType>(&self, threads: usize, arguments: T) {
        self.link.launch(threads, self.arrays, arguments);
    }

    /// Launches a kernel on a set, with a thread for each sorted particle.
    pub fn run<T: DeviceType>(&mut self, set: &Set, arguments: T) {
        let arrays = Arrays { set: self.bits(set), ..self.arrays };
        self.link.launch(self.count(), arrays, arguments);
    }

    /// What the launches in `work` add up to. They take so many `sums`, over the sorted particles.
    pub fn totals(&mut self, sums: usize, work: impl FnOnce(&mut Self)) -> Totals {
        let blocks = self.count().div_ceil(BLOCK);
        (self.arrays.totals, self.arrays.partials) = (self.zeros("totals", 1), self.array("partials", sums * blocks));
        work(self);
        self.launch(sums * BLOCK, Fold { blocks: blocks as u32 });
        self.link.read(self.arrays.totals, 0..1)[0]
    }

    /// Each of so many values becomes the sum of those before it. One more value gets the total, which is returned.
    pub fn scan(&mut self, values: Address<u32>, count: usize) -> usize {
        self.scan_level(values, count + 1, 0);
        self.link.read(values, count..count + 1)[0] as usize
    }

    fn scan_level(&mut self, values: Address<u32>, count: usize, level: usize) {
        let blocks = count.div_ceil(BLOCK * SCANNED);
        let of_blocks = self.grown(("scan", level), blocks, 0);
        self.launch(blocks * BLOCK, ScanBlocks { values, of_blocks, count: count as u32 });
        if blocks > 1 {
            self.scan_level(of_blocks, blocks, level + 1);
            self.launch(count, ScanAcross { values, of_blocks, count: count as u32 });
        }
    }

    pub fn words(&self) -> usize {
        self.count().next_multiple_of(BLOCK) / 32
    }

    /// The address of a set's bits on the device, or zero if it holds all particles.
    pub fn bits(&mut self, set: &Set) -> Address<u32> {
        match set.held::<Buffer>() {
            Some(buffer) => buffer.address(),
            None if set.len() == self.count() => Address::default(),
            None => {
                let mut words = vec![0; self.words()];
                set.members().for_each(|member| words[member / 32] |= 1 << (member % 32));
                self.upload("a host's set", &words)
            }
        }
    }

    /// Makes a set. `fill` launches a kernel that writes every word of it, and counts its members.
    pub fn new_set(&mut self, fill: impl FnOnce(&mut Self, Address<u32>)) -> Set {
        let bytes = 4 * self.words();
        self.sets.retain(|buffer| buffer.bytes >= bytes.max(1));
        let buffer = self.sets.iter().find(|buffer| Arc::strong_count(buffer) == 1).cloned().unwrap_or_else(|| {
            self.sets.push(Arc::new(self.link.allocate(2 * bytes + 4)));
            self.sets[self.sets.len() - 1].clone()
        });
        let count = self.totals(0, |memory| fill(memory, buffer.address())).counts[0];
        Set::held_in(buffer, count as usize)
    }

    /// Makes a set. `mark` launches a kernel that sets some of its bits, which start at zero.
    pub fn marked_set(&mut self, mark: impl FnOnce(&mut Self, Address<u32>)) -> Set {
        let bits = self.zeros("set bits", self.words());
        mark(self, bits);
        self.new_set(|memory, set| {
            let arguments = Subtract { set, other: Address::default() };
            memory.link.launch(memory.count(), Arrays { set: bits, ..memory.arrays }, arguments);
        })
    }
}
