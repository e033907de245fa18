//! Driving a simulation frame by frame.

use outpour::Simulation;
use safer_ffi::prelude::*;

use super::arguments::{self, Handle, OutpourOptions, given};
use super::frame::{OutpourSnapshot, OutpourSurface};
use super::observer::{Observer, OutpourEvent, OutpourObserver};
use super::scene::OutpourScene;
use super::status::{OutpourStatus, status};

/// Liquid in motion. Each call reads only one frame of its scene, so the scene may change between calls.
#[derive_ReprC]
#[repr(opaque)]
pub struct OutpourSimulation {
    inner: Simulation,
}

/// Fills the scene's fluids at its first frame.
#[ffi_export]
fn outpour_simulation_new<'a>(
    scene: Option<&OutpourScene>,
    options: Option<&'a OutpourOptions<'a>>,
    observer: Option<&OutpourObserver>,
    simulation: Option<Out<'_, Handle<OutpourSimulation>>>,
) -> OutpourStatus {
    status(|| {
        let (scene, simulation) = (&given(scene, "scene")?.inner, given(simulation, "simulation")?);
        let (options, mut observer) = (arguments::options(options)?, Observer::new(observer));
        let inner = Simulation::new(scene, &options, || observer.tell(OutpourEvent::Preparing, 0.0))?;
        simulation.write(Some(Box::new(OutpourSimulation { inner }).into()));
        Ok(())
    })
}

/// Goes on from a snapshot, exactly as the simulation that made it would have. `scene` is as it was at that frame.
#[ffi_export]
fn outpour_simulation_restore<'a>(
    scene: Option<&OutpourScene>,
    options: Option<&'a OutpourOptions<'a>>,
    snapshot: Option<&OutpourSnapshot>,
    simulation: Option<Out<'_, Handle<OutpourSimulation>>>,
) -> OutpourStatus {
    status(|| {
        let (scene, simulation) = (&given(scene, "scene")?.inner, given(simulation, "simulation")?);
        let snapshot = given(snapshot, "snapshot")?.inner.clone();
        let inner = Simulation::restore(scene, &arguments::options(options)?, snapshot)?;
        simulation.write(Some(Box::new(OutpourSimulation { inner }).into()));
        Ok(())
    })
}

/// Simulates the next frame. After any error, and after a cancel, the simulation is still at the frame it was.
#[ffi_export]
fn outpour_simulation_advance(
    simulation: Option<&mut OutpourSimulation>,
    scene: Option<&OutpourScene>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| {
        let (simulation, mut observer) = (&mut given(simulation, "simulation")?.inner, Observer::new(observer));
        let frame = f64::from(simulation.snapshot().frame());
        simulation.advance(&given(scene, "scene")?.inner, |done| observer.tell(OutpourEvent::Simulating, frame + done))
    })
}

/// Tells `observer` each thing that has happened so far which the artist should know.
#[ffi_export]
fn outpour_simulation_warnings(
    simulation: Option<&OutpourSimulation>,
    observer: Option<&OutpourObserver>,
) -> OutpourStatus {
    status(|| {
        let mut observer = Observer::new(observer);
        given(simulation, "simulation")?.inner.warnings().iter().for_each(|warning| _ = observer.warn(warning));
        Ok(())
    })
}

/// The present frame, to read or to come back to. It copies no particles.
#[ffi_export]
fn outpour_simulation_snapshot(
    simulation: Option<&OutpourSimulation>,
    snapshot: Option<Out<'_, Handle<OutpourSnapshot>>>,
) -> OutpourStatus {
    status(|| {
        let inner = given(simulation, "simulation")?.inner.snapshot().clone();
        given(snapshot, "snapshot")?.write(Some(Box::new(OutpourSnapshot { inner }).into()));
        Ok(())
    })
}

/// Meshes the present frame, by the scene's `surface` settings or else their defaults.
#[ffi_export]
fn outpour_simulation_surface(
    simulation: Option<&OutpourSimulation>,
    scene: Option<&OutpourScene>,
    observer: Option<&OutpourObserver>,
    surface: Option<Out<'_, Handle<OutpourSurface>>>,
) -> OutpourStatus {
    status(|| {
        let (simulation, surface) = (&given(simulation, "simulation")?.inner, given(surface, "surface")?);
        let (frame, mut observer) = (simulation.snapshot().frame().into(), Observer::new(observer));
        let inner =
            simulation.surface(&given(scene, "scene")?.inner, || observer.tell(OutpourEvent::Meshing, frame))?;
        surface.write(Some(Box::new(OutpourSurface { inner }).into()));
        Ok(())
    })
}

/// Takes NULL too. Its snapshots and surfaces live on.
#[ffi_export]
fn outpour_simulation_free(simulation: Handle<OutpourSimulation>) {
    drop(simulation);
}
