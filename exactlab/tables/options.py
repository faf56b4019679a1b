"""What a user can say about a file. Whatever is left out is worked out, or asked for."""

from collections.abc import Collection
from typing import Annotated, Literal, TypeAlias, TypeVar

from pydantic import Field, ValidationError

from exactlab.data import Model, Name
from exactlab.parsing import explain
from exactlab.request import Shape

Delimiter: TypeAlias = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]
DecimalMark: TypeAlias = Literal["point", "comma"]
Options = TypeVar("Options", bound=Model)

SHAPES_WITH: dict[str, set[Shape]] = {
    "subject": {"paired", "association", "blocks"},
    "stratum": {"stratified_samples", "stratified_groups"},
}


class Reading(Model):
    """How to turn a file into a table. Rows are numbered as a spreadsheet shows them."""

    sheet: Name | None = Field(None, description="A workbook's sheet, by name or number.")
    delimiter: Delimiter | None = Field(None, description="What separates the cells.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark.")
    encoding: Name | None = Field(None, description="The text encoding, such as cp1252.")
    header_row: int | None = Field(None, ge=0, description="The row of column names; 0 for none.")
    skip_rows: list[Annotated[int, Field(ge=1)]] = Field(
        [], description="Rows to leave out, such as units or totals."
    )
    missing: list[Name] = Field([], description="Other ways that a missing value is written.")
    transpose: bool = Field(False, description="The variables are in rows, not columns.")


class Selection(Model):
    """Which columns hold what. Long layout uses value and group; wide uses x and y, or columns."""

    value: Name | None = Field(None, description="The column of measurements.")
    group: Name | None = Field(None, description="The column of group or treatment labels.")
    subject: Name | None = Field(None, description="The column of ids that match pairs or blocks.")
    stratum: Name | None = Field(None, description="The column of sites or batches.")
    count: Name | None = Field(None, description="The column of how often each row was seen.")
    x: Name | None = Field(None, description="The column of the first sample or variable.")
    y: Name | None = Field(None, description="The column of the second sample or variable.")
    columns: list[Name] = Field(
        [], description="A column per group, treatment or measurement; FIRST:LAST is a range."
    )
    levels: list[Name] = Field([], description="The group labels to use, in order; x comes first.")
    merge_labels: bool = Field(False, description="Join labels that differ in case or spacing.")
    shape: Shape | None = Field(None, description="The design, where a procedure takes several.")

    @classmethod
    def used_by(cls, shapes: Collection[Shape]) -> list[str]:
        """The fields that bear on a procedure with these shapes."""
        left_out = {role for role, fitting in SHAPES_WITH.items() if fitting.isdisjoint(shapes)}
        if len(shapes) == 1:
            left_out.add("shape")
        if "columns" in shapes:
            left_out = {"value", "x", "stratum", "shape"}
        return [name for name in cls.model_fields if name not in left_out]


def checked(model: type[Options], given: object) -> Options:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise explain(error, model) from None
