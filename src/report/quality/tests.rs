//! The sweeps against counts that are made base by base, however the records are cut into batches.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;

use super::alignment::{Alignment, Shape};
use super::counts::Counts;
use super::cytosines::Pileup;
use super::depth::Sweep;
use super::examine::{Digest, Examiner, Wanted};
use super::histogram::Histogram;
use super::read_through::has_adapter;
use super::targets::{THRESHOLDS, Targets, Totals};
use crate::dp::cigar::{Kind, Op};
use crate::io::input::bed::Interval;
use crate::io::output::bam::BamEncoder;
use crate::io::output::encoded::Record;
use crate::io::output::encoder::{Encoder, Fields, Place};
use crate::io::output::header::groups::ReadGroups;
use crate::io::output::layout::Layout;
use crate::io::spec::flags::*;
use crate::reference::Reference;
use crate::testing;

const CONTIG_BASES: usize = 120;
const CONTIGS: usize = 4;

#[derive(Clone, Default)]
struct Made {
    name: String,
    flag: u16,
    place: Place,
    mate_place: Place,
    template_len: i32,
    mapq: u8,
    cigar: Vec<Op>,
    /// As sequenced.
    bases: Vec<u8>,
    /// From here on in the order of the record.
    qualities: Vec<u8>,
    calls: Vec<u8>,
    md: String,
    /// Each aligned base's place in the record and in the reference.
    aligned: Vec<(usize, usize)>,
    mismatches: Vec<usize>,
}

impl Made {
    fn random(rng: &mut Rng, contig: usize) -> Self {
        let start = rng.usize(0..CONTIG_BASES - 5);
        let mut made = Self { place: Some((contig as u32, start as u32)), ..Self::default() };
        let (mut len, mut at, mut matched) = (rng.usize(0..3), start, 0);
        made.cigar.extend((len > 0).then(|| Op::new(Kind::SoftClip, len)));
        loop {
            let run = rng.usize(1..30).min(CONTIG_BASES - at);
            made.cigar.push(Op::new(Kind::Match, run));
            for _ in 0..run {
                made.aligned.push((len, contig * CONTIG_BASES + at));
                if rng.u8(..5) == 0 {
                    made.md += &format!("{}A", std::mem::take(&mut matched));
                    made.mismatches.push(len);
                } else {
                    matched += 1;
                }
                (len, at) = (len + 1, at + 1);
            }
            let gap = rng.usize(1..4);
            if at + gap >= CONTIG_BASES || rng.bool() {
                break;
            } else if rng.bool() {
                made.cigar.push(Op::new(Kind::Insertion, gap));
                len += gap;
            } else {
                made.cigar.push(Op::new(Kind::Deletion, gap));
                made.md += &format!("{}^{}", std::mem::take(&mut matched), "C".repeat(gap));
                at += gap;
            }
        }
        made.md += &matched.to_string();
        made.bases = testing::random_bases(rng, len);
        made.qualities = (0..len).map(|_| [2, 5, 20, 40][rng.usize(..4)]).collect();
        made.calls = vec![b'.'; len];
        for &(at, position) in &made.aligned {
            let letter = b"zxhu."[position % 5];
            made.calls[at] = [letter, letter.to_ascii_uppercase(), b'.'][rng.usize(..3)];
        }
        made.mapq = [9, 10, 60, 60][rng.usize(..4)];
        let rare = [DUPLICATE, FAILED_CHECKS, SECONDARY, SUPPLEMENTARY].get(rng.usize(..16));
        made.flag = rare.copied().unwrap_or(0) | (REVERSE * rng.u16(..2));
        made
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let mut qualities: Vec<u8> = self.qualities.iter().map(|own| own + b'!').collect();
        if self.flag & REVERSE != 0 {
            qualities.reverse();
        }
        let &Self { flag, place, mapq, mate_place, template_len, .. } = self;
        let (name, cigar, bases) = (self.name.as_bytes(), &self.cigar[..], &self.bases[..]);
        let fields = Fields {
            name,
            flag,
            place,
            mapq,
            cigar,
            mate_place,
            template_len,
            bases,
            qualities: &qualities,
        };
        let mut encoder = BamEncoder::new(out);
        encoder.begin(&fields, &[]);
        encoder.integer(*b"NM", self.mismatches.len() as i32);
        encoder.text(*b"MD", self.md.as_bytes());
        encoder.text(*b"XM", &self.calls);
        encoder.end();
    }

    fn viewed<T>(&self, look: impl FnOnce(Alignment) -> T) -> T {
        let (mut bytes, mut shape) = (Vec::new(), Shape::default());
        self.encode(&mut bytes);
        shape.read(Record(&bytes));
        look(Alignment::new(Record(&bytes), &shape))
    }
}

/// Pairs in the order of their places, some across contigs.
fn sorted_records(rng: &mut Rng) -> Vec<Made> {
    let mut all = Vec::new();
    for number in 0..rng.usize(0..60) {
        let contig = rng.usize(..CONTIGS);
        let other = if rng.u8(..8) == 0 { rng.usize(..CONTIGS) } else { contig };
        let mut mates = [contig, other].map(|contig| Made::random(rng, contig));
        for (own, flag) in [FIRST, SECOND].into_iter().enumerate() {
            mates[own].flag |= PAIRED | flag;
            mates[own].name = format!("pair{number}");
            mates[own].mate_place = mates[1 - own].place;
        }
        all.extend(mates);
    }
    all.sort_by_key(|own| own.place);
    all
}

fn reference() -> Reference {
    testing::reference(&vec![vec![b'A'; CONTIG_BASES]; CONTIGS])
}

/// Gives `take` the digests of random batches, each examined by a worker of its own.
fn examine(
    rng: &mut Rng,
    mut records: &[Made],
    reference: &Reference,
    wanted: Wanted,
    mut take: impl FnMut(&Digest),
) -> Counts {
    let layout = Layout { is_sorted: true, reference, read_groups: ReadGroups::new(Vec::new()) };
    let mut sum = Counts::default();
    while !records.is_empty() {
        let mut examiner = Examiner { layout: &layout, wanted, counts: Counts::default() };
        let mut digest = Digest::default();
        for _ in 0..rng.usize(1..3) {
            let (batch, mut bytes) =
                (records.split_off(..rng.usize(0..9).min(records.len())), Vec::new());
            batch.unwrap().iter().for_each(|own| own.encode(&mut bytes));
            examiner.examine(&bytes, &mut digest);
        }
        take(&digest);
        sum.add(&examiner.counts);
    }
    sum
}

fn histogram<'a>(depths: impl IntoIterator<Item = &'a usize>) -> Histogram {
    let mut histogram = Histogram::default();
    depths.into_iter().for_each(|&depth| histogram.count(depth, 1));
    histogram
}

#[test]
fn depths_are_those_of_each_base() {
    let reference = reference();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let records = sorted_records(rng);
        let spans: Vec<Range<usize>> = (0..rng.usize(1..8))
            .map(|_| {
                let (origin, start) = (rng.usize(..CONTIGS) * CONTIG_BASES, 10 * rng.usize(..12));
                origin + start..origin + CONTIG_BASES.min(start + 10 * rng.usize(..5))
            })
            .collect();
        let interval = |span: &Range<usize>| Interval {
            contig: span.start / CONTIG_BASES,
            span: span.start as u64..span.end as u64,
            name: None,
        };
        let targets = Targets::new(spans.iter().map(interval).collect());
        let wanted = Wanted { figures: true, targets: Some(&targets), ..Wanted::default() };
        let mut sweep = Sweep::new(reference.contigs(), Some(&targets));
        let counts = examine(rng, &records, &reference, wanted, |digest| sweep.add(&digest.steps));
        assert_eq!(counts, examine(rng, &records, &reference, wanted, |_| ()));
        let (depths, on_targets) = sweep.finish();

        let kept = |left_out: u16| records.iter().filter(move |own| own.flag & left_out == 0);
        let [all, counted] = [SECONDARY, SECONDARY | DUPLICATE | FAILED_CHECKS].map(|left_out| {
            let mut depth = vec![0; CONTIGS * CONTIG_BASES];
            kept(left_out).flat_map(|own| &own.aligned).for_each(|base| depth[base.1] += 1);
            depth
        });
        assert_eq!(depths.of_all, histogram(all.iter().filter(|&&depth| depth > 0)));
        assert_eq!(depths.counted, histogram(&counted));
        let covered = |own: &[usize]| own.iter().filter(|&&depth| depth > 0).count() as u64;
        assert!(counted.chunks(CONTIG_BASES).map(covered).eq(depths.covered_bases));
        let windows = counted.chunks(depths.window_bases as usize);
        assert!(windows.map(|own| own.iter().sum::<usize>() as u64).eq(depths.window_sums));

        let totals = |depths: &[usize]| Totals {
            bases: depths.len() as u64,
            depth_sum: depths.iter().sum::<usize>() as u64,
            deep: THRESHOLDS
                .map(|least| depths.iter().filter(|&&own| own as u64 >= least).count() as u64),
        };
        let is_target = |at: &usize| spans.iter().any(|span| span.contains(at));
        let inside: Vec<_> = (0..counted.len()).filter(is_target).map(|at| counted[at]).collect();
        let on_targets = on_targets.unwrap();
        assert_eq!((on_targets.all, &on_targets.by_depth), (totals(&inside), &histogram(&inside)));
        let each = spans.iter().map(|span| totals(&counted[span.clone()]));
        assert!(on_targets.each().map(|own| own.1).eq(each), "seed {seed}");
        let touching = kept(SECONDARY | SUPPLEMENTARY | DUPLICATE | FAILED_CHECKS)
            .filter(|own| own.aligned.iter().any(|base| is_target(&base.1)));
        assert_eq!(counts.on_target, touching.count() as u64);
    }
}

#[test]
fn a_molecule_counts_once_at_each_cytosine() {
    let reference = reference();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let records = sorted_records(rng);
        let skipped_ends = [(); 2].map(|()| [(); 2].map(|()| rng.usize(..2) * rng.usize(..9)));
        let contexts = [true, rng.bool(), rng.bool()];
        let wanted = Wanted { is_converted: true, contexts, skipped_ends, ..Wanted::default() };
        let mut pileup = Pileup::new(&reference);
        examine(rng, &records, &reference, wanted, |digest| pileup.add(&digest.calls));
        pileup.finish();

        let mut seen: BTreeMap<_, Vec<(u8, bool)>> = BTreeMap::new();
        let left_out = SECONDARY | SUPPLEMENTARY | DUPLICATE | FAILED_CHECKS;
        for own in records.iter().filter(|own| own.flag & left_out == 0 && own.mapq >= 10) {
            let [first, last] = skipped_ends[usize::from(own.flag & SECOND != 0)];
            for &(at, position) in &own.aligned {
                let cycle = if own.flag & REVERSE == 0 { at } else { own.calls.len() - 1 - at };
                let (letter, quality) = (own.calls[at], own.qualities[at]);
                if letter != b'.'
                    && quality >= 5
                    && cycle >= first
                    && cycle + last < own.calls.len()
                {
                    let call = (quality, letter.is_ascii_uppercase());
                    seen.entry((position, &own.name)).or_default().push(call);
                }
            }
        }
        let mut sites: BTreeMap<usize, [u64; 2]> = BTreeMap::new();
        for ((position, _), calls) in seen {
            let best = calls.iter().max().unwrap();
            if !calls.contains(&(best.0, !best.1)) {
                sites.entry(position).or_default()[usize::from(best.1)] += 1;
            }
        }
        for (context, lines) in pileup.lines.iter().enumerate() {
            let own = sites.iter().filter(|site| contexts[context] && site.0 % 5 == context);
            let expected = own.map(|(position, [without, with])| {
                let (contig, start) = (position / CONTIG_BASES, position % CONTIG_BASES);
                let percent = 100 * with / (with + without);
                format!("c{contig}\t{start}\t{}\t{percent}\t{with}\t{without}\n", start + 1)
            });
            assert_eq!(String::from_utf8_lossy(lines), expected.collect::<String>(), "seed {seed}");
        }
    }
}

#[test]
fn mismatches_are_found_through_gaps_and_clips() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..500 {
        let (made, mut found) = (Made::random(rng, 0), Vec::new());
        made.viewed(|read| read.mismatches(|at| found.push(at)));
        assert_eq!(found, made.mismatches, "{}", made.md);
    }
}

#[test]
fn adapters_show_on_both_strands_and_in_short_fragments() {
    let genome = testing::random_bases(&mut Rng::with_seed(2), 50);
    let read = |tail: &[u8], flag: u16, aligned: usize, template_len: i32| {
        let bases = [&genome, tail].concat();
        let mut cigar =
            vec![Op::new(Kind::Match, aligned), Op::new(Kind::SoftClip, bases.len() - aligned)];
        if flag & REVERSE != 0 {
            cigar.reverse();
        }
        cigar.retain(|op| op.bases() > 0 && flag & UNMAPPED == 0);
        Made { name: "read".into(), flag, cigar, bases, template_len, ..Made::default() }
            .viewed(has_adapter)
    };
    for flag in [0, REVERSE, UNMAPPED] {
        for aligned in [50, 53] {
            assert!(read(b"AGATCGGAAGAGCAC", flag, aligned, 0));
            assert!(read(b"CTGTCTCTTATA", flag, aligned, 0));
            assert!(!read(b"AGATCGGAAGTGCAC", flag, aligned, 0));
        }
    }
    assert!(read(b"TTT", PAIRED | PROPER | MATE_REVERSE, 50, 50));
    assert!(!read(b"TTT", PAIRED | PROPER | MATE_REVERSE, 50, 53));
}
