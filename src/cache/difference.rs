//! Whether an edited scene would have given the frames that are baked.

use serde_json::Value;

use crate::scene::Scene;

/// The settings of an inflow that count even while it is off. Its place can decide the origin of the solver's space.
const OF_AN_IDLE_INFLOW: [&str; 7] = ["box", "sphere", "disc", "mesh", "scale", "rotate", "translate"];

/// The first setting that differs in a way that could have changed a frame up to `baked`.
pub fn first_change(old: &Scene, new: &Scene, baked: i32) -> Option<String> {
    let first = *old.frames().start();
    // Seeding looks at what runs at the first frame.
    let steps = first..baked.max(first + 1);
    let idle = [old, new].map(|scene| {
        let never_runs = |role: usize, number: usize| {
            steps.clone().all(|frame| !scene.settings_at(frame).objects()[role][number].is_active(frame))
        };
        let settings = scene.settings_at(first);
        let of_role =
            |role: usize| Vec::from_iter((0..settings.objects()[role].len()).map(|one| never_runs(role, one)));
        SWITCHED.map(|(_, role)| of_role(role))
    });
    // The plugins of 0.1.0 wrote `friction = 0` for every wall, and cannot have meant more by it.
    let predates_slippery = !old.text().contains("slippery") && new.text().contains("slippery = false");
    (first..=baked.max(first)).find_map(|frame| {
        let [before, after] = [(old, &idle[0]), (new, &idle[1])].map(|(scene, idle)| {
            let mut values = effective(scene, frame, idle, steps.contains(&frame));
            if predates_slippery {
                forget(&mut values, "slippery");
            }
            values
        });
        let change = changed_setting(&before, &after, "")?;
        Some(if frame == first { change } else { format!("{change} at frame {frame}") })
    })
}

/// The roles that can be switched on and off, each with its place in [`Settings::objects`](crate::scene::Settings).
const SWITCHED: [(&str, usize); 4] = [("inflow", 1), ("outflow", 2), ("collider", 3), ("force", 5)];

/// The values at a frame, with each object's `frames` and `enabled` as one flag, and without what has had no effect.
fn effective(scene: &Scene, frame: i32, idle: &[Vec<bool>; 4], has_stepped: bool) -> Value {
    let (mut values, settings) = (scene.values_at(frame), scene.settings_at(frame));
    for ((name, role), idle) in SWITCHED.into_iter().zip(idle) {
        let Some(objects) = values[name].as_array_mut() else { continue };
        for ((object, typed), &is_idle) in objects.iter_mut().zip(settings.objects()[role]).zip(idle) {
            let Some(table) = object.as_object_mut() else { continue };
            table.remove("frames");
            // A frame's surface is fitted to the colliders that are there.
            table.insert("enabled".into(), (typed.is_active(frame) && (has_stepped || name == "collider")).into());
            if is_idle && name != "collider" {
                table.retain(|key, _| name == "inflow" && OF_AN_IDLE_INFLOW.contains(&key.as_str()));
            }
        }
        // A melting body's number comes after the inflows', and a first inflow can decide the origin.
        let can_add = name != "inflow" || settings.body.is_empty() && !settings.fluid.is_empty();
        while name != "collider" && can_add && objects.len().checked_sub(1).is_some_and(|last| idle[last]) {
            objects.pop();
        }
    }
    values
}

fn forget(values: &mut Value, key: &str) {
    match values {
        Value::Array(items) => items.iter_mut().for_each(|item| forget(item, key)),
        Value::Object(table) => {
            table.remove(key);
            table.values_mut().for_each(|inner| forget(inner, key));
        }
        _ => {}
    }
}

fn changed_setting(old: &Value, new: &Value, path: &str) -> Option<String> {
    let below = |key: &dyn std::fmt::Display| format!("{path}{}{key}", if path.is_empty() { "" } else { "." });
    match (old, new) {
        (Value::Object(a), Value::Object(b)) => {
            // A body's name is that of its folder.
            let counts = |key: &&String| {
                path == "liquids"
                    || !["surface", "whitewater", "checkpoint_every"].contains(&key.as_str())
                        && (*key != "name" || path.starts_with("body."))
            };
            let mut keys = a.keys().chain(b.keys()).filter(counts);
            keys.find_map(|key| changed_setting(&old[key], &new[key], &below(key)))
        }
        (Value::Array(a), Value::Array(b)) if path == "frames" && a.first() == b.first() => None,
        (Value::Array(a), Value::Array(b)) if a.iter().chain(b).all(Value::is_object) && a.len() == b.len() => {
            a.iter().zip(b).enumerate().find_map(|(number, (a, b))| changed_setting(a, b, &below(&number)))
        }
        (Value::String(_), Value::String(_)) if path.ends_with(".mesh") => None,
        _ if old == new => None,
        _ if old.is_null() || new.is_null() || old.to_string().len() + new.to_string().len() > 80 => {
            Some(format!("{path} has changed"))
        }
        _ => Some(format!("{path} was {old} and is now {new}")),
    }
}
