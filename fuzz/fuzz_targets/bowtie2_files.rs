//! bowtie2's `.1`, `.3` and `.4`, in this order, with `SEPARATOR` between them.
#![no_main]

const SEPARATOR: &[u8] = b"<NEXT>";

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut rest = data;
    let contents = std::array::from_fn(|_| {
        let end = rest.windows(SEPARATOR.len()).position(|window| window == SEPARATOR);
        let file = &rest[..end.unwrap_or(rest.len())];
        rest = end.map_or(&[], |end| &rest[end + SEPARATOR.len()..]);
        file
    });
    for is_large in [false, true] {
        let _ = lfmap::internals::check_bowtie2_files(contents, is_large);
    }
});
