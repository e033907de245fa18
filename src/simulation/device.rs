//! Chooses between the CPU and the GPU, and holds one to the other.

use std::ops::ControlFlow::Continue;
use std::sync::OnceLock;
use std::time::Instant;

use super::options::{Device, Options};
use super::{Particle, Simulation, memory};
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::backend::cuda::{self, Gpu};
use crate::cluster::Shared;
use crate::scene::{Scene, Settings};
use crate::{Error, Result};

/// A few steps of a column that collapses against a ball. Its spacing is set later.
const TRIAL: &str = "
    spacing = 0.1
    fps = 50
    domain = { min = [0, 0, 0], max = [1, 0.3, 1] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.3, 0.3] } }]
    collider = [{ sphere = { center = [0.4, 0.15, 0], radius = 0.1 } }]
";
/// In spacings.
const ALLOWED_GAP: f64 = 0.01;

/// A small shot under some [`Options`], against the same on the CPU's portable path.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SelfTest {
    /// How many it has.
    pub particles: usize,
    /// The furthest that one ends from its twin, in spacings.
    pub gap: f64,
    /// Whether that is as little as rounding can explain.
    pub has_passed: bool,
    /// That its steps took.
    pub seconds: f64,
}

/// Where a simulation runs.
pub struct Choice {
    pub gpu: Option<&'static cuda::Device>,
    /// Why a GPU that is there is not used.
    pub warning: Option<String>,
}

impl Options {
    /// Holds the path that these options choose to the plainest one, on about so many particles.
    pub fn self_test(&self, particles: u32) -> Result<SelfTest> {
        let gpu = if self.device == Device::Cpu { None } else { cuda::Device::first().ok() };
        self.compare(gpu, particles)
    }

    fn compare(&self, gpu: Option<&'static cuda::Device>, particles: u32) -> Result<SelfTest> {
        let (mut scene, spacing) = (Scene::parse(TRIAL)?, 0.3 / f64::from(particles.max(1)).cbrt().round());
        // As many steps, whatever the size.
        scene.set(&[("spacing", &spacing.to_string()), ("fps", &(7.0 / spacing.sqrt()).to_string())])?;
        let run = |options: &Options, gpu| {
            let choice = |_: &Settings, _| Ok(Choice { gpu, warning: None });
            let mut simulation = Simulation::start(&scene, options, choice, || Continue(()))?;
            let started = Instant::now();
            simulation.advance(&scene, |_| Continue(()))?;
            let (seconds, mut end) =
                (started.elapsed().as_secs_f64(), Vec::from_iter(simulation.snapshot().particles()));
            end.sort_by_key(|particle| particle.id);
            Ok((end, seconds))
        };
        let ((ours, seconds), (plain, _)) = (run(self, gpu)?, run(&Self { portable: true, ..self.clone() }, None)?);
        let apart =
            |(a, b): (&Particle, &Particle)| glam::DVec3::from(a.position).distance(b.position.into()) / spacing;
        let gap = ours.iter().zip(&plain).map(apart).map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN);
        Ok(SelfTest {
            particles: ours.len(),
            gap,
            has_passed: ours.len() == plain.len() && gap <= ALLOWED_GAP,
            seconds,
        })
    }

    /// The GPU that may be used for some scene.
    pub(super) fn gpu(&self) -> Result<Choice> {
        static DOUBT: OnceLock<Option<String>> = OnceLock::new();
        let doubt = |gpu: &'static cuda::Device| match self.compare(Some(gpu), 1000) {
            Ok(test) if test.has_passed => None,
            Ok(test) => Some(format!("the {} failed its self-check by {:.1e} spacings", gpu.name, test.gap)),
            Err(error) => {
                Some(format!("in its self-check, {}", error.to_string().split(';').next().unwrap_or_default()))
            }
        };
        let (gpu, warning) = match self.device {
            Device::Cuda if !self.team().is_alone() => {
                return Err(Error::Input(
                    "device cuda: many ranks run only on the CPU; use cpu, or one process".into(),
                ));
            }
            _ if !self.team().is_alone() => (None, None),
            Device::Cpu => (None, None),
            Device::Cuda => {
                let refusal = |reason| Error::Input(format!("device cuda: {reason}; use cpu or auto"));
                (Some(cuda::Device::first().map_err(refusal)?), None)
            }
            Device::Auto => match cuda::Device::first().ok().map(|gpu| (gpu, DOUBT.get_or_init(|| doubt(gpu)))) {
                Some((gpu, None)) => (Some(gpu), None),
                Some((_, Some(doubt))) => (None, Some(format!("the bake runs on the CPU: {doubt}"))),
                None => (None, None),
            },
        };
        Ok(Choice { gpu, warning })
    }

    /// For a scene with so many particles.
    pub(crate) fn choose(&self, settings: &Settings, particles: f64) -> Result<Choice> {
        let choice = self.gpu()?;
        let Some(gpu) = choice.gpu else { return Ok(choice) };
        let needed = particles * Gpu::BYTES_A_PARTICLE[usize::from(settings.grading().is_some())];
        let free = gpu.free_memory() as f64;
        let reason = if !settings.body.is_empty() {
            "a `body` cannot run on the GPU".into()
        } else if needed > free {
            let [needed, free] = [needed, free].map(memory::in_words);
            let reason = format!("the liquid needs {needed} on the {}, which has {free} free", gpu.name);
            if self.device == Device::Cuda {
                return Err(Error::Input(format!("device cuda: {reason}; raise `spacing`, or use cpu or auto")));
            }
            reason
        } else {
            return Ok(choice);
        };
        Ok(Choice { gpu: None, warning: Some(format!("the bake runs on the CPU: {reason}")) })
    }

    pub(super) fn backend(&self, choice: &Choice) -> Result<Box<dyn Backend>> {
        Ok(match choice.gpu {
            Some(gpu) => Box::new(Gpu::new(gpu)),
            None if self.team().is_alone() => Box::new(Cpu::new(self.instructions())),
            None => Box::new(Shared::new(self.instructions(), self.team(), self.thread_count()?)),
        })
    }
}
