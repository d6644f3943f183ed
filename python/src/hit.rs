//! `lfmap.Hit`. It is native because a Python class would cost more than the alignment.

use lfmap::Alignment;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple, PyType};

/// Where a read, or one part of a split read, lies.
#[pyclass(frozen, get_all, module = "lfmap")]
pub struct Hit {
    /// The contig's name.
    contig: Py<PyString>,
    /// The first reference base that it covers, counted from 0.
    start: u64,
    /// The base after the last one.
    end: u64,
    /// Whether the read's reverse complement is what aligns.
    reverse: bool,
    /// From 0 to 60.
    mapq: u8,
    /// As in SAM, with soft clips.
    cigar: String,
    /// The AS tag.
    score: i32,
    /// The NM tag.
    edits: u32,
    /// Whether the read and its mate fit the insert-size model.
    proper_pair: bool,
    /// Whether it is another locus for the same bases.
    secondary: bool,
}

/// A read's hits. `names` are those of the contigs.
pub fn list<'py>(
    py: Python<'py>,
    alignments: Vec<Alignment>,
    names: &[Py<PyString>],
) -> PyResult<Bound<'py, PyList>> {
    let hit = |found: Alignment| Hit {
        contig: names[found.contig].clone_ref(py),
        start: found.start,
        end: found.end,
        reverse: found.reverse,
        mapq: found.mapq,
        cigar: found.cigar,
        score: found.score,
        edits: found.edits,
        proper_pair: found.proper_pair,
        secondary: found.secondary,
    };
    PyList::new(py, alignments.into_iter().map(hit))
}

impl Hit {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let Self { contig, start, end, reverse, mapq, cigar, score, edits, proper_pair, secondary } =
            self;
        (contig, start, end, reverse, mapq, cigar, score, edits, proper_pair, secondary)
            .into_pyobject(py)
    }
}

#[pymethods]
impl Hit {
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn new(
        contig: Py<PyString>,
        start: u64,
        end: u64,
        reverse: bool,
        mapq: u8,
        cigar: String,
        score: i32,
        edits: u32,
        proper_pair: bool,
        secondary: bool,
    ) -> Self {
        Self { contig, start, end, reverse, mapq, cigar, score, edits, proper_pair, secondary }
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, Bound<'py, PyTuple>)> {
        Ok((py.get_type::<Self>(), self.fields(py)?))
    }

    fn __eq__(&self, py: Python, other: &Self) -> PyResult<bool> {
        self.fields(py)?.eq(other.fields(py)?)
    }

    fn __hash__(&self, py: Python) -> PyResult<isize> {
        self.fields(py)?.hash()
    }

    fn __repr__(&self) -> String {
        let Self { contig, start, end, mapq, cigar, .. } = self;
        let strand = if self.reverse { '-' } else { '+' };
        format!("<Hit {contig} [{start}, {end}) {strand} {cigar} mapq={mapq}>")
    }
}
