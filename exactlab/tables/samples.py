"""The shapes of data that are made of measurements, from a long or a wide table."""

from collections.abc import Callable
from typing import Any, TypeAlias

from exactlab.errors import InputError
from exactlab.request import Shape
from exactlab.tables.cells import option, text_of
from exactlab.tables.picking import Picker
from exactlab.tables.table import Column

Values: TypeAlias = list[float | None]
Data: TypeAlias = dict[str, Any]
# In a long table the list has the one column of values.
Builder: TypeAlias = Callable[[Picker, list[Column]], Data]


def _values(pick: Picker, column: Column, rows: list[int]) -> Values:
    values = pick.table.numbers(column, pick.notes, rows)
    if gaps := [at for at in rows if values[at] is None]:
        pick.gaps[column.name] = gaps
    return values


def _independent(pick: Picker, columns: list[Column]) -> dict[str, Values]:
    if pick.selection.group:
        values = _values(pick, columns[0], pick.rows)
        return {label: [values[at] for at in rows] for label, rows in pick.repeated_groups.items()}
    samples = {}
    for column in columns:
        # The blanks below a shorter column are not missing values.
        end = max((at + 1 for at, cell in enumerate(column.cells) if text_of(cell)), default=0)
        values = _values(pick, column, pick.rows[:end])
        samples[column.name] = [values[at] for at in pick.repeated(pick.rows[:end])]
    return samples


def _matched(pick: Picker, columns: list[Column]) -> dict[str, Values]:
    if pick.selection.group is None:
        if pick.selection.subject:
            pick.check_subjects_differ()
        wide = {column.name: _values(pick, column, pick.rows) for column in columns}
        rows = pick.repeated(pick.rows)
        return {name: [values[at] for at in rows] for name, values in wide.items()}
    if pick.selection.subject is None:
        raise InputError(
            "subject",
            "is needed, because pairs and blocks are matched by id, never by row order; "
            "name the column of ids",
        )
    if pick.selection.count:
        raise InputError("count", f"cannot go with {option('subject')}; leave it out")
    values = _values(pick, columns[0], pick.rows)
    return {
        label: [None if (at := block[place]) is None else values[at] for block in pick.matched]
        for place, label in enumerate(pick.groups)
    }


def _as_x_and_y(samples: dict[str, Values]) -> Data:
    return {**dict(zip("xy", samples.values(), strict=False)), "names": list(samples)}


def _samples(pick: Picker, columns: list[Column]) -> Data:
    return _as_x_and_y(_independent(pick, columns))


def _pairs(pick: Picker, columns: list[Column]) -> Data:
    return _as_x_and_y(_matched(pick, columns))


def _groups(pick: Picker, columns: list[Column]) -> Data:
    return {"groups": _independent(pick, columns)}


def _blocks(pick: Picker, columns: list[Column]) -> Data:
    samples = _matched(pick, columns)
    return {"blocks": list(map(list, zip(*samples.values(), strict=True))), "names": list(samples)}


def _strata(pick: Picker, columns: list[Column]) -> dict[str, dict[str, Values]]:
    if pick.selection.group:
        values = _values(pick, columns[0], pick.rows)
        return {
            name: {label: [values[at] for at in rows] for label, rows in groups.items()}
            for name, groups in pick.strata.items()
        }
    wide = {column.name: _values(pick, column, pick.rows) for column in columns}
    return {
        name: {label: [values[at] for at in pick.repeated(rows)] for label, values in wide.items()}
        for name, rows in pick.labelled("stratum").items()
    }


def _stratified_samples(pick: Picker, columns: list[Column]) -> Data:
    strata = _strata(pick, columns)
    pairs = [dict(zip("xy", groups.values(), strict=True)) for groups in strata.values()]
    names = pick.selection.columns or list(pick.groups)
    return {"strata": pairs, "names": names, "stratum_names": list(strata)}


def _stratified_groups(pick: Picker, columns: list[Column]) -> Data:
    strata = _strata(pick, columns)
    return {"strata": [{"groups": each} for each in strata.values()], "stratum_names": list(strata)}


def _sequence(pick: Picker, columns: list[Column]) -> Data:
    column = columns[0]
    if column.kind == "number" or (column.kind == "mixed" and len(column.numerals) > 2):
        return _samples(pick, columns)
    symbols = column.labels()
    if gaps := [at for at in pick.rows if symbols[at] is None]:
        pick.gaps[column.name] = gaps
    return {"x": [symbols[at] for at in pick.rows], "names": [column.name]}


BUILDERS: dict[Shape, Builder] = {
    "one_sample": _samples,
    "two_samples": _samples,
    "paired": _pairs,
    "association": _pairs,
    "groups": _groups,
    "blocks": _blocks,
    "stratified_samples": _stratified_samples,
    "stratified_groups": _stratified_groups,
    "sequence": _sequence,
}
