//! Hands particles to the ranks that own them, and gives each rank copies of those just outside its box: section 3.2 of
//! Thaler et al. 2014.
//!
//! Departure: a slice of eight particles is outer or inner as a whole, in place of a cell.

use std::time::Instant;

use super::team::{Post, Team};
use super::tree::Tree;
use crate::backend::cpu::{Cpu, Values};
use crate::backend::{Backend, Exposed, Particle, Particles, Set};
use crate::kernel::SUPPORT;

#[derive(Default)]
pub struct Halo {
    /// This rank's own particles: all, those with no copy among their neighbours, and the rest.
    pub own: Set,
    pub inner: Set,
    pub outer: Set,
    pub copies: Set,
    /// For each neighbouring rank, the places of the particles that it has copies of, and of the copies from it.
    sent: Post,
    received: Post,
}

/// Returns how many came from each rank.
fn add(cpu: &mut Cpu, post: &Post) -> impl Iterator<Item = (usize, usize)> + use<> {
    let words = post.iter().flat_map(|(_, words)| words.as_chunks().0);
    cpu.add(&Particles { list: words.copied().map(Particle::from_words).collect(), grades: None });
    Vec::from_iter(post.iter().map(|(rank, words)| (*rank, words.len() / Particle::WORDS))).into_iter()
}

impl Halo {
    /// Also sorts. The back end has no copies yet. `busy` gains the seconds that sorting takes.
    pub fn new(cpu: &mut Cpu, tree: &Tree, team: &Team, busy: &mut f64) -> Self {
        let (rank, [low, high]) = (team.rank(), tree.corners(team.rank()));
        let (mut outer, mut leaving) = (cpu.outside(low + SUPPORT, high - SUPPORT), Vec::new());
        let mut words = vec![Vec::new(); team.ranks()];
        outer.retain(|&place| {
            let owner = tree.owner(cpu.positions()[place]);
            if owner != rank {
                words[owner].extend(cpu.particle(place).to_words());
                leaving.push(place);
            }
            owner == rank
        });
        let first = cpu.ids().len();
        cpu.remove(&Set::of(first, leaving.into_iter()));
        outer.extend((first..).take(add(cpu, &team.deliver(words)).map(|(_, count)| count).sum()));

        let mut sent = vec![Vec::new(); team.ranks()];
        for place in outer {
            tree.near(tree.ranks(), cpu.positions()[place], SUPPORT, &mut |other| {
                sent[other].extend((other != rank).then_some(place as u32));
            });
        }
        let whole =
            |places: &Vec<u32>| places.iter().flat_map(|&place| cpu.particle(place as usize).to_words()).collect();
        let (words, mut next) = (sent.iter().map(whole).collect(), cpu.ids().len() as u32..);
        let mut received: Post =
            add(cpu, &team.deliver(words)).map(|(rank, count)| (rank, next.by_ref().take(count).collect())).collect();
        let mut sent: Post = sent.into_iter().enumerate().filter(|(_, places)| !places.is_empty()).collect();

        let (started, length, all) = (Instant::now(), cpu.ids().len(), cpu.sort());
        let sorted = cpu.sorted_places(length);
        *busy += started.elapsed().as_secs_f64();
        sent.iter_mut()
            .chain(&mut received)
            .flat_map(|(_, places)| places)
            .for_each(|place| *place = sorted[*place as usize]);
        let set =
            |post: &Post| Set::of(all.len(), post.iter().flat_map(|(_, places)| places).map(|&place| place as usize));
        let (copies, shared) = (set(&received), set(&sent));
        let own = all.without(&copies);
        let inner = own
            .without(&Set::from_bits(shared.bits().iter().map(|&byte| if byte == 0 { 0 } else { u8::MAX }).collect()));
        Self { outer: own.without(&inner), own, inner, copies, sent, received }
    }

    pub fn copied(&self) -> usize {
        self.received.iter().map(|(_, places)| places.len()).sum()
    }

    pub fn neighbours(&self) -> usize {
        self.received.len()
    }

    /// Brings the copies' values up to date, and runs `meanwhile` while they are on their way.
    pub fn refresh(&self, cpu: &mut Cpu, team: &Team, values: Values, mut meanwhile: impl FnMut(&mut Cpu)) {
        let sent = self.sent.iter().map(|(rank, places)| (*rank, cpu.read(values, places))).collect();
        let room = |(rank, places): &(usize, Vec<u32>)| (*rank, vec![0; places.len() * values.words()]);
        let mut received = self.received.iter().map(room).collect();
        team.exchange(&sent, &mut received, &mut || meanwhile(cpu));
        self.received.iter().zip(received).for_each(|((_, places), (_, words))| cpu.write(values, places, &words));
    }
}
