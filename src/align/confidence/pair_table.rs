//! Written by `scripts/fit_unseen.py`. A column is one sum: a constant, and a weight for each term.

#[allow(clippy::approx_constant, reason = "fitted")]
pub const WEIGHTS: [[f32; 2]; 7] = [
    [8.972, 7.202],
    [1.000, 1.000],
    [0.300, 0.300],
    [0.459, 0.000],
    [0.514, 0.200],
    [0.000, 0.000],
    [0.010, 0.000],
];
