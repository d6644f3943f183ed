//! One block of a BWT through move-to-front, run lengths and entropy coding (Burrows and Wheeler,
//! "A block-sorting lossless data compression algorithm", 1994).
//!
//! A *token* is a byte of four move-to-front ranks. Coding it whole lets a Huffman code see each
//! rank's neighbours, and lets a table undo four moves at once.

use std::io;
use std::sync::LazyLock;

use zstd::zstd_safe::CParameter;

use crate::dna::Planes;
use crate::reference::varint;

/// The four codes from front to back, the front one in the lowest bits.
const FIRST_ORDER: u8 = 0b11_10_01_00;
const WORD_TOKENS: usize = 16;

/// By order and byte: the next order, and the byte translated. Four symbols as a byte are their low
/// bits under their high bits.
type Table = Vec<[[u8; 2]; 256]>;

struct Tables {
    to_token: Table,
    to_symbols: Table,
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let (mut to_token, mut to_symbols) = (vec![[[0; 2]; 256]; 256], vec![[[0; 2]; 256]; 256]);
    for order in 0..256 {
        for token in 0..256 {
            let (mut codes, mut symbols) = ([0, 2, 4, 6].map(|shift| order as u8 >> shift & 3), 0);
            for place in 0..4 {
                codes[..=token >> (2 * place) & 3].rotate_right(1);
                symbols |= (codes[0] & 1 | (codes[0] & 2) << 3) << place;
            }
            let next = codes.iter().rfold(0, |order, code| order << 2 | code);
            to_symbols[order][token] = [next, symbols];
            to_token[order][usize::from(symbols)] = [next, token as u8];
        }
    }
    Tables { to_token, to_symbols }
});

fn translate(table: &Table, bytes: &mut [u8]) {
    let (table, mut order) = (&table[..256], FIRST_ORDER);
    for byte in bytes {
        [order, *byte] = table[usize::from(order)][usize::from(*byte)];
    }
}

pub fn encode(words: impl Iterator<Item = Planes>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for Planes { low, high } in words {
        let four = |at: usize| (low >> (4 * at) & 15 | (high >> (4 * at) & 15) << 4) as u8;
        bytes.extend(std::array::from_fn::<u8, WORD_TOKENS, _>(four));
    }
    translate(&TABLES.to_token, &mut bytes);
    // Each kind of byte has a stream, and so a Huffman code, of its own.
    let (mut tokens, mut lengths, mut long_lengths) = (Vec::new(), Vec::new(), Vec::new());
    for run in bytes.chunk_by(|one, next| one | next == 0) {
        tokens.push(run[0]);
        if run[0] == 0 {
            let (more, is_long) = (run.len() as u64 - 1, run.len() > 0x80);
            lengths.push(more as u8 & 0x7f | u8::from(is_long) << 7);
            if is_long {
                varint::push(more >> 7, &mut long_lengths);
            }
        }
    }
    let (mut coder, mut out) = (zstd::bulk::Compressor::new(1)?, Vec::new());
    // zstd is here for its Huffman coder. Short matches are chance, and cost more than they save.
    coder.set_parameter(CParameter::MinMatch(7))?;
    for stream in [tokens, lengths, long_lengths] {
        let coded = coder.compress(&stream)?;
        varint::push(coded.len() as u64, &mut out);
        out.extend(coded);
    }
    Ok(out)
}

/// `None` unless the block holds exactly `words` words.
pub fn decode(mut stored: &[u8], words: usize) -> Option<impl Iterator<Item = Planes> + use<>> {
    let mut bytes = vec![0; words * WORD_TOKENS];
    let mut stream = || {
        let len = usize::try_from(varint::take(&mut stored)?).ok()?;
        zstd::bulk::decompress(stored.split_off(..len)?, words * WORD_TOKENS).ok()
    };
    let (tokens, lengths, long_lengths) = (stream()?, stream()?, stream()?);
    let (mut lengths, mut long_lengths, mut filled) = (lengths.iter(), &long_lengths[..], 0usize);
    for token in tokens {
        *bytes.get_mut(filled)? = token;
        filled += 1;
        if token == 0 {
            let length = *lengths.next()?;
            let high = if length < 0x80 { 0 } else { varint::take(&mut long_lengths)? };
            filled += (u32::try_from(high).ok()? as usize) << 7 | usize::from(length & 0x7f);
        }
    }
    if filled != bytes.len() || lengths.len() + long_lengths.len() + stored.len() > 0 {
        return None;
    }
    translate(&TABLES.to_symbols, &mut bytes);
    Some((0..words).map(move |word| {
        let fours = bytes[word * WORD_TOKENS..][..WORD_TOKENS].iter();
        fours.rfold(Planes::default(), |planes, &four| Planes {
            low: planes.low << 4 | u64::from(four & 15),
            high: planes.high << 4 | u64::from(four >> 4),
        })
    }))
}
