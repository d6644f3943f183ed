//! Writes a file of any format from its packed batches, and its index.

use std::path::{Path, PathBuf};

use super::bam_index::{self, BamIndex};
use super::bgzf::{self, Deflater};
use super::packer::{Format, Layout, Packed};
use super::sink::Sink;
use super::{bam, cram};
use crate::error::{InFile, Result};
use crate::sys::paths;

pub struct Writer<'a> {
    format: Format,
    sink: Sink,
    index_sink: Option<Sink>,
    bam_index: Option<BamIndex>,
    cram_indexer: cram::Indexer,
    contig_checks: Option<cram::ContigChecks<'a>>,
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

impl<'a> Writer<'a> {
    /// Writes the header. A sorted BAM or CRAM file gets an index, unless it is a stream.
    /// Works on the current thread pool.
    pub fn new(mut sink: Sink, layout: &'a Layout, header: &str, inputs: &[&Path]) -> Result<Self> {
        let (format, contigs) = (layout.format, layout.reference.contigs());
        let index_ending = match format {
            Format::Sam => None,
            Format::Bam { .. } => Some(if bam_index::needs_csi(contigs) { "csi" } else { "bai" }),
            Format::Cram { .. } => Some("crai"),
        };
        let mut index_sink = None;
        if sink.file_names().is_some() {
            let names = paths::names_of(sink.name());
            let mut outdated: Vec<_> =
                names.iter().flat_map(|name| index_names(name, format)).collect();
            if let Some(ending) = index_ending.filter(|_| layout.is_sorted) {
                let own = sink.name().with_added_extension(ending);
                index_sink = Some(sink.open_companion(&own, inputs)?);
                let own = paths::in_real_folder(&own);
                outdated.retain(|path| paths::in_real_folder(path) != own);
            }
            sink.outdates(outdated, inputs)?;
        }
        let is_bam = matches!(format, Format::Bam { .. });
        let bam_index = (is_bam && index_sink.is_some()).then(|| BamIndex::new(contigs));
        let cram_indexer = cram::Indexer::default();
        let mut writer =
            Self { format, sink, index_sink, bam_index, cram_indexer, contig_checks: None };
        match format {
            Format::Sam => writer.sink.write(header.as_bytes())?,
            Format::Bam { level } => {
                let mut blocks = Vec::new();
                Deflater::new(level)
                    .compress(&bam::header(header.as_bytes(), contigs), &mut blocks)?;
                writer.sink.write(&blocks)?;
            }
            Format::Cram { level } => {
                let Layout { reference, read_groups, is_sorted, .. } = layout;
                cram::check_reference(reference)?;
                let encoder = cram::Encoder::new(reference, read_groups, *is_sorted, level);
                writer.contig_checks = (!is_sorted).then(|| cram::ContigChecks::new(encoder));
                writer.sink.write(&cram::file_start(header.as_bytes()))?;
            }
        }
        Ok(writer)
    }

    pub fn index_sink(&self) -> Option<&Sink> {
        self.index_sink.as_ref()
    }

    pub fn write(&mut self, packed: &Packed) -> Result<()> {
        if let Some(index) = &mut self.bam_index {
            index.add(&packed.entries, self.sink.written()).in_file(self.sink.name())?;
        }
        for whole in &packed.containers {
            let parts = self.contig_checks.as_mut().map_or(Ok(None), |checks| checks.split(whole));
            let parts = parts.in_file(self.sink.name())?;
            for container in parts.as_deref().unwrap_or(std::slice::from_ref(whole)) {
                let (offset, is_indexed) = (self.sink.written(), self.index_sink.is_some());
                self.sink.write(&self.cram_indexer.add(container, offset, is_indexed))?;
                self.sink.write(&container.blocks)?;
            }
        }
        self.sink.write(&packed.data)
    }

    /// Ends the file, and commits it with its index and `others`.
    pub fn finish(mut self, others: Vec<Sink>) -> Result<()> {
        match self.format {
            Format::Sam => {}
            Format::Bam { .. } => self.sink.write(&bgzf::END_OF_FILE)?,
            Format::Cram { .. } => self.sink.write(&cram::END_OF_FILE)?,
        }
        if let Some(sink) = &mut self.index_sink {
            let index =
                self.bam_index.map_or_else(|| self.cram_indexer.index(), BamIndex::into_bytes);
            sink.write(&index.in_file(sink.name())?)?;
        }
        Sink::finish_all([self.sink].into_iter().chain(self.index_sink).chain(others))
    }
}
