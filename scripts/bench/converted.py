"""Benchmarks bisulfite reads beside the same reads unconverted, and ancient ones beside bwa aln.

Run it as `python3 scripts/bench/converted.py FOLDER`, with lfmap and bwa on the PATH. Missing data
is made in FOLDER, from that of `scripts/bench`.
"""

import argparse
import gzip
import os
import random
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from aligners import THREADS, Aligner, index_once
from grade import Key, Place, grade, primary_fields, read_truth
from report import Row, table
from simulate import reverse_complement
from turns import SAM, by_turns
from workloads import MAIN, SHARED, prepare

PAIRS, ANCIENT_READS = 200_000, 100_000
METHYLATED_IN_CPG, METHYLATED_ELSEWHERE = 0.75, 0.005
# For each library, lfmap's option and the share of pairs whose first read shows G to A.
LIBRARIES = {"meth150": ("directional", 0.0), "pbat150": ("pbat", 1.0), "mixed150": ("non-directional", 0.5)}
SURE = 20
BWA_ALN = "-n 0.01 -l 1024 -k 2 -o 2"
rng = random.Random(0)


def bisulfite(strand: str) -> str:
    def fate(at: int) -> str:
        share = METHYLATED_IN_CPG if strand.startswith("CG", at) else METHYLATED_ELSEWHERE
        return "C" if rng.random() < share else "T"

    return re.sub("C", lambda site: fate(site.start()), strand)


def aged(strand: str) -> str:
    """As a double-stranded library shows it: 31% at each end, fading to 1%."""
    letters = list(strand)
    for at, base in enumerate(strand):
        if base in "CG" and rng.random() < 0.01 + 0.3 * 0.6 ** (at if base == "C" else len(strand) - 1 - at):
            letters[at] = "T" if base == "C" else "A"
    return "".join(letters)


def with_other_allele(bases: str) -> str:
    at = rng.randrange(len(bases))
    return bases[:at] + rng.choice([base for base in "ACGT" if base != bases[at]]) + bases[at + 1 :]


def rewrite(source: str, target: str, count: int, change: Callable[[int, str], str]) -> None:
    """`change` gets each read's number and bases."""
    if not Path(target).exists():
        with open(source) as lines, open(target, "w") as out:
            for number, (name, bases, _, qualities) in enumerate(islice(zip(*[lines] * 4), count)):
                bases = change(number, bases.rstrip())
                out.write(f"{name}{bases}\n+\n{qualities[: len(bases)]}\n")


def make_library(name: str, swapped_share: float) -> None:
    swapped = [rng.random() < swapped_share for _ in range(PAIRS)]
    for mate in (1, 2):

        def convert(number: int, bases: str, is_second: bool = mate == 2) -> str:
            if swapped[number] == is_second:
                return bisulfite(bases)
            return reverse_complement(bisulfite(reverse_complement(bases)))

        rewrite(f"pe150_{mate}.fq", f"{name}_{mate}.fq", PAIRS, convert)


def make_ancient(bacterium: Path) -> None:
    rewrite("se100.fq", "ancient.fq", ANCIENT_READS, lambda _, bases: aged(bases[: rng.randint(30, 70)]))
    rewrite("ancient.fq", "allele.fq", ANCIENT_READS, lambda _, bases: with_other_allele(bases))
    with gzip.open(bacterium, "rt") as lines:
        genome = "".join(line.strip() for line in lines if not line.startswith(">")).upper()

    def piece(_number: int, _bases: str) -> str:
        start = rng.randrange(len(genome) - 50)
        return aged(genome[start : start + rng.randint(30, 50)])

    rewrite("se100.fq", "bacterial.fq", ANCIENT_READS, piece)


def first_truth(name: str, count: int) -> dict[Key, Place | None]:
    return dict(islice(read_truth(Path(f"{name}.truth.sam")).items(), count))


def lfmap(name: str, arguments: str) -> Aligner:
    return Aligner(name, f"lfmap align -t {THREADS} human.fa {arguments}")


def cpg_by_strand() -> str:
    """The reads are converted after their errors are made, so a C is methylated only if its G is read."""
    counts: Counter[tuple[str, bool, str]] = Counter()
    for _, fields in primary_fields(SAM):
        if tags := re.search(r"XM:Z:(\S+).*XG:Z:(..)", fields[6]):
            bases, (step, partner) = f" {fields[6].split()[3]} ", (1, "G") if tags[2] == "CT" else (-1, "C")
            for call in re.finditer("[Zz]", tags[1]):
                counts[tags[2], False, call[0]] += 1
                counts[tags[2], True, call[0]] += bases[1 + call.start() + step] == partner

    def percent(strand: str, is_read: bool) -> str:
        kept, lost = (counts[strand, is_read, call] for call in "Zz")
        return f"{100 * kept / (kept + lost):.2f}%"

    return "; ".join(f"{xg} {percent(xg, False)}, or {percent(xg, True)} with its G" for xg in ("CT", "GA"))


def measure_bisulfite(rounds: int) -> None:
    index_once("human.fa.lfb", "lfmap index --bisulfite human.fa")
    aligners = [lfmap("unconverted", "plain150_[12].fq")]
    rows: list[Row] = []
    for mate in (1, 2):
        rewrite(f"pe150_{mate}.fq", f"plain150_{mate}.fq", PAIRS, lambda _, bases: bases)
    for name, (kind, swapped_share) in LIBRARIES.items():
        make_library(name, swapped_share)
        aligners.append(lfmap(kind, f"--bisulfite={kind} {name}_[12].fq"))
    truth = first_truth("pe150", 2 * PAIRS)
    for row in by_turns("150-base pairs", aligners, rounds):
        row.grades = grade(SAM, truth)
        if rows:
            print(f"{row.aligner}: CpG {cpg_by_strand()}")
        rows.append(row)
    print(table(rows))


def measure_ancient(rounds: int, bacterium: Path) -> None:
    index_once("human.fa.sa", "bwa index human.fa")
    make_ancient(bacterium)
    truth, rows = first_truth("se100", ANCIENT_READS), []
    for name in ("ancient", "allele", "bacterial"):
        search = f"bwa aln -t {THREADS} {BWA_ALN} human.fa {name}.fq"
        bwa = Aligner("bwa aln", f"{search} | bwa samse human.fa - {name}.fq", True)
        for row in by_turns(name, [lfmap("lfmap", f"--ancient {name}.fq"), bwa], rounds):
            if name == "bacterial":
                placed = sum(int(fields[4]) >= SURE for _, fields in primary_fields(SAM))
                print(f"{row.aligner}: {placed} of {ANCIENT_READS} bacterial reads have MAPQ {SURE} or more")
            else:
                row.grades = grade(SAM, truth)
            rows.append(row)
    print(table(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["bisulfite", "ancient"])
    parser.add_argument("--bacterium", type=Path, default=SHARED / "real/shigella.fa.gz", help="gzipped FASTA")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    bacterium = arguments.bacterium.resolve()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    os.chdir(arguments.folder)
    for workload in MAIN[:2]:
        prepare(workload, 0)
    index_once("human.fa.lfx", "lfmap index human.fa")
    if arguments.only != "ancient":
        measure_bisulfite(arguments.rounds)
    if arguments.only != "bisulfite":
        measure_ancient(arguments.rounds, bacterium)


if __name__ == "__main__":
    main()
