"""Sorting a table's rows by their labels."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from exactlab.errors import InputError, suggest
from exactlab.tables.cells import FORMULA_ERROR, folded, listed, option, quoted, rows_named, text_of
from exactlab.tables.numerals import numeral
from exactlab.tables.options import Selection
from exactlab.tables.table import Column, DataTable

MOST_REPEATS = 5_000_000
MOST_PLACES = 5_000_000
MOST_GAP_NOTES = 10

Labelled: TypeAlias = dict[str, list[int]]  # label -> positions of its rows


@dataclass
class Picker:
    """A table and a selection. It keeps what it works out, for use on thousands of columns."""

    table: DataTable
    selection: Selection
    notes: list[str] = field(default_factory=list)
    levels_may_be_unseen: bool = False  # as with a face of a die that never came up
    gaps: Labelled = field(default_factory=dict)  # by column, the rows that lack a value

    def column(self, role: str) -> Column:
        if (name := getattr(self.selection, role)) is None:
            cure = f"choose from {listed(self.table.names)}"
            raise InputError(role, f"is needed with these columns; {cure}")
        return self.table.column(name, role)

    def labelled(self, role: str, rows: list[int] | None = None) -> Labelled:
        """The rows of each label, in order of appearance; rows without one are noted."""
        column = self.column(role)
        labels = self._labels(column)
        found: Labelled = {}
        for at in range(len(column.cells)) if rows is None else rows:
            found.setdefault(labels[column.cells[at]], []).append(at)
        if broken := next(filter(FORMULA_ERROR.fullmatch, found), None):
            raise self.table.unusable(column, found[broken][0], "is a formula's error")
        if unlabelled := found.pop("", None):
            self._note_unlabelled(role, unlabelled, found)
        return found

    def _labels(self, column: Column) -> dict[str | float, str]:
        asked_for = set(self.selection.levels)  # "NA" is a label to one who names it
        texts = {cell: text_of(cell) for cell in dict.fromkeys(column.cells)}
        labels = {
            cell: "" if text.casefold() in column.missing_texts and text not in asked_for else text
            for cell, text in texts.items()
        }
        spellings: dict[str | float, dict[str, None]] = {}
        for label in filter(None, labels.values()):
            spellings.setdefault(_likeness(label), {})[label] = None
        alike = [list(group) for group in spellings.values() if len(group) > 1]
        if not alike:
            return labels
        shown = "; ".join(listed(group) for group in alike[:5])
        place = f"Labels in column {quoted(column.name)} differ only in case, spacing or form"
        if not self.selection.merge_labels:
            cure = f"They were kept apart; {option('merge_labels')} joins them"
            self.notes.append(f"{place}: {shown}. {cure}.")
            return labels
        self.notes.append(f"{place}, and were joined: {shown}.")
        first = {label: group[0] for group in alike for label in group}
        return {cell: first.get(label, label) for cell, label in labels.items()}

    def _note_unlabelled(self, role: str, rows: list[int], found: Labelled) -> None:
        place = f"{quoted(self.column(role).name)} in {self.rows_named(rows)}"
        if all(len(group) == 1 for group in found.values()) and len(rows) >= len(found):
            raise InputError(role, f"there is no {place}; write the label in every row")
        self.notes.append(f"Left out for want of a label: {place}.")
        marks = {text_of(self.column(role).cells[at]) for at in rows} - {""}
        if marks and role == "group":  # Na is sodium, and null a genotype
            cure = f"if it is a label, list all the groups in {option('levels')}"
            self.notes.append(f"{quoted(min(marks))} was read as a missing value; {cure}.")

    def note_gaps(self) -> None:
        """Say where values are missing: row by row, or for many columns all in one note."""
        if len(self.gaps) > MOST_GAP_NOTES:
            count = sum(map(len, self.gaps.values()))
            self.notes.append(f"{count:,} values are missing, in columns {listed(self.gaps)}.")
            return
        for name, rows in self.gaps.items():
            self.notes.append(f"{quoted(name)} is missing in {self.rows_named(rows)}.")

    def rows_named(self, rows: list[int]) -> str:
        return rows_named([self.table.row_numbers[at] for at in rows])

    @cached_property
    def groups(self) -> Labelled:
        """In the order asked for; else rising if the labels are numbers, or as they appear."""
        found = self.labelled("group")
        if not self.selection.levels:
            rising = all(isinstance(_likeness(label), float) for label in found)
            return (
                {label: found[label] for label in sorted(found, key=_likeness)} if rising else found
            )
        chosen = [self._level(wanted, found) for wanted in self.selection.levels]
        if len(set(chosen)) < len(chosen):
            raise InputError("levels", "names a group twice; name each once")
        return {label: found.get(label, []) for label in chosen}

    def _level(self, wanted: str, found: Labelled) -> str:
        if (text := text_of(wanted)) in found:
            return text
        alike = [label for label in found if _likeness(label) == _likeness(text)]
        if len(alike) == 1:
            return alike[0]
        place = f"column {quoted(self.column('group').name)}"
        if self.levels_may_be_unseen and not alike:
            self.notes.append(f"{quoted(text)} is not in {place}, so its count is 0.")
            return text
        raise InputError("levels", f"{place} has no {quoted(wanted)}; {suggest(wanted, found)}")

    @cached_property
    def rows(self) -> list[int]:
        """The rows that the analysis looks at."""
        if self.selection.group is None:
            return list(range(len(self.table.row_numbers)))
        return sorted(at for rows in self.groups.values() for at in rows)

    @cached_property
    def repeated_groups(self) -> Labelled:
        """Each group's rows, each as often as its count says."""
        return {label: self.repeated(rows) for label, rows in self.groups.items()}

    def repeated(self, rows: list[int]) -> list[int]:
        if self.selection.count is None:
            return rows
        return [at for at in rows for _ in range(self._repeats[at])]

    @cached_property
    def _repeats(self) -> list[int]:
        if sum(self.counts) > MOST_REPEATS:
            raise InputError("count", f"adds up to over {MOST_REPEATS:,} values; check the column")
        return self.counts

    @cached_property
    def counts(self) -> list[int]:
        """How often each row was seen."""
        if self.selection.count is None:
            return [1] * len(self.table.row_numbers)
        return self.whole_numbers(self.column("count"))

    def whole_numbers(self, column: Column) -> list[int]:
        values = self.table.numbers(column, self.notes, self.rows)
        for at in self.rows:
            if (value := values[at]) is None or value < 0 or not value.is_integer():
                raise InputError(
                    "",
                    f"{self.table.place(column, at)}: {quoted(text_of(column.cells[at]))} is not "
                    "a count; give a whole number, and 0 for none",
                )
        return [int(value or 0) for value in values]

    @cached_property
    def matched(self) -> list[list[int | None]]:
        """For each subject, the row that holds its value in each group."""
        subjects = self.labelled("subject", self.rows)
        self.check_crossing("subject", len(subjects), len(self.groups))
        place_of = {at: place for place, rows in enumerate(self.groups.values()) for at in rows}
        blocks: dict[str, list[int | None]] = {}
        for subject, rows in subjects.items():
            block = blocks[subject] = [None] * len(self.groups)
            for at in rows:
                if (earlier := block[place_of[at]]) is not None:
                    raise self._twice(subject, [earlier, at], list(self.groups)[place_of[at]])
                block[place_of[at]] = at
        if partial := [subject for subject, block in blocks.items() if None in block]:
            self.notes.append(f"Subjects that lack a row in some group: {listed(partial)}.")
        return list(blocks.values())

    def check_subjects_differ(self) -> None:
        for subject, rows in self.labelled("subject").items():
            if len(rows) > 1:
                raise self._twice(subject, rows[:2], None)

    def _twice(self, subject: str, rows: list[int], group: str | None) -> InputError:
        return InputError(
            "subject",
            f"{self.rows_named(rows)}, column {quoted(self.column('subject').name)}: "
            f"{quoted(subject)} appears twice{f' in group {quoted(group)}' if group else ''}; "
            f"correct the id, or leave one row out with {option('skip_rows')}",
        )

    @cached_property
    def strata(self) -> dict[str, Labelled]:
        """The rows of each group within each stratum."""
        strata = self.labelled("stratum", self.rows)
        self.check_crossing("stratum", len(strata), len(self.groups))
        group_of = {at: label for label, rows in self.groups.items() for at in rows}
        found: dict[str, Labelled] = {name: {label: [] for label in self.groups} for name in strata}
        for name, rows in strata.items():
            for at in self.repeated(rows):
                found[name][group_of[at]].append(at)
        return found

    @staticmethod
    def check_crossing(role: str, labels: int, other_labels: int) -> None:
        if labels * other_labels > MOST_PLACES:
            raise InputError(
                role,
                f"has {labels:,} labels to cross with {other_labels:,} others; "
                "choose columns of labels, not of measurements",
            )


def _likeness(label: str) -> str | float:
    """Equal for labels that were probably meant to be the same: Sham and sham, 1 and 1.0."""
    found = numeral(label) if len(label) < 16 else None
    return folded(label) if found is None or found.unit else found.either
