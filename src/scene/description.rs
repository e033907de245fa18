//! The schema as JSON, from which plugins make their properties and parameters.

use serde_json::{Value, json};

use super::schema::{self, Absent, Fields, Kind, Setting};
use super::{materials, validate};

/// Every setting of a scene, as a JSON array. docs/c-api.md gives the fields; later versions only add to them.
pub fn schema() -> String {
    describe_all(schema::SCENE).to_string()
}

fn describe_all(fields: Fields) -> Value {
    schema::settings(fields).map(describe).collect()
}

fn describe(setting: &Setting) -> Value {
    let mut description = match setting.kind {
        Kind::Number(min, max) => json!({ "kind": "number", "min": min, "max": max }),
        Kind::Vector(min, max) => json!({ "kind": "vector", "min": min, "max": max }),
        Kind::Scale => json!({ "kind": "scale" }),
        Kind::Frames => json!({ "kind": "frames", "min": -schema::LAST_FRAME, "max": schema::LAST_FRAME }),
        Kind::Flag => json!({ "kind": "flag" }),
        Kind::Text => json!({ "kind": "text" }),
        Kind::Choice(choices) => json!({ "kind": "choice", "choices": choices }),
        Kind::Choices(choices) => json!({ "kind": "choices", "choices": choices }),
        Kind::Table(fields) => json!({ "kind": "table", "settings": describe_all(fields) }),
        Kind::List(fields) => json!({ "kind": "list", "settings": describe_all(fields) }),
        // To a host that does not know of names, it is an empty table.
        Kind::Named(fields) => json!({ "kind": "table", "settings": [], "named_settings": describe_all(fields) }),
    };
    for (name, text) in [("key", setting.key), ("label", &label(setting.key)), ("help", setting.help)] {
        description[name] = text.into();
    }
    description["unit"] = setting.unit.into();
    description["keyable"] = setting.keyable.into();
    description["required"] = (setting.absent == Absent::Required).into();
    if let Absent::Default(text) = setting.absent {
        description["default"] = validate::default(text, setting);
    }
    if setting.key == "preset" {
        description["presets"] = materials::presets();
    }
    description
}

fn label(key: &str) -> String {
    let word = |word: &str| match word {
        "cfl" | "fps" | "xsph" => word.to_uppercase(),
        "per" => word.into(),
        _ => word[..1].to_uppercase() + &word[1..],
    };
    key.split('_').map(word).collect::<Vec<_>>().join(" ")
}
