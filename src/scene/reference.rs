//! Keeps the tables of docs/settings.md the same as the schema. `OUTPOUR_WRITE_DOCS=1 cargo test` rewrites them.

use super::schema::{Absent, Fields, Kind, SCENE, Setting, settings};
use super::validate::expected;

const MARK: &str = "<!-- The rest of this page is made from src/scene/schema.rs. -->\n";

fn section(title: &str, help: &str, fields: Fields) -> String {
    let is_section =
        |kind: Kind| title == "Top level" && matches!(kind, Kind::Table(_) | Kind::List(_) | Kind::Named(_));
    let mut text =
        format!("\n## {title}\n\n{help}| key | meaning | values | default | keyable |\n|---|---|---|---|---|\n");
    for setting in settings(fields).filter(|setting| !is_section(setting.kind)) {
        let default = match setting.absent {
            Absent::Required => "required".into(),
            Absent::Optional => "none".into(),
            Absent::Default(value) => format!("`{value}`"),
        };
        let (values, keyable) =
            (expected(setting).replace(" in this version", ""), if setting.keyable { "yes" } else { "" });
        text += &format!("| `{}` | {} | {values} | {default} | {keyable} |\n", setting.key, setting.help);
    }
    text
}

#[test]
fn the_reference_page_is_current() {
    let sections = settings(SCENE).filter_map(|&Setting { key, kind, help, .. }| match kind {
        Kind::Table(fields) => Some(section(&format!("`[{key}]`"), &format!("{help}.\n\n"), fields)),
        Kind::List(fields) => Some(section(&format!("`[[{key}]]`"), &format!("{help}.\n\n"), fields)),
        Kind::Named(_) => Some(format!("\n## `[{key}.NAME]`\n\n{help}.\n")),
        _ => None,
    });
    let tables = section("Top level", "", SCENE) + &sections.collect::<String>();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/settings.md");
    let page = crate::text::decode(&std::fs::read(path).unwrap());
    let current = [page.split_once(MARK).unwrap().0, MARK, &tables].concat();
    if std::env::var_os("OUTPOUR_WRITE_DOCS").is_some() {
        std::fs::write(path, &current).unwrap();
    } else {
        assert!(page == current, "docs/settings.md is out of date; run the tests with OUTPOUR_WRITE_DOCS=1");
    }
}
