//! The text that an index is of: the reference and its reverse complement, in four letters or three.

use crate::dna::Planes;
use crate::reference::Reference;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Letters {
    #[default]
    Four,
    /// Every C of both strands is a T, as after bisulfite. Such a text is not its own reverse
    /// complement, so a string can grow at its front only.
    Three,
}

impl Letters {
    pub const BOTH: [Self; 2] = [Self::Four, Self::Three];

    /// What a message tells the user to run.
    pub fn index_command(self) -> &'static str {
        match self {
            Self::Four => "lfmap index",
            Self::Three => "lfmap index --bisulfite",
        }
    }

    /// The codes that the text has, in order.
    pub fn codes(self) -> &'static [u8] {
        match self {
            Self::Four => &[0, 1, 2, 3],
            Self::Three => &[0, 2, 3],
        }
    }

    /// The symbols that tell as much as so many bases do. One of three letters carries 1.4 bits.
    #[inline(always)]
    pub fn equivalent_len(self, bases: usize) -> usize {
        if self == Self::Three { (bases * 7 + 2) / 5 } else { bases }
    }

    /// A code as the text has it. N stays N.
    #[inline(always)]
    pub fn spell(self, code: u8) -> u8 {
        code | (code & u8::from(self == Self::Three)) << 1
    }

    #[inline(always)]
    pub fn spell_planes(self, Planes { low, high }: Planes) -> Planes {
        Planes { low, high: if self == Self::Three { high | low } else { high } }
    }
}

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub reference: &'a Reference,
    pub letters: Letters,
}

impl Text<'_> {
    #[inline(always)]
    pub fn symbols(self) -> u64 {
        self.reference.text_len()
    }

    #[inline(always)]
    pub fn code(self, at: u64) -> u8 {
        self.letters.spell(self.reference.text_code(at))
    }

    /// The 64 symbols from `at` on, with As past the end.
    #[inline(always)]
    pub fn window(self, at: u64) -> Planes {
        self.letters.spell_planes(self.reference.text_window(at))
    }
}
