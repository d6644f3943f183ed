//! The tags of a slice: a block for each name and type, and a dictionary of the *lines*, which are
//! the lists of tags that records have (CRAM 3.0, sections 8.4 and 10.5).

use rustc_hash::FxHashMap;

use super::frame::{push_int, push_map, push_sized};
use super::series::Encoding;
use crate::io::output::encoded::take_tag;
use crate::io::output::header::groups::ReadGroups;

/// No text in a tag holds one.
const STOP: u8 = b'\t';

/// A tag's name and type.
type Key = [u8; 3];

fn block_id([first, second, kind]: Key) -> i32 {
    i32::from_be_bytes([0, first, second, kind])
}

#[derive(Default)]
pub struct Tags {
    /// In the order in which they were first seen.
    columns: Vec<(Key, Vec<u8>)>,
    column_numbers: FxHashMap<i32, usize>,
    dictionary: Vec<u8>,
    line_numbers: FxHashMap<Vec<u8>, i32>,
    line: Vec<u8>,
}

impl Tags {
    /// Adds a record's tags, and returns the numbers of its line and of its read group.
    ///
    /// A reader puts the read group's tag last, so one that is not last stays among the others.
    #[inline(always)]
    pub fn add(&mut self, mut tags: &[u8], read_groups: &ReadGroups) -> (i32, Option<u32>) {
        let mut group = None;
        self.line.clear();
        while let Some((key, value)) = take_tag(&mut tags) {
            if key == *b"RGZ" && tags.is_empty() {
                group = read_groups.number(&value[..value.len() - 1]);
            }
            if group.is_none() {
                self.line.extend_from_slice(&key);
                self.add_value(key, value);
            }
        }
        let known = self.line_numbers.get(&self.line).copied();
        (known.unwrap_or_else(|| self.add_line()), group)
    }

    #[inline(always)]
    fn add_value(&mut self, key: Key, value: &[u8]) {
        let number = *self.column_numbers.entry(block_id(key)).or_insert_with(|| {
            self.columns.push((key, Vec::new()));
            self.columns.len() - 1
        });
        let column = &mut self.columns[number].1;
        match (key[2], value) {
            (b'Z' | b'H', _) => {
                column.extend_from_slice(value);
                column.push(STOP);
            }
            (b'B', _) => push_sized(value, column),
            (_, &[byte]) => column.push(byte),
            _ => column.extend_from_slice(value),
        }
    }

    fn add_line(&mut self) -> i32 {
        let number = self.line_numbers.len() as i32;
        self.line_numbers.insert(self.line.clone(), number);
        self.dictionary.extend(self.line.iter().chain(&[0]));
        number
    }

    pub fn dictionary(&self) -> &[u8] {
        &self.dictionary
    }

    /// The compression header's map of the tags' encodings.
    pub fn push_encodings(&self, out: &mut Vec<u8>) {
        let mut entries = Vec::new();
        for &(key, _) in &self.columns {
            let id = block_id(key);
            let encoding = match key[2] {
                b'Z' | b'H' => Encoding::Until(STOP, id),
                b'B' => Encoding::Sized(id),
                b'A' | b'c' | b'C' => Encoding::Fixed(1, id),
                b's' | b'S' => Encoding::Fixed(2, id),
                _ => Encoding::Fixed(4, id),
            };
            push_int(id, &mut entries);
            entries.extend(encoding.bytes());
        }
        push_map(self.columns.len(), &entries, out);
    }

    pub fn blocks(&self) -> impl Iterator<Item = (i32, &[u8])> {
        self.columns.iter().map(|(key, data)| (block_id(*key), &data[..]))
    }
}
