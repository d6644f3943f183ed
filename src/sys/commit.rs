//! The one step in which a set of files takes the place of the old set.
//!
//! No file system renames two files at once. So the old files that describe the first are moved
//! aside before that is replaced, and the new ones come after it: at no moment does a file lie beside
//! another's index. Each change is noted, so that a failure can undo them all.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::cleanup::uninterrupted;
use super::descriptor::confirm_writes;
use super::lock::{self, NameLock};
use super::pending::PendingFile;
use super::refill::Refill;
use crate::error::{Error, InFile, Result};

/// Names all of `files` and removes `outdated`, or leaves all as they were. The later files
/// describe the first. Neither a signal nor another process's commit comes between.
pub fn commit(files: &[PendingFile], outdated: &[PathBuf]) -> Result<()> {
    files.iter().try_for_each(|file| confirm_writes(file.file()).in_file(file.name()))?;
    let _locks = take_locks(files);
    uninterrupted(|_| {
        let mut changes = Changes::default();
        match changes.make(files, outdated) {
            Ok(()) => changes.keep(),
            Err(error) => return Err(changes.undo(error)),
        }
        // The files are in place, so a folder that cannot be synced is no failure.
        for folder in files.iter().flat_map(|file| File::open(folder_of(file.target()))) {
            let _ = folder.sync_all();
        }
        Ok(())
    })
}

/// In an order that all processes share, so that no two wait for each other.
fn take_locks(files: &[PendingFile]) -> (Vec<NameLock>, Vec<File>) {
    let mut names: Vec<&Path> = files.iter().map(PendingFile::target).collect();
    names.sort_unstable();
    names.dedup();
    let names = names.into_iter().flat_map(NameLock::take).collect();
    // Another process may refill the same file under another name.
    let open = |file: &PendingFile| {
        let old = File::options().write(true).open(file.target()).ok()?;
        Some((old.metadata().ok().map(|found| (found.ino(), found.dev()))?, old))
    };
    let mut old: Vec<_> = files.iter().filter(|file| file.refills()).flat_map(open).collect();
    old.sort_unstable_by_key(|(identity, _)| *identity);
    old.dedup_by_key(|(identity, _)| *identity);
    (names, old.into_iter().map(|(_, file)| file).filter(lock::hold).collect())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new("/"))
}

enum Change {
    /// The old file of `name` has the hidden name `aside`.
    SetAside {
        name: PathBuf,
        aside: PathBuf,
    },
    Named(PathBuf),
    Refilled {
        name: PathBuf,
        refill: Box<Refill>,
    },
    /// A file that was refilled while it was aside has its name again.
    Returned {
        name: PathBuf,
        aside: PathBuf,
    },
}

impl Change {
    fn set_aside(&self, file: &Path) -> bool {
        matches!(self, Self::SetAside { name, .. } if name == file)
    }
}

#[derive(Default)]
struct Changes(Vec<Change>);

impl Changes {
    fn make(&mut self, files: &[PendingFile], outdated: &[PathBuf]) -> Result<()> {
        let Some((first, others)) = files.split_first() else { return Ok(()) };
        // Asked first, since a link may lead to a file that is about to move.
        let outdated: Vec<_> = outdated.iter().filter(|path| path.is_file()).collect();
        let refills: Vec<bool> = files.iter().map(PendingFile::refills).collect();
        let mut old_files = Vec::new();
        for (file, &refills) in others.iter().zip(&refills[1..]) {
            old_files.push(match self.set_aside(file.target(), move_file) {
                // It cannot leave a folder that may not be written, or a mount of its own.
                Err(cause) if refills || cause.kind() == io::ErrorKind::ResourceBusy => None,
                outcome => outcome.in_file(file.name())?,
            });
        }
        for path in outdated {
            self.set_aside(path, move_file).in_file(path)?;
        }

        if !refills[0] && !others.is_empty() {
            // By a link where there are links, so that readers never find the name empty.
            let link =
                |from: &Path, to: &Path| fs::hard_link(from, to).or_else(|_| move_file(from, to));
            match self.set_aside(first.target(), link) {
                Err(cause) if cause.kind() == io::ErrorKind::ResourceBusy => {}
                outcome => drop(outcome.in_file(first.name())?),
            }
        }
        self.publish(first, refills[0], None).in_file(first.name())?;

        let written = fs::metadata(first.target()).and_then(|file| file.modified());
        for ((file, &refills), aside) in others.iter().zip(&refills[1..]).zip(old_files) {
            // htslib warns of an index that is older than its file.
            if let (Ok(written), Ok(own)) = (&written, file.file().metadata())
                && own.modified().is_ok_and(|own| own < *written)
            {
                let _ = file.file().set_modified(*written);
            }
            self.publish(file, refills, aside).in_file(file.name())?;
        }
        Ok(())
    }

    /// Gives the old file of this name, if there is one, a hidden name in its folder.
    fn set_aside(
        &mut self,
        name: &Path,
        rename: impl Fn(&Path, &Path) -> io::Result<()>,
    ) -> io::Result<Option<PathBuf>> {
        match fs::symlink_metadata(name) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            outcome => _ = outcome?,
        }
        let mut names = tempfile::Builder::new();
        names.prefix(".lfmap-").suffix(".old").disable_cleanup(true);
        let aside = names.make_in(folder_of(name), |aside| rename(name, aside))?.path().to_owned();
        self.0.push(Change::SetAside { name: name.to_owned(), aside: aside.clone() });
        Ok(Some(aside))
    }

    /// `aside` is where the old file is, if it has left its name.
    fn publish(
        &mut self,
        file: &PendingFile,
        refills: bool,
        aside: Option<PathBuf>,
    ) -> io::Result<()> {
        let name = file.target().to_owned();
        if !refills {
            match fs::rename(file.temporary_path(), &name) {
                // A container may have the file itself mounted.
                Err(cause) if cause.kind() == io::ErrorKind::ResourceBusy => {}
                outcome => return outcome.map(|()| self.0.push(Change::Named(name))),
            }
        }
        let old = aside.as_ref().unwrap_or(&name);
        let mut refill = Box::new(Refill::prepare(old, folder_of(file.temporary_path()))?);
        let outcome = refill.fill(file.file());
        self.0.push(Change::Refilled { name: name.clone(), refill });
        outcome?;
        if let Some(aside) = aside {
            fs::rename(&aside, &name)?;
            self.0.push(Change::Returned { name, aside });
        }
        Ok(())
    }

    fn keep(self) {
        for change in self.0 {
            if let Change::SetAside { aside, .. } = change {
                let _ = fs::remove_file(aside);
            }
        }
    }

    /// It stops at a change that cannot be undone, since an old index must not return to a file
    /// that is not the old one.
    fn undo(mut self, error: Error) -> Error {
        while let Some(change) = self.0.pop() {
            let (name, outcome) = match &change {
                Change::SetAside { name, aside } => {
                    // If both are still links to one file, the rename leaves both.
                    (name, fs::rename(aside, name).map(|()| drop(fs::remove_file(aside))))
                }
                // The old file's return replaces it.
                Change::Named(name) if self.0.last().is_some_and(|last| last.set_aside(name)) => {
                    continue;
                }
                Change::Named(name) => (name, fs::remove_file(name)),
                Change::Refilled { name, refill } => (name, refill.undo()),
                Change::Returned { name, aside } => (name, fs::rename(name, aside)),
            };
            if let Err(cause) = outcome {
                return Error::new(format_args!(
                    "{error}; and {} could not be put back as it was ({cause}), so the old files that are missing are left as .lfmap-*.old",
                    name.display()
                ));
            }
        }
        error
    }
}

/// A rename that replaces no file.
fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match fs::symlink_metadata(to) {
        Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
        Err(_) => fs::rename(from, to),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::io::Write;
    use std::time::SystemTime;

    use super::*;

    const NAMES: [&str; 3] = ["out", "index", "report"];

    fn state(folder: &Path) -> BTreeMap<String, (String, SystemTime)> {
        let describe = |entry: fs::DirEntry| {
            let time = entry.metadata().unwrap().modified().unwrap();
            let text = fs::read_to_string(entry.path()).unwrap_or_default();
            (entry.file_name().into_string().unwrap(), (text, time))
        };
        fs::read_dir(folder).unwrap().flatten().map(describe).collect()
    }

    fn pending(folder: &Path, text: &str) -> [PendingFile; 3] {
        NAMES.map(|name| {
            let file = PendingFile::create_or_refill(&folder.join(name)).unwrap();
            file.file().write_all(text.as_bytes()).unwrap();
            file
        })
    }

    /// Each old file is missing, alone, or has a second link; and each new one in turn is lost.
    #[test]
    fn all_files_are_replaced_or_none() {
        let cases = (0..27).flat_map(|kinds| (0..4).map(move |lost| (kinds, lost)));
        for (kinds, lost) in cases {
            let folder = tempfile::tempdir().unwrap();
            let (folder, kinds) = (folder.path(), [kinds % 3, kinds / 3 % 3, kinds / 9]);
            fs::write(folder.join("stale"), "old").unwrap();
            for (name, kind) in NAMES.into_iter().zip(kinds).filter(|(_, kind)| *kind > 0) {
                fs::write(folder.join(name), ["o", "the old one"][lost % 2]).unwrap();
                if kind == 2 {
                    fs::hard_link(folder.join(name), folder.join(format!("{name}2"))).unwrap();
                }
            }
            let (before, files) = (state(folder), pending(folder, "new"));
            // A refill reads the open file, and needs no name.
            let fails = kinds.get(lost).is_some_and(|&kind| kind < 2);
            files.get(lost).inspect(|file| fs::remove_file(file.temporary_path()).unwrap());
            assert_eq!(commit(&files, &[folder.join("stale")]).is_err(), fails);
            drop(files);
            let after = state(folder);
            if fails {
                assert_eq!(after, before, "{kinds:?} {lost}");
            } else {
                assert_eq!(after.len(), 3 + kinds.iter().filter(|&&kind| kind == 2).count());
                assert!(after.values().all(|(text, _)| text == "new"), "{after:?}");
                assert!(after["index"].1 >= after["out"].1);
            }
        }
    }

    #[test]
    fn commits_that_meet_leave_the_files_of_one() {
        let folder = tempfile::tempdir().unwrap();
        for _ in 0..20 {
            let sets = ["a", "b", "c"].map(|text| pending(folder.path(), text));
            std::thread::scope(|scope| {
                for files in sets {
                    scope.spawn(move || commit(&files, &[]).unwrap());
                }
            });
            let after = state(folder.path());
            assert!(after.len() == 3 && after.values().all(|file| file.0 == after["out"].0));
        }
    }
}
