//! The index that a subcommand reads.

use std::path::PathBuf;

use crate::events::Caller;
use crate::run::load::Loader;

pub struct Source {
    pub reference: PathBuf,
    pub threads: Option<i32>,
    pub mmap: bool,
}

impl Source {
    pub(super) fn loader<'a>(&'a self, caller: Caller<'a>) -> Loader<'a> {
        Loader { reference: &self.reference, mmap: self.mmap, caller }
    }
}
