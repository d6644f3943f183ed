//! The SAM header (SAM 1.6, section 1.3), merged from the reference, the options and a BAM input.
//!
//! noodles parses and holds it. It is written here, since noodles refuses the UTF-8 that `DS` and
//! `CL` may hold, and the contig names that lfmap only warns of.

pub mod groups;
mod line;
mod programs;

use std::ffi::OsString;
use std::fmt::{Display, Write};
use std::path::PathBuf;

use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::header::tag as order;
use noodles_sam::header::record::value::map::reference_sequence::tag;
use noodles_sam::header::record::value::map::{self, Inner, ReferenceSequence};

use self::groups::{ReadGroup, ReadGroups, UNKNOWN_LIBRARY};
use self::line::value;
use crate::error::{Error, Result, quoted};
use crate::io::tags;
use crate::reference::Contig;

/// What an `@SQ` line says beyond name, length and MD5.
#[derive(Clone, Copy)]
pub struct ContigKind {
    pub is_alt: bool,
    pub is_circular: bool,
}

#[derive(Default)]
pub struct Header {
    lines: noodles_sam::Header,
    /// Whether the records are sorted by coordinate, whatever a given line says.
    pub is_sorted: bool,
    /// An absolute path, for the `UR` of each contig that has none.
    pub fasta: Option<PathBuf>,
    /// For the caller to take and show.
    pub warnings: Vec<String>,
}

impl Header {
    /// Adds the lines of an argument or a file of `-H`. An error holds the cause alone.
    pub fn add_given(&mut self, text: &str) -> Result<()> {
        // A line with real tabs is as SAM has it, and its backslashes are its own.
        let as_meant =
            |line: &str| if line.contains('\t') { line.to_owned() } else { line::unescape(line) };
        let given = text.trim_start_matches('\u{feff}').split_inclusive(['\n', '\r']);
        let text: String = given.map(as_meant).collect();
        let mut lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
        lines.try_for_each(|line| self.add(line).map(drop))
    }

    /// Adds the argument of `-R` and returns its ID.
    pub fn add_read_group(&mut self, argument: &str) -> Result<String> {
        if argument.contains(char::is_control) {
            return Err(Error::usage(
                "-R holds a literal tab, newline or other control character; write a tab as \\t",
            ));
        }
        let line = line::unescape(argument);
        if !line.starts_with("@RG\t") {
            return Err(Error::usage(
                "-R must start with @RG\\t, as in '@RG\\tID:run1\\tSM:sample1'",
            ));
        }
        self.add(&line).map_err(|cause| Error::usage(format_args!("-R: {cause}")))
    }

    /// Adds one of the user's lines, and returns its ID if it has one. An error holds the cause alone.
    pub fn add(&mut self, line: &str) -> Result<String> {
        let refusal = |cause: &str| {
            Error::new(format_args!("header line {}: {cause}", quoted(line.as_bytes())))
        };
        let (mut new, lines) =
            (line::parse(line).map_err(|cause| refusal(&cause))?, &mut self.lines);
        let id = new.read_groups().keys().chain(new.programs().as_ref().keys()).next();
        let id = id.map(ToString::to_string).unwrap_or_default();
        if !id.is_ascii() {
            return Err(refusal("its ID must be in ASCII"));
        }
        if let Some(first) = new.header_mut().take() {
            if !self.is_sorted {
                check_order(&first).map_err(refusal)?;
            }
            *lines.header_mut() = Some(first);
        }
        // A line may be given again, but no name may stand for two things.
        macro_rules! clashes {
            ($($table:tt)+) => {
                new.$($table)+.drain(..).any(|(name, line)| {
                    *lines.$($table)+.entry(name).or_insert(line.clone()) != line
                })
            };
        }
        if clashes!(reference_sequences_mut())
            || clashes!(read_groups_mut())
            || clashes!(programs_mut().as_mut())
        {
            return Err(refusal("its ID is taken"));
        }
        lines.comments_mut().append(new.comments_mut());
        self.warnings.extend(line::warnings(line));
        Ok(id)
    }

    /// Adds what still holds of a BAM input's header. Its faults are mended, since its user
    /// cannot easily mend them. `replaced_by` is the read group that all reads will have.
    pub fn inherit(&mut self, text: &[u8], replaced_by: Option<&str>) {
        let (mut ids, mut replaced, mut faults) = (programs::Ids::default(), 0, Vec::new());
        for line in String::from_utf8_lossy(text).lines() {
            if let Some(comment) = line.strip_prefix("@CO\t") {
                self.lines.add_comment(comment.replace('\0', " "));
            }
            if !line.starts_with("@RG\t") && !line.starts_with("@PG\t") {
                continue;
            }
            let Ok(mut new) = line::parse(&line::mend(line)) else {
                faults.push(line.to_owned());
                continue;
            };
            for (id, program) in new.programs_mut().as_mut().drain(..) {
                if self.lines.programs().as_ref().get(&id) != Some(&program) {
                    ids.add(self.lines.programs_mut(), &id, program);
                }
            }
            for (mut id, group) in new.read_groups_mut().drain(..) {
                // As in the RG tags of its records.
                id.iter_mut().for_each(|byte| *byte = tags::printable(*byte));
                let groups = self.lines.read_groups_mut();
                if let Some(own) = replaced_by {
                    replaced += usize::from(id != own || groups.get(&id) != Some(&group));
                } else if *groups.entry(id).or_insert(group.clone()) != group {
                    faults.push(line.to_owned());
                }
            }
        }
        if let Some(first) = faults.first() {
            self.warnings.push(format!(
                "{} header lines of the BAM file have no ID or one that is taken, and are left out; the first is {}",
                faults.len(),
                quoted(first.as_bytes())
            ));
        }
        if let Some(id) = replaced_by.filter(|_| replaced > 0) {
            self.warnings.push(format!(
                "all reads go into read group {id}, in place of the BAM file's {replaced}; their samples and libraries are lost"
            ));
        }
    }

    pub fn read_groups(&self) -> ReadGroups {
        let text = |line, tag| value(line, tag).map(|name| String::from_utf8_lossy(name).into());
        let groups = self.lines.read_groups().iter().map(|(id, line)| ReadGroup {
            id: id.to_vec(),
            sample: text(line, b"SM"),
            library: text(line, b"LB").unwrap_or_else(|| UNKNOWN_LIBRARY.into()),
        });
        ReadGroups::new(groups.collect())
    }

    fn set_sorted(&mut self) {
        let fields = self.lines.header_mut().get_or_insert_default().other_fields_mut();
        fields.retain(|tag, _| ![order::GROUP_ORDER, order::SUBSORT_ORDER].contains(tag));
        fields.insert(order::SORT_ORDER, "coordinate".into());
    }

    /// The whole text, with this run as the last program. Call it once.
    pub fn render(
        &mut self,
        contigs: &[Contig],
        kind: impl Fn(u32) -> ContigKind,
        command: &[OsString],
    ) -> Result<String> {
        let mut text = String::new();
        if self.is_sorted {
            self.set_sorted();
        }
        match self.lines.header() {
            Some(first) => push_line(&mut text, format_args!("@HD\tVN:{}", first.version()), first),
            None => text += "@HD\tVN:1.6\tSO:unsorted\tGO:query\n",
        }
        self.push_contigs(&mut text, contigs, kind)?;
        for (id, group) in self.lines.read_groups() {
            push_line(&mut text, format_args!("@RG\tID:{id}"), group);
        }
        let mended = programs::mend_chains(self.lines.programs_mut());
        self.warnings.extend(
            mended
                .first()
                .map(|id| format!("the PP of @PG {id} names no earlier program, and is left out")),
        );
        programs::add_this_run(self.lines.programs_mut(), command);
        for (id, program) in self.lines.programs().as_ref() {
            push_line(&mut text, format_args!("@PG\tID:{id}"), program);
        }
        for comment in self.lines.comments() {
            let _ = writeln!(text, "@CO\t{comment}");
        }
        Ok(text)
    }

    /// One at a time, so that a million contigs are not held twice.
    fn push_contigs(
        &mut self,
        text: &mut String,
        contigs: &[Contig],
        kind: impl Fn(u32) -> ContigKind,
    ) -> Result<()> {
        let given = std::mem::take(self.lines.reference_sequences_mut());
        let described =
            given.iter().map(|(name, line)| (name.as_slice(), line.length().get() as u64));
        if !given.is_empty()
            && !described.eq(contigs.iter().map(|contig| (contig.name.as_bytes(), contig.len)))
        {
            return Err(Error::new(
                "the @SQ lines of -H must give the reference's contigs and lengths, in order",
            ));
        }
        let (mut given, mut wrong_digest) = (given.into_values(), None);
        let fasta = self.fasta.as_deref().and_then(|path| path.to_str());
        let fasta = fasta.filter(|path| !path.contains(char::is_control));
        for (id, contig) in (0..).zip(contigs) {
            let (digest, kind, line) = (contig.md5_hex(), kind(id), given.next());
            let stated = line.as_ref().map(|line| value(line, b"M5"));
            if stated.flatten().is_some_and(|md5| !md5.eq_ignore_ascii_case(digest.as_bytes())) {
                wrong_digest.get_or_insert(&contig.name);
            }
            let mut line = line
                .unwrap_or_else(|| Map::<ReferenceSequence>::new(std::num::NonZero::<usize>::MIN));
            let fields = line.other_fields_mut();
            fields.insert(tag::MD5_CHECKSUM, digest.into());
            if let Some(path) = fasta {
                fields.entry(tag::URI).or_insert(path.into());
            }
            if kind.is_alt {
                fields.entry(tag::ALTERNATIVE_LOCUS).or_insert("*".into());
            }
            fields.extend(kind.is_circular.then(|| (tag::MOLECULE_TOPOLOGY, "circular".into())));
            push_line(text, format_args!("@SQ\tSN:{}\tLN:{}", contig.name, contig.len), &line);
        }
        self.warnings.extend(wrong_digest.map(|name| {
            format!("-H describes other bases than the reference has, first in {name}; the reference's M5 is written")
        }));
        Ok(())
    }
}

fn push_line<I: Inner>(text: &mut String, start: impl Display, line: &Map<I>) {
    let _ = write!(text, "{start}");
    for (tag, value) in line.other_fields() {
        let _ = write!(text, "\t{tag}:{value}");
    }
    text.push('\n');
}

/// Records keep the order of the reads, of which a user may know that it is by name.
fn check_order(first: &Map<map::Header>) -> std::result::Result<(), &'static str> {
    let sort_order = value(first, b"SO").unwrap_or(b"unknown");
    let refines =
        |sub_sort: &[u8]| matches!(sub_sort.strip_prefix(sort_order), Some([b':', _, ..]));
    match (sort_order, value(first, b"GO").unwrap_or(b"none")) {
        (b"coordinate", _) | (_, b"reference") => Err("the records are not sorted by coordinate"),
        (b"unknown" | b"unsorted" | b"queryname", b"none" | b"query") => value(first, b"SS")
            .is_none_or(refines)
            .then_some(())
            .ok_or("SS must start with SO and ':'"),
        _ => Err("SO must be unknown, unsorted or queryname, and GO none or query"),
    }
}
