"""Rows that are not data: units at the head of a table, and totals at its foot."""

import math
import re

from exactlab.tables.cells import (
    SUMMARY_WORDS,
    UNITS,
    Row,
    folded,
    option,
    quoted,
    rows_named,
    text_of,
)
from exactlab.tables.numerals import numeral

_UNITS_OR_RULE = re.compile(rf"({UNITS.pattern}|:?-+:?)?")
_CHECKABLE = re.compile("total|sum|mean|average|avg")
_LONGEST_FOOT = 8


def without_units(body: list[Row], notes: list[str]) -> list[Row]:
    if len(body) < 2 or not any(map(numeral, body[1].cells)):
        return body
    texts = [text_of(cell) for cell in body[0].cells]
    # A label such as "m" comes again further down; a unit does not.
    later = {text_of(cell) for row in body[1:100] for cell in row.cells[:100]}
    if set(texts) - later - {""} and all(map(_UNITS_OR_RULE.fullmatch, texts)):
        notes.append(f"Row {body[0].number} holds units or dashes, and was skipped.")
        return body[1:]
    return body


def without_totals(body: list[Row], notes: list[str]) -> list[Row]:
    """Rows go if both their label and their arithmetic say so. If one does, they are noted."""
    end = len(body)
    while end > 2 and _summary_word(body[end - 1]) and len(body) - end < _LONGEST_FOOT:
        end -= 1
    words = {_summary_word(row): row for row in body[end:]}
    if not words:
        _note_unlabelled_totals(body, notes)
    if not words or len(words) < len(body) - end or _summary_word(body[end - 1]):
        return body
    checkable = (row for word, row in words.items() if _CHECKABLE.search(folded(word)))
    if any(_summarises(row, body[:end]) for row in checkable):
        notes.append(f"Totals or means were skipped: {_place(body[end:])}.")
        return body[:end]
    if len(first := next(iter(words))) > 1:
        notes.append(f"{quoted(first)} was read as data; {_cure(body[end:])}")
    return body


def _note_unlabelled_totals(body: list[Row], notes: list[str]) -> None:
    for end in range(max(3, len(body) - _LONGEST_FOOT), len(body)):
        if body[end].number > body[end - 1].number + 1 and _summarises(body[end], body[:end]):
            notes.append(f"Row {body[end].number} equals the total or mean; {_cure(body[end:])}")
            return


def _place(rows: list[Row]) -> str:
    return rows_named([row.number for row in rows])


def _cure(rows: list[Row]) -> str:
    return f"to leave out {_place(rows)}, set {option('skip_rows')}."


def _summary_word(row: Row) -> str:
    texts = (text_of(cell) for cell in row.cells[:3])
    return next((text for text in texts if folded(text).rstrip(":") in SUMMARY_WORDS), "")


def _summarises(summary: Row, body: list[Row]) -> bool:
    stated = {at: found for at, found in enumerate(map(numeral, summary.cells[:20])) if found}
    return bool(stated) and all(_sums_up(stated[at].either, at, body) for at in stated)


def _sums_up(figure: float, at: int, body: list[Row]) -> bool:
    cells = (numeral(row.cells[at]) for row in body if at < len(row.cells))
    values = [found.either for found in cells if found]
    decimals = len(text_of(figure).partition(".")[2])
    rounding = 0.5001 * 10**-decimals * len(values) if decimals else 0
    is_mean = math.isclose(figure * len(values), sum(values), rel_tol=2e-3, abs_tol=rounding)
    # A class called "average" can have the mean count by chance, but that is a whole number.
    by_chance = len(body) <= 5 and figure.is_integer()
    return math.isclose(figure, sum(values), rel_tol=1e-9) or (is_mean and not by_chance)
