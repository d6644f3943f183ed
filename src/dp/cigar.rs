//! CIGAR operations, packed as in BAM (SAM 1.6, section 4.2).

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Match = 0,
    Insertion = 1,
    Deletion = 2,
    SoftClip = 4,
    HardClip = 5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Op(u32);

impl Op {
    #[inline(always)]
    pub fn new(kind: Kind, len: usize) -> Self {
        Self((len as u32) << 4 | kind as u32)
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.0 & 15 {
            0 => Kind::Match,
            1 => Kind::Insertion,
            2 => Kind::Deletion,
            4 => Kind::SoftClip,
            _ => Kind::HardClip,
        }
    }

    #[inline(always)]
    pub fn bases(self) -> usize {
        (self.0 >> 4) as usize
    }

    #[inline(always)]
    pub fn read_bases(self) -> usize {
        if matches!(self.kind(), Kind::Deletion | Kind::HardClip) { 0 } else { self.bases() }
    }

    #[inline(always)]
    pub fn reference_bases(self) -> usize {
        if matches!(self.kind(), Kind::Match | Kind::Deletion) { self.bases() } else { 0 }
    }

    pub fn packed(self) -> u32 {
        self.0
    }

    /// The same operation, with a soft clip made hard.
    pub fn hardened(self) -> Self {
        if self.kind() == Kind::SoftClip { Self::new(Kind::HardClip, self.bases()) } else { self }
    }
}

pub fn push_text(ops: impl IntoIterator<Item = Op>, out: &mut Vec<u8>) {
    for op in ops {
        out.extend_from_slice(itoa::Buffer::new().format(op.0 >> 4).as_bytes());
        out.push(b"MIDNSH"[op.kind() as usize]);
    }
}
