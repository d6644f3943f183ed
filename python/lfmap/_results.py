"""The plain results of a run and of a search."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Report:
    """The counts of a run. Each mate counts as a read."""

    reads: int
    paired: int
    mapped: int
    properly_paired: int
    supplementary: int
    duplicates: int | None
    """None unless they were marked."""
    optical_duplicates: int | None
    mapq: list[int] = field(repr=False)
    """The number of mapped reads with each MAPQ, from 0."""
    insert_sizes: list[int] = field(repr=False)
    """The number of proper pairs with each insert size, from 0."""


class Match(NamedTuple):
    """Where a pattern occurs. The positions are on the forward strand."""

    contig: str
    start: int
    end: int
    reverse: bool
    mismatches: int
