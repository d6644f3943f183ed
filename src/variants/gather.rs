//! Turns the records of VCF files, in any order, into the alleles of an index.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::allele::{Allele, Alleles, Carriers, DEAREST, SNP_BASES};
use super::cohort::Stretch;
use super::split::split;
use super::summary::{Reason, SourceFile, Summary};
use crate::dna::{self, N};
use crate::error::{Error, Result, quoted};
use crate::reference::{Contig, Reference};
use crate::sys::memory::Buffer;

/// Rarer alleles gain a population's reads next to nothing, and there are many more of them.
pub const DEFAULT_MIN_FREQUENCY: f64 = 0.01;
/// An allele of unknown frequency is taken for a common one.
const ASSUMED_FREQUENCY: f64 = 0.2;
/// The alleles that may start at one base, which bounds the ways through a microsatellite.
const MOST_AT_A_BASE: usize = 16;

/// A record, as far as it is cheap to read.
#[derive(Default)]
pub struct Site {
    pub contig: String,
    /// Counted from 1.
    pub position: u64,
    /// REF, then each ALT.
    pub alleles: Vec<Vec<u8>>,
    pub passes: bool,
    /// For each ALT, or for fewer.
    pub frequencies: Vec<Option<f64>>,
}

/// An ALT in a sample.
pub struct Call {
    pub sample: u32,
    /// Which of the sample's haplotypes has it, if that is known.
    pub copy: Option<u32>,
    /// Counted from 1.
    pub allele: u32,
}

#[derive(Default)]
pub struct Genotypes {
    pub calls: Vec<Call>,
    pub samples: u32,
    /// The haplotypes that have any allele, REF too.
    pub called: u32,
}

impl Genotypes {
    /// Adds the next sample. An allele that is missing is `None`.
    pub fn push(&mut self, alleles: &[Option<u32>], is_phased: bool) {
        let is_placed = is_phased || alleles.iter().all(|&allele| allele == alleles[0]);
        for (allele, copy) in alleles.iter().zip(0..) {
            self.called += u32::from(allele.is_some());
            if let &Some(allele @ 1..) = allele {
                let copy = is_placed.then_some(copy);
                self.calls.push(Call { sample: self.samples, copy, allele });
            }
        }
        self.samples += 1;
    }

    fn of(&self, allele: usize) -> impl Iterator<Item = &Call> {
        self.calls.iter().filter(move |call| call.allele as usize == allele)
    }

    fn frequency(&self, allele: usize) -> Option<f64> {
        (self.called > 0).then(|| self.of(allele).count() as f64 / f64::from(self.called))
    }

    /// None if any sample that has the allele leaves its phase open.
    fn haplotypes(&self, allele: usize) -> Vec<u32> {
        let number = |call: &Call| {
            // A sample of absurd ploidy must not make the table of haplotypes huge.
            let copy = u8::try_from(call.copy?).ok()?;
            u32::from(copy).checked_mul(self.samples)?.checked_add(call.sample)
        };
        self.of(allele).map(number).collect::<Option<_>>().unwrap_or_default()
    }
}

/// What the records of one file have shown of its contigs.
#[derive(Default)]
struct Contigs {
    known: u64,
    strays: u64,
    first_stray: Option<String>,
}

pub struct Gatherer<'a> {
    reference: &'a Reference,
    by_name: FxHashMap<&'a str, &'a Contig>,
    summary: Summary,
    list: Vec<Allele>,
    bases: Vec<u8>,
    stretch: Stretch,
    contigs: Contigs,
    letters: Vec<u8>,
    genotypes: Genotypes,
}

fn is_sequence(allele: &[u8]) -> bool {
    !allele.is_empty() && allele.iter().all(|&letter| dna::iupac_set(letter) != 0)
}

fn is_known(letters: &[u8]) -> bool {
    letters.iter().all(|&letter| dna::code(letter) != N)
}

/// VCF 4.3, sections 1.6.1 and 5.4: a named allele, a breakend, or one that a deletion spans.
fn is_symbolic(allele: &[u8]) -> bool {
    allele.iter().any(|letter| b"<[].*".contains(letter))
}

impl<'a> Gatherer<'a> {
    pub fn new(reference: &'a Reference, min_frequency: f64) -> Self {
        let mut summary = Summary::default();
        summary.min_frequency = min_frequency;
        Self {
            reference,
            by_name: reference.contigs().iter().map(|contig| (contig.name(), contig)).collect(),
            summary,
            list: Vec::new(),
            bases: SNP_BASES.to_vec(),
            stretch: Stretch::default(),
            contigs: Contigs::default(),
            letters: Vec::new(),
            genotypes: Genotypes::default(),
        }
    }

    /// Adds a record whose letters are in upper case. Its samples are read only if an allele may be
    /// common enough. An error holds the cause alone.
    pub fn add(
        &mut self,
        site: &Site,
        read_genotypes: impl FnOnce(&mut Genotypes) -> Result<()>,
    ) -> Result<()> {
        let Some((old, alternates)) = site.alleles.split_first() else { return Ok(()) };
        let Some(&contig) = self.by_name.get(site.contig.as_str()) else {
            self.contigs.strays += 1;
            self.contigs.first_stray.get_or_insert_with(|| site.contig.clone());
            self.summary.pass_over(Reason::OtherContig, alternates.len());
            return Ok(());
        };
        self.contigs.known += 1;
        if !site.passes || alternates.iter().all(|new| is_symbolic(new)) {
            let reason = if site.passes { Reason::Symbolic } else { Reason::Filtered };
            self.summary.pass_over(reason, alternates.len());
            return Ok(());
        }
        let start = self.check_ref(contig, site.position, old)?;
        let mut unread = Some(read_genotypes);
        for (number, new) in alternates.iter().enumerate() {
            let mut frequency = site.frequencies.get(number).copied().flatten();
            // BCF holds a frequency in single precision.
            let least = self.summary.min_frequency as f32;
            let is_rare =
                |frequency: Option<f64>| frequency.is_some_and(|own| (own as f32) < least);
            let mut fault = match () {
                () if is_symbolic(new) => Some(Reason::Symbolic),
                () if !is_sequence(new) => {
                    return Err(Error::new(format_args!("ALT {} is no allele", quoted(new))));
                }
                () if is_rare(frequency) => Some(Reason::Rare),
                () if !is_known(new) || !is_known(&self.letters) => Some(Reason::Ambiguous),
                () => None,
            };
            if fault.is_none() {
                if let Some(read) = unread.take() {
                    self.genotypes.calls.clear();
                    (self.genotypes.samples, self.genotypes.called) = (0, 0);
                    read(&mut self.genotypes)?;
                }
                frequency = frequency.or_else(|| self.genotypes.frequency(number + 1));
                fault = match is_rare(frequency) {
                    true => Some(Reason::Rare),
                    false => self.keep(start, new, number + 1, frequency)?,
                };
            }
            fault.into_iter().for_each(|reason| self.summary.pass_over(reason, 1));
        }
        Ok(())
    }

    /// Returns the position of REF, and leaves the reference's letters there in `self.letters`.
    fn check_ref(&mut self, contig: &Contig, position: u64, old: &[u8]) -> Result<u64> {
        let (name, len) = (contig.name(), contig.length());
        if position == 0 || position.saturating_add(old.len() as u64) > len + 1 {
            return Err(Error::new(format_args!(
                "{name}:{position} lies outside that contig's {len} bases; are the variants of another assembly?"
            )));
        }
        let start = contig.start + position - 1;
        self.letters.clear();
        self.reference.push_letters(start..start + old.len() as u64, &mut self.letters);
        let agrees = |(&own, &theirs): (&u8, &u8)| own == theirs || dna::code(own) == N;
        if !is_sequence(old) || !self.letters.iter().zip(old).all(agrees) {
            return Err(Error::new(format_args!(
                "REF at {name}:{position} is {}, but the reference has {}; are the variants of another assembly?",
                quoted(old),
                quoted(&self.letters)
            )));
        }
        Ok(start)
    }

    /// Returns why it was not kept after all.
    fn keep(
        &mut self,
        start: u64,
        new: &[u8],
        allele: usize,
        frequency: Option<f64>,
    ) -> Result<Option<Reason>> {
        let Some(edits) = split(&self.letters, new) else { return Ok(Some(Reason::Long)) };
        let phred = -10.0 * frequency.unwrap_or(ASSUMED_FREQUENCY).log10();
        let (cost, haplotypes) =
            ((phred.round() as u8).clamp(1, DEAREST), self.genotypes.haplotypes(allele));
        for edit in edits {
            let lens = [edit.removed.len() as u8, edit.added.len() as u8];
            let first_base = match new[edit.added] {
                [] => 0,
                [letter] => dna::code(letter).into(),
                ref letters => {
                    let first = u32::try_from(self.bases.len());
                    self.bases.extend(letters.iter().map(|&letter| dna::code(letter)));
                    first.map_err(|_| Error::new("the insertions have too many bases in all"))?
                }
            };
            self.list.push(Allele::new(start + edit.removed.start as u64, lens, first_base, cost));
            if !haplotypes.is_empty() {
                self.stretch.add(&mut self.list, &haplotypes);
            }
        }
        Ok(None)
    }

    /// Returns what the user should be warned of. An error holds the cause alone.
    pub fn end_file(&mut self, file: SourceFile) -> Result<Option<String>> {
        self.stretch.end_file(&mut self.list);
        self.summary.files.push(file);
        let Contigs { known, strays, first_stray } = std::mem::take(&mut self.contigs);
        let Some(first) = first_stray.map(|name| quoted(name.as_bytes())) else { return Ok(None) };
        if known == 0 {
            return Err(Error::new(format_args!(
                "none of its contigs is in the reference: its first is {first}, and the reference's is {}",
                quoted(self.reference.contigs()[0].name().as_bytes())
            )));
        }
        Ok(Some(format!(
            "{strays} records are on contigs that the reference lacks, and are passed over; the first is {first}"
        )))
    }

    /// Sorts on the current thread pool.
    pub fn finish(self) -> Result<Alleles> {
        let Self { reference, mut summary, mut list, bases, .. } = self;
        let identity = |allele: &Allele| (allele.order(), allele.removed, allele.bases(&bases));
        list.par_sort_by_key(identity);
        list.dedup_by(|again, first| {
            let is_same = identity(again) == identity(first);
            if is_same {
                first.cost = first.cost.min(again.cost);
                first.carriers = joined(first.carriers, again.carriers);
            }
            is_same
        });
        let (mut kept, mut next) = (0, 0);
        while let Some(start) = list.get(next).map(Allele::start) {
            let count = list[next..].iter().take_while(|allele| allele.start() == start).count();
            let (here, taken) = (&mut list[next..next + count], count.min(MOST_AT_A_BASE));
            if taken < count {
                here.sort_by_key(|allele| (!allele.is_snp(), allele.cost));
                here[..taken].sort_by_key(identity);
                summary.pass_over(Reason::Crowded, count - taken);
            }
            list.copy_within(next..next + taken, kept);
            (kept, next) = (kept + taken, next + count);
        }
        Alleles::new(reference, summary, Buffer::copy_of(&list[..kept])?.freeze(), bases)
            .ok_or_else(|| Error::new("there are too many alleles: raise --min-frequency"))
    }
}

/// The carriers of an allele that two records give.
fn joined(one: Carriers, other: Carriers) -> Carriers {
    match one.cohort() == other.cohort() {
        true => Carriers::new(one.cohort(), one.haplotypes() | other.haplotypes()),
        false if one.are_unknown() => other,
        false => one,
    }
}
