//! The engine, tested through its public API and its command. One binary, so that it links once.

mod adaptivity;
mod attributes;
mod bad_input;
mod bodies;
mod command;
mod cuda;
mod explosions;
mod forces;
mod hosts;
mod inflows;
mod laboratory;
mod materials;
mod meshes;
mod models;
mod moving_walls;
mod mpi;
mod physics;
mod resume;
mod solvers;
mod stepping;
mod still_walls;
mod support;
mod surface;
mod surface_cache;
mod time;
