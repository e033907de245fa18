//! Where the children of a split go: section 6.1 of Winchenbach et al. 2017.
//!
//! As in the paper, a pattern starts on a sphere, with one child in the middle if there are more than four, and is
//! then optimised. The cost is the squared error in density that the split makes, at the children themselves and at
//! neighbours all round. The liquid around is taken as smooth, and of the parent's size.

use std::f32::consts::PI;
use std::sync::OnceLock;

use glam::Vec3;

use crate::kernel::weight;

/// Particles that need more split again later. This and the next three are chosen by hand; the test below guards them.
pub const MOST_CHILDREN: usize = 12;
/// Shells of neighbours: their radius in sizes of the parent, and how many particles each stands for.
const SHELLS: [(f32, f32); 2] = [(1.05, 9.0), (1.5, 14.0)];
const PROBES: usize = 32;
const ROUNDS: usize = 60;

/// The children's positions for a parent of size 1 at the origin, which is also their centre of mass.
pub fn pattern(children: usize) -> &'static [Vec3] {
    static PATTERNS: [OnceLock<Vec<Vec3>>; MOST_CHILDREN + 1] = [const { OnceLock::new() }; MOST_CHILDREN + 1];
    PATTERNS[children].get_or_init(|| optimised(start(children)))
}

fn sphere(count: usize) -> impl Iterator<Item = Vec3> {
    (0..count).map(move |number| {
        let height = 1.0 - (2 * number + 1) as f32 / count as f32;
        let (sin, cos) = (number as f32 * PI * (3.0 - 5f32.sqrt())).sin_cos();
        (Vec3::new(cos, sin, 0.0) * (1.0 - height * height).sqrt()).with_z(height)
    })
}

fn start(children: usize) -> Vec<Vec3> {
    let middle = (children > 4).then_some(Vec3::ZERO);
    centred(sphere(children - middle.iter().len()).map(|point| 0.5 * point).chain(middle).collect())
}

fn centred(points: Vec<Vec3>) -> Vec<Vec3> {
    let center = points.iter().sum::<Vec3>() / points.len() as f32;
    points.into_iter().map(|point| point - center).collect()
}

fn cost(points: &[Vec3], probes: &[Vec3]) -> f32 {
    let volume = 1.0 / points.len() as f32;
    let (size, mixed) = (volume.cbrt(), (1.0 + volume.cbrt()) / 2.0);
    let kernel = |offset: Vec3, size: f32| weight(offset.length() / size) / size.powi(3);
    let children = |at: Vec3, size: f32| volume * points.iter().map(|&child| kernel(at - child, size)).sum::<f32>();
    let own: f32 = points.iter().map(|&at| volume * (children(at, size) - kernel(at, mixed)).powi(2)).sum();
    let shell = |&(radius, count): &(f32, f32)| {
        let errors = probes.iter().map(|&probe| children(radius * probe, mixed) - weight(radius));
        count / PROBES as f32 * errors.map(|error| error * error).sum::<f32>()
    };
    own + SHELLS.iter().map(shell).sum::<f32>()
}

/// Gradient descent, with a stride that halves on failure.
fn optimised(mut points: Vec<Vec3>) -> Vec<Vec3> {
    let (probes, mut stride): (Vec<Vec3>, f32) = (sphere(PROBES).collect(), 0.1);
    for _ in 0..ROUNDS {
        let slope = |child: usize| {
            let moved = |offset: Vec3| {
                let mut moved = points.clone();
                moved[child] += 1e-3 * offset;
                cost(&moved, &probes)
            };
            Vec3::from_array(Vec3::AXES.map(|axis| moved(axis) - moved(-axis)))
        };
        let slopes = centred((0..points.len()).map(slope).collect());
        let steepest = slopes.iter().map(|slope| slope.length()).fold(f32::MIN_POSITIVE, f32::max);
        let next = centred(points.iter().zip(slopes).map(|(point, slope)| point - slope / steepest * stride).collect());
        if cost(&next, &probes) < cost(&points, &probes) {
            (points, stride) = (next, 1.2 * stride);
        } else {
            stride /= 2.0;
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_pattern_is_beaten_by_a_random_one_or_has_children_on_top_of_each_other() {
        let (mut random, probes) = (fastrand::Rng::with_seed(6), sphere(PROBES).collect::<Vec<_>>());
        for children in 2..=MOST_CHILDREN {
            let points = pattern(children);
            let mut scatter = |_| 1.4 * (Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5);
            let others = (0..200).map(|_| cost(&centred((0..children).map(&mut scatter).collect()), &probes));
            assert!(cost(points, &probes) < 1.05 * others.fold(f32::MAX, f32::min), "{children}");
            let gaps = (0..children).flat_map(|a| (0..a).map(move |b| points[a].distance(points[b])));
            let least = gaps.fold(f32::MAX, f32::min) * (children as f32).cbrt();
            assert!(least > 0.7, "{children} children are {least} of their size apart");
        }
    }
}
