//! Colours that mix as paints do: Kubelka and Munk 1931, "Ein Beitrag zur Optik der Farbanstriche". An opaque coat that
//! absorbs K and scatters S reflects r, where K / S = (1 - r)^2 / 2r. In a mixture, K and S are the means by volume.
//!
//! Departures:
//! - There are five bands: red, green and blue, and one between green and each of the others. Blue and yellow share
//!   only such a band, and with none they would make black. A colour that is not mixed comes back as it was.
//! - A colour gives only K / S. S is taken to be its mean reflectance, since light pigments scatter most.
//!
//! The constants are chosen by eye on pairs of pure colours; the tests below guard the hues.

use glam::{Vec3, Vec3A};

/// What black reflects within the coat. With less, a trace of any dark colour would swamp a light one.
const DARKEST: f32 = 0.08;
/// What the two bands in between add to a colour, for each unit that they reflect above the mean of their neighbours.
const ORANGE: Vec3 = Vec3::new(0.5, 0.4, 0.0);
const CYAN: Vec3 = Vec3::new(-0.05, 0.75, 0.05);

/// K for red, green and blue; then K for orange and cyan, and S.
pub type Pigments = [Vec3A; 2];

/// The pigments of a linear RGB colour.
pub fn pigments(color: Vec3) -> Pigments {
    let Vec3 { x: red, y: green, z: blue } = color.clamp(Vec3::ZERO, Vec3::ONE);
    let bands = [red, green, blue, red.midpoint(green), green.midpoint(blue)].map(|r| DARKEST + (1.0 - DARKEST) * r);
    let scattering = bands.iter().sum::<f32>() / 5.0;
    let [red, green, blue, orange, cyan] = bands.map(|r| scattering * (1.0 - r).powi(2) / (2.0 * r));
    [Vec3A::new(red, green, blue), Vec3A::new(orange, cyan, scattering)]
}

pub fn color([primary, rest]: Pigments) -> Vec3 {
    let reflected = |absorption: f32| {
        let ratio = absorption.max(0.0) / rest.z.max(DARKEST / 2.0);
        (1.0 / (1.0 + ratio + (ratio * (ratio + 2.0)).sqrt()) - DARKEST) / (1.0 - DARKEST)
    };
    let [red, green, blue, orange, cyan] = [primary.x, primary.y, primary.z, rest.x, rest.y].map(reflected);
    let between = ORANGE * (orange - red.midpoint(green)) + CYAN * (cyan - green.midpoint(blue));
    (Vec3::new(red, green, blue) + between).clamp(Vec3::ZERO, Vec3::ONE)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mixed(first: [f32; 3], second: [f32; 3], share: f32) -> Vec3 {
        let [first, second] = [first, second].map(|own| pigments(own.into()));
        color([0, 1].map(|part| first[part].lerp(second[part], share)))
    }

    #[test]
    fn a_colour_mixed_with_itself_is_unchanged() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let own = [(); 3].map(|()| (1.2 * random.f32() - 0.1).clamp(0.0, 1.0));
            assert!(mixed(own, own, random.f32()).distance(own.into()) < 1e-4, "{own:?}");
        }
    }

    #[test]
    fn colours_mix_as_a_painter_expects() {
        let (red, yellow, blue) = ([1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
        let green = mixed(blue, yellow, 0.5);
        assert!(green.y > 0.3 && green.y > 3.0 * green.x.max(green.z), "{green}");
        let orange = mixed(red, yellow, 0.5);
        assert!(orange.x > 0.9 && (0.1..0.5).contains(&orange.y) && orange.z < 0.05, "{orange}");
        let purple = mixed(red, blue, 0.5);
        assert!(purple.x.min(purple.z) > 1.5 * purple.y, "{purple}");
        let grey = mixed([0.0; 3], [1.0; 3], 0.5);
        assert!((0.2..0.5).contains(&grey.x) && grey.max_element() - grey.min_element() < 1e-4, "{grey}");
    }
}
