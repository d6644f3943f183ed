"""Simulates a library with duplicates, and compares lfmap's marks and metrics with Picard's.

usage: duplicates.py simulate
       duplicates.py narrow DISTANCE < SAM > SAM
       duplicates.py compare OURS.bam OURS.txt THEIRS.bam THEIRS.txt
"""

import random
import subprocess
import sys
from pathlib import Path

LANES = [("a1", "first"), ("a2", "first"), ("b1", "second")]
MOLECULES = 12_000
READ_LENGTH = 100
DUPLICATE_SHARE = 0.2
# CRAM stores each type in its own way.
OTHER_TAGS = ["", "\tXf:f:1.5\tXa:A:q", "\tXb:B:s,-1,300\tXh:H:1AE3", "\tXi:i:-70000\tXz:Z:\tRG:Z:unlisted"]
OLD_NAME = "on:Z:"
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

    def sequenced(fragment: str, qualities: str) -> str:
        read = fragment[:READ_LENGTH]
        if rng.random() < 0.1:
            read = bases(9) + read[9:]
        if rng.random() < 0.05:
            read = (fragment[:50] + fragment[53:])[:READ_LENGTH]
        return f"{read}\n+\n{''.join(rng.choices(qualities, k=len(read)))}\n"

    def spot(lanes: list[int]) -> Spot:
        # Cut to 16 bits, some near spots would be far apart, and some far ones near.
        y = rng.randrange(32_000, 34_000) + rng.choice([0, 1 << 16])
        return rng.choice(lanes), 1101 + rng.randrange(2), rng.randrange(200, 1000), y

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
                    # Copies with even qualities tie.
                    qualities = rng.choice(["#,5:?FIJ", "J"])
                    first.write(header + sequenced(fragment, qualities))
                    second.write(header + sequenced(reverse_complement(fragment), qualities))
    Path("lanes.tsv").write_text(sheet)


def narrow(distance: int) -> None:
    """Fits each name's x and y into 16 bits, to which Picard before 3.5 cuts them. The spots of a tile keep their
    order, and those within `distance` their distances. The old name goes into a tag."""
    lines = sys.stdin.readlines()
    records = [line.rstrip("\n").split("\t") for line in lines if line[0] != "@"]
    names = [fields[0].split(":") for fields in records]
    with_spot = [name for name in names if len(name) in (5, 7)]
    for axis in -2, -1:
        narrowed: dict[tuple[str, int], int] = {}
        last_tile, last, new = "", 0, 0
        for tile, old in sorted({(name[-3], int(name[axis])) for name in with_spot}):
            new = new + min(old - last, distance + 1) if tile == last_tile else -(1 << 15)
            assert new < 1 << 15, f"tile {tile} has too many spots"
            narrowed[tile, old], last_tile, last = new, tile, old
        for name in with_spot:
            name[axis] = str(narrowed[name[-3], int(name[axis])])
    sys.stdout.writelines(line for line in lines if line[0] == "@")
    for name, fields in zip(names, records, strict=True):
        print(":".join(name), *fields[1:], f"{OLD_NAME}{fields[0]}", sep="\t")


def marks(bam: str) -> set[tuple[str, int]]:
    """The name and flag of each record that is marked."""
    found = set()
    for line in subprocess.check_output(["samtools", "view", "-f", "0x400", bam], text=True).splitlines():
        fields = line.split("\t")
        name = next((tag.removeprefix(OLD_NAME) for tag in fields[11:] if tag.startswith(OLD_NAME)), fields[0])
        found.add((name, int(fields[1])))
    return found


def tables(metrics: str) -> list[list[str]]:
    return [line.split("\t") for line in Path(metrics).read_text().splitlines() if line and line[0] != "#"]


def compare(our_bam: str, our_metrics: str, their_bam: str, their_metrics: str) -> None:
    ours, theirs = tables(our_metrics), tables(their_metrics)
    for our_row, their_row in zip(ours, theirs, strict=True):
        assert our_row == their_row, f"lfmap has {our_row} where Picard has {their_row}"
    our_marks, their_marks = marks(our_bam), marks(their_bam)
    assert our_marks == their_marks, f"marked by one alone: {our_marks ^ their_marks}"
    assert len(our_marks) > 100, "too few duplicates to tell"
    print(f"the same {len(our_marks)} records are marked")


if __name__ == "__main__":
    if sys.argv[1] == "simulate":
        simulate()
    elif sys.argv[1] == "narrow":
        narrow(int(sys.argv[2]))
    else:
        compare(*sys.argv[2:])
