"""A fast DNA short-read aligner on an FM-index.

An Aligner aligns reads that are in memory, `run` does all that `lfmap align` does, and an Index
counts, locates and extracts. Positions count from 0, and ends are excluded.
"""

from ._native import OPTIONS, Aligner, Hit, Index, __version__, run
from ._results import Match, Report

__all__ = ["OPTIONS", "Aligner", "Hit", "Index", "Match", "Report", "__version__", "run"]
