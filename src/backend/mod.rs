//! The passes that solvers are made of. A back end owns the particle arrays, and a pass is one sweep over a [`Set`].
//!
//! Lengths are in spacings, times in seconds, and density is a share of the rest density. "Pressure" is pressure over
//! density, times the step, so its gradient is a change of velocity.

mod births;
pub mod cpu;
pub mod cuda;
mod particles;
mod set;

use std::any::Any;
use std::collections::HashMap;

use glam::{DVec3, Vec3, Vec3A};

pub use births::{Birth, NO_ROOM, emit};
pub use particles::{Particle, Particles};
pub use set::Set;

use crate::adaptivity::Sizing;
use crate::forces::Field;
use crate::geometry::{Bounds, Placed};
use crate::walls::Walls;
use crate::{Error, Result};

/// What a pressure solve holds down. Each has its own pressure, kept from step to step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Constraint {
    /// The density at the end of the step.
    Density,
    /// The rate at which it grows.
    Divergence,
}

/// A pair's viscosity is `kinematic + eddies * distance * speed of closing or parting`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Viscosity {
    pub kinematic: f32,
    pub eddies: f32,
    /// The least viscosity, which is in `kinematic` as a term under a root. It grows with a pair's size to the power
    /// 1.5.
    pub calm: f32,
    pub shear: Shear,
}

/// The part of `distance * speed` that counts, so that a major step and its mini steps can share one viscosity.
#[derive(Debug, Clone, Copy, Default)]
pub enum Shear {
    #[default]
    All,
    UpTo(f32),
    /// Walls then have no friction either: the major step has given it.
    Beyond(f32),
}

#[derive(Debug, Clone, Copy)]
pub struct Tension {
    /// Over the density, so in cubic spacings a second squared.
    pub strength: f32,
    /// The cosine of the contact angle.
    pub wetting: f32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Smoothing {
    pub xsph: f32,
    /// Monaghan's alpha, times the spacings that sound goes in a step.
    pub artificial: f32,
}

/// The share of its last pressure that a particle starts a solve with.
#[derive(Debug, Clone, Copy)]
pub struct WarmStart {
    pub still: f32,
    pub moving: f32,
}

impl WarmStart {
    /// From still to moving, in a particle's sizes a step.
    pub const PACES: [f32; 2] = [0.02, 0.06];

    /// For a step that is `growth` times as long as the last.
    pub fn times(self, growth: f32) -> Self {
        Self { still: self.still * growth.min(2.0), moving: self.moving * growth.min(2.0) }
    }
}

/// One update of the pressure: `change = momentum * last change + gain * residual / diagonal`.
#[derive(Debug, Clone, Copy)]
pub struct Relaxation {
    pub momentum: f32,
    pub gain: f32,
    pub measure: Measure,
}

/// Which velocities a residual is of.
#[derive(Debug, Clone, Copy)]
pub enum Measure {
    Trial,
    /// Those that the step began with. The search has measured them already, so this costs no sweep.
    Start,
    /// The trial velocities again, but by the kernel at the positions that they lead to. The diagonal is then no less
    /// than that of bulk liquid.
    Predicted,
}

/// The compression that the trial velocities would leave after one step. Under-dense particles count as zero.
#[derive(Debug, Clone, Copy, Default)]
pub struct Residual {
    pub mean: f32,
    pub worst: f32,
}

impl Residual {
    /// From the sums over `count` particles: plain, weighted by volume, and of the volumes.
    pub fn of([sum, by_volume, volume]: [f64; 3], count: usize, worst: f32) -> Self {
        // Neither the many fine particles nor the few coarse ones may hide behind the others.
        Self { mean: (sum / count.max(1) as f64).max(by_volume / volume.max(1.0)) as f32, worst }
    }
}

/// Where liquid ceases to be.
pub struct Sinks {
    /// The domain's open sides, with the others at infinity.
    pub keep_within: Bounds,
    pub outflows: Vec<Placed>,
}

impl Sinks {
    pub fn is_any(&self) -> bool {
        self.keep_within != Bounds::EVERYWHERE || !self.outflows.is_empty()
    }
}

/// A height below which nothing stands in the way of falling liquid: where `gravity . position` passes `potential`.
#[derive(Debug, Clone, Copy)]
pub struct Floor {
    pub gravity: Vec3,
    pub potential: f32,
}

/// What the size of the next step depends on.
#[derive(Debug, Clone, Copy)]
pub struct Motion {
    /// The top speed, less what was gained by falling below the [`Floor`]: all the liquid down there gained the same.
    /// Each particle's is weighted by its density, since spray has few pairs to resolve, and walls are swept at any
    /// speed. It is divided by the particle's size.
    pub speed: f32,
    pub bounds: Bounds,
}

impl Motion {
    /// The least of those weights.
    pub const SPRAY: f32 = 0.5;
}

/// What becomes of trapped liquid: particles above both the density and the pressure are removed, and the others that
/// are under any pressure are slowed to the speed.
#[derive(Debug, Clone, Copy)]
pub struct Relief {
    pub density: f32,
    pub pressure: f32,
    pub speed: f32,
}

/// Counts of the particles that a move removed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Removed {
    pub drained: u64,
    pub crushed: u64,
    /// What the crushed held beyond the finest volume, in thousandths of it.
    pub crushed_extra: u64,
}

impl Removed {
    pub fn crushed(size: f32) -> Self {
        Self { drained: 0, crushed: 1, crushed_extra: (1000.0 * (size.powi(3) - 1.0)).round() as u64 }
    }
}

impl std::ops::Add for Removed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            drained: self.drained + other.drained,
            crushed: self.crushed + other.crushed,
            crushed_extra: self.crushed_extra + other.crushed_extra,
        }
    }
}

/// What a change of sizes did.
#[derive(Debug, Default)]
pub struct Resized {
    /// The id of the parent, which the first child keeps, and that of each other child.
    pub children: Vec<[u32; 2]>,
    pub merged: u64,
    pub shared: u64,
}

/// A histogram of speeds, as [`Motion`] counts them, from zero to `top`.
pub struct Speeds {
    pub counts: [u32; Self::BINS],
    pub top: f64,
}

impl Speeds {
    pub const BINS: usize = 64;

    /// How many particles are, taking each bin to be level.
    pub fn faster_than(&self, speed: f64) -> f64 {
        let share = |bin: usize| (bin as f64 + 1.0 - speed / self.top * Self::BINS as f64).clamp(0.0, 1.0);
        self.counts.iter().enumerate().map(|(bin, &count)| f64::from(count) * share(bin)).sum()
    }
}

/// All that is within `margin` of its sizes from one of the `boxes`, or of where a particle above `speed` goes in
/// `seconds`.
pub struct Reach {
    pub speed: f32,
    pub floor: Floor,
    pub seconds: f32,
    pub boxes: Vec<Bounds>,
    pub margin: f32,
}

/// For particles that take mini steps: their residual is that after a share of the `step`, with only a share of their
/// excess density due for `correction`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shortening {
    pub step: f32,
    pub correction: f32,
}

/// Tait's equation with an exponent of 7, and a pressure for each unit of the rate of compression.
#[derive(Debug, Clone, Copy)]
pub struct Tait {
    pub sound: f32,
    pub bulk_viscosity: f32,
}

/// A particle's own step is the least of `longest`, `cfl / speed` and `force_cfl / sqrt(acceleration)`.
pub struct Pacing {
    pub cfl: f32,
    pub force_cfl: f32,
    pub longest: f32,
    pub floor: Floor,
}

pub struct Drifted {
    pub removed: Removed,
    /// What the forces between particles added up to: linear, and angular about the origin.
    pub stray_momentum: [DVec3; 2],
}

/// How the ranks of a bake worked together.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// The busiest rank's work over the mean, in about the last 20 steps.
    pub imbalance: f64,
    /// The most particles that a rank had copies of, at the last step.
    pub halo: u64,
    /// The most ranks that one had them from.
    pub neighbours: u64,
    /// Times a step that a rank exchanged values with those.
    pub exchanges: f64,
    /// Times a step that all ranks agreed on something.
    pub agreements: f64,
    /// Times that the boxes were laid out anew.
    pub rebuilds: u64,
}

/// Accelerations that a host gives, by id.
pub type Pushes = HashMap<u32, Vec3>;

/// The arrays themselves, in the order of the last sort.
pub trait Exposed: Sync {
    fn ids(&self) -> &[u32];
    fn positions(&self) -> &[Vec3A];
    /// The velocities, and the trial velocities.
    fn velocities(&mut self) -> (&mut [Vec3A], &mut [Vec3A]);
    fn remove(&mut self, set: &Set);
    fn volume(&self, particle: usize) -> f32;
    /// Replaces `near` with those that the search found.
    fn neighbours(&self, particle: usize, near: &mut Vec<usize>);
}

pub trait Backend: Any + Send + Sync {
    /// `None` unless all the particles are in this process's memory.
    fn exposed(&mut self) -> Option<&mut dyn Exposed> {
        None
    }
    /// If it is one of many ranks'.
    fn traffic(&mut self) -> Option<Traffic> {
        None
    }
    /// What has gone wrong with the device since the last load. Passes do nothing after that.
    fn failure(&self) -> Option<&str> {
        None
    }

    /// Replaces all particles.
    fn load(&mut self, particles: &Particles);
    fn store(&mut self) -> Particles;
    /// The same, after making room for them from what only a step needs. The next pass over pairs comes after a sort.
    fn store_frame(&mut self) -> Particles {
        self.store()
    }

    /// Drops removed particles, and orders the rest for the search. Returns them all. Earlier sets no longer apply.
    fn sort(&mut self) -> Set;
    /// Finds the pairs and wall contacts that later passes use, with each particle's density. The trial velocity
    /// becomes the velocity after viscosity and wall friction.
    fn find_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32);
    /// The same for particles whose pairs were found since the last sort, with no new search.
    fn renew_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32);
    /// These three add to the trial velocity that the search left.
    fn add_fields(&mut self, set: &Set, fields: &[Field], seconds: f32);
    fn add_tension(&mut self, set: &Set, tension: Tension, seconds: f32);
    fn add_smoothing(&mut self, set: &Set, smoothing: Smoothing);
    /// The velocity becomes the trial velocity plus `kick`, and the trial velocity is spent.
    fn accept_trial(&mut self, set: &Set, kick: Vec3);
    /// Adds to the velocity of each particle that has a push.
    fn push(&mut self, set: &Set, pushes: &Pushes, seconds: f32);

    /// Conjugate gradients on the velocity, for a viscosity times a step. Returns the squared residual.
    fn start_viscous_solve(&mut self, set: &Set, spread: f32) -> f64;
    /// The direction becomes the residual and a share of the last. Returns the curvature along it.
    fn turn_viscous_solve(&mut self, set: &Set, share: f32) -> f64;
    /// Returns the squared residual.
    fn descend_viscous_solve(&mut self, length: f32) -> f64;

    /// Starts a solve from the last step's pressure.
    fn warm_start(&mut self, set: &Set, constraint: Constraint, shares: WarmStart, seconds: f32);
    /// The trial velocity becomes the velocity under the constraint's pressure.
    fn apply_pressure(&mut self, set: &Set, constraint: Constraint);
    /// Measures the residual of the trial velocities, and updates the pressure against it.
    fn relax_pressure(&mut self, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual;

    /// Moves particles as far along their velocity and shift as the walls allow, and removes those that reach a sink.
    fn advance(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed;
    fn relieve(&mut self, set: &Set, relief: Relief) -> Removed;
    /// Stops particles, and forgets their pressure.
    fn halt(&mut self, set: &Set);
    /// The density at each place. It is far above rest if a particle is within the distance that comes with the place.
    fn crowding(&mut self, places: &[(Vec3A, f32)]) -> Vec<f32>;
    fn motion(&mut self, floor: Floor) -> Motion;
    /// By id, for particles whose neighbours were all just found.
    fn vorticities(&mut self) -> Vec<(u32, f32)>;

    /// An empty back end of the same kind.
    fn another(&self) -> Box<dyn Backend>;
    fn speeds(&mut self, floor: Floor, top: f64) -> Speeds;
    fn region(&mut self, reach: &Reach) -> Set;
    /// The set's particles, and those that they have pairs with.
    fn with_neighbours(&mut self, set: &Set) -> Set;
    fn without(&mut self, whole: &Set, part: &Set) -> Set {
        whole.without(part)
    }
    /// Holds until the next sort.
    fn shorten(&mut self, set: &Set, shares: Shortening);
    /// Moves particles to a back end from `another`, with the pressures that they last had there.
    fn lend(&mut self, set: &Set, region: &mut dyn Backend);
    /// Takes them back with the pressures that they had here, and with `step` for their own.
    fn reclaim(&mut self, region: &mut dyn Backend, step: f32);
    fn add(&mut self, particles: &Particles);

    /// Particles of many sizes need this between the search and a solve, which then sees only so much excess density.
    /// With no limit it sees all, and takes it out at once.
    fn hold_back_errors(&mut self, most_seen: f32);
    /// The next move also shifts particles, against the errors that were held back.
    fn plan_shifts(&mut self);
    /// Draws the trial velocities of each family together, so many steps after the change that made it.
    fn blend_velocities(&mut self, age: u32);
    /// Splits, merges and shares among the particles of the last search. New ones are numbered from `first_id`. The
    /// walls have to stand still.
    fn resize(&mut self, sizing: &Sizing, first_id: u32) -> Resized;

    /// For particles whose neighbours were just found. Times are in seconds of the cycle, which begins with a sort.
    fn restart_clocks(&mut self, set: &Set, now: f32, seconds: f32);
    fn pressure_from_density(&mut self, set: &Set, tait: Tait, seconds: f32);
    /// Takes each particle's acceleration from its trial velocity, and from that its step. Returns the shortest.
    fn set_clocks(&mut self, set: &Set, gravity: Vec3, pushes: &Pushes, seconds: f32, pacing: &Pacing) -> f32;
    /// The neighbours of the set's particles take on any step that is shorter than their own.
    fn spread_steps(&mut self, set: &Set, longest: f32);
    /// Brings particles up to `time` under their last acceleration, as far as the walls allow, and their density at its
    /// last rate.
    fn drift(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, time: f32) -> Drifted;
    /// The particles that cannot wait until `time`.
    fn due(&mut self, time: f32) -> Set;
    /// Notes the steps under `longest` as their particles' own.
    fn note_steps(&mut self, longest: f32);
}

impl dyn Backend {
    pub fn check(&self) -> Result<()> {
        let cure = "free the GPU and go on with --resume, or add --device cpu";
        self.failure().map_or(Ok(()), |failure| Err(Error::Failed(format!("{failure}; {cure}"))))
    }
}
