//! Holds a TOML document to the schema, and turns it into plain values with every default filled in.

use serde_json::{Map, Value};
use toml_edit::{Item, TableLike};

use super::animation;
use super::problem::{Checked, join, problem};
use super::schema::{self, Absent, Fields, Kind, LAST_FRAME, Setting};

pub fn scene(document: &dyn TableLike) -> Checked<Value> {
    // A newer file has keys that are unknown here, and its version explains them all.
    match document.get("version").and_then(number) {
        Some(version) if version > schema::VERSION => {
            problem("version", format!("this Outpour reads version {}, not {version}; update it", schema::VERSION))
        }
        _ => table(document, schema::SCENE, ""),
    }
}

fn table(given: &dyn TableLike, fields: Fields, path: &str) -> Checked<Value> {
    let has_keys = schema::settings(fields).any(|setting| setting.keyable);
    let known = schema::settings(fields).map(|setting| setting.key).chain(has_keys.then_some("keys"));
    for (key, _) in given.iter().filter(|(key, _)| !known.clone().any(|known| known == *key)) {
        unknown(key, path, known.clone())?;
    }
    let mut values = Map::new();
    for setting in schema::settings(fields) {
        let path = join(path, setting.key);
        let value = match (given.get(setting.key), setting.absent) {
            (Some(item), _) => value(item, setting, &path)?,
            (None, Absent::Default(text)) => default(text, setting),
            (None, Absent::Required) => return problem(&path, format!("is missing; add it as {}", expected(setting))),
            (None, Absent::Optional) => continue,
        };
        values.insert(setting.key.into(), value);
    }
    if let Some(item) = given.get("keys") {
        let path = join(path, "keys");
        let keys = tables(item, &path)?.into_iter().enumerate().map(|(i, given)| key(given, fields, &join(&path, i)));
        let tracks = animation::tracks(keys.collect::<Checked<_>>()?, &values, &path)?;
        values.insert("keys".into(), tracks);
    }
    // A `friction` of 0 that is written out asks for no drag at all.
    if values.contains_key("slippery") && !given.contains_key("slippery") {
        let is_keyed = values.get("keys").is_some_and(|tracks| tracks.get("friction").is_some());
        values.insert("slippery".into(), (given.contains_key("friction") || is_keyed).into());
    }
    Ok(Value::Object(values))
}

pub fn default(text: &str, setting: &Setting) -> Value {
    value(&Item::Value(text.parse().expect("defaults are TOML")), setting, setting.key).expect("defaults are valid")
}

fn key(given: &dyn TableLike, fields: Fields, path: &str) -> Checked<animation::Key> {
    let keyable = schema::settings(fields).filter(|setting| setting.keyable);
    let mut values = Map::new();
    for (name, item) in given.iter().filter(|(name, _)| *name != "frame") {
        if let Some(setting) = keyable.clone().find(|setting| setting.key == name) {
            values.insert(name.into(), value(item, setting, &join(path, name))?);
        } else if schema::settings(fields).any(|setting| setting.key == name) {
            let names = list(keyable.map(|setting| setting.key));
            return problem(&join(path, name), format!("cannot be keyed; these can: {names}"));
        } else {
            unknown(name, path, keyable.clone().map(|setting| setting.key).chain(["frame"]))?;
        }
    }
    match given.get("frame").and_then(frame) {
        Some(frame) => Ok(animation::Key { frame, values }),
        None => problem(&join(path, "frame"), "a key needs a whole frame number, as in { frame = 1, ... }"),
    }
}

fn unknown<'a>(key: &str, path: &str, known: impl Iterator<Item = &'a str> + Clone) -> Checked<()> {
    let path = join(path, key);
    let suggestion = nearest(key, known.clone()).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
    problem(&path, format!("unknown key; {suggestion}the keys here are {}", list(known)))
}

/// A known key that is a slip of the finger away, or that has the word as a part, or the other way round.
pub fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let is_part = |part: &str, whole: &str| part.len() >= 4 && whole.contains(part);
    let is_close = |&(slips, key): &(usize, &str)| 3 * slips <= key.len() || is_part(&word, key) || is_part(key, &word);
    let slips = |key: &str| strsim::damerau_levenshtein(&word, &key.to_lowercase());
    known.map(|key| (slips(key), key)).filter(is_close).min().map(|(_, key)| key)
}

pub fn list<'a>(words: impl Iterator<Item = &'a str>) -> String {
    words.collect::<Vec<_>>().join(", ")
}

fn value(item: &Item, setting: &Setting, path: &str) -> Checked<Value> {
    let elements = || item.as_array().map(|array| array.iter().map(|value| Item::Value(value.clone())));
    let numbers = |is_valid: &dyn Fn(f64) -> bool| {
        let numbers: Option<Vec<f64>> = elements()?.map(|item| number(&item).filter(|&n| is_valid(n))).collect();
        numbers.filter(|numbers| numbers.len() == 3).map(Value::from)
    };
    let choice = |item: &Item, choices: &[&str]| {
        choices
            .iter()
            .find(|choice| item.as_str().is_some_and(|word| word.eq_ignore_ascii_case(choice)))
            .map(|&choice| Value::from(choice))
    };
    let value = match setting.kind {
        Kind::Number(low, high) => number(item).filter(|n| (low..=high).contains(n)).map(Value::from),
        Kind::Vector(low, high) => numbers(&|n| (low..=high).contains(&n)),
        Kind::Scale => {
            let is_factor = |factor: f64| (1e-9..=1e9).contains(&factor.abs());
            let uniform = number(item).filter(|&factor| is_factor(factor));
            uniform.map(|factor| vec![factor; 3].into()).or(numbers(&is_factor))
        }
        Kind::Frames => {
            let frames: Option<Vec<i32>> = elements().and_then(|items| items.map(|item| frame(&item)).collect());
            frames.filter(|frames| frames.len() == 2 && frames[0] <= frames[1]).map(Value::from)
        }
        Kind::Flag => item.as_bool().map(Value::from),
        Kind::Text if item.as_str().is_some_and(|text| text.contains(char::REPLACEMENT_CHARACTER)) => {
            return problem(path, "has a letter in an unknown encoding; save the scene as UTF-8");
        }
        Kind::Text => item.as_str().map(Value::from),
        Kind::Choice(choices) => choice(item, choices),
        Kind::Choices(choices) => elements().and_then(|items| items.map(|item| choice(&item, choices)).collect()),
        Kind::Table(fields) => item.as_table_like().map(|given| table(given, fields, path)).transpose()?,
        Kind::List(fields) => {
            let entries = tables(item, path)?.into_iter().enumerate();
            Some(entries.map(|(i, given)| table(given, fields, &join(path, i))).collect::<Checked<Value>>()?)
        }
        Kind::Named(fields) => item.as_table_like().map(|given| named(given, fields, path)).transpose()?,
    };
    let found = match item.as_value() {
        _ if value.is_some() => String::new(),
        Some(value) => value.clone().decorated("", "").to_string(),
        None if item.is_table() => format!("a [{}] section", setting.key),
        None => format!("a [[{}]] section", setting.key),
    };
    value.map_or_else(|| problem(path, format!("must be {}, not {found}", expected(setting))), Ok)
}

fn named(given: &dyn TableLike, fields: Fields, path: &str) -> Checked<Value> {
    let entry = |(name, item): (&str, &Item)| match item.as_table_like() {
        // `keys` stands for keyframes everywhere.
        _ if name.is_empty() || name == "keys" => problem(path, format!("{name:?} cannot be a name; choose another")),
        Some(given) => Ok((name.to_owned(), table(given, fields, &join(path, name))?)),
        None => problem(&join(path, name), format!("must be a table under a name of your own, as in [{path}.oil]")),
    };
    given.iter().map(entry).collect::<Checked<Map<_, _>>>().map(Value::Object)
}

fn tables<'a>(item: &'a Item, path: &str) -> Checked<Vec<&'a dyn TableLike>> {
    let inline = |value: &'a toml_edit::Value| value.as_inline_table().map(|table| table as &dyn TableLike);
    let tables = match item {
        Item::ArrayOfTables(tables) => Some(tables.iter().map(|table| table as &dyn TableLike).collect()),
        _ => item.as_array().and_then(|array| array.iter().map(inline).collect()),
    };
    let name = path.rsplit('.').next().unwrap_or(path);
    tables.map_or_else(|| problem(path, format!("must be a list of tables: [[{name}]], or [{{ ... }}, {{ ... }}]")), Ok)
}

fn number(item: &Item) -> Option<f64> {
    item.as_float().or(item.as_integer().map(|integer| integer as f64))
}

fn frame(item: &Item) -> Option<i32> {
    number(item).filter(|frame| frame.fract() == 0.0 && frame.abs() <= LAST_FRAME).map(|frame| frame as i32)
}

/// The values that a setting takes, in words.
pub fn expected(setting: &Setting) -> String {
    let short = |n: f64| if n == 0.0 || (1e-3..1e5).contains(&n.abs()) { format!("{n}") } else { format!("{n:e}") };
    let range = |low, high| format!("from {} to {} {}", short(low), short(high), setting.unit).trim_end().to_owned();
    let quoted = |choices: &[&str]| choices.iter().map(|choice| format!("\"{choice}\"")).collect::<Vec<_>>().join(", ");
    match setting.kind {
        Kind::Number(low, high) => format!("a number {}", range(low, high)),
        Kind::Vector(low, high) => format!("[x, y, z], each {}", range(low, high)),
        Kind::Scale => "[x, y, z] or one number, none of them zero".into(),
        Kind::Frames => format!("[first, last], whole and in order, within ±{}", short(LAST_FRAME)),
        Kind::Flag => "true or false".into(),
        Kind::Text => "text in quotes".into(),
        Kind::Choice([only]) => format!("\"{only}\" in this version"),
        Kind::Choice(choices) => format!("one of {} in this version", quoted(choices)),
        Kind::Choices(choices) => format!("a list of any of {}", quoted(choices)),
        Kind::Named(_) => "tables, each under a name of your own".into(),
        Kind::Table(fields) | Kind::List(fields) => {
            format!("a table of {}", list(schema::settings(fields).map(|setting| setting.key)))
        }
    }
}
