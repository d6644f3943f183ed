//! Standing in for `bowtie2` and `bowtie2-build`. Each group of their options has a file.

pub mod align;
pub mod build;
mod input;
mod output;
mod rules;
mod unused;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use lfmap::Result;
use lfmap::commands::process::print;

/// The release of bowtie2 whose command lines and output lfmap follows.
const FOLLOWS: &str = "2.5.5";

/// Pipelines take the word after `version`, or the last of the first line.
fn print_version(program: &str) -> Result<()> {
    let own = env!("CARGO_PKG_VERSION");
    print(
        format!("{program} version {FOLLOWS}\n64-bit\nThis is lfmap {own}, standing in for it\n")
            .as_bytes(),
    )
}

/// The items of a list with commas between them.
fn listed(list: &OsStr) -> impl Iterator<Item = PathBuf> {
    let items = list.as_bytes().split(|&byte| byte == b',').filter(|item| !item.is_empty());
    items.map(|item| OsStr::from_bytes(item).into())
}
