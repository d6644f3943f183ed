"""`lfmap.run` is the command."""

import logging
import os
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path
from typing import Any

import pytest
from conftest import Lab, command

import lfmap


def records(file: str) -> bytes:
    view = ["samtools", "view", "-T", "ref.fa", file]
    offline = os.environ | {"REF_PATH": "/nonexistent"}
    return subprocess.run(view, check=True, capture_output=True, env=offline).stdout


@pytest.mark.parametrize(
    ("ending", "files", "options", "words"),
    [
        ("sam", ["1.fq", "2.fq"], {"read_group": r"@RG\tID:a", "min_score": -1}, r"-R @RG\tID:a -T -1"),
        (
            "bam",
            [],
            {"lanes": Path("lanes.tsv"), "mark_duplicates": True},
            "--lanes lanes.tsv --mark-duplicates",
        ),
        ("cram", ["1.fq", "2.fq"], {"mark_duplicates": True, "memory": "2M"}, "--mark-duplicates"),
        (
            "cram",
            ["c.fq"],
            {"bisulfite": True, "circular": ["one", "copy"]},
            "--bisulfite --circular one --circular copy",
        ),
    ],
)
def test_records_are_the_command_s(
    lab: Lab, ending: str, files: list[str], options: dict[str, Any], words: str
) -> None:
    lab.write_reads("c.fq", [read.replace("C", "T") for read in lab.reads])
    lab.write_reads("3.fq", lab.mates)
    Path("lanes.tsv").write_text("reads1\treads2\tID\tSM\n1.fq\t2.fq\ta\ts\n3.fq\t\tb\ts\n")
    command(f"align ref.fa {' '.join(files)} {words} -o theirs.{ending}")
    report = lfmap.run("ref.fa", *files, output=f"ours.{ending}", **options)
    assert records(f"ours.{ending}") == records(f"theirs.{ending}")
    flags = [int(row.split(b"\t")[1]) for row in records(f"ours.{ending}").splitlines()]
    assert report.reads == sum(not flag & 0x900 for flag in flags) >= len(lab.reads)
    assert report.mapped == sum(not flag & 0x904 for flag in flags) == sum(report.mapq)
    assert report.duplicates == (sum(flag & 0xD00 == 0x400 for flag in flags) or None)


def test_every_option_of_the_command_is_a_keyword(lab: Lab) -> None:
    names = re.findall(r"^  (?:-., |    )--([\w-]+)", command("align --help"), re.MULTILINE)
    assert len(names) > 50
    assert {name.replace("-", "_") for name in names} - {"help"} == set(lfmap.OPTIONS)
    for name in lfmap.OPTIONS:
        kinds = set()
        for value in (True, "1"):
            with pytest.raises((TypeError, ValueError, OSError)) as raised:
                lfmap.run("missing.fa", None, None, **{name: value})
            kinds.add(raised.type)
        # Only a keyword that is not taken gives a TypeError.
        assert kinds != {TypeError}, name


def test_errors_are_python_s(lab: Lab) -> None:
    Path("bad.fq").write_text("@read\nACGT\n+\nII\n")
    cases: list[tuple[type[Exception], str, dict[str, Any]]] = [
        (FileNotFoundError, "missing.fq", {"reads": "missing.fq"}),
        (ValueError, "bad.fq: record 1", {"reads": "bad.fq"}),
        (ValueError, "mark-duplicates", {"reads": "1.fq", "umi_tag": "RX"}),
        (ValueError, "min-seed", {"reads": "1.fq", "min_seed": 1.5}),
        (TypeError, "colour", {"reads": "1.fq", "colour": "red"}),
        (TypeError, "sort", {"reads": "1.fq", "sort": "no"}),
        (TypeError, "threads", {"reads": "1.fq", "threads": [1, 2]}),
    ]
    for kind, text, arguments in cases:
        with pytest.raises(kind, match=text):
            lfmap.run("ref.fa", output="out.sam", **arguments)
    assert not Path("out.sam").exists()


def test_messages_go_to_warnings_and_logging(
    lab: Lab, caplog: pytest.LogCaptureFixture, capfd: pytest.CaptureFixture[str]
) -> None:
    lab.write_reads("1.fq", lab.reads[:2])
    lab.write_reads("2.fq", lab.mates[:2])
    with caplog.at_level(logging.INFO, "lfmap"), pytest.warns(UserWarning, match="too few") as caught:
        lfmap.run(lfmap.Index("ref.fa"), "1.fq", "2.fq", output="out.sam")
    assert caught[0].filename == __file__ and "4 reads" in caplog.text and capfd.readouterr() == ("", "")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lfmap.run("ref.fa", "1.fq", "2.fq", output="out.sam", verbosity=1)
        with pytest.raises(UserWarning):
            lfmap.run("ref.fa", "1.fq", "2.fq", output="out.sam")


def test_python_goes_on_during_a_run(lab: Lab) -> None:
    os.mkfifo("pipe")
    reads = Path("1.fq").read_text()
    writer = threading.Thread(target=Path("pipe").write_text, args=[reads], daemon=True)
    writer.start()
    assert lfmap.run("ref.fa", "pipe", output="out.sam").reads == len(lab.reads)


def test_ctrl_c_leaves_no_file_and_no_thread(lab: Lab) -> None:
    script = """
import lfmap, os, signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    lfmap.run("ref.fa", "-", output="out.bam", mark_duplicates=True)
except KeyboardInterrupt:
    time.sleep(0.2)
    print(len(os.listdir("/proc/self/task")))
"""
    before = sorted(os.listdir())
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        assert child.stdin and child.stdout
        child.stdin.write(Path("1.fq").read_bytes())
        child.stdin.flush()
        while sorted(os.listdir()) == before and child.poll() is None:
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        assert child.wait(120) == 0 and child.stdout.read() == b"1\n"
    assert sorted(os.listdir()) == before
