//! Puts particles in order of their keys, and of their old indices where keys are equal.
//!
//! In a step, nearly all stay in their cell row and pass a neighbour at most. Insertion sorts those, and the few others
//! are sorted apart and merged in. The result is that of a plain stable sort, whatever the last keys were.

use rayon::prelude::*;

use super::keys::{Key, cell_row_of};

/// Light passes take this many particles a task.
pub const TASK: usize = 4096;

/// A key that changes by more would make insertion slow.
const FURTHEST: u64 = 16;

#[derive(Default)]
pub struct Order {
    /// For each index, its particle's index before the sort.
    pub sources: Vec<u32>,
    spare_keys: Vec<Key>,
}

/// A part of the arrays that holds whole cell rows.
struct Stretch<'a> {
    first: usize,
    keys: &'a mut [Key],
    sources: &'a mut [u32],
}

fn stretches<'a>(
    mut keys: &'a mut [Key],
    mut sources: &'a mut [u32],
    lengths: impl Iterator<Item = usize>,
) -> Vec<Stretch<'a>> {
    let mut next = 0;
    let mut take = |length: usize| {
        let first = next;
        next += length;
        Some(Stretch { first, keys: keys.split_off_mut(..length)?, sources: sources.split_off_mut(..length)? })
    };
    lengths.filter_map(&mut take).collect()
}

impl Stretch<'_> {
    /// Keeps the particles that stay in their cell row, under their new keys and in order. Returns the others.
    fn sift(&mut self, key_of: impl Fn(usize) -> Key) -> Vec<(Key, u32)> {
        let (keys, sources) = (std::mem::take(&mut self.keys), std::mem::take(&mut self.sources));
        let (mut kept, mut others) = (0, Vec::new());
        for i in 0..keys.len() {
            let (key, source) = (key_of(self.first + i), (self.first + i) as u32);
            if key == Key::MAX || key.abs_diff(keys[i]) > FURTHEST || cell_row_of(key) != cell_row_of(keys[i]) {
                others.push((key, source));
                continue;
            }
            let mut index = kept;
            while index > 0 && keys[index - 1] > key {
                (keys[index], sources[index]) = (keys[index - 1], sources[index - 1]);
                index -= 1;
            }
            (keys[index], sources[index], kept) = (key, source, kept + 1);
        }
        (self.keys, self.sources) = (&mut keys[..kept], &mut sources[..kept]);
        others
    }

    fn merge(&mut self, kept: &Stretch, others: &[(Key, u32)]) {
        let mut from = 0;
        let mut copy_up_to = |merged: &mut Self, entry: (Key, u32), inserted: usize| {
            while from < kept.keys.len() && (kept.keys[from], kept.sources[from]) < entry {
                (merged.keys[from + inserted], merged.sources[from + inserted]) = (kept.keys[from], kept.sources[from]);
                from += 1;
            }
            from + inserted
        };
        for (inserted, &entry) in others.iter().enumerate() {
            let index = copy_up_to(self, entry, inserted);
            (self.keys[index], self.sources[index]) = entry;
        }
        copy_up_to(self, (Key::MAX, u32::MAX), others.len());
    }
}

impl Order {
    /// `keys` are in order: those of the last sort, and the largest for each particle that is new.
    pub fn sort(&mut self, keys: &mut Vec<Key>, spare: &mut Vec<u32>, key_of: impl Fn(usize) -> Key + Sync) {
        let (count, mut starts) = (keys.len(), vec![0]);
        while let Some(&start) = starts.last().filter(|&&start| start < count) {
            let end = count.min(start + TASK);
            let goes_on = |&key: &Key| key < Key::MAX && cell_row_of(key) == cell_row_of(keys[end - 1]);
            starts.push(end + keys[end..].partition_point(goes_on));
        }
        let limits: Vec<Key> =
            starts[1..].iter().map(|&end| keys.get(end).map_or(Key::MAX, |&key| cell_row_of(key) - 1)).collect();
        spare.resize(count, 0);
        let mut kept = stretches(keys, spare, starts.windows(2).map(|ends| ends[1] - ends[0]));
        let mut others = kept.par_iter_mut().map(|stretch| stretch.sift(&key_of)).collect::<Vec<_>>().concat();
        others.par_sort_unstable();

        let mut rest = &others[..];
        let take_up_to = |&limit: &Key| rest.split_off(..rest.partition_point(|&(key, _)| key <= limit));
        let arrivals: Vec<_> = limits.iter().filter_map(take_up_to).collect();
        self.spare_keys.resize(count, 0);
        self.sources.resize(count, 0);
        let lengths = kept.iter().zip(&arrivals).map(|(kept, others)| kept.keys.len() + others.len());
        let merged = stretches(&mut self.spare_keys, &mut self.sources, lengths);
        (merged, &kept, arrivals).into_par_iter().for_each(|(mut merged, kept, others)| merged.merge(kept, others));
        std::mem::swap(keys, &mut self.spare_keys);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_change_of_keys_gives_the_order_of_a_stable_sort() {
        let (mut random, mut order, mut keys) = (fastrand::Rng::with_seed(1), Order::default(), Vec::<Key>::new());
        for added in [0, 1, 30_000, 0, 0, 9000, 0] {
            keys.extend(std::iter::repeat_n(Key::MAX, added));
            let change = |&old: &Key| match random.u32(..30) {
                0 => Key::MAX,
                rare if rare == 1 || old == Key::MAX => (random.i64(0..40) << 21) + random.i64(99..999),
                _ => old + random.i64(-3..4),
            };
            let new: Vec<Key> = keys.iter().map(change).collect();
            let mut expected: Vec<u32> = (0..new.len() as u32).collect();
            expected.sort_by_key(|&i| new[i as usize]);
            order.sort(&mut keys, &mut Vec::new(), |i| new[i]);
            assert!(order.sources == expected && expected.iter().map(|&i| &new[i as usize]).eq(&keys));
        }
    }
}
