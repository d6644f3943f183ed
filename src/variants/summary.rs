//! Where an index's alleles came from and what was passed over, with its stored form.

use crate::reference::varint;

/// Why an alternate allele is not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Rare,
    Filtered,
    Symbolic,
    Ambiguous,
    Long,
    OtherContig,
    Crowded,
}

/// In the order of [`Reason`].
const REASONS: [&str; 7] =
    ["rare", "filtered", "symbolic", "ambiguous", "long", "other_contig", "crowded"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    /// Without its folder, and printable.
    pub name: String,
    /// Of its bytes as they were, before any decompression.
    pub md5: [u8; 16],
}

impl SourceFile {
    pub fn md5_hex(&self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.md5))
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    pub files: Vec<SourceFile>,
    pub min_frequency: f64,
    passed_over: [u64; REASONS.len()],
}

impl Summary {
    pub fn pass_over(&mut self, reason: Reason, alleles: usize) {
        self.passed_over[reason as usize] += alleles as u64;
    }

    pub fn passed_over(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        REASONS.into_iter().zip(self.passed_over)
    }

    /// The comments for a SAM header.
    pub fn header_lines(&self) -> impl Iterator<Item = String> {
        self.files.iter().map(|file| {
            let (name, md5, least) = (&file.name, file.md5_hex(), self.min_frequency);
            format!("@CO\tlfmap variants: {name} M5:{md5} min-frequency:{least}")
        })
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend(self.min_frequency.to_le_bytes());
        self.passed_over.iter().for_each(|&count| varint::push(count, out));
        varint::push(self.files.len() as u64, out);
        for file in &self.files {
            out.extend(file.md5);
            varint::push(file.name.len() as u64, out);
            out.extend(file.name.as_bytes());
        }
    }

    /// Takes one off the front of `bytes`. `None` if it is malformed.
    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let min_frequency = f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
        let mut summary = Self { min_frequency, ..Self::default() };
        for count in &mut summary.passed_over {
            *count = varint::take(bytes)?;
        }
        for _ in 0..varint::take(bytes)? {
            let md5 = bytes.split_off(..16)?.try_into().ok()?;
            let len = usize::try_from(varint::take(bytes)?).ok()?;
            let name = str::from_utf8(bytes.split_off(..len)?).ok()?;
            if name.contains(char::is_control) {
                return None;
            }
            summary.files.push(SourceFile { name: name.into(), md5 });
        }
        (0.0..=1.0).contains(&min_frequency).then_some(summary)
    }
}
