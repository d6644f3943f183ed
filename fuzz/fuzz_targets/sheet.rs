//! Sheets of lanes, beside the files of the example.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = lfmap::internals::check_sheet(data, concat!(env!("CARGO_MANIFEST_DIR"), "/../data").as_ref());
});
