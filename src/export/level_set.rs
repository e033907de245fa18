//! The signed distance to a closed mesh in a narrow band, with the mesh's velocity. Lengths are in voxels.
//!
//! Each voxel finds the nearest of some points that are spread over the faces, and takes its distance from that face's
//! plane. That is exact on flat parts, and a fraction of a face too short beyond a sharp edge. Its sign is from the
//! winding number, counted along columns of voxels, so parts of the mesh may overlap.

use glam::{DVec2, IVec2, IVec3, Vec3A, Vec3Swizzles};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::SurfaceMesh;

/// Voxels on each side of the surface, as OpenVDB's own tools have.
pub const BAND: f32 = 3.0;
pub const EDGE: usize = 8;
pub const VOXELS: usize = EDGE * EDGE * EDGE;
/// Columns are moved by this, so that none passes through a vertex or along an edge of a mesh that lies on the grid.
const OFF_THE_GRID: DVec2 = DVec2::new(1.234_567e-5, 2.718_281e-5);
/// A face is cut into parts that are this long, and into no more than so many along a side.
const PART: f32 = 1.5;
const MOST_PARTS: f32 = 1e3;
/// A patch, its voxels and their copy in the file, roughly.
const BYTES_A_PATCH: f64 = 500.0;

/// A cube of voxels, in which z runs fastest.
pub struct Leaf {
    pub origin: IVec3,
    /// It is negative inside, and plus or minus [`BAND`] beyond the band.
    pub distances: [f32; VOXELS],
    /// For each voxel within the band, in their order.
    pub velocities: Vec<[f32; 3]>,
}

pub struct LevelSet {
    pub leaves: Vec<Leaf>,
    /// For each column along z, in order: where it crosses a face, and the winding number above that.
    crossings: FxHashMap<IVec2, Vec<(f32, i32)>>,
}

/// A point on a face, which stands for the part of it within `radius`.
struct Patch {
    center: Vec3A,
    normal: Vec3A,
    velocity: [f32; 3],
    radius: f32,
}

impl LevelSet {
    /// `voxel` is in the mesh's unit.
    pub fn new(mesh: &SurfaceMesh, voxel: f32) -> Self {
        let corners = |face| corners(mesh, face, voxel);
        let velocities = |face: &[u32; 3]| face.map(|vertex| Vec3A::from(mesh.velocities[vertex as usize]));
        let of_face = |face| patches(corners(face), velocities(face));
        let (crossings, (patches, near)) = rayon::join(
            || crossings(mesh.triangles.iter().map(corners)),
            || {
                let patches: Vec<Patch> = mesh.triangles.par_iter().flat_map_iter(of_face).collect();
                let near = by_leaf(&patches);
                (patches, near)
            },
        );
        let mut level_set = Self { leaves: Vec::new(), crossings };
        let leaves = near.into_par_iter().map(|(origin, near)| level_set.leaf(origin, &patches, &near));
        level_set.leaves = leaves.filter(|leaf| !leaf.velocities.is_empty()).collect();
        level_set
    }

    /// The memory that `new` would take. It is infinite if a face is too long to be cut up.
    pub fn bytes_for(mesh: &SurfaceMesh, voxel: f32) -> f64 {
        let patches = mesh.triangles.iter().map(|face| {
            let parts = parts_along(longest_side(corners(mesh, face, voxel))).map_or(f64::INFINITY, f64::from);
            parts * (parts + 1.0) / 2.0
        });
        BYTES_A_PATCH * patches.sum::<f64>()
    }

    fn column(&self, at: IVec2) -> &[(f32, i32)] {
        self.crossings.get(&at).map_or(&[], Vec::as_slice)
    }

    pub fn holds(&self, voxel: IVec3) -> bool {
        is_inside(self.column(voxel.xy()), voxel.z)
    }

    fn leaf(&self, origin: IVec3, patches: &[Patch], near: &[u32]) -> Leaf {
        // A squared distance in the upper bits and a number in the lower, so that one comparison keeps both.
        let (mut nearest, bits) = ([[[i32::MAX; EDGE]; EDGE]; EDGE], near.len().next_power_of_two() as i32 - 1);
        for (&patch, number) in near.iter().zip(0..) {
            let (at, reach) = (patches[patch as usize].center - origin.as_vec3a(), patches[patch as usize].reach());
            let along: [f32; EDGE] = std::array::from_fn(|z| (z as f32 - at.z).powi(2));
            let within = |at: f32| (at - reach + 1.0) as usize..((at + reach + 1.0) as usize).min(EDGE);
            for (x, y) in within(at.x).flat_map(|x| within(at.y).map(move |y| (x, y))) {
                let across = (x as f32 - at.x).powi(2) + (y as f32 - at.y).powi(2);
                for (best, along) in nearest[x][y].iter_mut().zip(along) {
                    *best = (*best).min((across + along).to_bits() as i32 & !bits | number);
                }
            }
        }
        let mut leaf = Leaf { origin, distances: [0.0; VOXELS], velocities: Vec::new() };
        for (row, (nearest, distances)) in (0..).zip(nearest.as_flattened().iter().zip(leaf.distances.chunks_mut(EDGE)))
        {
            let foot = origin + IVec3::new(row / EDGE as i32, row % EDGE as i32, 0);
            let column = self.column(foot.xy());
            for (z, (&best, distance)) in (foot.z..).zip(nearest.iter().zip(distances)) {
                let patch = (best < i32::MAX).then(|| &patches[near[(best & bits) as usize] as usize]);
                let apart = patch.map_or(BAND, |patch| patch.distance(foot.with_z(z).as_vec3a()).min(BAND));
                *distance = if is_inside(column, z) { -apart } else { apart };
                leaf.velocities.extend(patch.filter(|_| apart < BAND).map(|patch| patch.velocity));
            }
        }
        leaf
    }
}

impl Patch {
    /// How far from its centre a voxel of the band can be, for which it is the nearest.
    fn reach(&self) -> f32 {
        (BAND * BAND + self.radius * self.radius).sqrt()
    }

    fn distance(&self, point: Vec3A) -> f32 {
        let (offset, height) = (point - self.center, (point - self.center).dot(self.normal));
        let aside = ((offset - self.normal * height).length() - 2.0 * self.radius).max(0.0);
        // Never zero, which has no sign.
        (height * height + aside * aside).sqrt().max(1e-4)
    }
}

fn is_inside(column: &[(f32, i32)], z: i32) -> bool {
    column[..column.partition_point(|crossing| crossing.0 < z as f32)].last().is_some_and(|crossing| crossing.1 > 0)
}

fn corners(mesh: &SurfaceMesh, face: &[u32; 3], voxel: f32) -> [Vec3A; 3] {
    face.map(|vertex| Vec3A::from(mesh.positions[vertex as usize]) / voxel)
}

/// It is infinite if a corner is no finite point.
fn longest_side([a, b, c]: [Vec3A; 3]) -> f32 {
    let sides = Vec3A::new(a.distance(b), b.distance(c), c.distance(a));
    if sides.is_finite() { sides.max_element() } else { f32::INFINITY }
}

/// How many parts a side is cut into, unless that is too many.
fn parts_along(side: f32) -> Option<u32> {
    let parts = (side / PART).ceil();
    (parts <= MOST_PARTS).then_some(parts as u32)
}

/// Cuts a face into parts about a voxel long.
fn patches([a, b, c]: [Vec3A; 3], velocities: [Vec3A; 3]) -> impl Iterator<Item = Patch> {
    let (longest, normal) = (longest_side([a, b, c]), (b - a).cross(c - a).try_normalize());
    let parts = normal.and(parts_along(longest)).unwrap_or(0);
    (0..parts).flat_map(move |i| (0..parts - i).map(move |j| [i, j])).map(move |place| {
        let [u, v] = place.map(|step| (step as f32 + 1.0 / 3.0) / parts as f32);
        let mix = |[a, b, c]: [Vec3A; 3]| a + (b - a) * u + (c - a) * v;
        let (normal, radius) = (normal.unwrap_or_default(), 0.6 * longest / parts as f32);
        Patch { center: mix([a, b, c]), normal, velocity: mix(velocities).into(), radius }
    })
}

/// The origin of each leaf that the band reaches, with the patches near it.
fn by_leaf(patches: &[Patch]) -> Vec<(IVec3, Vec<u32>)> {
    let mut leaves = FxHashMap::<IVec3, Vec<u32>>::default();
    for (patch, number) in patches.iter().zip(0..) {
        let [low, high] = [(patch.center - patch.reach()).ceil(), (patch.center + patch.reach()).floor()]
            .map(|corner| corner.as_ivec3().div_euclid(IVec3::splat(EDGE as i32)));
        for (x, y) in (low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| (x, y))) {
            (low.z..=high.z).for_each(|z| leaves.entry(IVec3::new(x, y, z) * EDGE as i32).or_default().push(number));
        }
    }
    leaves.into_iter().collect()
}

fn crossings(faces: impl Iterator<Item = [Vec3A; 3]>) -> FxHashMap<IVec2, Vec<(f32, i32)>> {
    let mut columns = FxHashMap::<IVec2, Vec<(f32, i32)>>::default();
    for face in faces {
        let [a, b, c] = face.map(|corner| corner.xy().as_dvec2() - OFF_THE_GRID);
        let (low, high) = (a.min(b).min(c).ceil().as_ivec2(), a.max(b).max(c).floor().as_ivec2());
        for at in (low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| IVec2::new(x, y))) {
            let [a, b, c] = [a, b, c].map(|corner| corner - at.as_dvec2());
            let weights = glam::DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
            if weights.min_element() > 0.0 || weights.max_element() < 0.0 {
                let z = weights.dot(face.map(|corner| f64::from(corner.z)).into()) / weights.element_sum();
                // A face that looks down is the way in.
                columns.entry(at).or_default().push((z as f32, if weights.x < 0.0 { 1 } else { -1 }));
            }
        }
    }
    for column in columns.values_mut() {
        column.sort_by(|a, b| a.0.total_cmp(&b.0));
        (1..column.len()).for_each(|above| column[above].1 += column[above - 1].1);
    }
    columns
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn a_sphere_has_its_true_distances_whether_its_faces_are_fine_or_coarse() {
        for radius in [6.0, 40.0] {
            let sphere = crate::geometry::Mesh::sphere(DVec3::ZERO, radius, 0.002);
            let positions = Vec::from_iter(sphere.iter().flat_map(|face| face.0).map(|corner| corner.as_vec3().into()));
            let triangles = (0..positions.len() as u32).step_by(3).map(|first| [first, first + 1, first + 2]).collect();
            let mesh = SurfaceMesh { velocities: positions.clone(), positions, triangles, attributes: Vec::new() };
            let (level_set, mut in_band) = (LevelSet::new(&mesh, 1.0), 0);
            for leaf in &level_set.leaves {
                let mut velocities = leaf.velocities.iter();
                for (i, &distance) in (0..).zip(&leaf.distances) {
                    let point = (leaf.origin + IVec3::new(i / 64, i / 8 % 8, i % 8)).as_vec3a();
                    assert!((distance - (point.length() - radius as f32).clamp(-BAND, BAND)).abs() < 0.15, "{point}");
                    if distance.abs() < BAND {
                        in_band += 1;
                        assert!(point.normalize().dot(Vec3A::from(*velocities.next().unwrap()).normalize()) > 0.99);
                    }
                }
            }
            let shell = 4.0 / 3.0 * std::f64::consts::PI * ((radius + 3.0).powi(3) - (radius - 3.0).powi(3));
            assert!((f64::from(in_band) / shell - 1.0).abs() < 0.05 && level_set.holds(IVec3::ZERO));
        }
    }
}
