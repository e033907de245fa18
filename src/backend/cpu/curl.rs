//! Vorticity: curl v_i = sum_j V_j (v_i - v_j) x grad W_ij (Monaghan 2005).

use rayon::prelude::*;

use super::lanes::{Lanes, Triple, WIDTH, dispatch};
use super::pairs::Field;
use super::{BLOCK, Cpu};

pub fn vorticities(cpu: &Cpu) -> Vec<(u32, f32)> {
    let (velocity, mut lengths) =
        (Field::new(&cpu.velocity, &cpu.grid), vec![0.0; cpu.grid.count.next_multiple_of(WIDTH)]);
    (&cpu.blocks, lengths.par_chunks_mut(BLOCK)).into_par_iter().enumerate().for_each(|(number, (block, lengths))| {
        let slices = lengths.as_chunks_mut().0.iter_mut().enumerate();
        dispatch!(cpu.instructions, L, SIZED = cpu.graded.is_some() => for (slice, lengths) in slices {
            let own = Triple::<L>::load_records(velocity.from(number * BLOCK + slice * WIDTH));
            let mut curl = Triple::<L>::zero();
            for row in &block.rows[block.slices[slice].rows.clone()] {
                let (a, b) = (own - row.vectors(velocity), row.gradient::<L>());
                curl = curl + Triple(a.1 * b.2 - a.2 * b.1, a.2 * b.0 - a.0 * b.2, a.0 * b.1 - a.1 * b.0);
            }
            *lengths = (curl.dot(curl).sqrt() * block.unit::<L, SIZED>(slice)).to_array();
        });
    });
    cpu.id.iter().copied().zip(lengths).take(cpu.grid.count).collect()
}
