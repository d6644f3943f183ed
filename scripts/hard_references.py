"""Times `lfmap index` on references that are hard for suffix sorting, at one size and ten times it."""

import random
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

SIZES = (4_000_000, 40_000_000)
rng = random.Random(1)
LETTERS = bytes(b"ACGT"[byte % 4] for byte in range(256))


def bases(count: int) -> bytes:
    return rng.randbytes(count).translate(LETTERS)


def near_copies(size: int) -> list[bytes]:
    genome = bases(size // 20)
    copies = [bytearray(genome) for _ in range(20)]
    for copy in copies:
        for at in rng.sample(range(len(copy)), len(copy) // 1000):
            copy[at] = rng.choice(b"ACGT")
    return [bytes(copy) for copy in copies]


KINDS: dict[str, Callable[[int], list[bytes]]] = {
    "random": lambda size: [bases(size)],
    "one letter": lambda size: [b"A" * size],
    "tandem repeat of 171": lambda size: [bases(171) * (size // 171)],
    "20 near-copies": near_copies,
    "contigs of 40": lambda size: [bases(40) for _ in range(size // 40)],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fasta = Path(folder) / "hard.fa"
        for kind, make in KINDS.items():
            cells = [kind]
            for size in SIZES:
                fasta.write_bytes(b"".join(b">c%d\n%s\n" % contig for contig in enumerate(make(size))))
                command = ["/usr/bin/time", "-f", "%e %M", "lfmap", "index", "-t", "2", str(fasta)]
                done = subprocess.run(command, capture_output=True, check=True)
                seconds, kilobytes = done.stderr.split()[-2:]
                cells.append(f"{float(seconds):.2f} s, {int(kilobytes) / 1024:.0f} MB")
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
