//! Numbers from the specifications, for both reading and writing.

/// SAM 1.6, section 1.4.
pub mod flags {
    pub const PAIRED: u16 = 0x1;
    pub const PROPER: u16 = 0x2;
    pub const UNMAPPED: u16 = 0x4;
    pub const MATE_UNMAPPED: u16 = 0x8;
    pub const REVERSE: u16 = 0x10;
    pub const MATE_REVERSE: u16 = 0x20;
    pub const FIRST: u16 = 0x40;
    pub const SECOND: u16 = 0x80;
    pub const SECONDARY: u16 = 0x100;
    pub const FAILED_CHECKS: u16 = 0x200;
    pub const DUPLICATE: u16 = 0x400;
    pub const SUPPLEMENTARY: u16 = 0x800;
}

/// SAM 1.6, section 4.2.
pub mod bam {
    /// A record's size, and the fields before its name.
    pub const FIXED_BYTES: usize = 36;
    pub const MISSING_QUALITY: u8 = 0xff;
}
