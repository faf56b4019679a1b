"""The commands that run and administer a server."""

import typer


def register(app: typer.Typer) -> None:
    """Add the server's commands to `app`."""
