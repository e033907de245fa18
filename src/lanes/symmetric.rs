//! Symmetric matrices, one a lane.

use super::{Lanes, Triple};

#[derive(Clone, Copy)]
pub struct Symmetric<L> {
    pub diagonal: Triple<L>,
    /// yz, zx and xy.
    pub off: Triple<L>,
}

impl<L: Lanes> Symmetric<L> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { diagonal: Triple::zero(), off: Triple::zero() }
    }

    /// From xx, yy, yz, zx and xy, which are all of a matrix whose trace is zero.
    #[inline(always)]
    pub fn traceless(&[xx, yy, yz, zx, xy, ..]: &[L; 8]) -> Self {
        Self { diagonal: Triple(xx, yy, L::zero() - xx - yy), off: Triple(yz, zx, xy) }
    }

    /// Adds the outer product of two parallel vectors, or one of the two products of any others.
    #[inline(always)]
    pub fn plus_outer(self, a: Triple<L>, b: Triple<L>) -> Self {
        let Self { diagonal: d, off: o } = self;
        Self {
            diagonal: Triple(a.0.mul_add(b.0, d.0), a.1.mul_add(b.1, d.1), a.2.mul_add(b.2, d.2)),
            off: Triple(a.1.mul_add(b.2, o.0), a.2.mul_add(b.0, o.1), a.0.mul_add(b.1, o.2)),
        }
    }

    #[inline(always)]
    pub fn times(self, factor: L) -> Self {
        Self { diagonal: self.diagonal.times(factor), off: self.off.times(factor) }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { diagonal: self.diagonal + other.diagonal, off: self.off + other.off }
    }

    /// Without its trace.
    #[inline(always)]
    pub fn deviator(self) -> Self {
        let mean = (self.diagonal.0 + self.diagonal.1 + self.diagonal.2) * L::splat(1.0 / 3.0);
        Self { diagonal: self.diagonal - Triple(mean, mean, mean), ..self }
    }

    /// The sum of the squares of its nine numbers.
    #[inline(always)]
    pub fn squares(self) -> L {
        self.off.dot(self.off).mul_add(L::splat(2.0), self.diagonal.dot(self.diagonal))
    }

    /// Turned by a small angle about an axis, to first order.
    #[inline(always)]
    pub fn turned(self, angle: Triple<L>) -> Self {
        let Self { diagonal: Triple(xx, yy, zz), off: Triple(yz, zx, xy) } = self;
        let [x, y, z] =
            [angle.cross(Triple(xx, xy, zx)), angle.cross(Triple(xy, yy, yz)), angle.cross(Triple(zx, yz, zz))];
        self.plus(Self {
            diagonal: Triple(x.0 + x.0, y.1 + y.1, z.2 + z.2),
            off: Triple(y.2 + z.1, z.0 + x.2, x.1 + y.0),
        })
    }

    /// `self * vector + addend`
    #[inline(always)]
    pub fn mul_add(self, Triple(x, y, z): Triple<L>, addend: Triple<L>) -> Triple<L> {
        let Self { diagonal: Triple(xx, yy, zz), off: Triple(yz, zx, xy) } = self;
        Triple(zx, yz, zz).mul_add(z, Triple(xy, yy, yz).mul_add(y, Triple(xx, xy, zx).mul_add(x, addend)))
    }
}
