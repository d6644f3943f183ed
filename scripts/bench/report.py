"""The tables and plots of a benchmark."""

import math
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from matplotlib.figure import Figure

from aligners import Cost, StageCost
from grade import Grades

COLOURS = {"lfmap": "#0072b2", "strobealign": "#e69f00", "bwa mem": "#555555", "bwa aln": "#555555"}
MAPQ_BINS = [(1, 10), (10, 20), (20, 30), (30, 40), (40, 50), (50, 60), (60, 61)]
HEADINGS = ["Workload", "Aligner", "s", "MB", "Time over lfmap's"]
GRADE_HEADINGS = ["correct", "sure", "wrong_q20", "wrong_q50"]


@dataclass
class Row:
    workload: str
    aligner: str
    costs: list[Cost]
    grades: Grades | None

    def seconds(self) -> float:
        return median(cost.seconds for cost in self.costs)


def markdown(headings: list[str], rows: list[list[str]], labels: int) -> str:
    """The first `labels` columns are text, and the others numbers."""
    lines = [headings, ["---"] * labels + ["--:"] * (len(headings) - labels), *rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)


def table(rows: list[Row]) -> str:
    headings = HEADINGS + (GRADE_HEADINGS if rows[0].grades else [])
    lines = []
    for row in rows:
        ours = next(other for other in rows if other.workload == row.workload)
        ratio = median(own.seconds / base.seconds for own, base in zip(row.costs, ours.costs))
        memory = max(cost.megabytes for cost in row.costs)
        cells = [row.workload if row is ours else "", row.aligner]
        cells += [f"{row.seconds():.2f}", f"{memory:.0f}", f"{ratio:.2f}"]
        if row.grades:
            cells += [f"{row.grades.right(least):.3f}" for least in (0, 20)]
            cells += [f"{row.grades.wrong(least):.0f}" for least in (20, 50)]
        lines.append(cells)
    return markdown(headings, lines, 2)


def stages_table(workloads: dict[str, dict[str, StageCost]]) -> str:
    def cell(cost: StageCost) -> str:
        lines, cells = f"{cost.cache_lines:.1f} lines", f"{cost.dp_cells:.0f} cells"
        return ", ".join([f"{cost.nanoseconds:.0f} ns", *[lines] * (cost.cache_lines > 0), *[cells] * (cost.dp_cells > 0)])

    stages = next(iter(workloads.values()))
    rows = [[stage, *(cell(costs[stage]) for costs in workloads.values())] for stage in stages]
    return markdown(["A read, in", *workloads], rows, 1)


def figures_table(rows: dict[str, dict[str, float]]) -> str:
    headings = list(next(iter(rows.values())))
    return markdown(["", *headings], [[name, *(f"{row[key]:g}" for key in headings)] for name, row in rows.items()], 1)


def bin_counts(grades: Grades, low: int, high: int) -> tuple[int, int, float]:
    """The reads that are placed, those that are misplaced, and as many as their MAPQs claim."""
    counts = list(enumerate(grades.by_mapq))[low:high]
    claimed = sum(placed * 10 ** (-mapq / 10) for mapq, (placed, _) in counts)
    return sum(pair[0] for _, pair in counts), sum(pair[1] for _, pair in counts), claimed


def calibration_table(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        if row.aligner == "lfmap" and row.grades:
            counts = (bin_counts(row.grades, *bounds) for bounds in MAPQ_BINS[1:])
            lines.append([row.workload, *(f"{wrong} / {claimed:.1f}" for _, wrong, claimed in counts)])
    return markdown(["Misplaced / claimed", *(f"MAPQ {low}+" for low, _ in MAPQ_BINS[1:])], lines, 1)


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
