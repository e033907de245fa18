//! A frame whose particles are on many ranks. The first rank writes it, and is sent a little at a time.

use std::sync::Arc;

use super::Writer;
use crate::Result;
use crate::cluster::Communicator;
use crate::simulation::Snapshot;

/// The most particles in one message.
const PART: usize = 1 << 15;

/// Saves a frame from all ranks. Only the first has the `writer`.
pub fn save_together(
    ranks: &Communicator,
    writer: Option<&Writer>,
    snapshot: &Snapshot,
    attributes: &[&str],
) -> Result<()> {
    let counts = ranks.gather([snapshot.particles.len() as f64]).concat();
    if let Some(writer) = writer {
        let senders =
            (1..ranks.count()).flat_map(|rank| std::iter::repeat_n(rank, (counts[rank] as usize).div_ceil(PART)));
        let more = senders.map(|rank| Snapshot::from_bytes(&ranks.receive(rank)));
        return writer.save_parts(snapshot, more, counts.iter().sum::<f64>() as usize, attributes);
    }
    for part in Vec::from_iter(0..snapshot.particles.len() as u32).chunks(PART) {
        let particles = Arc::new(snapshot.particles.subset(part));
        ranks.send(0, &Snapshot { state: snapshot.state.clone(), particles }.to_bytes());
    }
    Ok(())
}
