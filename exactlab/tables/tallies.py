"""The shapes of data that are made of counts, given or tallied from a row per case."""

from exactlab.errors import InputError
from exactlab.tables import defaults
from exactlab.tables.cells import folded, listed, option, quoted
from exactlab.tables.options import Selection
from exactlab.tables.picking import Picker
from exactlab.tables.samples import Data
from exactlab.tables.table import Column, DataTable


def counts(table: DataTable, selection: Selection, has_model: bool, notes: list[str]) -> Data:
    """Classes come from `value` or `group`, and how often each was seen from `count`."""
    if selection.value and selection.group:
        raise InputError("group", f"cannot go with a value; for counts set {option('count')}")
    if selection == Selection() and len(table.row_numbers) == 1:
        selection = Selection(columns=[c.name for c in defaults.measurements(table, selection)])
    if names := selection.columns:
        return {"observed": _column_totals(Picker(table, selection, notes)), "names": names}
    classes, count = selection.value or selection.group, selection.count
    if classes is None:
        classes, count = _guess_classes_and_count(table, selection, notes)
    chosen = selection.model_copy(update={"group": classes, "count": count})
    pick = Picker(table, chosen, notes, levels_may_be_unseen=True)
    if classes is None:
        return {"observed": pick.counts}
    column = table.column(classes)
    if count is None and column.kind != "text":
        cure = f"if it holds counts, name it in {option('count')}"
        notes.append(f"Each row of {quoted(classes)} was counted as one case; {cure}.")
    _point_out_counts(pick)
    if has_model and (count is None or column.kind == "number"):
        # As raw values, classes that were never seen keep their place in the model.
        values = table.numbers(column, notes, pick.rows)
        return {"x": [values[at] for at in pick.repeated(pick.rows)]}
    notes.append(f"The classes, in order: {listed(pick.groups, 20)}.")
    observed = [sum(pick.counts[at] for at in rows) for rows in pick.groups.values()]
    return {"observed": observed, "names": list(pick.groups)}


def _column_totals(pick: Picker) -> list[int]:
    if pick.selection.count:
        raise InputError("count", f"cannot go with {option('columns')}; leave one out")
    return [sum(pick.whole_numbers(pick.table.column(name))) for name in pick.selection.columns]


def _guess_classes_and_count(
    table: DataTable, selection: Selection, notes: list[str]
) -> tuple[str | None, str | None]:
    texts, numbers = (
        defaults.text_columns(table, selection),
        defaults.measurements(table, selection),
    )
    count = selection.count
    if count is None and (numbers or len(texts) != 1):
        named = _named_as_counts(table, selection)
        a_row_per_class = len(texts) == 1 and len(set(texts[0].cells)) == len(texts[0].cells)
        if not (named or a_row_per_class):
            cure = f"for a row per case set {option('value')}"
            raise InputError("count", f"is needed if the numbers are counts; {cure}")
        count = defaults.only(named or numbers, "count", table)
        notes.append(f"The counts are in column {quoted(count)}.")
    spare = texts or [column for column in numbers if column.name != count]
    return (spare[0].name if len(spare) == 1 else None), count


def _named_as_counts(table: DataTable, selection: Selection) -> list[Column]:
    spare = defaults.spare_columns(table, selection)
    return [column for column in spare if folded(column.name) in defaults.COUNT_WORDS]


def _point_out_counts(pick: Picker) -> None:
    if pick.selection.count is None and (named := _named_as_counts(pick.table, pick.selection)):
        cure = f"to use {quoted(named[0].name)} set {option('count')}"
        pick.notes.append(f"Each row was counted once; {cure}.")


def crossed(table: DataTable, selection: Selection, notes: list[str]) -> Data:
    """Two columns of labels, with or without `count`; or the table itself, in `columns`."""
    for role, twin in (("x", "group"), ("y", "value"), ("columns", "y"), ("columns", "value")):
        if getattr(selection, role) and getattr(selection, twin):
            raise InputError(role, f"cannot go with {option(twin)}; leave one out")
    down, across = selection.group or selection.x, selection.value or selection.y
    count = selection.count
    labels = [column.name for column in defaults.label_columns(table, selection)]
    numbers = {column.name for column in defaults.measurements(table, selection)} - set(labels)
    if not (down or across or selection.columns) and len(labels) == 2 and len(numbers) < 2:
        down, across = labels
        count = count or next((column.name for column in _named_as_counts(table, selection)), None)
        counted = f", with counts from {quoted(count)}" if count else ", counting each row once"
        notes.append(f"Rows are by {quoted(down)} and columns by {quoted(across)}{counted}.")
    if across is None:
        down = down or (labels[0] if len(labels) == 1 else None)
        return _as_laid_out(Picker(table, selection.model_copy(update={"group": down}), notes))
    if down is None:
        raise InputError("x", f"is needed to cross with {quoted(across)}; name a column of labels")
    chosen = selection.model_copy(update={"group": down, "y": across, "count": count})
    return _tallied(Picker(table, chosen, notes))


def _tallied(pick: Picker) -> Data:
    _point_out_counts(pick)
    by_column = pick.labelled("y", pick.rows)
    pick.check_crossing("y", len(by_column), len(pick.groups))
    place_of = {at: place for place, rows in enumerate(pick.groups.values()) for at in rows}
    cells = [[0] * len(by_column) for _ in pick.groups]
    for column, rows in enumerate(by_column.values()):
        for at in rows:
            cells[place_of[at]][column] += pick.counts[at]
    return {"table": cells, "row_names": list(pick.groups), "column_names": list(by_column)}


def _as_laid_out(pick: Picker) -> Data:
    table, selection = pick.table, pick.selection
    if selection.count:
        raise InputError("count", f"goes with two columns of labels; set {option('y')} too")
    names = selection.columns or [column.name for column in defaults.measurements(table, selection)]
    if len(names) < 2:
        cure = f"for a row per case set {option('x')} and {option('y')}"
        raise InputError("columns", f"must name two or more columns of counts; {cure}")
    if not selection.columns:
        pick.notes.append(f"Columns read as counts: {listed(names)}.")
    columns = [pick.whole_numbers(table.column(name)) for name in names]
    if selection.group is None:
        return {"table": list(map(list, zip(*columns, strict=True))), "column_names": names}
    cells = [[sum(c[at] for at in rows) for c in columns] for rows in pick.groups.values()]
    if len(pick.groups) < len(pick.rows):
        pick.notes.append(f"Rows with the same {quoted(selection.group)} were added together.")
    return {"table": cells, "row_names": list(pick.groups), "column_names": names}
