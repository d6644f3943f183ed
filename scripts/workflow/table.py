"""Reads a table as people and spreadsheets save it, by the rules of `lfmap align --lanes`."""

import re
from dataclasses import dataclass
from pathlib import Path

# SAM 1.6, section 1.3.
READ_GROUP_TAGS = ("ID", "BC", "CN", "DS", "DT", "FO", "KS", "LB", "PG", "PI", "PL", "PM", "PU", "SM")
COLUMNS = {
    **dict.fromkeys(("READS1", "READS", "READ1", "R1", "FASTQ1", "FQ1"), "reads1"),
    **dict.fromkeys(("READS2", "MATES", "READ2", "R2", "FASTQ2", "FQ2"), "reads2"),
    **{tag: tag for tag in READ_GROUP_TAGS},
    "SAMPLE": "SM",
    "LIBRARY": "LB",
    "PLATFORM": "PL",
    "LANE": "lane",
}
# Far more than any title and notes.
MOST_LINES_ABOVE = 200
PADDING = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")
FASTQ_NAME = re.compile(r"\S+\.(fq|fastq)(\.(gz|bgz|bz2|xz|zst))*", re.IGNORECASE)
QUOTED = re.compile(r'"((?:[^"]|"")*)"(?!")')


def decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook; save it as CSV or as tab-separated text")
    if re.match(rb"\xff\xfe|([^\0]\0){2}", data):
        text = data.decode("utf-16-le", errors="replace")
    elif re.match(rb"\xfe\xff|(\0[^\0]){2}", data):
        text = data.decode("utf-16-be", errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("this is not text in UTF-8, UTF-16 or Windows-1252; save it as CSV")
    return re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff").removesuffix("\x1a"))


def read_row(text: str, at: int, separator: str) -> tuple[list[str], int]:
    """The cells of the row at an offset, and the next row's offset. `csv` would let a stray quote take in rows."""
    cells, plain = [], re.compile(f"[^\n{re.escape(separator)}]*")
    while True:
        while separator != " " and text.startswith(" ", at):
            at += 1
        quoted = QUOTED.match(text, at)
        inside = quoted[1].replace('""', '"') if quoted else ""
        after = plain.match(text, quoted.end() if quoted else at)
        assert after
        if after[0].startswith('"') or ("\n" in inside and after[0].strip()):
            raise ValueError("a quote opens a cell and is not closed; remove it")
        if separator in inside and not inside.strip(f"{separator} "):
            raise ValueError("two lone quotes join cells; write the values in place of ditto marks")
        cells.append(inside + after[0])
        at = after.end() + 1
        if not text.startswith(separator, at - 1):
            return cells, at


def trimmed(cells: list[str]) -> list[str]:
    return [PADDING.sub("", cell) for cell in cells]


def columns_of(names: list[str]) -> list[str | None]:
    return [COLUMNS.get(re.sub(r"[\W_]", "", name).upper()) for name in names]


def names_reads(cell: str) -> bool:
    """The workflow takes only FASTQ."""
    return bool(FASTQ_NAME.fullmatch(PADDING.sub("", cell)))


def reads_among(text: str, separator: str) -> str | None:
    return next(filter(names_reads, re.split(f'[\n"{re.escape(separator)}]', text)), None)


@dataclass
class Heading:
    """The row that names the columns, with the offsets of its ends."""

    start: int
    end: int
    separator: str
    names: list[str]

    def known(self) -> int:
        return sum(column is not None for column in columns_of(self.names))


def find_heading(text: str) -> Heading:
    """A title may hold a word such as "reads" too, so this takes the line that names the most columns, above the first lane."""
    separators, start, best = "\t,;|", 0, None
    for line in text.split("\n", MOST_LINES_ABOVE)[:MOST_LINES_ABOVE]:
        if best and not line.lstrip().startswith("#") and reads_among(line, best.separator):
            break
        if announced := re.match(r'\s*"*sep=([\t -~])', line, re.IGNORECASE):
            separators = announced[1] + separators
        found = []
        for separator in separators:
            try:
                names, end = read_row(text, start, separator)
            except ValueError:
                continue
            if "reads1" in columns_of(names):
                found.append(Heading(start, end, separator, trimmed(names)))
        own = max(found, key=lambda heading: (heading.known(), len(heading.names)), default=None)
        if own and (not best or own.known() >= best.known()):
            best = own
        start += len(line) + 1
    if not best:
        raise ValueError("a row must name the columns, such as sample, reads1 and reads2, with tabs, commas or semicolons between them")
    return best


def check_heading(text: str, heading: Heading) -> None:
    columns = columns_of(heading.names)
    for at, column in enumerate(columns):
        if column and column in columns[:at]:
            raise ValueError(f"the column '{heading.names[at]}' repeats an earlier one")
    for number, line in enumerate(text[: heading.end].split("\n"), 1):
        if not line.lstrip().startswith("#") and (file := reads_among(line, heading.separator)):
            raise ValueError(f"line {number}: {file} is not below the names of the columns; move it, or start a note with #")


def named_cells(cells: list[str], heading: Heading, columns: list[str | None]) -> dict[str, str]:
    """Refuses a row that would lose a file: within quotes, or one column off."""
    for cell in cells:
        if "\n" in cell and (file := reads_among(cell, heading.separator)):
            raise ValueError(f"a quote joins several lines into one cell, with {file} in it; remove stray quotes and ditto marks")
    cells = trimmed(cells)
    if any(cells[len(columns) :]):
        raise ValueError("it has more cells than the columns have names")
    row = {column: cell for column, cell in zip(columns, cells) if column and cell}
    for at, (name, cell) in enumerate(zip(heading.names, cells), 1):
        if (not name or "reads2" not in row) and cell != row.get("reads1") and names_reads(cell):
            raise ValueError(f"{cell} is in column {at}, which is not reads2; is a separator doubled or missing?")
    return row


def read_rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    """The filled cells of each row by their columns, with its line. A ValueError holds the cause without the file's name."""
    text = decode(path.read_bytes())
    heading = find_heading(text)
    check_heading(text, heading)
    rows, columns, at, line = [], columns_of(heading.names), heading.end, text.count("\n", 0, heading.end) + 1
    while at < len(text):
        try:
            cells, end = read_row(text, at, heading.separator)
            # Sheets that were joined have the heading again.
            if any(trimmed(cells)) and columns_of(cells) != columns:
                rows.append((line, named_cells(cells, heading, columns)))
        except ValueError as cause:
            raise ValueError(f"line {line}: {cause}") from None
        at, line = end, line + text.count("\n", at, end)
    return rows
