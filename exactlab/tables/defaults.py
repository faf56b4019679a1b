"""Choosing the columns that the user did not name, where the table leaves little doubt."""

from collections import Counter

from exactlab.errors import InputError
from exactlab.tables.cells import SUMMARY_WORDS, folded, listed, option, quoted, text_of
from exactlab.tables.options import Selection
from exactlab.tables.table import Column, DataTable

LABEL_ROLES = ("group", "subject", "stratum", "count")
COUNT_WORDS = frozenset({"count", "counts", "n", "frequency", "freq", "observed"})
_ID_WORDS = frozenset(
    {"id", "#", "subject", "participant", "block", "pair", "judge", "rater", "replicate"}
)
# These may name measurements too ("yes" and "no", "sample" and "control").
_NUMBERING_WORDS = frozenset({"no", "nr", "index", "row", "sample", "patient", "animal", "columna"})
_GROUP_WORDS = frozenset({"group", "treatment", "condition", "arm", "dose", "level", "class"})


def listed_columns(table: DataTable, selection: Selection) -> list[str]:
    """The names in `columns`, with ranges spelt out."""
    names: list[str] = []
    for name in selection.columns:
        if table.has(name) or name.count(":") != 1:
            names.append(table.column(name, "columns").name)
            continue
        ends = [table.names.index(table.column(end, "columns").name) for end in name.split(":")]
        span = table.names[min(ends) : max(ends) + 1]
        names += span if ends[0] <= ends[1] else reversed(span)
    return names


def spare_columns(table: DataTable, selection: Selection) -> list[Column]:
    """Those that have no role yet."""
    named = {role: getattr(selection, role) for role in (*LABEL_ROLES, "value", "x", "y")}
    taken = {table.column(name, role).name for role, name in named.items() if name is not None}
    taken.update(selection.columns)
    return [column for column in table.columns if column.name not in taken]


def measurements(table: DataTable, selection: Selection) -> list[Column]:
    """The spare columns of numbers, less ids and totals."""
    numeric = [c for c in spare_columns(table, selection) if c.kind in ("number", "mixed")]
    totals = SUMMARY_WORDS - COUNT_WORDS
    likely = [c for c in numeric if not _is_id(table, c) and folded(c.name) not in totals]
    return likely or numeric


def _is_id(table: DataTable, column: Column) -> bool:
    name = column.name.casefold()
    if folded(name) in _ID_WORDS or name.endswith(("_id", " id", ".id")):
        return True
    if column is not table.columns[0] or (
        folded(name) not in _NUMBERING_WORDS and len(column.cells) < 6
    ):
        return False
    texts = list(map(text_of, column.cells))
    return any(texts == list(map(str, range(start, start + len(texts)))) for start in (0, 1))


def text_columns(table: DataTable, selection: Selection) -> list[Column]:
    return [column for column in spare_columns(table, selection) if column.kind == "text"]


def label_columns(table: DataTable, selection: Selection) -> list[Column]:
    """The spare columns of text, or whose names show that their numbers are labels."""
    spare = spare_columns(table, selection)
    return [c for c in spare if c.kind == "text" or folded(c.name) in _GROUP_WORDS]


def grouping_columns(table: DataTable, selection: Selection) -> list[Column]:
    return [
        column
        for column in label_columns(table, selection)
        if 1 < len(column.numerals) < len(column.cells) - column.missing
        and not _is_id(table, column)
    ]


def with_samples(
    table: DataTable, selection: Selection, needs_groups: bool, notes: list[str]
) -> Selection:
    """The selection as either `value` with `group`, or `columns`."""
    chosen = selection
    if not (selection.value or selection.columns):
        chosen = _guess_measurements(table, selection)
        needs_groups |= bool(grouping_columns(table, chosen))  # never pool groups unasked
    if chosen.value and not chosen.group and needs_groups:
        chosen = chosen.model_copy(
            update={"group": only(grouping_columns(table, chosen), "group", table)}
        )
    if chosen != selection:
        used = listed(chosen.columns or [chosen.value or ""])
        by = f", grouped by {quoted(chosen.group)}" if chosen.group else ""
        unused = [c.name for c in spare_columns(table, chosen) if c.kind != "empty"]
        notes.append(
            f"Columns used: {used}{by}." + (f" Unused: {listed(unused)}." if unused else "")
        )
    if chosen.value and not chosen.group:
        return chosen.model_copy(update={"columns": [chosen.value], "value": None})
    return chosen


def with_two_measurements(table: DataTable, selection: Selection, notes: list[str]) -> Selection:
    names = [column.name for column in measurements(table, selection)]
    if selection.value or len(names) != 2:
        cure = f"set {option('x')} and {option('y')} to two of {listed(table.names)}"
        raise InputError("y", f"two measurements are needed; {cure}")
    notes.append(f"Columns used: {listed(names)}.")
    return selection.model_copy(update={"columns": names})


def _guess_measurements(table: DataTable, selection: Selection) -> Selection:
    groupings = [] if selection.group else grouping_columns(table, selection)
    label_names = {column.name for column in groupings}
    found = [column for column in measurements(table, selection) if column.name not in label_names]
    if selection.group or groupings or len(found) < 2:
        return selection.model_copy(update={"value": only(found, "value", table)})
    if coded := _coded_groups(found):
        raise InputError(
            "group",
            f"column {quoted(coded.name)} could hold group labels or measurements; set "
            f"{option('group')} and {option('value')} for the first, or {option('columns')}",
        )
    return selection.model_copy(update={"columns": [column.name for column in found]})


def _coded_groups(columns: list[Column]) -> Column | None:
    """A full column of a few repeated whole numbers, beside one that is far more varied."""
    most = max(len(column.numerals) for column in columns)
    for column in columns:
        whole = all(found and found.either.is_integer() for found in column.numerals.values())
        repeated = min(Counter(column.cells).values()) > 1 and not column.missing
        if whole and repeated and 1 < len(column.numerals) <= most / 2.5:
            return column
    return None


def only(candidates: list[Column], role: str, table: DataTable) -> str:
    if len(candidates) == 1:
        return candidates[0].name
    choices = listed(column.name for column in candidates or table.columns)
    wide = f", or for a column per group set {option('columns')}" if role != "count" else ""
    raise InputError(role, f"is needed for this table; choose from {choices}{wide}")
