//! Real liquids, at room temperature but for melted chocolate. Honey, chocolate and mud vary severalfold.

use serde_json::Value;

use super::schema::{self, Absent};
use super::validate;

const KEYS: [&str; 4] = ["density", "viscosity", "surface_tension", "stickiness"];
const MATERIALS: [(&str, [f64; 4]); 6] = [
    ("water", [998.0, 1e-6, 0.072, 0.0]),
    ("milk", [1030.0, 2e-6, 0.047, 0.0]),
    ("oil", [915.0, 9e-5, 0.032, 0.1]),
    ("honey", [1420.0, 7e-3, 0.055, 1.0]),
    ("chocolate", [1270.0, 3e-3, 0.023, 1.0]),
    ("mud", [1700.0, 1e-3, 0.07, 1.0]),
];

/// Gives the preset's values to the settings that are at their defaults. Plugins write every setting, so leaving one
/// out cannot be the sign.
pub fn apply_preset(liquid: &mut Value) {
    let Some((_, values)) = MATERIALS.into_iter().find(|(name, _)| liquid["preset"] == *name) else { return };
    for setting in schema::LIQUID {
        if let (Some(place), Absent::Default(text)) = (KEYS.iter().position(|&key| key == setting.key), setting.absent)
            && liquid[setting.key] == validate::default(text, setting)
        {
            liquid[setting.key] = values[place].into();
        }
    }
}
