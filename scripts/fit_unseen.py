"""Fits the odds of an unseen locus, and prints a table for src/align/confidence/.

usage: fit_unseen.py read|pair SAMPLES...     files from examples/unseen_samples.rs

The odds are the least of a few weighted sums of the evidence, in Phred units. The weights maximise
the likelihood of which hits were wrong, given the rivals that were aligned. None is negative, so
more evidence never lowers MAPQ. The pair's terms hold the reads' odds, so fit `read` first, and
draw the pairs' samples with that table. Needs numpy and scipy.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize  # type: ignore[import-untyped]

Floats = NDArray[np.float32]


class Table(NamedTuple):
    field: str
    sums: int
    # By the number of a term. A seed that an unseen source lacks is evidence in every sum, even where
    # the samples have no errors left to show it.
    least_weights: dict[int, float]


TABLES = {"read": Table("evidence", 6, {0: 0.1, 3: 2, 5: 3, 6: 2}), "pair": Table("pair", 2, {0: 1, 1: 0.3, 3: 0.2})}
NEPERS = np.float32(np.log(10) / 10)
# Runs that are further than this from the reference are drawn often, for their errors, but are rare.
DIVERGED, DIVERGED_WEIGHT = 0.015, 0.4
# The samples cannot tell odds of one in 100,000 from none. Where they are silent, this cost for each
# Phred unit under the highest MAPQ lets the weights that they do show carry on.
DOUBT, MAX_MAPQ = 5e-6, 62
# The least of the sums is approached from their soft minimum, which has gradients.
SHARPNESS = (1, 4)
STARTS, STEPS, RIDGE = 2, 200, 0.001


def read_samples(paths: list[str], field: str) -> Floats:
    """Rows of: wrong, weight, the odds of the other explanations, and the terms."""
    rows = []
    for path in paths:
        for line in Path(path).read_text().splitlines():
            values = dict(item.split("=") for item in line.split(","))
            # A tie is wrong about half of the time whatever was unseen.
            if field in values and values["rivals"] != "0":
                known = sum(10 ** (-(int(values[term]) + 0.5) / 10) for term in ("rivals", "chance"))
                weight = float(values["weight"]) * (DIVERGED_WEIGHT if float(values["divergence"]) > DIVERGED else 1)
                rows.append([float(values["wrong"]), weight, known, *map(float, values[field].split(":"))])
    return np.array(rows, np.float32)


def fit(samples: Floats, table: Table) -> Floats:
    wrong, weight, known = np.ascontiguousarray(samples[:, :3].T)
    mean, scale = samples[:, 3:].mean(0), samples[:, 3:].std(0) + 1e-3
    terms = np.ascontiguousarray(np.vstack([np.ones_like(wrong), ((samples[:, 3:] - mean) / scale).T]))

    def loss(flat: Floats, sharpness: int) -> tuple[float, Floats]:
        logs = -NEPERS * (flat.reshape(table.sums, -1).astype(np.float32) @ terms)
        shares = np.exp(np.maximum(sharpness * (logs - logs.max(0)), -30))
        log_unseen = logs.max(0) + np.log(shares.sum(0)) / sharpness
        unseen, short = np.exp(np.clip(log_unseen, -40, 15)), np.maximum(MAX_MAPQ + log_unseen / NEPERS, 0)
        odds = known + unseen
        total = (weight * (np.log1p(odds) - wrong * np.log(odds) + DOUBT * short)).sum(dtype=np.float64)
        slope = -weight * ((1 / (1 + odds) - wrong / odds) * unseen * NEPERS + DOUBT * np.sign(short)) / shares.sum(0)
        return float(total + RIDGE * flat @ flat), ((shares * slope) @ terms.T).ravel() + 2 * RIDGE * flat

    bounds = [(None, None), *((table.least_weights.get(term, 0) * unit, None) for term, unit in enumerate(scale))]
    results = []
    for seed in range(STARTS):
        start = np.random.default_rng(seed).exponential(1.5, (table.sums, len(terms)))
        start[:, 0] = 35
        flat = start.ravel()
        for sharpness in SHARPNESS:
            options = {"maxiter": STEPS, "maxcor": 30}
            result = minimize(loss, flat, (sharpness,), "L-BFGS-B", True, bounds=bounds * table.sums, options=options)
            flat = result.x
        results.append((result.fun, flat))
    least, flat = min(results, key=lambda result: result[0])
    print(f"{len(samples)} samples, loss {least:.0f}", file=sys.stderr)
    best = flat.reshape(table.sums, -1)
    weights = best[:, 1:] / scale
    return np.column_stack([best[:, 0] - weights @ mean, weights]).astype(np.float32)


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in TABLES:
        sys.exit(__doc__)
    table = TABLES[sys.argv[1]]
    rows = fit(read_samples(sys.argv[2:], table.field), table).T
    print("//! Written by `scripts/fit_unseen.py`. A column is one sum: a constant, and a weight for each term.\n")
    print('#[allow(clippy::approx_constant, reason = "fitted")]')
    print(f"pub const WEIGHTS: [[f32; {table.sums}]; {len(rows)}] = [")
    for row in rows:
        print(f"    [{', '.join(f'{value:.3f}' for value in row)}],")
    print("];")


if __name__ == "__main__":
    main()
