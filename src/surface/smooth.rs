//! Takes the particles' bumps out of a mesh, and leaves its volume in.
//!
//! Laplacian smoothing, weighted by how much liquid is near so that sheets and droplets are spared, after Löschner,
//! Böttcher, Jeske and Bender 2023, "Weighted Laplacian Smoothing for Surface Reconstruction of Particle-based Fluids".
//! Departures: the depth lost along the normals is smoothed too and given back, so curved liquid does not shrink; and
//! vertices on a wall slide along it, so a pool stays level right up to its edge.

use std::ops::{Add, Mul};

use glam::DVec3;
use rayon::prelude::*;

use super::shell::{Rings, Shell};
use super::wetting::Contact;
use crate::Result;

/// How far a vertex goes towards its neighbours' mean in a round. At 1 the finest ripples would only flip over.
const PULL: f64 = 0.7;
/// Smoothing fades in between these two measures of fullness.
const FADE: [f64; 2] = [0.4, 0.9];
/// Even a lone droplet gets this many rounds' worth, which takes the grid's corners off it.
const LEAST_ROUNDS: f64 = 0.7;

/// `width` is the standard deviation of the blur, in cells.
pub fn smooth(
    shell: &mut Shell,
    contacts: &[Option<Contact>],
    fullness: &[f64],
    width: f64,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    let wanted = 2.0 * width * width / PULL;
    let rounds = wanted.ceil();
    if rounds == 0.0 {
        return Ok(());
    }
    let pull = |&fullness: &f64| {
        let share = ((fullness - FADE[0]) / (FADE[1] - FADE[0])).clamp(0.0, 1.0);
        PULL * (wanted * share * share).max(LEAST_ROUNDS.min(wanted)) / rounds
    };
    let pulls: Vec<f64> = fullness.iter().map(pull).collect();
    let is_submerged = submerged(shell, contacts);
    // The waterline does not listen to what is under it, or it would be dragged down the wall.
    let rings = Rings::new(shell, |vertex, neighbour| is_submerged[vertex] || !is_submerged[neighbour]);
    let on_wall = |vertex: usize, point: DVec3| contacts[vertex].as_ref().map_or(point, |wall| wall.project(point));

    let rough = shell.vertices.clone();
    blur(&mut shell.vertices, &rings, &pulls, rounds as usize, on_wall, poll)?;
    let normals = shell.normals();
    let along_wall = |vertex: usize| match &contacts[vertex] {
        _ if is_submerged[vertex] => DVec3::ZERO,
        Some(wall) => wall.flatten(normals[vertex]).normalize_or_zero(),
        None => normals[vertex],
    };
    let outward: Vec<DVec3> = (0..rough.len()).into_par_iter().map(along_wall).collect();
    let mut lost: Vec<f64> = (0..rough.len()).map(|i| (rough[i] - shell.vertices[i]).dot(outward[i])).collect();
    blur(&mut lost, &rings, &pulls, rounds as usize, |_, depth| depth, poll)?;
    shell.vertices.iter_mut().enumerate().for_each(|(i, vertex)| *vertex += outward[i] * lost[i]);
    Ok(())
}

/// Whether each vertex is on a wall, with all its neighbours.
fn submerged(shell: &Shell, contacts: &[Option<Contact>]) -> Vec<bool> {
    let mut is_submerged = vec![true; contacts.len()];
    let free = shell.faces.iter().filter(|face| face.iter().any(|&vertex| contacts[vertex as usize].is_none()));
    free.flatten().for_each(|&vertex| is_submerged[vertex as usize] = false);
    is_submerged
}

fn blur<T: Copy + Default + Send + Sync + Add<Output = T> + Mul<f64, Output = T>>(
    values: &mut Vec<T>,
    rings: &Rings,
    pulls: &[f64],
    rounds: usize,
    constrain: impl Fn(usize, T) -> T + Sync,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    let mut next = values.clone();
    for _ in 0..rounds {
        poll()?;
        next.par_iter_mut().enumerate().with_min_len(4096).for_each(|(vertex, next)| {
            let ring = rings.of(vertex);
            if !ring.is_empty() {
                let sum = ring.iter().fold(T::default(), |sum, &neighbour| sum + values[neighbour as usize]);
                let pull = pulls[vertex];
                *next = constrain(vertex, values[vertex] * (1.0 - pull) + sum * (pull / ring.len() as f64));
            }
        });
        std::mem::swap(values, &mut next);
    }
    Ok(())
}
