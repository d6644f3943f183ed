"""The checks of .ci/quality that need more than diff. The first argument names one."""

import json
import re
import sys
from collections import Counter, defaultdict
from html.parser import HTMLParser
from pathlib import Path

COMPLEMENT = str.maketrans("ACGT", "TGCA")


def fragments(sam: str) -> dict[str, range]:
    """What lies between the unclipped 5' ends of each proper pair. Bases past it are adapter."""
    ends: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for line in Path(sam).read_text().splitlines():
        name, flag, _, place, _, cigar = line.split("\t")[:6]
        ops = [(int(bases), kind) for bases, kind in re.findall(r"(\d+)(\D)", cigar)]
        is_reverse = bool(int(flag) & 0x10)
        bases, kind = ops[-1] if is_reverse else ops[0]
        clip = bases if kind == "S" else 0
        span = sum(bases for bases, kind in ops if kind in "MD")
        ends[name][is_reverse] = int(place) - 1 + (span + clip if is_reverse else -clip)
    return {name: range(start, end) for name, (start, end) in ends.items() if start < end}


def cytosines(fasta: str) -> None:
    """Calls each molecule from a pileup and the reference alone, without the XM tag."""
    records = (record.split("\n", 1) for record in Path(fasta).read_text().split(">")[1:])
    contigs = {header.split()[0]: bases.replace("\n", "").upper() for header, bases in records}
    expected: dict[str, list[str]] = defaultdict(list)
    between = fragments("proper.sam")
    for line in sys.stdin:
        contig, place, _, _, bases, qualities, names, flags, strands = line.rstrip("\n").split("\t")
        at, genome = int(place) - 1, contigs[contig]
        if genome[at] not in "CG":
            continue
        strand = "CT" if genome[at] == "C" else "GA"
        after = genome[at + 1 : at + 3] if strand == "CT" else genome[max(at - 2, 0) : at][::-1].translate(COMPLEMENT)
        is_known = len(after) == 2 and set(after) <= set("ACGT")
        if not after.startswith("G") and not is_known:
            continue
        molecules = defaultdict(list)
        reads = (column.split(",") for column in (names, flags, strands))
        for base, quality, name, flag, own in zip(bases.upper(), qualities, *reads, strict=True):
            is_adapter = name in between and int(flag) & 2 and at not in between[name]
            if own == strand and base in strand and not is_adapter:
                molecules[name].append((quality, base))
        best = [{base for quality, base in calls if quality == max(calls)[0]} for calls in molecules.values()]
        counts = Counter(base for agreed in best if len(agreed) == 1 for base in agreed)
        if counts:
            kept, converted = (counts[base] for base in strand)
            context = "CpG" if after[0] == "G" else "CHG" if after[1] == "G" else "CHH"
            expected[context].append(f"{contig}\t{at}\t{at + 1}\t{100 * kept // counts.total()}\t{kept}\t{converted}")
    for context in "CpG", "CHG", "CHH":
        lines = Path(f"{context}.bedGraph").read_text().splitlines()[1:]
        assert len(lines) > 1000, context
        assert lines == expected[context], (context, sorted(set(lines) ^ set(expected[context]))[:6])


def targets(table: str) -> None:
    depth = {(contig, int(place) - 1): int(reads) for contig, place, reads in map(str.split, sys.stdin)}

    def figures(places: set[tuple[str, int]]) -> list[str]:
        shares = [100 * (sum(depth[at] >= least for at in places) / len(places)) for least in (1, 10, 20, 30, 100)]
        return [f"{value:.2f}" for value in (sum(depth[at] for at in places) / len(places), *shares)]

    rows = [line.split("\t") for line in Path(table).read_text().splitlines()]
    union: set[tuple[str, int]] = set()
    for contig, start, end, _, *own in (row for row in rows if not row[0].startswith("#")):
        places = {(contig, at) for at in range(int(start), int(end))}
        assert own == figures(places), (contig, start, own)
        union |= places
    share = 100 * sum(depth[at] for at in union) / sum(depth.values())
    assert [row[1] for row in rows[1:9]] == [f"{share:.2f}", str(len(union)), *figures(union)], rows[:9]


def plate(data: str) -> None:
    report = json.loads(Path(data).read_text())
    for kind in "flagstat", "idxstats", "stats", "coverage":
        samples = {name.removesuffix(".coverage") for name in report["report_saved_raw_data"][f"multiqc_samtools_{kind}"]}
        assert samples == {"example", "swapped", "empty"}, (kind, samples)
    plots = [name for name in report["report_plot_data"] if name.startswith("lfmap")]
    assert len(plots) == 4, plots


class Page(HTMLParser):
    """What the browser made of a page."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.tags: Counter[str] = Counter()
        self.texts: list[str] = []
        self.feed(Path(f"{name}.dom").read_text())

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tags[tag] += 1
        assert tag not in ("script", "img", "link", "iframe"), tag
        assert not any(name in ("src", "href") or name.startswith("on") for name, _ in attrs), attrs

    def handle_data(self, data: str) -> None:
        self.texts.append(data.strip())


def pages(hostile: str) -> None:
    lanes, swapped, assembly, named = map(Page, ("lanes", "swapped", "assembly", "hostile"))
    assert lanes.tags["svg"] == 6 and {"Lanes", "again", "Mismatches by cycle"} <= set(lanes.texts), lanes.tags
    assert swapped.texts.index("Few reads mapped") < swapped.texts.index("Figures")
    assert "Nothing looks wrong" in assembly.texts and any("100,000 contigs" in text for text in assembly.texts)
    assert assembly.tags.total() < 2000, assembly.tags
    assert named.texts.count(hostile) == 2, "the sample and the target"
    assert {hostile.replace(" ", "_"), hostile.replace('"', "")} <= set(named.texts), "the contig and the lane"


if __name__ == "__main__":
    {check.__name__: check for check in (cytosines, targets, plate, pages)}[sys.argv[1]](sys.argv[2])
