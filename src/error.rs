//! The one error type.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::path::Path;

/// Why a call did not finish. The text is written for the artist: it names the place and the cure.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scene, mesh, option or folder that the user has to change.
    #[error("{0}")]
    Input(String),
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Failed(String),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

/// The result of any call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }
}

/// Turns a progress callback's request to stop into [`Error::Cancelled`].
pub fn polling(answer: ControlFlow<()>) -> Result<()> {
    if answer.is_break() { Err(Error::Cancelled) } else { Ok(()) }
}
