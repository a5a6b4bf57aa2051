"""The entry point. Subcommands import what they need only when they run, to keep start-up short."""

import importlib
import sys
from typing import Annotated, Final

import typer

from gateway.build import is_compiled
from gateway.errors import Stopped, UserError
from gateway.logs import configure_logs

_SUBCOMMANDS: Final = "demo serve init check password watch scenario compare report replay journal dictionary"

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        build = "compiled with mypyc" if is_compiled() else "plain Python"
        print(f"pimex {version('pimex')} ({build})")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the version and build."
)


@app.callback()
def options(version: Annotated[bool, _VERSION] = False) -> None:
    """An options exchange to point a FIX engine at."""
    configure_logs()


def main() -> None:
    for name in _SUBCOMMANDS.split():
        importlib.import_module(f"gateway.cli.{name}").register(app)
    try:
        app(prog_name="pimex")
    except (UserError, Stopped) as error:
        print(f"pimex: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UserError) else 1)
