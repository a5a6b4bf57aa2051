"""`pimex init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import Dialect, DialectName

Folder = Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write; made if it is missing.")]


def init(folder: Folder = Path(), dialect: Dialect = DialectName.PIMEX) -> None:
    """Write a commented configuration, and QuickFIX settings that connect to it."""
    from gateway.cli.starter import CONFIG, write_starter

    for path in write_starter(folder, dialect):
        typer.echo(f"wrote {path}")
    typer.echo(f"\nStart the exchange with: pimex serve --config {shlex.quote(str(folder / CONFIG))}")


def register(app: typer.Typer) -> None:
    app.command()(init)
