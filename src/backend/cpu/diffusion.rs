//! Diffuses pigments and mixtures: dc_i/dt = 2 sum_j D_ij (c_j - c_i) (x_ji . g_ij) / r^2 (Brookshaw 1985; Cleary and
//! Monaghan 1999). It keeps the total of each, and within [`LONGEST_SWEEP`] it makes no new highs or lows.

use rayon::prelude::*;

use super::labels::Labels;
use super::pairs::Field;
use super::{BLOCK, Cpu, occupied, tasks};
use crate::backend::{Liquids, Set};
use crate::channels::Particles;
use crate::lanes::{Arithmetic, Lanes, Triple, WIDTH, dispatch, eight_mut};

/// The most of D x seconds in a sweep. Derived: a particle in the bulk then gives away about half of what it has.
pub const LONGEST_SWEEP: f32 = 0.1;

pub fn sweep(cpu: &mut Cpu, set: &Set, liquids: &Liquids, seconds: f32) {
    let Particles { position, liquid, mixture, primary_pigments, other_pigments, .. } = &mut cpu.particles;
    let (labels, has_mixture) = (Labels::new(liquids, liquid), !mixture.is_empty());
    let (old, mut old_mixture) = ([primary_pigments.clone(), other_pigments.clone()], mixture.clone());
    let mut new_mixture = std::mem::take(mixture);
    [&mut old_mixture, &mut new_mixture].into_iter().for_each(|shares| shares.resize(position.len(), 0.0));
    let [position, primary, other] = [&*position, &old[0], &old[1]].map(|values| Field::new(values, &cpu.grid));
    let shares = Field::new(&old_mixture, &cpu.grid);
    let pigments = (primary_pigments.par_chunks_mut(BLOCK), other_pigments.par_chunks_mut(BLOCK));
    let tasks = tasks(&cpu.blocks, set, &mut new_mixture).zip(pigments);
    tasks.for_each(|((number, (block, masks, new_shares)), (new_primary, new_other))| {
        dispatch!(cpu.instructions, L, SIZED = cpu.grid.is_adaptive() => for (slice, mask) in occupied(masks) {
            let (start, first) = (slice * WIDTH, number * BLOCK + slice * WIDTH);
            let (rows, point) = (&block.rows[block.slices[slice].rows.clone()], Triple::<L>::load_records(position.slice(first)));
            let own = (Triple::<L>::load_records(primary.slice(first)), Triple::<L>::load_records(other.slice(first)));
            let (share, pairings) = (L::load_from(shares.slice(first)), labels.pairings_if(first, labels.is_mixed(first, rows)));
            let (mut gains, mut gain) = ((Triple::zero(), Triple::zero()), L::zero());
            for row in rows {
                let offset = row.vectors(position) - point;
                let weight = offset.dot(row.gradient()).max(L::zero()) / offset.dot(offset).max(L::splat(0.01));
                let weight = weight * pairings.of(row, |pairing| pairing.diffusion);
                gains.0 = (row.vectors(primary) - own.0).mul_add(weight, gains.0);
                gains.1 = (row.vectors(other) - own.1).mul_add(weight, gains.1);
                if has_mixture {
                    gain = (row.scalars::<L>(shares) - share).mul_add(weight, gain);
                }
            }
            let factor = block.unit::<L, SIZED>(slice) * L::splat(2.0 * seconds);
            gains.0.mul_add(factor, own.0).store_records(&mut new_primary[start..], mask);
            gains.1.mul_add(factor, own.1).store_records(&mut new_other[start..], mask);
            *eight_mut(&mut new_shares[start..]) = gain.mul_add(factor, share).select(mask, share).to_array();
        });
    });
    if has_mixture {
        *mixture = new_mixture;
    }
}
