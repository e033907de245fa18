//! All that a step needs from the positions of pairs, taken while the search still has them in the cache.
//!
//! - Density, its rate, and the diagonal of the pressure system: Bender and Koschier 2017, "Divergence-free SPH for
//!   incompressible and viscous fluids", whose factor alpha is the inverse diagonal here.
//! - Viscosity: a_i = 20/3 sum_j nu_ij (v_ij . x_ij) grad W_ij, after Monaghan 2005. It conserves angular momentum.
//!
//! Departures:
//! - Volumes are the rest volume.
//! - Monaghan divides each pair by |x_ij|^2, which makes liquid that lies in layers along a wall a fifth less viscous.
//!   Here the divisor is a constant, 5/3 of the kernel's second moment, which is right for layers and for disorder.
//! - nu_ij grows with the speed at which the pair closes or parts, as Smagorinsky's eddy viscosity does with shear.
//!
//! With several liquids, density is still a sum of volumes, as in Solenthaler and Pajarola 2008, "Density contrast SPH
//! interfaces". So only inertia differs: each term of the diagonal is over the density of the particle that it moves.
//!
//! With `SIZED`, a pair's kernel is about as wide as its mean size, and each term is times the neighbour's volume.
//!
//! The work is five short loops rather than one long one, so that the processor can overlap their iterations.

use super::correction::Packing;
use super::labels::{Labels, Pairings, inverse_densities, own_viscosity};
use super::pairs::{GRADIENT_UNIT, Row, SIZED_GRADIENT_UNIT, SizedSlice, Sizes, Slice, Vectors, WallTerms};
use crate::backend::{Shear, Viscosity};
use crate::kernel::{NORMALISATION, PEAK, SUPPORT};
use crate::lanes::{Lanes, Symmetric, Triple, WIDTH};

/// The least diagonal: half that of bulk liquid. A drop that barely touches another would otherwise get a huge pressure
/// for its weak gradient, and the warm start would shoot it away in the next step, when the gradient is strong. Tuned
/// on such drops; `explosions::drops_that_graze` guards it.
pub const LEAST_DIAGONAL: f32 = 0.2;
/// The kernel's slope is this times (2 - r)^2 - 4 (1 - r)^2.
pub const SLOPE_UNIT: f32 = -3.0 * NORMALISATION;
pub const VISCOUS_UNIT: f32 = 20.0 / 3.0;
/// A pair's kernel is wider than the mean of its sizes by this times their relative difference, squared. At the plain
/// mean, fine particles fit between coarse ones for free, so gravity would stir them together for ever. At 1 the width
/// is that of the mean volume. The excess over 1 and the cap are chosen by hand; the `adaptivity` tanks exercise them.
pub const WIDENING: f32 = 1.25;
pub const MOST_WIDENING: f32 = 0.15;
/// What a wall adds to a particle's position divergence, for each unit of density that it adds. Derived for a lattice.
pub const WALL_DIVERGENCE: f32 = 1.83;

pub struct Fields<'a> {
    pub position: Vectors<'a>,
    pub velocity: Vectors<'a>,
    pub sizes: Sizes<'a>,
    pub labels: Option<&'a Labels>,
    pub viscosity: Viscosity,
    pub seconds: f32,
}

/// A row's pairs, as the loops fill them in.
#[derive(Clone, Default)]
#[repr(align(32))]
struct Pairs {
    /// The vector from the neighbour to the particle.
    offset: [[f32; WIDTH]; 3],
    squared: [f32; WIDTH],
    /// The particle's velocity less the neighbour's.
    relative: [[f32; WIDTH]; 3],
    /// The relative velocity, times the offset.
    parting: [f32; WIDTH],
    /// The pair's length over its kernel's width.
    distance: [f32; WIDTH],
    /// The gradient over the offset, in the unit that rows store.
    factor: [f32; WIDTH],
    /// The viscous acceleration over the gradient, before its unit.
    drag: [f32; WIDTH],
    /// The neighbour's size, and then its volume.
    other: [f32; WIDTH],
    /// One over the width of the pair's kernel.
    scale: [f32; WIDTH],
}

/// Scratch space, reused from slice to slice.
#[derive(Default)]
pub struct Sums(Vec<Pairs>);

impl Sums {
    /// Gives the rows their gradients, and the slice that begins with particle `first` its sums. Returns the density,
    /// the velocity after viscosity and friction, and the sums for the gradient correction.
    #[inline(always)]
    pub fn take<L: Lanes, const SIZED: bool>(
        &mut self,
        fields: &Fields,
        first: usize,
        rows: &mut [Row],
        walls: &WallTerms,
        (slice, sized): (&mut Slice, &mut SizedSlice),
    ) -> (L, Triple<L>, Packing<L>) {
        if self.0.len() < rows.len() {
            self.0.resize(rows.len(), Pairs::default());
        }
        let (pairs, sizes) = (&mut self.0[..rows.len()], fields.sizes.filter(|_| SIZED));
        let position = Triple::<L>::load_records(fields.position.slice(first));
        let velocity = Triple::<L>::load_records(fields.velocity.slice(first));
        for (row, pairs) in rows.iter().zip(&mut *pairs) {
            let (offset, relative) = (position - row.vectors(fields.position), velocity - row.vectors(fields.velocity));
            (pairs.offset, pairs.relative) = (offset.to_arrays(), relative.to_arrays());
            (pairs.squared, pairs.parting) = (offset.dot(offset).to_array(), relative.dot(offset).to_array());
            if let Some(sizes) = sizes {
                pairs.other = row.scalars::<L>(sizes).to_array();
            }
        }
        let (size, unit) = match sizes {
            Some(sizes) => (L::load_from(sizes.slice(first)), L::splat(SIZED_GRADIENT_UNIT)),
            None => (L::splat(1.0), L::splat(GRADIENT_UNIT)),
        };
        let (unit, volume) = (unit / size, size * size * size);
        slice.is_mixed = fields.labels.is_some_and(|labels| labels.is_mixed(first, rows));
        let kinematic =
            if slice.is_mixed { 0.0 } else { own_viscosity(fields.labels, first, fields.viscosity.kinematic) };
        measure::<L, SIZED>(pairs, size, Viscosity { kinematic, ..fields.viscosity });
        let [weights, mut squares, rate, moment] = weigh::<L, SIZED>(pairs, unit);
        let inverse_density = inverse_densities::<L>(fields.labels, first);
        squares = squares * inverse_density;
        if let Some(labels) = fields.labels.filter(|_| slice.is_mixed) {
            let of_viscosity = inverse_density.where_positive(L::splat(fields.viscosity.kinematic));
            weigh_drag::<L, SIZED>(pairs, rows, labels.pairings(first, slice), of_viscosity);
            squares = mixed_squares::<L, SIZED>(pairs, rows, labels, unit);
        }
        let (mut gradient_sum, mut shear) = (Triple::<L>::zero(), Triple::<L>::zero());
        for (row, pairs) in rows.iter_mut().zip(&*pairs) {
            let gradient = Triple::load(&pairs.offset).times(L::load(&pairs.factor));
            gradient_sum = gradient_sum + row.set_gradient(gradient);
            shear = gradient.mul_add(L::load(&pairs.drag), shear);
        }

        let (wall_gradient, wall_density) = (Triple::load_records(&walls.gradient), L::load(&walls.density));
        let gradient_sum = gradient_sum.mul_add(unit, wall_gradient);
        let diagonal = squares
            .mul_add(L::splat(SLOPE_UNIT * SLOPE_UNIT) * volume, gradient_sum.dot(gradient_sum) * inverse_density);
        let against_walls = velocity.dot(wall_gradient) - L::load(&slice.wall_flux);
        slice.gradient_sum = gradient_sum.to_arrays();
        slice.compression_rate = rate.mul_add(unit, against_walls).to_array();
        let least = L::splat(LEAST_DIAGONAL) * inverse_density / (size * size);
        slice.inverse_diagonal = (L::splat(1.0) / diagonal.max(least)).where_positive(diagonal).to_array();
        if SIZED {
            (sized.unit, sized.volume) = (unit.to_array(), volume.to_array());
            sized.position_divergence =
                moment.mul_add(L::splat(NORMALISATION), wall_density * L::splat(WALL_DIVERGENCE)).to_array();
        }
        let density = weights.mul_add(L::splat(NORMALISATION), wall_density + L::splat(PEAK));
        let diffusion = L::splat(VISCOUS_UNIT * fields.seconds) * unit;
        let packing = packing(pairs, unit, size);
        (density, shear.mul_add(diffusion, velocity + Triple::load_records(&walls.friction)), packing)
    }
}

/// Gives each pair its share of the eddy viscosity, and the viscosity of its liquids times a `factor`.
#[inline(always)]
fn weigh_drag<L: Lanes, const SIZED: bool>(pairs: &mut [Pairs], rows: &[Row], pairings: Pairings, factor: L) {
    for (pairs, row) in pairs.iter_mut().zip(rows) {
        let scale = if SIZED { L::load(&pairs.scale) } else { L::splat(1.0) };
        let own = L::load(&pairs.parting) * scale * scale * factor * pairings.of(row, |pairing| pairing.viscosity);
        pairs.drag = L::load(&pairs.drag).mul_add(pairings.of(row, |pairing| pairing.share), own).to_array();
    }
}

/// The squared slopes as [`weigh`] sums them, each over the neighbour's density.
#[inline(always)]
fn mixed_squares<L: Lanes, const SIZED: bool>(pairs: &[Pairs], rows: &[Row], labels: &Labels, unit: L) -> L {
    let mut sum = L::zero();
    for (pairs, row) in pairs.iter().zip(rows) {
        let (factor, inverse) = (L::load(&pairs.factor), labels.inverse_densities_in::<L>(row));
        let inverse = if SIZED { inverse / L::load(&pairs.other) } else { inverse };
        sum = (factor * factor * L::load(&pairs.squared)).mul_add(inverse, sum);
    }
    sum * unit * unit * L::splat(1.0 / (SLOPE_UNIT * SLOPE_UNIT))
}

#[inline(always)]
fn packing<L: Lanes>(pairs: &[Pairs], unit: L, size: L) -> Packing<L> {
    let (mut moment, mut laplacian, mut diagonal) = (Symmetric::zero(), Triple::zero(), L::zero());
    for pairs in pairs {
        let (offset, factor) = (Triple::<L>::load(&pairs.offset), L::load(&pairs.factor));
        let weight = factor * factor * L::load(&pairs.squared);
        moment = moment.plus_outer(offset.times(factor), offset);
        (laplacian, diagonal) = (Triple::load(&pairs.relative).mul_add(weight, laplacian), diagonal + weight);
    }
    let negated = L::zero() - unit;
    let (moment, laplacian) = (moment.times(negated), laplacian.times(negated * unit));
    Packing { moment, laplacian, diagonal: diagonal * unit * unit, size }
}

/// Compiles `measure_with` once for each kind of shear, so that its loop has no branch.
#[inline(always)]
fn measure<L: Lanes, const SIZED: bool>(pairs: &mut [Pairs], size: L, viscosity: Viscosity) {
    match viscosity.shear {
        Shear::All => measure_with::<L, SIZED>(pairs, size, viscosity, Shear::All),
        Shear::UpTo(most) => measure_with::<L, SIZED>(pairs, size, viscosity, Shear::UpTo(most)),
        Shear::Beyond(least) => measure_with::<L, SIZED>(pairs, size, viscosity, Shear::Beyond(least)),
    }
}

/// Takes each pair's distance. The root is slow, so the arithmetic of viscosity overlaps with it.
#[inline(always)]
fn measure_with<L: Lanes, const SIZED: bool>(pairs: &mut [Pairs], own_size: L, viscosity: Viscosity, part: Shear) {
    for pairs in pairs {
        let (mut distance, mut parting) = (L::load(&pairs.squared).sqrt(), L::load(&pairs.parting));
        // Eddies are as large as the pair is long, so their viscosity is a fraction of `parting`.
        let (mut shear, mut eddies) = (parting.max(L::zero() - parting), L::splat(viscosity.eddies));
        if SIZED {
            let other = L::load(&pairs.other);
            let size = (own_size + other) * L::splat(0.5);
            let (area, apart) = (size * size, own_size - size);
            let scale = size / (area + (apart * apart * L::splat(WIDENING)).min(area * L::splat(MOST_WIDENING)));
            (pairs.scale, pairs.other) = (scale.to_array(), (other * other * other).to_array());
            (distance, parting) = (distance * scale, parting * (scale * scale));
            (shear, eddies) = (shear * (scale * scale), eddies * area);
        }
        let counted = match part {
            Shear::All => shear,
            Shear::UpTo(most) => shear.min(L::splat(most)),
            Shear::Beyond(least) => (shear - L::splat(least)).max(L::zero()),
        };
        pairs.distance = distance.to_array();
        pairs.drag = (parting * counted.mul_add(eddies, L::splat(viscosity.kinematic))).to_array();
    }
}

/// 2 - r and 1 - r, where they are positive.
#[inline(always)]
pub fn kernel_brackets<L: Lanes>(distance: L) -> [L; 2] {
    [(L::splat(SUPPORT) - distance).max(L::zero()), (L::splat(1.0) - distance).max(L::zero())]
}

/// Returns the sums of the kernel, of its squared slope, of the rate of compression, and of slope times distance, each
/// before its unit.
#[inline(always)]
fn weigh<L: Lanes, const SIZED: bool>(pairs: &mut [Pairs], unit: L) -> [L; 4] {
    let (mut weights, mut squares, mut rate, mut moment) = (L::zero(), L::zero(), L::zero(), L::zero());
    let steepness = L::splat(SLOPE_UNIT) / unit;
    for pairs in pairs {
        let distance = L::load(&pairs.distance);
        let [outer, inner] = kernel_brackets(distance);
        let (outer_squared, inner_squared) = (outer * outer, L::splat(-4.0) * inner * inner);
        // A lane's padding is at no distance, where the slope is zero but the kernel is not.
        let weight = outer_squared.mul_add(outer, inner_squared * inner).where_positive(distance);
        let slope = outer_squared + inner_squared;
        let mut factor = slope * (steepness / distance.max(L::splat(1e-6)));
        if SIZED {
            let scale = L::load(&pairs.scale);
            let (flat, volume) = (scale * scale, L::load(&pairs.other));
            let (pair_volume, true_slope) = (volume * flat * scale, slope * (flat * flat));
            (weights, moment) = (weight.mul_add(pair_volume, weights), (slope * distance).mul_add(pair_volume, moment));
            (squares, factor) = ((true_slope * volume).mul_add(true_slope, squares), factor * (pair_volume * flat));
        } else {
            (weights, squares) = (weights + weight, slope.mul_add(slope, squares));
        }
        rate = L::load(&pairs.parting).mul_add(factor, rate);
        pairs.factor = factor.to_array();
    }
    [weights, squares, rate, moment]
}
