//! The UMI in a read's name.

/// What joins the parts of a UMI in the RX tag (SAM tags specification, section 1.3).
pub const JOINER: u8 = b'-';

/// The parts of a field, if all are bases. BCL Convert puts `r` before one that it turned round.
fn parts(field: &[u8]) -> Option<impl Iterator<Item = &[u8]>> {
    let parts = field.split(|letter| b"+-_".contains(letter));
    let parts = parts.map(|part| part.strip_prefix(b"r").unwrap_or(part));
    let is_bases =
        |part: &[u8]| !part.is_empty() && part.iter().all(|base| b"ACGTN".contains(base));
    parts.clone().all(is_bases).then_some(parts)
}

/// Appends what follows the last `:` or, as umi_tools writes it, the last `_`. `None` if that is
/// no UMI.
pub fn push_from_name(name: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let after = |separator: u8| parts(&name[memchr::memrchr(separator, name)? + 1..]);
    for (number, part) in after(b':').or_else(|| after(b'_'))?.enumerate() {
        out.extend((number > 0).then_some(JOINER));
        out.extend_from_slice(part);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_field_is_the_umi_if_it_is_bases() {
        for (name, expected) in [
            ("A1:7:FC:1:1101:5:6:ACGN", Some("ACGN")),
            ("A1:7:FC:1:1101:5:6:ACG+rTTA", Some("ACG-TTA")),
            ("A1:7:FC:1:1101:5:6:ACG_TTA", Some("ACG-TTA")),
            ("A1:7:FC:1:1101:5:6:UMI_ACG", Some("ACG")),
            ("A1:7:FC:1:1101:5:6_ACG", Some("ACG")),
            ("SRR1.7_ACG", Some("ACG")),
            ("A1:7:FC:1:1101:5:6", None),
            ("read:", None),
            ("read:ACG+", None),
            ("ACGT", None),
        ] {
            let mut umi = Vec::new();
            let found = push_from_name(name.as_bytes(), &mut umi).map(|()| &umi[..]);
            assert_eq!(found, expected.map(str::as_bytes), "{name}");
        }
    }
}
