"""Finding the column names among titles, export details and units."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from exactlab.errors import InputError
from exactlab.tables.cells import MISSING, UNITS, Row, option, text_of
from exactlab.tables.numerals import CENSORED, numeral

_SAMPLE_ROWS = 120
_SAMPLE_COLUMNS = 60
_REMARK = re.compile(r"#.{2,}|.*:")
_NO_VALUE = re.compile(r"[-.?*\u2013\u2014]+|n\.?d\.?|bdl|<?lo[dq]|missing|#.+[!?]")
_ELEMENTS = ("Na", "Nd")  # not missing values


def find_header(rows: list[Row]) -> int:
    """The number of the row that names the columns, or 0. `rows` has no empty row."""
    top = _Top(rows)
    first_data = next((at for at in top.places if top.is_data(at)), len(top.lines))
    found = top.after_preamble()
    if found is None:
        above = [at for at in range(first_data) if at not in top.remarks] or range(first_data)
        found = max(top.without_title(above), key=top.filled, default=None)
    if found is not None and (top.is_full(found) or not top.may_name_by_number(first_data)):
        return rows[found].number if 2 * top.filled(found) > len(top.used) else 0
    return _numbers_as_names(top, first_data)


def _is_no_value(text: str) -> bool:
    lower = text.casefold()
    return text not in _ELEMENTS and (lower in MISSING or bool(_NO_VALUE.fullmatch(lower)))


def _numbers_as_names(top: "_Top", at: int) -> int:
    """Doses and years name columns too, and then the header looks like data."""
    if not top.may_name_by_number(at):
        return 0
    number = top.numbers[at]
    if not top.lines[at][0] or (0 in top.numeric and not numeral(top.lines[at][0])):
        return number
    raise InputError(
        "header_row",
        f"row {number} could be column names or data; set {option('header_row')} to {number} "
        "for names, or to 0 for data",
    )


class _Top:
    """The top left corner of a sheet, and what its columns mostly hold."""

    def __init__(self, rows: list[Row]) -> None:
        rows = rows[:_SAMPLE_ROWS]
        self.numbers = [row.number for row in rows]
        self.lines = [[text_of(cell) for cell in row.cells[:_SAMPLE_COLUMNS]] for row in rows]
        self.places = range(len(rows))
        self.tallies = [Counter(column) for column in zip_longest(*self.lines, fillvalue="")]
        lower = self.lines[len(rows) // 2 :]
        columns = [
            [text for text in column if text.casefold() not in MISSING]
            for column in zip_longest(*lower, fillvalue="")
        ]
        self.remarks = {at for at in self.places if _REMARK.fullmatch(self.lines[at][0])}
        if self.remarks.issuperset(self.places[len(rows) // 2 :]):  # ids such as #12
            self.remarks.clear()
        self.used = {at for at, column in enumerate(columns) if column}
        self.numeric = {
            at
            for at, column in enumerate(columns)
            if 2 * sum(numeral(text) is not None for text in column) >= len(column) > 0
        }

    def filled(self, at: int) -> int:
        """How many of the table's columns a row has text in. The corner may be blank."""
        line = self.lines[at]
        return sum(
            bool(text) or place == 0 for place, text in enumerate(line) if place in self.used
        )

    def is_full(self, at: int) -> bool:
        return self.filled(at) == len(self.used)

    def has_repeated_label(self, at: int, times: int = 3) -> bool:
        return any(
            self.tallies[place][text] >= times and text.casefold() not in MISSING
            for place, text in enumerate(self.lines[at])
            if place not in self.numeric
        )

    def in_numeric_columns(self, at: int) -> list[str]:
        return [text for place, text in enumerate(self.lines[at]) if place in self.numeric]

    def lacks_values(self, at: int) -> bool:
        """Whether the row says NA, or the like, wherever a number belongs."""
        texts = self.in_numeric_columns(at)
        return any(texts) and all(map(_is_no_value, texts))

    def is_data(self, at: int) -> bool:
        texts = self.in_numeric_columns(at)
        measured = any(numeral(text) or CENSORED.fullmatch(text) for text in texts)
        labelled = self.has_repeated_label(at) and not (self.numeric and at == 0)
        # One NA alone may name a column: it is short for noradrenaline.
        lacking = self.lacks_values(at) and (len(texts) > 1 or self.has_repeated_label(at, 2))
        return (measured or labelled or lacking) and at not in self.remarks

    def may_be_names(self, at: int) -> bool:
        doubts = self.is_data(at), self.lacks_values(at), self.has_repeated_label(at, 2)
        return self.is_full(at) and not any(doubts)

    def without_title(self, above: Sequence[int]) -> Sequence[int]:
        """Over a single column a title is as wide as the name, but it has several words."""
        if len(self.used) != 1 or not above or " " not in " ".join(self.lines[above[0]]).strip():
            return above
        names = [at for at in above if not any(map(UNITS.fullmatch, self.lines[at]))]
        return list(filter(self.may_be_names, names))[-1:] or above

    def after_preamble(self) -> int | None:
        """A row of names that follows a gap, when what lies above is not mostly data."""
        found, data_rows = None, 0
        for at in self.places[1:-1]:
            data_rows += self.is_data(at - 1)
            after_gap = self.numbers[at] > self.numbers[at - 1] + 1
            if after_gap and 2 * data_rows < at and self.may_be_names(at):
                found = at
        return found

    def may_name_by_number(self, at: int) -> bool:
        if at not in self.places[:-1] or not self.is_full(at) or self.has_repeated_label(at):
            return False
        values = [found.either for found in map(numeral, self.lines[at]) if found]
        worded = any(
            text.casefold() not in MISSING and not numeral(text)
            for place, text in enumerate(self.lines[at])
            if place in self.numeric
        )
        return worded or (len(values) > 1 and all(a < b for a, b in pairwise(values)))
