//! The gzip decoder for one thread (RFC 1952).

use std::io::{self, Read};

use crc32fast::Hasher;

use super::inflate::bits::Bits;
use super::inflate::{Inflater, corrupt};

/// Section 2.3.1: the magic and the method, and the flags of the header.
const MAGIC: [u8; 3] = [0x1f, 0x8b, 8];
const HEADER_CHECKSUM: u8 = 2;
const EXTRA: u8 = 4;
const NAME: u8 = 8;
const COMMENT: u8 = 16;
const RESERVED: u8 = 0xe0;

/// Comes after the last byte of a BGZF stream that lacks its end-of-file block.
#[derive(Debug, thiserror::Error)]
#[error("the gzip stream is truncated (BGZF's end-of-file block is missing)")]
pub struct NoEndBlock;

impl NoEndBlock {
    pub fn is(cause: &io::Error) -> bool {
        cause.get_ref().is_some_and(|inner| inner.is::<Self>())
    }
}

/// Comes after the last byte of a member that something other than a member follows.
#[derive(Debug, thiserror::Error)]
#[error("junk follows the gzip stream")]
pub struct Junk;

/// Like gzip, reads any number of members and ignores padding with zeros.
pub struct Members<R> {
    stream: R,
    bits: Bits,
    inflater: Inflater,
    /// How many of the inflater's last bytes are still to be handed out.
    unread: usize,
    member: Option<Member>,
    ended: bool,
}

#[derive(Default)]
struct Member {
    is_bgzf: bool,
    bytes: u64,
    checksum: Hasher,
}

impl<R: Read> Members<R> {
    pub fn new(stream: R) -> Self {
        let (bits, inflater) = (Bits::new(), Inflater::new());
        Self { stream, bits, inflater, unread: 0, member: None, ended: false }
    }

    fn start_member(&mut self) -> io::Result<Member> {
        let mut header = Hasher::new();
        let mut byte = || {
            self.bits.top_up(&mut self.stream)?;
            let byte = self.bits.take(8)? as u8;
            header.update(&[byte]);
            Ok(byte)
        };
        let mut bytes = |count: u16| (0..count).map(|_| byte()).collect::<io::Result<Vec<u8>>>();
        let fixed = bytes(10)?;
        let (flags, mut member) = (fixed[3], Member::default());
        if !fixed.starts_with(&MAGIC) || flags & RESERVED != 0 {
            return Err(corrupt("invalid gzip header"));
        }
        if flags & EXTRA != 0 {
            let len = bytes(2)?;
            member.is_bgzf = bytes(u16::from_le_bytes([len[0], len[1]]))?.starts_with(b"BC");
        }
        for text in [NAME, COMMENT] {
            while flags & text != 0 && byte()? != 0 {}
        }
        if flags & HEADER_CHECKSUM != 0 && self.bits.take(16)? != header.finalize() & 0xffff {
            return Err(corrupt("its header fails its checksum"));
        }
        self.inflater.restart();
        Ok(member)
    }

    fn end_member(&mut self, member: Member) -> io::Result<()> {
        self.bits.skip_bytes(0);
        if [self.bits.take(32)?, self.bits.take(32)?]
            != [member.checksum.finalize(), member.bytes as u32]
        {
            return Err(corrupt("its data fails its checksum"));
        }
        loop {
            self.bits.top_up(&mut self.stream)?;
            match self.bits.ahead().iter().take_while(|&&byte| byte == 0).count() {
                0 => break,
                zeros => self.bits.skip_bytes(zeros),
            }
        }
        if self.bits.ahead().iter().zip(MAGIC).any(|(&byte, magic)| byte != magic) {
            return Err(io::Error::other(Junk));
        }
        self.ended = self.bits.ahead().is_empty();
        // SAM 1.6, section 4.1.2: BGZF ends in an empty block, so a cut between blocks shows.
        if self.ended && member.is_bgzf && member.bytes > 0 {
            return Err(io::Error::other(NoEndBlock));
        }
        Ok(())
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, mut out: &mut [u8]) -> io::Result<usize> {
        while self.unread == 0 && !self.ended {
            self.bits.top_up(&mut self.stream)?;
            match self.member.take() {
                None => self.member = Some(self.start_member()?),
                Some(member) if self.inflater.has_ended() => self.end_member(member)?,
                Some(mut member) => {
                    self.unread = self.inflater.advance(&mut self.bits)?;
                    member.bytes += self.unread as u64;
                    member.checksum.update(self.inflater.last(self.unread));
                    self.member = Some(member);
                }
            }
        }
        let count = io::Write::write(&mut out, self.inflater.last(self.unread))?;
        self.unread -= count;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use fastrand::Rng;

    use super::*;

    /// Gives its bytes in pieces of any size, as a pipe does.
    struct Trickle<'a>(&'a [u8], Rng);

    impl Read for Trickle<'_> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            let most = out.len().min(1 << self.1.usize(..20));
            self.0.read(&mut out[..most])
        }
    }

    fn inflated(mut decoder: impl Read) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        decoder.read_to_end(&mut bytes).ok().map(|_| bytes)
    }

    /// Literals of few kinds or of many, some very rare, among repeats of every length and distance.
    fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
        let (mut text, kind, literals) = (vec![b'@'], rng.u8(..3), 1 << rng.u8(..12));
        while text.len() < len {
            text.extend((0..rng.usize(..literals)).map(|_| match kind {
                0 => b"ACGT"[rng.usize(..4)],
                1 => rng.u32(..).trailing_zeros() as u8,
                _ => rng.u8(..),
            }));
            let (farthest, longest) = (text.len().min(1 << rng.u8(..=15)), 1 << rng.u8(..10));
            let distance = rng.usize(1..=farthest);
            (0..rng.usize(..longest)).for_each(|_| text.push(text[text.len() - distance]));
        }
        text
    }

    fn compressed(rng: &mut Rng, text: &[u8]) -> Vec<u8> {
        let level = rng.u32(..=9);
        if rng.bool() {
            let level = libdeflater::CompressionLvl::new(level as i32).unwrap();
            let mut file = vec![0; 2 * text.len() + 100];
            let len = libdeflater::Compressor::new(level).gzip_compress(text, &mut file).unwrap();
            return file[..len].to_vec();
        }
        let header = flate2::GzBuilder::new().extra(*b"XY\0\0").filename("a.fq").comment("b");
        let mut encoder = header.write(Vec::new(), flate2::Compression::new(level));
        for part in text.chunks(rng.usize(1..=text.len())) {
            encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.finish().unwrap()
    }

    #[test]
    fn sound_and_damaged_streams_end_as_in_zlib() {
        let mut rng = Rng::with_seed(8);
        for round in 0..1500 {
            let len = if round < 12 { 700_000 } else { 1 << rng.u8(..13) };
            let texts = [random_text(&mut rng, len), random_text(&mut rng, len / 4)];
            let mut file = texts.each_ref().map(|text| compressed(&mut rng, text)).concat();
            let own = |file: &[u8]| inflated(Members::new(Trickle(file, Rng::with_seed(round))));
            assert!(own(&file) == Some(texts.concat()), "round {round}");
            let at = rng.usize(..file.len());
            match round % 4 {
                0 => file.truncate(at + 1),
                _ => file[at] ^= 1 << rng.u8(..8),
            }
            let theirs = inflated(flate2::read::MultiGzDecoder::new(&file[..]));
            assert!(own(&file) == theirs, "round {round}");
        }
    }

    #[test]
    fn a_header_may_have_a_checksum() {
        let header = [0x1f, 0x8b, 8, HEADER_CHECKSUM, 0, 0, 0, 0, 0, 3];
        for change in [0, 1] {
            let checksum = (crc32fast::hash(&header) as u16 ^ change).to_le_bytes();
            let file = [&header[..], &checksum, &[3], &[0; 9]].concat();
            assert_eq!(inflated(Members::new(&file[..])).is_some(), change == 0);
        }
    }
}
