"""One page of a result's table, searched and sorted."""

import math
from dataclasses import dataclass

from exactlab.result import Cell, Table

PAGE_ROWS = 50
GLIMPSE_ROWS = 15  # on the result's own page


@dataclass(frozen=True)
class TableView:
    name: str
    table: Table
    search: str
    sort: str
    descending: bool
    page: int
    pages: int
    matches: int
    rows: list[list[Cell]]

    @property
    def shown_columns(self) -> list[tuple[int, str, bool]]:
        """Each column that holds something: its place, its name, and whether it holds text."""
        kinds = [set(map(type, cells)) for cells in zip(*self.table.rows, strict=True)]
        return [
            (at, self.table.columns[at], str in kind)
            for at, kind in enumerate(kinds)
            if kind != {type(None)} and (self.table.columns[at] != "log10_p" or self._floored(at))
        ]

    def _floored(self, at: int) -> bool:
        """Only then does the logarithm say more than the p-value beside it."""
        return any(isinstance(log := row[at], float) and log < -300 for row in self.table.rows)


def view(
    name: str,
    table: Table,
    *,
    search: str = "",
    sort: str = "",
    descending: bool = False,
    page: int = 1,
    size: int = PAGE_ROWS,
) -> TableView:
    """A long table of tests starts with its smallest p-values."""
    rows = table.rows
    if wanted := search.strip().casefold():
        rows = [r for r in rows if any(isinstance(c, str) and wanted in c.casefold() for c in r)]
    if sort not in table.columns:
        sort = "p_value" if "p_value" in table.columns and len(table.rows) > GLIMPSE_ROWS else ""
    if sort:
        by = "log10_p" if sort == "p_value" and "log10_p" in table.columns else sort  # no floor
        rows = _sorted(rows, table.columns.index(by), descending)
    pages = max(1, math.ceil(len(rows) / size))
    page = min(max(page, 1), pages)
    shown = rows[(page - 1) * size : page * size]
    return TableView(name, table, search, sort, descending, page, pages, len(rows), shown)


def _sorted(rows: list[list[Cell]], at: int, descending: bool) -> list[list[Cell]]:
    """Empty cells come last either way."""

    def key(row: list[Cell]) -> tuple[str, float]:
        cell = row[at]
        return (cell.casefold(), 0) if isinstance(cell, str) else ("", cell or 0)

    filled = sorted((row for row in rows if row[at] is not None), key=key, reverse=descending)
    return filled + [row for row in rows if row[at] is None]
