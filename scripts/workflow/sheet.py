"""Reads the sample sheet, as any spreadsheet saves it."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

COLUMNS = ("sample", "reads1", "reads2")


@dataclass
class Lane:
    reads: tuple[str, str]
    # The fields of its @RG line, which may be empty.
    group: dict[str, str]


def decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    """Each row that is not empty, with its number as a spreadsheet shows it."""
    text = decode(path.read_bytes())
    titles = next((line for line in text.splitlines() if re.search(r"\w", line)), "")
    delimiter = next((mark for mark in "\t;," if mark in titles), "\t")
    table = enumerate(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter), 1)
    rows = [(number, cells) for number, row in table if any(cells := [cell.strip() for cell in row])]
    columns = [title.lower() for title in rows[0][1]] if rows else []
    for column in COLUMNS:
        if columns.count(column) != 1:
            raise ValueError(f"the first row must name the column '{column}' once")
    return [(number, dict(zip(columns, cells))) for number, cells in rows[1:]]


def read_samples(path: Path) -> dict[str, list[Lane]]:
    """The lanes of each sample. A ValueError holds the cause without the file's name."""
    samples: dict[str, list[Lane]] = {}
    for number, row in read_rows(path):
        for column in COLUMNS:
            if not row.get(column):
                raise ValueError(f"row {number} has nothing in the column '{column}'")
        for column in ("sample", "lane", "library", "platform"):
            if row.get(column) and not re.fullmatch(r"\w[\w.-]*", row[column], re.ASCII):
                raise ValueError(f"row {number}: a name may hold letters, digits, '_', '.' and '-'")
        sample = row["sample"]
        lanes = samples.setdefault(sample, [])
        group = {
            "ID": f"{sample}.{row.get('lane') or len(lanes) + 1}" if lanes or row.get("lane") else sample,
            "LB": row.get("library", ""),
            "PL": row.get("platform") or "ILLUMINA",
            "SM": sample,
        }
        lane = Lane((row["reads1"], row["reads2"]), group)
        if any(other.group["ID"] == group["ID"] or set(other.reads) & set(lane.reads) for other in lanes):
            raise ValueError(f"row {number}: a lane of sample {sample} is listed twice")
        lanes.append(lane)
    if not samples:
        raise ValueError("it lists no sample")
    return samples


def write_lanes(lanes: list[Lane], path: Path) -> None:
    """The sheet for `lfmap align --lanes`."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file, delimiter="\t")
        writer.writerow([*lanes[0].group, "reads1", "reads2"])
        writer.writerows([*lane.group.values(), *(Path(name).absolute() for name in lane.reads)] for lane in lanes)
