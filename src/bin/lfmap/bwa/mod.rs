//! Standing in for bwa: being called by its name, and its commands for short reads.

pub mod aln;
pub mod mem;
mod numbers;
mod sai;
pub mod sam;

/// The release of bwa whose files and command lines lfmap follows.
const FOLLOWS: &str = "0.7.17";

pub fn is_called_as_bwa() -> bool {
    super::common::called_as().is_some_and(|name| name == "bwa")
}

/// Pipelines read the version from here. Some cut it at the word `Contact`.
pub fn banner() -> String {
    format!(
        "Program: bwa (lfmap standing in for it)\nVersion: {FOLLOWS}-lfmap-{}\nContact: the maintainers of lfmap, not those of bwa",
        env!("CARGO_PKG_VERSION")
    )
}

/// Takes each option's letter, whether it was given, and why it cannot matter.
fn note_meaningless(options: &[(char, bool, &str)]) {
    for (letter, _, reason) in options.iter().filter(|option| option.1) {
        super::messages::note(&format!("-{letter} has no meaning here: {reason}"));
    }
}
