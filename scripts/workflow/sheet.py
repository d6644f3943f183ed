"""Reads the sample sheet, as any spreadsheet saves it."""

import codecs
import csv
import io
import re
from pathlib import Path

COLUMNS = ("sample", "reads1", "reads2")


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


def read_samples(path: Path) -> dict[str, dict[str, str]]:
    """The row of each sample. A ValueError holds the cause without the file's name."""
    samples = {}
    for number, row in read_rows(path):
        for column in COLUMNS:
            if not row.get(column):
                raise ValueError(f"row {number} has nothing in the column '{column}'")
        if not re.fullmatch(r"\w[\w.-]*", row["sample"], re.ASCII):
            raise ValueError(f"row {number}: a name may hold letters, digits, '_', '.' and '-'")
        if row["sample"] in samples:
            raise ValueError(f"row {number}: sample {row['sample']} is listed twice")
        samples[row["sample"]] = row
    if not samples:
        raise ValueError("it lists no sample")
    return samples
