"""A user's own reads. They have no truth, so each aligner is compared with bwa."""

import shlex
import shutil
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from aligners import Aligner, lfmap_command, run
from grade import place, primary_fields, score
from report import markdown, table
from turns import SAM, by_turns
from workloads import Workload, is_gzip

SURE, SUREST = 20, 60
NEAR = 50
# One long gap is one event, so it must not count as worse than clipping the read there.
DEAREST_GAP = 25
LEGEND = f"""All are percentages, of primary records.
- same_place: of the reads with MAPQ {SURE} or more in bwa, those that start within {NEAR} bases of bwa's start.
- worse, better: the reads whose alignment scores less or more than bwa's, both scored from CIGAR and NM.
- kept_{SUREST}: of the reads with MAPQ {SUREST} in bwa, those that have it here too."""


def compare(sam: Path, bwa_sam: Path) -> dict[str, str]:
    """Both are in the order of the reads, so neither needs to fit in memory."""
    counts: Counter[str] = Counter()
    for (key, ours), (bwa_key, theirs) in zip(primary_fields(sam), primary_fields(bwa_sam), strict=True):
        if key != bwa_key:
            raise SystemExit(f"the read {key[0]} stands where bwa has {bwa_key[0]}, so they cannot be compared")
        found, expected = place(ours), place(theirs)
        gain = score(ours, DEAREST_GAP) - score(theirs, DEAREST_GAP)
        counts.update(reads=1, mapped=bool(found), proper=bool(int(ours[1]) & 2), worse=gain < 0, better=gain > 0)
        if expected and expected.mapq >= SURE:
            is_near = found and found.contig == expected.contig and abs(found.start - expected.start) < NEAR
            counts.update(sure=1, same_place=bool(is_near))
        if expected and expected.mapq == SUREST:
            counts.update(surest=1, kept_60=bool(found and found.mapq >= SUREST))
    wholes = {"mapped": "reads", "proper": "reads", "same_place": "sure", "worse": "reads", "better": "reads", "kept_60": "surest"}
    return {part: f"{100 * counts[part] / counts[whole]:.2f}" if counts[whole] else "" for part, whole in wholes.items()}


def beside_peers(workload: Workload, aligners: list[Aligner], rounds: int) -> str:
    bwa = next((aligner for aligner in aligners if aligner.name in ("bwa mem", "bwa aln")), None)
    if not bwa:
        rows = list(by_turns(workload.name, aligners, rounds, is_graded=False))
        return f"{table(rows)}\n\nWithout bwa, the alignments are not compared."
    with TemporaryDirectory(dir=".") as work:
        bwa_sam, rows, figures = Path(work, "bwa.sam"), [], {}
        for row in by_turns(workload.name, [bwa, *(other for other in aligners if other != bwa)], rounds):
            if not rows:
                SAM.rename(bwa_sam)
            figures[row.aligner] = compare(SAM if rows else bwa_sam, bwa_sam)
            rows.append(row)
    rows.append(rows.pop(0))
    lines = [[row.aligner, *figures[row.aligner].values()] for row in rows]
    agreement = markdown([f"Against {bwa.name}", *figures[bwa.name]], lines, 1)
    return f"{table(rows)}\n\n{agreement}\n\n{LEGEND}"


def in_form(files: list[str], as_gzip: bool, work: str) -> str:
    """The files, quoted, or copies of those that are in the other form."""
    names = [name if is_gzip(name) == as_gzip else f"{work}/{mate}.fq{'.gz' * as_gzip}" for mate, name in enumerate(files)]
    for name, copy in zip(files, names):
        if copy != name:
            run(Aligner("copying", f"gzip {'-6' if as_gzip else '-d'} < {shlex.quote(name)}"), Path(copy))
    return shlex.join(names)


def sizes(workload: Workload, work: str) -> str:
    """lfmap's finished files beside samtools' of the same records, with the same tags."""
    fasta = f"{work}/ref.fa"
    run(Aligner("copying", f"gzip -cdf {shlex.quote(workload.reference)}"), Path(fasta))
    lines = []
    for ending, form in (("bam", "bam"), ("cram", "cram,version=3.0,store_md=1,store_nm=1")):
        ours, theirs = Path(work, f"out.{ending}"), Path(work, f"samtools.{ending}")
        run(Aligner("samtools", f"samtools view -T {fasta} -O {form} -o {theirs} {work}/out.bam"))
        own, other = (path.stat().st_size / 1e6 for path in (ours, theirs))
        lines.append([ending.upper(), f"{own:.2f}", f"{other:.2f}", f"{own / other:.3f}"])
    run(Aligner("comparing", f"cmp <(samtools view -T {fasta} {work}/out.cram) <(samtools view {work}/out.bam)"))
    return markdown(["Finished file", "MB", "MB from samtools", "Ratio"], lines, 1)


def formats(workload: Workload, threads: int, rounds: int) -> str:
    """Times gzip, BAM and CRAM. Only these reads get that, as a simulator's qualities are noise,
    and copies of one read, once sorted, compress to nothing."""
    lfmap = lfmap_command(workload, threads)
    with TemporaryDirectory(dir=".") as folder:
        work = Path(folder).name
        plain, packed = (in_form(workload.reads(), as_gzip, work) for as_gzip in (False, True))
        runs = [Aligner("lfmap, plain FASTQ to SAM", f"{lfmap} {plain}"), Aligner("gzip to SAM", f"{lfmap} {packed}")]
        for ending in ("bam", "cram"):
            command = f"{lfmap} --mark-duplicates -o {work}/out.{ending} {packed}"
            runs.append(Aligner(f"gzip to a finished {ending.upper()}", command))
        times = table(list(by_turns(workload.name, runs, rounds, is_graded=False)))
        return f"{times}\n\n{sizes(workload, work)}" if shutil.which("samtools") else times
