//! Takes the particles' bumps out of a mesh, and leaves its volume in.
//!
//! Laplacian smoothing, weighted so that threads and droplets are spared, after Löschner,
//! Böttcher, Jeske and Bender 2023, "Weighted Laplacian Smoothing for Surface Reconstruction of Particle-based Fluids".
//! Departures: the depth lost along the normals is smoothed too and given back, so curved liquid does not shrink; and
//! vertices on a wall slide along it, so a pool stays level right up to its edge.

use std::ops::{Add, Mul};

use glam::Vec3A;
use rayon::prelude::*;

use super::samples::Sample;
use super::shell::Shell;
use super::wetting::Contact;
use crate::Result;
use crate::geometry::Buckets;

/// The fraction of the distance to its neighbours' mean that a vertex moves in a round. At 1 the finest ripples would
/// only flip over. These three are chosen by hand; `surface::still_water_is_flat_right_up_to_the_wall` and
/// `surface::a_splash_is_closed_and_holds_its_volume` exercise them.
const LAMBDA: f32 = 0.7;
/// Even a droplet gets this many rounds' worth, which takes the grid's corners off it.
const LEAST_ROUNDS: f32 = 2.0;
/// What lies on a wall is smooth already. It only makes way for the waterline, to a depth of this many faces.
const GIVING_WAY: u8 = 4;

/// Holds how each vertex may move.
pub struct Smoother {
    contacts: Vec<Option<Contact>>,
    /// The faces between a vertex and the nearest one that is on no wall, up to one more than `GIVING_WAY`.
    depths: Vec<u8>,
}

impl Smoother {
    pub fn new(shell: &Shell, contacts: Vec<Option<Contact>>) -> Self {
        let mut depths = Vec::from_iter(contacts.iter().map(|contact| contact.map_or(0, |_| GIVING_WAY + 1)));
        let is_wet = |face: &&[u32; 3]| face.iter().any(|&vertex| depths[vertex as usize] > 0);
        let wet = Vec::from_iter(shell.faces.iter().filter(is_wet));
        for depth in 0..GIVING_WAY {
            for face in &wet {
                if face.iter().any(|&vertex| depths[vertex as usize] == depth) {
                    face.iter().for_each(|&vertex| depths[vertex as usize] = depths[vertex as usize].min(depth + 1));
                }
            }
        }
        Self { contacts, depths }
    }

    /// Whether the vertex and all its neighbours are on a wall.
    fn is_submerged(&self, vertex: usize) -> bool {
        self.depths[vertex] > 1
    }

    /// The direction in which each vertex adds volume without leaving its wall.
    fn outward(&self, areas: &[Vec3A]) -> Vec<Vec3A> {
        let outward = |vertex: usize| match &self.contacts[vertex] {
            _ if self.is_submerged(vertex) => Vec3A::ZERO,
            Some(wall) => wall.flatten(areas[vertex]).normalize_or_zero(),
            None => areas[vertex].normalize_or_zero(),
        };
        (0..areas.len()).into_par_iter().map(outward).collect()
    }

    /// `width` is the standard deviation of the blur, in cells.
    pub fn smooth(
        &self,
        shell: &mut Shell,
        samples: &[Sample],
        width: f32,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let wanted = 2.0 * width * width / LAMBDA;
        let rounds = wanted.ceil();
        let own_rounds = |sample: &Sample| (wanted * sample.smoothing.powi(2)).max(LEAST_ROUNDS.min(wanted));
        let lambdas: Vec<f32> = samples.iter().map(|sample| LAMBDA * own_rounds(sample) / rounds.max(1.0)).collect();
        // The waterline ignores its submerged neighbours, or it would be dragged down the wall.
        let is_wanted = |vertex: usize, neighbour: usize| {
            self.depths[vertex] <= GIVING_WAY && (self.is_submerged(vertex) || !self.is_submerged(neighbour))
        };
        let rings = shell.rings(is_wanted);
        let on_wall = |vertex: usize, point| match self.depths[vertex] {
            0 => point,
            _ => self.contacts[vertex].as_ref().map_or(point, |wall| wall.project(point)),
        };

        let rough = shell.vertices.clone();
        blur(&mut shell.vertices, &rings, &lambdas, rounds as usize, on_wall, poll)?;
        let outward = self.outward(&shell.areas());
        let mut lost: Vec<f32> = (0..rough.len()).map(|i| (rough[i] - shell.vertices[i]).dot(outward[i])).collect();
        blur(&mut lost, &rings, &lambdas, rounds as usize, |_, depth| depth, poll)?;
        shell.vertices.iter_mut().enumerate().for_each(|(i, vertex)| *vertex += outward[i] * lost[i]);
        Ok(())
    }
}

fn blur<T: Copy + Default + Send + Sync + Add<Output = T> + Mul<f32, Output = T>>(
    values: &mut Vec<T>,
    rings: &Buckets,
    lambdas: &[f32],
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
                *next = constrain(vertex, values[vertex] * (1.0 - lambda) + sum * (lambda / ring.len() as f32));
            }
        });
        std::mem::swap(values, &mut next);
    }
    Ok(())
}
