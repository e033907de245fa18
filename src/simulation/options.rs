//! Where a simulation runs. None of this changes the scene.

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::backend::Backend;
use crate::backend::cpu::{Cpu, Instructions};
use crate::{Error, Result};

const MOST_THREADS: usize = 1024;

/// What to compute on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The fastest there is.
    #[default]
    Auto,
    /// The processor.
    Cpu,
    /// An NVIDIA GPU. This version refuses it.
    Cuda,
}

/// How much of the machine to use. Start from `Options::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Zero means one for each core. Results do not depend on it.
    pub threads: usize,
    /// What to compute on.
    pub device: Device,
    /// Leaves out the wider SIMD instructions, as a processor without them would.
    pub portable: bool,
}

/// What a simulation with some [`Options`] runs on.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Machine {
    /// `cpu`.
    pub device: &'static str,
    /// The name of the SIMD path.
    pub instructions: &'static str,
    /// The number of threads.
    pub threads: usize,
    /// Bytes of memory.
    pub memory: u64,
    /// The most particles that fit in it.
    pub capacity: u64,
}

impl Options {
    /// What these options come to on this machine.
    pub fn machine(&self) -> Result<Machine> {
        if self.device == Device::Cuda {
            return Err(Error::Input(
                "device cuda: this version of Outpour has no GPU back end; use cpu or auto".into(),
            ));
        }
        let threads = match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            1..=MOST_THREADS => self.threads,
            many => return Err(Error::Input(format!("threads: {many} is too many; use at most {MOST_THREADS}"))),
        };
        let (memory, capacity) = (super::memory::installed() as u64, super::memory::capacity());
        Ok(Machine { device: "cpu", instructions: self.instructions().name(), threads, memory, capacity })
    }

    fn instructions(&self) -> Instructions {
        if self.portable { Instructions::Portable } else { Instructions::best() }
    }

    pub(super) fn backend(&self) -> Box<dyn Backend> {
        Box::new(Cpu::new(self.instructions()))
    }

    /// A pool of our own: the host's global one is not ours to size.
    pub(crate) fn pool(&self) -> Result<ThreadPool> {
        let builder =
            ThreadPoolBuilder::new().num_threads(self.machine()?.threads).thread_name(|i| format!("outpour-{i}"));
        builder.build().map_err(|error| Error::Failed(format!("cannot start threads: {error}; ask for fewer")))
    }
}
