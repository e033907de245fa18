//! A scene's domain and colliders, as the steps and the seeding take them.

use glam::DVec3;

use crate::geometry::{Bounds, Space};
use crate::scene::{Actor, Liquid, Settings, Stage};
use crate::walls::friction::{Finish, SMOOTH, Wetting};
use crate::walls::{Obstacle, Wall, Walls};

/// The wall law is for thin liquids, so it counts no more viscosity than this, in m²/s. `friction` holds thicker ones.
const THIN: f64 = 1e-5;
/// In m²/s. A thicker liquid spreads less thin, so its film counts no more than this.
const WATER_VISCOSITY: f64 = 1e-6;
/// Water's surface tension in N/m. A liquid that is given none is pinned as water is.
const WATER_TENSION: f64 = 0.072;
/// cos receding - cos advancing. Calibrated on the size of a puddle; `still_walls::a_puddle_stops` guards it.
const HYSTERESIS: f64 = 0.5;
/// The rate of adhesion over sqrt(gravity / spacing). Calibrated on a coat of honey; `threads::honey_clings` guards it.
const ADHESION: f64 = 0.5;
/// A nearly closed collider is a container if it holds this much of some fluid. Chosen by hand.
const CONTAINED: f64 = 1.0 / 3.0;

pub fn walls(from: &Stage, to: &Stage, space: Space) -> Walls {
    let finish = |friction: f64, is_slippery: bool, contact_angle: Option<f64>| Finish {
        friction: friction.max(if is_slippery { 0.0 } else { SMOOTH }),
        wetting: contact_angle.map(|angle| angle.to_radians().cos() as f32),
    };
    let wall = |Actor { object, shape, surface, .. }: &Actor| {
        let finish = finish(object.friction, object.slippery, object.contact_angle);
        Wall { shape: shape.clone(), surface: surface.clone(), pose: object.pose, finish, hollow: object.hollow }
    };
    let obstacle = |(a, b): (&Actor, &Actor)| match a.object.is_active(from.frame) {
        true => Obstacle::new(&wall(a), &wall(b), space),
        false => Obstacle::absent(&wall(a), space),
    };
    let of_sides = from.settings.domain.as_ref().map(|own| finish(own.friction, own.slippery, own.contact_angle));
    let obstacles = from.colliders.iter().zip(&to.colliders).map(obstacle).collect();
    let mut walls = Walls::new(space.bounds(&to.settings.sides(false)), of_sides.unwrap_or_default(), obstacles);
    walls.coarsest = to.settings.sizing_function().map_or(1.0, |function| function.coarsest);
    walls.wettings = from.settings.all_liquids().map(|liquid| wetting(liquid, &from.settings)).collect();
    walls
}

fn wetting(liquid: &Liquid, &Settings { gravity, spacing, .. }: &Settings) -> Wetting {
    let pinning = |tension: f64| HYSTERESIS * tension / (liquid.density * spacing.powi(3));
    let pinning = match liquid.surface_tension {
        // A small model with no tension is meant to run as a large one does.
        0.0 => pinning(WATER_TENSION).min(gravity.length() / spacing / 10.0),
        tension => pinning(tension),
    };
    let adhesion = ADHESION * (gravity.length() / spacing).sqrt();
    let [viscosity, film_viscosity] = [THIN, WATER_VISCOSITY].map(|most| liquid.viscosity.min(most) / spacing.powi(2));
    // A paste that slid over a smooth wall could hold no shape on it.
    let on_smooth_walls = if liquid.yield_stress > 0.0 { 1.0 } else { 0.0 };
    Wetting { viscosity, film_viscosity, pinning, adhesion, stickiness: liquid.stickiness, on_smooth_walls }
}

/// The walls that fluids are filled between. A collider with a few small holes, as a scan has, is solid to them, unless
/// it is the bottle that some fluid is in.
pub fn for_seeding(stage: &Stage, space: Space) -> Walls {
    let samples = Vec::from_iter(stage.fluids.iter().map(|fluid| samples(fluid, stage, space)));
    let mut walls = walls(stage, stage, space);
    for (obstacle, collider) in walls.obstacles_mut().iter_mut().zip(&stage.colliders) {
        if collider.object.solid {
            obstacle.close_holes(Some(f64::INFINITY));
        } else if !collider.object.hollow && !samples.is_empty() {
            let before = Vec::from_iter(samples.iter().map(|points| obstacle.count_within(points)));
            obstacle.close_holes(Some(crate::geometry::NEARLY_CLOSED));
            let holds = |(points, before): (&Vec<DVec3>, usize)| {
                (obstacle.count_within(points).saturating_sub(before)) as f64 > CONTAINED * points.len() as f64
            };
            if samples.iter().zip(before).any(holds) {
                obstacle.close_holes(None);
            }
        }
    }
    walls
}

/// Up to a few thousand points that are spread through a fluid.
fn samples(fluid: &Actor, stage: &Stage, space: Space) -> Vec<DVec3> {
    let shape = space.place(&fluid.shape, &fluid.object.pose);
    let Bounds { min, max } = shape.bounds.intersection(super::seed::domain(stage, space));
    let grid =
        (0..1728u32).map(|i| min + (max - min) * (glam::uvec3(i % 12, i / 12 % 12, i / 144).as_dvec3() + 0.5) / 12.0);
    let every = fluid.points.as_ref().map_or(0, |points| points.positions.len()) / 1728 + 1;
    let points = super::points::seeds(fluid, stage, space).step_by(every).map(|(position, _)| position);
    grid.filter(|&point| point.is_finite() && shape.contains(point)).chain(points).collect()
}
