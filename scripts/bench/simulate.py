"""Reads with what real runs hold and Mason does not make: adapters, poly-G, chimeras and more."""

import random
from collections.abc import Callable
from pathlib import Path

# The start of Illumina's TruSeq adapters, as each mate reads into them.
ADAPTERS = (
    "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACGATCTCGTATGCCGTCTTCTGCTTG",
    "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGATCTCGGTGGTCGCCGTATCATT",
)
MICROSATELLITES = ("A", "T", "G", "CA", "AT", "GAA", "CAG", "GATA", "TTCCA", "TTAGGG")
# On chromosome 20 of GRCh37, the alpha satellite beside the centromere.
SATELLITE = (26_260_000, 26_318_000)
COMPLEMENT = str.maketrans("ACGT", "TGCA")
ERROR_RATE = 0.01
Pair = tuple[str, str]


def reverse_complement(bases: str) -> str:
    return bases.translate(COMPLEMENT)[::-1]


def read_genome(fasta: Path) -> str:
    lines = fasta.read_text().splitlines()
    return "".join(line for line in lines if not line.startswith(">")).upper()


class Library:
    """Draws pairs of each kind from one genome."""

    def __init__(self, genome: str, seed: int) -> None:
        self.genome = genome
        self.rng = random.Random(seed)

    def random_bases(self, count: int) -> str:
        return "".join(self.rng.choices("ACGT", k=count))

    def fragment(self, length: int) -> str:
        while True:
            start = self.rng.randrange(len(self.genome) - length)
            bases = self.genome[start : start + length]
            if "N" not in bases:
                return bases if self.rng.random() < 0.5 else reverse_complement(bases)

    def size(self, mean: int, deviation: int) -> int:
        return max(30, round(self.rng.gauss(mean, deviation)))

    def with_errors(self, bases: str) -> str:
        letters = list(bases)
        at = self.rng.expovariate(ERROR_RATE)
        while at < len(letters):
            letters[int(at)] = self.rng.choice("ACGT".replace(letters[int(at)], ""))
            at += self.rng.expovariate(ERROR_RATE)
        return "".join(letters)

    def sequence(self, fragment: str, length: int = 150) -> Pair:
        """Past its adapter a two-colour instrument sees no signal, which it calls G."""
        first, second = (
            self.with_errors((strand + adapter + "G" * length)[:length])
            for strand, adapter in zip((fragment, reverse_complement(fragment)), ADAPTERS)
        )
        return first, second

    def plain(self, length: int = 150) -> Pair:
        return self.sequence(self.fragment(self.size(250 + length, 60)), length)

    def poly_g(self) -> Pair:
        first, second = self.plain()
        kept = self.rng.randrange(20, 140)
        return first, second[:kept] + "G" * (150 - kept)

    def chimera(self) -> Pair:
        length = self.size(400, 60)
        cut = self.rng.randrange(10, length - 10)
        return self.sequence(self.fragment(cut) + self.fragment(length - cut))

    def foreign(self) -> Pair:
        return self.plain() if self.rng.random() < 0.1 else self.sequence(self.random_bases(400))

    def low_complexity(self) -> Pair:
        if self.rng.random() < 0.5:
            return self.sequence((self.rng.choice(MICROSATELLITES) * 400)[:400])
        start = self.rng.randrange(*SATELLITE)
        return self.sequence(self.genome[start : start + 400])

    def with_indels_and_ns(self) -> Pair:
        fragment = self.fragment(self.size(400, 60))
        for _ in range(self.rng.randrange(4)):
            at, length = self.rng.randrange(len(fragment)), self.rng.randrange(1, 12)
            put, taken = self.rng.choice([(self.random_bases(length), 0), ("", length), ("N", 1)])
            fragment = fragment[:at] + put + fragment[at + taken :]
        return self.sequence(fragment)


KINDS: dict[str, Callable[[Library], Pair]] = {
    "adapters": lambda library: library.sequence(library.fragment(library.size(110, 30))),
    "poly-g": Library.poly_g,
    "overlapping": lambda library: library.sequence(library.fragment(library.size(210, 25))),
    "chimeras": Library.chimera,
    "foreign": Library.foreign,
    "pe75": lambda library: library.plain(75),
    "pe250": lambda library: library.plain(250),
    "low-complexity": Library.low_complexity,
}


def write_pairs(draw: Callable[[], Pair], count: int, paths: list[Path]) -> None:
    with paths[0].open("w") as firsts, paths[1].open("w") as seconds:
        for number in range(count):
            for out, bases in zip((firsts, seconds), draw()):
                out.write(f"@pair{number}\n{bases}\n+\n{'I' * len(bases)}\n")
