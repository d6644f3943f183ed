//! Where data goes: standard output, a pipe or device, or a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, InFile, Result};
use crate::io::input::source;
use crate::sys::cleanup::PendingFile;

enum Target {
    Stream(File),
    Pending(PendingFile),
}

pub struct Sink {
    name: PathBuf,
    target: Target,
}

pub fn is_same_file(one: &fs::Metadata, other: &fs::Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// Refuses to write over one of `inputs`, under whatever name.
pub fn guard_inputs(
    name: &Path,
    existing: io::Result<fs::Metadata>,
    inputs: &[&Path],
) -> Result<()> {
    let Some(existing) = existing.ok().filter(fs::Metadata::is_file) else { return Ok(()) };
    match inputs
        .iter()
        .find(|input| source::metadata(input).is_ok_and(|input| is_same_file(&input, &existing)))
    {
        Some(input) => Err(Error::in_file(
            name,
            format_args!("the output is also an input ({})", input.display()),
        )),
        None => Ok(()),
    }
}

impl Sink {
    /// `None` and `-` are standard output.
    pub fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let name = PathBuf::from("standard output");
            let file = File::from(io::stdout().as_fd().try_clone_to_owned().in_file(&name)?);
            guard_inputs(&name, file.metadata(), inputs)?;
            return Ok(Self { name, target: Target::Stream(file) });
        };
        guard_inputs(path, fs::metadata(path), inputs)?;
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|special| path.starts_with(special));
        let target =
            if is_descriptor || fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
                Target::Stream(File::options().append(true).open(path).in_file(path)?)
            } else {
                Target::Pending(PendingFile::create(path).in_file(path)?)
            };
        Ok(Self { name: path.to_owned(), target })
    }

    /// Whether both would write to one file or pipe.
    pub fn collides_with(&self, other: &Self) -> bool {
        let existing = |sink: &Self| match &sink.target {
            Target::Stream(file) => {
                file.metadata().ok().filter(|found| !found.file_type().is_char_device())
            }
            Target::Pending(pending) => fs::metadata(pending.target()).ok(),
        };
        matches!((&self.target, &other.target), (Target::Pending(one), Target::Pending(other)) if one.target() == other.target())
            || existing(self)
                .zip(existing(other))
                .is_some_and(|(one, other)| is_same_file(&one, &other))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut file = match &self.target {
            Target::Stream(file) => file,
            Target::Pending(pending) => pending.file(),
        };
        file.write_all(bytes).in_file(&self.name)
    }

    pub fn finish(self) -> Result<()> {
        match self.target {
            Target::Stream(_) => Ok(()),
            Target::Pending(pending) => pending.commit().in_file(&self.name),
        }
    }
}
