"""The one way that a file becomes a table."""

from collections import Counter
from collections.abc import Mapping
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any

from exactlab.errors import InputError
from exactlab.tables import delimited, workbook
from exactlab.tables.cells import (
    MISSING,
    Row,
    folded,
    letter,
    option,
    rows_named,
    text_of,
)
from exactlab.tables.decoding import decode
from exactlab.tables.header import find_header
from exactlab.tables.margins import without_totals, without_units
from exactlab.tables.numerals import numeral
from exactlab.tables.options import Reading, checked
from exactlab.tables.table import Column, DataTable

MOST_BYTES = 256 * 2**20
MOST_CELLS = 20_000_000


def read_table(
    source: bytes | str | PathLike[str],
    reading: Reading | Mapping[str, Any] | None = None,
    *,
    most_bytes: int = MOST_BYTES,
    most_cells: int = MOST_CELLS,
) -> DataTable:
    """Read CSV, TSV, xlsx, xls or ods, from a path or from the bytes of a file or of pasted cells.

    The content decides the format, not the name. `most_bytes` bounds a workbook unpacked, too.
    """
    reading = checked(Reading, reading or {})
    content = file_content(source, most_bytes)
    notes: list[str] = []
    found: dict[str, Any]
    if workbook.is_workbook(content):
        sheet = workbook.read_sheet(content, reading.sheet, most_bytes, most_cells, notes)
        rows, sheets, left = sheet.rows, sheet.all_names, sheet.first_column
        found = {"sheet": sheet.name, "delimiter": None, "encoding": None}
    else:
        text, encoding = decode(content, reading.encoding, notes)
        rows, delimiter = delimited.split(text, reading, most_cells)
        sheets, left = [], 0
        found = {"sheet": None, "delimiter": delimiter, "encoding": encoding}
    skipped = set(reading.skip_rows)
    rows = [row for row in rows if row.number not in skipped and any(map(text_of, row.cells))]
    if not rows:
        raise InputError("", "the file has no cells; check that it was saved, or the sheet chosen")
    if len(rows) * max(len(row.cells) for row in rows) > most_cells:
        raise delimited.too_many_cells(most_cells)
    return _table(rows, left, reading.model_copy(update=found), sheets, notes)


def file_content(source: bytes | str | PathLike[str], most_bytes: int = MOST_BYTES) -> bytes:
    if not isinstance(source, bytes):
        try:
            with Path(source).open("rb") as file:
                source = file.read(most_bytes + 1)
        except OSError as error:
            raise InputError("", f"cannot read {str(source)!r:.200}: {error.strerror}") from None
    if len(source) > most_bytes:
        raise InputError("", f"the file is over {most_bytes:,} bytes; keep only the columns needed")
    return source


def _table(
    rows: list[Row], left: int, reading: Reading, sheets: list[str], notes: list[str]
) -> DataTable:
    if reading.transpose:
        rows, left = _transposed(rows, reading.header_row or 0), 0
    header_row = reading.header_row
    if header_row is None:
        header_row = 1 if reading.transpose else find_header(rows)
        _note_header(rows, header_row, notes)
    elif reading.transpose:
        header_row = min(header_row, 1)
    header = next((row for row in rows if row.number == header_row), None)
    if header_row and header is None:
        raise InputError("header_row", f"row {header_row} is empty; give the row of column names")
    body = [row for row in rows if row.number > header_row]
    if header:
        body = without_units(body, notes)
    if not body:
        raise InputError("", f"the file has no data below the column names in row {header_row}")
    names = [text_of(cell) for cell in header.cells] if header else []
    if header and reading.delimiter:
        _check_widths(names, body, reading, notes)
    body = without_totals(body, notes)
    above = {
        folded(text_of(cell)): row.number
        for row in reversed(rows[:12])
        if not (row is header or reading.transpose or any(map(numeral, row.cells[:100])))
        for cell in row.cells[:100]
    }
    if not reading.transpose:
        reading = reading.model_copy(update={"header_row": header_row})
    columns = _columns(names, body, left, reading)
    return DataTable(columns, [row.number for row in body], reading, sheets, notes, above)


def _transposed(rows: list[Row], first: int) -> list[Row]:
    columns = zip_longest(*(row.cells for row in rows if row.number >= first), fillvalue="")
    return [Row(at, cells) for at, cells in enumerate(columns, 1) if any(map(text_of, cells))]


def _note_header(rows: list[Row], header_row: int, notes: list[str]) -> None:
    cure = f"if not so, set {option('header_row')}"
    if not header_row:
        notes.append(f"No column names were found, so row {rows[0].number} is data; {cure}.")
    elif header_row != rows[0].number:
        notes.append(f"Row {header_row} names the columns, and what is above was skipped; {cure}.")


def _check_widths(names: list[str], body: list[Row], reading: Reading, notes: list[str]) -> None:
    """A row with too many cells has been split in the wrong place; one with too few may be."""
    for number, cells in body:
        surplus = len(cells) > len(names) and any(map(text_of, cells[len(names) :]))
        if surplus or (reading.delimiter == "space" and len(cells) < len(names)):
            raise InputError(
                "delimiter",
                f"row {number} has {len(cells)} cells but the header has {len(names)}; put quotes "
                f"around a cell with a {reading.delimiter} in it, or set {option('delimiter')} "
                f"or {option('header_row')}",
            )
    named = max((at for at, name in enumerate(names, 1) if name), default=0)
    if short := [number for number, cells in body if len(cells) < named]:
        notes.append(
            f"There are fewer cells than column names in {rows_named(short)}; "
            "the last columns were taken to be the empty ones."
        )


def _columns(names: list[str], body: list[Row], left: int, reading: Reading) -> list[Column]:
    missing = MISSING | {text_of(text).casefold() for text in reading.missing}
    cells_by_column = zip_longest(*(row.cells for row in body), fillvalue="")
    repeats, columns = Counter(names), []
    for at, (name, cells) in enumerate(zip_longest(names, cells_by_column), left):
        cells = cells or ("",) * len(body)
        if not name and any(map(text_of, cells)):
            columns.append(Column(f"column {letter(at)}", cells, missing))
        elif name:
            unique = name[:200] if repeats[name] == 1 else f"{name[:200]} ({letter(at)})"
            columns.append(Column(unique, cells, missing))
    return columns
