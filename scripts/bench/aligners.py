"""The contenders' command lines, and how one run is timed."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from workloads import Workload, shell

THREADS = 2
# bwa aln is the better bwa for reads this short.
LONGEST_FOR_ALN = 50
PEERS = ("strobealign", "minibwa", "bwa-mem3", "bwa")
# strobealign has an index for each of these read lengths.
STROBEALIGN_LENGTHS = (50, 75, 100, 125, 150, 250, 400)
GNU_TIME = "/usr/bin/time"


@dataclass(frozen=True)
class Aligner:
    name: str
    command: str
    # Slow ones run once, and that run is both timed and graded.
    slow: bool = False


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


@dataclass(frozen=True)
class StageCost:
    """What one read costs, on average."""

    nanoseconds: float
    cache_lines: float
    dp_cells: float


def index_once(product: str, command: str) -> None:
    if not Path(product).exists():
        shell(f"{command} 2> /dev/null")


def indexed(reference: str, ending: str, command: str, apart: Path | None = None) -> str:
    """The name, quoted, of a reference that has the index file with this ending.

    An index beside the reference is used, but nothing is written beside a user's own, which has an
    absolute path. That is indexed through a link in the current folder. So is any reference for
    the build of lfmap that is named as `apart`, since it may not read another build's index.
    """
    source = Path(reference)
    if not apart and Path(reference + ending).exists():
        return shlex.quote(reference)
    if not apart and not source.is_absolute():
        run(Aligner("indexing", f"{command} {reference}"))
        return reference
    versions = [(path, path.stat().st_size, path.stat().st_mtime) for path in (source, apart) if path]
    folder = Path("indexes", hashlib.sha256(repr((ending, versions)).encode()).hexdigest()[:16])
    link, done = folder / source.name, folder / "done"
    if not done.exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        link.symlink_to(source.resolve())
        print(f"running {command} {link}", file=sys.stderr)
        run(Aligner("indexing", f"{command} {shlex.quote(str(link))}"))
        done.touch()
    return shlex.quote(str(link))


def lfmap_command(workload: Workload, threads: int, binary: Path | None = None) -> str:
    """All but the reads."""
    program = shlex.quote(str(binary or "lfmap"))
    index = indexed(workload.reference, ".lfx", f"{program} index", binary)
    return f"{program} align -t {threads} {'-SP5M ' * workload.is_hic}{index}"


def peer_runs(peer: str, workload: Workload, threads: int) -> list[Aligner]:
    reference, reads = workload.reference, shlex.join(workload.reads())
    mem = f"mem -t {threads}{' -SP5M' * workload.is_hic}"
    if peer == "strobealign":
        length = min(STROBEALIGN_LENGTHS, key=lambda own: abs(own - workload.length))
        common = f"strobealign -t {threads} -r {length}"
        index = indexed(reference, f".r{length}.sti", f"{common} --create-index")
        return [Aligner(peer, f"{common} --use-index {index} {reads}")]
    if peer == "minibwa":
        index = indexed(reference, ".mbw", f"minibwa index -t {threads}")
        return [Aligner(peer, f"minibwa map -t {threads}{' --hic' * workload.is_hic} {index} {reads}")]
    if peer == "bwa-mem3":
        index = indexed(reference, ".bwt.2bit.64", "bwa-mem3 index")
        return [Aligner(peer + mode, f"bwa-mem3 {mem}{mode} {index} {reads}") for mode in ("", " --fast")]
    index = indexed(reference, ".sa", "bwa index")
    if workload.length <= LONGEST_FOR_ALN and not workload.paired:
        return [Aligner("bwa aln", f"bwa aln -t {threads} {index} {reads} | bwa samse {index} - {reads}", True)]
    return [Aligner("bwa mem", f"bwa {mem} {index} {reads}", True)]


def contenders(workload: Workload, peers: list[str], baseline: Path | None, threads: int) -> list[Aligner]:
    """lfmap first, and the peers in their order, each with its index built."""
    builds: dict[str, Path | None] = {"lfmap": None, "baseline": baseline} if baseline else {"lfmap": None}
    reads = shlex.join(workload.reads())
    ours = [Aligner(name, f"{lfmap_command(workload, threads, path)} {reads}") for name, path in builds.items()]
    return ours + [aligner for peer in peers for aligner in peer_runs(peer, workload, threads)]


def run(aligner: Aligner, output: Path = Path(os.devnull)) -> Cost:
    """GNU time measures the memory, since a child of this process would inherit its peak."""
    started = time.perf_counter()
    with output.open("w") as out:
        command = [GNU_TIME, "-f", "\n%U %S %M", "bash", "-o", "pipefail", "-c", aligner.command]
        done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, errors="replace", check=False)
    seconds = time.perf_counter() - started
    *log, figures = done.stderr.splitlines()
    if done.returncode != 0:
        raise SystemExit("\n".join([*log[-10:], f"failed: {aligner.command}"]))
    user, system, kilobytes = map(float, figures.split())
    return Cost(seconds, user + system, kilobytes / 1024)


def stage_costs(workload: Workload) -> dict[str, StageCost]:
    """With one thread, so that reading and writing take no time from a stage."""
    command = f"{lfmap_command(workload, 1)} -v 4 {shlex.join(workload.reads())}"
    log = subprocess.run(["bash", "-c", command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
    stages = re.findall(r"a read, in (\w+): (\S+) ns, (\S+) cache lines, (\S+) DP cells", log.stderr)
    return {name: StageCost(*map(float, figures)) for name, *figures in stages}
