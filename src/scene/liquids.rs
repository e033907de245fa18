//! A scene's liquids: their numbers, which of them mix, and what cannot work together.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Deserialize;

use super::problem::{Checked, join, problem};
use super::settings::{Object, ROLES, Settings};
use super::validate::{list, nearest};
use crate::backend::MOST_LIQUIDS;
use crate::bodies::Kind;

/// The most that the densest liquid may be over the lightest. `liquids::light_on_heavy` tests it.
const MOST_DENSITY_RATIO: f64 = 10.0;
/// In kg/m³. Drinks, sea water and blood lie within it, and oils and syrups outside.
const WATERY: RangeInclusive<f64> = 950.0..=1100.0;
/// The most of `color_diffusion` x a frame / spacing². Colour then crosses 45 spacings in a frame, in 10,000 sweeps.
pub const MOST_DIFFUSION: f64 = 1000.0;

#[derive(Debug, Clone, Copy, Deserialize)]
pub struct Liquid {
    pub density: f64,
    pub viscosity: f64,
    pub surface_tension: f64,
    pub contact_angle: f64,
    pub stickiness: f64,
    pub yield_stress: f64,
    pub flow_index: f64,
    pub color_diffusion: f64,
    solvent: Solvent,
    pub interface_tension: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Solvent {
    Auto,
    Water,
    Oil,
    None,
}

impl Liquid {
    pub fn is_newtonian(&self) -> bool {
        self.yield_stress == 0.0 && self.flow_index == 1.0
    }

    /// The kinematic viscosity that it seems to have at a shear rate of 1/s.
    pub fn apparent_viscosity(&self) -> f64 {
        self.viscosity + self.yield_stress / self.density
    }

    /// What cannot be keyed is as in `to`. If that is Newtonian, so is this: the later frame decides the channels.
    pub fn lerp(&self, to: &Self, time: f64) -> Self {
        let mix = |value: fn(&Self) -> f64| value(self) + (value(to) - value(self)) * time;
        Self {
            viscosity: mix(|liquid| liquid.viscosity),
            surface_tension: mix(|liquid| liquid.surface_tension),
            contact_angle: mix(|liquid| liquid.contact_angle),
            yield_stress: if to.is_newtonian() { 0.0 } else { mix(|liquid| liquid.yield_stress) },
            flow_index: if to.is_newtonian() { 1.0 } else { mix(|liquid| liquid.flow_index) },
            ..*to
        }
    }

    fn mixes_with(&self, other: &Self) -> bool {
        let solvent = |liquid: &Self| match liquid.solvent {
            Solvent::Auto if WATERY.contains(&liquid.density) => Solvent::Water,
            solvent => solvent,
        };
        match [solvent(self), solvent(other)] {
            [Solvent::Auto, Solvent::Auto] => self.density == other.density,
            [own, theirs] => own == theirs && own != Solvent::None,
        }
    }
}

/// Reads `[liquids]` in alphabetical order.
pub fn in_order<'de, D: serde::Deserializer<'de>>(tables: D) -> Result<Vec<(String, Liquid)>, D::Error> {
    let mut named = Vec::from_iter(BTreeMap::<String, Liquid>::deserialize(tables)?);
    named.sort_by_key(|(name, _)| name.to_lowercase());
    Ok(named)
}

impl Settings {
    /// Every liquid, in the order of their numbers: `[liquid]`, and then the named ones.
    pub fn all_liquids(&self) -> impl Iterator<Item = &Liquid> + Clone {
        [&self.liquid].into_iter().chain(self.liquids.iter().map(|(_, liquid)| liquid))
    }

    pub fn liquid_at(&self, number: usize) -> &Liquid {
        self.all_liquids().nth(number).unwrap_or(&self.liquid)
    }

    /// The dotted key of a liquid's table.
    pub fn liquid_key(&self, number: usize) -> String {
        number.checked_sub(1).map_or("liquid".into(), |named| join("liquids", &self.liquids[named].0))
    }

    /// The number of the liquid that a fluid, an inflow or a melting body gives.
    pub fn liquid_of(&self, source: &Object) -> usize {
        self.liquids.iter().position(|(name, _)| source.liquid.as_ref() == Some(name)).map_or(0, |named| named + 1)
    }

    /// Each liquid's phase: the lowest number among the liquids that it mixes with.
    pub fn phases(&self) -> Vec<usize> {
        let phase = |(number, liquid): (usize, &Liquid)| {
            self.all_liquids().position(|other| other.mixes_with(liquid)).unwrap_or(number)
        };
        self.all_liquids().enumerate().map(phase).collect()
    }

    /// The `mixture` that each liquid starts with: 0 for the first of its phase that any source gives, and else 1.
    pub fn mixtures(&self) -> Vec<f32> {
        let melting = self.body.iter().filter(|body| body.substance().is_some_and(|own| own.kind == Kind::Melting));
        let given = Vec::from_iter(self.fluid.iter().chain(&self.inflow).chain(melting).map(|one| self.liquid_of(one)));
        let phases = self.phases();
        let is_later = |number: usize| given.iter().any(|&other| other < number && phases[other] == phases[number]);
        (0..phases.len()).map(|number| is_later(number).into()).collect()
    }

    /// The density of the lightest liquid and of the densest, over that of `[liquid]`.
    pub fn density_range(&self) -> [f64; 2] {
        let densities = self.all_liquids().map(|liquid| liquid.density / self.liquid.density);
        [densities.clone().fold(1.0, f64::min), densities.fold(1.0, f64::max)]
    }

    pub fn has_color_diffusion(&self) -> bool {
        self.all_liquids().any(|liquid| liquid.color_diffusion > 0.0)
    }

    /// The attributes that particles carry for these liquids, whether or not the scene names them.
    pub(super) fn implied_attributes(&self) -> impl Iterator<Item = &'static str> + use<> {
        let some_mix = self.phases().into_iter().enumerate().any(|(number, phase)| phase != number);
        let all = [("liquid", !self.liquids.is_empty()), ("mixture", some_mix), ("color", self.has_color_diffusion())];
        all.into_iter().filter_map(|(name, is_implied)| is_implied.then_some(name))
    }
}

pub fn check(settings: &Settings) -> Checked<()> {
    if settings.liquids.len() >= MOST_LIQUIDS {
        return problem(
            "liquids",
            format!("has {} liquids; keep at most {}", settings.liquids.len(), MOST_LIQUIDS - 1),
        );
    }
    for (number, liquid) in settings.all_liquids().enumerate() {
        let key = |key: &str| join(&settings.liquid_key(number), key);
        let ratio = |other: &Liquid| (liquid.density / other.density).max(other.density / liquid.density);
        let most_diffusion = MOST_DIFFUSION * settings.spacing.powi(2) * settings.fps;
        if let Some(other) = settings.all_liquids().take(number).position(|one| ratio(one) > 1.001 * MOST_DENSITY_RATIO)
        {
            let (ratio, other) = (ratio(settings.liquid_at(other)), settings.liquid_key(other));
            let text = format!(
                "differs from that of `{other}` by {ratio:.1} to 1, and liquids are tested only to \
                 {MOST_DENSITY_RATIO} to 1; bring the two closer"
            );
            return problem(&key("density"), text);
        } else if liquid.color_diffusion > most_diffusion {
            let text = format!("would take too long at this `spacing`; use {:.1e} or less", 0.95 * most_diffusion);
            return problem(&key("color_diffusion"), text);
        }
    }
    for (role, objects) in ROLES.into_iter().zip(settings.objects()) {
        for (number, object) in objects.iter().enumerate() {
            let name = object.liquid.as_deref().unwrap_or_default();
            if !name.is_empty() && settings.liquid_of(object) == 0 {
                return problem(&join(&join(role, number), "liquid"), unknown_name(name, settings));
            }
        }
    }
    Ok(())
}

fn unknown_name(name: &str, settings: &Settings) -> String {
    let names = settings.liquids.iter().map(|(name, _)| name.as_str());
    let suggestion = nearest(name, names.clone()).map(|near| format!("did you mean {near:?}? ")).unwrap_or_default();
    let known = if settings.liquids.is_empty() { String::new() } else { format!("the names are {}; ", list(names)) };
    format!("there is no liquid {name:?}; {suggestion}{known}add it to `liquids`, or leave this out for `[liquid]`")
}
