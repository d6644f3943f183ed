//! Known variants, as VCF or BCF, and reads aligned with them.
#![no_main]

const FASTA: &[u8] = include_bytes!("../../tests/fixtures/format1.fa");

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let letters: Vec<u8> = FASTA.iter().copied().filter(|letter| b"ACGTN".contains(letter)).collect();
    // Each read lacks some bases in its middle, so that it has differences to explain.
    let read = |(number, bases): (usize, &[u8])| [&bases[..25], &bases[25 + number % 12..]].concat();
    let reads: Vec<Vec<u8>> = letters.windows(60).step_by(17).enumerate().map(read).collect();
    let _ = lfmap::internals::check_variants(FASTA, data, &reads);
});
