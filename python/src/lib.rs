//! The native part of the Python module: conversions, and nothing else.

mod aligner;
mod errors;
mod hit;
mod index;
mod options;
mod reads;
mod run;
mod work;

use pyo3::prelude::*;
use pyo3::types::PyTuple;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIONS", PyTuple::new(module.py(), options::keywords())?)?;
    module.add_class::<aligner::Aligner>()?;
    module.add_class::<hit::Hit>()?;
    module.add_class::<index::Index>()?;
    module.add_function(wrap_pyfunction!(run::run, module)?)
}
