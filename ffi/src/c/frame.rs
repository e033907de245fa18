//! A frame's particles and surface, as bulk arrays.

use outpour::{Snapshot, SurfaceMesh};
use safer_ffi::prelude::*;

use super::arguments::{Handle, Text, choice, fill, given};
use super::status::{OutpourStatus, status};

/// A frame's particles, with all that is needed to go on from them. Their order changes from frame to frame.
#[derive_ReprC]
#[repr(opaque)]
pub struct OutpourSnapshot {
    pub inner: Snapshot,
}

/// The liquid's closed surface at one frame, or a body's mesh.
#[derive_ReprC]
#[repr(opaque)]
pub struct OutpourSurface {
    pub inner: SurfaceMesh,
}

/// The frame number, and how many particles there are.
#[ffi_export]
fn outpour_snapshot_describe(
    snapshot: Option<&OutpourSnapshot>,
    frame: Option<Out<'_, i32>>,
    count: Option<Out<'_, usize>>,
) -> OutpourStatus {
    status(|| {
        let (snapshot, frame, count) =
            (&given(snapshot, "snapshot")?.inner, given(frame, "frame")?, given(count, "count")?);
        frame.write(snapshot.frame());
        count.write(snapshot.particles().len());
        Ok(())
    })
}

/// Copies an attribute of every particle: "position", "velocity", "color" or "birth_position", with three numbers each,
/// or "mass", "radius", "density", "time_step", "cluster", "age", "source" or "vorticity", with one. `capacity` counts
/// numbers, here and wherever there are `values`.
#[ffi_export]
unsafe fn outpour_snapshot_floats(
    snapshot: Option<&OutpourSnapshot>,
    attribute: Text<'_>,
    values: *mut f32,
    capacity: usize,
) -> OutpourStatus {
    #[derive(Clone, Copy)]
    enum Getter {
        Vector(fn(outpour::Particle) -> [f32; 3]),
        Scalar(fn(outpour::Particle) -> [f32; 1]),
    }
    let getters = [
        ("position", Getter::Vector(|particle| particle.position.map(|coordinate| coordinate as f32))),
        ("velocity", Getter::Vector(|particle| particle.velocity)),
        ("mass", Getter::Scalar(|particle| [particle.mass])),
        ("radius", Getter::Scalar(|particle| [particle.radius])),
        ("density", Getter::Scalar(|particle| [particle.density])),
        ("time_step", Getter::Scalar(|particle| [particle.time_step])),
        ("cluster", Getter::Scalar(|particle| [particle.cluster])),
        ("age", Getter::Scalar(|particle| [particle.age])),
        ("source", Getter::Scalar(|particle| [particle.source])),
        ("color", Getter::Vector(|particle| particle.color)),
        ("birth_position", Getter::Vector(|particle| particle.birth_position)),
        ("vorticity", Getter::Scalar(|particle| [particle.vorticity])),
    ];
    status(|| {
        let particles = given(snapshot, "snapshot")?.inner.particles();
        // SAFETY: the header asks for room for `capacity` numbers.
        unsafe {
            match choice(attribute, "attribute", &getters)? {
                Getter::Vector(get) => fill(values, capacity, particles.map(get)),
                Getter::Scalar(get) => fill(values, capacity, particles.map(get)),
            }
        }
    })
}

/// Copies each particle's id, which stays with it for as long as it exists.
#[ffi_export]
unsafe fn outpour_snapshot_ids(snapshot: Option<&OutpourSnapshot>, values: *mut u32, capacity: usize) -> OutpourStatus {
    status(|| {
        let ids = given(snapshot, "snapshot")?.inner.particles().map(|particle| [particle.id]);
        // SAFETY: the header asks for room for `capacity` numbers.
        unsafe { fill(values, capacity, ids) }
    })
}

/// The mesh of one of the scene's bodies, counted from 0, as it now stands. Its vertices and triangles are in the order
/// that they were given in.
#[ffi_export]
fn outpour_snapshot_body(
    snapshot: Option<&OutpourSnapshot>,
    number: usize,
    mesh: Option<Out<'_, Handle<OutpourSurface>>>,
) -> OutpourStatus {
    status(|| {
        let (mesh, inner) = (given(mesh, "mesh")?, crate::body_mesh(&given(snapshot, "snapshot")?.inner, number)?);
        mesh.write(Some(Box::new(OutpourSurface { inner }).into()));
        Ok(())
    })
}

/// Takes NULL too.
#[ffi_export]
fn outpour_snapshot_free(snapshot: Handle<OutpourSnapshot>) {
    drop(snapshot);
}

/// How many vertices and triangles there are.
#[ffi_export]
fn outpour_surface_describe(
    surface: Option<&OutpourSurface>,
    vertex_count: Option<Out<'_, usize>>,
    triangle_count: Option<Out<'_, usize>>,
) -> OutpourStatus {
    status(|| {
        let mesh = &given(surface, "surface")?.inner;
        let (vertices, triangles) = (given(vertex_count, "vertex_count")?, given(triangle_count, "triangle_count")?);
        vertices.write(mesh.positions.len());
        triangles.write(mesh.triangles.len());
        Ok(())
    })
}

/// Copies "position" or "velocity" of every vertex, with three numbers each, or one number that the liquid carries,
/// named as in a cache: "age", "color_r" and so on.
#[ffi_export]
unsafe fn outpour_surface_floats(
    surface: Option<&OutpourSurface>,
    attribute: Text<'_>,
    values: *mut f32,
    capacity: usize,
) -> OutpourStatus {
    status(|| {
        let mesh = &given(surface, "surface")?.inner;
        let vectors = [("position", mesh.positions.as_flattened()), ("velocity", mesh.velocities.as_flattened())];
        let carried = mesh.attributes.iter().map(|(name, numbers)| (*name, &numbers[..]));
        let numbers = choice(attribute, "attribute", &vectors.into_iter().chain(carried).collect::<Vec<_>>())?;
        // SAFETY: the header asks for room for `capacity` numbers.
        unsafe { fill(values, capacity, numbers.iter().map(|&number| [number])) }
    })
}

/// Copies three vertex indices for each triangle, counter-clockwise from outside.
#[ffi_export]
unsafe fn outpour_surface_triangles(
    surface: Option<&OutpourSurface>,
    values: *mut u32,
    capacity: usize,
) -> OutpourStatus {
    // SAFETY: the header asks for room for `capacity` numbers.
    status(|| unsafe { fill(values, capacity, given(surface, "surface")?.inner.triangles.iter().copied()) })
}

/// Takes NULL too.
#[ffi_export]
fn outpour_surface_free(surface: Handle<OutpourSurface>) {
    drop(surface);
}
