//! One collider's triangles through one frame: still, moving rigidly, or deforming. The method is this project's own.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use glam::{DAffine3, DVec3, I64Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Packet;
use super::deformation::Deformation;
use super::friction::Finish;
use super::stretch::Group;
use crate::geometry::{Bounds, Bvh, Mesh, Placed, Pose, Profile, Shape, Solid, Space, Surface, Triangle};
use crate::lanes::WIDTH;

/// The path through a frame is measured in pieces that each rotate by no more than this many degrees.
const ROTATION_PER_PIECE: f64 = 15.0;
/// A triangle is a sliver if its area is under this fraction of its size squared.
const SLIVER: f64 = 1e-7;

/// A collider at one frame.
#[derive(Debug, Clone)]
pub struct Wall {
    pub shape: Shape,
    /// The shape's triangles.
    pub surface: Arc<Surface>,
    pub pose: Pose,
    pub finish: Finish,
    /// A closed shape that is a container rather than a solid.
    pub hollow: bool,
}

/// A triangle at the start and the end of a step.
#[derive(Debug, Clone, Copy)]
pub struct Facet {
    pub start: Triangle,
    pub end: Triangle,
    /// The unit normal at the start, or zero for a sliver, whose normal is only rounding.
    pub normal: DVec3,
    /// A box around both triangles.
    pub bounds: Bounds,
    pub finish: Finish,
    /// That of a deforming mesh is flat, and has no rims.
    pub profile: Profile,
}

impl Facet {
    pub fn new(start: Triangle, end: Triangle, finish: Finish, profile: Profile) -> Self {
        let (bounds, (normal, area)) = (start.bounds(), start.area_vector().normalize_and_length());
        let normal = if area > SLIVER * bounds.size().length_squared() { normal } else { DVec3::ZERO };
        Self { start, end, normal, bounds: bounds.union(end.bounds()), finish, profile }
    }

    /// Whether it lies between two points at the start of the step.
    pub fn stands_between(&self, point: DVec3, other: DVec3) -> bool {
        self.bounds.overlaps(&Bounds::of([point, other])) && self.start.is_crossed(point, other - point)
    }
}

pub struct Obstacle {
    from: Wall,
    to: Wall,
    space: Space,
    deformation: Option<Deformation>,
    /// For the nodes of its tree, made when a particle first comes near. Those of a collider that moves last a step.
    packets: OnceLock<Vec<OnceLock<Box<Packet>>>>,
    /// The packets of each stretch that was asked for, by its corners. They last as long.
    stretches: RwLock<FxHashMap<[I64Vec3; 2], Arc<[Group]>>>,
    /// The step's start and end as fractions of the frame, and the transforms at those times.
    pub span: [f64; 2],
    pub transforms: [DAffine3; 2],
    pub inverses: [DAffine3; 2],
    /// The shape at the end of the step. A deforming shape's inside is that of the nearer frame.
    solid: Placed,
    /// Its inside with some holes closed, in its own space, for seeding.
    closed: Option<Solid>,
    /// Holds the collider throughout the frame.
    pub swept: Bounds,
    /// The speed of the fastest point, in spacings a frame.
    pub speed: f64,
}

impl Obstacle {
    pub fn new(from: &Wall, to: &Wall, space: Space) -> Self {
        let deformation = (from.shape != to.shape).then(|| Deformation::new(&from.surface, &to.surface));
        let solid = space.place(&from.shape, &from.pose);
        let mut obstacle = Self {
            from: from.clone(),
            to: to.clone(),
            space,
            deformation,
            packets: OnceLock::new(),
            stretches: RwLock::default(),
            span: [0.0; 2],
            transforms: [solid.transform; 2],
            inverses: [solid.transform.inverse(); 2],
            swept: solid.bounds,
            speed: 0.0,
            solid,
            closed: None,
        };
        if obstacle.moves() {
            obstacle.measure_path();
        }
        obstacle
    }

    /// One that is switched off. Nothing is ever near it.
    pub fn absent(wall: &Wall, space: Space) -> Self {
        Self { swept: Bounds::EMPTY, ..Self::new(wall, wall, space) }
    }

    /// Makes its inside that of [`Surface::solid_with_holes`], or else the usual one. It must not move.
    pub fn close_holes(&mut self, small: Option<f64>) {
        let is_mesh = matches!(self.from.shape, Shape::Mesh(_)) && !self.swept.is_empty();
        self.closed = small.filter(|_| is_mesh).map(|small| self.from.surface.solid_with_holes(small));
    }

    pub fn count_within(&self, points: &[DVec3]) -> usize {
        points.iter().filter(|&&point| self.contains(point)).count()
    }

    /// The surfaces at the start and the end of the frame.
    pub fn surfaces(&self) -> [&Arc<Surface>; 2] {
        [&self.from.surface, &self.to.surface]
    }

    /// If it deforms: the mesh that liquid feels at the start of the frame, and where each vertex is at the end.
    pub fn deforming(&self) -> Option<(&Mesh, &[DVec3])> {
        self.deformation.as_ref().map(Deformation::felt).map(|felt| (&felt.mesh, &felt.targets[..]))
    }

    pub fn finish(&self) -> Finish {
        self.from.finish
    }

    pub fn moves(&self) -> bool {
        self.deformation.is_some() || self.from.pose != self.to.pose
    }

    fn transform_at(&self, time: f64) -> DAffine3 {
        self.space.transform(&self.from.pose.lerp(&self.to.pose, time))
    }

    fn measure_path(&mut self) {
        let rotation = (self.to.pose.rotate - self.from.pose.rotate).abs().element_sum();
        let pieces = (rotation / ROTATION_PER_PIECE).ceil().clamp(1.0, 1000.0);
        let rigid = || &*self.from.surface.coarse().mesh;
        let (mesh, targets) =
            self.deformation.as_ref().map_or_else(|| (rigid(), &rigid().vertices[..]), Deformation::whole);
        let (mut swept, mut longest) = (self.swept, 0.0);
        for piece in 0..pieces as usize {
            let ends = [piece, piece + 1].map(|end| end as f64 / pieces).map(|time| (time, self.transform_at(time)));
            let measure = |face: &[u32; 3]| {
                face.iter().fold((Bounds::EMPTY, 0.0), |(bounds, longest), &vertex| {
                    let (from, to) = (mesh.vertices[vertex as usize], targets[vertex as usize]);
                    let [a, b] = ends.map(|(time, transform)| transform.transform_point3(from.lerp(to, time)));
                    (bounds.union(Bounds::of([a, b])), a.distance(b).max(longest))
                })
            };
            let join = |a: (Bounds, f64), b: (Bounds, f64)| (a.0.union(b.0), a.1.max(b.1));
            let path = mesh.faces.par_iter().with_min_len(1024).map(measure).reduce(|| (Bounds::EMPTY, 0.0), join);
            (swept, longest) = join((swept, longest), path);
        }
        // An arc bulges past its chord by much less than this.
        (self.swept, self.speed) = (swept.grown(longest / 4.0), longest * pieces);
    }

    pub(super) fn set_step(&mut self, start: f64, end: f64) {
        if !self.moves() {
            return;
        }
        self.span = [start, end];
        self.packets.take();
        self.stretches.get_mut().unwrap_or_else(PoisonError::into_inner).clear();
        self.transforms = self.span.map(|time| self.transform_at(time));
        self.inverses = self.transforms.map(|transform| transform.inverse());
        self.solid = Placed::new(if end < 0.5 { &self.from } else { &self.to }.shape.clone(), self.transforms[1]);
        if let Some(deformation) = &mut self.deformation {
            deformation.set_step(start, end);
        }
    }

    pub(super) fn contains(&self, point: DVec3) -> bool {
        let holds = |closed: &Solid| closed.contains(self.inverses[0].transform_point3(point));
        !self.from.hollow
            && self.solid.bounds.contains(point)
            && self.closed.as_ref().map_or_else(|| self.solid.contains(point), holds)
    }

    /// The nearer frame's surface, the one to take edges from (simplified unless it deforms), and its unit in spacings.
    pub fn edged_surface(&self) -> (&Arc<Surface>, &Surface, f64) {
        let owner = if self.solid.shape != self.from.shape { &self.to.surface } else { &self.from.surface };
        let surface = if self.deformation.is_some() { owner } else { owner.coarse() };
        (owner, surface, self.from.pose.scale.abs().min_element() / self.space.spacing)
    }

    pub(super) fn edges_near(&self, region: &Bounds, limit: f64, visit: &mut impl FnMut([DVec3; 2], f64)) {
        let (transform, (_, surface, scale)) = (&self.transforms[1], self.edged_surface());
        surface.edges().near(&region.transformed(&self.inverses[1]), limit / scale, |ends, radius| {
            visit(ends.map(|end| transform.transform_point3(end)), radius * scale);
        });
    }

    fn tree(&self) -> &Bvh {
        self.deformation
            .as_ref()
            .map_or_else(|| self.from.surface.coarse().bvh(), |deformation| &deformation.felt().bvh)
    }

    /// Visits the nodes of the packets that may enter `region` during the step.
    pub(super) fn nodes_near(&self, region: &Bounds, visit: impl FnMut(usize)) {
        if self.swept.overlaps(region) {
            let [start, end] = self.inverses.each_ref().map(|inverse| region.transformed(inverse));
            self.tree().branches_near(&start.union(end), WIDTH, visit);
        }
    }

    #[inline(always)]
    pub(super) fn packet(&self, node: usize) -> &Packet {
        let packets = self.packets.get_or_init(|| self.tree().nodes().iter().map(|_| OnceLock::new()).collect());
        packets[node].get_or_init(|| {
            let faces = self.tree().items_under(&self.tree().nodes()[node]);
            Box::new(Packet::new(faces.map(|face| self.facet(face)).collect()))
        })
    }

    /// The packets that may enter a `stretch`, whose corners are whole numbers.
    pub(super) fn groups_in(&self, stretch: &Bounds) -> Arc<[Group]> {
        let key = [stretch.min, stretch.max].map(|corner| corner.as_i64vec3());
        let known = self.stretches.read().unwrap_or_else(PoisonError::into_inner).get(&key).cloned();
        known.unwrap_or_else(|| {
            let mut packets = Vec::new();
            self.nodes_near(stretch, |node| packets.push((node as u32, self.packet(node))));
            let groups: Arc<[Group]> = packets.chunks(WIDTH).map(|packets| Group::new(stretch, packets)).collect();
            self.stretches.write().unwrap_or_else(PoisonError::into_inner).insert(key, groups.clone());
            groups
        })
    }

    fn facet(&self, face: usize) -> Facet {
        let surface = &self.from.surface;
        let (meshes, mut profile) = match &self.deformation {
            Some(deformation) => (deformation.felt().meshes.each_ref(), Profile::default()),
            None => ([&*surface.coarse().mesh; 2], surface.profiles()[face]),
        };
        let [start, end] = [0, 1].map(|time| meshes[time].triangle(face).transformed(&self.transforms[time]));
        profile.bulges *= self.transforms[0].matrix3.determinant();
        Facet::new(start, end, self.from.finish, profile)
    }
}
