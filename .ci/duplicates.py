"""Simulates a library with duplicates, and compares lfmap's marks and metrics with Picard's.

usage: duplicates.py simulate
       duplicates.py compare OURS.bam OURS.txt THEIRS.bam THEIRS.txt
"""

import random
import re
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

LANES = [("a1", "first"), ("a2", "first"), ("b1", "second")]
MOLECULES = 12_000
READ_LENGTH = 100
DUPLICATE_SHARE = 0.2
# CRAM stores each type in its own way.
OTHER_TAGS = ["", "\tXf:f:1.5\tXa:A:q", "\tXb:B:s,-1,300\tXh:H:1AE3", "\tXi:i:-70000\tXz:Z:\tRG:Z:unlisted"]
Spot = tuple[int, int, int, int]


def reverse_complement(bases: str) -> str:
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def simulate() -> None:
    """Writes sim.fa, and lanes.tsv with its reads. The genome is small, so that ends often coincide."""
    rng = random.Random(14)

    def bases(count: int) -> str:
        return "".join(rng.choices("ACGT", k=count))

    repeat = bases(400)
    contigs = [bases(size) + repeat + bases(size) for size in (20_000, 9_000, 300, 200)]
    Path("sim.fa").write_text("".join(f">c{number}\n{contig}\n" for number, contig in enumerate(contigs)))

    def piece(length: int) -> str:
        contig = rng.choices(contigs, [len(contig) for contig in contigs])[0]
        # Some pieces lie at the very start, where clipped bases reach back beyond it.
        start = rng.randrange(len(contig) - length) if rng.random() < 0.98 else 0
        found = contig[start : start + length]
        return found if rng.random() < 0.5 else reverse_complement(found)

    def molecule() -> str:
        size = max(READ_LENGTH, int(rng.gauss(300, 30)))
        kind = rng.choices(["plain", "split", "far", "lone", "foreign", "short"], [80, 6, 4, 7, 1, 2])[0]
        return {
            "plain": piece(size),
            "split": piece(55) + piece(size),
            "far": piece(150) + piece(150),
            "lone": piece(150) + bases(150),
            "foreign": bases(size),
            "short": piece(READ_LENGTH),
        }[kind]

    def sequenced(fragment: str) -> str:
        read = fragment[:READ_LENGTH]
        if rng.random() < 0.1:
            read = bases(9) + read[9:]
        if rng.random() < 0.05:
            read = (fragment[:50] + fragment[53:])[:READ_LENGTH]
        return f"{read}\n+\n{''.join(rng.choices('#,5:?FIJ', k=len(read)))}\n"

    def spot(lanes: list[int]) -> Spot:
        return rng.choice(lanes), 1101 + rng.randrange(2), rng.randrange(200, 1000), rng.randrange(32_000, 34_000)

    copies: list[tuple[Spot, str, str]] = []
    for _ in range(MOLECULES):
        fragment, umi = molecule(), bases(1)
        for lanes in [[0, 1], [2]] if rng.random() < 0.05 else [rng.choice([[0, 1], [2]])]:
            copies.append((spot(lanes), fragment, umi))
            again = 0.9 if rng.random() < 0.002 else DUPLICATE_SHARE
            while rng.random() < again:
                lane, tile, x, y = copies[-1][0]
                near = (lane, tile, max(0, x + rng.randint(-120, 120)), y + rng.randint(-120, 120))
                copy = fragment if rng.random() < 0.7 else reverse_complement(fragment)
                copies.append((rng.choice([near, spot(lanes)]), copy, rng.choice([umi, umi, bases(1)])))
    rng.shuffle(copies)

    sheet = "ID\tSM\tLB\tPL\treads1\treads2\n"
    for number, (name, library) in enumerate(LANES):
        sheet += f"{name}\tsample\t{library}\tILLUMINA\t{name}_1.fq\t{name}_2.fq\n"
        with open(f"{name}_1.fq", "w") as first, open(f"{name}_2.fq", "w") as second:
            for serial, ((lane, tile, x, y), fragment, umi) in enumerate(copies):
                if lane == number:
                    header = f"@M{serial}:1:FC:{lane}:{tile}:{x}:{y} RX:Z:{umi}{OTHER_TAGS[serial % 4]}\n"
                    first.write(header + sequenced(fragment))
                    second.write(header + sequenced(reverse_complement(fragment)))
    Path("lanes.tsv").write_text(sheet)


def five_prime_end(fields: list[str]) -> tuple[str, int, bool]:
    ops = [(int(length), kind) for length, kind in re.findall(r"(\d+)(\D)", fields[5])]
    reverse = bool(int(fields[1]) & 16)
    length, kind = ops[-1 if reverse else 0]
    clipped = length if kind in "SH" else 0
    covered = sum(length for length, kind in ops if kind in "MD")
    return fields[2], int(fields[3]) + (covered - 1 + clipped if reverse else -clipped), reverse


def marks(bam: str) -> tuple[set[str], Counter[object]]:
    """The duplicates' names; and their ends and scores, which are the same whichever way ties fall."""
    templates = defaultdict(list)
    for line in subprocess.check_output(["samtools", "view", bam], text=True).splitlines():
        fields = line.split("\t")
        templates[fields[0]].append(fields)
    names: set[str] = set()
    kinds: Counter[object] = Counter()
    for name, records in templates.items():
        (is_marked,) = {bool(int(fields[1]) & 0x400) for fields in records}
        if is_marked:
            reads = [fields for fields in records if not int(fields[1]) & 0x904]
            score = sum(ord(letter) - 33 for fields in reads for letter in fields[10] if ord(letter) >= 33 + 15)
            names.add(name)
            kinds[tuple(sorted(map(five_prime_end, reads))), score] += 1
    return names, kinds


def tables(metrics: str) -> list[list[str]]:
    return [line.split("\t") for line in Path(metrics).read_text().splitlines() if line and line[0] != "#"]


def compare(our_bam: str, our_metrics: str, their_bam: str, their_metrics: str) -> None:
    ours, theirs = tables(our_metrics), tables(their_metrics)
    for our_row, their_row in zip(ours, theirs, strict=True):
        assert our_row == their_row, f"lfmap has {our_row} where Picard has {their_row}"
    (our_names, our_kinds), (their_names, their_kinds) = marks(our_bam), marks(their_bam)
    assert our_kinds == their_kinds, f"marked by one alone: {(our_kinds - their_kinds) + (their_kinds - our_kinds)}"
    assert len(our_names) > 50, "too few duplicates to tell"
    print(f"{len(our_names)} duplicates, {len(our_names - their_names)} of them other members of a tie than Picard's")


if __name__ == "__main__":
    if sys.argv[1] == "simulate":
        simulate()
    else:
        compare(*sys.argv[2:])
