//! Holds thick liquid to its nozzle. The method is this project's own.
//!
//! The liquid within a nozzle is not simulated, so a thread would hang from nothing. In its place, the newest layers
//! are tied to the stream's velocity as liquid is to a sticky wall: in proportion to the viscosity.

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::labels::own_viscosity;
use super::pairs::WallTerms;
use super::{BLOCK, Cpu, SLICES, occupied};
use crate::backend::Set;
use crate::channels::Particles;
use crate::lanes::{WIDTH, lanes_of};

/// The rate at which a particle takes on the stream's velocity, over viscosity / spacing². It is twice that of a wall.
/// Chosen by hand; `threads::honey_hangs_in_one_thread` exercises it.
pub const NOZZLE_GRIP: f32 = 4.0;

pub fn apply(cpu: &mut Cpu, set: &Set, viscosity: f32, seconds: f32) {
    let Particles { nozzle_grip, predicted, .. } = &mut cpu.particles;
    let arrays = (nozzle_grip.par_chunks_mut(BLOCK), predicted.par_chunks_mut(BLOCK));
    let tasks = (&mut cpu.blocks, set.bits().par_chunks(SLICES), arrays).into_par_iter();
    tasks.enumerate().for_each(|(block_number, (block, masks, (grips, predicted)))| {
        for (number, lane) in occupied(masks).flat_map(|(number, mask)| lanes_of(mask).map(move |lane| (number, lane)))
        {
            let (grip, predicted) = (&mut grips[number * WIDTH + lane], &mut predicted[number * WIDTH + lane]);
            if grip.w > 0.0 {
                let i = block_number * BLOCK + number * WIDTH + lane;
                let loss = NOZZLE_GRIP * own_viscosity(cpu.labels.as_ref(), i, viscosity) * seconds;
                let stream = Vec3A::from_vec4(*grip);
                *predicted = predicted.lerp(stream, loss / (1.0 + loss));
                *grip = if grip.w > seconds { grip.with_w(grip.w - seconds) } else { Vec4::ZERO };
                let terms = *block.slices[number].near_walls.get_or_insert_with(|| {
                    block.walls.push(WallTerms::default());
                    block.walls.len() as u16 - 1
                });
                block.walls[usize::from(terms)].grip[lane] += NOZZLE_GRIP;
                block.walls[usize::from(terms)].pull[lane] += stream * NOZZLE_GRIP;
            }
        }
    });
}
