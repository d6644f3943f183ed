//! Tests through the binary, one module a topic.

mod alignment;
mod bwa_options;
mod failures;
mod formats;
mod index;
mod refusals;
mod search;
mod support;
mod warnings;
