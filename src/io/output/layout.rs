//! What all outputs of a run know of its records.

use super::header::groups::ReadGroups;
use crate::reference::Reference;

pub struct Layout<'a> {
    pub is_sorted: bool,
    pub reference: &'a Reference,
    pub read_groups: ReadGroups,
}
