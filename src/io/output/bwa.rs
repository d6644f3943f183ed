//! Writes bwa's five index files, byte for byte as `bwa index` does. `docs/bwa.md` describes them.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use rayon::prelude::*;

use crate::dna::{Planes, low_bits};
use crate::error::{InFile, Result};
use crate::index::bwt::TextIndex;
use crate::index::fm::SampledBwt;
use crate::index::fm::lines::Bwt;
use crate::io::input::bwa::{BLOCK_ROWS, BwaReference, SEED, paths};
use crate::sys::commit::commit;
use crate::sys::pending::PendingFile;

/// The rows between the samples of `.sa`.
const SAMPLE_ROWS: u64 = 32;
/// Blocks or samples that are made, on all threads, between two writes.
const PIECE: u64 = 1 << 18;

type Writer<'a> = dyn Fn(&mut dyn Write) -> io::Result<()> + 'a;

/// `bwt` is of `reference.text()`. No file is replaced until all are written.
pub fn write(prefix: &Path, reference: &BwaReference, bwt: &SampledBwt) -> Result<()> {
    let writers: [&Writer; 5] = [
        &|out| write_ann(reference, out),
        &|out| write_amb(reference, out),
        &|out| {
            out.write_all(&reference.codes)
                .and_then(|()| out.write_all(&[reference.bases() as u8 % 4]))
        },
        &|out| write_bwt(bwt.bwt(), out),
        &|out| write_sa(bwt, out),
    ];
    let (paths, mut written) = (paths(prefix), Vec::new());
    for (path, write) in paths.iter().zip(writers) {
        let pending = PendingFile::create(path).in_file(path)?;
        let mut out = BufWriter::new(pending.file());
        write(&mut out).and_then(|()| out.flush()).in_file(path)?;
        drop(out);
        written.push(pending);
    }
    commit(&written, &[])
}

fn write_ann(reference: &BwaReference, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{} {} {SEED}", reference.bases(), reference.contigs.len())?;
    reference.contigs.iter().try_for_each(|contig| {
        out.write_all(&[&b"0"[..], &contig.name, &contig.comment].join(&b' '))?;
        writeln!(
            out,
            "\n{} {} {}",
            contig.span.start,
            contig.span.end - contig.span.start,
            contig.holes
        )
    })
}

fn write_amb(reference: &BwaReference, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{} {} {}", reference.bases(), reference.contigs.len(), reference.holes.len())?;
    reference.holes.iter().try_for_each(|hole| {
        write!(out, "{} {} ", hole.span.start, hole.span.end - hole.span.start)?;
        out.write_all(&[hole.letter, b'\n'])
    })
}

/// The text row, and for each code the symbols that are no greater.
fn write_header(bwt: Bwt, out: &mut dyn Write) -> io::Result<()> {
    let [a, c, g, t] = bwt.lf_all(bwt.rows).map(|row| row - 1);
    out.write_all(bytemuck::cast_slice(&[bwt.text_row, a, c, g, t]))
}

/// The counts of the codes in the first `len` symbols, which leave out the text row.
fn counts(bwt: Bwt, len: u64) -> [u32; 8] {
    let (ends, starts) = (bwt.lf_all(len + u64::from(len > bwt.text_row)), bwt.lf_all(0));
    bytemuck::cast(std::array::from_fn::<u64, 4, _>(|code| ends[code] - starts[code]))
}

/// 64 symbols, 16 to a number, the first in the highest bits.
fn symbols(bwt: Bwt, word: usize) -> [u32; 4] {
    let load = |word: usize| {
        if (word as u64) < bwt.rows.div_ceil(64) { bwt.symbols(word) } else { Planes::default() }
    };
    let (own, before_text_row) =
        (load(word), low_bits((bwt.text_row as usize).saturating_sub(64 * word)));
    let shifted = own.join(load(word + 1), 1);
    let [low, high] = [(own.low, shifted.low), (own.high, shifted.high)]
        .map(|(own, shifted)| own & before_text_row | shifted & !before_text_row);
    let spread = |plane: u64, quarter: usize| {
        let bits = u32::from(((plane >> (16 * quarter)) as u16).reverse_bits());
        [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)]
            .into_iter()
            .fold(bits, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    std::array::from_fn(|quarter| spread(low, quarter) | spread(high, quarter) << 1)
}

fn write_bwt(bwt: Bwt, out: &mut dyn Write) -> io::Result<()> {
    write_header(bwt, out)?;
    let len = bwt.rows - 1;
    let blocks = len.div_ceil(BLOCK_ROWS);
    let block = |block: u64| {
        let words = [0, 1].map(|half| symbols(bwt, 2 * block as usize + half));
        [counts(bwt, block * BLOCK_ROWS), bytemuck::cast(words)]
    };
    for first in (0..blocks).step_by(PIECE as usize) {
        let end = blocks.min(first + PIECE);
        let piece: Vec<[[u32; 8]; 2]> = (first..end).into_par_iter().map(block).collect();
        let (bytes, unused) =
            (bytemuck::cast_slice::<_, u8>(&piece), (end * BLOCK_ROWS).saturating_sub(len) / 16);
        out.write_all(&bytes[..bytes.len() - 4 * unused as usize])?;
    }
    out.write_all(bytemuck::cast_slice(&counts(bwt, len)))
}

fn write_sa(bwt: &SampledBwt, out: &mut dyn Write) -> io::Result<()> {
    write_header(bwt.bwt(), out)?;
    let rows = bwt.bwt().rows;
    out.write_all(bytemuck::cast_slice(&[SAMPLE_ROWS, rows - 1]))?;
    for first in (SAMPLE_ROWS..rows).step_by((PIECE * SAMPLE_ROWS) as usize) {
        let mut piece: Vec<u64> =
            (first..rows).step_by(SAMPLE_ROWS as usize).take(PIECE as usize).collect();
        bwt.locate_rows(&mut piece);
        out.write_all(bytemuck::cast_slice(&piece))?;
    }
    Ok(())
}
