"""Options that several subcommands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DATA_DIR = Path("pimex-data")


class DialectName(StrEnum):
    PIMEX = "pimex"
    NASDAQ = "nasdaq"


Dialect = Annotated[
    DialectName, typer.Option("--dialect", case_sensitive=False, help="Ours, or FIX 4.2 as Nasdaq speaks it.")
]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A TOML file; the built-in one if absent.")
]
DataDir = Annotated[Path, typer.Option("--data-dir", metavar="DIR", help="Where the journal is kept.")]
PartitionName = Annotated[
    str | None, typer.Option("--partition", metavar="NAME", help="Which of the configuration's partitions.")
]
