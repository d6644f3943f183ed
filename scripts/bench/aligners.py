"""The contenders' command lines, and how one run is timed."""

import re
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from workloads import Workload, shell

THREADS = 2
# bwa aln is the better bwa for reads this short.
LONGEST_FOR_ALN = 50


@dataclass(frozen=True)
class Aligner:
    name: str
    command: str
    # Slow ones run once, and that run is both timed and graded.
    slow: bool = False


@dataclass(frozen=True)
class Cost:
    seconds: float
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


def contenders(workload: Workload, peers: list[str], baseline: Path | None) -> list[Aligner]:
    """lfmap and the peers that are on the PATH, each with its index built."""
    reference, reads, options = workload.reference, " ".join(workload.reads()), workload.options
    peers = [peer for peer in peers if shutil.which(peer)]
    index_once(f"{reference}.lfx", f"lfmap index {reference}")
    found = [Aligner("lfmap", f"lfmap align -t {THREADS} {options} {reference} {reads}")]
    if baseline:
        # An older build may not read this one's index.
        own = f"{reference}.baseline"
        index_once(f"{own}.lfx", f"'{baseline}' index -p {own} {reference}")
        found.append(Aligner("baseline", f"'{baseline}' align -t {THREADS} {options} {own} {reads}"))
    if "strobealign" in peers:
        length = max(50, workload.length)
        common = f"strobealign -t {THREADS} -r {length} {reference}"
        index_once(f"{reference}.r{length}.sti", f"{common} --create-index")
        found.append(Aligner("strobealign", f"{common} --use-index {reads}"))
    if "bwa" in peers:
        index_once(f"{reference}.sa", f"bwa index {reference}")
        if workload.length <= LONGEST_FOR_ALN and not workload.paired:
            search = f"bwa aln -t {THREADS} {reference} {reads}"
            found.append(Aligner("bwa aln", f"{search} | bwa samse {reference} - {reads}", True))
        else:
            found.append(Aligner("bwa mem", f"bwa mem -t {THREADS} {options} {reference} {reads}", True))
    return found


def run(aligner: Aligner, output: Path) -> Cost:
    """GNU time measures the memory, since a child of this process would inherit its peak."""
    started = time.perf_counter()
    with output.open("w") as out:
        command = ["/usr/bin/time", "-f", "%M", "bash", "-o", "pipefail", "-c", aligner.command]
        done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, check=True)
    return Cost(time.perf_counter() - started, int(done.stderr.split()[-1]) / 1024)


def stage_costs(lfmap: Aligner) -> dict[str, StageCost]:
    """With one thread, so that reading and writing take no time from a stage."""
    command = lfmap.command.replace(f"-t {THREADS}", "-t 1 -v 4")
    log = subprocess.run(["bash", "-c", command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
    stages = re.findall(r"a read, in (\w+): (\S+) ns, (\S+) cache lines, (\S+) DP cells", log.stderr)
    return {name: StageCost(*map(float, figures)) for name, *figures in stages}
