//! The fast path for FASTQ: records of four clean lines that are whole in the buffer. It takes
//! nothing of any other, so that the general parser judges all that is odd.

use super::records::{Entry, MAX_NAME_BYTES, MAX_READ_BASES, Mate, Original, Records};
use crate::sys::simd::in_blocks;

/// Comments are copied with their records, so a long one is left to the general parser.
const LONGEST_COMMENT: usize = 1000;

#[inline(always)]
pub fn is_no_plain_base(letter: u8) -> bool {
    b"ACGTN".iter().fold(true, |differs, &plain| differs & (letter != plain))
}

/// `iter().any()` without its early exit, so that it vectorises.
#[inline(always)]
pub fn any_byte(bytes: &[u8], test: impl Fn(u8) -> bool) -> bool {
    let mut any = false;
    in_blocks(
        bytes.len(),
        #[inline(always)]
        |block| any |= bytes[block].iter().fold(false, |any, &byte| any | test(byte)),
    );
    any
}

/// The first byte that SAM forbids in a name: `@`, or one outside `!` to `~`.
#[inline(always)]
fn name_len(text: &[u8]) -> Option<usize> {
    const EACH: u64 = u64::MAX / 0xff;
    // Eight at a time. A carry spoils only the bytes after the first that is found.
    for (number, &word) in text.as_chunks().0.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        let (low, high) = (word.wrapping_sub(EACH * u64::from(b'!')), word.wrapping_add(EACH));
        let at_sign = (word ^ (EACH * u64::from(b'@'))).wrapping_sub(EACH);
        let found = (word | low | high | at_sign) & (EACH << 7);
        if found != 0 {
            return Some(8 * number + found.trailing_zeros() as usize / 8);
        }
    }
    None
}

/// The record that `text` starts with, and its bytes. `usual_len` is a guess at its bases.
#[inline(always)]
fn parse(text: &[u8], usual_len: usize) -> Option<(Entry, usize)> {
    let header = text.strip_prefix(b"@")?;
    let (name, rest) = header.split_at(name_len(header)?);
    let comment_len = match rest[0] {
        b'\n' => 0,
        b' ' | b'\t' => memchr::memchr2(b'\n', b'\r', rest)?,
        _ => return None,
    };
    let rest = rest[comment_len..].strip_prefix(b"\n")?;
    // A wrong guess would put a line's end among the bases, where the check finds it.
    let is_usual = rest.get(usual_len..).is_some_and(|after| after.starts_with(b"\n+"));
    let len = if is_usual { usual_len } else { memchr::memchr(b'\n', rest)? };
    let (bases, rest) = rest.split_at(len);
    let mut after = rest.strip_prefix(b"\n+")?;
    // The Sequence Read Archive repeats the header.
    if !after.starts_with(b"\n") {
        after = after.strip_prefix(&header[..name.len() + comment_len])?;
    }
    let separator_len = rest.len() - after.len() + 1;
    let (qualities, rest) = after.strip_prefix(b"\n")?.split_at_checked(len)?;
    let rest = rest.strip_prefix(b"\n")?;
    let mut is_odd = !(1..=MAX_NAME_BYTES).contains(&name.len())
        || comment_len > LONGEST_COMMENT
        || len > MAX_READ_BASES;
    in_blocks(
        len,
        #[inline(always)]
        |block| {
            let pairs = bases[block.clone()].iter().zip(&qualities[block]);
            is_odd |= pairs.fold(false, |any, (&base, quality)| {
                any | is_no_plain_base(base) | !quality.is_ascii_graphic()
            });
        },
    );
    let (stem, mate) = Mate::split_off(name);
    let entry = Entry {
        start: 1,
        name_len: stem.len() as u32,
        gaps: [(name.len() - stem.len() + comment_len + 1) as u16, separator_len as u16],
        bases_len: len as u32,
        qualities_len: len as u32,
        original: Original::InPlace,
        mate,
        ..Entry::default()
    };
    (!is_odd).then_some((entry, text.len() - rest.len()))
}

/// Appends the records that `text` starts with, while `has_room` says so after each. They are
/// copied in one go, as they stand. Returns their bytes.
#[inline(always)]
pub fn take(text: &[u8], records: &mut Records, mut has_room: impl FnMut(&Entry) -> bool) -> usize {
    let (first, mut taken, mut usual_len) = (records.text.len(), 0, 0);
    while let Some((entry, bytes)) = parse(&text[taken..], usual_len) {
        records.entries.push(Entry { start: first + taken + entry.start, ..entry });
        (taken, usual_len) = (taken + bytes, entry.bases_len as usize);
        if !has_room(&entry) {
            break;
        }
    }
    records.text.extend_from_slice(&text[..taken]);
    taken
}

#[test]
fn a_name_ends_at_its_first_forbidden_byte() {
    for (one, next) in (0..=255).flat_map(|one| (0..=255).map(move |next| (one, next))) {
        let text = [b'!', b'~', b'A', one, next, b'?', b'a', b'\n'];
        let is_forbidden = |byte: &u8| !byte.is_ascii_graphic() || *byte == b'@';
        assert_eq!(name_len(&text), text.iter().position(is_forbidden));
    }
}
