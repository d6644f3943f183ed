#!/usr/bin/env python3
"""Prints the MAPQ that the bowtie2 on the PATH gives at every score, alone and beside every rival.

usage: scripts/bowtie2_mapq.py > tests/fixtures/bowtie2/mapq.txt

A line has the mode, the hundredths of the valid range that the read has lost, and its MAPQ with no
rival. Then come those with a rival that is 0, 1, 2 and so on hundredths further behind.
"""

import random
import subprocess
import tempfile
from pathlib import Path

STEPS = 100
# Seeds match at the start, and no clip pays where only every third base differs.
EXACT, SPACING = 60, 3
LENGTH = EXACT + SPACING * STEPS + 20
MODES = {
    "end-to-end": f"--score-min C,-{STEPS}",
    "local": f"--local --ma 1 --score-min C,{LENGTH - 2 * STEPS}",
}
CASES = [(own, rival) for own in range(STEPS + 1) for rival in [None, *range(own, STEPS + 1)]]


def changed(read: str, mismatches: int, phase: int) -> str:
    bases = list(read)
    for at in range(EXACT + phase, EXACT + SPACING * mismatches, SPACING):
        bases[at] = "CGTA"["ACGT".index(bases[at])]
    return "".join(bases)


def main() -> None:
    rng = random.Random(1)
    reads = ["".join(rng.choices("ACGT", k=LENGTH)) for _ in CASES]
    copies = [changed(read, count, phase) for read, case in zip(reads, CASES) for phase, count in enumerate(case) if count is not None]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ref.fa").write_text(">ref\n" + ("A" * 40).join(copies) + "\n")
        Path(folder, "reads").write_text("\n".join(reads) + "\n")
        subprocess.run(["bowtie2-build", "-q", "ref.fa", "ref"], cwd=folder, check=True, capture_output=True)
        for mode, options in MODES.items():
            command = f"bowtie2 -x ref -r -U reads --no-hd --mp 1,1 --gbar {LENGTH} {options}"
            sam = subprocess.run(command.split(), cwd=folder, check=True, capture_output=True, text=True).stdout
            mapqs = [line.split("\t")[4] for line in sam.splitlines()]
            for lost in range(STEPS + 1):
                print(mode, lost, *(mapq for mapq, (own, _) in zip(mapqs, CASES, strict=True) if own == lost))


if __name__ == "__main__":
    main()
