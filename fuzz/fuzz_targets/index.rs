//! Index files of every kind. Their checksums are mended first, or nothing would get past them.
#![no_main]

/// That of an index with variants has four more sections.
fn header_bytes(bytes: &[u8]) -> usize {
    if bytes.get(8) == Some(&7) { 288 } else { 192 }
}

fn mend_checksums(bytes: &mut [u8]) {
    for entry in (16..136).step_by(24).chain((168..header_bytes(bytes)).step_by(24)) {
        let number = |at: usize| u64::from_le_bytes(bytes[at..at + 8].try_into().expect("8 bytes")) as usize;
        let crc = bytes.get(number(entry)..number(entry).saturating_add(number(entry + 8))).map_or(0, crc32fast::hash);
        bytes[entry + 16..entry + 24].copy_from_slice(&u64::from(crc).to_le_bytes());
    }
    bytes[12..16].fill(0);
    let crc = crc32fast::hash(&bytes[..header_bytes(bytes)]);
    bytes[12..16].copy_from_slice(&crc.to_le_bytes());
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (mut bytes, file) = (data.to_vec(), tempfile::NamedTempFile::new().expect("a temporary file"));
    if bytes.len() >= header_bytes(&bytes) {
        mend_checksums(&mut bytes);
    }
    std::fs::write(file.path(), bytes).expect("room for a small file");
    let _ = lfmap::internals::check_index(file.path());
});
