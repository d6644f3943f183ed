//! Every option of `lfmap align`. bwa mem's letters have bwa mem's meanings.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::dialect::Dialect;
use super::size::Size;
use super::table::{Field, Spec, flag, invalid, options, value};
use super::values::{Ancient, Bisulfite, Preset, Strand, Trim, Umi};
use crate::error::{Error, Result};

/// The cascade's options exclude the complete search, and those of that search need it.
const COMPLETE: &[&str] = &["mismatches"];
const MARKED: &[&str] = &["mark-duplicates"];
const CONVERTED: &[&str] = &["bisulfite"];
const LISTED: &[&str] = &["methylation", "methylation-chg", "methylation-chh"];

options! {
    /// The reads of a run and all its options. A field has the name of the long option of
    /// `lfmap align`, and one that is left alone has the command's default.
    ///
    /// ```
    /// let mut config = lfmap::Config::default();
    /// config.reads = Some("reads.fq.gz".into());
    /// config.mark_duplicates = true;
    /// config.set("gap-open", "6,8")?;
    /// let plan = config.check()?;
    /// # Ok::<(), lfmap::Error>(())
    /// ```
    #[derive(Clone, Debug, Default)]
    #[non_exhaustive]
    pub struct Config {
        /// FASTQ or FASTA, plain or compressed; or BAM or CRAM. `-` is standard input.
        pub reads: Option<PathBuf>,
        /// The second read of each pair, in the same order.
        pub mates: Option<PathBuf>,
        /// The words of `CL` in the header's `@PG` line, which has none without them.
        pub command_line: Vec<OsString>,
        #[doc(hidden)]
        pub dialect: Dialect,
    }

    "" {
        /// Worker threads [default: the cores that the process may use]
        threads: Option<i32> = value("threads", "N").short("t").signed(),
        /// Map the index instead of copying it, so that jobs on one node share it; align does so anyway for a short run, or if the file is cached on huge pages
        mmap: bool = flag("mmap"),
        /// 1: errors, 2: warnings too, 3: progress and summary too, 4: counts of the work too [default: 3]
        verbosity: Option<u8> = value("verbosity", "LEVEL").short("v"),
        /// bwa's batch size. It cannot matter here: records never depend on the batch
        batch_bases: Option<String> = value("batch-bases", "BASES").short("K"),
    }

    "Input" {
        /// In place of READS, a sheet with a row for each lane: columns reads1, reads2, ID, SM, LB, PL...
        lanes: Option<PathBuf> = value("lanes", "SHEET").excludes(&["read-group"]),
        /// READS holds both mates: neighbours with the same name are a pair
        interleaved: bool = flag("interleaved").short("p"),
        /// Qualities are Phred+64: convert them
        phred64: bool = flag("phred64"),
        /// The FASTA that a CRAM file of reads was written against
        input_reference: Option<PathBuf> = value("input-reference", "FASTA"),
        /// This contig is circular (may be repeated)
        circular: Vec<String> = value("circular", "NAME").excludes(COMPLETE),
        /// Ignore the .alt file: treat ALT contigs as part of the primary assembly
        ignore_alt: bool = flag("ignore-alt").short("j").excludes(COMPLETE),
    }

    "Raw reads" {
        /// Find adapters and tails of poly-G, and leave them out of the alignment [default: clip]
        trim: Option<Trim> = value("trim", "HOW").or_bare("clip"),
        /// The adapter that the reads run on into, or each mate's, or none [default: found in the first reads, and printed]
        adapter: Option<String> = value("adapter", "BASES[,BASES]").needs(&["trim"]),
        /// Take each read's UMI from here, write it as RX, and mark duplicates by it
        umi: Option<Umi> = value("umi", "SOURCE").excludes(&["umi-tag"]),
        /// What each mate's bases are, such as 5M2S+T,+T: T template, M UMI, B sample barcode, C cell barcode, S skipped
        read_structure: Option<String> = value("read-structure", "READ1[,READ2]"),
    }

    "Output" {
        /// Write to FILE, which appears whole or not at all; .bam and .cram choose the format
        output: Option<PathBuf> = value("output", "FILE").short("of"),
        /// Write BAM, whatever the output's name
        bam: bool = flag("bam"),
        /// Write CRAM, whatever the output's name
        cram: bool = flag("cram").excludes(&["bam"]),
        /// How hard BAM or CRAM is compressed: from 0, for a pipe into another tool, to 9 [default: 4, or 5 if sorted]
        compression_level: Option<u8> = value("compression-level", "N"),
        /// The read group's header line, such as '@RG\tID:run1\tSM:sample1'
        read_group: Option<String> = value("read-group", "LINE").short("R"),
        /// Add a header line if it starts with @, or else the lines of this file (may be repeated)
        header: Vec<String> = value("header", "LINE|FILE").short("H"),
        /// Copy the tags in each read's FASTQ comment to its records
        copy_comment: bool = flag("copy-comment").short("C"),
        /// Clip supplementary records softly, so that they keep all their bases
        soft_clip: bool = flag("soft-clip").short("Y"),
        /// Flag the further parts of a split read as secondary, not supplementary
        split_as_secondary: bool = flag("split-as-secondary").short("M"),
        /// Write the run's counts and histograms as JSON; MultiQC plots a FILE named *_mqc.json
        report: Option<PathBuf> = value("report", "FILE"),
        /// Make the 5'-most part of a split read its primary record; implies -q
        five_prime: bool = flag("five-prime").short("5").excludes(COMPLETE),
        /// Let a supplementary record's MAPQ exceed the primary's
        keep_mapq: bool = flag("keep-mapq").short("q").excludes(COMPLETE),
        /// Seek all hits with half the best score, and write them as secondary records, not in XA
        secondary: bool = flag("secondary").short("a").excludes(COMPLETE),
        /// List a read's other hits in XA if it has at most N; at most M if one is ALT [default: 5,200]
        max_alternatives: Option<[u32; 2]> = value("max-alternatives", "N[,M]").short("h").excludes(COMPLETE),
        /// The share of the best score that a hit in XA needs [default: 0.8]
        alternative_ratio: Option<f64> = value("alternative-ratio", "SHARE").short("z").excludes(COMPLETE),
        /// Add a ZE tag that says how each read was settled and what bounded its MAPQ
        explain: bool = flag("explain").excludes(COMPLETE),
    }

    "Reads as FASTQ" {
        /// Write the reads that do not align as they came, a pair if neither mate does; .gz, .bz2, .xz and .zst compress
        unaligned: Option<PathBuf> = value("unaligned", "FILE"),
        /// Write their second mates here [default: after each first mate]
        unaligned_mates: Option<PathBuf> = value("unaligned-mates", "FILE").needs(&["unaligned"]),
        /// The same for the reads that do align, a pair if either mate does
        aligned: Option<PathBuf> = value("aligned", "FILE"),
        /// Write their second mates here [default: after each first mate]
        aligned_mates: Option<PathBuf> = value("aligned-mates", "FILE").needs(&["aligned"]),
        /// Write only those reads; implied if they go to - and there is no -o
        no_alignments: bool = flag("no-alignments").needs(&["unaligned", "aligned"]),
    }

    "Sorting and duplicates" {
        /// Sort by coordinate, and write an index beside a BAM or CRAM file
        sort: bool = flag("sort"),
        /// Flag duplicates as Picard's MarkDuplicates does; implies --sort
        mark_duplicates: bool = flag("mark-duplicates"),
        /// Write the counts of duplicates in Picard's format, which MultiQC plots
        duplicate_metrics: Option<PathBuf> = value("duplicate-metrics", "FILE").needs(MARKED),
        /// Count duplicates this close on the flow cell as optical; 2500 suits patterned cells [default: 100]
        optical_distance: Option<u32> = value("optical-distance", "PIXELS").needs(MARKED),
        /// Reads with different values of this tag, such as RX, are not duplicates
        umi_tag: Option<String> = value("umi-tag", "TAG").needs(MARKED),
        /// Take UMIs with up to N differences (0 to 3) for one, by the directional rule of umi_tools [default: 0]
        umi_distance: Option<u8> = value("umi-distance", "N").needs(MARKED),
        /// The memory for sorting, and for finding the mates of a sorted input, beside the index, such as 500M or 16G [default: 2G]
        memory: Option<Size> = value("memory", "SIZE"),
        /// Where the sort spills what does not fit [default: the output's folder, or $TMPDIR for a stream]
        temp_dir: Option<PathBuf> = value("temp-dir", "FOLDER"),
    }

    "Quality figures" {
        /// Write PREFIX.flagstat, .idxstats, .stats and, if sorted, .coverage as samtools does, and the page PREFIX.html
        qc: Option<PathBuf> = value("qc", "PREFIX"),
        /// Add the share on these targets, and the depth of each, to --qc; needs sorting
        targets: Option<PathBuf> = value("targets", "BED").needs(&["qc"]),
    }

    "Scores" {
        /// The score of a match. It scales the defaults of -B -O -E -L -U -T [default: 1]
        r#match: Option<i32> = value("match", "N").short("A"),
        /// The penalty for a mismatch [default: 4]
        mismatch_penalty: Option<i32> = value("mismatch-penalty", "N").short("B"),
        /// The penalty for opening a deletion, and an insertion [default: 6,6]
        gap_open: Option<[u32; 2]> = value("gap-open", "N[,M]").short("O").excludes(COMPLETE),
        /// The penalty for each base of a deletion, and of an insertion [default: 1,1, but level from 16 to 64 bases]
        gap_extend: Option<[u32; 2]> = value("gap-extend", "N[,M]").short("E").excludes(COMPLETE),
        /// The penalty for clipping the 5' end, and the 3' end [default: 5,5, or 7,7 with --ancient]
        clip: Option<[u32; 2]> = value("clip", "N[,M]").short("L").excludes(COMPLETE),
        /// Clip no end: a read aligns whole, by default with 55% of a perfect score, or not at all
        end_to_end: bool = flag("end-to-end").excludes(&["clip"]),
        /// The penalty for mates that are not a proper pair [default: 17, or 30 with --bisulfite]
        unpaired: Option<i32> = value("unpaired", "N").short("U").excludes(COMPLETE),
        /// The least score of a read, or of a proper pair's mates together [default: 30, and less for reads under 55 bases]
        min_score: Option<i32> = value("min-score", "N").short("T").signed().excludes(COMPLETE),
        /// Take the defaults of -k -B -O -E -L from one of bwa mem's presets
        preset: Option<Preset> = value("preset", "NAME").short("x").excludes(COMPLETE),
    }

    "Search" {
        /// The least length of a seed [default: from the genome's size, 20 for human]
        min_seed: Option<u16> = value("min-seed", "N").short("k").excludes(COMPLETE),
        /// The longest gap, up to 1000 [default: 100]
        band: Option<u32> = value("band", "N").short("w").excludes(COMPLETE),
        /// The most hits of one seed that are tried [default: 500]
        max_occurrences: Option<u64> = value("max-occurrences", "N").short("c").excludes(COMPLETE),
    }

    "Pairs" {
        /// The insert-size model; join several modes with + [default: estimated from the first pairs, and printed]
        insert_size: Option<String> = value("insert-size", "MEAN[,SD[,MAX[,MIN[,FR|RF|FF|RR]]]]").short("I").excludes(COMPLETE),
        /// The shortest fragment of a proper pair [default: the model's, or 0 with --mismatches]
        min_fragment: Option<u32> = value("min-fragment", "N").excludes(&["skip-pairing"]),
        /// The longest fragment of a proper pair [default: the model's, or 500 with --mismatches]
        max_fragment: Option<u32> = value("max-fragment", "N").excludes(&["skip-pairing"]),
        /// The most hits of a read beside which its mate is sought [default: 50]
        max_rescues: Option<u64> = value("max-rescues", "N").short("m").excludes(COMPLETE),
        /// Do not seek a read beside its mate
        skip_rescue: bool = flag("skip-rescue").short("S").excludes(COMPLETE),
        /// Place each mate alone, and flag no pair as proper
        skip_pairing: bool = flag("skip-pairing").short("P").excludes(COMPLETE),
    }

    "Bisulfite and ancient DNA" {
        /// Align bisulfite or EM-seq reads, and call their methylation [default: directional]
        bisulfite: Option<Bisulfite> = value("bisulfite", "LIBRARY").or_bare("directional").excludes(COMPLETE),
        /// Write the methylation of each cytosine in CpG, as MethylDackel's bedGraph; needs sorting
        methylation: Option<PathBuf> = value("methylation", "FILE").needs(CONVERTED),
        /// The same for the cytosines in CHG
        methylation_chg: Option<PathBuf> = value("methylation-chg", "FILE").needs(CONVERTED),
        /// The same for the cytosines in CHH
        methylation_chh: Option<PathBuf> = value("methylation-chh", "FILE").needs(CONVERTED),
        /// Pass over the calls in so many bases at a read's 5' end and its 3' end; two more numbers are for read 2 [default: 0,0]
        methylation_skip: Option<String> = value("methylation-skip", "N5,N3[,N5,N3]").needs(LISTED),
        /// Align ancient DNA, in which damage near the ends is cheap [default: double-stranded]
        ancient: Option<Ancient> = value("ancient", "LIBRARY").or_bare("double-stranded").excludes(&["mismatches", "bisulfite"]),
        /// The rates of damage from the 5' end inward, and from the 3' end; the last holds for all deeper bases [default: estimated from the first reads, and printed]
        damage: Option<String> = value("damage", "RATE,...[/RATE,...]").needs(&["ancient"]).excludes(&["mismatches", "bisulfite"]),
    }

    "Complete search" {
        /// Align end to end without gaps, and miss no hit within K mismatches (0 to 3)
        mismatches: Option<u8> = value("mismatches", "K"),
        /// Write every hit, not only the best
        all: bool = flag("all").needs(COMPLETE),
        /// Write up to N hits, the best first
        max_hits: Option<u32> = value("max-hits", "N").needs(COMPLETE).excludes(&["all"]),
        /// Count and write only the hits with the fewest mismatches; all of them without --max-hits
        best_stratum: bool = flag("best-stratum").needs(COMPLETE),
        /// Leave a read with more than N hits unmapped
        drop_multi: Option<u32> = value("drop-multi", "N").needs(COMPLETE),
        /// The strand that a read, or the first of a pair, may align to [default: both]
        strand: Option<Strand> = value("strand", "STRAND").needs(COMPLETE),
    }
}

impl Config {
    /// Sets an option by its long name, from its value as the command takes it. A flag takes
    /// `true` or `false`. An option that may be repeated keeps its earlier values.
    pub fn set(&mut self, name: &str, value: impl AsRef<OsStr>) -> Result<()> {
        self.set_field(name, value.as_ref())
            .ok_or_else(|| Error::usage(format_args!("there is no option '--{name}'")))?
            .map_err(|cause| invalid(name, value.as_ref().display(), cause))
    }

    /// The options that are set.
    pub(crate) fn given(&self) -> impl Iterator<Item = &'static Spec> + use<> {
        OPTIONS.iter().zip(self.are_given()).filter_map(|(spec, given)| given.then_some(spec))
    }

    /// The option and the file of each context of methylation.
    pub(crate) fn bedgraphs(&self) -> [(&'static str, &Option<PathBuf>); 3] {
        [
            ("--methylation", &self.methylation),
            ("--methylation-chg", &self.methylation_chg),
            ("--methylation-chh", &self.methylation_chh),
        ]
    }

    /// Refuses an option of the sort in a run that sorts neither its output nor its input.
    pub(crate) fn check_without_sorted_input(&self) -> Result<()> {
        match self.given().find(|spec| ["memory", "temp-dir"].contains(&spec.name)) {
            Some(spec) if !self.is_sorted() => Err(Error::usage(format_args!(
                "--sort or --mark-duplicates is required for --{}, unless the reads are a sorted BAM or CRAM file",
                spec.name
            ))),
            _ => Ok(()),
        }
    }

    /// An option that is set and is about the files of a run, not about where reads align.
    pub(crate) fn option_for_files(&self) -> Option<&'static str> {
        const OF_ALIGNING: [&str; 6] =
            ["", "Scores", "Search", "Pairs", "Bisulfite and ancient DNA", "Complete search"];
        const ALSO: [&str; 5] = ["circular", "ignore-alt", "five-prime", "keep-mapq", "secondary"];
        let is_for_files = |spec: &&Spec| {
            spec.value_name == "FILE"
                || !(OF_ALIGNING.contains(&spec.heading) || ALSO.contains(&spec.name))
        };
        self.given().find(is_for_files).map(|spec| spec.name)
    }

    pub(crate) fn is_sorted(&self) -> bool {
        self.sort || self.mark_duplicates
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_agree_with_fields_and_name_only_options() {
        let fields = format!("{:?}", Config::default()).replace("r#", "");
        let mut rest = fields.as_str();
        for spec in OPTIONS {
            let field = format!(" {}: ", spec.name.replace('-', "_"));
            rest = rest.split_once(&field).expect(spec.name).1;
            for name in spec.needs.iter().chain(spec.excludes) {
                assert!(OPTIONS.iter().any(|other| other.name == *name), "{name}");
            }
        }
    }
}
