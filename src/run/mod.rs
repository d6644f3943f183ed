//! The engine: a plan and an index go in, and files, events and counts come out.
//!
//! One thread reads each input, a pool works on chunks, and the caller's thread writes them in
//! order. Every queue is bounded, and a failure anywhere ends them all. Nothing here prints, exits
//! or reads the process's arguments.

pub mod align;
mod barcodes;
pub mod build;
mod chemistry;
mod chunk;
pub mod collate;
mod cuts;
pub mod feed;
mod head;
pub mod inputs;
mod job;
mod lanes;
pub mod load;
pub mod ordered;
mod outputs;
mod quality;
mod reading;
mod sorted;
mod sorting;
mod trimming;
pub mod variants;
mod window;
