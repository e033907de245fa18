//! A frame whose particles are on many ranks. The first rank writes it, and is sent a little at a time.

use std::sync::Arc;

use super::Writer;
use crate::Result;
use crate::backend::Particles;
use crate::cluster::Team;
use crate::simulation::Snapshot;

const PART: usize = 1 << 15;

/// Only the first rank has the `writer`.
pub fn save_together(team: &Team, writer: Option<&Writer>, snapshot: &Snapshot, attributes: &[&str]) -> Result<()> {
    let (list, counts) = (&snapshot.particles.list, team.gather([snapshot.particles.list.len() as f64]).concat());
    if let Some(writer) = writer {
        let senders =
            (1..team.ranks()).flat_map(|rank| std::iter::repeat_n(rank, (counts[rank] as usize).div_ceil(PART)));
        let more = senders.map(|rank| Snapshot::from_bytes(&team.receive(rank)));
        return writer.save_parts(snapshot, more, counts.iter().sum::<f64>() as usize, attributes);
    }
    for (part, first) in list.chunks(PART).zip((0..).step_by(PART)) {
        let particles = Arc::new(Particles { list: part.to_vec(), grades: None });
        let marks = snapshot.marks.as_ref().map(|marks| marks[first..first + part.len()].into());
        team.send(0, &Snapshot { state: snapshot.state.clone(), particles, marks }.to_bytes());
    }
    Ok(())
}
