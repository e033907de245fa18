//! A particle that is alone becomes a sphere of its own volume. On the grid it would be a few cells, and flicker.

use std::collections::HashMap;

use glam::Vec3A;

use super::Shell;

/// From this many cells a size on, a drop has 162 vertices and not 42.
const FINE: f64 = 3.0;

/// A sphere about the origin that holds a volume of 1.
pub fn unit_drop(resolution: f64) -> Shell {
    let mut drop = (0..1 + u8::from(resolution >= FINE)).fold(icosahedron(), |drop, _| subdivided(drop));
    let radius = drop.pieces().1[0].cbrt().recip() as f32;
    drop.vertices.iter_mut().for_each(|vertex| *vertex *= radius);
    drop
}

/// Ten vertices zigzag round the equator, and the last two are the poles.
fn icosahedron() -> Shell {
    let zigzag = (0..10u8).map(|i| {
        let (sin, cos) = (f32::from(i) * std::f32::consts::TAU / 10.0).sin_cos();
        Vec3A::new(cos, sin, 0.5 - f32::from(i % 2)).normalize()
    });
    let fifth = |i: u32| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|ahead| (2 * i + ahead) % 10);
        [[a, c, 10], [a, b, c], [c, b, d], [d, b, 11]]
    };
    Shell { vertices: zigzag.chain([Vec3A::Z, Vec3A::NEG_Z]).collect(), faces: (0..5).flat_map(fifth).collect() }
}

fn subdivided(Shell { mut vertices, faces }: Shell) -> Shell {
    let mut middles = HashMap::new();
    let mut middle = |a: u32, b: u32| {
        *middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            vertices.push((vertices[a as usize] + vertices[b as usize]).normalize());
            vertices.len() as u32 - 1
        })
    };
    let quarters = |[a, b, c]: [u32; 3]| {
        let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
        [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
    };
    let faces = faces.into_iter().flat_map(quarters).collect();
    Shell { vertices, faces }
}
