//! Regions, against contigs whose names look like regions.
#![no_main]

use std::sync::LazyLock;

use lfmap::internals::RawIndex;

static INDEX: LazyLock<RawIndex> = LazyLock::new(|| RawIndex::build(b">a\nACGTNNRY\n>a:1-2\nGG\n>{b}\nT\n>c:\nAC\n").expect("valid FASTA"));

libfuzzer_sys::fuzz_target!(|region: &str| {
    if let Ok(letters) = INDEX.extract(region) {
        assert!(letters.len() <= 8);
    }
});
