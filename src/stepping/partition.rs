//! How many mini steps a major step has. Gao et al. 2020, "Dynamic particle partitioning SPH model for high-speed
//! fluids simulation" has two clusters of speeds by k-means (algorithm 2), and takes the ratio of their steps (eqs. 3
//! to 5).
//!
//! Departures:
//! - The paper clusters the velocity predicted from the non-pressure forces (eq. 1). This takes the present speed,
//!   weighted by density and size, so liquid that a strong field is about to accelerate counts as slow.
//! - k-means runs on a histogram, and splits its slow cluster again and again. Of the cuts that this gives, the one
//!   that promises the least work is taken.
//! - The fast particles are then all those that are too fast for the major step, so eq. 4 holds for every other.
//! - Beyond four, a major step grows by one mini step at a time, and shrinks if its pressure solve is long.
//!
//! The constants are chosen by hand unless they say otherwise; `stepping::a_jet_into_a_pool` exercises them.

use serde::{Deserialize, Serialize};

use super::global::{ITERATIONS, Limits};
use crate::backend::Speeds;

/// The work of a major step and of a mini step, for each particle in it, against that of a global step.
const MAJOR_WORK: f64 = 1.15;
const MINI_WORK: f64 = 1.3;
/// `auto` wants the work down to this fraction. Tuned on small scenes, where finding and moving the region and the
/// longer solve, which the estimate leaves out, outweighed a gain of a tenth.
const WORTHWHILE: f64 = 0.6;
/// After a step whose solve was this short, a major step may have this many mini steps at once.
const EASY_ITERATIONS: u32 = 4;
const FIRST_MINI_STEPS: i32 = 4;
/// Steps for which `auto` stops looking after it has found nothing, so that looking costs next to nothing.
const PAUSE: u32 = 12;
/// The region holds at least this many particles for each fast one.
const LEAST_GROWTH: f64 = 2.0;

/// The state of the choice of mini steps. It holds no timings, so it is the same on any machine.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Partition {
    /// The most mini steps that the last solve allows the next major step, less two.
    allowance: i32,
    /// Particles in the last region, for each fast one.
    #[serde(rename = "spread")]
    growth: f64,
    rest: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Rules {
    /// Whether to partition only where it saves work.
    pub is_optional: bool,
    /// The paper's N_max.
    pub most_mini_steps: f64,
    /// The paper's lambda.
    pub speed_threshold: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Proposal {
    pub mini_steps: f64,
    fast: f64,
}

fn work(mini_steps: f64, region_fraction: f64) -> f64 {
    (MAJOR_WORK + (mini_steps - 1.0) * MINI_WORK * region_fraction) / mini_steps
}

impl Partition {
    /// `speeds` is called only if there is anything to gain. `remaining` is what is left of the frame.
    pub fn propose(
        &mut self,
        rules: Rules,
        limits: &Limits,
        remaining: f64,
        speeds: impl FnOnce() -> Speeds,
    ) -> Option<Proposal> {
        let ratio = |speed: f64| Limits { speed, ..*limits }.longest_step().min(remaining) / limits.longest_step();
        let most = ratio(0.0).min(rules.most_mini_steps).min(f64::from(self.allowance) + 2.0);
        self.rest = self.rest.saturating_sub(1);
        if most < 1.5 || limits.speed < rules.speed_threshold || self.rest > 0 {
            return None;
        }
        let speeds = speeds();
        let (count, growth) = (speeds.faster_than(0.0).max(1.0), self.growth.max(LEAST_GROWTH));
        let propose = |cut: f64| {
            let mini_steps = ratio(cut).round().max(2.0).min(most);
            Proposal { mini_steps, fast: speeds.faster_than(limits.speed_for(mini_steps * limits.longest_step())) }
        };
        let estimate = |proposal: &Proposal| work(proposal.mini_steps, (growth * proposal.fast / count).min(1.0));
        let best = cuts(&speeds, rules.speed_threshold).map(propose).min_by(|a, b| estimate(a).total_cmp(&estimate(b)));
        let best = best.filter(|best| !rules.is_optional || estimate(best) < WORTHWHILE);
        if best.is_none() && rules.is_optional {
            // What was learnt of the region goes stale.
            (self.rest, self.growth) = (PAUSE, 0.85 * growth);
        }
        best
    }

    /// Whether to go ahead, now that the region is known.
    pub fn accept(&mut self, rules: Rules, proposal: Proposal, region: usize, count: usize) -> bool {
        self.growth = (region as f64 / proposal.fast.max(1.0)).min(100.0);
        let pays = work(proposal.mini_steps, region as f64 / count.max(1) as f64) < WORTHWHILE;
        if rules.is_optional && !pays {
            self.rest = PAUSE;
        }
        pays || !rules.is_optional
    }

    /// Records a step over all particles. A global step counts as one mini step.
    pub fn record(&mut self, mini_steps: f64, iterations: u32) {
        let change = match f64::from(iterations) / ITERATIONS {
            ..=0.6 => 1,
            ..=1.0 => 0,
            _ => -1,
        };
        // A step that was short only because the frame ended is no reason to start again from two.
        let before = if change < 0 { 0 } else { self.allowance.saturating_sub(1) };
        self.allowance = (mini_steps.ceil() as i32 + change - 2).max(if change > 0 { before } else { -1 });
        if iterations <= EASY_ITERATIONS {
            self.allowance = self.allowance.max(FIRST_MINI_STEPS - 2);
        }
    }
}

/// The top speed of the slow cluster, then of the slow cluster of that, and so on.
fn cuts(speeds: &Speeds, threshold: f64) -> impl Iterator<Item = f64> {
    let first_mean = threshold / speeds.top * Speeds::BINS as f64;
    let split =
        move |&end: &usize| (end > 1).then(|| two_means(&speeds.counts[..end], first_mean.min(end as f64 / 2.0)));
    std::iter::successors(Some(Speeds::BINS), split).skip(1).map(|bin| bin as f64 / Speeds::BINS as f64 * speeds.top)
}

/// Lloyd's algorithm on a histogram. Returns how many of the bins are slow: at least one, and not all.
fn two_means(counts: &[u32], slow_mean: f64) -> usize {
    let (mut means, mut cut) = ([slow_mean, counts.len() as f64], 0);
    for _ in 0..counts.len() {
        let next = (((means[0] + means[1]) / 2.0).round() as usize).clamp(1, counts.len() - 1);
        if std::mem::replace(&mut cut, next) == next {
            break;
        }
        for (mean, bins) in means.iter_mut().zip([0..cut, cut..counts.len()]) {
            let total: f64 = bins.clone().map(|bin| f64::from(counts[bin])).sum();
            if total > 0.0 {
                *mean = bins.map(|bin| (bin as f64 + 0.5) * f64::from(counts[bin])).sum::<f64>() / total;
            }
        }
    }
    cut
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_means_parts_two_heaps_as_well_as_trying_every_cut() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let mut counts = [0; 64];
            for heap in [random.usize(0..10), random.usize(40..56)] {
                let size = random.u32(1000..5000);
                (heap..heap + 8).for_each(|bin| counts[bin] = 1 + random.u32(..size));
            }
            let scatter = |bins: std::ops::Range<usize>| {
                let sum = |power: i32| bins.clone().map(|i| f64::from(counts[i]) * (i as f64).powi(power)).sum::<f64>();
                sum(2) - sum(1).powi(2) / sum(0).max(1.0)
            };
            let cost = |cut: usize| scatter(0..cut) + scatter(cut..64);
            assert!(cost(two_means(&counts, 0.0)) <= (1..64).map(cost).fold(f64::MAX, f64::min) + 1e-6);
        }
    }
}
