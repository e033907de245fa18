//! Shapes and the questions asked of them: how far, what is inside, where particles fit.
//!
//! Everything here is `f64`, so that a kilometre of ground and a millimetre of liquid can share a scene.

mod bounds;
mod buckets;
mod bvh;
mod edges;
mod lattice;
mod mesh;
mod orient;
mod points;
mod polygon;
mod pose;
mod profile;
mod read;
mod shape;
mod simplify;
mod solid;
mod space;
mod surface;
mod triangle;

pub use bounds::Bounds;
pub use buckets::Buckets;
pub use bvh::Bvh;
pub use lattice::Lattice;
pub use mesh::Mesh;
pub use points::Points;
pub use pose::Pose;
pub use profile::Profile;
pub use shape::{Placed, Shape};
pub use simplify::simplified_in_motion;
pub use solid::{NEARLY_CLOSED, Solid};
pub use space::Space;
pub use surface::Surface;
pub use triangle::Triangle;
