//! Targets, as BED.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = lfmap::internals::check_bed(data);
});
