//! The CUDA back end: Nie, Chen and Xiang 2015, "Real-time incompressible fluid simulation on the GPU". A pass is one
//! or a few launches of the kernels in cuda/, and particles stay on the device from one frame's end to the next.
//!
//! Departure: the paper searches for neighbours in every iteration. Here a step's pairs are listed once, as on the CPU.

mod arguments;
mod driver;
#[cfg(test)]
mod header;
mod layout;
mod memory;
mod particles;
mod resize;
mod scenery;
#[cfg(test)]
mod tests;

use std::any::Any;

use glam::{DVec3, Vec3, Vec3A};

use self::arguments as kernel;
use self::arguments::{CROWD_CELL, CROWD_UNIT, Descent, Place};
pub use self::driver::Device;
use self::driver::Link;
use self::layout::Address;
use self::memory::Memory;
use self::scenery::Scenery;
use super::{
    Backend, Constraint, Drifted, Floor, Motion, Pacing, Particles, Pushes, Reach, Relaxation, Relief, Removed,
    Residual, Resized, Set, Shear, Shortening, Sinks, Smoothing, Speeds, Tait, Tension, Viscosity, WarmStart,
};
use crate::adaptivity::{Change, Sizing};
use crate::forces::Field;
use crate::geometry::Bounds;
use crate::walls::Walls;

/// Of pairs. Bulk liquid needs about 36.
const FIRST_ROWS: usize = 44;

pub struct Gpu {
    memory: Memory,
    scenery: Scenery,
    is_graded: bool,
    /// Of the double buffer.
    side: usize,
    /// Particles that are not removed.
    alive: usize,
    rows: usize,
    shortened: Option<(Set, Shortening)>,
    has_shifts: bool,
    /// Whether it has held a region before.
    has_borrowed: bool,
    /// Of the present viscous solve.
    spread: f32,
    patterns: Option<Address<Vec3>>,
}

impl Gpu {
    /// Of device memory, with a region on loan, for one size and for many.
    pub const BYTES_A_PARTICLE: [f64; 2] = [1300.0, 2400.0];

    pub fn new(device: &'static Device) -> Self {
        Self::on(Link::new(device))
    }

    fn on(link: Link) -> Self {
        Self {
            memory: Memory::new(link),
            scenery: Scenery::default(),
            is_graded: false,
            side: 0,
            alive: 0,
            rows: FIRST_ROWS,
            shortened: None,
            has_shifts: false,
            has_borrowed: false,
            spread: 0.0,
            patterns: None,
        }
    }

    fn empty(&mut self, is_graded: bool) {
        (self.memory.arrays.length, self.memory.arrays.count, self.alive, self.is_graded) = (0, 0, 0, is_graded);
    }

    fn search(&mut self, set: &Set) {
        loop {
            let (memory, rows) = (&mut self.memory, self.rows);
            let pairs = rows * memory.arrays.stride as usize;
            (memory.arrays.neighbour, memory.arrays.gradient) =
                (memory.array("neighbour", pairs), memory.array("gradient", pairs));
            match memory.totals(0, |memory| memory.run(set, kernel::Search { rows: rows as u32 })).highs[0] {
                0 => return,
                needed => self.rows = (needed as usize).next_multiple_of(8),
            }
        }
    }

    fn measure_pairs(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32, cuts_pairs: bool) {
        let (Viscosity { kinematic, eddies, calm, shear }, memory) = (viscosity, &mut self.memory);
        let (least_shear, most_shear, rubbing) = match shear {
            Shear::All => (0.0, f32::INFINITY, seconds),
            Shear::UpTo(most) => (0.0, most, seconds),
            Shear::Beyond(least) => (least, f32::INFINITY, 0.0),
        };
        let (walls, cuts_pairs) = (self.scenery.walls(memory, walls, false), cuts_pairs.into());
        memory.run(set, kernel::MeetWalls { walls, viscosity: kinematic, seconds: rubbing, cuts_pairs });
        memory.run(set, kernel::Sums { kinematic, eddies, calm, least_shear, most_shear, seconds });
    }

    fn pressure(&self, constraint: Constraint) -> Address<f32> {
        self.memory.arrays.now.pressure[constraint as usize]
    }

    fn descent(&mut self) -> Descent {
        let [residual, direction, product] = ["residual", "direction", "product"].map(|name| self.memory.column(name));
        Descent { residual, direction, product }
    }

    fn count_out(&mut self, totals: kernel::Totals) -> Removed {
        self.alive = self.alive.saturating_sub((totals.counts[0] + totals.counts[1]) as usize);
        totals.removed()
    }

    fn forget_own_steps(&self) {
        self.memory.link.clear(self.memory.arrays.now.own_step, self.memory.length());
    }
}

fn of_this_kind(region: &mut dyn Backend) -> &mut Gpu {
    (region as &mut dyn Any).downcast_mut().expect("a region's back end comes from `another`")
}

impl Backend for Gpu {
    fn failure(&self) -> Option<&str> {
        self.memory.link.failure()
    }

    fn load(&mut self, particles: &Particles) {
        if self.failure().is_some() {
            *self = Self::on(self.memory.link.renewed());
        }
        self.empty(particles.grades.is_some());
        self.append(particles);
    }

    fn store(&mut self) -> Particles {
        self.scenery.tidy();
        self.read_particles()
    }

    fn sort(&mut self) -> Set {
        Set::all(self.sort_particles())
    }

    fn find_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        self.search(set);
        self.measure_pairs(set, walls, viscosity, seconds, true);
    }

    fn renew_neighbours(&mut self, set: &Set, walls: &Walls, viscosity: Viscosity, seconds: f32) {
        self.measure_pairs(set, walls, viscosity, seconds, false);
    }

    fn add_fields(&mut self, set: &Set, fields: &[Field], seconds: f32) {
        let arguments = scenery::fields(&mut self.memory, fields, seconds);
        self.memory.run(set, arguments);
    }

    fn add_tension(&mut self, set: &Set, tension: Tension, seconds: f32) {
        let (memory, strength) = (&mut self.memory, tension.strength * seconds);
        let (lean, normal) = (memory.column("lean"), memory.column("normal"));
        memory.run(set, kernel::FindSkin { lean, strength });
        memory.run(set, kernel::Cohere { lean, normal, wetting: tension.wetting });
        memory.run(set, kernel::PressIn { lean, normal, strength });
    }

    fn add_smoothing(&mut self, set: &Set, Smoothing { xsph, artificial }: Smoothing) {
        self.memory.run(set, kernel::Smooth { xsph, artificial });
    }

    fn accept_trial(&mut self, set: &Set, kick: Vec3) {
        self.memory.run(set, kernel::AcceptTrial { kick });
    }

    fn push(&mut self, set: &Set, pushes: &Pushes, seconds: f32) {
        let pushes = self.scenery.pushes(&mut self.memory, pushes);
        self.memory.run(set, kernel::AddPushes { pushes, seconds });
    }

    fn start_viscous_solve(&mut self, set: &Set, spread: f32) -> f64 {
        let descent = self.descent();
        self.spread = spread;
        self.memory.totals(1, |memory| memory.run(set, kernel::StartDescent { descent, spread })).sums[0]
    }

    fn turn_viscous_solve(&mut self, set: &Set, share: f32) -> f64 {
        let (descent, spread) = (self.descent(), self.spread);
        self.memory.run(set, kernel::Turn { descent, share });
        self.memory.totals(1, |memory| memory.run(set, kernel::Multiply { descent, spread })).sums[0]
    }

    fn descend_viscous_solve(&mut self, length: f32) -> f64 {
        let descent = self.descent();
        self.memory.totals(1, |memory| memory.launch(memory.count(), kernel::Descend { descent, length })).sums[0]
    }

    fn warm_start(&mut self, set: &Set, constraint: Constraint, WarmStart { still, moving }: WarmStart, seconds: f32) {
        let [slow, fast] = WarmStart::PACES.map(|pace| (pace / seconds).powi(2));
        self.memory.run(set, kernel::Warm { pressure: self.pressure(constraint), still, moving, slow, fast });
    }

    fn apply_pressure(&mut self, set: &Set, constraint: Constraint) {
        self.memory.run(set, kernel::ApplyPressure { pressure: self.pressure(constraint) });
    }

    fn relax_pressure(&mut self, set: &Set, constraint: Constraint, seconds: f32, update: Relaxation) -> Residual {
        let shares = self.shortened.as_ref().map(|&(_, shares)| shares).unwrap_or_default();
        let arguments = kernel::RelaxPressure {
            pressure: self.pressure(constraint),
            shortened: self.shortened.as_ref().map(|(set, _)| self.memory.bits(set)).unwrap_or_default(),
            is_shortened: self.shortened.is_some().into(),
            short_step: shares.step,
            short_correction: shares.correction,
            seconds,
            momentum: update.momentum,
            gain: update.gain,
            measure: update.measure as u32,
            is_density: (constraint == Constraint::Density).into(),
        };
        let totals = self.memory.totals(if self.is_graded { 3 } else { 1 }, |memory| memory.run(set, arguments));
        Residual::of([totals.sums[0], totals.sums[1], totals.sums[2]], set.len(), totals.high(0).max(0.0))
    }

    fn advance(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, seconds: f32) -> Removed {
        self.forget_own_steps();
        let memory = &mut self.memory;
        let (walls, sinks) = (self.scenery.walls(memory, walls, false), self.scenery.sinks(memory, sinks));
        let shift = if self.has_shifts { memory.column("shift") } else { Address::default() };
        let totals = memory.totals(0, |memory| memory.run(set, kernel::Advance { walls, sinks, shift, seconds }));
        self.count_out(totals)
    }

    fn relieve(&mut self, set: &Set, Relief { density, pressure, speed }: Relief) -> Removed {
        let totals = self.memory.totals(0, |memory| memory.run(set, kernel::Relieve { density, pressure, speed }));
        self.count_out(totals)
    }

    fn halt(&mut self, set: &Set) {
        self.memory.run(set, kernel::Halt { velocity: Vec3::ZERO });
    }

    fn crowding(&mut self, places: &[(Vec3A, f32)]) -> Vec<f32> {
        let (bounds, memory) = (Bounds::of(places.iter().map(|(point, _)| point.as_dvec3())), &mut self.memory);
        let (low, high) = (bounds.min.as_vec3(), bounds.max.as_vec3());
        let place = |(number, &(point, room)): (usize, &(Vec3A, f32))| {
            let cell = ((Vec3::from(point) - low) / CROWD_CELL).min(Vec3::splat(2e6)).as_u64vec3();
            (Place { cell: (cell.z << 21 | cell.y) << 21 | cell.x, point: point.into(), room }, number)
        };
        let mut sorted: Vec<(Place, usize)> = places.iter().enumerate().map(place).collect();
        sorted.sort_unstable_by_key(|(place, _)| place.cell);
        let (sorted, numbers): (Vec<Place>, Vec<usize>) = sorted.into_iter().unzip();
        let (places, sums) = (memory.upload("places", &sorted), memory.zeros("crowding", sorted.len()));
        memory.launch(memory.length(), kernel::Crowd { places, sums, low, high, count: sorted.len() as u32 });
        let mut densities = vec![0.0; sorted.len()];
        for (sum, number) in memory.link.read(sums, 0..sorted.len()).into_iter().zip(numbers) {
            densities[number] = sum as f32 / CROWD_UNIT;
        }
        densities
    }

    fn motion(&mut self, floor: Floor) -> Motion {
        let arguments = kernel::MeasureMotion { floor: floor.into() };
        let totals = self.memory.totals(0, |memory| memory.launch(memory.length(), arguments));
        let corner = |first: usize| DVec3::from_array([0, 1, 2].map(|axis| totals.high(first + axis).into()));
        Motion { speed: totals.high(0).max(0.0).sqrt(), bounds: Bounds { min: -corner(4), max: corner(1) } }
    }

    fn vorticities(&mut self) -> Vec<(u32, f32)> {
        let (lengths, memory) = (self.memory.column("vorticity"), &self.memory);
        memory.launch(memory.count(), kernel::Curl { lengths });
        let ids = memory.link.read(memory.arrays.now.id, 0..memory.count());
        ids.into_iter().zip(memory.link.read(lengths, 0..memory.count())).collect()
    }

    fn another(&self) -> Box<dyn Backend> {
        Box::new(Self::on(self.memory.link.clone()))
    }

    fn speeds(&mut self, floor: Floor, top: f64) -> Speeds {
        let (counts, bins_a_speed) = (self.memory.zeros("speeds", Speeds::BINS), (Speeds::BINS as f64 / top) as f32);
        self.memory.launch(self.memory.length(), kernel::CountSpeeds { counts, floor: floor.into(), bins_a_speed });
        let counts = self.memory.link.read(counts, 0..Speeds::BINS);
        Speeds { counts: std::array::from_fn(|bin| counts[bin]), top }
    }

    fn region(&mut self, reach: &Reach) -> Set {
        let boxes: Vec<kernel::Box> = reach.boxes.iter().map(|&bounds| bounds.into()).collect();
        let (count, boxes) = (boxes.len() as u32, self.memory.upload("boxes", &boxes));
        let (&Reach { speed, seconds, margin, .. }, floor) = (reach, reach.floor.into());
        self.memory.marked_set(|memory, set| {
            memory.launch(memory.count(), kernel::MarkRegion { set, boxes, count, floor, speed, seconds, margin });
        })
    }

    fn with_neighbours(&mut self, own: &Set) -> Set {
        self.memory.marked_set(|memory, set| memory.run(own, kernel::MarkNeighbours { set }))
    }

    fn without(&mut self, whole: &Set, part: &Set) -> Set {
        if part.len() == self.memory.count() {
            return Set::of(part.len(), std::iter::empty());
        }
        let other = self.memory.bits(part);
        self.memory.new_set(|memory, set| memory.run(whole, kernel::Subtract { set, other }))
    }

    fn shorten(&mut self, set: &Set, shares: Shortening) {
        self.shortened = Some((set.clone(), shares));
    }

    fn lend(&mut self, set: &Set, region: &mut dyn Backend) {
        self.lend_to(set, of_this_kind(region));
    }

    fn reclaim(&mut self, region: &mut dyn Backend, step: f32) {
        self.reclaim_from(of_this_kind(region), step);
    }

    fn add(&mut self, particles: &Particles) {
        self.append(particles);
    }

    fn hold_back_errors(&mut self, most_seen: f32) {
        if self.is_graded {
            let strain = self.memory.column("strain");
            self.memory.launch(self.memory.count(), kernel::HoldBack { strain, most_seen });
        }
    }

    fn plan_shifts(&mut self) {
        if !self.is_graded {
            return;
        }
        let (strain, shift) = (self.memory.column("strain"), self.memory.column("shift"));
        self.memory.launch(self.memory.count(), kernel::PlanShifts { strain, shift });
        self.has_shifts = true;
    }

    fn blend_velocities(&mut self, age: u32) {
        if !self.is_graded {
            return;
        }
        let (count, [of_split, of_received]) =
            (self.memory.count(), [Change::Split, Change::Received].map(|change| change.blend(age)));
        let (families, slots) = (self.memory.zeros("families", count + 1), count as u32 + 1);
        for stage in 0..2 {
            self.memory.launch(count, kernel::BlendVelocities { families, slots, stage, of_split, of_received });
        }
    }

    fn resize(&mut self, sizing: &Sizing, first_id: u32) -> Resized {
        self.change_sizes(sizing, first_id)
    }

    fn restart_clocks(&mut self, set: &Set, now: f32, seconds: f32) {
        self.forget_own_steps();
        self.memory.arrays.clocks = self.memory.column("clocks");
        self.memory.run(set, kernel::RestartClocks { now, seconds });
    }

    fn pressure_from_density(&mut self, set: &Set, Tait { sound, bulk_viscosity }: Tait, seconds: f32) {
        self.memory.run(set, kernel::PressureFromDensity { sound, bulk_viscosity, seconds });
    }

    fn set_clocks(&mut self, set: &Set, gravity: Vec3, pushes: &Pushes, seconds: f32, pacing: &Pacing) -> f32 {
        let (pushes, &Pacing { cfl, force_cfl, longest, floor }) =
            (self.scenery.pushes(&mut self.memory, pushes), pacing);
        let arguments = kernel::SetClocks { pushes, gravity, floor: floor.into(), seconds, cfl, force_cfl, longest };
        longest.min(-self.memory.totals(0, |memory| memory.run(set, arguments)).high(0))
    }

    fn spread_steps(&mut self, set: &Set, longest: f32) {
        self.memory.arrays.shared_step = self.memory.column("shared step");
        (0..2).for_each(|stage| self.memory.run(set, kernel::SpreadSteps { stage, longest }));
    }

    fn drift(&mut self, set: &Set, walls: &Walls, sinks: &Sinks, time: f32) -> Drifted {
        let memory = &mut self.memory;
        let (walls, sinks) = (self.scenery.walls(memory, walls, false), self.scenery.sinks(memory, sinks));
        let totals = memory.totals(6, |memory| memory.run(set, kernel::Drift { walls, sinks, time }));
        let stray_momentum = [0, 3].map(|first| DVec3::from_slice(&totals.sums[first..]));
        Drifted { removed: self.count_out(totals), stray_momentum }
    }

    fn due(&mut self, time: f32) -> Set {
        self.memory.new_set(|memory, set| memory.launch(memory.count(), kernel::FindDue { set, time }))
    }

    fn note_steps(&mut self, longest: f32) {
        self.memory.launch(self.memory.count(), kernel::NoteSteps { longest });
    }
}
