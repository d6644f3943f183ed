"""Real reads, a bacterial strain and a human donor, beside bwa mem.

They have no simulator's truth for each read, so they are graded by bwa's alignments or by what
variant callers make of them. The reads, makers and graders are in a folder of their own.
"""

import json
import subprocess
from collections import Counter
from pathlib import Path

from aligners import THREADS, index_once
from workloads import make_reference, shell

ALIGNERS = ("lfmap", "bwa")
# For each: the reference, and the options that such reads are aligned with.
REAL = {"na12878": ("human.fa", ""), "coliform": ("shigella.fa", ""), "hic": ("yeast.fa", "-SP5M")}
DONORS = 3
Figures = dict[str, float]


def align(aligner: str, reference: str, reads: str, options: str = "") -> Path:
    """bwa's alignments are kept for the next run, since they do not change."""
    sam = Path(f"{reads}.{aligner}.sam")
    index_once(reference + (".sa" if aligner == "bwa" else ".lfx"), f"{aligner} index {reference}")
    if aligner != "bwa" or not sam.exists():
        command = f"{aligner} mem -t {THREADS} {options} {reference} {reads}_1.fq {reads}_2.fq"
        shell(f"{command} > aligned.sam 2> /dev/null; mv aligned.sam {sam}")
    return sam


def graded(grader: Path, argument: str, sam: Path) -> str:
    with sam.open() as records:
        return subprocess.run([grader, argument], stdin=records, capture_output=True, text=True, check=True).stdout


def real_reads(shared: Path) -> dict[str, Figures]:
    rows = {}
    for packed in (shared / "real").glob("*.gz"):
        if not Path(packed.stem).exists():
            shell(f"zcat '{packed}' > {packed.stem}")
    for name, (reference, options) in REAL.items():
        ours, theirs = (align(aligner, reference, name, options) for aligner in ALIGNERS)
        rows[name] = json.loads(graded(shared / "yardstick/grade-beside", str(theirs), ours))
        rows[name]["least kept_60 by edits"] = min(rows[name].pop("by_edits").values())
    return rows


def strain(shared: Path) -> dict[str, Figures]:
    if not Path("aureus_2.fq").exists():
        shell(f"'{shared}/yardstick/make-strain' .")
    grader = shared / "yardstick/grade-strain"
    return {name: {"SNPs": int(graded(grader, "aureus.fa", align(name, "aureus.fa", "aureus")))} for name in ALIGNERS}


def donors(shared: Path, seed: int) -> dict[str, Figures]:
    sums: dict[str, Counter[str]] = {aligner: Counter() for aligner in ALIGNERS}
    for number in range(seed, seed + DONORS):
        folder = f"donor{number}"
        if not Path(folder, "donor_2.fq").exists():
            shell(f"mkdir -p {folder}; ln -sf ../human.fa ../human.fa.fai {folder}")
            shell(f"'{shared}/yardstick/make-donor' {folder} {number}")
        for aligner, counts in sums.items():
            sam = align(aligner, "human.fa", f"{folder}/donor")
            counts.update(json.loads(graded(shared / "yardstick/grade-donor", folder, sam)))
    return {aligner: dict(counts) for aligner, counts in sums.items()}


def measure_callers(shared: Path, seed: int) -> list[dict[str, Figures]]:
    """Works in the current folder, and returns three tables."""
    if not Path("human.fa").exists():
        make_reference("human.fa")
    return [real_reads(shared), strain(shared), donors(shared, seed)]
