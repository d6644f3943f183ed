//! Keyword arguments as the library's options.

use std::ffi::OsString;
use std::path::PathBuf;

use lfmap::Config;
use lfmap::commands::{Arity, OPTIONS, Spec};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyTuple};

use crate::errors::exception;

fn keyword(spec: &Spec) -> String {
    spec.name.replace('-', "_")
}

pub fn keywords() -> impl ExactSizeIterator<Item = String> {
    OPTIONS.iter().map(keyword)
}

fn wrong_type(spec: &Spec, value: &Bound<PyAny>) -> PyErr {
    let wanted = if spec.arity == Arity::Flag { "True or False" } else { spec.value_name };
    PyTypeError::new_err(format!("{} takes {wanted}, not {value:?}", keyword(spec)))
}

/// Text, a path or a number, as the command would be given it.
fn word(spec: &Spec, value: &Bound<PyAny>) -> PyResult<OsString> {
    match value.extract::<PathBuf>() {
        Ok(path) => Ok(path.into()),
        Err(_) if !value.is_instance_of::<PyBool>() && value.extract::<f64>().is_ok() => {
            Ok(value.to_string().into())
        }
        Err(_) => Err(wrong_type(spec, value)),
    }
}

/// What the option is to be set to, once for each.
fn words(spec: &Spec, value: &Bound<PyAny>) -> PyResult<Vec<OsString>> {
    match (spec.arity, spec.bare, value.extract::<bool>().ok()) {
        _ if value.is_none() => Ok(Vec::new()),
        (Arity::Flag, _, Some(is_on)) => Ok(vec![is_on.to_string().into()]),
        (Arity::Flag, _, None) => Err(wrong_type(spec, value)),
        (_, Some(bare), Some(is_on)) => Ok(is_on.then(|| bare.into()).into_iter().collect()),
        _ if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() => {
            let items = value.try_iter()?.map(|item| word(spec, &item?));
            let items = items.collect::<PyResult<Vec<_>>>()?;
            match spec.arity {
                Arity::Many => Ok(items),
                _ if spec.value_name.contains(',') => Ok(vec![items.join(",".as_ref())]),
                _ => Err(wrong_type(spec, value)),
            }
        }
        _ => Ok(vec![word(spec, value)?]),
    }
}

pub fn config(options: Option<&Bound<PyDict>>) -> PyResult<Config> {
    let mut config = Config::default();
    for (key, value) in options.into_iter().flatten() {
        let key = key.to_string();
        let spec = OPTIONS.iter().find(|spec| keyword(spec) == key).ok_or_else(|| {
            PyTypeError::new_err(format!("unexpected keyword argument '{key}'; see lfmap.OPTIONS"))
        })?;
        for word in words(spec, &value)? {
            config.set(spec.name, word).map_err(exception)?;
        }
    }
    Ok(config)
}
