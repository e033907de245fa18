//! A scene's forces, as the back end takes them.

use glam::DVec3;

use crate::forces::{Field, Kind};
use crate::geometry::{Bounds, Space};
use crate::scene::{Actor, ForceKind, Stage};

/// A curve with more points than this is thinned, since every particle looks at them all.
const MOST_POINTS: usize = 64;

/// The force fields at `time`, a fraction of the way from one frame to the next.
pub fn between(from: &Stage, to: &Stage, time: f64, space: Space) -> Vec<Field> {
    let seconds = (f64::from(from.frame) + time) / to.settings.fps;
    let field = |(number, (early, late)): (usize, (&Actor, &Actor))| {
        let (a, b) = (early.object.force().filter(|_| early.object.is_active(from.frame))?, late.object.force()?);
        let mix = |a: f64, b: f64| a + (b - a) * time;
        let length = |a: f64, b: f64| (mix(a, b) / space.spacing) as f32;
        let transform = space.transform(&early.object.pose.lerp(&late.object.pose, time));
        let points = early.points.as_ref().map_or(&early.surface.mesh.vertices, |points| &points.positions);
        let place = |point: &DVec3| transform.transform_point3(*point).as_vec3a();
        let kind = match b.kind {
            ForceKind::Wind => Kind::Wind,
            ForceKind::Drag => Kind::Drag,
            ForceKind::Point => Kind::Point,
            ForceKind::Vortex => Kind::Vortex,
            ForceKind::Turbulence => Kind::turbulence(length(a.size, b.size), seconds, number),
            ForceKind::Curve => {
                let some = points.iter().step_by(points.len() / MOST_POINTS + 1);
                Kind::Curve(some.chain(points.last()).map(place).collect())
            }
        };
        let middle = Some(Bounds::of(points.iter().copied()).center()).filter(|middle| middle.is_finite());
        let is_rate = b.kind == ForceKind::Drag;
        Some(Field {
            strength: if is_rate { mix(a.strength, b.strength) as f32 } else { length(a.strength, b.strength) },
            kind,
            center: place(&middle.unwrap_or_default()),
            axis: transform.transform_vector3(a.direction.lerp(b.direction, time)).normalize_or_zero().as_vec3a(),
            radius: length(a.radius, b.radius),
            falloff: mix(a.falloff, b.falloff) as f32,
            reach: a.reach.zip(b.reach).map_or(f32::INFINITY, |(a, b)| length(a, b)),
        })
    };
    from.forces.iter().zip(&to.forces).enumerate().filter_map(field).filter(|field| field.strength != 0.0).collect()
}
