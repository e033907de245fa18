//! Which particles a pass works on. It reads their neighbours too, but writes only to them.

/// One bit a particle, in the order of the last sort.
#[derive(Debug, Clone, Default)]
pub struct Set {
    bits: Vec<u8>,
    len: usize,
    /// Its members on all ranks. They branch on it, so it has to be the same on each, even where a device has failed
    /// and `len` is nonsense.
    total: Option<usize>,
}

impl Set {
    pub fn all(count: usize) -> Self {
        let last = (!count.is_multiple_of(8)).then(|| (1 << (count % 8)) - 1);
        Self::from_bits(std::iter::repeat_n(u8::MAX, count / 8).chain(last).collect())
    }

    /// Particle `i` is bit `i % 8` of byte `i / 8`.
    pub fn from_bits(bits: Vec<u8>) -> Self {
        Self { len: bits.iter().map(|byte| byte.count_ones() as usize).sum(), bits, ..Self::default() }
    }

    pub fn of(count: usize, members: impl Iterator<Item = usize>) -> Self {
        Self { bits: vec![0; count.div_ceil(8)], ..Self::default() }.with(members)
    }

    pub fn without(&self, other: &Self) -> Self {
        Self::from_bits(self.bits.iter().zip(&other.bits).map(|(own, other)| own & !other).collect())
    }

    /// The same for a `part` of it, with the members on other ranks still counted.
    pub fn less(&self, part: &Self) -> Self {
        self.without(part).among(self.total().saturating_sub(part.total()))
    }

    pub fn within(&self, other: &Self) -> Self {
        Self::from_bits(self.bits.iter().zip(&other.bits).map(|(own, other)| own & other).collect())
    }

    pub fn with(mut self, more: impl Iterator<Item = usize>) -> Self {
        more.for_each(|member| self.bits[member / 8] |= 1 << (member % 8));
        Self::from_bits(self.bits)
    }

    pub fn contains(&self, particle: usize) -> bool {
        self.bits.get(particle / 8).is_some_and(|byte| byte >> (particle % 8) & 1 == 1)
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        let occupied = self.bits.iter().enumerate().filter(|&(_, &byte)| byte != 0);
        occupied.flat_map(|(i, &byte)| (0..8).filter(move |bit| byte >> bit & 1 == 1).map(move |bit| 8 * i + bit))
    }

    pub fn indices(&self) -> Vec<u32> {
        self.members().map(|i| i as u32).collect()
    }

    /// Makes this set one rank's part of a set with `total` members.
    pub fn among(self, total: usize) -> Self {
        Self { total: Some(total), ..self }
    }

    /// Its members on all ranks together.
    pub fn total(&self) -> usize {
        self.total.unwrap_or(self.len)
    }

    pub fn bits(&self) -> &[u8] {
        &self.bits
    }

    pub fn len(&self) -> usize {
        self.len
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_total_is_what_the_ranks_agreed_even_if_this_rank_has_more() {
        assert_eq!([3, 20].map(|total| Set::all(9).among(total).total()), [3, 20]);
    }
}
