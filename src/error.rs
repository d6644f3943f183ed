//! The one error type.

use std::fmt::Display;
use std::io;
use std::path::Path;

/// Why an operation failed. Its message names the file, the record and the cause.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Cause>);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("{file}: {cause}")]
    Io { file: String, cause: io::Error },
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Usage(String),
    #[error("the run was cancelled")]
    Cancelled,
}

/// What a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system could not open, read or write a file.
    Io(io::ErrorKind),
    /// An input is malformed or does not fit the others, or the work is past a limit.
    Invalid,
    /// The options cannot be honoured as given.
    Usage,
    /// The caller stopped the run.
    Cancelled,
}

/// The result of a fallible lfmap operation.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    #[doc(hidden)]
    pub fn new(message: impl Display) -> Self {
        Self(Box::new(Cause::Invalid(message.to_string())))
    }

    /// Options that cannot be honoured as given.
    #[doc(hidden)]
    pub fn usage(message: impl Display) -> Self {
        Self(Box::new(Cause::Usage(message.to_string())))
    }

    pub(crate) fn io(file: &Path, cause: io::Error) -> Self {
        let file = file.display().to_string();
        Self(Box::new(Cause::Io { file, cause }))
    }

    #[doc(hidden)]
    pub fn in_file(file: &Path, cause: impl Display) -> Self {
        Self::new(format_args!("{}: {cause}", file.display()))
    }

    pub(crate) fn cancelled() -> Self {
        Self(Box::new(Cause::Cancelled))
    }

    /// The kind of the failure.
    pub fn kind(&self) -> ErrorKind {
        match &*self.0 {
            Cause::Io { cause, .. } => ErrorKind::Io(cause.kind()),
            Cause::Invalid(_) => ErrorKind::Invalid,
            Cause::Usage(_) => ErrorKind::Usage,
            Cause::Cancelled => ErrorKind::Cancelled,
        }
    }
}

/// Attaches a file's name to an I/O error.
pub(crate) trait InFile<T> {
    fn in_file(self, file: &Path) -> Result<T>;
}

impl<T> InFile<T> for io::Result<T> {
    fn in_file(self, file: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(file, cause))
    }
}

/// A user's bytes, made short and printable for a message.
pub(crate) fn quoted(text: &[u8]) -> String {
    const SHOWN_BYTES: usize = 80;
    let shown = &text[..text.len().min(SHOWN_BYTES)];
    let rest = if text.len() > SHOWN_BYTES { "..." } else { "" };
    format!("'{}{rest}'", shown.escape_ascii())
}
