//! Substitutions that chemistry makes, and that therefore cost nothing.
//!
//! A base that may have been changed gets a code of its own, [`T_OR_C`] or [`A_OR_G`], which every
//! kernel matches to either base. So the stages need no second version, and no dispatch.

use crate::dna::{A_OR_G, N, T_OR_C};
use crate::index::Letters;

/// The depths from a read's end that have a rate of damage of their own.
pub const DAMAGED_BASES: usize = 12;
/// Damage that is this common costs about half a mismatch or less, and is scored as a match. The
/// choice among hits and MAPQ charge all damage by its rate.
pub(super) const FREE_DAMAGE: f32 = 0.05;

/// Which read of a bisulfite pair is of the strand that was converted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    Directional,
    Pbat,
    NonDirectional,
}

/// As a read shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    CToT,
    GToA,
}

/// The share of changed bases by depth from each end. The last stands for all deeper ones, which
/// are never scored as matches, or no seed would be left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Damage {
    pub five_prime: [f32; DAMAGED_BASES],
    pub three_prime: [f32; DAMAGED_BASES],
    pub single_stranded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Chemistry {
    Plain,
    Bisulfite(Library),
    Ancient(Damage),
}

impl Conversion {
    /// The base, and what it becomes.
    pub fn letters(self) -> &'static [u8; 2] {
        if self == Self::CToT { b"CT" } else { b"GA" }
    }

    /// The same as the other strand shows it.
    pub fn turned_if(self, turn: bool) -> Self {
        if (self == Self::CToT) != turn { Self::CToT } else { Self::GToA }
    }

    /// The code of a read's base, given that it may be the outcome of this.
    fn lenient(self, code: u8) -> u8 {
        let (outcome, lenient) = if self == Self::CToT { (3, T_OR_C) } else { (0, A_OR_G) };
        if code == outcome { lenient } else { code }
    }
}

impl Library {
    /// What the first of one or two reads most likely shows, given their letters.
    pub(super) fn conversion<'a>(self, mates: impl Iterator<Item = &'a [u8]>) -> Conversion {
        let excess_of_c = |letters: &[u8]| -> i32 {
            letters
                .iter()
                .map(|&letter| i32::from(letter == b'C') - i32::from(letter == b'G'))
                .sum()
        };
        Conversion::CToT.turned_if(match self {
            Self::Directional => false,
            Self::Pbat => true,
            // A methylated C is nearly always beside a G, so the converted base is the rarer one.
            Self::NonDirectional => {
                mates.zip([1, -1]).map(|(letters, sign)| sign * excess_of_c(letters)).sum::<i32>()
                    > 0
            }
        })
    }
}

impl Damage {
    /// Filling in an overhang copies its damage to the other strand's 3' end.
    pub fn at_three_prime(single_stranded: bool) -> Conversion {
        Conversion::CToT.turned_if(!single_stranded)
    }

    /// What a read shows at its 5' and its 3' end, and at what rates. A second mate starts at the
    /// molecule's 3' end.
    #[inline(always)]
    fn ends(&self, is_second_mate: bool) -> [(Conversion, &[f32; DAMAGED_BASES]); 2] {
        let at_end = Self::at_three_prime(self.single_stranded);
        match is_second_mate {
            false => [(Conversion::CToT, &self.five_prime), (at_end, &self.three_prime)],
            true => {
                [(at_end.turned_if(true), &self.three_prime), (Conversion::GToA, &self.five_prime)]
            }
        }
    }

    /// The chance that base `at` of a read of `len` bases shows this conversion.
    #[inline(always)]
    pub(super) fn rate(
        &self,
        is_second_mate: bool,
        shown: Conversion,
        at: usize,
        len: usize,
    ) -> f32 {
        let ends = self.ends(is_second_mate).into_iter().zip([at, len - 1 - at]);
        ends.filter(|((own, _), _)| *own == shown)
            .map(|((_, rates), depth)| rates[depth.min(DAMAGED_BASES - 1)])
            .fold(0.0, f32::max)
    }

    /// Makes the codes near the ends of a read's two strands lenient.
    pub(super) fn mark(&self, is_second_mate: bool, [forward, reverse]: [&mut [u8]; 2]) {
        let last = forward.len().saturating_sub(1);
        for (end, (conversion, rates)) in self.ends(is_second_mate).into_iter().enumerate() {
            let own = rates[..DAMAGED_BASES - 1].iter().take(forward.len()).enumerate();
            for (depth, _) in own.filter(|(_, rate)| **rate >= FREE_DAMAGE) {
                let at = if end == 0 { depth } else { last - depth };
                forward[at] = conversion.lenient(forward[at]);
                reverse[last - at] = conversion.turned_if(true).lenient(reverse[last - at]);
            }
        }
    }
}

/// Makes the codes of a bisulfite read's two strands lenient.
pub(super) fn mark_converted(conversion: Conversion, strands: [&mut [u8]; 2]) {
    for (codes, reverse) in strands.into_iter().zip([false, true]) {
        let shown = conversion.turned_if(reverse);
        codes.iter_mut().for_each(|code| *code = shown.lenient(*code));
    }
}

/// The code to search an index for. Where the text cannot stand for both bases, no seed may lie.
pub(super) fn seed_code(letters: Letters, code: u8) -> u8 {
    match letters {
        Letters::Three if code == T_OR_C => 3,
        _ => letters.spell(code.min(N)),
    }
}
