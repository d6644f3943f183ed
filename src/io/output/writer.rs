//! Writes a file of any format from its packed batches, and its index.

use std::path::{Path, PathBuf};

use super::bam_index::{self, BamIndex};
use super::bgzf::{self, Deflater};
use super::packer::{Format, Layout, Packed};
use super::sink::Sink;
use super::{bam, cram};
use crate::error::{InFile, Result};

pub struct Writer {
    format: Format,
    sink: Sink,
    index_sink: Option<Sink>,
    bam_index: Option<BamIndex>,
    cram_indexer: cram::Indexer,
}

/// Every name under which htslib or htsjdk would seek an index for this file.
fn index_names(file: &Path, format: Format) -> impl Iterator<Item = PathBuf> {
    let (own, endings): (_, &[&str]) = match format {
        Format::Sam => ("sam", &[]),
        Format::Bam { .. } => ("bam", &["bai", "csi"]),
        Format::Cram { .. } => ("cram", &["crai"]),
    };
    let has_own = file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(own));
    let added = endings.iter().map(|ending| file.with_added_extension(ending));
    added.chain(endings.iter().filter(move |_| has_own).map(|ending| file.with_extension(ending)))
}

impl Writer {
    /// Writes the header. A sorted BAM or CRAM file gets an index, unless it is a stream.
    /// Works on the current thread pool.
    pub fn new(mut sink: Sink, layout: &Layout, header: &str, inputs: &[&Path]) -> Result<Self> {
        let (format, contigs) = (layout.format, layout.reference.contigs());
        let index_ending = match format {
            Format::Sam => None,
            Format::Bam { .. } => Some(if bam_index::needs_csi(contigs) { "csi" } else { "bai" }),
            Format::Cram { .. } => Some("crai"),
        };
        let mut index_sink = None;
        if let Some(names) = sink.file_names().map(|names| names.map(Path::to_owned)) {
            let mut outdated: Vec<_> =
                names.iter().flat_map(|name| index_names(name, format)).collect();
            if let Some(ending) = index_ending.filter(|_| layout.is_sorted) {
                index_sink = Some(Sink::open_file(&names[0].with_added_extension(ending), inputs)?);
            }
            outdated.retain(|path| index_sink.as_ref().is_none_or(|index| index.name() != path));
            outdated.extend(
                index_sink.iter().flat_map(Sink::file_names).map(|names| names[1].to_owned()),
            );
            sink.outdates(outdated, inputs)?;
        }
        let is_bam = matches!(format, Format::Bam { .. });
        let bam_index = (is_bam && index_sink.is_some()).then(|| BamIndex::new(contigs));
        let cram_indexer = cram::Indexer::default();
        let mut writer = Self { format, sink, index_sink, bam_index, cram_indexer };
        match format {
            Format::Sam => writer.sink.write(header.as_bytes())?,
            Format::Bam { level } => {
                let mut blocks = Vec::new();
                Deflater::new(level)
                    .compress(&bam::header(header.as_bytes(), contigs), &mut blocks)?;
                writer.sink.write(&blocks)?;
            }
            Format::Cram { .. } => {
                cram::check_reference(layout.reference)?;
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
        for container in &packed.containers {
            let head =
                self.cram_indexer.add(container, self.sink.written(), self.index_sink.is_some());
            self.sink.write(&head)?;
            self.sink.write(&container.blocks)?;
        }
        self.sink.write(&packed.data)
    }

    /// Ends the file, and gives it, its index and `others` their names together.
    pub fn finish(mut self, others: Vec<Sink>) -> Result<()> {
        match self.format {
            Format::Sam => {}
            Format::Bam { .. } => self.sink.write(&bgzf::END_OF_FILE)?,
            Format::Cram { .. } => self.sink.write(&cram::END_OF_FILE)?,
        }
        // After the file, since htslib warns of an index that is older.
        if let Some(sink) = &mut self.index_sink {
            let index =
                self.bam_index.map_or_else(|| self.cram_indexer.index(), BamIndex::into_bytes);
            sink.write(&index.in_file(sink.name())?)?;
        }
        Sink::finish_all([self.sink].into_iter().chain(self.index_sink).chain(others))
    }
}
