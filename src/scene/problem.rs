//! What is wrong with a scene, and where.

/// What is wrong, and at which dotted key.
#[derive(Debug)]
pub struct Problem {
    pub path: String,
    pub text: String,
}

pub type Checked<T> = Result<T, Problem>;

pub fn problem<T>(path: &str, text: impl Into<String>) -> Checked<T> {
    Err(Problem { path: path.into(), text: text.into() })
}

pub fn join(path: &str, key: impl std::fmt::Display) -> String {
    if path.is_empty() { key.to_string() } else { format!("{path}.{key}") }
}
