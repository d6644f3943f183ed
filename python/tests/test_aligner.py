"""Aligner and Index."""

import gc
import itertools
import multiprocessing
import pickle
import signal
from array import array
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from conftest import COMPLEMENT, Lab, command

import lfmap

Row = tuple[str, int, int, int, str]


def of_command(line: str) -> list[Row]:
    records = [row.split("\t") for row in command(f"align -Y {line}").splitlines() if row[0] != "@"]
    return [(r[2], int(r[3]) - 1, int(r[1]) & 0x112, int(r[4]), r[5]) for r in records if not int(r[1]) & 4]


def of_module(lists: Iterable[list[lfmap.Hit]]) -> list[Row]:
    return [
        (h.contig, h.start, 2 * h.proper_pair + 16 * h.reverse + 256 * h.secondary, h.mapq, h.cigar)
        for hits in lists
        for h in hits
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, ""),
        ({"match": 2, "clip": (1, 3), "preset": "intractg"}, "-A 2 -L 1,3 -x intractg"),
        ({"mismatches": 3, "all": True}, "--mismatches 3 --all"),
        ({"bisulfite": True, "threads": 3}, "--bisulfite"),
        ({"ancient": "single-stranded", "damage": [0.3, 0.1]}, "--ancient=single-stranded --damage 0.3,0.1"),
    ],
)
def test_hits_are_the_command_s(lab: Lab, options: dict[str, Any], words: str) -> None:
    aligner = lfmap.Aligner("ref.fa", **options)
    single = aligner.align_many(iter(lab.reads), qualities=lab.qualities, names=lab.names)
    assert of_module(single) == of_command(f"{words} ref.fa 1.fq") != []
    rows = zip(lab.reads, lab.qualities, lab.names)
    assert [aligner.align(read, qualities, name=name) for read, qualities, name in rows] == single
    pairs = aligner.align_many(
        lab.reads, lab.mates, qualities=lab.qualities, mate_qualities=lab.qualities, names=lab.names
    )
    assert of_module(itertools.chain(*pairs)) == of_command(f"{words} ref.fa 1.fq 2.fq")


def test_a_pair_depends_on_no_other(lab: Lab) -> None:
    given = lfmap.Aligner("ref.fa", insert_size=(300, 5))
    rows = zip(lab.reads, lab.mates, lab.qualities, lab.names)
    pairs = [given.align_pair(read, mate, both, both, name=name) for read, mate, both, name in rows]
    assert of_module(itertools.chain(*pairs)) == of_command("-I 300,5 ref.fa 1.fq 2.fq")
    wide = lfmap.Aligner(given.index)
    far = (lab.genome[5000:5080], lab.genome[5600:5680].translate(COMPLEMENT)[::-1])
    before = wide.align_pair(*far)
    wide.align_many(lab.reads, lab.mates)
    list(map(wide.align_pair, lab.reads, lab.mates))
    assert wide.align_pair(*far) == before and before[0][0].proper_pair


def test_reads_and_qualities_come_in_several_forms(lab: Lab) -> None:
    aligner, read = lfmap.Aligner("ref.fa"), lab.genome[2000:2080]
    [hit] = aligner.align(read)
    assert (hit.contig, hit.start, hit.end, hit.reverse, hit.mapq, hit.cigar) == (
        "one",
        2000,
        2080,
        False,
        60,
        "80M",
    )
    assert aligner.align(read.lower()) == aligner.align(read.encode()) == [pickle.loads(pickle.dumps(hit))]
    assert aligner.align("") == aligner.align("N" * 80) == [] and aligner.align_many([]) == []
    expected = aligner.align_many(lab.reads, qualities=lab.qualities)
    numbers = [[ord(letter) - 33 for letter in text] for text in lab.qualities]
    assert aligner.align_many(lab.reads, qualities=numbers) == expected
    for kind in "Bq":
        assert aligner.align_many(lab.reads, qualities=[array(kind, row) for row in numbers]) == expected
    wrongs: list[Any] = ["I" * 79, bytes([30] * 80), [94] * 80, [-1] * 80, "é" * 40]
    for wrong in wrongs:
        with pytest.raises(ValueError, match="qualit"):
            aligner.align(read, wrong)


def test_misuse_raises(lab: Lab) -> None:
    aligner = lfmap.Aligner("ref.fa")
    with pytest.raises(FileNotFoundError, match="missing"):
        lfmap.Aligner("missing.fa")
    with pytest.raises(ValueError, match="whole run"):
        lfmap.Aligner("ref.fa", sort=True)
    with pytest.raises(ValueError, match="bisulfite index"):
        lfmap.Aligner(aligner.index, bisulfite=True)
    with pytest.raises(ValueError, match="differ in length"):
        aligner.align_many(lab.reads, lab.mates[1:])
    with pytest.raises(ValueError, match="letters"):
        aligner.align_many([*lab.reads, "AC GT"])
    with pytest.raises(TypeError):
        aligner.align_many("ACGT")
    with pytest.raises(TypeError):
        aligner.align(7)  # type: ignore[arg-type]


def test_threads_and_forks_share_an_aligner(lab: Lab) -> None:
    aligner = lfmap.Aligner("ref.fa")
    expected = aligner.align_many(lab.reads)
    with ThreadPoolExecutor(8) as pool:
        many = [pool.submit(aligner.align_many, lab.reads) for _ in range(3)]
        assert list(pool.map(aligner.align, lab.reads)) == expected
        assert all(future.result() == expected for future in many)

    def check() -> None:
        assert aligner.align_many(lab.reads) == expected

    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_a_signal_stops_align_many(lab: Lab) -> None:
    aligner = lfmap.Aligner("ref.fa")
    old = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        aligner.align_many(itertools.cycle(lab.reads))
    signal.signal(signal.SIGALRM, old)
    assert aligner.align(lab.mates[0]) and gc.isenabled()


def test_an_index_is_built_with_variants_as_the_command_builds_it(lab: Lab) -> None:
    record = f"one\t5000\t.\t{lab.genome[4999:5030]}\t{lab.genome[4999]}\t.\t.\tAF=0.005"
    Path("known.vcf").write_text(f"##fileformat=VCFv4.3\n{record}\n")
    index = lfmap.Index.build("ref.fa", variants="known.vcf", min_frequency=0.001)
    assert "30D" in lfmap.Aligner(index).align(lab.genome[4990:5000] + lab.genome[5030:5060])[0].cigar
    index.save("own.lfx")
    command("index --variants known.vcf --min-frequency 0.001 ref.fa")
    assert Path("own.lfx").read_bytes() == Path("ref.fa.lfx").read_bytes()
    with pytest.raises(ValueError, match="no file of variants"):
        lfmap.Index.build("ref.fa", variants=[])


def test_an_index_counts_locates_and_extracts(lab: Lab) -> None:
    lfmap.Index.build("ref.fa").save("own.lfx")
    index = lfmap.Index("own", mmap=True)
    assert index.contigs == [("one", 30_000), ("copy", 1000)]
    assert index.count("GAATTC") == 2 * (lab.genome.count("GAATTC") + lab.genome[:1000].count("GAATTC")) > 0
    assert index.extract("one:11-30") == lab.genome[10:30]
    assert index.locate(lab.genome[2000:2030].translate(COMPLEMENT)[::-1]) == [("one", 2000, 2030, True, 0)]
    rows = [row.split("\t") for row in command("search --mismatches 1 own GATTACAG").splitlines()]
    assert (
        index.locate("GATTACAG", 1)
        == [(r[0], int(r[1]), int(r[2]), r[5] == "-", int(r[4])) for r in rows]
        != []
    )
    with pytest.raises(ValueError, match="three"):
        index.extract("three")
