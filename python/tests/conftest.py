"""A small genome with reads, and the command to compare the module with."""

import random
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

COMPLEMENT = str.maketrans("ACGT", "TGCA")


@dataclass
class Lab:
    """`ref.fa` holds the genome, and `1.fq` and `2.fq` the pairs, of which the last 20 are duplicates."""

    genome: str
    names: list[str]
    reads: list[str]
    mates: list[str]
    qualities: list[str]

    def write_reads(self, file: str, reads: list[str]) -> None:
        rows = zip(self.names, reads, self.qualities)
        Path(file).write_text("".join(f"@{name}\n{read}\n+\n{quality}\n" for name, read, quality in rows))


def command(line: str) -> str:
    return subprocess.run(["lfmap", *line.split()], check=True, capture_output=True, text=True).stdout


@pytest.fixture
def lab(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Lab:
    monkeypatch.chdir(tmp_path)
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=30_000))
    # A copy, so that names break ties.
    Path("ref.fa").write_text(f">one\n{genome}\n>copy\n{genome[:1000]}\n")
    starts = [rng.randrange(29_000) for _ in range(2500)]
    fragments = [genome[start : start + rng.randint(280, 340)] for start in starts]
    fragments += fragments[:20]
    lab = Lab(
        genome,
        names=[f"pair{number}" for number in range(len(fragments))],
        reads=[fragment[:40] + rng.choice(["", "A", "CC"]) + fragment[41:80] for fragment in fragments],
        mates=[fragment[-80:].translate(COMPLEMENT)[::-1] for fragment in fragments],
        qualities=[],
    )
    lab.reads = [(read + "AC")[:80] for read in lab.reads]
    lab.qualities = ["".join(rng.choices("#5FI", k=80)) for _ in fragments]
    lab.write_reads("1.fq", lab.reads)
    lab.write_reads("2.fq", lab.mates)
    return lab
