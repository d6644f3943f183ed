//! `lfmap.run`.

use std::path::PathBuf;

use lfmap::Target;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::exception;
use crate::index::Reference;
use crate::{options, work};

/// Does what `lfmap align` does, and returns a Report of its counts.
///
/// The options are the command's, by their long names. Without `output`, the records go to the
/// process's standard output. Files appear only if the run succeeds.
#[pyfunction]
#[pyo3(signature = (reference, reads=None, mates=None, **options))]
pub fn run<'py>(
    py: Python<'py>,
    reference: Reference,
    reads: Option<PathBuf>,
    mates: Option<PathBuf>,
    options: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let mut config = options::config(options)?;
    (config.reads, config.mates) = (reads, mates);
    let plan = config.check().map_err(exception)?;
    let report = work::watch(py, move |events, cancel| {
        let target = match &reference {
            Reference::Index(index) => Target::Index(&index.get().inner),
            Reference::Path(path) => Target::Path(path),
        };
        lfmap::run(&plan, target, events, cancel)
    })?;
    py.import("lfmap._results")?.getattr("Report")?.call1((
        report.reads,
        report.paired,
        report.mapped,
        report.properly_paired,
        report.supplementary,
        report.duplicates,
        report.optical_duplicates,
        report.mapq,
        report.insert_sizes,
    ))
}
