//! `lfmap.Index`.

use std::path::PathBuf;
use std::sync::Arc;

use lfmap::{Config, Plan};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::errors::exception;
use crate::reads::text;
use crate::work;

/// The FM-index of a reference. Threads and aligners can share it.
///
/// `reference` is what the command takes: an index, its prefix, or a FASTA, which is indexed in
/// memory if no index is stored beside it.
#[pyclass(frozen, module = "lfmap")]
pub struct Index {
    pub inner: Arc<lfmap::Index>,
    /// Those of the contigs, which all hits share.
    pub names: Vec<Py<PyString>>,
    threads: Option<i32>,
}

pub enum Reference {
    Index(Py<Index>),
    Path(PathBuf),
}

impl FromPyObject<'_, '_> for Reference {
    type Error = PyErr;

    fn extract(value: Borrowed<PyAny>) -> PyResult<Self> {
        match value.cast::<Index>() {
            Ok(index) => Ok(Self::Index(index.to_owned().unbind())),
            Err(_) => value.extract().map(Self::Path),
        }
    }
}

#[derive(FromPyObject)]
enum Files {
    One(PathBuf),
    Many(Vec<PathBuf>),
}

fn plan(bisulfite: bool, mmap: bool, threads: Option<i32>) -> PyResult<Plan> {
    let mut config = Config::default();
    config.bisulfite = bisulfite.then_some(lfmap::Bisulfite::Directional);
    (config.mmap, config.threads) = (mmap, threads);
    config.check().map_err(exception)
}

impl Index {
    fn of(py: Python, inner: lfmap::Index, threads: Option<i32>) -> Self {
        let names = inner.contigs().iter().map(|contig| PyString::new(py, contig.name()).unbind());
        Self { names: names.collect(), inner: Arc::new(inner), threads }
    }

    pub fn load(py: Python, path: PathBuf, plan: Plan, threads: Option<i32>) -> PyResult<Self> {
        work::watch(py, move |events, cancel| lfmap::Index::load(path, &plan, events, cancel))
            .map(|inner| Self::of(py, inner, threads))
    }
}

#[pymethods]
impl Index {
    #[new]
    #[pyo3(signature = (reference, *, bisulfite=false, mmap=false, threads=None))]
    fn new(
        py: Python,
        reference: PathBuf,
        bisulfite: bool,
        mmap: bool,
        threads: Option<i32>,
    ) -> PyResult<Self> {
        Self::load(py, reference, plan(bisulfite, mmap, threads)?, threads)
    }

    /// Indexes a FASTA in memory, whether or not an index is stored beside it.
    ///
    /// `variants` is a VCF or BCF file, or a list of them. It and `min_frequency` are as in `lfmap index`.
    #[staticmethod]
    #[pyo3(signature = (fasta, *, variants=None, min_frequency=None, bisulfite=false, threads=None))]
    fn build(
        py: Python,
        fasta: PathBuf,
        variants: Option<Files>,
        min_frequency: Option<f64>,
        bisulfite: bool,
        threads: Option<i32>,
    ) -> PyResult<Self> {
        let plan = plan(bisulfite, false, threads)?;
        let files = variants.map(|files| match files {
            Files::One(file) => vec![file],
            Files::Many(files) => files,
        });
        work::watch(py, move |events, cancel| {
            let index = lfmap::Index::build_for(fasta, &plan, events, cancel)?;
            if files.is_none() && min_frequency.is_none() {
                return Ok(index);
            }
            index.with_variants(&files.unwrap_or_default(), min_frequency, &plan, events, cancel)
        })
        .map(|inner| Self::of(py, inner, threads))
    }

    /// Writes the index to a file, which appears whole or not at all.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| work::pool(self.threads)?.install(|| self.inner.save(path))).map_err(exception)
    }

    /// Each contig's name and length, in the order of the FASTA.
    #[getter]
    fn contigs(&self) -> Vec<(&Py<PyString>, u64)> {
        self.names.iter().zip(self.inner.contigs().iter().map(lfmap::Contig::length)).collect()
    }

    /// The number of matches that `locate` would give.
    #[pyo3(signature = (pattern, mismatches=0))]
    fn count(&self, pattern: &Bound<PyAny>, mismatches: u8) -> PyResult<u64> {
        let letters = text(pattern)?;
        pattern.py().detach(|| self.inner.count(&letters, mismatches)).map_err(exception)
    }

    /// Every Match within `mismatches` (0 to 3) of a pattern of IUPAC letters, on both strands.
    #[pyo3(signature = (pattern, mismatches=0))]
    fn locate<'py>(
        &self,
        pattern: &Bound<'py, PyAny>,
        mismatches: u8,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (py, letters) = (pattern.py(), text(pattern)?);
        let hits = py.detach(|| self.inner.locate(&letters, mismatches)).map_err(exception)?;
        let class = py.import("lfmap._results")?.getattr("Match")?;
        let convert = |hit: lfmap::Hit| {
            let end = hit.start + letters.len() as u64;
            class.call1((&self.names[hit.contig], hit.start, end, hit.reverse, hit.mismatches))
        };
        hits.into_iter().map(convert).collect()
    }

    /// The bases of a region in samtools' syntax, such as "chr1:1,000-2,000", which counts from 1.
    fn extract(&self, py: Python, region: String) -> PyResult<String> {
        let letters = py.detach(|| self.inner.extract(&region)).map_err(exception)?;
        Ok(String::from_utf8(letters)?)
    }
}
