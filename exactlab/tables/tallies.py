"""The shapes of data that are made of counts, given or tallied from a row per case."""

from exactlab.errors import InputError
from exactlab.tables import defaults
from exactlab.tables.cells import folded, listed, option, quoted
from exactlab.tables.options import Selection
from exactlab.tables.picking import Picker
from exactlab.tables.samples import Data
from exactlab.tables.table import DataTable


def counts(table: DataTable, selection: Selection, has_model: bool, notes: list[str]) -> Data:
    """Classes come from `value` or `group`, and how often each was seen from `count`."""
    if len(selection.columns) > 1:
        pick = Picker(table, selection, notes)
        columns = [table.column(name) for name in selection.columns]
        return {
            "observed": [sum(pick.whole_numbers(c)) for c in columns],
            "names": selection.columns,
        }
    if selection.value and selection.group:
        raise InputError("group", f"cannot go with a value; for counts set {option('count')}")
    classes = selection.value or selection.group or next(iter(selection.columns), None)
    classes, count = _classes_and_count(table, selection, classes, notes)
    pick = Picker(table, selection.model_copy(update={"group": classes, "count": count}), notes)
    if classes is None:
        return {"observed": pick.counts}
    if has_model and (column := table.column(classes, "value")).kind == "number":
        # As raw values, classes that were never seen keep their place in the model.
        values = table.numbers(column, notes, pick.rows)
        return {"x": [values[at] for at in pick.repeated(pick.rows)]}
    notes.append(f"The classes, in order: {listed(pick.groups, 20)}.")
    observed = [sum(pick.counts[at] for at in rows) for rows in pick.groups.values()]
    return {"observed": observed, "names": list(pick.groups)}


def _classes_and_count(
    table: DataTable, selection: Selection, classes: str | None, notes: list[str]
) -> tuple[str | None, str | None]:
    count = selection.count
    if classes is not None:
        _point_out_counts(table, selection, notes)
        return table.column(classes, "value").name, count
    texts, numbers = (
        defaults.text_columns(table, selection),
        defaults.measurements(table, selection),
    )
    named = [column for column in numbers if folded(column.name) in defaults.COUNT_WORDS]
    if count is None and (numbers or len(texts) != 1):
        if not named and not (len(texts) == 1 and len(texts[0].texts) == len(texts[0].cells)):
            raise InputError(
                "count",
                f"is needed if the numbers are counts; for a row per case set {option('value')}",
            )
        count = defaults.only(named or numbers, "count", table)
        notes.append(f"The counts are in column {quoted(count)}.")
    spare = texts or [column for column in numbers if column.name != count]
    return (spare[0].name if len(spare) == 1 else None), count


def _point_out_counts(table: DataTable, selection: Selection, notes: list[str]) -> None:
    for column in defaults.spare_columns(table, selection):
        if not selection.count and folded(column.name) in defaults.COUNT_WORDS:
            notes.append(
                f"Each row was counted once; to use {quoted(column.name)} set {option('count')}."
            )


def crossed(table: DataTable, selection: Selection, notes: list[str]) -> Data:
    """Two columns of labels, with or without `count`; or the table itself, in `columns`."""
    down, across = selection.group or selection.x, selection.value or selection.y
    if not (down or across or selection.columns):
        texts = defaults.text_columns(table, selection)
        if len(texts) == 2:
            down, across = (column.name for column in texts)
            notes.append(f"Rows are by {quoted(down)} and columns by {quoted(across)}.")
    if across is None:
        return _as_laid_out(table, selection.model_copy(update={"group": down}), notes)
    table.column(across, "value" if selection.value else "y")
    if down is None:
        raise InputError("x", f"is needed to cross with {quoted(across)}; name a column of labels")
    table.column(down, "group" if selection.group else "x")
    _point_out_counts(table, selection, notes)
    pick = Picker(table, selection.model_copy(update={"group": down, "y": across}), notes)
    by_column = pick.labelled("y", pick.rows)
    pick.check_crossing("y", len(by_column), len(pick.groups))
    place_of = {at: place for place, rows in enumerate(pick.groups.values()) for at in rows}
    cells = [[0] * len(by_column) for _ in pick.groups]
    for column, rows in enumerate(by_column.values()):
        for at in rows:
            cells[place_of[at]][column] += pick.counts[at]
    return {"table": cells, "row_names": list(pick.groups), "column_names": list(by_column)}


def _as_laid_out(table: DataTable, selection: Selection, notes: list[str]) -> Data:
    if selection.count:
        raise InputError("count", f"goes with two columns of labels; set {option('y')} too")
    names = selection.columns or [column.name for column in defaults.measurements(table, selection)]
    if len(names) < 2:
        raise InputError(
            "columns",
            f"must name two or more columns of counts; for a row per case set {option('x')} "
            f"and {option('y')}",
        )
    if not selection.columns:
        notes.append(f"Columns read as counts: {listed(names)}.")
    texts = defaults.text_columns(table, selection)
    if selection.group is None and len(texts) == 1 and not texts[0].missing:
        selection = selection.model_copy(update={"group": texts[0].name})
    pick = Picker(table, selection, notes)
    columns = [pick.whole_numbers(table.column(name)) for name in names]
    if selection.group is None:
        return {"table": list(map(list, zip(*columns, strict=True))), "column_names": names}
    cells = [[sum(c[at] for at in rows) for c in columns] for rows in pick.groups.values()]
    if len(pick.groups) < len(pick.rows):
        notes.append(f"Rows with the same {quoted(selection.group)} were added together.")
    return {"table": cells, "row_names": list(pick.groups), "column_names": names}
