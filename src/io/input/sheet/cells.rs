//! Cuts text into rows of cells (RFC 4180). Readers of CSV pass over a stray quote, and so take
//! whole rows into one cell; this one refuses it. It also takes spaces before a quote.

use encoding_rs::WINDOWS_1252;

pub type Cell = Vec<u8>;

/// Excel saves text in the Windows code page unless told otherwise. Web pages add spaces of no width.
pub fn text(cell: &[u8]) -> String {
    let decoded = str::from_utf8(cell)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(cell).0, Into::into);
    let is_space = |letter: char| letter.is_whitespace() || "\u{200b}\u{feff}".contains(letter);
    decoded.trim_matches(is_space).to_owned()
}

/// The same text with LF for each CRLF and CR, and without the mark that ends a file of DOS.
pub fn with_plain_line_ends(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.strip_suffix(b"\x1a").unwrap_or(bytes).iter().copied().peekable();
    let next = || match bytes.next()? {
        b'\r' => bytes.next_if_eq(&b'\n').or(Some(b'\n')),
        byte => Some(byte),
    };
    std::iter::from_fn(next).collect()
}

#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub rest: &'a [u8],
    pub separator: u8,
    /// The number of the line that `rest` starts in.
    pub line: usize,
}

impl<'a> Rows<'a> {
    /// The next row, which is one empty cell at the end. An error holds the cause alone.
    pub fn next_row(&mut self) -> Result<Vec<Cell>, &'static str> {
        let mut cells = vec![self.cell()?];
        while self.rest.split_off_first() == Some(&self.separator) {
            cells.push(self.cell()?);
        }
        self.line += 1;
        Ok(cells)
    }

    fn take_until(&mut self, is_end: impl Fn(u8) -> bool) -> &'a [u8] {
        let len = self.rest.iter().position(|&byte| is_end(byte)).unwrap_or(self.rest.len());
        self.rest.split_off(..len).unwrap_or_default()
    }

    fn cell(&mut self) -> Result<Cell, &'static str> {
        const UNCLOSED: &str = "a quote opens a cell and is not closed; remove it";
        let separator = self.separator;
        self.take_until(|byte| byte != b' ' || byte == separator);
        let mut cell = Vec::new();
        while self.rest.first() == Some(&b'"') {
            self.rest = &self.rest[1..];
            cell.extend(self.take_until(|byte| byte == b'"'));
            self.rest.split_off_first().ok_or(UNCLOSED)?;
            cell.extend(self.rest.first().filter(|&&byte| byte == b'"'));
        }
        let after = self.take_until(|byte| byte == separator || byte == b'\n').trim_ascii_end();
        let breaks = cell.iter().filter(|&&byte| byte == b'\n').count();
        if breaks > 0 && !after.is_empty() {
            return Err(UNCLOSED);
        }
        if cell.contains(&separator) && cell.iter().all(|byte| [separator, b' '].contains(byte)) {
            return Err("two lone quotes join cells; write the values in place of ditto marks");
        }
        self.line += breaks;
        cell.extend(after);
        Ok(cell)
    }
}
