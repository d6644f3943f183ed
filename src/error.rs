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
}

/// The result of a fallible lfmap operation.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self(Box::new(Cause::Invalid(message.to_string())))
    }

    /// Options that cannot be honoured as given.
    pub(crate) fn usage(message: impl Display) -> Self {
        Self(Box::new(Cause::Usage(message.to_string())))
    }

    pub(crate) fn io(file: &Path, cause: io::Error) -> Self {
        let file = file.display().to_string();
        Self(Box::new(Cause::Io { file, cause }))
    }

    pub(crate) fn in_file(file: &Path, cause: impl Display) -> Self {
        Self::new(format_args!("{}: {cause}", file.display()))
    }

    pub(crate) fn is_usage(&self) -> bool {
        matches!(*self.0, Cause::Usage(_))
    }

    pub(crate) fn is_closed_pipe(&self) -> bool {
        matches!(&*self.0, Cause::Io { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe)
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
