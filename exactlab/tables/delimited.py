"""From CSV, TSV or pasted cells to rows."""

import csv
import io
import re
from itertools import islice

from exactlab.errors import InputError
from exactlab.tables.cells import UNITS, Row, option, quoted
from exactlab.tables.numerals import CENSORED, numeral
from exactlab.tables.options import Delimiter, Reading

# In the order of trust: commas also turn up inside numbers and names.
_CHARACTERS: dict[Delimiter, str] = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_SEPARATORS: dict[Delimiter, str] = {**_CHARACTERS, "space": " ", "none": "\x1f"}
_SAMPLE_LINES = 200
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_DECLARATION = re.compile(r'"?sep=(.)"?[ ,;]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED = re.compile(r'(?<![^\n\t;|, ])"[^"]*+(?:""[^"]*+)*+"')


def split(text: str, reading: Reading, most_cells: int) -> tuple[list[Row], Delimiter]:
    text = _FENCE.sub("", re.sub(r"\r\r\n|\r\n?", "\n", text))
    if re.match(r"\s*(<[?!a-zA-Z]+[\s>]|%PDF|\{\s*[\"\\]|\[\s*\{)", text):
        raise InputError("", "the file is a document, not a table; save it as CSV, xlsx or ods")
    delimiter = reading.delimiter
    if declared := _DECLARATION.match(text):
        text = text[declared.end() :]
        named = (name for name, character in _SEPARATORS.items() if character == declared[1])
        delimiter = delimiter or next(named, None)
    delimiter = delimiter or _detect(text, reading)
    if text.count("\n") + text.count(_SEPARATORS[delimiter]) > most_cells:
        raise too_many_cells(most_cells)
    return _with_row_numbers_named(_rows(text, _SEPARATORS[delimiter])), delimiter


def _with_row_numbers_named(rows: list[Row]) -> list[Row]:
    """R's write.table numbers the rows, but leaves no cell for them in the header."""
    body = [row.cells for row in rows[1:] if row.cells]
    numbered = (
        len(cells) == len(rows[0].cells) + 1 and cells[0] == str(at)
        for at, cells in enumerate(body, 1)
    )
    if body and len(rows[0].cells) > 1 and all(numbered):
        return [Row(1, ["", *rows[0].cells]), *rows[1:]]
    return rows


def too_many_cells(most_cells: int) -> InputError:
    return InputError("", f"the table has over {most_cells:,} cells; keep only those needed")


def _rows(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    elif '" ' in text:  # strict parsing refuses padding after a closing quote
        text = re.sub(rf'" ++(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    try:
        for number, cells in enumerate(reader, 1):
            rows.append(Row(number, cells))
    except csv.Error:
        raise InputError(
            "delimiter",
            f'row {len(rows) + 1} has an unmatched quotation mark (") or an overlong cell; '
            f"correct it, or set {option('delimiter')}",
        ) from None
    return rows


def _detect(text: str, reading: Reading) -> Delimiter:
    unquoted = io.StringIO(_QUOTED.sub("q", text))
    lines = list(islice(filter(str.strip, unquoted), _SAMPLE_LINES))
    counts = {name: [line.count(mark) for line in lines] for name, mark in _CHARACTERS.items()}
    present = [name for name in counts if any(counts[name])]
    in_every_line = [name for name in present if len(set(counts[name])) == 1]
    in_most_lines = [name for name in present if counts[name].count(0) <= len(lines) / 2]
    at_an_end = [name for name in present if counts[name][-1] or counts[name][0]]
    found: Delimiter = next(iter(in_every_line + in_most_lines), "none")
    if found == "none" and _spaced(lines):
        found = "space"
    if found in ("comma", "space", "none") and _one_number_a_line(lines, found, reading):
        return "none"
    return next(iter(at_an_end), found) if found == "none" else found


def _spaced(lines: list[str]) -> bool:
    words = [line.split() for line in lines]
    if len(set(map(len, words[1:]))) != 1 or len(words[0]) < 2:
        return False
    # The header is one short in R's files.
    return len(words[1]) - len(words[0]) in (0, 1) and any(map(numeral, words[-1]))


def _ends_in_a_unit(header: str) -> bool:
    """As in "mass, g", which may be one name or two."""
    return bool(UNITS.fullmatch(header.strip().partition(", ")[2]))


def _one_number_a_line(lines: list[str], rival: Delimiter, reading: Reading) -> bool:
    """Whether the commas or spaces are inside the numbers of a single column."""
    first = next((at for at, line in enumerate(lines) if numeral(line)), None)
    if first is None:
        return False
    mark, body = _SEPARATORS[rival], lines[first:]
    split_lines = [line for line in body if mark in line.strip()]
    if not all(numeral(line) or CENSORED.fullmatch(line.strip()) for line in split_lines):
        return False
    named_apart = first > 0 and mark in lines[first - 1].strip()
    if rival == "comma" and reading.decimal == "comma":
        return True
    if rival == "comma" and named_apart and not _ends_in_a_unit(lines[first - 1]):
        return False
    if len(split_lines) < len(body) or (first > 0 and not named_apart):
        return True
    raise InputError(
        "delimiter",
        f"{quoted(body[0].strip())} could be one number or several cells; "
        f"set {option('delimiter')} to none or {rival}",
    )
