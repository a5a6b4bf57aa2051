"""The entry point. Subcommands import what they need only when they run, to keep start-up short."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

import gateway.cli
from gateway.build import is_compiled
from gateway.errors import Stopped, UserError
from gateway.logs import configure_logs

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
    for found in pkgutil.iter_modules(gateway.cli.__path__):
        module = importlib.import_module(f"gateway.cli.{found.name}")
        if hasattr(module, "register"):
            module.register(app)
    try:
        app(prog_name="pimex")
    except (UserError, Stopped) as error:
        print(f"pimex: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UserError) else 1)
