//! The sequence that a read goes on into after its molecule.

use std::fmt;
use std::str::FromStr;

use super::probe::{PROBE_BASES, Probe};
use super::{bits, is_poor};
use crate::align::Read;

/// Illumina's adapters differ by sample after 33 bases, and more would add nothing.
pub const LONGEST_ADAPTER: usize = 32;
/// A start that matches with this many bits stands, whatever follows it.
const ENOUGH_BITS: i32 = 24;

/// N stands for any base. It is empty if it is not known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Adapter {
    bases: Vec<u8>,
    /// Its first stretch with no N, and where that starts.
    probe: Option<(Probe, usize)>,
}

impl Adapter {
    pub fn new(bases: &[u8]) -> Self {
        let bases = &bases[..bases.len().min(LONGEST_ADAPTER)];
        let bases = &bases[..bases.iter().rposition(|&base| base != b'N').map_or(0, |at| at + 1)];
        let mut stretches = bases.array_windows::<PROBE_BASES>().copied().zip(0..);
        Self { bases: bases.to_vec(), probe: stretches.find(|(probe, _)| !probe.contains(&b'N')) }
    }

    pub fn bases(&self) -> &[u8] {
        &self.bases
    }

    #[inline(always)]
    pub fn probe(&self) -> Option<&(Probe, usize)> {
        self.probe.as_ref()
    }

    /// The log odds that a read goes on into it at `start`.
    #[inline(always)]
    pub fn bits(&self, read: &Read, start: usize) -> i32 {
        let (mut sum, mut best) = (0, 0);
        for (at, &expected) in (start..read.bases.len()).zip(&self.bases) {
            sum += bits(read.bases[at], expected, || is_poor(read, at));
            best = best.max(sum);
        }
        if best >= ENOUGH_BITS { best } else { sum }
    }
}

/// Those of the first and the second read. A single read has the first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Adapters(pub [Adapter; 2]);

impl FromStr for Adapters {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let one = |text: &str| match text.to_ascii_uppercase().replace('U', "T").as_bytes() {
            b"NONE" => Ok(Adapter::default()),
            bases @ [_, ..] if bases.iter().all(|base| b"ACGTN".contains(base)) => {
                Ok(Adapter::new(bases))
            }
            _ => Err("expected bases or 'none', for both mates or for each"),
        };
        let (first, second) = text.split_once(',').unwrap_or((text, text));
        Ok(Self([one(first)?, one(second)?]))
    }
}

impl fmt::Display for Adapters {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [first, second] = self.0.each_ref().map(|adapter| match adapter.bases() {
            [] => "none".into(),
            bases => String::from_utf8_lossy(bases),
        });
        if first == second { write!(out, "{first}") } else { write!(out, "{first},{second}") }
    }
}
