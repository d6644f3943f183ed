//! What `--trim` took off.

use serde_json::{Value, json};

use crate::align::Read;
use crate::prepare::cut::Cut;

/// A read with both an adapter and poly-G counts as one with an adapter.
#[derive(Clone, Copy, Default)]
pub struct Trimmed {
    pub adapter_reads: u64,
    pub adapter_bases: u64,
    pub poly_g_reads: u64,
    pub poly_g_bases: u64,
    /// The reads of which nothing is left, as of an adapter dimer.
    pub emptied_reads: u64,
}

impl Trimmed {
    pub fn count(&mut self, reads: &[Read], cuts: &[Cut]) {
        for (read, cut) in reads.iter().zip(cuts).filter(|(read, cut)| cut.kept < read.bases.len())
        {
            let (reads, bases) = match cut.has_adapter {
                true => (&mut self.adapter_reads, &mut self.adapter_bases),
                false => (&mut self.poly_g_reads, &mut self.poly_g_bases),
            };
            *reads += 1;
            *bases += (read.bases.len() - cut.kept) as u64;
            self.emptied_reads += u64::from(cut.kept == 0);
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.adapter_reads += other.adapter_reads;
        self.adapter_bases += other.adapter_bases;
        self.poly_g_reads += other.poly_g_reads;
        self.poly_g_bases += other.poly_g_bases;
        self.emptied_reads += other.emptied_reads;
    }

    pub fn line(&self) -> String {
        format!(
            "trimmed adapters from {} reads and poly-G from {}, {} bases in all; nothing is left of {} reads",
            self.adapter_reads,
            self.poly_g_reads,
            self.adapter_bases + self.poly_g_bases,
            self.emptied_reads
        )
    }

    pub fn json(&self) -> Value {
        json!({
            "adapter_reads": self.adapter_reads,
            "adapter_bases": self.adapter_bases,
            "poly_g_reads": self.poly_g_reads,
            "poly_g_bases": self.poly_g_bases,
            "emptied_reads": self.emptied_reads,
        })
    }
}
