"""What the server's commands share: finding the lab, and saying plainly what is wrong."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from exactlab_server.lab import Lab
    from exactlab_server.settings import Settings

DataDir = Annotated[
    Path | None,
    typer.Option(help="The folder of the server's files.  [default: exactlab-data]"),
]


@contextmanager
def operating(data_dir: Path | None, *, create: bool = False) -> "Iterator[Lab]":
    """The lab. Unless the command is one that will `create` it, it must be up to date."""
    from exactlab.errors import InputError
    from exactlab_server import logs, schema
    from exactlab_server.database import UNAVAILABLE
    from exactlab_server.errors import RefusalError, SetupError
    from exactlab_server.lab import Lab

    settings = _settings(data_dir)
    logs.configure(settings)
    try:
        if settings.database_url is None:
            _find_folder(settings.data_dir, create)
        lab = Lab(settings)
        with closing(lab.database):
            if not create:
                schema.require_current(lab.database)
            yield lab
    except (SetupError, RefusalError, InputError) as error:
        _stop(str(error))
    except UNAVAILABLE as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        _stop(f"the database does not answer ({cause}); start it, or check EXACTLAB_DATABASE_URL")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        _stop(f"cannot make the folder {folder} ({error.strerror}); choose another --data-dir")


def _find_folder(folder: Path, create: bool) -> None:
    if create:
        make_folder(folder)
    elif not folder.is_dir():
        _stop(
            f"there is no server in {folder}; give its --data-dir or EXACTLAB_DATABASE_URL, "
            "or make one with `exactlab serve` or `exactlab migrate`"
        )


def _settings(data_dir: Path | None) -> "Settings":
    from pydantic import ValidationError

    from exactlab_server.settings import Settings

    try:
        return Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        faults = (
            f"EXACTLAB_{str(each['loc'][0]).upper()}: {each['msg']}" for each in error.errors()
        )
        _stop("\n".join(faults))


def _stop(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)
