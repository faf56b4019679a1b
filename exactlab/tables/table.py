"""A table read from a file. Cells become numbers only when their column is used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from exactlab.errors import InputError, suggest
from exactlab.tables.cells import MISSING, UNCOMPUTED, Cell, folded, listed, option, quoted, text_of
from exactlab.tables.numerals import Numeral, numeral
from exactlab.tables.options import DecimalMark, Reading

_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}([-/.]\d{1,4})?([ T].*)?|\d{1,2}[-. ]+[^\W\d]{3}|\d+:\d\d.*"
)


@dataclass(frozen=True)
class Column:
    name: str
    cells: Sequence[Cell] = field(repr=False)
    missing_texts: frozenset[str] = field(default=MISSING, repr=False)

    @cached_property
    def numerals(self) -> dict[Cell, Numeral | None]:
        """Each distinct cell that is not missing, and the number that it is, if any."""
        return {
            cell: numeral(cell)
            for cell in dict.fromkeys(self.cells)
            if (text := text_of(cell)).casefold() not in self.missing_texts and text != "."
        }

    @cached_property
    def kind(self) -> Literal["number", "mixed", "text", "empty"]:
        """A mixed column has numbers and a lesser share of other things, such as "<0.5"."""
        if all(self.numerals.values()):
            return "number" if self.numerals else "empty"
        present = [self.numerals[cell] for cell in self.cells if cell in self.numerals]
        return "mixed" if 2 * present.count(None) <= len(present) else "text"

    @property
    def missing(self) -> int:
        return sum(cell not in self.numerals for cell in self.cells)

    def labels(self) -> list[str | None]:
        return [text_of(cell) if cell in self.numerals else None for cell in self.cells]

    @cached_property
    def marks(self) -> dict[DecimalMark, Cell]:
        """The decimal marks that some cell proves, each with the first such cell."""
        proofs = reversed(self.numerals.items())
        return {mark: cell for cell, found in proofs if found and (mark := found.proves)}


@dataclass(frozen=True, repr=False)
class DataTable:
    """Named columns, with `reading` and `notes` to say how the file was understood."""

    columns: list[Column]
    row_numbers: Sequence[int]  # as a spreadsheet shows them
    reading: Reading  # what was asked for, completed with what was found
    sheets: list[str]  # a workbook's sheets; empty for text
    notes: list[str]
    above: dict[str, int]  # folded texts near the header and their rows, to suggest another

    def __repr__(self) -> str:
        return f"<DataTable of {len(self.row_numbers):,} rows: {listed(self.names)}>"

    def __getitem__(self, name: str) -> list[float | None] | list[str | None]:
        """A column's numbers, or its labels if it holds text. None is a missing value."""
        column = self.column(name)
        return column.labels() if column.kind == "text" else self.numbers(column, [])

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def preview(self, rows: int = 10, columns: int = 50) -> list[list[str]]:
        """The text of the top left cells, row by row."""
        shown = (map(text_of, column.cells[:rows]) for column in self.columns[:columns])
        return [list(row) for row in zip(*shown, strict=True)]

    @cached_property
    def _by_folded_name(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            found.setdefault(folded(column.name), []).append(column)
        return found

    def has(self, name: str) -> bool:
        return folded(name) in self._by_folded_name

    def column(self, name: str, role: str = "") -> Column:
        """Case and spacing matter only where they tell two columns apart."""
        alike = self._by_folded_name.get(folded(name), [])
        matches = [column for column in alike if column.name == name] or alike
        if len(matches) == 1:
            return matches[0]
        twins = matches or [
            c for c in self.columns if folded(c.name).startswith(folded(name) + "(")
        ]
        if len(twins) > 1:
            cure = f"choose from {listed(column.name for column in twins)}"
            raise InputError(role, f"{quoted(name)} fits several columns; {cure}")
        cure = suggest(name, self.names)
        if len(self.sheets) > 1:
            cure = f"check {option('sheet')} ({quoted(self.reading.sheet or '')} was read); {cure}"
        if row := self.above.get(folded(name)):
            cure = f"if row {row} names the columns, set {option('header_row')} to {row}"
        raise InputError(role, f"there is no column {quoted(name)}; {cure}")

    def place(self, column: Column, at: int) -> str:
        if self.reading.transpose:
            return f"column {self.row_numbers[at]}, row {quoted(column.name)}"
        return f"row {self.row_numbers[at]}, column {quoted(column.name)}"

    def numbers(
        self, column: Column, notes: list[str], rows: Sequence[int] | None = None
    ) -> list[float | None]:
        """The column's values. Cells outside `rows` are not checked, and read as missing."""
        found = column.numerals
        if rows is not None and len(rows) < len(column.cells):
            cells = (column.cells[at] for at in rows)
            found = {cell: found[cell] for cell in cells if cell in found}
        sound = {cell: number for cell, number in found.items() if number}
        if len(sound) < len(found):
            raise self._not_a_number(column, next(c for c in found if c not in sound), rows)
        self._check_units(column, sound, notes)
        mark = self._decimal_mark(column, sound, notes)
        values = {cell: number.under(mark) for cell, number in sound.items()}
        if None in values.values():
            odd = next(cell for cell, value in values.items() if value is None)
            raise InputError(
                "decimal",
                f"{self._cell(column, odd)} does not fit the decimal {mark}; "
                f"write all numbers one way, and check {option('decimal')}",
            )
        return list(map(values.get, column.cells))

    def _cell(self, column: Column, cell: Cell) -> str:
        return f"{self.place(column, column.cells.index(cell))}: {quoted(text_of(cell))}"

    def _not_a_number(self, column: Column, cell: Cell, rows: Sequence[int] | None) -> InputError:
        at = next(at for at in rows or range(len(column.cells)) if column.cells[at] == cell)
        text = text_of(cell)
        cause = "looks like a date or time" if _DATE.fullmatch(text) else "is not a number"
        if re.fullmatch(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?", text):
            cause = "is beyond what a 64-bit float holds"
        return self.unusable(column, at, cause)

    def unusable(self, column: Column, at: int, cause: str) -> InputError:
        text = text_of(column.cells[at])
        cure = f"correct it, or leave it out with {option('missing')} or {option('skip_rows')}"
        if text == UNCOMPUTED:
            cause = "is a formula saved without its result"
            cure = "open the workbook in a spreadsheet program, and save it again"
        return InputError("missing", f"{self.place(column, at)}: {quoted(text)} {cause}; {cure}")

    def _check_units(self, column: Column, found: dict[Cell, Numeral], notes: list[str]) -> None:
        units = {number.unit: cell for cell, number in reversed(found.items())}
        if len(units) > 1:
            odd = units[max(units)]
            cure = "write all of the column's numbers in one unit"
            raise InputError("", f"{self._cell(column, odd)} has a unit that others lack; {cure}")
        if unit := "".join(units):
            notes.append(f"The {unit} signs in column {quoted(column.name)} were ignored.")

    @cached_property
    def _marks_in_file(self) -> set[DecimalMark]:
        return {mark for column in self.columns if column.kind == "number" for mark in column.marks}

    def _decimal_mark(
        self, column: Column, found: dict[Cell, Numeral], notes: list[str]
    ) -> DecimalMark:
        """The column's own cells decide first, then the other columns, then the delimiter."""
        if self.reading.decimal:
            return self.reading.decimal
        proven = sorted(column.marks, key=lambda mark: column.cells.index(column.marks[mark]))
        two_ways = (c for c, n in found.items() if n.point and n.comma and n.point != n.comma)
        doubtful = next(two_ways, None)
        if doubtful is None:
            return proven[0] if proven else "point"
        has_point, delimiter = "." in text_of(doubtful), self.reading.delimiter
        evidence = proven[:1] or list(self._marks_in_file)
        if has_point and (evidence == ["point"] or (not evidence and delimiter == "comma")):
            return "point"
        if not evidence and has_point and delimiter != "semicolon":
            evidence = ["point"]
        point, comma, _ = found[doubtful]
        if len(evidence) != 1:
            raise InputError(
                "decimal",
                f"{self._cell(column, doubtful)} could be {point:g} or {comma:g}; "
                f"set {option('decimal')} to point for the first, or comma for the second",
            )
        if not proven or has_point != (evidence[0] == "point"):
            notes.append(
                f"In {self._cell(column, doubtful)} was read as "
                f"{found[doubtful].under(evidence[0]):g}; if not so, set {option('decimal')}."
            )
        return evidence[0]
