//! The ranks of a bake, and what they do together.

use std::collections::hash_map::DefaultHasher;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Carries words between the processes of one bake. The `outpour` command has one for MPI.
///
/// Every rank makes the same calls in the same order, one at a time but from any thread. If a bake fails on one rank,
/// the host has to end the others, which would wait for it.
pub trait Transport: Send + Sync + std::fmt::Debug {
    /// This process's number, from 0.
    fn rank(&self) -> usize;
    /// How many there are.
    fn ranks(&self) -> usize;
    /// Every rank's words, in the order of the ranks. All give as many.
    fn gather(&self, words: &[u32]) -> Vec<u32>;
    /// Gives one word to each rank, and returns one from each.
    fn deal(&self, words: &[u32]) -> Vec<u32>;
    /// Replaces each word with its sum over the ranks.
    fn sum(&self, words: &mut [u32]);
    /// Sends to some ranks and receives from some, and runs `meanwhile` while that goes on. Only those ranks take part.
    fn exchange(&self, sent: &[(usize, Vec<u32>)], received: &mut [(usize, Vec<u32>)], meanwhile: &mut dyn FnMut());
}

/// With no transport, it is one process alone.
#[derive(Debug, Clone, Default)]
pub struct Team(pub Option<Arc<dyn Transport>>);

/// Words for each of some ranks.
pub type Post = Vec<(usize, Vec<u32>)>;

impl Team {
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |transport| transport.rank())
    }

    pub fn ranks(&self) -> usize {
        self.0.as_ref().map_or(1, |transport| transport.ranks())
    }

    pub fn is_alone(&self) -> bool {
        self.ranks() == 1
    }

    /// This rank's part of so many things.
    pub fn share(&self, count: u64) -> std::ops::Range<u64> {
        let end = |rank: usize| (u128::from(count) * rank as u128 / self.ranks() as u128) as u64;
        end(self.rank())..end(self.rank() + 1)
    }

    /// Each rank's numbers. Whatever is made of them is then the same on all.
    pub fn gather<const N: usize>(&self, numbers: [f64; N]) -> Vec<[f64; N]> {
        let Some(transport) = &self.0 else { return vec![numbers] };
        let words =
            transport.gather(numbers.map(f64::to_bits).map(|bits| [bits as u32, (bits >> 32) as u32]).as_flattened());
        let number = |&[low, high]: &[u32; 2]| f64::from_bits(u64::from(high) << 32 | u64::from(low));
        words.as_chunks().0.iter().map(number).collect::<Vec<_>>().as_chunks().0.to_vec()
    }

    pub fn sums<const N: usize>(&self, numbers: [f64; N]) -> [f64; N] {
        let all = self.gather(numbers);
        std::array::from_fn(|which| all.iter().map(|numbers| numbers[which]).sum())
    }

    pub fn highest<const N: usize>(&self, numbers: [f64; N]) -> [f64; N] {
        let all = self.gather(numbers);
        std::array::from_fn(|which| all.iter().map(|numbers| numbers[which]).fold(f64::NEG_INFINITY, f64::max))
    }

    /// How many ranks have this, counting this one.
    pub fn alike(&self, thing: impl Hash) -> usize {
        let mut hasher = DefaultHasher::new();
        thing.hash(&mut hasher);
        let own = [(hasher.finish() >> 12) as f64];
        self.gather(own).into_iter().filter(|&other| other == own).count()
    }

    pub fn add_up(&self, words: &mut [u32]) {
        self.0.iter().for_each(|transport| transport.sum(words));
    }

    pub fn exchange(&self, sent: &Post, received: &mut Post, meanwhile: &mut dyn FnMut()) {
        match &self.0 {
            Some(transport) => transport.exchange(sent, received, meanwhile),
            None => meanwhile(),
        }
    }

    /// Takes words for every rank, and returns those that any had for this one, in the order of the ranks.
    pub fn deliver(&self, mut words: Vec<Vec<u32>>) -> Post {
        let own = std::mem::take(&mut words[self.rank()]);
        let counts: Vec<u32> = words.iter().map(|words| words.len() as u32).collect();
        let expected = self.0.iter().flat_map(|transport| transport.deal(&counts)).map(|count| vec![0; count as usize]);
        let is_any = |(_, words): &(usize, Vec<u32>)| !words.is_empty();
        let mut received: Post = expected.enumerate().filter(is_any).collect();
        self.exchange(&words.into_iter().enumerate().filter(is_any).collect(), &mut received, &mut || ());
        received.extend(Some((self.rank(), own)).filter(is_any));
        received.sort_by_key(|&(rank, _)| rank);
        received
    }

    /// To a rank that calls [`Team::receive`].
    pub fn send(&self, rank: usize, bytes: &[u8]) {
        let word = |part: &[u8]| u32::from_le_bytes(std::array::from_fn(|i| part.get(i).copied().unwrap_or(0)));
        for words in [vec![bytes.len() as u32], bytes.chunks(4).map(word).collect()] {
            self.exchange(&vec![(rank, words)], &mut Vec::new(), &mut || ());
        }
    }

    pub fn receive(&self, rank: usize) -> Vec<u8> {
        let words = |count: usize| {
            let mut post = vec![(rank, vec![0; count])];
            self.exchange(&Vec::new(), &mut post, &mut || ());
            post.swap_remove(0).1
        };
        let length = words(1)[0] as usize;
        words(length.div_ceil(4)).into_iter().flat_map(u32::to_le_bytes).take(length).collect()
    }
}
