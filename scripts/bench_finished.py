#!/usr/bin/env python3
"""Times FASTQ to a sorted, duplicate-marked, indexed file, beside strobealign and samtools.

Needs lfmap, strobealign and samtools on the PATH, and READS and MATES as gzip. Both aligners'
indexes are built beside REFERENCE if they are missing. Prints Markdown.

Give it reads with real qualities. A simulator's are noise, which takes much longer to compress.
"""

import argparse
import gzip
import os
import random
import shutil
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from shlex import quote


@dataclass
class Cost:
    seconds: float
    peak_mb: float


def run(command: str) -> Cost:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(["bash", "-o", "pipefail", "-c", command], stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            log.seek(0)
            raise SystemExit(f"failed: {command}\n{log.read().decode()}")
    return Cost(seconds, usage.ru_maxrss / 1024)


@dataclass
class Bench:
    reference: Path
    reads: list[Path]
    threads: int
    rounds: int
    work: Path

    def lfmap(self, output: str, reads: list[Path], options: str = "") -> Cost:
        files = " ".join(quote(str(path)) for path in [self.work / output, self.reference, *reads])
        return run(f"lfmap align -t {self.threads} --mark-duplicates {options} -o {files}")

    def path(self, name: str) -> str:
        return quote(str(self.work / name))

    def megabytes(self, name: str) -> float:
        return (self.work / name).stat().st_size / 1e6

    def first_pair(self) -> list[str]:
        bases = []
        for path in self.reads:
            with gzip.open(path, "rt") as lines:
                next(lines)
                bases.append(next(lines).strip())
        return bases

    def beside_peer(self) -> None:
        reference, threads = quote(str(self.reference)), self.threads
        strobealign = f"strobealign -t {threads} -r {len(self.first_pair()[0])}"
        if not list(self.reference.parent.glob(f"{self.reference.name}.r*.sti")):
            run(f"{strobealign} --create-index {reference}")
        peer = (
            f"{strobealign} --use-index {reference} {' '.join(quote(str(path)) for path in self.reads)}"
            f" | samtools fixmate -m -u - - | samtools sort -@ {threads} -m 1G -u -T {self.path('sort')} -"
            f" | samtools markdup -@ {threads} --write-index - {self.path('peer.bam')}"
        )
        turns = [(self.lfmap("lfmap.bam", self.reads).seconds, run(peer).seconds) for _ in range(self.rounds)]
        ours, theirs = (statistics.median(times) for times in zip(*turns))
        ratio = statistics.median(own / other for own, other in turns)
        sizes = self.megabytes("lfmap.bam"), self.megabytes("peer.bam")
        print("| To a finished BAM | s | MB |\n|---|--:|--:|")
        print(f"| lfmap | {ours:.2f} | {sizes[0]:.1f} |\n| strobealign and samtools | {theirs:.2f} | {sizes[1]:.1f} |")
        print(f"| ratio | {ratio:.3f} | {sizes[0] / sizes[1]:.3f} |\n")

    def one_spot(self, pairs: int) -> list[Path]:
        """Copies of the first pair, with Illumina's names and their own qualities."""
        files = [self.work / f"spot{pairs}_{mate}.fq" for mate in (1, 2)]
        for path, bases in zip(files, self.first_pair()):
            rng = random.Random(1)
            qualities = "".join(rng.choices("FFFFF:,", k=100_000))
            with path.open("w") as out:
                for number in range(pairs):
                    start = rng.randrange(len(qualities) - len(bases))
                    name = f"M:1:FC:1:{1101 + number % 20}:{rng.randrange(30_000)}:{rng.randrange(30_000)}"
                    out.write(f"@{name}\n{bases}\n+\n{qualities[start : start + len(bases)]}\n")
        return files

    def scaling(self) -> None:
        tenfold = [self.work / f"tenfold_{mate}.fq.gz" for mate in (1, 2)]
        for source, target in zip(self.reads, tenfold):
            with target.open("wb") as out:
                for _ in range(10):
                    with source.open("rb") as copy:
                        shutil.copyfileobj(copy, out)
        print("| With `--memory 32M` | s | peak MB | Ten times as much: s | peak MB |\n|---|--:|--:|--:|--:|")
        for name, inputs in [
            ("the reads", [self.reads, tenfold]),
            ("100,000 pairs on one spot", [self.one_spot(100_000), self.one_spot(1_000_000)]),
        ]:
            costs = [self.lfmap("lfmap.bam", reads, "--memory 32M") for reads in inputs]
            print(f"| {name} |" + "".join(f" {cost.seconds:.2f} | {cost.peak_mb:.0f} |" for cost in costs))


def main() -> None:
    parts = {"peer": Bench.beside_peer, "scaling": Bench.scaling}
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("reference", "reads", "mates"):
        parser.add_argument(name, type=Path, metavar=name.upper())
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3, help="turns of lfmap and the peer")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    if not Path(f"{arguments.reference}.lfx").exists():
        run(f"lfmap index {quote(str(arguments.reference))}")
    with tempfile.TemporaryDirectory(dir=".") as work:
        reads = [arguments.reads, arguments.mates]
        bench = Bench(arguments.reference, reads, arguments.threads, arguments.rounds, Path(work))
        for name, part in parts.items():
            if arguments.only in (None, name):
                part(bench)


if __name__ == "__main__":
    main()
