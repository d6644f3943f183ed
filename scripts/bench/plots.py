"""The plots of a benchmark, which alone need matplotlib."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from grade import Grades
from report import MAPQ_BINS, Row, bin_counts

COLOURS = {
    "lfmap": "#0072b2",
    "strobealign": "#e69f00",
    "minibwa": "#009e73",
    "bwa-mem3 --fast": "#cc79a7",
    "bwa mem": "#555555",
    "bwa aln": "#555555",
}


def calibration(grades: Grades) -> list[tuple[float, float]]:
    """For each bin of MAPQ that has errors: the claimed and the observed error, in Phred units."""
    points = []
    for low, high in MAPQ_BINS:
        placed, wrong, expected = bin_counts(grades, low, high)
        if wrong:
            points.append((-10 * math.log10(expected / placed), -10 * math.log10(wrong / placed)))
    return points


def plot(rows: list[Row], folder: Path) -> None:
    workloads = list(dict.fromkeys(row.workload for row in rows))
    mapq, speed = (Figure((3 * len(workloads), 3.2), layout="constrained") for _ in range(2))
    for column, workload in enumerate(workloads, 1):
        claims, race = (figure.add_subplot(1, len(workloads), column) for figure in (mapq, speed))
        claims.plot([0, 60], [0, 60], color="#cccccc")
        for row in rows:
            if row.workload != workload or not row.grades or row.aligner not in COLOURS:
                continue
            colour, points = COLOURS[row.aligner], calibration(row.grades)
            claimed, observed = [point[0] for point in points], [point[1] for point in points]
            claims.plot(claimed, observed, "o-", color=colour, label=row.aligner)
            rate = row.grades.reads / row.seconds() / 1000
            race.plot(rate, 100 - row.grades.right(0), "o", color=colour, label=row.aligner)
        claims.set(title=workload, xlabel="claimed MAPQ", ylabel="observed MAPQ")
        race.set(title=workload, xlabel="thousand reads a second", ylabel="% misplaced or unmapped")
        race.set_xlim(0, race.get_xlim()[1] * 1.05)
        race.set_ylim(0, race.get_ylim()[1] * 1.2)
        claims.legend(frameon=False, loc="upper left")
        race.legend(frameon=False, loc="lower right")
    mapq.savefig(folder / "mapq.png", dpi=90)
    speed.savefig(folder / "speed.png", dpi=90)
