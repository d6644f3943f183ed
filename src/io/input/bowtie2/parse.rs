//! Parses bowtie2's `.1`, `.3` and `.4`, and checks each against the others.

use std::io::{self, BufReader, Read, Seek};

use super::{Bowtie2Reference, Stretch};

/// A file's number in [`super::PARTS`], and what is wrong with it.
type Fault = (usize, String);

struct Words<R> {
    stream: R,
    /// The bytes of a word.
    width: u64,
}

impl<R: Read> Words<R> {
    fn start(stream: R, is_large: bool) -> Result<Self, String> {
        let mut words = Self { stream, width: if is_large { 8 } else { 4 } };
        match words.number(4)? {
            1 => Ok(words),
            _ => Err("it does not start as such a file does".into()),
        }
    }

    fn number(&mut self, bytes: u64) -> Result<u64, String> {
        let mut word = [0; 8];
        match self.stream.read_exact(&mut word[..bytes as usize]) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                Err("it ends early".into())
            }
            outcome => {
                outcome.map(|()| u64::from_le_bytes(word)).map_err(|cause| cause.to_string())
            }
        }
    }

    fn word(&mut self) -> Result<u64, String> {
        self.number(self.width)
    }

    /// A word that counts them, and then the items.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T, String>) -> Result<Vec<T>, String> {
        (0..self.word()?).map(|_| item(self)).collect()
    }
}

impl<R: Read + Seek> Words<R> {
    fn skip(&mut self, items: u64, bytes_each: u64) -> Result<(), String> {
        let bytes = items.checked_mul(bytes_each).and_then(|bytes| bytes.try_into().ok());
        bytes.and_then(|bytes| self.stream.seek_relative(bytes).ok()).ok_or("it ends early".into())
    }
}

/// What `.1` says of the reference.
struct Summary {
    lengths: Vec<u64>,
    /// Of the bases that are not N: how many come before each letter, and how many there are.
    counts_below: Vec<u64>,
    titles: Vec<Vec<u8>>,
}

fn summary(file: impl Read + Seek, is_large: bool) -> Result<Summary, String> {
    let mut words = Words::start(BufReader::new(file), is_large)?;
    let (known, width) = (words.word()?, words.width);
    let settings = (0..5).map(|_| words.number(4)).collect::<Result<Vec<_>, _>>()?;
    let (block_bytes, table_letters) = match (settings[0], settings[3]) {
        (block @ ..=30, letters @ ..=16) if 1 << block > 4 * width => (1 << block, letters),
        _ => return Err("the sizes of its tables make no sense".into()),
    };
    let (lengths, fragments) = (words.list(Words::word)?, words.word()?);
    words.skip(fragments, 3 * width)?;
    words.skip((known / 4 + 1).div_ceil(block_bytes - 4 * width), block_bytes)?;
    words.word()?;
    let counts_below = (0..5).map(|_| words.word()).collect::<Result<Vec<_>, _>>()?;
    words.skip(1 + (1 << (2 * table_letters)) + 2 * table_letters, width)?;
    let mut text = Vec::new();
    words.stream.read_to_end(&mut text).map_err(|cause| cause.to_string())?;
    let text = text.strip_suffix(b"\n\0").ok_or("it does not end with the contigs' names")?;
    let title = |line: &[u8]| line.split(|&byte| byte == b'\r').next().unwrap_or_default().to_vec();
    let titles: Vec<_> = text.split(|&byte| byte == b'\n').map(title).collect();
    if titles.len() != lengths.len() || counts_below[4] != known {
        return Err("its counts of contigs or of bases disagree".into());
    }
    Ok(Summary { lengths, counts_below, titles })
}

fn stretches(file: &[u8], is_large: bool, summary: &Summary) -> Result<Vec<Stretch>, String> {
    let stretches = Words::start(file, is_large)?.list(|words| {
        let (unknown, known) = (words.word()?, words.word()?);
        Ok(Stretch { unknown, known, starts_contig: words.number(1)? != 0 })
    })?;
    let lengths = stretches.chunk_by(|_, next| !next.starts_contig).map(|contig| {
        contig.iter().map(|own| u128::from(own.unknown) + u128::from(own.known)).sum::<u128>()
    });
    let known: u128 = stretches.iter().map(|own| u128::from(own.known)).sum();
    let agrees = stretches.first().is_some_and(|first| first.starts_contig)
        && lengths.clone().eq(summary.lengths.iter().map(|&len| len.into()))
        && lengths.sum::<u128>() <= u64::MAX.into()
        && known == summary.counts_below[4].into();
    if agrees { Ok(stretches) } else { Err("its contigs are not those of the first file".into()) }
}

/// Nothing has a checksum, but a changed base changes the counts of the letters.
fn check_codes(codes: &[u8], summary: &Summary) -> Result<(), String> {
    let known = summary.counts_below[4];
    if codes.len() as u64 != known.div_ceil(4) {
        return Err(format!("it has {} bytes for {known} bases", codes.len()));
    }
    let (mut bytes, mut counts) = ([0u64; 256], [0; 4]);
    codes.iter().for_each(|&byte| bytes[usize::from(byte)] += 1);
    for (byte, times) in bytes.into_iter().enumerate() {
        [0, 2, 4, 6].into_iter().for_each(|shift| counts[byte >> shift & 3] += times);
    }
    // What fills the last byte counts as A.
    let expected = summary.counts_below.windows(2).map(|two| two[1].wrapping_sub(two[0]));
    match counts.into_iter().skip(1).eq(expected.skip(1)) {
        true => Ok(()),
        false => Err("its bases are not those that the first file counts".into()),
    }
}

pub fn parse(
    is_large: bool,
    first: impl Read + Seek,
    third: &[u8],
    codes: Vec<u8>,
) -> Result<Bowtie2Reference, Fault> {
    let summary = summary(first, is_large).map_err(|cause| (0, cause))?;
    let stretches = stretches(third, is_large, &summary).map_err(|cause| (1, cause))?;
    check_codes(&codes, &summary).map_err(|cause| (2, cause))?;
    Ok(Bowtie2Reference { titles: summary.titles, stretches, codes })
}
