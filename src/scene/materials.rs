//! Real liquids, at room temperature but for melted chocolate and lava. docs/materials.md has their sources.

use serde_json::{Value, json};
use toml_edit::Item;

use super::schema::{self, Absent};
use super::validate;

const KEYS: [&str; 6] = ["density", "viscosity", "surface_tension", "stickiness", "yield_stress", "flow_index"];
const MATERIALS: [(&str, [f64; 6]); 12] = [
    ("water", [998.0, 1e-6, 0.072, 0.0, 0.0, 1.0]),
    ("milk", [1030.0, 2e-6, 0.047, 0.0, 0.0, 1.0]),
    ("oil", [915.0, 9e-5, 0.032, 0.1, 0.0, 1.0]),
    ("honey", [1420.0, 7e-3, 0.055, 1.0, 0.0, 1.0]),
    ("chocolate", [1270.0, 3e-3, 0.023, 1.0, 0.0, 1.0]),
    ("mud", [1700.0, 1e-3, 0.07, 1.0, 0.0, 1.0]),
    ("ketchup", [1140.0, 0.0164, 0.04, 1.0, 32.0, 0.27]),
    ("toothpaste", [1300.0, 0.0615, 0.04, 1.0, 56.0, 0.54]),
    ("paint", [1300.0, 5.4e-3, 0.035, 1.0, 0.0, 0.4]),
    ("blood", [1060.0, 1.6e-5, 0.056, 0.0, 0.0, 0.71]),
    ("lava", [2730.0, 0.11, 0.35, 1.0, 100.0, 1.0]),
    ("cream", [1000.0, 2e-5, 0.045, 0.1, 0.0, 1.0]),
];

/// The plugins of 0.1.0 write all of these, so there a default value is the only sign that the artist has not set one.
const FROM_PLUGINS: [&str; 5] = ["density", "viscosity", "surface_tension", "contact_angle", "stickiness"];

/// Each preset's settings by its name, for plugins to show.
pub fn presets() -> Value {
    let settings = |values: [f64; 6]| Value::from_iter(KEYS.into_iter().zip(values.map(|value| json!(value))));
    MATERIALS.into_iter().map(|(name, values)| (name, settings(values))).collect()
}

/// Gives the preset's values to the settings that the `written` table leaves out.
pub fn apply_preset(liquid: &mut Value, written: Option<&Item>) {
    let Some((_, values)) = MATERIALS.into_iter().find(|(name, _)| liquid["preset"] == *name) else { return };
    let is_written = |key: &str| written.and_then(|table| table.get(key)).is_some();
    let is_from_plugin = FROM_PLUGINS.into_iter().all(is_written);
    for setting in schema::LIQUID {
        if let (Some(place), Absent::Default(text)) = (KEYS.iter().position(|&key| key == setting.key), setting.absent)
            && (!is_written(setting.key) || is_from_plugin && liquid[setting.key] == validate::default(text, setting))
        {
            liquid[setting.key] = values[place].into();
        }
    }
}
