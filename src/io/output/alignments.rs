//! The file of a run's alignments: its format, and the names of its index.

use std::path::{Path, PathBuf};

use super::bam_file::BamFile;
use super::bam_index;
use super::cram_file::CramFile;
use super::layout::Layout;
use super::sam_file::SamFile;
use super::set::Outputs;
use super::sink::Sink;
use crate::error::Result;
use crate::sys::paths;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Sam,
    Bam { level: u8 },
    Cram { level: u8 },
}

/// Every name under which htslib or htsjdk would seek an index for the file of this name.
fn index_names(file: &Path, format: Format) -> Vec<PathBuf> {
    // They try these whatever the format is, and the file's last format may have been another.
    const ADDED: [&str; 4] = ["bai", "csi", "crai", "sbi"];
    let (usual, in_place_of_ending): (_, &[&str]) = match format {
        Format::Sam => ("sam", &[]),
        Format::Bam { .. } => ("bam", &["bai", "csi"]),
        Format::Cram { .. } => ("cram", &["crai"]),
    };
    // `x.bai` is the index of `x.bam`, if there is one, and not of `x.tmp`.
    let is_own = file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(usual))
        || !file.with_extension(usual).exists();
    let shorter = in_place_of_ending.iter().filter(|_| is_own);
    let added = ADDED.iter().map(|ending| file.with_added_extension(ending));
    added.chain(shorter.map(|ending| file.with_extension(ending))).collect()
}

impl Format {
    /// Opens the index that a sorted BAM or CRAM file gets unless it is a stream, and has older
    /// indexes removed with the file that they describe.
    pub fn open_index(
        self,
        sink: &mut Sink,
        layout: &Layout,
        inputs: &[&Path],
    ) -> Result<Option<Sink>> {
        if sink.file_names().is_none() {
            return Ok(None);
        }
        let ending = match self {
            Self::Sam => None,
            Self::Bam { .. } if bam_index::needs_csi(layout.reference.contigs()) => Some("csi"),
            Self::Bam { .. } => Some("bai"),
            Self::Cram { .. } => Some("crai"),
        };
        let (names, mut index_sink) = (paths::names_of(sink.name()), None);
        let mut outdated: Vec<_> = names.iter().flat_map(|name| index_names(name, self)).collect();
        if let Some(ending) = ending.filter(|_| layout.is_sorted) {
            let own = sink.name().with_added_extension(ending);
            index_sink = Some(sink.open_companion(&own, inputs)?);
            let own = paths::in_real_folder(&own);
            outdated.retain(|path| paths::in_real_folder(path) != own);
        }
        sink.outdates(outdated, inputs)?;
        Ok(index_sink)
    }

    /// Writes the header, and adds the file and its index to `outputs`. Works on the current
    /// thread pool.
    pub fn start<'a>(
        self,
        sinks: (Sink, Option<Sink>),
        layout: &'a Layout,
        header: &str,
        outputs: &mut Outputs<'a>,
    ) -> Result<()> {
        match self {
            Self::Sam => outputs.add(SamFile::new(sinks.0, layout, header)?),
            Self::Bam { level } => outputs.add(BamFile::new(sinks, layout, header, level)?),
            Self::Cram { level } => outputs.add(CramFile::new(sinks, layout, header, level)?),
        }
        Ok(())
    }
}
