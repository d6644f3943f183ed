//! bowtie2's options for SAM, and for the files of reads.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use lfmap::Config;
use lfmap::commands::dialect::{Compression, Fragments, ReadFiles, SamOptions};

use crate::messages;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArguments {
    /// Write the SAM here, whole or not at all [default: standard output]
    #[arg(short = 'S', long = "output", value_name = "SAM")]
    pub sam: Option<PathBuf>,

    /// Write the single reads that do not align. Each of these four may end in -gz or -bz2, to compress
    #[arg(long, value_name = "FILE")]
    un: Option<PathBuf>,

    /// Write those that do
    #[arg(long, value_name = "FILE")]
    al: Option<PathBuf>,

    /// Write the pairs that do not align concordantly; % in the name becomes 1 or 2
    #[arg(long, value_name = "FILE")]
    un_conc: Option<PathBuf>,

    /// Write those that do
    #[arg(long, value_name = "FILE")]
    al_conc: Option<PathBuf>,

    #[arg(long, hide = true)]
    un_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    al_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    un_conc_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    al_conc_gz: Option<PathBuf>,
    #[arg(long, hide = true)]
    un_bz2: Option<PathBuf>,
    #[arg(long, hide = true)]
    al_bz2: Option<PathBuf>,
    #[arg(long, hide = true)]
    un_conc_bz2: Option<PathBuf>,
    #[arg(long, hide = true)]
    al_conc_bz2: Option<PathBuf>,

    /// Write no record of a read that does not align
    #[arg(long)]
    no_unal: bool,

    /// Write no header
    #[arg(long, visible_alias = "no-head", aliases = ["sam-no-hd", "sam-no-head", "sam-nohead", "sam-noHD"])]
    no_hd: bool,

    /// Write no @SQ lines
    #[arg(long, aliases = ["sam-no-sq", "sam-nosq", "sam-noSQ"])]
    no_sq: bool,

    /// The ID of the read group
    #[arg(long, alias = "sam-rg-id", value_name = "TEXT")]
    rg_id: Option<String>,

    /// A field of its header line, such as SM:sample1 (may be repeated)
    #[arg(long, aliases = ["sam-rg", "sam-RG", "RG"], value_name = "TAG:VALUE")]
    rg: Vec<String>,

    /// Write * for the bases and qualities of secondary records
    #[arg(long, alias = "sam-omit-sec-seq")]
    omit_sec_seq: bool,

    /// Leave clipped bases out of TLEN
    #[arg(long)]
    soft_clipped_unmapped_tlen: bool,

    /// Keep the spaces in a read's name, and what follows them
    #[arg(long)]
    sam_no_qname_trunc: bool,

    /// Append each read's comment to its records: as it is if it is tags, and else as BC
    #[arg(long)]
    sam_append_comment: bool,

    /// Write = and X in the place of M
    #[arg(long)]
    xeq: bool,

    /// Copy the tags of reads from BAM
    #[arg(long)]
    preserve_tags: bool,
}

/// The file of one mate: `%` becomes its number, or else that goes before the name's last dot.
fn of_mate(path: &Path, number: u8) -> PathBuf {
    let mut name = path.as_os_str().to_owned().into_vec();
    let own = name.iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1);
    if name[own..].contains(&b'%') {
        name[own..].iter_mut().filter(|byte| **byte == b'%').for_each(|byte| *byte = number);
    } else if path != Path::new("/dev/null") {
        let dot =
            name[own..].iter().rposition(|&byte| byte == b'.').map_or(name.len(), |dot| own + dot);
        name.splice(dot..dot, [b'.', number]);
    }
    OsString::from_vec(name).into()
}

impl OutputArguments {
    fn read_files(&self) -> Vec<ReadFiles> {
        let kinds = [
            (Fragments::Singles, false, "un-seqs", [&self.un, &self.un_gz, &self.un_bz2]),
            (Fragments::Singles, true, "al-seqs", [&self.al, &self.al_gz, &self.al_bz2]),
            (
                Fragments::Pairs,
                false,
                "un-conc-mate",
                [&self.un_conc, &self.un_conc_gz, &self.un_conc_bz2],
            ),
            (
                Fragments::Pairs,
                true,
                "al-conc-mate",
                [&self.al_conc, &self.al_conc_gz, &self.al_conc_bz2],
            ),
        ];
        let mut wanted = Vec::new();
        for (fragments, aligned, in_folder, paths) in kinds {
            for (path, how) in
                paths.into_iter().zip([Compression::None, Compression::Gzip, Compression::Bzip2])
            {
                let Some(path) = path else { continue };
                let path = if path.is_dir() { path.join(in_folder) } else { path.clone() };
                let files = match fragments {
                    Fragments::Pairs => b"12".map(|number| (of_mate(&path, number), how)).into(),
                    _ => vec![(path, how)],
                };
                wanted.push(ReadFiles { fragments, aligned, files });
            }
        }
        wanted
    }

    /// As `-R` takes it.
    fn read_group(&self) -> Option<String> {
        let fields = self.rg.iter().flat_map(|text| text.split('\t'));
        let (ids, others): (Vec<_>, Vec<_>) = fields.partition(|field| field.starts_with("ID:"));
        let id = self.rg_id.as_deref().or(ids.last().map(|field| &field[3..]));
        if id.is_none() && !others.is_empty() {
            messages::warn("--rg has no effect without --rg-id");
        }
        let line = [&format!("@RG\tID:{}", id?)[..]]
            .into_iter()
            .chain(others)
            .collect::<Vec<_>>()
            .join("\t");
        Some(line.replace('\t', "\\t"))
    }

    pub fn fill(&self, config: &mut Config) -> SamOptions {
        (config.output, config.read_group) = (self.sam.clone(), self.read_group());
        config.dialect.read_files = self.read_files();
        SamOptions {
            no_unaligned: self.no_unal,
            no_header: self.no_hd,
            no_contig_lines: self.no_sq,
            omit_secondary_bases: self.omit_sec_seq,
            clipped_template: self.soft_clipped_unmapped_tlen,
            whole_names: self.sam_no_qname_trunc,
            append_comment: self.sam_append_comment,
            spell_matches: self.xeq,
            preserve_tags: self.preserve_tags,
        }
    }
}
