//! Chooses between the CPU and the GPU, and checks one against the other.

use std::ops::ControlFlow::Continue;
use std::sync::OnceLock;
use std::time::Instant;

use super::options::{Device, Options};
use super::refusals::missing_capability;
use super::{Particle, Simulation, memory};
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::backend::cuda::{self, Gpu};
use crate::cluster::Distributed;
use crate::scene::{Scene, Settings};
use crate::{Error, Result};

/// A few steps of a column that collapses against a ball. Its spacing is set later.
const SELF_TEST_SCENE: &str = "
    spacing = 0.1
    fps = 50
    domain = { min = [0, 0, 0], max = [1, 0.3, 1] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.3, 0.3] } }]
    collider = [{ sphere = { center = [0.4, 0.15, 0], radius = 0.1 } }]
";
/// The furthest that a particle may end from its twin in the self-test, in spacings.
const ALLOWED_GAP: f64 = 0.01;

/// A small shot under some [`Options`], against the same on the CPU's portable path.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SelfTest {
    /// The number of particles in the shot.
    pub particles: usize,
    /// The furthest that one ends from its twin, in spacings.
    pub gap: f64,
    /// Whether that is as little as rounding can explain.
    pub has_passed: bool,
    /// The time that its steps took, in seconds.
    pub seconds: f64,
}

/// Where a simulation runs.
pub struct Choice {
    pub gpu: Option<&'static cuda::Device>,
    /// Why a GPU that is there is not used.
    pub warning: Option<String>,
}

impl Options {
    /// Checks the path that these options choose against the CPU's portable one, on about so many particles.
    pub fn self_test(&self, particles: u32) -> Result<SelfTest> {
        let gpu = if self.device == Device::Cpu { None } else { cuda::Device::first().ok() };
        self.compare(gpu, particles)
    }

    fn compare(&self, gpu: Option<&'static cuda::Device>, particles: u32) -> Result<SelfTest> {
        let (mut scene, spacing) = (Scene::parse(SELF_TEST_SCENE)?, 0.3 / f64::from(particles.max(1)).cbrt().round());
        // The frame rate follows the spacing, so that the number of steps does not.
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
        let has_passed = ours.len() == plain.len() && gap <= ALLOWED_GAP;
        Ok(SelfTest { particles: ours.len(), gap, has_passed, seconds })
    }

    /// The GPU that may be used, before the scene's needs are known.
    pub(super) fn gpu(&self) -> Result<Choice> {
        static FAULT: OnceLock<Option<String>> = OnceLock::new();
        let fault = |gpu: &'static cuda::Device| match self.compare(Some(gpu), 1000) {
            Ok(test) if test.has_passed => None,
            Ok(test) => Some(format!("the {} failed its self-check by {:.1e} spacings", gpu.name, test.gap)),
            Err(error) => error.to_string().split(';').next().map(|cause| format!("in its self-check, {cause}")),
        };
        let are_hidden = || std::env::var("CUDA_VISIBLE_DEVICES").is_ok_and(|list| ["", "-1"].contains(&list.trim()));
        let refusal = |reason| Error::Input(format!("device cuda: {reason}"));
        let (gpu, warning) = match (self.device, self.communicator().is_alone()) {
            (Device::Cuda, false) => {
                return Err(refusal("many ranks run only on the CPU; use cpu, or one process".into()));
            }
            (Device::Cpu, _) | (_, false) => (None, None),
            (Device::Cuda, _) => {
                (Some(cuda::Device::first().map_err(|why| refusal(format!("{why}; use cpu or auto")))?), None)
            }
            (Device::Auto, _) => match cuda::Device::first().map(|gpu| (gpu, FAULT.get_or_init(|| fault(gpu)))) {
                Ok((gpu, None)) => (Some(gpu), None),
                Ok((_, Some(fault))) => (None, Some(format!("the bake runs on the CPU: {fault}"))),
                // Hiding every GPU is how a farm asks for the CPU.
                Err(why) if why == cuda::Device::NO_DRIVER || are_hidden() => (None, None),
                Err(why) => (None, Some(format!("the bake runs on the CPU: {why}"))),
            },
        };
        Ok(Choice { gpu, warning })
    }

    /// Chooses the device for a scene with so many particles.
    pub(crate) fn choose(&self, settings: &Settings, particles: f64) -> Result<Choice> {
        let choice = self.gpu()?;
        let Some(gpu) = choice.gpu else { return Ok(choice) };
        let needed = particles * Gpu::BYTES_A_PARTICLE[usize::from(settings.sizing_function().is_some())];
        let free = gpu.free_memory() as f64;
        let reason = if let Some((key, _)) = missing_capability(settings, &mut Gpu::new(gpu)) {
            format!("`{key}` cannot run on the GPU")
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
            None if self.communicator().is_alone() => Box::new(Cpu::new(self.instructions())),
            None => Box::new(Distributed::new(self.instructions(), self.communicator(), self.thread_count()?)),
        })
    }
}
