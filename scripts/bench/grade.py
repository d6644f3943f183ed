"""Grades SAM against a simulator's truth, or against bwa's alignment of real reads."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

OPERATION = re.compile(r"(\d+)(\D)")
EDITS = re.compile(r"\tNM:i:(\d+)")
Key = tuple[str, int]


class Place(NamedTuple):
    contig: str
    reverse: bool
    start: int
    end: int
    mapq: int


@dataclass
class Grades:
    """`by_mapq` holds, for each MAPQ, the reads that are placed and those that are misplaced."""

    reads: int
    by_mapq: list[list[int]] = field(default_factory=lambda: [[0, 0] for _ in range(256)])

    def right(self, least_mapq: int) -> float:
        """In percent of all reads."""
        return 100 * sum(placed - wrong for placed, wrong in self.by_mapq[least_mapq:]) / self.reads

    def wrong(self, least_mapq: int) -> float:
        """In reads a million."""
        return 1e6 * sum(wrong for _, wrong in self.by_mapq[least_mapq:]) / self.reads


def primary_fields(sam: Path) -> Iterator[tuple[Key, list[str]]]:
    with sam.open() as lines:
        for line in lines:
            if not line.startswith("@"):
                fields = line.split("\t", 6)
                if not int(fields[1]) & 0x900:
                    yield (fields[0].partition("/")[0], int(fields[1]) & 0x80), fields


def place(fields: list[str]) -> Place | None:
    flag, start, cigar = int(fields[1]), int(fields[3]), fields[5]
    if flag & 4:
        return None
    if cigar[:-1].isdigit():
        covered = int(cigar[:-1])
    else:
        covered = sum(int(count) for count, kind in OPERATION.findall(cigar) if kind in "MDN=X")
    return Place(fields[2], bool(flag & 16), start, start + covered, int(fields[4]))


def read_truth(sam: Path) -> dict[Key, Place | None]:
    return {key: place(fields) for key, fields in primary_fields(sam)}


def is_right(found: Place, true: Place | None) -> bool:
    """On the true contig and strand, and sharing a tenth of the two spans' union."""
    if true is None or (found.contig, found.reverse) != (true.contig, true.reverse):
        return False
    ends = sorted((found.end, true.end))
    starts = sorted((found.start, true.start))
    return 10 * (ends[0] - starts[1]) >= ends[1] - starts[0]


def grade(sam: Path, truth: dict[Key, Place | None]) -> Grades:
    grades, waiting = Grades(len(truth)), dict(truth)
    for key, fields in primary_fields(sam):
        true, found = waiting.pop(key), place(fields)
        if found:
            grades.by_mapq[found.mapq][0] += 1
            grades.by_mapq[found.mapq][1] += not is_right(found, true)
    if waiting:
        raise ValueError(f"{sam}: {len(waiting)} reads have no primary record")
    return grades


def score(fields: list[str], dearest_gap: float = math.inf) -> float:
    """From CIGAR and NM at bwa mem's default scores, with 5 off for each clipped end."""
    edits = EDITS.search(fields[6])
    if int(fields[1]) & 4 or not edits:
        return -1000
    operations = [(int(count), kind) for count, kind in OPERATION.findall(fields[5])]
    gaps = [count for count, kind in operations if kind in "ID"]
    aligned = sum(count for count, kind in operations if kind in "M=X")
    clips = sum(kind in "SH" for _, kind in operations)
    return aligned - 5 * (int(edits[1]) - sum(gaps)) - sum(min(6 + gap, dearest_gap) for gap in gaps) - 5 * clips


def agreement(sam: Path, bwa_sam: Path) -> tuple[float, float]:
    """In percent: reads in bwa's place where its MAPQ is 20 or more, and at its score or above."""
    ours = dict(primary_fields(sam))
    same_place, as_good = [], []
    for key, theirs in primary_fields(bwa_sam):
        found, expected = place(ours[key]), place(theirs)
        if expected and expected.mapq >= 20:
            near = found and found.contig == expected.contig and abs(found.start - expected.start) <= 50
            same_place.append(bool(near))
        as_good.append(score(ours[key]) >= score(theirs))
    return 100 * sum(same_place) / len(same_place), 100 * sum(as_good) / len(as_good)
