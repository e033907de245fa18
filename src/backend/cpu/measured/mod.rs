//! Timings of single passes, for docs/performance.md. `benches/run passes` runs them.

mod limits;

use std::ops::ControlFlow::Continue;
use std::time::Instant;

use super::{Cpu, Instructions};
use crate::backend::Store;
use crate::geometry::Bounds;
use crate::walls::Walls;
use crate::{Options, Scene, Simulation};

/// The dam break as it collapses, its walls, and a step that suits it.
fn dam_break() -> (Cpu, Walls, f32) {
    let scene = Scene::load(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/scenes/dam.toml"), &[]).unwrap();
    let mut simulation = Simulation::new(&scene, &Options::default(), || Continue(())).unwrap();
    (0..8).for_each(|_| simulation.advance(&scene, |_| Continue(())).unwrap());
    let (snapshot, mut cpu) = (simulation.snapshot(), Cpu::new(Instructions::best()));
    cpu.load(&snapshot.particles);
    let [min, max] = scene.domain().unwrap().map(|corner| snapshot.state.space.point(corner.into()));
    (cpu, Walls::new(Bounds { min, max }, 0.0.into(), Vec::new()), snapshot.state.step_controller.last.unwrap() as f32)
}

#[derive(Default)]
struct Stopwatch(Vec<f64>);

impl Stopwatch {
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (started, outcome) = (Instant::now(), work());
        self.0.push(started.elapsed().as_secs_f64());
        outcome
    }

    /// The lower quartile, which a busy neighbour moves least.
    fn seconds(&mut self) -> f64 {
        self.0.sort_by(f64::total_cmp);
        self.0[self.0.len() / 4]
    }
}
