//! The bases of a run-length index, left as phrases until something reads them. Most searches
//! never do, so their memory grows with the runs alone.

use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::reference::Reference;
use crate::reference::phrases::Phrases;
use crate::sys::memory::Frozen;

pub struct DeferredBases {
    phrases: Phrases<Frozen<u8>>,
    expanded: OnceLock<std::result::Result<Reference, String>>,
}

impl DeferredBases {
    pub fn new(phrases: Phrases<Frozen<u8>>) -> Self {
        Self { phrases, expanded: OnceLock::new() }
    }

    /// `outline` with its bases.
    pub fn get(&self, outline: &Reference) -> Result<&Reference> {
        let expand = || outline.with_phrases(&self.phrases).map_err(|cause| cause.to_string());
        self.expanded.get_or_init(expand).as_ref().map_err(Error::new)
    }
}
