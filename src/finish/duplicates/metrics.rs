//! The counts of duplicates, and Picard's DuplicationMetrics file.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

/// Picard predicts the yield of sequencing up to this many times as much.
const DEEPEST_MULTIPLE: u64 = 100;
/// Amplicons come in stacks of copies at least this deep. A sheared library has most of its reads
/// in such stacks only if over 95% of them are duplicates.
pub const DEEP_STACK: u64 = 20;
const COLUMNS: &str = "LIBRARY\tUNPAIRED_READS_EXAMINED\tREAD_PAIRS_EXAMINED\t\
    SECONDARY_OR_SUPPLEMENTARY_RDS\tUNMAPPED_READS\tUNPAIRED_READ_DUPLICATES\t\
    READ_PAIR_DUPLICATES\tREAD_PAIR_OPTICAL_DUPLICATES\tPERCENT_DUPLICATION\tESTIMATED_LIBRARY_SIZE";

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Counts {
    /// Mapped reads with no mapped mate.
    pub unpaired: u64,
    pub pairs: u64,
    pub secondary_or_supplementary: u64,
    pub unmapped: u64,
    pub unpaired_duplicates: u64,
    pub pair_duplicates: u64,
    pub optical_duplicates: u64,
}

impl Counts {
    /// In the order of Picard's columns.
    fn fields(&mut self) -> [&mut u64; 7] {
        [
            &mut self.unpaired,
            &mut self.pairs,
            &mut self.secondary_or_supplementary,
            &mut self.unmapped,
            &mut self.unpaired_duplicates,
            &mut self.pair_duplicates,
            &mut self.optical_duplicates,
        ]
    }

    pub fn add(&mut self, &(mut other): &Self) {
        self.fields().into_iter().zip(other.fields()).for_each(|(own, other)| *own += *other);
    }

    pub fn duplicate_reads(&self) -> u64 {
        self.unpaired_duplicates + 2 * self.pair_duplicates
    }

    /// The share of the mapped reads that are duplicates.
    pub fn rate(&self) -> f64 {
        self.duplicate_reads() as f64 / (self.unpaired + 2 * self.pairs).max(1) as f64
    }

    /// The number of molecules from which the pairs that are not optical duplicates would be
    /// expected to draw as many distinct ones as were seen (Lander and Waterman, 1988).
    fn library_size(&self) -> Option<u64> {
        let drawn = (self.pairs - self.optical_duplicates) as f64;
        let distinct = (self.pairs - self.pair_duplicates) as f64;
        (self.pair_duplicates > self.optical_duplicates).then(|| {
            // With even one duplicate, the size is below the square of the draws.
            let (mut low, mut high) = (distinct, drawn * drawn);
            for _ in 0..2 * f64::MANTISSA_DIGITS {
                let middle = (low + high) / 2.0;
                *if expected_distinct(middle, drawn) < distinct { &mut low } else { &mut high } =
                    middle;
            }
            low as u64
        })
    }
}

fn expected_distinct(molecules: f64, drawn: f64) -> f64 {
    -molecules * (-drawn / molecules).exp_m1()
}

struct Library {
    name: String,
    /// Whether a read group names it. If not, it is listed only if it has reads.
    is_declared: bool,
    counts: Counts,
    /// Its pairs and single reads in sets of [`DEEP_STACK`] or more.
    stacked: u64,
}

pub struct Metrics {
    libraries: Vec<Library>,
    /// By size: the sets of pairs, their optical parts, and the sets without their optical copies.
    set_sizes: BTreeMap<u64, [u64; 3]>,
    /// Templates that lack the tag that should hold their UMI.
    pub without_umi: u64,
    /// Whether any mapped pair's name gives its place on the flow cell.
    pub has_spots: bool,
}

/// Six decimals at most, as Picard writes them.
fn decimal(value: f64) -> String {
    format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

impl Metrics {
    /// `names` must be sorted.
    pub(super) fn new<'a>(names: &[&str], declared: impl Iterator<Item = &'a str>) -> Self {
        let library = |name: &&str| Library {
            name: name.to_string(),
            is_declared: false,
            counts: Counts::default(),
            stacked: 0,
        };
        let mut libraries: Vec<Library> = names.iter().map(library).collect();
        for number in declared.flat_map(|name| names.binary_search(&name)) {
            libraries[number].is_declared = true;
        }
        Self { libraries, set_sizes: BTreeMap::new(), without_umi: 0, has_spots: false }
    }

    pub(super) fn of(&mut self, library: u32) -> &mut Counts {
        &mut self.libraries[library as usize].counts
    }

    #[inline(always)]
    pub(super) fn add_set(&mut self, library: u32, pairs: u64, optical: u64) {
        self.of(library).pair_duplicates += pairs - 1;
        self.of(library).optical_duplicates += optical;
        self.set_sizes.entry(pairs).or_default()[0] += 1;
        self.set_sizes.entry(pairs - optical).or_default()[2] += 1;
        if optical > 0 {
            self.set_sizes.entry(optical + 1).or_default()[1] += 1;
        }
    }

    #[inline(always)]
    pub(super) fn note_stack(&mut self, library: u32, size: u64) {
        self.libraries[library as usize].stacked += if size >= DEEP_STACK { size } else { 0 };
    }

    /// The libraries that look like amplicons, each with the share of its reads in deep stacks.
    pub fn stacked_libraries(&self) -> impl Iterator<Item = (&str, f64)> {
        let shares = self.libraries.iter().map(|Library { name, counts, stacked, .. }| {
            (&**name, *stacked as f64 / (counts.pairs + counts.unpaired).max(1) as f64)
        });
        shares.filter(|(_, share)| *share > 0.5)
    }

    pub fn total(&self) -> Counts {
        let mut total = Counts::default();
        self.libraries.iter().for_each(|library| total.add(&library.counts));
        total
    }

    /// MultiQC takes the sample's name from the `INPUT` of a line that names MarkDuplicates.
    pub fn render(&self, alignments: &Path) -> String {
        let mut text = format!(
            "## htsjdk.samtools.metrics.StringHeader\n\
            # lfmap {} in the format of MarkDuplicates INPUT={}\n\n\
            ## METRICS CLASS\tpicard.sam.DuplicationMetrics\n{COLUMNS}\n",
            env!("CARGO_PKG_VERSION"),
            alignments.to_string_lossy().replace(char::is_whitespace, "_")
        );
        let is_listed =
            |library: &&Library| library.is_declared || library.counts != Counts::default();
        let listed: Vec<&Library> = self.libraries.iter().filter(is_listed).collect();
        for &&Library { ref name, mut counts, .. } in &listed {
            let fields = counts.fields().map(|count| count.to_string()).join("\t");
            let size = counts.library_size().map(|size| size.to_string()).unwrap_or_default();
            let _ = writeln!(text, "{name}\t{fields}\t{}\t{size}", decimal(counts.rate()));
        }
        let only_library = if let [only] = listed[..] { Some(only.counts) } else { None };
        text + "\n" + &self.histogram(only_library)
    }

    /// The sizes of the sets and, for a single library, what deeper sequencing would yield.
    fn histogram(&self, library: Option<Counts>) -> String {
        let library = library.and_then(|counts| Some((counts, counts.library_size()? as f64)));
        let mut rows = self.set_sizes.clone();
        let mut text = String::from("## HISTOGRAM\tjava.lang.Double\n");
        if library.is_some() {
            (1..=DEEPEST_MULTIPLE).for_each(|multiple| _ = rows.entry(multiple).or_default());
            text += "BIN\tCoverageMult";
        } else if rows.is_empty() {
            return String::new();
        } else {
            text += "set_size";
        }
        text += "\tall_sets\toptical_sets\tnon_optical_sets\n";
        for (bin, [all, optical, others]) in rows {
            let _ = write!(text, "{bin}.0");
            if let Some((counts, size)) = library {
                let distinct = expected_distinct(size, bin as f64 * counts.pairs as f64);
                let gain = distinct / (counts.pairs - counts.pair_duplicates) as f64;
                let _ =
                    write!(text, "\t{}", decimal(if bin > DEEPEST_MULTIPLE { 0.0 } else { gain }));
            }
            let _ = writeln!(text, "\t{all}\t{optical}\t{others}");
        }
        text + "\n"
    }
}
