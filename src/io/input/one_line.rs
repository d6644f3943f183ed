//! The formats that hold a read or a pair on one line.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum LineFormat {
    /// Bases, which a colon and their qualities may follow.
    Bases,
    /// A name, bases and qualities with tabs between them, and for a mate the last two or all three again.
    Tabs,
}

impl LineFormat {
    /// The name, bases and qualities of each read. One with no name gets its `number`.
    pub(super) fn split<'a>(
        self,
        line: &'a [u8],
        number: &'a [u8],
    ) -> Result<Vec<[&'a [u8]; 3]>, String> {
        let fields: Vec<&[u8]> = match self {
            Self::Bases => line.splitn(2, |&byte| byte == b':').collect(),
            Self::Tabs => line.split(|&byte| byte == b'\t').collect(),
        };
        let reads = match (self, &fields[..]) {
            (Self::Bases, &[bases]) => return Ok(vec![[number, bases, &[]]]),
            (Self::Bases, &[bases, qualities]) => vec![[number, bases, qualities]],
            (_, &[name, bases, qualities]) => vec![[name, bases, qualities]],
            (_, &[name, a, b, c, d]) => vec![[name, a, b], [name, c, d]],
            (_, &[name, a, b, other, c, d]) => vec![[name, a, b], [other, c, d]],
            _ => return Err(format!("expected 3, 5 or 6 fields, and found {}", fields.len())),
        };
        match reads.iter().find(|[_, bases, qualities]| bases.len() != qualities.len()) {
            Some([_, bases, qualities]) => {
                Err(format!("there are {} bases but {} qualities", bases.len(), qualities.len()))
            }
            None => Ok(reads),
        }
    }
}
