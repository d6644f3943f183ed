"""Benchmarks lfmap by turns beside the peers on the PATH, and prints time, memory and grades.

Run it with nothing else running. It needs GNU time, and works in FOLDER.

  python3 scripts/bench FOLDER --reference ref.fa --reads reads_1.fq.gz reads_2.fq.gz

measures your own reads, and compares each aligner's records with bwa's. It also times lfmap from
gzip to a finished BAM and CRAM, so give it reads with real qualities. An index that lies beside the
reference is used; any other is built in FOLDER and kept. Times include loading the index, so for a
human genome take ten million pairs or more. FOLDER needs room for two SAM files of them.

  python3 scripts/bench FOLDER [--group GROUP]

makes the project's workloads, which needs Debian's samtools, seqan-apps and
art-nextgen-simulation-tools, and for `--group callers` bwa, bcftools and delly too.
"""

import argparse
import os
import shutil
from pathlib import Path

from aligners import GNU_TIME, PEERS, THREADS, Aligner, contenders, stage_costs
from callers import measure_callers
from grade import grade, read_truth
from own_reads import beside_peers, formats
from report import Row, calibration_table, figures_table, stages_table, table
from turns import SAM, by_turns
from workloads import GROUPS, SHARED, Workload, own_workload, prepare


def absolute(name: str) -> Path:
    return Path(name).absolute()


def existing_file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name} is not a file")
    return absolute(name)


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--peers", nargs="*", choices=PEERS, help="default: all that are on the PATH")
    parser.add_argument("--baseline", type=existing_file, metavar="BINARY", help="another build of lfmap to run")
    parser.add_argument("--threads", type=count, default=THREADS, help="for each aligner; default: %(default)s")
    parser.add_argument("--rounds", type=count, default=3, help="timed runs of each but bwa; default: %(default)s")
    own = parser.add_argument_group("your own reads")
    own.add_argument("--reference", type=existing_file, metavar="FASTA")
    own.add_argument("--reads", type=existing_file, nargs="+", metavar="FASTQ", help="one file, or two for pairs")
    own.add_argument("--hic", action="store_true", help="align them as Hi-C")
    own.add_argument("--only", choices=["peers", "formats"], help="measure only one of the two")
    made = parser.add_argument_group("the project's workloads")
    made.add_argument("--group", choices=[*GROUPS, "callers"], help="default: main")
    made.add_argument("--shared", type=absolute, default=SHARED, help="the real reads and the graders")
    made.add_argument("--skip", nargs="*", default=[], metavar="WORKLOAD")
    made.add_argument("--seed", type=int, default=0, help="for data that is made now")
    made.add_argument("--plots", type=absolute, metavar="FOLDER", help="needs matplotlib")
    arguments = parser.parse_args()

    if bool(arguments.reference) != bool(arguments.reads) or len(arguments.reads or []) > 2:
        parser.error("give --reference together with --reads, which takes one file or two")
    foreign = ["group", "shared", "skip", "seed", "plots"] if arguments.reads else ["hic", "only"]
    if arguments.group == "callers":
        foreign += ["peers", "baseline", "threads", "rounds", "skip", "plots"]
    for name in foreign:
        if getattr(arguments, name) != parser.get_default(name):
            parser.error(f"--{name} does not apply to these reads")
    if arguments.peers is None:
        arguments.peers = [peer for peer in PEERS if shutil.which(peer)]
    for program in ["lfmap", GNU_TIME, *arguments.peers]:
        if not shutil.which(program):
            parser.error(f"{program} was not found")
    return arguments


def measure(workload: Workload, aligners: list[Aligner], rounds: int) -> list[Row]:
    truth = read_truth(Path(f"{workload.name}.truth.sam")) if workload.has_truth else None
    rows = []
    for row in by_turns(workload.name, aligners, rounds, workload.has_truth):
        row.grades = grade(SAM, truth) if truth else None
        rows.append(row)
    return rows


def measure_group(arguments: argparse.Namespace) -> None:
    rows, stages = [], {}
    for workload in GROUPS[arguments.group or "main"]:
        if workload.name not in arguments.skip:
            prepare(workload, arguments.seed, arguments.shared)
            aligners = contenders(workload, arguments.peers, arguments.baseline, arguments.threads)
            rows += measure(workload, aligners, arguments.rounds)
            stages[workload.name] = stage_costs(workload)
    print(table(rows), "", stages_table(stages), sep="\n")
    if rows[0].grades:
        print("", calibration_table(rows), sep="\n")
    if arguments.plots:
        from plots import plot

        plot(rows, arguments.plots)


def measure_own(arguments: argparse.Namespace) -> None:
    workload = own_workload(arguments.reference, arguments.reads, arguments.hic)
    if arguments.only != "formats":
        aligners = contenders(workload, arguments.peers, arguments.baseline, arguments.threads)
        print(beside_peers(workload, aligners, arguments.rounds), end="\n\n", flush=True)
    if arguments.only != "peers":
        print(formats(workload, arguments.threads, arguments.rounds))


def main() -> None:
    arguments = parse_arguments()
    # The PATH may name a folder, such as target/release, from where the script was started.
    os.environ["PATH"] = os.pathsep.join(os.path.abspath(folder) for folder in os.get_exec_path())
    arguments.folder.mkdir(parents=True, exist_ok=True)
    os.chdir(arguments.folder)
    if arguments.reads:
        measure_own(arguments)
    elif arguments.group == "callers":
        print(*map(figures_table, measure_callers(arguments.shared, arguments.seed)), sep="\n\n")
    else:
        measure_group(arguments)


if __name__ == "__main__":
    main()
