//! Tells converted reads, and the kind of their library, by their letters alone.

use crate::align::substitution::{Conversion, Library};

/// A converted read has this many times as many Gs as Cs, or the other way round. A maize read
/// keeps about a third of its Cs, and a human one a twentieth.
const LEAST_SKEW: usize = 3;
/// It is also T, or A, in one base of so many, which a tail of poly-G is not.
const BASES_A_PRODUCT: usize = 4;
/// Fewer reads than this say nothing.
const LEAST_READS: usize = 50;
/// A library is converted if one read in so many looks it.
const READS_A_CONVERTED: usize = 3;
/// It has both conversions if one converted read in so many has the rarer one.
const READS_A_STRAY: usize = 7;

pub fn conversion(bases: &[u8]) -> Option<Conversion> {
    let [a, c, g, t] = b"ACGT".map(|letter| memchr::memchr_iter(letter, bases).count());
    let is_converted = |left: usize, twin: usize, product: usize| {
        LEAST_SKEW * left < twin && BASES_A_PRODUCT * product >= bases.len()
    };
    let c_to_t = is_converted(c, g, t).then_some(Conversion::CToT);
    c_to_t.or(is_converted(g, c, a).then_some(Conversion::GToA))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    TooFew,
    Unconverted,
    Converted(Library),
}

/// That of single reads, or of first mates, with these conversions.
pub fn verdict(reads: &[Option<Conversion>]) -> Verdict {
    let count = |wanted| reads.iter().filter(|&&read| read == Some(wanted)).count();
    let (c_to_t, g_to_a) = (count(Conversion::CToT), count(Conversion::GToA));
    let converted = c_to_t + g_to_a;
    match () {
        () if reads.len() < LEAST_READS => Verdict::TooFew,
        () if READS_A_CONVERTED * converted < reads.len() => Verdict::Unconverted,
        () if READS_A_STRAY * g_to_a < converted => Verdict::Converted(Library::Directional),
        () if READS_A_STRAY * c_to_t < converted => Verdict::Converted(Library::Pbat),
        () => Verdict::Converted(Library::NonDirectional),
    }
}
