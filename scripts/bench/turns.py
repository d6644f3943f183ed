"""Runs contenders by turns, so that the machine's changes of pace meet all alike."""

from collections.abc import Iterator
from pathlib import Path

from aligners import Aligner, run
from report import Row

SAM = Path("aligned.sam")


def by_turns(workload: str, aligners: list[Aligner], rounds: int, is_graded: bool = True) -> Iterator[Row]:
    """If `is_graded`, each row comes while its records are in `SAM`."""
    rows = [Row(workload, aligner.name, [], None) for aligner in aligners]
    turns = list(zip(aligners, rows))
    for _ in range(rounds):
        # Whoever follows a large process pays for fresh memory, so the order changes.
        turns.reverse()
        for aligner, row in turns:
            if not aligner.slow:
                row.costs.append(run(aligner))
    for aligner, row in zip(aligners, rows):
        if is_graded or aligner.slow:
            cost = run(aligner, SAM)
            row.costs = row.costs or [cost] * rounds
        yield row
        SAM.unlink(missing_ok=True)
