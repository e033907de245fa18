//! Draws particles as shaded balls, and colliders as frosted glass so that liquid shows through a container.

use std::ops::Range;

use glam::{DVec3, Vec3, Vec3Swizzles};

use super::camera::{Camera, corners};
use super::image::Image;

const BACKGROUND: Vec3 = Vec3::new(0.09, 0.10, 0.12);
const WALL: Vec3 = Vec3::new(0.80, 0.72, 0.60);
const OUTLINE: Vec3 = Vec3::splat(0.42);
const BODY: Vec3 = Vec3::new(1.0, 0.62, 0.25);
const WHITEWATER: Vec3 = Vec3::new(1.0, 0.97, 0.88);
/// The liquid's colours, from the lowest value to the highest.
const WATER: [Vec3; 3] = [Vec3::new(0.10, 0.38, 0.85), Vec3::new(0.25, 0.75, 1.0), Vec3::ONE];
/// Towards the light: up, to the left and in front.
const LIGHT: Vec3 = Vec3::new(-0.35, -0.7, -0.62);
/// How much of a wall's colour covers the liquid behind it.
const FROST: f32 = 0.62;
/// Balls are drawn larger than their particles, so that a body of liquid has no gaps.
const SWELL: f64 = 1.35;

/// The nearest thing at each pixel: its depth and colour.
struct Layer(Vec<(f32, Vec3)>);

impl Layer {
    fn put(&mut self, pixel: usize, depth: f32, colour: impl FnOnce() -> Vec3) {
        if depth < self.0[pixel].0 {
            self.0[pixel] = (depth, colour());
        }
    }
}

pub struct Canvas<'a> {
    camera: &'a Camera,
    liquid: Layer,
    walls: Layer,
    /// The radius of the smallest ball, in pixels.
    radius: f32,
}

fn span(low: f64, high: f64, size: usize) -> Range<usize> {
    (low.ceil().max(0.0) as usize)..((high.floor() + 1.0).max(0.0) as usize).min(size)
}

impl<'a> Canvas<'a> {
    pub fn new(camera: &'a Camera) -> Self {
        let empty = || Layer(vec![(f32::INFINITY, BACKGROUND); camera.width * camera.height]);
        Self { camera, liquid: empty(), walls: empty(), radius: camera.width as f32 / 20.0 }
    }

    /// Draws a particle. `tone` runs from 0 for the darkest colour to 1 for the brightest.
    pub fn droplet(&mut self, position: DVec3, radius: f64, tone: f32) {
        let Camera { projection, pixels_a_metre, width, height } = *self.camera;
        let (center, radius) = (projection.transform_point3(position), (radius * SWELL * pixels_a_metre).max(0.75));
        let colour = WATER[0].lerp(WATER[1], (2.0 * tone).min(1.0)).lerp(WATER[2], (2.0 * tone - 1.0).clamp(0.0, 1.0));
        self.radius = self.radius.min(radius as f32);
        for y in span(center.y - radius, center.y + radius, height) {
            for x in span(center.x - radius, center.x + radius, width) {
                let across = ((glam::DVec2::new(x as f64, y as f64) - center.xy()) / radius).as_vec2();
                if across.length_squared() <= 1.0 {
                    let normal = across.extend(-(1.0 - across.length_squared()).sqrt());
                    let depth = center.z as f32 + normal.z * radius as f32;
                    self.liquid.put(y * width + x, depth, || colour * (0.62 + 0.42 * normal.dot(LIGHT).max(0.0)));
                }
            }
        }
    }

    /// Draws a point of whitewater, a little in front of its place, since balls bulge out of the surface.
    pub fn whitewater(&mut self, position: DVec3, radius: f64) {
        let Camera { projection, pixels_a_metre, width, height } = *self.camera;
        let (center, radius) = (projection.transform_point3(position), (radius * pixels_a_metre).max(0.5));
        for y in span(center.y - radius, center.y + radius, height) {
            for x in span(center.x - radius, center.x + radius, width) {
                self.liquid.put(y * width + x, center.z as f32 - self.radius, || WHITEWATER);
            }
        }
    }

    pub fn wall(&mut self, corners: [DVec3; 3]) {
        self.triangle(corners, false);
    }

    /// Draws a body's triangle. Unlike a wall's, it hides the liquid.
    pub fn body(&mut self, corners: [DVec3; 3]) {
        self.triangle(corners, true);
    }

    fn triangle(&mut self, corners: [DVec3; 3], is_body: bool) {
        let Camera { projection, width, height, .. } = *self.camera;
        let [a, b, c] = corners.map(|corner| projection.transform_point3(corner));
        let normal = (b - a).cross(c - a);
        if normal.z.abs() <= 1e-9 * normal.length() {
            let edges = [(a, b), (b, c), (c, a)].into_iter().filter(|_| !is_body);
            return edges.for_each(|(from, to)| self.line(from, to, WALL * 0.6));
        }
        let facing = (normal * -normal.z.signum()).normalize().as_vec3();
        let (layer, colour) = if is_body { (&mut self.liquid, BODY) } else { (&mut self.walls, WALL) };
        let (colour, low, high) = (colour * (0.3 + 0.6 * facing.dot(LIGHT).max(0.0)), a.min(b).min(c), a.max(b).max(c));
        for y in span(low.y, high.y, height) {
            for x in span(low.x, high.x, width) {
                let [p, q, r] = [a, b, c].map(|corner| corner.xy() - glam::DVec2::new(x as f64, y as f64));
                let weights = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q)) / normal.z;
                if weights.min_element() >= 0.0 {
                    layer.put(y * width + x, weights.dot(DVec3::new(a.z, b.z, c.z)) as f32, || colour);
                }
            }
        }
    }

    /// The twelve edges of a box.
    pub fn outline(&mut self, bounds: [DVec3; 2]) {
        let corners = corners(bounds).map(|corner| self.camera.projection.transform_point3(corner));
        let pairs = (0..8).flat_map(|corner| [1, 2, 4].map(|bit| (corner, bit)));
        for (corner, bit) in pairs.filter(|(corner, bit)| corner & bit == 0) {
            self.line(corners[corner], corners[corner | bit], OUTLINE);
        }
    }

    fn line(&mut self, from: DVec3, to: DVec3, colour: Vec3) {
        let (size, along) = ([self.camera.width, self.camera.height], (to - from).xy().abs().max_position());
        for step in span(from[along].min(to[along]), from[along].max(to[along]), size[along]) {
            let point = from.lerp(to, (step as f64 - from[along]) / (to[along] - from[along]));
            for y in span(point.y - 0.99, point.y + 0.99, size[1]) {
                span(point.x - 0.99, point.x + 0.99, size[0])
                    .for_each(|x| self.walls.put(y * size[0] + x, point.z as f32, || colour));
            }
        }
    }

    /// Darkens liquid that lies behind the liquid beside it, which is what shows the shape of a splash.
    fn shade(&self, x: usize, y: usize) -> f32 {
        let Camera { width, height, .. } = *self.camera;
        let depth = |dx: f32, dy: f32| {
            let (x, y) = (((x as f32 + dx) as usize).min(width - 1), ((y as f32 + dy) as usize).min(height - 1));
            self.liquid.0[y * width + x].0
        };
        let hollows = (0..8).map(|probe| {
            let reach = self.radius * (1.5 + probe as f32 * 0.8);
            let (dy, dx) = (probe as f32 * 2.4).sin_cos();
            let around = (depth(dx * reach, dy * reach) + depth(-dx * reach, -dy * reach)) / 2.0;
            ((depth(0.0, 0.0) - around) / reach).clamp(0.0, 1.0)
        });
        1.0 - 0.09 * hollows.sum::<f32>()
    }

    pub fn develop(self) -> Image {
        let Camera { width, height, .. } = *self.camera;
        let pixels = self.liquid.0.iter().zip(&self.walls.0).enumerate().map(
            |(pixel, (&(depth, water), &(wall_depth, wall)))| {
                let colour = match depth.is_finite().then(|| water * self.shade(pixel % width, pixel / width)) {
                    Some(water) if wall_depth < depth => water.lerp(wall, FROST),
                    Some(water) => water,
                    None => wall,
                };
                (colour * 255.0).to_array().map(|channel| channel as u8)
            },
        );
        Image { width, height, pixels: pixels.collect() }
    }
}
