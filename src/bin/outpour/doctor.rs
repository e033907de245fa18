//! `outpour doctor`: what this machine computes with, and whether it computes right.

use std::ops::ControlFlow::Continue;

use indicatif::{DecimalBytes, HumanCount};
use outpour::{Error, Options, Particle, Result, Scene, Simulation};

use crate::say;

/// A few steps of a column that collapses against a ball.
const TRIAL: &str = "
    spacing = 0.02
    fps = 50
    domain = { min = [0, 0, 0], max = [1, 0.3, 1] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.3, 0.3] } }]
    collider = [{ sphere = { center = [0.4, 0.15, 0], radius = 0.1 } }]
";
/// A hundredth of its spacing.
const ALLOWED_GAP: f64 = 2e-4;

pub fn run() -> Result<()> {
    let (best, mut portable) = (Options::default(), Options::default());
    portable.portable = true;
    let machine = best.machine()?;
    say(&format!("outpour    {}", env!("CARGO_PKG_VERSION")));
    say(&format!("CPU path   {}", machine.instructions));
    say(&format!("threads    {}", machine.threads));
    say(&format!("memory     {}, enough for {} particles", DecimalBytes(machine.memory), HumanCount(machine.capacity)));
    say("GPU        not used: this version has no CUDA back end");
    say("MPI        not used: this version runs on one machine");

    let (ours, plain) = (trial(&best)?, trial(&portable)?);
    let gaps =
        ours.iter().zip(&plain).flat_map(|(a, b)| [0, 1, 2].map(|axis| (a.position[axis] - b.position[axis]).abs()));
    let gap = gaps.max_by(f64::total_cmp).unwrap_or(f64::NAN);
    if ours.len() == plain.len() && gap <= ALLOWED_GAP {
        say(&format!("self-test  passed: {} particles end within {gap:.0e} m of the portable path's", ours.len()));
        return Ok(());
    }
    Err(Error::Failed(format!(
        "self-test failed: the {} path ends {gap:.1e} m from the portable one",
        machine.instructions
    )))
}

fn trial(options: &Options) -> Result<Vec<Particle>> {
    let scene = Scene::parse(TRIAL)?;
    let mut simulation = Simulation::new(&scene, options, || Continue(()))?;
    simulation.advance(&scene, |_| Continue(()))?;
    let mut particles: Vec<Particle> = simulation.snapshot().particles().collect();
    particles.sort_by_key(|particle| particle.id);
    Ok(particles)
}
