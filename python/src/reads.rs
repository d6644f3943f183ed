//! Python's text and numbers as the library's reads.

use std::borrow::Cow;
use std::ops::Range;

use lfmap::Read;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyString};

/// The highest quality that Phred+33 can spell.
const HIGHEST_QUALITY: u8 = b'~' - b'!';

pub fn is_text(value: &Bound<PyAny>) -> bool {
    value.is_instance_of::<PyString>()
        || value.is_instance_of::<PyBytes>()
        || value.is_instance_of::<PyByteArray>()
}

pub fn text<'a>(value: &'a Bound<PyAny>) -> PyResult<Cow<'a, [u8]>> {
    if let Ok(string) = value.cast::<PyString>() {
        return Ok(string.to_cow()?.into_owned().into_bytes().into());
    }
    value.extract().map_err(|_| {
        PyTypeError::new_err(format!("expected str or bytes, not {}", value.get_type()))
    })
}

/// Numbers, as in a list or in pysam's array.
fn raw_qualities(value: &Bound<PyAny>) -> PyResult<Vec<u8>> {
    let py = value.py();
    let item_bytes = value.getattr_opt(intern!(py, "itemsize"))?;
    if item_bytes.is_some_and(|size| matches!(size.extract(), Ok(1u8))) {
        return py.get_type::<PyBytes>().call1((value,))?.extract();
    }
    let narrow = |number: i64| number.try_into().unwrap_or(u8::MAX);
    value.try_iter()?.map(|item| item?.extract().map(narrow)).collect()
}

/// Copies of reads, which can be aligned without the GIL.
#[derive(Default)]
pub struct Reads {
    text: Vec<u8>,
    /// Where the name, bases and qualities of each lie in `text`.
    spans: Vec<[Range<usize>; 3]>,
}

impl Reads {
    fn append(&mut self, bytes: &[u8]) -> Range<usize> {
        self.text.extend_from_slice(bytes);
        self.text.len() - bytes.len()..self.text.len()
    }

    pub fn push(
        &mut self,
        bases: &Bound<PyAny>,
        qualities: Option<&Bound<PyAny>>,
        name: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let name = self.append(&name.map(text).transpose()?.unwrap_or_default());
        let bases = self.append(&text(bases)?);
        self.text[bases.clone()].make_ascii_uppercase();
        let qualities = match qualities.filter(|qualities| !qualities.is_none()) {
            None => 0..0,
            Some(letters) if is_text(letters) => self.append(&text(letters)?),
            Some(numbers) => {
                let mut raw = raw_qualities(numbers)?;
                if raw.iter().any(|&quality| quality > HIGHEST_QUALITY) {
                    let cause = format!("qualities must be from 0 to {HIGHEST_QUALITY}");
                    return Err(PyValueError::new_err(cause));
                }
                raw.iter_mut().for_each(|quality| *quality += b'!');
                self.append(&raw)
            }
        };
        self.spans.push([name, bases, qualities]);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn list(&self) -> Vec<Read<'_>> {
        let read = |spans: &[Range<usize>; 3]| {
            let [name, bases, qualities] = spans.clone().map(|span| &self.text[span]);
            Read::new(name, bases).with_qualities(qualities)
        };
        self.spans.iter().map(read).collect()
    }
}

/// The arguments of `align_many`, which are read in step.
pub struct Columns<'py> {
    /// The reads, their qualities, the mates, theirs, and the names.
    iterators: [Option<Bound<'py, pyo3::types::PyIterator>>; 5],
}

impl<'py> Columns<'py> {
    pub fn new(columns: [Option<&Bound<'py, PyAny>>; 5]) -> PyResult<Self> {
        if columns.iter().flatten().any(|column| is_text(column)) {
            return Err(PyTypeError::new_err("align_many takes lists of reads, not one string"));
        }
        if columns[2].is_none() && columns[3].is_some() {
            return Err(PyTypeError::new_err("mate_qualities needs mates"));
        }
        let mut iterators = [const { None }; 5];
        for (iterator, column) in iterators.iter_mut().zip(columns) {
            *iterator = column.map(|column| column.try_iter()).transpose()?;
        }
        Ok(Self { iterators })
    }

    /// Up to `count` reads or pairs. It is empty at the end.
    pub fn take(&mut self, count: usize) -> PyResult<Reads> {
        let (mut reads, given) = (Reads::default(), self.iterators.iter().flatten().count());
        for _ in 0..count {
            let mut row = [const { None }; 5];
            for (item, iterator) in row.iter_mut().zip(&mut self.iterators) {
                *item = iterator.as_mut().and_then(Iterator::next).transpose()?;
            }
            match (row.iter().flatten().count(), &row) {
                (0, _) => break,
                (found, [Some(read), qualities, mate, mate_qualities, name]) if found == given => {
                    reads.push(read, qualities.as_ref(), name.as_ref())?;
                    if let Some(mate) = mate {
                        reads.push(mate, mate_qualities.as_ref(), name.as_ref())?;
                    }
                }
                _ => return Err(PyValueError::new_err("the lists of align_many differ in length")),
            }
        }
        Ok(reads)
    }
}
