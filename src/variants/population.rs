//! Seeded populations for the unit tests.

use std::io::Cursor;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;

use super::gather::Gatherer;
use crate::index::Index;
use crate::io::input::vcf;
use crate::testing::random_bases;

/// These letters in the place of `span`.
#[derive(Clone, Debug)]
pub struct Variant {
    pub span: Range<usize>,
    pub letters: Vec<u8>,
    pub frequency: f64,
}

impl Variant {
    pub fn cost(&self) -> i32 {
        (-10.0 * self.frequency.log10()).round() as i32
    }
}

/// In order, and apart. One in five is a gap.
pub fn variants(rng: &mut Rng, genome: &[u8], spacing: usize) -> Vec<Variant> {
    let (mut all, mut at) = (Vec::new(), 1);
    while at + 40 < genome.len() {
        let len = [1, 2, 5, 12, 30][rng.usize(0..5)];
        let (removed, letters) = match rng.usize(0..10) {
            0 => (len, Vec::new()),
            1 => (0, random_bases(rng, len)),
            _ => (1, random_bases(rng, 1)),
        };
        let (span, frequency) = (at..at + removed, [0.1, 0.25, 0.5][rng.usize(0..3)]);
        if genome[span.clone()] != letters {
            all.push(Variant { span, letters, frequency });
        }
        at += removed + rng.usize(2..2 * spacing);
    }
    all
}

/// The genome with some of its variants.
pub fn spell<'a>(genome: &[u8], variants: impl Iterator<Item = &'a Variant>) -> Vec<u8> {
    let (mut letters, mut at) = (Vec::new(), 0);
    for variant in variants {
        letters.extend(genome[at..variant.span.start].iter().chain(&variant.letters));
        at = variant.span.end;
    }
    [&letters, &genome[at..]].concat()
}

/// Its records, for the first contig of a test's reference, with no samples.
pub fn vcf(genome: &[u8], variants: &[Variant]) -> Vec<String> {
    let record = |Variant { span, letters, frequency }: &Variant| {
        let [padding, old, new] =
            [&genome[span.start - 1..span.start], &genome[span.clone()], letters]
                .map(String::from_utf8_lossy);
        format!("c0\t{}\t.\t{padding}{old}\t{padding}{new}\t.\t.\tAF={frequency}", span.start)
    };
    variants.iter().map(record).collect()
}

/// The index, knowing these records.
pub fn taught(index: Index, records: &[String]) -> Index {
    let text = format!("##fileformat=VCFv4.3\n{}", records.join("\n"));
    let mut gatherer = Gatherer::new(&index.reference, 0.0);
    vcf::parse(Path::new("test"), Box::new(Cursor::new(text)), &mut gatherer, &|_| Ok(())).unwrap();
    let alleles = gatherer.finish().unwrap();
    index.with_alleles(alleles, &|_, _| Ok(())).unwrap()
}
