#!/usr/bin/env python3
"""Runs the commands of each recipe in docs/recipes.md on a small simulated assay, and checks the result.

It needs lfmap on the PATH, and Debian's samtools, bcftools, fastp, macs, metabat, python3-pairtools
and subread. Give the start of some recipes' titles to run only those.
"""

import gzip
import random
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

PAGE = Path(__file__).resolve().parents[1] / "docs/recipes.md"
TRUSEQ = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")
NEXTERA = ("CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA")
SMALL_RNA = ("TGGAATTCTCGGGTGCCAAGGAACTCCAGTCAC",)
BASES = 30_000
rng = random.Random(1)
# An assay writes its inputs, yields for the recipe to run, and then checks what that wrote.
Assay = Iterator[None]


def random_bases(count: int) -> str:
    return "".join(rng.choices("ACGT", k=count))


GENOME = random_bases(BASES)
SNPS = range(1100, 29_000, 1000)
DONOR = "".join("CGTA"["ACGT".index(base)] if at in SNPS else base for at, base in enumerate(GENOME))


def reverse_complement(bases: str) -> str:
    return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def fragment(genome: str, size: int) -> str:
    start = rng.randrange(len(genome) - size)
    bases = genome[start : start + size]
    return rng.choice([bases, reverse_complement(bases)])


def sheared(genome: str, count: int) -> list[str]:
    return [fragment(genome, rng.randint(80, 400)) for _ in range(count)]


def sequence(molecules: Iterable[str], length: int = 100, adapters: tuple[str, ...] = TRUSEQ) -> None:
    molecules = list(molecules)
    rng.shuffle(molecules)
    for mate, adapter in enumerate(adapters, 1):
        with gzip.open(f"r{mate}.fq.gz", "wt") as out:
            for number, bases in enumerate(molecules):
                read = ((bases if mate == 1 else reverse_complement(bases)) + adapter + "G" * length)[:length]
                out.write(f"@read{number}\n{read}\n+\n{'F' * length}\n")


def write_table(name: str, table: Iterable[Iterable[object]]) -> None:
    Path(name).write_text("".join("\t".join(map(str, row)) + "\n" for row in table))


def rows(command: str) -> list[list[str]]:
    text = subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout
    return [line.split("\t") for line in text.splitlines() if not line.startswith("#")]


def called() -> list[int]:
    return [int(row[1]) - 1 for row in rows("zcat sample.vcf.gz")]


def genomes() -> Assay:
    sequence(sheared(DONOR, 4000))
    write_table("targets.bed", [("chr1", 1000, 2000, "exon")])
    yield
    assert called() == list(SNPS)
    assert 15 < float(rows("cat exome.targets.tsv")[0][4]) < 40


def amplicons() -> Assay:
    starts = [1000, 2000, 3000]
    sequence([DONOR[start : start + 180] for start in starts] * 500)
    write_table("amplicons.bed", [("chr1", start, start + 180) for start in starts])
    primers = [(start + offset, strand) for start in starts for offset, strand in ((0, "+"), (160, "-"))]
    write_table("primers.bed", [("chr1", start, start + 20, "primer", 0, strand) for start, strand in primers])
    yield
    assert called() == list(SNPS[:3])
    assert {int(row[3]) for row in rows("samtools view -F 16 clipped.bam")} == {start + 21 for start in starts}


def atac() -> Assay:
    sites = [5000, 15_000, 25_000]
    in_peaks = [fragment(GENOME[site - 150 : site + 150], rng.randint(35, 120)) for site in sites * 500]
    sequence(in_peaks + [fragment(GENOME, rng.randint(150, 1500)) for _ in range(60)], 75, NEXTERA)
    yield
    peaks = rows("cat sample_peaks.narrowPeak")
    strongest = sorted(peaks, key=lambda peak: -float(peak[6]))[: len(sites)]
    assert all(any(int(peak[1]) < site < int(peak[2]) for peak in strongest) for site in sites)
    assert not rows("samtools view -F 2 sample.bam")


def hic() -> Assay:
    sequence(fragment(GENOME[:10_000], rng.randint(60, 200)) + fragment(GENOME[20_000:], 200) for _ in range(1000))
    yield
    assert sum(int(row[2]) <= 10_000 and int(row[4]) >= 20_000 for row in rows("zcat sample.pairs.gz")) > 950


def metagenomes() -> Assay:
    host = random_bases(BASES)
    Path("host.fa").write_text(f">host\n{host}\n")
    sequence(sheared(host, 3000) + sheared(GENOME, 1500))
    yield
    assert len(rows("zcat clean_1.fq.gz")) == 4 * 1500
    assert 8 < float(rows("cat depth.txt")[1][2]) < 12


def bisulfite() -> Assay:
    def fate(site: re.Match[str]) -> str:
        return "CG" if site[0] == "CG" and rng.random() < 0.75 else "T" + site[0][1:]

    sequence(re.sub("CG?", fate, bases) for bases in sheared(GENOME, 6000))
    yield
    levels = [int(row[3]) for row in rows("tail -n +2 covered.bedGraph")]
    assert len(levels) > 2000 and 72 < sum(levels) / len(levels) < 78


def ancient() -> Assay:
    def aged(bases: str) -> str:
        first, last = ({"C": "T"}, {"G": "A"}) if rng.random() < 0.4 else ({}, {})
        return first.get(bases[0], bases[0]) + bases[1:-1] + last.get(bases[-1], bases[-1])

    genomes = [GENOME] * 2000 + [random_bases(BASES)] * 2000
    sequence((aged(fragment(genome, rng.randint(35, 90))) for genome in genomes), 75)
    yield
    kept = rows("samtools view filtered.bam")
    assert 1900 < len(kept) <= 2000 and not any("S" in row[5] for row in kept)


def small_rna() -> Assay:
    counts = {100 * number: 10 * number for number in range(1, 21)}
    sequence((GENOME[start : start + 22] for start, count in counts.items() for _ in range(count)), 50, SMALL_RNA)
    write_table("mirna.gff3", [("chr1", ".", "miRNA", at + 1, at + 22, ".", "+", ".", f"ID=MI{at};Name=miR-{at}") for at in counts])
    yield
    assert [float(row[6]) for row in rows("cat counts.txt")[1:]] == list(counts.values())


ASSAYS: dict[str, Callable[[], Assay]] = {
    "Genomes and exomes": genomes,
    "Amplicons": amplicons,
    "ChIP and ATAC": atac,
    "Hi-C": hic,
    "Metagenomes": metagenomes,
    "Bisulfite": bisulfite,
    "Ancient DNA": ancient,
    "Small RNA": small_rna,
}


def main() -> None:
    recipes = dict(section.split("\n", 1) for section in PAGE.read_text().split("\n## ")[1:])
    titles = [title for title in recipes if title.startswith(tuple(sys.argv[1:] or [""]))]
    if not titles:
        sys.exit(__doc__)
    for title in titles:
        with TemporaryDirectory() as work, chdir(work):
            Path("ref.fa").write_text(f">chr1\n{GENOME}\n")
            rng.seed(title)
            assay = ASSAYS[title]()
            next(assay)
            script = "".join(["lfmap index ref.fa\n", *re.findall(r"```sh\n(.*?)```", recipes[title], re.DOTALL)])
            done = subprocess.run(["bash", "-exo", "pipefail", "-c", script], capture_output=True, text=True, check=False)
            if done.returncode != 0:
                sys.exit(f"{done.stderr}{title}: a command failed")
            next(assay, None)
            print(f"{title}: passed", *re.findall("lfmap: warning.*", done.stderr), sep="\n  ")


if __name__ == "__main__":
    main()
