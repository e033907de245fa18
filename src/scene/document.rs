//! The scene as TOML text: changing a key, and saying where a key came from.

use std::path::{Path, PathBuf};

use toml_edit::{DocumentMut, Item, Value};

use super::problem::{Checked, Problem, join, problem};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Document {
    pub path: PathBuf,
    /// The document as it was read, with the position of every key in the text.
    original: toml_edit::Document<String>,
    pub current: DocumentMut,
    /// The dotted keys that were set afterwards.
    changed: Vec<String>,
}

impl Document {
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let original = toml_edit::Document::parse(text.to_owned()).map_err(|error| {
            let line = line_of(text, error.span().map_or(0, |span| span.start));
            let source = text.lines().nth(line - 1).unwrap_or_default().trim();
            let hint = match source {
                _ if source.contains(char::REPLACEMENT_CHARACTER) => "; save the scene as UTF-8",
                _ if source.contains(['“', '”', '‘', '’']) => "; use straight quotes",
                _ if source.contains('\\') => "; write paths with / or in 'single quotes'",
                _ if source.contains('\u{A0}') => "; replace the no-break space with a plain one",
                _ => "",
            };
            let source: String = source.chars().take(100).flat_map(printable).collect();
            Error::Input(format!("{}:{line}: not valid TOML: {}, in `{source}`{hint}", path.display(), error.message()))
        })?;
        Ok(Self { path: path.into(), current: original.clone().into_mut(), original, changed: Vec::new() })
    }

    /// `text` is a TOML value, or else a bare word. An entry of a list goes by its number from 0, or by its name.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let value = text.trim().parse::<Value>().unwrap_or_else(|_| text.trim().into());
        let key = key.trim().replace('[', ".").replace(']', "");
        let path = insert(self.current.as_item_mut(), &key.split('.').collect::<Vec<_>>(), "", value)
            .map_err(|Problem { text, .. }| Error::in_file(&self.path, format!("cannot set `{key}`: {text}")))?;
        self.changed.push(path);
        Ok(())
    }

    /// Names the file and line of a dotted key, or of the nearest table around it.
    pub fn error(&self, Problem { path, text }: Problem) -> Error {
        let (mut item, mut start, mut label) = (Some(self.original.as_item()), None, String::new());
        for part in path.split('.') {
            item = item.and_then(|item| part.parse::<usize>().ok().and_then(|n| item.get(n)).or(item.get(part)));
            start = item.and_then(Item::span).map(|span| span.start).or(start);
            if let Some(name) = item.and_then(|item| item.get("name")).and_then(Item::as_str) {
                label = format!(" ({name:?})");
            }
        }
        let is_within = |inner: &str, outer: &str| format!("{inner}.").starts_with(&format!("{outer}."));
        let is_changed = |key: &String| is_within(&path, key) || start.is_none() && is_within(key, &path);
        let location = match start {
            _ if self.changed.iter().any(is_changed) => " (with --set)".into(),
            Some(start) => format!(":{}", line_of(self.original.raw(), start)),
            None => String::new(),
        };
        Error::Input(format!("{}{location}: {path}{label}: {text}", self.path.display()))
    }
}

/// Puts `value` at `parts` below `item`, making tables on the way. Returns its dotted key, with entries by number.
fn insert(item: &mut Item, parts: &[&str], path: &str, value: Value) -> Checked<String> {
    let Some((&part, rest)) = parts.split_first() else {
        *item = Item::Value(value);
        return Ok(path.into());
    };
    if item.is_array_of_tables() || item.is_array() {
        let entries: Vec<&Item> = (0..).map_while(|number: usize| item.get(number)).collect();
        let named = entries.iter().position(|entry| entry.get("name").and_then(Item::as_str) == Some(part));
        let count = entries.len();
        return match part.parse().ok().filter(|&number| number < count).or(named) {
            Some(number) => insert(&mut item[number], rest, &join(path, number), value),
            None => problem(path, format!("`{path}` has {count} entries; name one, or give its number from 0")),
        };
    }
    if item.is_none() {
        *item = Item::Value(Value::InlineTable(Default::default()));
    }
    if !item.is_table_like() || part.is_empty() {
        return problem(path, "there is no such key");
    }
    insert(&mut item[part], rest, &join(path, part), value)
}

fn line_of(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

fn printable(letter: char) -> Vec<char> {
    if letter.is_control() { letter.escape_default().collect() } else { vec![letter] }
}
