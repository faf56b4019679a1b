"""From a table and a choice of columns to a procedure's request."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args

from exactlab import registry
from exactlab.errors import InputError
from exactlab.request import Shape
from exactlab.tables import defaults, tallies
from exactlab.tables.cells import listed, option, quoted
from exactlab.tables.options import SHAPES_WITH, Selection, checked
from exactlab.tables.picking import Picker
from exactlab.tables.samples import BUILDERS, Data
from exactlab.tables.table import DataTable

# How many samples each shape takes; None is two or more. The first shape that fits is used.
_SAMPLES: dict[Shape, int | None] = {
    "one_sample": 1,
    "sequence": 1,
    "two_samples": 2,
    "groups": None,
    "paired": 2,
    "association": 2,
    "blocks": None,
    "stratified_samples": 2,
    "stratified_groups": None,
}


class Filled(NamedTuple):
    """A request, not yet checked, and all that the user should know of how its data were read."""

    request: dict[str, Any]
    notes: list[str]


def fill(
    table: DataTable,
    procedure: str,
    selection: Selection | Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Filled:
    """Add `data` to a request's other `options`. Some, such as `paired`, bear on its shape."""
    request = {"procedure": procedure, **(options or {})}
    notes = list(table.notes)
    selection = _with_real_names(table, checked(Selection, selection or {}))
    shapes = _possible_shapes(procedure, selection, request)
    if "columns" in shapes:
        data = _many_columns(table, selection, request, notes)
    elif "counts" in shapes:
        data = tallies.counts(table, _as_columns(selection), bool(request.get("model")), notes)
    elif "table" in shapes:
        data = tallies.crossed(table, selection, notes)
    else:
        data = _measurements(table, _as_columns(selection), shapes, request, notes)
    return Filled(request | {"data": data}, list(dict.fromkeys(notes)))


def _with_real_names(table: DataTable, selection: Selection) -> Selection:
    given = {role: getattr(selection, role) for role in ("value", "x", "y", *defaults.LABEL_ROLES)}
    names = {role: table.column(name, role).name if name else None for role, name in given.items()}
    columns = defaults.listed_columns(table, selection)
    seen = set()
    for role, name in [*names.items(), *(("columns", name) for name in columns)]:
        if name is not None and name in seen:
            raise InputError(role, f"column {quoted(name)} is chosen twice; give it one role")
        seen.add(name)
    return selection.model_copy(update={**names, "columns": columns})


def _as_columns(selection: Selection) -> Selection:
    """x and y are a way to name two columns, and a lone x is the value."""
    given = [role for role in ("value", "x", "columns") if getattr(selection, role)]
    if len(given) > 1:
        raise InputError(given[1], f"cannot go with {option(given[0])}; leave one out")
    if selection.y and not selection.x:
        raise InputError("y", f"goes with {option('x')}; set that too")
    columns = [name for name in (selection.x, selection.y) if name] or selection.columns
    value = selection.value
    if len(columns) == 1:
        value, columns = columns[0], []
    if columns and selection.group:
        raise InputError("group", f"goes with one column of values; set {option('value')}")
    if selection.levels and columns:
        raise InputError(
            "levels", f"goes with {option('group')}; list the columns in order instead"
        )
    return selection.model_copy(update={"value": value, "columns": columns, "x": None, "y": None})


def _possible_shapes(procedure: str, selection: Selection, request: Data) -> list[Shape]:
    shapes = list(registry.procedure(procedure).about.shapes)
    if not shapes:
        raise InputError("", f"{procedure} reads no file; leave the file out")
    if "columns" in shapes:
        return shapes
    if selection.shape:
        if selection.shape not in shapes:
            raise InputError("shape", f"does not suit {procedure}; choose from {', '.join(shapes)}")
        shapes = [selection.shape]
    if request.get("paired") and "paired" in shapes:
        shapes = ["paired"]
    for role, fitting in SHAPES_WITH.items():
        if getattr(selection, role) and not (shapes := [s for s in shapes if s in fitting]):
            raise InputError(role, f"has no place in this design for {procedure}; leave it out")
    return shapes


def _measurements(
    table: DataTable, selection: Selection, shapes: list[Shape], request: Data, notes: list[str]
) -> Data:
    if "sequence" in shapes and not (selection.value or selection.columns):
        candidates = defaults.measurements(table, selection) + defaults.text_columns(
            table, selection
        )
        selection = selection.model_copy(
            update={"value": defaults.only(candidates, "value", table)}
        )
    if shapes == ["association"] and not (selection.columns or selection.group):
        selection = defaults.with_two_measurements(table, selection, notes)
    needs_groups = bool(selection.levels) or all(_SAMPLES[shape] != 1 for shape in shapes)
    selection = defaults.with_samples(table, selection, needs_groups, notes)
    pick = Picker(table, selection, notes)
    samples = selection.columns or list(pick.groups)
    shape = _settle_shape(pick, shapes, samples, request["procedure"], request)
    names = selection.columns or [selection.value or ""]
    data = BUILDERS[shape](pick, [table.column(name) for name in names])
    pick.note_gaps()
    return data


def _settle_shape(
    pick: Picker, shapes: list[Shape], samples: Sequence[str], procedure: str, request: Data
) -> Shape:
    count, test = len(samples), registry.procedure(procedure)
    fitting = (s for s, n in _SAMPLES.items() if s in shapes and (count == n if n else count >= 2))
    if (shape := next(fitting, None)) is None:
        sizes = sorted({{1: "1", 2: "2", None: "2 or more"}[_SAMPLES[shape]] for shape in shapes})
        role, unit = ("levels", "groups") if pick.selection.group else ("columns", "columns")
        alike = f", or join like labels with {option('merge_labels')}"
        raise InputError(
            role,
            f"this test takes {' or '.join(sizes)} of the {unit}, and has {count}: "
            f"{listed(samples)}; name those to use"
            + (alike if any(option("merge_labels") in note for note in pick.notes) else ""),
        )
    if _SAMPLES[shape] == 2:
        pick.notes.append(f"x is {quoted(samples[0])} and y is {quoted(samples[1])}.")
    elif count > 1 and "alternative" in test.options():
        pick.notes.append(f"The order of the groups: {listed(samples, 20)}.")
    if shape == "paired" and "paired" in test.model_fields:
        request["paired"] = True
    return shape


def _many_columns(table: DataTable, selection: Selection, request: Data, notes: list[str]) -> Data:
    """Each chosen column in turn is the value, or the x that goes with the one y."""
    for role in ("value", "x"):
        if getattr(selection, role):
            raise InputError(
                role, f"has no place here; name the measurements in {option('columns')}"
            )
    field = registry.procedure(request["procedure"]).model_fields["test"]
    test: Any = request.get("test", field.default)
    if test not in get_args(field.annotation):
        raise InputError("test", f"must be one of {', '.join(get_args(field.annotation))}")
    shapes = _possible_shapes(test, selection, request)
    if selection.y and selection.group:
        raise InputError("y", f"cannot go with {option('group')}; leave one out")
    if not (selection.y or selection.group) and all(_SAMPLES[shape] != 1 for shape in shapes):
        role = "y" if "association" in shapes else "group"
        raise InputError(role, f"is needed for {test}; name a column")
    if not selection.columns:
        found = {column.name for column in defaults.measurements(table, selection)}
        spare = defaults.spare_columns(table, selection)
        names = [column.name for column in spare if column.name in found or column.kind == "empty"]
        if unused := [c.name for c in spare if c.name not in found and c.kind != "empty"]:
            notes.append(f"Columns not tested, as they hold no measurements: {listed(unused)}.")
        selection = selection.model_copy(update={"columns": names})
    pick = Picker(table, selection, notes)
    partner = [selection.y] if selection.y else []
    samples = list(pick.groups) if selection.group else ["each column", *partner]
    build = BUILDERS[_settle_shape(pick, shapes, samples, test, request)]
    columns = {}
    for name in selection.columns:
        columns[name] = build(pick, [table.column(each) for each in (name, *partner)])
        columns[name].pop("names", None)
    pick.note_gaps()
    return {"columns": columns}
