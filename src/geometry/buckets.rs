//! Short lists of numbers in one array, made by a counting sort.

use std::ops::Range;

pub struct Buckets {
    starts: Vec<u32>,
    values: Vec<u32>,
}

impl Buckets {
    /// Each entry is the number of a bucket, under `count`, and a value. A bucket keeps the order of its values.
    pub fn new(count: usize, entries: impl Iterator<Item = [usize; 2]> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        entries.clone().for_each(|[bucket, _]| starts[bucket + 2] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let mut values = vec![0; starts[count + 1] as usize];
        for [bucket, value] in entries {
            let next = &mut starts[bucket + 1];
            (values[*next as usize], *next) = (value as u32, *next + 1);
        }
        Self { starts, values }
    }

    /// The faces around each vertex.
    pub fn fans(faces: &[[u32; 3]], vertices: usize) -> Self {
        Self::new(vertices, faces.as_flattened().iter().enumerate().map(|(corner, &at)| [at as usize, corner / 3]))
    }

    /// Every value, bucket after bucket.
    pub fn values(&self) -> &[u32] {
        &self.values
    }

    /// The places in [`Self::values`] of a run of buckets.
    pub fn span(&self, buckets: Range<usize>) -> Range<usize> {
        self.starts[buckets.start] as usize..self.starts[buckets.end] as usize
    }

    pub fn of(&self, bucket: usize) -> &[u32] {
        &self.values[self.starts[bucket] as usize..self.starts[bucket + 1] as usize]
    }
}
