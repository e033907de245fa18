//! A scene's liquids between two frames, as the passes take them. Lengths are in spacings.

use crate::backend::{BOUNDARY, Liquids, Material, Pairing, Tension};
use crate::scene::{Liquid, Pressure, Settings};

/// Oil has 0.023 N/m against water, which is about this much of water's 0.072 against air.
const INTERFACE_OVER_SURFACE: f64 = 1.0 / 3.0;
/// An interface has at least this tension, over the lighter density x gravity x spacing². With none, stirred liquids
/// would interleave particle by particle. Chosen by eye on poured oil; `liquids::heavy_on_light` guards it.
const LEAST_INTERFACE_TENSION: f64 = 0.25;
/// The terminal speed of a sphere of unit volume: over buoyancy / viscosity by Stokes' law, and over the root of the
/// buoyancy at a drag coefficient of 0.7.
const STOKES: f64 = 0.0855;
const FALLING_DROP: f64 = 1.5;
/// A paste's shear modulus over density x (spacing / step)², with a viscous solve and without. The first is tuned for
/// speed on squeezed toothpaste, and the second is within the bound of explicit viscosity.
const STIFFNESS: [f64; 2] = [3.0, 0.08];
/// Steps are short enough that a paste yields before this strain, or it would wobble as jelly does. Real ones yield at
/// 1 to 10 %.
const MOST_YIELD_STRAIN: f64 = 0.05;

/// The liquids at one time.
pub struct Present<'a> {
    liquids: Vec<Liquid>,
    /// Those of the later frame.
    settings: &'a Settings,
    gravity: f64,
}

impl<'a> Present<'a> {
    /// `time` is a fraction of the way between the two frames.
    pub fn new(from: &Settings, to: &'a Settings, time: f64) -> Self {
        let liquids = from.all_liquids().zip(to.all_liquids()).map(|(from, to)| from.lerp(to, time)).collect();
        Self { liquids, settings: to, gravity: from.gravity.lerp(to.gravity, time).length() }
    }

    fn highest(&self, value: impl Fn(&Liquid) -> f64) -> f64 {
        self.liquids.iter().map(value).fold(0.0, f64::max)
    }

    fn lightest(&self) -> f64 {
        self.liquids.iter().map(|liquid| liquid.density).fold(f64::INFINITY, f64::min)
    }

    /// The highest kinematic viscosity of a Newtonian liquid.
    pub fn viscosity(&self) -> f64 {
        let newtonian = self.liquids.iter().filter(|liquid| liquid.is_newtonian());
        newtonian.map(|liquid| liquid.viscosity).fold(0.0, f64::max) / self.settings.spacing.powi(2)
    }

    pub fn apparent_viscosity(&self, number: usize) -> f64 {
        self.liquids[number].apparent_viscosity() / self.settings.spacing.powi(2)
    }

    /// The highest surface tension on the lightest liquid, and the contact angle of the first.
    pub fn tension(&self) -> Tension {
        let strength =
            self.highest(|liquid| liquid.surface_tension) / (self.lightest() * self.settings.spacing.powi(3));
        Tension { strength: strength as f32, wetting: self.liquids[0].contact_angle.to_radians().cos() as f32 }
    }

    /// The highest tension of a surface or an interface, on the lightest liquid.
    pub fn most_tension(&self) -> f64 {
        let given = self.highest(|liquid| liquid.interface_tension.filter(|_| self.liquids.len() > 1).unwrap_or(0.0));
        f64::from(self.tension().strength).max(given / (self.lightest() * self.settings.spacing.powi(3)))
    }

    /// In N/m.
    fn interface_tension(&self, own: &Liquid, other: &Liquid) -> f64 {
        let given = [own, other].into_iter().filter_map(|liquid| liquid.interface_tension).reduce(f64::max);
        let least =
            LEAST_INTERFACE_TENSION * own.density.min(other.density) * self.gravity * self.settings.spacing.powi(2);
        given.unwrap_or(INTERFACE_OVER_SURFACE * own.surface_tension.max(other.surface_tension)).max(least)
    }

    /// The speed at which a drop of one particle rises through another liquid, in m/s.
    fn rise(&self, drop: &Liquid, around: &Liquid) -> f64 {
        let (spacing, lighter) = (self.settings.spacing, around.density - drop.density);
        let buoyancy = self.gravity * lighter.abs() / around.density;
        let stokes = STOKES * buoyancy * spacing.powi(2) / around.viscosity.max(f64::MIN_POSITIVE);
        if around.yield_stress > 0.0 {
            0.0
        } else {
            stokes.min(FALLING_DROP * (buoyancy * spacing).sqrt()).copysign(lighter)
        }
    }

    /// The shear modulus times the step squared, in kg/m³.
    fn stiffness(&self, liquid: &Liquid) -> f64 {
        match self.settings.solver.pressure {
            Pressure::Wcsph => STIFFNESS[1] * self.lightest(),
            _ => STIFFNESS[0] * liquid.density,
        }
    }

    /// The longest step in which every paste is stiff enough, in seconds.
    pub fn yielding_step(&self) -> f64 {
        self.settings.spacing * (MOST_YIELD_STRAIN / self.highest(|one| one.yield_stress / self.stiffness(one))).sqrt()
    }

    fn material(&self, number: usize) -> Material {
        let (liquid, reference, area) =
            (&self.liquids[number], self.settings.liquid.density, self.settings.spacing.powi(2));
        let (density, most_tension) = (liquid.density / reference, self.highest(|liquid| liquid.surface_tension));
        let (viscosity, is_newtonian) = ((liquid.viscosity * density / area) as f32, liquid.is_newtonian());
        Material {
            density: density as f32,
            viscosity: if is_newtonian { viscosity } else { 0.0 },
            tension: (liquid.surface_tension / most_tension.max(f64::MIN_POSITIVE) * self.lightest() / reference)
                as f32,
            wetting: liquid.contact_angle.to_radians().cos() as f32,
            yield_stress: (liquid.yield_stress / (reference * area)) as f32,
            consistency: viscosity,
            flow_index: liquid.flow_index as f32,
            stiffness: if is_newtonian { 0.0 } else { (self.stiffness(liquid) / reference) as f32 },
        }
    }

    fn pairing(&self, [own, other]: [usize; 2], phases: &[usize]) -> Pairing {
        let ([first, second], spacing) = ([own, other].map(|number| &self.liquids[number]), self.settings.spacing);
        let (unit, is_bonded) =
            (self.settings.liquid.density * spacing.powi(2), !first.is_newtonian() && !second.is_newtonian());
        // The harmonic mean carries stress rightly across layers.
        let fluidity: f64 = [first, second].iter().map(|one| unit / (one.apparent_viscosity() * one.density)).sum();
        let mixed = (0..phases.len()).filter(|&one| phases[one] == phases[own] && phases[one] == phases[other]);
        let tension = if phases[own] == phases[other] { 0.0 } else { self.interface_tension(first, second) };
        Pairing {
            share: (second.density / first.density).min(1.0) as f32,
            viscosity: if is_bonded { 0.0 } else { (2.0 / fluidity) as f32 },
            bond: is_bonded.into(),
            tension: (tension / (unit * spacing)) as f32,
            rise: [self.rise(first, second), self.rise(second, first)]
                .map(|speed| if tension > 0.0 { (speed / spacing) as f32 } else { 0.0 }),
            diffusion: (mixed.map(|one| self.liquids[one].color_diffusion).fold(0.0, f64::max) / spacing.powi(2))
                as f32,
        }
    }

    pub fn tables(&self) -> Liquids {
        let (mut tables, phases) = (Liquids::default(), self.settings.phases());
        for own in 0..phases.len() {
            let material @ Material { density, viscosity, stiffness, .. } = self.material(own);
            tables.materials[own] = material;
            (0..phases.len()).for_each(|other| tables.pairings[own][other] = self.pairing([own, other], &phases));
            // To a liquid, a boundary particle is one more of its own.
            let bond = if stiffness > 0.0 { 2.0 } else { 0.0 };
            tables.pairings[own][BOUNDARY] = Pairing { share: 1.0, viscosity, bond, ..Pairing::default() };
            tables.pairings[BOUNDARY][own] = Pairing { share: density, ..tables.pairings[own][BOUNDARY] };
        }
        tables.materials[BOUNDARY] = Material { stiffness: 0.0, ..tables.materials[0] };
        tables.pairings[BOUNDARY][BOUNDARY] = Pairing { bond: 0.0, ..tables.pairings[0][BOUNDARY] };
        tables
    }
}
