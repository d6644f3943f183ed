"""Benchmarks lfmap by turns beside the peers on the PATH, and prints time, memory and grades.

Run it as `python3 scripts/bench FOLDER`, with nothing else running. Missing data is made in
FOLDER, which needs Debian's samtools, seqan-apps, art-nextgen-simulation-tools and time, and for
`--group callers` bwa, bcftools and delly too.
"""

import argparse
import os
from pathlib import Path

from aligners import contenders, stage_costs
from callers import measure_callers
from grade import grade, read_truth
from report import Row, calibration_table, figures_table, plot, stages_table, table
from turns import SAM, by_turns
from workloads import GROUPS, SHARED, Workload, prepare


def absolute(name: str) -> Path:
    return Path(name).resolve()


def measure(workload: Workload, peers: list[str], baseline: Path | None, rounds: int) -> list[Row]:
    truth = read_truth(Path(f"{workload.name}.truth.sam")) if workload.has_truth else None
    rows = []
    for row in by_turns(workload.name, contenders(workload, peers, baseline), rounds, workload.has_truth):
        row.grades = grade(SAM, truth) if truth else None
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--group", choices=[*GROUPS, "callers"], default="main")
    parser.add_argument("--shared", type=absolute, default=SHARED, help="the real reads and the graders")
    parser.add_argument("--baseline", type=absolute, metavar="BINARY", help="another build of lfmap to run")
    parser.add_argument("--peers", nargs="*", default=["strobealign", "bwa"])
    parser.add_argument("--skip", nargs="*", default=[], metavar="WORKLOAD")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0, help="for data that is made now")
    parser.add_argument("--plots", type=absolute, metavar="FOLDER")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    os.chdir(arguments.folder)
    if arguments.group == "callers":
        print(*map(figures_table, measure_callers(arguments.shared, arguments.seed)), sep="\n\n")
        return
    rows, stages = [], {}
    for workload in GROUPS[arguments.group]:
        if workload.name not in arguments.skip:
            prepare(workload, arguments.seed, arguments.shared)
            rows += measure(workload, arguments.peers, arguments.baseline, arguments.rounds)
            stages[workload.name] = stage_costs(contenders(workload, [], None)[0])
    print(table(rows), "", stages_table(stages), sep="\n")
    if rows[0].grades:
        print("", calibration_table(rows), sep="\n")
    if arguments.plots:
        plot(rows, arguments.plots)


if __name__ == "__main__":
    main()
