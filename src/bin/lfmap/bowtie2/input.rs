//! bowtie2's options for input.

use std::ffi::OsString;
use std::path::PathBuf;

use lfmap::commands::bowtie2::Scratch;
use lfmap::commands::dialect::{BamReads, Ends, Input, LineFormat};
use lfmap::{Config, Error, Result};

use super::listed;

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArguments {
    /// Files of first mates, with commas between them; - is standard input
    #[arg(short = '1', value_name = "M1")]
    firsts: Vec<OsString>,

    /// Those of the second mates
    #[arg(short = '2', value_name = "M2")]
    seconds: Vec<OsString>,

    /// Files of single reads
    #[arg(short = 'U', long, value_name = "READS")]
    unpaired: Vec<OsString>,

    /// Files in which each first mate is followed by the second
    #[arg(long, value_name = "PAIRS")]
    interleaved: Vec<OsString>,

    /// Files with a read or a pair on each line
    #[arg(long, visible_aliases = ["tab6", "12"], value_name = "FILES")]
    tab5: Vec<OsString>,

    /// BAM files, of which the single reads are aligned
    #[arg(short, value_name = "BAM")]
    bam: Vec<OsString>,

    /// Align their pairs instead
    #[arg(long)]
    align_paired_reads: bool,

    /// The reads are bare sequences, one a line
    #[arg(short)]
    raw: bool,

    /// -1, -2 and -U give sequences, not files
    #[arg(short = 'c')]
    on_command_line: bool,

    /// Pass over the first N reads or pairs
    #[arg(short, long, value_name = "N")]
    skip: Option<u64>,

    /// Stop after N reads or pairs
    #[arg(short, long, alias = "qupto", value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    upto: Option<u64>,

    /// Cut N bases off the 5' end of each read
    #[arg(short = '5', long, value_name = "N", default_value_t = 0)]
    trim5: usize,

    /// The same at the 3' end
    #[arg(short = '3', long, value_name = "N", default_value_t = 0)]
    trim3: usize,

    /// Cut longer reads to N bases, at the 3' end or the 5' end
    #[arg(long, value_name = "[3:|5:]N", value_parser = trim_to)]
    trim_to: Option<Ends>,

    /// Qualities are Phred+33 (the default)
    #[arg(long, alias = "phred33-quals", overrides_with_all = ["phred64", "solexa_quals"])]
    phred33: bool,

    /// Qualities are Phred+64
    #[arg(long, aliases = ["phred64-quals", "solexa1.3-quals"])]
    phred64: bool,

    /// Qualities are on Solexa's scale
    #[arg(long)]
    solexa_quals: bool,
}

fn trim_to(text: &str) -> std::result::Result<Ends, &'static str> {
    let (end, most) = text.split_once(':').unwrap_or(("3", text));
    match (end, most.parse()) {
        ("3", Ok(most)) => Ok(Ends::KeepFirst(most)),
        ("5", Ok(most)) => Ok(Ends::KeepLast(most)),
        _ => Err("expected a length, which 3: or 5: may precede"),
    }
}

impl InputArguments {
    /// Takes the next word for single reads, if no option has named any reads.
    pub fn take_unnamed(&mut self, words: &mut impl Iterator<Item = OsString>) {
        let lists =
            [&self.firsts, &self.seconds, &self.unpaired, &self.interleaved, &self.tab5, &self.bam];
        if lists.iter().all(|list| list.is_empty()) {
            self.unpaired.extend(words.next());
        }
    }

    /// Returns the files that hold the sequences of `-c`, which must outlive the run.
    pub fn fill(&self, config: &mut Config) -> Result<Vec<Scratch>> {
        let files =
            |lists: &[OsString]| lists.iter().flat_map(|list| listed(list)).collect::<Vec<_>>();
        let mut lists = [&self.firsts, &self.seconds, &self.unpaired].map(|lists| files(lists));
        if lists[0].len() != lists[1].len() {
            let [firsts, seconds] = [lists[0].len(), lists[1].len()];
            return Err(Error::usage(format_args!(
                "-1 lists {firsts} and -2 lists {seconds}; they must be as many"
            )));
        }
        let mut held = Vec::new();
        for list in lists.iter_mut().filter(|list| self.on_command_line && !list.is_empty()) {
            let lines: Vec<_> = list.iter().map(|own| own.as_os_str().as_encoded_bytes()).collect();
            let scratch = Scratch::holding(&lines.join(&b'\n'))?;
            *list = vec![scratch.path()];
            held.push(scratch);
        }
        let [firsts, seconds, singles] = lists;
        let bare = (self.raw || self.on_command_line).then_some(LineFormat::Bases);
        let each = |files: Vec<PathBuf>, interleaved, line_format| {
            files.into_iter().map(move |file| Input { files: vec![file], interleaved, line_format })
        };
        let pairs = firsts.into_iter().zip(seconds);
        let dialect = &mut config.dialect;
        dialect.inputs = each(files(&self.tab5), false, Some(LineFormat::Tabs))
            .chain(each(files(&self.interleaved), true, None))
            .chain(pairs.map(|both| Input {
                files: vec![both.0, both.1],
                interleaved: false,
                line_format: bare,
            }))
            .chain(each(singles, false, bare))
            .chain(each(files(&self.bam), false, None))
            .collect();
        if dialect.inputs.is_empty() {
            return Err(Error::usage(
                "reads are required: give -U, -1 and -2, --interleaved or -b",
            ));
        }
        dialect.bam_reads = match self.align_paired_reads {
            true => BamReads::Pairs,
            false if self.bam.is_empty() => BamReads::All,
            false => BamReads::Alone([true, false, false]),
        };
        let first = self.skip.unwrap_or(0);
        dialect.window = self
            .skip
            .or(self.upto)
            .map(|_| first..first.saturating_add(self.upto.unwrap_or(u64::MAX)));
        dialect.ends = match (self.trim_to, [self.trim5, self.trim3]) {
            (to, [0, 0]) => to,
            (None, both) => Some(Ends::Cut(both)),
            _ => return Err(Error::usage("--trim-to cannot be used with -3 or -5")),
        };
        dialect.solexa = self.solexa_quals;
        config.phred64 = self.phred64 || self.solexa_quals;
        Ok(held)
    }
}
