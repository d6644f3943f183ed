//! Where data goes: standard output, a pipe or device, or a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use crate::error::{Error, InFile, Result};
use crate::io::input::source;
use crate::sys::commit::commit;
use crate::sys::descriptor::{self, Blocking, STANDARD_OUTPUT, WRITTEN_BACK_AT_ONCE};
use crate::sys::direct::{self, DirectWriter};
pub use crate::sys::paths::is_same_file;
use crate::sys::paths::{self, Destination};
use crate::sys::pending::PendingFile;

/// A shorter output stays in the page cache, and its first lines show at once.
const DIRECT_FROM: u64 = direct::BATCH_BYTES as u64;

enum Target {
    Stream(File),
    Pending(PendingFile),
}

impl Target {
    fn open(path: &Path) -> io::Result<Self> {
        let is_special = fs::metadata(path).is_ok_and(|existing| !existing.is_file());
        match paths::follow(path)? {
            Destination::Descriptor(number) => descriptor::inherited(number).map(Self::Stream),
            Destination::Path(_) if !is_special => {
                PendingFile::create_or_refill(path).map(Self::Pending)
            }
            _ => File::options().append(true).open(path).map(Self::Stream),
        }
    }

    fn file(&self) -> &File {
        match self {
            Self::Stream(file) => file,
            Self::Pending(pending) => pending.file(),
        }
    }
}

pub struct Sink {
    name: PathBuf,
    direct: Option<DirectWriter>,
    target: Target,
    written: u64,
    /// Files that describe an earlier file of this name, and must not outlive it.
    outdated: Vec<PathBuf>,
}

/// Whether standard error goes to this file too, and so moves its position.
fn takes_messages(file: &File) -> bool {
    let messages = descriptor::inherited(libc::STDERR_FILENO).and_then(|own| own.metadata());
    messages.is_ok_and(|messages| file.metadata().is_ok_and(|own| is_same_file(&own, &messages)))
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

/// Finds out before the work, not after it, whether a file can be written.
pub fn check_target(target: &Path, inputs: &[&Path]) -> Result<()> {
    guard_inputs(target, fs::metadata(target), inputs)?;
    PendingFile::create(target).map(drop).in_file(target)
}

impl Sink {
    /// `None` and `-` are standard output.
    pub fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let name = PathBuf::from("standard output");
            let file = descriptor::inherited(STANDARD_OUTPUT).in_file(&name)?;
            guard_inputs(&name, file.metadata(), inputs)?;
            return Ok(Self::new(&name, Target::Stream(file)));
        };
        guard_inputs(path, fs::metadata(path), inputs)?;
        Ok(Self::new(path, Target::open(path).in_file(path)?))
    }

    /// A regular file that is of no use without this one, such as its index. Its hard links are
    /// written through only if this one's are, so that a copy made of links keeps a matching pair.
    pub fn open_companion(&self, path: &Path, inputs: &[&Path]) -> Result<Self> {
        guard_inputs(path, fs::metadata(path), inputs)?;
        let pending = match fs::metadata(&self.name) {
            Ok(old) if old.nlink() > 1 => PendingFile::create_or_refill(path),
            _ => PendingFile::create(path),
        };
        Ok(Self::new(path, Target::Pending(pending.in_file(path)?)))
    }

    fn new(name: &Path, target: Target) -> Self {
        Self { name: name.to_owned(), direct: None, target, written: 0, outdated: Vec::new() }
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The name that was given and the one behind all links, unless this is a stream.
    pub fn file_names(&self) -> Option<[&Path; 2]> {
        match &self.target {
            Target::Stream(_) => None,
            Target::Pending(pending) => Some([&self.name, pending.target()]),
        }
    }

    /// Has these files removed when this one takes its name. Fails now if one could not be.
    pub fn outdates(&mut self, paths: Vec<PathBuf>, inputs: &[&Path]) -> Result<()> {
        for path in paths.iter().filter(|path| path.is_file()) {
            guard_inputs(path, fs::metadata(path), inputs)?;
            let folder = path.parent().filter(|own| *own != Path::new(""));
            rustix::fs::access(folder.unwrap_or(Path::new(".")), Access::WRITE_OK).map_err(
                |cause| {
                    Error::in_file(path, format_args!("this old file cannot be removed: {cause}"))
                },
            )?;
        }
        self.outdated = paths;
        Ok(())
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

    pub fn written(&self) -> u64 {
        self.written
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(bytes).in_file(&self.name)
    }

    fn put(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let (file, before) = (self.target.file(), self.written);
        self.written += bytes.len() as u64;
        if before <= DIRECT_FROM && DIRECT_FROM < self.written && !takes_messages(file) {
            Blocking(file).write_all(&bytes[..(DIRECT_FROM - before) as usize])?;
            bytes = &bytes[(DIRECT_FROM - before) as usize..];
            self.direct = DirectWriter::start(file);
        }
        if let Some(direct) = &mut self.direct {
            return direct.write(bytes);
        }
        Blocking(file).write_all(bytes)?;
        let [start, end] = [before, self.written].map(|at| at - at % WRITTEN_BACK_AT_ONCE);
        if start < end && matches!(self.target, Target::Pending(_)) {
            descriptor::write_back(file, start..end);
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        Self::finish_all([self])
    }

    /// Commits the files as one. The later ones describe the first.
    pub fn finish_all(sinks: impl IntoIterator<Item = Self>) -> Result<()> {
        let (mut files, mut outdated) = (Vec::new(), Vec::new());
        for mut sink in sinks {
            sink.direct.as_mut().map_or(Ok(()), DirectWriter::finish).in_file(&sink.name)?;
            outdated.append(&mut sink.outdated);
            match sink.target {
                Target::Stream(file) => descriptor::confirm_writes(&file).in_file(&sink.name)?,
                Target::Pending(file) => files.push(file),
            }
        }
        commit(&files, &outdated)
    }
}
