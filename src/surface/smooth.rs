//! Takes the particles' bumps out of a mesh, and leaves its volume in.
//!
//! Laplacian smoothing, weighted by how much liquid is near so that sheets and droplets are spared, after Löschner,
//! Böttcher, Jeske and Bender 2023, "Weighted Laplacian Smoothing for Surface Reconstruction of Particle-based Fluids".
//! Departures: the depth lost along the normals is smoothed too and given back, so curved liquid does not shrink; and
//! vertices on a wall slide along it, so a pool stays level right up to its edge.

use std::ops::{Add, Mul};

use glam::DVec3;
use rayon::prelude::*;

use super::nearby::Sample;
use super::shell::{Rings, Shell};
use super::wetting::Contact;
use crate::Result;

/// The fraction of the distance to its neighbours' mean that a vertex moves in a round. At 1 the finest ripples would
/// only flip over. These five constants are chosen by hand; `surface::still_water_is_flat_right_up_to_the_wall` and
/// `surface::a_splash_is_closed_and_holds_its_volume` exercise them.
const LAMBDA: f64 = 0.7;
/// Smoothing fades in between these two occupancies, from a sheet's to a pool's.
const FADE: [f64; 2] = [0.4, 0.9];
/// A wall hides liquid from a sample, so the occupancy at a pool's edge is multiplied by this for each wall.
const BESIDE_A_WALL: f64 = 1.9;
/// Even a lone droplet gets this many rounds' worth, which takes the grid's corners off it.
const LEAST_ROUNDS: f64 = 0.7;
/// The most sizes that a mesh is moved to match a volume. More would bare particles, where spray is mostly air.
const MOST_OFFSET: f64 = 0.4;

/// Holds how each vertex may move.
pub struct Smoother {
    contacts: Vec<Option<Contact>>,
    /// Whether the vertex and all its neighbours are on a wall.
    is_submerged: Vec<bool>,
    /// The weight of the smoothing, from 0 on a droplet to 1 on a pool.
    bulk: Vec<f64>,
    /// The mean size of the particles around each vertex.
    sizes: Vec<f64>,
}

impl Smoother {
    pub fn new(shell: &Shell, contacts: Vec<Option<Contact>>, samples: &[Sample]) -> Self {
        let mut is_submerged = vec![true; contacts.len()];
        let free = shell.faces.iter().filter(|face| face.iter().any(|&vertex| contacts[vertex as usize].is_none()));
        free.flatten().for_each(|&vertex| is_submerged[vertex as usize] = false);
        let mut hidden: Vec<f64> =
            contacts.iter().map(|contact| contact.map_or(0.0, |wall| BESIDE_A_WALL.powi(wall.walls()) - 1.0)).collect();
        for _ in 0..2 {
            shell.edges().for_each(|[from, to]| hidden[to] = hidden[to].max(hidden[from] / 2.0));
        }
        let bulk = |i: usize| (samples[i].occupancy * (1.0 + hidden[i]) - FADE[0]) / (FADE[1] - FADE[0]);
        let bulk = (0..samples.len()).map(|i| bulk(i).clamp(0.0, 1.0)).collect();
        Self { contacts, is_submerged, bulk, sizes: samples.iter().map(|sample| sample.size).collect() }
    }

    /// The direction in which each vertex adds volume without leaving its wall.
    fn outward(&self, areas: &[DVec3]) -> Vec<DVec3> {
        let outward = |vertex: usize| match &self.contacts[vertex] {
            _ if self.is_submerged[vertex] => DVec3::ZERO,
            Some(wall) => wall.flatten(areas[vertex]).normalize_or_zero(),
            None => areas[vertex].normalize_or_zero(),
        };
        (0..areas.len()).into_par_iter().map(outward).collect()
    }

    /// `width` is the standard deviation of the blur, in cells.
    pub fn smooth(&self, shell: &mut Shell, width: f64, poll: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let wanted = 2.0 * width * width / LAMBDA;
        let rounds = wanted.ceil();
        let lambda = |bulk: &f64| LAMBDA * (wanted * bulk * bulk).max(LEAST_ROUNDS.min(wanted)) / rounds.max(1.0);
        let lambdas: Vec<f64> = self.bulk.iter().map(lambda).collect();
        // The waterline ignores its submerged neighbours, or it would be dragged down the wall.
        let rings = Rings::new(shell, |vertex, neighbour| self.is_submerged[vertex] || !self.is_submerged[neighbour]);
        let on_wall = |vertex: usize, point| self.contacts[vertex].as_ref().map_or(point, |wall| wall.project(point));

        let rough = shell.vertices.clone();
        blur(&mut shell.vertices, &rings, &lambdas, rounds as usize, on_wall, poll)?;
        let outward = self.outward(&shell.areas());
        let mut lost: Vec<f64> = (0..rough.len()).map(|i| (rough[i] - shell.vertices[i]).dot(outward[i])).collect();
        blur(&mut lost, &rings, &lambdas, rounds as usize, |_, depth| depth, poll)?;
        shell.vertices.iter_mut().enumerate().for_each(|(i, vertex)| *vertex += outward[i] * lost[i]);
        Ok(())
    }

    /// Moves the free surface of the bulk until the mesh holds `volume`, give or take the `gap` at the walls. The level
    /// set alone lies a fifth of a spacing under a settled pool's true level, and well outside churned liquid.
    pub fn hold_volume(&self, shell: &mut Shell, volume: f64, gap: f64) {
        let areas = shell.areas();
        let outward = self.outward(&areas);
        let mobility = |i: usize| self.bulk[i].sqrt() * self.sizes[i];
        let (mut free_area, mut wet_area) = (0.0, 0.0);
        for (i, area) in areas.iter().enumerate() {
            free_area += area.dot(outward[i]) * mobility(i);
            wet_area += if self.is_submerged[i] { area.length() } else { 0.0 };
        }
        let missing = volume - gap * wet_area - shell.pieces().1.iter().sum::<f64>();
        let offset = (missing / free_area.max(1.0)).clamp(-MOST_OFFSET, MOST_OFFSET);
        shell.vertices.iter_mut().enumerate().for_each(|(i, vertex)| *vertex += outward[i] * offset * mobility(i));
    }
}

fn blur<T: Copy + Default + Send + Sync + Add<Output = T> + Mul<f64, Output = T>>(
    values: &mut Vec<T>,
    rings: &Rings,
    lambdas: &[f64],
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
                let lambda = lambdas[vertex];
                *next = constrain(vertex, values[vertex] * (1.0 - lambda) + sum * (lambda / ring.len() as f64));
            }
        });
        std::mem::swap(values, &mut next);
    }
    Ok(())
}
