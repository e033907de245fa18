//! The settings schema as plain structs, so that a C++ host needs no JSON reader.

use std::sync::LazyLock;

use outpour::Result;
use serde_json::Value;

use super::ffi::{Setting, SettingKind};
use crate::guard::guarded;

static SETTINGS: LazyLock<Vec<Setting>> = LazyLock::new(|| {
    let mut settings = Vec::new();
    flatten(&serde_json::from_str(&outpour::schema()).expect("the schema is JSON"), "", &mut settings);
    settings
});

pub fn schema() -> Result<&'static [Setting]> {
    guarded(|| Ok(SETTINGS.as_slice()))
}

fn flatten(described: &Value, prefix: &str, settings: &mut Vec<Setting>) {
    for setting in items(described) {
        let text = |name: &str| lines(&setting[name]);
        let (key, default) = (format!("{prefix}{}", text("key")), &setting["default"]);
        let number = |value: &Value| value.as_f64().unwrap_or(f64::from(*value == true));
        settings.push(Setting {
            key: key.clone(),
            label: text("label"),
            help: text("help"),
            unit: text("unit"),
            kind: kind(&text("kind")),
            keyable: setting["keyable"] == true,
            required: setting["required"] == true,
            has_default: !default.is_null(),
            numbers: std::array::from_fn(|axis| items(default).get(axis).map_or(0.0, number)),
            text: text("default"),
            min: setting["min"].as_f64().unwrap_or(f32::MIN.into()),
            max: setting["max"].as_f64().unwrap_or(f32::MAX.into()),
            choices: text("choices"),
        });
        flatten(&setting["settings"], &format!("{key}."), settings);
    }
}

/// An array's items, or a single value as one.
fn items(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        _ => std::slice::from_ref(value),
    }
}

fn lines(value: &Value) -> String {
    items(value).iter().filter_map(Value::as_str).collect::<Vec<_>>().join("\n")
}

fn kind(name: &str) -> SettingKind {
    match name {
        "number" => SettingKind::Number,
        "vector" => SettingKind::Vector,
        "scale" => SettingKind::Scale,
        "frames" => SettingKind::Frames,
        "flag" => SettingKind::Flag,
        "text" => SettingKind::Text,
        "choice" => SettingKind::Choice,
        "choices" => SettingKind::Choices,
        "table" => SettingKind::Table,
        "list" => SettingKind::List,
        _ => panic!("the bridge has no kind of setting called {name}"),
    }
}
