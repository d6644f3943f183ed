"""Libraries and comparisons for raw-runs.

usage: raw_runs.py library | groups GROUPS.tsv < SAM | adapters FASTP.json REPORT.json ADAPTERS
"""

import csv
import json
import random
import sys
from collections import Counter
from pathlib import Path

ADAPTERS = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")
READ = 100
rng = random.Random(1)


def dna(length: int) -> str:
    return "".join(rng.choices("ACGT", k=length))


def misread(bases: str, rate: float) -> str:
    return "".join(rng.choice("ACGT") if rng.random() < rate else base for base in bases)


def write_pairs(prefix: str, fragments: list[tuple[str, str]], errors: float) -> None:
    for mate, adapter in enumerate(ADAPTERS):
        with open(f"{prefix}{mate + 1}.fq", "w") as out:
            for name, fragment in fragments:
                strand = fragment[::-1].translate(str.maketrans("ACGT", "TGCA")) if mate else fragment
                bases = misread((strand + adapter + "A" * READ)[:READ], errors)
                out.write(f"@{name}\n{bases}\n+\n{'I' * READ}\n")


def library() -> None:
    """Stacks of copies with short UMIs, so that groups touch, and a library of short inserts."""
    contigs = [dna(20_000) for _ in range(3)]
    Path("ref.fa").write_text("".join(f">c{number}\n{bases}\n" for number, bases in enumerate(contigs)))
    copies = []
    for spot in range(60):
        fragment = contigs[spot % 3][300 * spot :][: rng.randrange(250, 350)]
        for _ in range(rng.choice([1, 5, 60])):
            umi = dna(6)
            copies += [(misread(umi, 0.03), fragment) for _ in range(rng.choice([1, 1, 2, 3, 9]))]
    # umi_tools breaks a tie by the order of the input, and lfmap by that of the alphabet.
    copies.sort()
    foreign = [(dna(6), dna(300)) for _ in range(20)]
    # With no errors, since umi_tools goes by TLEN, which a clip at the second read's start changes.
    write_pairs("", [(f"pair{number}:{umi}", bases) for number, (umi, bases) in enumerate(copies + foreign)], 0)
    write_pairs("raw_", [(f"raw{at}", contigs[0][at:][: rng.randrange(35, 200)]) for at in range(0, 19_000, 10)], 0.004)


def groups(table: str) -> None:
    with open(table) as rows:
        group_of = {row["read_id"]: row["unique_id"] for row in csv.DictReader(rows, delimiter="\t")}
    records = (line.split("\t") for line in sys.stdin if not line.startswith("@"))
    kept = Counter(group_of[name] for name, flag, *_ in records if int(flag) & 0xD44 == 0x40)
    theirs = len(set(group_of.values()))
    print(f"{len(group_of)} pairs; umi_tools has {theirs} groups; {kept.total()} pairs are kept, of {len(kept)} groups")
    if kept.total() != theirs or len(kept) != theirs:
        sys.exit("FAILED: the groups differ")


def adapters(fastp: str, report: str, found: str) -> None:
    theirs, ours = json.loads(Path(fastp).read_text())["adapter_cutting"], json.loads(Path(report).read_text())["trimmed"]
    print(f"fastp trims {theirs['adapter_trimmed_reads']} reads and lfmap {ours['adapter_reads']}, of {found}")
    if not 0.95 <= ours["adapter_reads"] / theirs["adapter_trimmed_reads"] <= 1.25:
        sys.exit("FAILED: the counts differ")
    for mate, adapter in (1, found.split(",")[0]), (2, found.split(",")[-1]):
        counts = theirs[f"read{mate}_adapter_counts"]
        commonest = max((tail for tail in counts if tail != "others" and len(tail) >= 5), key=counts.get)
        if not adapter.startswith(commonest[: max(len(adapter), 5)]):
            sys.exit(f"FAILED: fastp finds {commonest} in read {mate}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["library"]:
            library()
        case ["groups", table]:
            groups(table)
        case ["adapters", fastp, report, found]:
            adapters(fastp, report, found)
        case _:
            sys.exit(__doc__)
