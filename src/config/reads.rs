//! The options that write reads, and not their alignments.

use std::path::{Path, PathBuf};

use super::options::Config;
use crate::error::{Error, Result};
use crate::io::output::fastq::{Compression, Fragments, ReadFiles};

pub fn files(config: &Config) -> Vec<ReadFiles> {
    let kinds = [
        (false, [&config.unaligned, &config.unaligned_mates]),
        (true, [&config.aligned, &config.aligned_mates]),
    ];
    let own = kinds.into_iter().filter(|(_, paths)| paths[0].is_some()).map(|(aligned, paths)| {
        let file = |path: &PathBuf| (path.clone(), Compression::of_name(path));
        let files = paths.into_iter().flatten().map(file).collect();
        ReadFiles { fragments: Fragments::All, aligned, files }
    });
    own.chain(config.dialect.read_files.iter().cloned()).collect()
}

/// Reads that go to standard output take the place of the alignments there.
pub fn writes_alignments(config: &Config) -> Result<bool> {
    let to_stdout =
        [&config.unaligned, &config.aligned].map(|path| path.as_deref() == Some(Path::new("-")));
    let writes = !config.no_alignments && (config.output.is_some() || to_stdout == [false; 2]);
    let of_records = |spec: &&super::table::Spec| {
        ["output", "bam", "cram", "header", "read-group", "sort", "mark-duplicates"]
            .contains(&spec.name)
    };
    match config.given().find(of_records).filter(|_| !writes) {
        Some(spec) => Err(Error::usage(format_args!(
            "--{} is about the alignments, and only reads are to be written",
            spec.name
        ))),
        None => Ok(writes),
    }
}
