//! Tags that pass from the input to the output, kept as SAM text in between (SAM 1.6, sections
//! 1.5 and 4.2.4).

pub mod meaning;

use std::io::Write;

/// How many bases `--trim` took off a read's 3' end.
pub const TRIMMED: [u8; 2] = *b"ZT";

/// The tags of a list in which each follows a tab.
pub fn fields(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split(|&byte| byte == b'\t').skip(1)
}

fn is_wanted(field: &[u8], earlier: &[u8]) -> bool {
    let is_mistyped = field.starts_with(b"RG") && field[3] != b'Z';
    !meaning::is_written(field)
        && !is_mistyped
        && fields(earlier).all(|other| other[..2] != field[..2])
}

/// SAM 1.6, section 1.5, has no `nan`, no `inf` and no point without a digit after it. Rust takes those.
fn has_odd_float(field: &[u8]) -> bool {
    let ([_, _, _, b'f', _, list @ ..] | [_, _, _, b'B', _, b'f', b',', list @ ..]) = field else {
        return false;
    };
    String::from_utf8_lossy(list).split(',').any(|number| {
        let is_digit = |letter: char| letter.is_ascii_digit();
        !number.parse().is_ok_and(f32::is_finite)
            || number.split_once('.').is_some_and(|(_, after)| !after.starts_with(is_digit))
    })
}

/// Appends the tags in a FASTQ comment. Whatever is no valid tag goes into a `CO` tag.
pub fn push_comment(comment: &[u8], out: &mut Vec<u8>) {
    let (first, mut free_text, mut scratch) = (out.len(), Vec::new(), Vec::new());
    for field in comment.split(|&byte| byte == b'\t').filter(|field| !field.is_empty()) {
        scratch.clear();
        if field.starts_with(b"CO:")
            || push_as_binary(field, &mut scratch).is_none()
            || has_odd_float(field)
        {
            free_text.push(b' ');
            free_text.extend(
                field.strip_prefix(b"CO:Z:").unwrap_or(field).iter().map(|&byte| printable(byte)),
            );
        } else if is_wanted(field, &out[first..]) {
            out.push(b'\t');
            let value = out.len() + "XX:H:".len();
            out.extend_from_slice(field);
            if field[3] == b'H' {
                out[value..].make_ascii_uppercase();
            }
        }
    }
    if let [_, text @ ..] = &free_text[..] {
        out.extend_from_slice(b"\tCO:Z:");
        out.extend_from_slice(text);
    }
}

pub fn printable(byte: u8) -> u8 {
    if (b' '..=b'~').contains(&byte) { byte } else { b'_' }
}

pub fn is_name(name: [u8; 2]) -> bool {
    name[0].is_ascii_alphabetic() && name[1].is_ascii_alphanumeric()
}

/// The smallest type that holds an integer of 32 bits, signed or not, and its bytes.
#[inline(always)]
pub fn integer_type(value: i64) -> (u8, usize) {
    match value {
        0..0x100 => (b'C', 1),
        0x100..0x1_0000 => (b'S', 2),
        0x1_0000.. => (b'I', 4),
        -0x80..0 => (b'c', 1),
        -0x8000..-0x80 => (b's', 2),
        ..-0x8000 => (b'i', 4),
    }
}

fn push_integer(value: i64, out: &mut Vec<u8>) -> Option<()> {
    let (kind, width) =
        (-0x8000_0000..0x1_0000_0000).contains(&value).then(|| integer_type(value))?;
    out.push(kind);
    out.extend_from_slice(&value.to_le_bytes()[..width]);
    Some(())
}

fn push_number_as_binary(kind: u8, text: &str, out: &mut Vec<u8>) -> Option<()> {
    match kind {
        b'c' => out.extend(text.parse::<i8>().ok()?.to_le_bytes()),
        b'C' => out.extend(text.parse::<u8>().ok()?.to_le_bytes()),
        b's' => out.extend(text.parse::<i16>().ok()?.to_le_bytes()),
        b'S' => out.extend(text.parse::<u16>().ok()?.to_le_bytes()),
        b'i' => out.extend(text.parse::<i32>().ok()?.to_le_bytes()),
        b'I' => out.extend(text.parse::<u32>().ok()?.to_le_bytes()),
        b'f' => out.extend(text.parse::<f32>().ok()?.to_le_bytes()),
        _ => return None,
    }
    Some(())
}

/// Appends one tag in BAM's form. `None` if it is no valid SAM tag.
pub fn push_as_binary(field: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let &[first, second, b':', kind, b':', ref value @ ..] = field else { return None };
    if !is_name([first, second]) || value.iter().any(|&byte| printable(byte) != byte) {
        return None;
    }
    let text = str::from_utf8(value).ok()?;
    out.extend([first, second]);
    if kind == b'i' {
        return push_integer(text.parse().ok()?, out);
    }
    out.push(kind);
    match (kind, value) {
        (b'A', [letter @ b'!'..=b'~']) => out.push(*letter),
        (b'f', _) => push_number_as_binary(kind, text, out)?,
        (b'H', _) if value.len() % 2 == 1 || !value.iter().all(u8::is_ascii_hexdigit) => {
            return None;
        }
        (b'Z' | b'H', _) => out.extend(value.iter().chain(&[0])),
        (b'B', [element] | [element, b',', ..]) if b"cCsSiIf".contains(element) => {
            out.push(*element);
            out.extend((text.split(',').count() as u32 - 1).to_le_bytes());
            text.split(',')
                .skip(1)
                .try_for_each(|number| push_number_as_binary(*element, number, out))?;
        }
        _ => return None,
    }
    Some(())
}

fn take<const LEN: usize>(bytes: &mut &[u8]) -> Option<[u8; LEN]> {
    bytes.split_off(..LEN)?.try_into().ok()
}

fn push_number_as_text(kind: u8, bytes: &mut &[u8], out: &mut Vec<u8>) -> Option<()> {
    let written = match kind {
        b'c' => write!(out, "{}", i8::from_le_bytes(take(bytes)?)),
        b'C' => write!(out, "{}", u8::from_le_bytes(take(bytes)?)),
        b's' => write!(out, "{}", i16::from_le_bytes(take(bytes)?)),
        b'S' => write!(out, "{}", u16::from_le_bytes(take(bytes)?)),
        b'i' => write!(out, "{}", i32::from_le_bytes(take(bytes)?)),
        b'I' => write!(out, "{}", u32::from_le_bytes(take(bytes)?)),
        b'f' => write!(out, "{}", f32::from_le_bytes(take(bytes)?)),
        _ => return None,
    };
    written.ok()
}

/// Takes one tag in BAM's form off `bytes`, and appends it as text after a tab.
pub fn push_one_as_text(bytes: &mut &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (name, [kind]) = (take(bytes).filter(|&name| is_name(name))?, take(bytes)?);
    out.extend([
        b'\t',
        name[0],
        name[1],
        b':',
        if b"cCsSI".contains(&kind) { b'i' } else { kind },
        b':',
    ]);
    match kind {
        b'A' => out.extend(take::<1>(bytes).filter(|letter| letter[0].is_ascii_graphic())?),
        b'Z' | b'H' => {
            let text = bytes.split_off(..=memchr::memchr(0, bytes)?)?.split_last()?.1;
            (kind == b'Z' || (text.len() % 2 == 0 && text.iter().all(u8::is_ascii_hexdigit)))
                .then_some(())?;
            let in_case = |byte: u8| if kind == b'H' { byte.to_ascii_uppercase() } else { byte };
            out.extend(text.iter().map(|&byte| printable(in_case(byte))));
        }
        b'B' => {
            let [element] = take(bytes).filter(|[element]| b"cCsSiIf".contains(element))?;
            out.push(element);
            for _ in 0..u32::from_le_bytes(take(bytes)?) {
                out.push(b',');
                push_number_as_text(element, bytes, out)?;
            }
        }
        _ => push_number_as_text(kind, bytes, out)?,
    }
    Some(())
}

/// Appends the tags of a BAM record that still hold, as text, each after a tab. `None` if they are malformed.
pub fn push_as_text(mut bytes: &[u8], was_aligned: bool, out: &mut Vec<u8>) -> Option<()> {
    let (bytes, first) = (&mut bytes, out.len());
    while !bytes.is_empty() {
        let start = out.len();
        push_one_as_text(bytes, out)?;
        let field = &out[start + 1..];
        if meaning::is_stale(field, was_aligned) || !is_wanted(field, &out[first..start]) {
            out.truncate(start);
        }
    }
    Some(())
}
