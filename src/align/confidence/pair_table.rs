//! Written by `scripts/fit_unseen.py`. A column is one sum: a constant, and a weight for each term.

#[allow(clippy::approx_constant, reason = "fitted")]
pub const WEIGHTS: [[f32; 2]; 7] = [
    [14.499, 9.238],
    [1.000, 1.000],
    [0.300, 0.300],
    [0.563, 0.000],
    [0.423, 0.200],
    [0.000, 0.000],
    [0.001, 0.000],
];
