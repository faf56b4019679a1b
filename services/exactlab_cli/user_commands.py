"""`exactlab users`: managing people straight in the database, with no token needed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exactlab_cli.serving.setup import DataDir, operating

if TYPE_CHECKING:
    from exactlab_server.lab import Lab

app = typer.Typer(help="Manage a server's users.", no_args_is_help=True, rich_markup_mode=None)

Name = Annotated[str, typer.Argument(help="The user's name.")]


@app.command()
def add(
    name: Name,
    admin: Annotated[bool, typer.Option("--admin", help="Make an administrator.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Add a user. The last line printed is their first token."""
    from exactlab_server import schema
    from exactlab_server.accounts import credentials, users

    with _quietly(data_dir, create=True) as lab:
        if schema.revision(lab.database) is None:
            typer.echo("There was no server's database here, so a new one is made.", err=True)
            schema.migrate(lab.database)
        schema.require_current(lab.database)
        account = users.add_user(lab, name, admin=admin)
        typer.echo(f"Added {account.name}. They can set a password, once, at the server's page")
        typer.echo(f"  {credentials.issue_link(lab, account)}\nTheir API token:")
        typer.echo(credentials.create_token(lab, account, "first").token)


@app.command("list")
def list_users(data_dir: DataDir = None) -> None:
    """List the users, with what they have used."""
    from rich.console import Console
    from rich.table import Table

    from exactlab_server import monitoring

    table = Table("name", "role", "unfinished jobs", "CPU seconds", "own limits", box=None)
    with _quietly(data_dir) as lab:
        for user in monitoring.usage_by_user(lab):
            role = "disabled" if user.disabled else "administrator" if user.admin else "user"
            unfinished = user.usage.jobs_queued + user.usage.jobs_running
            own = " ".join(f"{name}={value}" for name, value in user.limits if value is not None)
            table.add_row(user.name, role, str(unfinished), f"{user.usage.cpu_seconds:,.0f}", own)
    Console().print(table)


@app.command()
def disable(name: Name, data_dir: DataDir = None) -> None:
    """Shut a user out and cancel their unfinished jobs. Nothing is deleted."""
    _change(name, data_dir, "is disabled", disabled=True)


@app.command()
def enable(name: Name, data_dir: DataDir = None) -> None:
    """Let a disabled user in again."""
    _change(name, data_dir, "is enabled", disabled=False)


@app.command()
def promote(name: Name, data_dir: DataDir = None) -> None:
    """Make a user an administrator."""
    _change(name, data_dir, "is an administrator", admin=True)


@app.command()
def demote(name: Name, data_dir: DataDir = None) -> None:
    """Make an administrator an ordinary user."""
    _change(name, data_dir, "is an ordinary user", admin=False)


@app.command()
def limits(
    name: Name,
    changes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[LIMIT=VALUE]...", help="As in max_draws=1e12 or max_draws=default."
        ),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Show a user's limits, after making any changes."""
    from exactlab_server.accounts import users
    from exactlab_server.settings import UserLimits

    with _quietly(data_dir) as lab:
        wanted = UserLimits.model_validate(dict(map(_limit, changes or [])))
        for limit, own in users.change_user(lab, name, limits=wanted).limits:
            typer.echo(f"{limit}={own or 'default'}")


@app.command()
def token(
    name: Name,
    token_name: Annotated[str, typer.Option(help="What the token is for.")] = "unnamed",
    data_dir: DataDir = None,
) -> None:
    """Print a new API token for a user."""
    from exactlab_server.accounts import credentials, users

    with _quietly(data_dir) as lab:
        typer.echo(credentials.create_token(lab, users.get_user(lab, name), token_name).token)


@app.command()
def link(name: Name, data_dir: DataDir = None) -> None:
    """Print the path of a page where a user can set a new password, once."""
    from exactlab_server.accounts import credentials, users

    with _quietly(data_dir) as lab:
        typer.echo(credentials.issue_link(lab, users.get_user(lab, name)))


@contextmanager
def _quietly(data_dir: Path | None, *, create: bool = False) -> "Iterator[Lab]":
    with operating(data_dir, create=create) as lab:
        logging.getLogger("exactlab_server").setLevel(logging.WARNING)
        yield lab


def _change(
    name: str,
    data_dir: Path | None,
    outcome: str,
    *,
    admin: bool | None = None,
    disabled: bool | None = None,
) -> None:
    from exactlab_server.accounts import users

    with _quietly(data_dir) as lab:
        typer.echo(
            f"{users.change_user(lab, name, admin=admin, disabled=disabled).name} {outcome}."
        )


def _limit(change: str) -> tuple[str, int | None]:
    from exactlab.errors import InputError, suggest
    from exactlab_server.settings import LARGEST_AMOUNT, UserLimits

    limit, _, text = change.partition("=")
    if limit not in UserLimits.model_fields:
        raise InputError(limit, f"is not a limit; {suggest(limit, UserLimits.model_fields)}")
    if text == "default":
        return limit, None
    with suppress(ValueError):
        if (value := float(text)).is_integer() and 1 <= value <= LARGEST_AMOUNT:
            return limit, int(value)
    raise InputError(limit, f"cannot be {text!r}; give a whole number from 1, or default")
