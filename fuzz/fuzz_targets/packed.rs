//! Packed indexes. Their checksums are mended first, or nothing would get past them.
#![no_main]

const HEADER_BYTES: usize = 48;

fn mend_checksums(bytes: &mut [u8]) -> Option<()> {
    let (header, mut rest) = bytes.split_at_mut_checked(HEADER_BYTES)?;
    header[12..16].fill(0);
    let mut crc = crc32fast::hash(header);
    header[12..16].copy_from_slice(&crc.to_le_bytes());
    loop {
        let head = rest.split_off_mut(..8)?;
        let len = u32::from_le_bytes(*head.first_chunk()?) as usize;
        let mut hasher = crc32fast::Hasher::new_with_initial(crc);
        hasher.update(rest.split_off_mut(..len)?);
        crc = hasher.finalize();
        head[4..].copy_from_slice(&crc.to_le_bytes());
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut bytes = data.to_vec();
    mend_checksums(&mut bytes);
    let _ = lfmap::internals::check_packed(&bytes);
});
