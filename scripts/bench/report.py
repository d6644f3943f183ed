"""The tables of a benchmark."""

from dataclasses import dataclass
from statistics import median

from aligners import Cost, StageCost
from grade import Grades

MAPQ_BINS = [(1, 10), (10, 20), (20, 30), (30, 40), (40, 50), (50, 60), (60, 61)]
HEADINGS = ["Workload", "Aligner", "s", "CPU s", "MB", "Time over lfmap's"]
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
        cpu_seconds = median(cost.cpu_seconds for cost in row.costs)
        memory = max(cost.megabytes for cost in row.costs)
        cells = [row.workload if row is ours else "", row.aligner]
        cells += [f"{row.seconds():.2f}", f"{cpu_seconds:.2f}", f"{memory:.0f}", f"{ratio:.2f}"]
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
