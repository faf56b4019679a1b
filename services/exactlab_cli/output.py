"""Where a result goes: a report or JSON on standard output, and files."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exactlab.errors import InputError
from exactlab_cli.terminal import say

if TYPE_CHECKING:
    from exactlab.request import Request
    from exactlab.result import Result

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a report.")]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Save the plots as .svg, .png or .pdf."),
]
Csv = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Save the result, with every row.")
]
_PLOT_SUFFIXES = (".svg", ".png", ".pdf")


@dataclass(frozen=True)
class Output:
    as_json: bool
    plot: Path | None
    csv: Path | None
    measure: str | None = None  # what the plots call the values

    def __post_init__(self) -> None:
        """Mistakes show now, not after an hour's work."""
        if self.plot and self.plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise InputError("--plot", f"must end in one of {', '.join(_PLOT_SUFFIXES)}")
        for flag, path in (("--plot", self.plot), ("--csv", self.csv)):
            if path and (path.is_dir() or not path.parent.is_dir()):
                raise InputError(flag, f"cannot write {path}; name a file in a folder that exists")

    def spare(self, source: str | None) -> None:
        if source and self.csv and self.csv.resolve() == Path(source).resolve():
            raise InputError("--csv", "would overwrite the data; name another file")

    def deliver(
        self,
        result: "Result",
        request: "Callable[[], Request | Mapping[str, Any]]",
        file_notes: Sequence[str] = (),
    ) -> None:
        from exactlab.report import as_csv

        noted = result.updated(notes=[*file_notes, *result.notes])
        # The notes on the file came before the work, so a terminal still shows them.
        report = result if sys.stdout.isatty() else noted
        typer.echo(json.dumps(noted.model_dump(mode="json"), indent=2) if self.as_json else report)
        if self.csv:
            # Excel needs the byte-order mark to see UTF-8.
            self.csv.write_text(as_csv(noted), encoding="utf-8-sig", newline="")
        if self.plot:
            from exactlab import plots
            from exactlab.parsing import parse

            plots.save(parse(request()), result, self.plot, measure=self.measure)
            say(f"Saved {self.plot}.")
