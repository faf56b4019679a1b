"""A cell's text, and how messages point at cells."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

Cell: TypeAlias = str | float  # a workbook's numbers are never parsed from text

# Besides the usual ones, #N/A as Excel writes it in other languages.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "nan", "null", "#n/a", "#na", "#nv", "#n/d", "#n/b", "#н/д"}
)
SUMMARY_WORDS = frozenset(
    {"total", "totals", "grandtotal", "sum", "mean", "average", "avg", "median"}
    | {"sd", "stdev", "std", "sem", "se", "min", "max", "n", "count"}
)
UNITS = re.compile(r"\(\D.*\)|\[\D.*\]|[kcmµμn]?(g|m|s|l|L|mol)(/\w+)?|°[CF]?|%|min|h")
UNCOMPUTED = "#UNCOMPUTED"  # stands for a formula that a workbook holds without its result
FORMULA_ERROR = re.compile(rf"#[A-Z/0]+[!?]|{UNCOMPUTED}")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff]")


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]


def text_of(cell: Cell) -> str:
    """What a person sees in a cell: one line, without padding or invisible characters."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if not (cell.isascii() and cell.isprintable()):
        cell = re.sub(r"\s", " ", unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)))
    return cell.strip()


def folded(text: str) -> str:
    """The same for names that differ only in case, spacing, letter width or a full stop."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def letter(position: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    before, last = divmod(position, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(texts: Iterable[str], most: int = 8) -> str:
    return _some([quoted(text) for text in texts], most)


def rows_named(numbers: Sequence[int]) -> str:
    return ("row " if len(numbers) == 1 else "rows ") + _some(list(map(str, numbers)), 6)


def _some(words: list[str], most: int) -> str:
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def option(name: str) -> str:
    return f'the "{name.replace("_", " ")}" option'
