"""The workloads, and how each is made from Debian's packages if its files are missing."""

import gzip
import subprocess
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import median_high

from simulate import KINDS, Library, read_genome, write_pairs

SHARED = Path(__file__).resolve().parents[3] / "shared"
MASON = "/usr/lib/seqan/bin"
SMALT_DATA = "unpacked/usr/share/doc/smalt/test/data"
REAL_RUN_PAIRS = 100_000
READS_FOR_LENGTH = 1000


@dataclass(frozen=True)
class Workload:
    name: str
    length: int
    paired: bool
    reference: str = "human.fa"
    has_truth: bool = True
    is_hic: bool = False
    # A user's own files. Without them, the reads are made here and named after the workload.
    files: tuple[str, ...] = ()

    def reads(self) -> list[str]:
        return list(self.files) or [f"{self.name}{mate}.fq" for mate in (("_1", "_2") if self.paired else ("",))]


MAIN = [
    Workload("pe150", 150, True),
    Workload("se100", 100, False),
    Workload("se36", 36, False),
    Workload("noisy150", 150, True),
]
DIVERGED = [Workload("se100-5", 100, False), Workload("se100-8", 100, False), Workload("se50-4", 50, False)]
MORE_INDELS = "--illumina-prob-insert 0.001 --illumina-prob-deletion 0.001"
# For each: Mason's seed, the fragments, and its options beyond the read length.
MASON_RUNS = {
    "pe150": (1, 500_000, "--illumina-prob-mismatch-scale 2.5"),
    "se100": (2, 500_000, "--illumina-prob-mismatch-scale 2.5"),
    "se36": (3, 1_000_000, "--illumina-prob-mismatch-scale 2.5"),
    "noisy150": (4, 200_000, f"--illumina-prob-mismatch-scale 10 {MORE_INDELS}"),
    "se100-5": (6, 200_000, f"--illumina-prob-mismatch-scale 12 {MORE_INDELS}"),
    "se100-8": (7, 200_000, f"--illumina-prob-mismatch-scale 20 {MORE_INDELS}"),
    "se50-4": (8, 200_000, f"--illumina-prob-mismatch-scale 10 {MORE_INDELS}"),
}
OTHER_GENOME = [
    Workload("art-pe150", 150, True, "plasmodium.fa"),
    Workload("art-se100", 100, False, "plasmodium.fa"),
    Workload("art-se36", 36, False, "plasmodium.fa"),
]
# For each: ART's error profile, and the reads or pairs of each contig.
ART_RUNS = {"art-pe150": ("HS25", 15_000), "art-se100": ("HS20", 30_000), "art-se36": ("GA1", 50_000)}
REAL_RUNS = [
    Workload(kind, {"pe75": 75, "pe250": 250}.get(kind, 150), True, has_truth=False) for kind in KINDS
]
REAL_READS = [
    Workload("coliform-million", 150, True, "shigella.fa", has_truth=False),
    Workload("hic-million", 50, True, "yeast.fa", has_truth=False, is_hic=True),
]
# The copies of each set that make a million reads.
REAL_COPIES = {"coliform-million": 23, "hic-million": 10}
GROUPS = {
    "main": MAIN,
    "diverged": DIVERGED,
    "other-genome": OTHER_GENOME,
    "real-runs": REAL_RUNS,
    "real-reads": REAL_READS,
}


def is_gzip(path: str | Path) -> bool:
    with open(path, "rb") as file:
        return file.read(2) == b"\x1f\x8b"


def own_workload(reference: Path, files: list[Path], is_hic: bool) -> Workload:
    with gzip.open(files[0]) if is_gzip(files[0]) else files[0].open("rb") as file:
        lines = list(islice(file, 4 * READS_FOR_LENGTH))
    if len(lines) < 4 or not lines[0].startswith(b"@"):
        raise SystemExit(f"{files[0]} is not FASTQ, plain or gzip")
    length = median_high(len(bases.strip()) for bases in lines[1::4])
    name = files[0].name.partition(".")[0]
    return Workload(name, length, len(files) == 2, str(reference), False, is_hic, tuple(map(str, files)))


def shell(script: str) -> None:
    subprocess.run(["bash", "-euo", "pipefail", "-c", script], check=True, stdout=subprocess.DEVNULL)


def make_reference(name: str) -> None:
    """Chromosome 20 and 70 Mb of X from GRCh37, or Plasmodium falciparum, which is 81% A and T."""
    shell("apt-get download vt-examples smalt-examples")
    shell('for deb in *.deb; do dpkg-deb -x "$deb" unpacked; rm "$deb"; done')
    if name == "human.fa":
        parts = f"unpacked/usr/share/doc/vt/examples/ref/20.fa.gz {SMALT_DATA}/hs37chrXtrunc.fa.gz"
        shell(f"zcat {parts} > unpacked/both.fa; samtools faidx unpacked/both.fa 20 X > {name}")
    else:
        shell(f"zcat {SMALT_DATA}/genome_1.fa.gz | sed '/^>/s/ .*//; /^>/!y/acgtn/ACGTN/' > {name}")
    shell(f"rm -r unpacked; samtools faidx {name}")


def run_mason(workload: Workload, seed: int) -> None:
    if not Path("human.vcf").exists():
        no_large = " ".join(
            f"--sv-{kind}-rate 0" for kind in ("indel", "inversion", "translocation", "duplication")
        )
        shell(
            f"{MASON}/mason_variator -q -s {seed + 1} -ir human.fa -ov human.vcf -n 2 {no_large}"
            " --snp-rate 0.001 --small-indel-rate 0.00015 --max-small-indel-size 30"
        )
    offset, fragments, options = MASON_RUNS[workload.name]
    if workload.paired:
        options += f" --fragment-mean-size 400 --fragment-size-std-dev 60 -or {workload.reads()[1]}"
    shell(
        f"{MASON}/mason_simulator -q -ir human.fa -iv human.vcf --seed {seed + offset}"
        f" -n {fragments} --illumina-read-length {workload.length} {options}"
        f" -o {workload.reads()[0]} -oa {workload.name}.truth.sam"
    )


def run_art(workload: Workload, seed: int) -> None:
    profile, count = ART_RUNS[workload.name]
    stem = workload.name + ("_" if workload.paired else "")
    shell(
        f"art_illumina -q -na -sam -M -rs {seed + 1} -ss {profile} -i {workload.reference}"
        f" -l {workload.length} -c {count} {'-p -m 400 -s 60' * workload.paired} -o {stem}"
        f"; mv {stem}.sam {workload.name}.truth.sam"
    )


def repeat_real_reads(workload: Workload, real: Path) -> None:
    shell(f"zcat '{real}/{workload.reference}.gz' > {workload.reference}")
    for name in workload.reads():
        source = real / f"{name.replace('-million', '')}.gz"
        shell(f"for _ in $(seq {REAL_COPIES[workload.name]}); do zcat '{source}'; done > {name}")


def prepare(workload: Workload, seed: int, shared: Path = SHARED) -> None:
    """Works in the current folder."""
    if workload in REAL_READS and not Path(workload.reads()[-1]).exists():
        repeat_real_reads(workload, shared / "real")
    if not Path(workload.reference).exists():
        make_reference(workload.reference)
    paths = [Path(name) for name in workload.reads()]
    if all(path.exists() for path in paths):
        return
    if workload.name in MASON_RUNS:
        run_mason(workload, seed)
    elif workload.name in ART_RUNS:
        run_art(workload, seed)
    else:
        library = Library(read_genome(Path(workload.reference)), seed)
        write_pairs(partial(KINDS[workload.name], library), REAL_RUN_PAIRS, paths)
