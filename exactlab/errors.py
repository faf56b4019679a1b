"""The errors that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Fault(NamedTuple):
    """One thing wrong with an input: where (`data.x`), then the cause and the cure."""

    field: str
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class InputError(ValueError):
    """A request or file that cannot be answered as it stands."""

    def __init__(self, field: str, message: str, *others: Fault) -> None:
        super().__init__(field, message, *others)
        self.faults = (Fault(field, message), *others)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def suggest(name: str, valid: Iterable[str]) -> str:
    """The cure for a wrong name: the nearest valid one, or else the choices."""
    choices = list(valid)
    if nearest := get_close_matches(name[:100], choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    more = ", ..." if len(choices) > 30 else ""
    return f"choose from {', '.join(choices[:30])}{more}"
