"""The `exactlab` command. Each command imports what it needs, so that help stays quick."""

import typer

from exactlab_cli import server_commands

app = typer.Typer(
    help="Exact and Monte Carlo nonparametric tests.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
server_commands.register(app)


def main() -> None:
    app()
