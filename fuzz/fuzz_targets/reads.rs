//! FASTQ, FASTA and BAM, compressed or not. The last byte chooses the options.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [bytes @ .., switches] = data {
        let _ = lfmap::internals::check_reads(bytes, *switches);
    }
});
