"""The samples and lanes of the sample sheet."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from table import READ_GROUP_TAGS, read_rows

NEEDED = {"SM": "sample", "reads1": "reads1", "reads2": "reads2"}


@dataclass
class Lane:
    reads: tuple[str, str]
    # The fields of its @RG line, which may be empty.
    group: dict[str, str]


def check(row: dict[str, str]) -> None:
    for column, name in NEEDED.items():
        if column not in row:
            raise ValueError(f"it has nothing under {name}")
    for column, value in row.items():
        if column in ("SM", "lane", "LB", "PL") and not re.fullmatch(r"\w[\w.-]*", value, re.ASCII):
            raise ValueError(f"'{value}': a name may hold letters, digits, '_', '.' and '-'")
        if column in READ_GROUP_TAGS and re.search(r"[\x00-\x1f\x7f\\]", value):
            raise ValueError(f"its {column} holds a backslash or a control character")


def read_samples(path: Path) -> dict[str, list[Lane]]:
    """The lanes of each sample. A ValueError holds the cause without the file's name."""
    samples: dict[str, list[Lane]] = {}
    seen: set[tuple[str, str, str]] = set()
    rows = read_rows(path)
    tags = [tag for tag in READ_GROUP_TAGS if any(tag in row for _, row in rows)]
    for line, row in rows:
        try:
            check(row)
        except ValueError as cause:
            raise ValueError(f"line {line}: {cause}") from None
        sample = row["SM"]
        lanes = samples.setdefault(sample, [])
        usual_id = f"{sample}.{row.get('lane') or len(lanes) + 1}" if lanes or "lane" in row else sample
        usual = {"ID": usual_id, "LB": "", "PL": "ILLUMINA", "SM": sample}
        group = {tag: row.get(tag, usual.get(tag, "")) for tag in (*usual, *tags)}
        lane = Lane((row["reads1"], row["reads2"]), group)
        keys = {(sample, "ID", group["ID"]), *((sample, "file", name) for name in lane.reads)}
        if not seen.isdisjoint(keys):
            raise ValueError(f"line {line}: a lane of sample {sample} is listed twice")
        seen |= keys
        lanes.append(lane)
    if not samples:
        raise ValueError("it lists no sample")
    return samples


def write_lanes(lanes: list[Lane], path: Path) -> None:
    """The sheet for `lfmap align --lanes`."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t")
        writer.writerow([*lanes[0].group, "reads1", "reads2"])
        writer.writerows([*lane.group.values(), *(Path(name).absolute() for name in lane.reads)] for lane in lanes)
