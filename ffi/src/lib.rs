//! Outpour for other languages: a C ABI and a cxx bridge over the one Rust API. docs/c-api.md is the manual.

#[cfg(feature = "bridge")]
mod bridge;
mod c;
mod guard;

use outpour::Device;

const DEVICES: [(&str, Device); 3] = [("auto", Device::Auto), ("cpu", Device::Cpu), ("cuda", Device::Cuda)];

fn body_mesh(snapshot: &outpour::Snapshot, number: usize) -> outpour::Result<outpour::SurfaceMesh> {
    let absent = || outpour::Error::Input(format!("there is no body {number} among {}", snapshot.bodies().len()));
    snapshot.bodies().nth(number).map(|body| body.mesh()).ok_or_else(absent)
}
