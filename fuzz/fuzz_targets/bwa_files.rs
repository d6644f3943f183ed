//! bwa's `.ann`, `.amb`, `.pac`, `.bwt` and `.sa`, in this order, with `SEPARATOR` between them.
#![no_main]

const SEPARATOR: &[u8] = b"<NEXT>";

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut rest = Some(data);
    let contents = std::array::from_fn(|_| {
        let bytes = rest?;
        let end = bytes.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
        rest = end.map(|end| &bytes[end + SEPARATOR.len()..]);
        Some(bytes[..end.unwrap_or(bytes.len())].to_vec())
    });
    let _ = lfmap::internals::check_bwa_files(contents);
});
