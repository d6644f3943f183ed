//! `lfmap.Aligner`.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};

use lfmap::Alignment;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::errors::exception;
use crate::index::{Index, Reference};
use crate::reads::{Columns, Reads};
use crate::{hit, options, work};

/// The reads or pairs that a thread takes at a time: a few milliseconds of work.
const CHUNK: usize = 1024;
/// So that no thread waits while Python makes the hits of an earlier chunk.
const CHUNKS_A_THREAD: usize = 8;
/// As many pairs as the command estimates the insert size from.
const HEAD_CHUNKS: usize = 65_536 / CHUNK;

/// The alignments of each read, with mates next to each other.
type Aligned = Vec<Vec<Alignment>>;
type Any<'a, 'py> = &'a Bound<'py, PyAny>;

/// Equal aligners, of which each thread takes one.
struct Stock {
    model: lfmap::Aligner<'static>,
    idle: Mutex<Vec<lfmap::Aligner<'static>>>,
}

impl Stock {
    /// With the insert size fitted to `mates`, unless it is given.
    fn new(mut model: lfmap::Aligner<'static>, mates: &[lfmap::Read]) -> lfmap::Result<Self> {
        model.fit_insert_size(mates.as_chunks().0)?;
        Ok(Self { model, idle: Mutex::default() })
    }

    fn idle(&self) -> MutexGuard<'_, Vec<lfmap::Aligner<'static>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn align(&self, reads: &Reads, paired: bool) -> lfmap::Result<Aligned> {
        let (idle, reads) = (self.idle().pop(), reads.list());
        let mut aligner = idle.unwrap_or_else(|| self.model.clone());
        let aligned = match paired {
            true => aligner.align_pairs(reads.as_chunks().0).map(Vec::into_flattened),
            false => aligner.align(&reads),
        };
        self.idle().push(aligner);
        aligned
    }
}

/// Aligns reads as `lfmap align` does. Several threads can use one at once.
///
/// `reference` is an Index, or what Index takes. The options are the command's, by their long names,
/// but for those that are about files.
#[pyclass(frozen, module = "lfmap")]
pub struct Aligner {
    /// Its Index.
    #[pyo3(get)]
    index: Py<Index>,
    /// It has no insert-size model yet, unless one was given.
    unfitted: lfmap::Aligner<'static>,
    stock: Stock,
    threads: Option<i32>,
}

/// While this lives, Python seeks no cycles. Lists of hits have none, and going over all of them
/// again and again as they pile up takes three times as long as making them.
struct CollectorPause<'py>(Option<Bound<'py, PyModule>>);

impl<'py> CollectorPause<'py> {
    fn new(py: Python<'py>) -> PyResult<Self> {
        let gc = py.import("gc")?;
        let was_on = gc.call_method0("isenabled")?.is_truthy()?;
        gc.call_method0("disable")?;
        Ok(Self(was_on.then_some(gc)))
    }
}

impl Drop for CollectorPause<'_> {
    fn drop(&mut self) {
        self.0.iter().for_each(|gc| drop(gc.call_method0("enable")));
    }
}

/// Without the GIL, and hearing Ctrl-C.
fn wait_for(py: Python, mut done: Receiver<lfmap::Result<Aligned>>) -> PyResult<Aligned> {
    loop {
        py.check_signals()?;
        let done = &mut done;
        match py.detach(move || done.recv_timeout(work::PATIENCE)) {
            Ok(aligned) => return aligned.map_err(exception),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("a thread failed; this is a bug in lfmap"));
            }
        }
    }
}

impl Aligner {
    /// Appends a list of hits for each read, or two in a tuple for each pair.
    fn append(&self, aligned: Aligned, paired: bool, out: &Bound<PyList>) -> PyResult<()> {
        let names = &self.index.get().names;
        let mut lists = aligned.into_iter().map(|found| hit::list(out.py(), found, names));
        while let Some(first) = lists.next() {
            match paired {
                true => out.append((first?, lists.next().transpose()?))?,
                false => out.append(first?)?,
            }
        }
        Ok(())
    }

    fn align_one<'py>(
        &self,
        py: Python<'py>,
        reads: &Reads,
        paired: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (aligned, out) = (py.detach(|| self.stock.align(reads, paired)), PyList::empty(py));
        self.append(aligned.map_err(exception)?, paired, &out)?;
        out.get_item(0)
    }
}

#[pymethods]
impl Aligner {
    #[new]
    #[pyo3(signature = (reference, **options))]
    fn new(py: Python, reference: Reference, options: Option<&Bound<PyDict>>) -> PyResult<Self> {
        let config = options::config(options)?;
        let (plan, threads) = (config.check().map_err(exception)?, config.threads);
        plan.check_for_aligner().map_err(exception)?;
        let index = match reference {
            Reference::Index(index) => index,
            Reference::Path(path) => Py::new(py, Index::load(py, path, plan.clone(), threads)?)?,
        };
        let unfitted =
            lfmap::Aligner::shared(index.get().inner.clone(), &plan).map_err(exception)?;
        let stock = Stock::new(unfitted.clone(), &[]).map_err(exception)?;
        Ok(Self { index, unfitted, stock, threads })
    }

    /// A read's hits, the primary one first. The list is empty if the read is unmapped.
    ///
    /// Qualities are Phred+33 text, or numbers. The name only breaks ties between equal loci.
    #[pyo3(signature = (read, qualities=None, *, name=None))]
    fn align<'py>(
        &self,
        read: Any<'_, 'py>,
        qualities: Option<Any>,
        name: Option<Any>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut reads = Reads::default();
        reads.push(read, qualities, name)?;
        self.align_one(read.py(), &reads, false)
    }

    /// The hits of both mates. Without `insert_size`, the model is wide enough for any usual library.
    #[pyo3(signature = (read, mate, qualities=None, mate_qualities=None, *, name=None))]
    fn align_pair<'py>(
        &self,
        read: Any<'_, 'py>,
        mate: Any,
        qualities: Option<Any>,
        mate_qualities: Option<Any>,
        name: Option<Any>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut reads = Reads::default();
        reads.push(read, qualities, name)?;
        reads.push(mate, mate_qualities, name)?;
        self.align_one(read.py(), &reads, true)
    }

    /// What `align` gives for each read, or `align_pair` for each pair, on all threads.
    ///
    /// Without `insert_size`, the model is estimated from the first pairs, as the command does.
    #[pyo3(signature = (reads, mates=None, *, qualities=None, mate_qualities=None, names=None))]
    fn align_many<'py>(
        &self,
        reads: Any<'_, 'py>,
        mates: Option<Any<'_, 'py>>,
        qualities: Option<Any<'_, 'py>>,
        mate_qualities: Option<Any<'_, 'py>>,
        names: Option<Any<'_, 'py>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let (py, paired, out) = (reads.py(), mates.is_some(), PyList::empty(reads.py()));
        let mut columns = Columns::new([Some(reads), qualities, mates, mate_qualities, names])?;
        let mut chunks = std::iter::repeat_with(|| columns.take(CHUNK))
            .take_while(|chunk| !matches!(chunk, Ok(reads) if reads.len() == 0));
        let head = chunks.by_ref().take(if paired { HEAD_CHUNKS } else { 0 });
        let head = head.collect::<PyResult<Vec<_>>>()?;
        let pool = work::pool(self.threads).map_err(exception)?;
        let fit = || {
            let mates: Vec<_> = head.iter().flat_map(Reads::list).collect();
            pool.install(|| Stock::new(self.unfitted.clone(), &mates))
        };
        let stock = if paired { &py.detach(fit).map_err(exception)? } else { &self.stock };

        let (mut waiting, _pause) = (VecDeque::new(), CollectorPause::new(py)?);
        pool.in_place_scope_fifo(|scope| {
            for chunk in head.into_iter().map(Ok).chain(chunks) {
                let (chunk, (sender, done)) = (chunk?, channel());
                scope.spawn_fifo(move |_| drop(sender.send(stock.align(&chunk, paired))));
                waiting.push_back(done);
                let is_full = waiting.len() >= CHUNKS_A_THREAD * pool.current_num_threads();
                if let Some(done) = waiting.pop_front_if(|_| is_full) {
                    self.append(wait_for(py, done)?, paired, &out)?;
                }
            }
            waiting.into_iter().try_for_each(|done| self.append(wait_for(py, done)?, paired, &out))
        })?;
        Ok(out)
    }
}
