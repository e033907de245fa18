//! What is done to all channels alike.

use glam::Vec3A;

use super::{Channel, Exists, Particles, Spares};

impl Channel {
    /// The words that a particle takes in a record of these channels.
    pub fn record_width(channels: &[Self]) -> usize {
        channels.iter().map(|channel| channel.width()).sum()
    }
}

impl Particles {
    /// So many particles with only these channels, at their defaults.
    pub fn with(channels: &[Channel], len: usize) -> Self {
        let mut particles = Self { len, ..Self::default() };
        channels.iter().for_each(|&channel| particles.set_present(channel, true));
        particles
    }

    /// Particles with the channels that always exist, from a position, a velocity and an id for each.
    pub fn new(states: impl IntoIterator<Item = (Vec3A, Vec3A, u32)>) -> Self {
        let (position, velocity, id): (_, _, Vec<u32>) = states.into_iter().collect();
        let always = Channel::ALL.iter().copied().filter(|channel| channel.rules().exists == Exists::Always);
        let defaults = Self::with(&Vec::from_iter(always), id.len());
        Self { position, velocity, id, ..defaults }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Drops the last particles, or adds some at their defaults.
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
        self.channels().into_iter().for_each(|channel| self.set_present(channel, true));
    }

    pub fn has(&self, channel: Channel) -> bool {
        self.present >> channel as u32 & 1 == 1
    }

    pub fn channels(&self) -> Vec<Channel> {
        Channel::ALL.iter().copied().filter(|&channel| self.has(channel)).collect()
    }

    /// The channels that they have or may come to have, and so the same on every rank and in every step.
    pub fn layout(&self) -> Vec<Channel> {
        Channel::ALL.iter().copied().filter(|&one| self.has(one) || one.rules().exists == Exists::WhileSet).collect()
    }

    /// Adds a channel at its default unless they have it, or frees it.
    pub fn set_present(&mut self, channel: Channel, is_present: bool) {
        self.present = self.present & !(1 << channel as u32) | u64::from(is_present) << channel as u32;
        let len = if is_present { self.len } else { 0 };
        self.column_mut(channel).set_len(len, channel.rules().default);
    }

    /// Adds and frees optional channels to suit a scene. `is_on` answers for the names in [`Exists::With`].
    pub fn provide(&mut self, is_on: impl Fn(&str) -> bool) {
        for &channel in Channel::ALL {
            if let Exists::With(names) = channel.rules().exists {
                self.set_present(channel, names.iter().any(|name| is_on(name)));
            }
        }
    }

    /// Frees the channels that exist only while they are set, if they are not. Equal particles then compare equal.
    pub fn without_unset(mut self) -> Self {
        for channel in self.channels().into_iter().filter(|channel| channel.rules().exists == Exists::WhileSet) {
            self.set_present(channel, self.column(channel).words().iter().any(|&word| word != channel.rules().default));
        }
        self
    }

    /// Works out each size from its volume. Files leave sizes out, and a GPU's cube root rounds differently.
    pub fn with_sizes(mut self) -> Self {
        self.size = self.volume.iter().map(|volume| volume.cbrt()).collect();
        self.set_present(Channel::Size, self.has(Channel::Volume));
        self
    }

    pub fn has_attributes(&self) -> bool {
        self.channels().iter().any(|channel| !channel.rules().properties.is_empty())
    }

    /// One particle's value for each of [`CARRIED`](super::CARRIED), or zero where the channel is absent.
    pub fn carried(&self, i: usize) -> impl Iterator<Item = f32> {
        Channel::ALL.iter().flat_map(move |&channel| {
            let words = self.column(channel).words().get(i * channel.stride()..).unwrap_or_default();
            (0..channel.rules().properties.len()).map(|part| words.get(part).map_or(0.0, |&word| f32::from_bits(word)))
        })
    }

    /// A copy of some channels of some particles.
    pub fn gather(&self, indices: &[u32], channels: &[Channel]) -> Self {
        let mut copy = Self { len: indices.len(), ..Self::with(channels, 0) };
        channels.iter().for_each(|&channel| copy.column_mut(channel).gather(self.column(channel), indices));
        copy
    }

    /// The same with all their channels.
    pub fn subset(&self, indices: &[u32]) -> Self {
        self.gather(indices, &self.channels()).without_unset()
    }

    /// Writes the channels that `from` has to the particles at `indices`.
    pub fn scatter(&mut self, indices: &[u32], from: &Self) {
        for channel in from.channels() {
            let (stride, words) = (channel.stride(), self.column_mut(channel).words_mut());
            for (&i, value) in indices.iter().zip(from.column(channel).words().chunks(stride)) {
                words[i as usize * stride..][..stride].copy_from_slice(value);
            }
        }
    }

    /// Adds `more`, and then pads to `len`. A channel that only one side has is at its default for the other.
    pub fn append(&mut self, more: &Self, len: usize) {
        let first = self.len;
        self.present |= more.present;
        self.set_len(len);
        for channel in more.channels() {
            let words = more.column(channel).words();
            self.column_mut(channel).words_mut()[first * channel.stride()..][..words.len()].copy_from_slice(words);
        }
    }

    /// Keeps the particles at `indices`, in that order.
    pub fn reorder(&mut self, indices: &[u32], spares: &mut Spares) {
        self.len = indices.len();
        self.channels().into_iter().for_each(|channel| self.column_mut(channel).reorder(indices, spares));
    }

    /// Moves each channel that mixes from the value of particle `i` towards that of `other`, by a `fraction`.
    pub fn mix(&mut self, i: usize, other: usize, fraction: f32) {
        for channel in self.channels().into_iter().filter(|channel| channel.rules().mixes) {
            let (stride, words) = (channel.stride(), self.column_mut(channel).words_mut());
            for part in 0..channel.width() {
                let [own, theirs] = [i, other].map(|i| f32::from_bits(words[i * stride + part]));
                words[i * stride + part] = (own + (theirs - own) * fraction).to_bits();
            }
        }
    }

    /// Particle after particle, as checkpoints, messages and device copies hold them. Absent channels give defaults.
    pub fn to_records(&self, indices: &[u32], channels: &[Channel]) -> Vec<u32> {
        let (width, mut first) = (Channel::record_width(channels), 0);
        let mut records = vec![0; indices.len() * width];
        for &channel in channels {
            let (stride, words, default) = (channel.stride(), self.column(channel).words(), channel.rules().default);
            for part in 0..channel.width() {
                let pairs = records.chunks_exact_mut(width).zip(indices);
                pairs
                    .for_each(|(to, &i)| to[first + part] = *words.get(i as usize * stride + part).unwrap_or(&default));
            }
            first += channel.width();
        }
        records
    }

    /// Writes what [`Self::to_records`] gave to the particles at `indices`.
    pub fn set_records(&mut self, indices: impl Iterator<Item = u32> + Clone, channels: &[Channel], records: &[u32]) {
        let (width, mut first) = (Channel::record_width(channels), 0);
        for &channel in channels {
            let (stride, words) = (channel.stride(), self.column_mut(channel).words_mut());
            for part in 0..channel.width() {
                let pairs = records.chunks_exact(width).zip(indices.clone());
                pairs.for_each(|(record, i)| words[i as usize * stride + part] = record[first + part]);
            }
            first += channel.width();
        }
    }

    pub fn from_records(channels: &[Channel], records: &[u32]) -> Self {
        let mut particles = Self::with(channels, records.len() / Channel::record_width(channels));
        particles.set_records(0.., channels, records);
        particles.without_unset()
    }
}
