"""What a configuration says of how to read a recorded market."""

import os
from pathlib import Path
from typing import Any

from gateway.config.chains.columns import read_columns
from gateway.config.chains.reader import Hints
from gateway.config.load import parse_toml
from gateway.config.series import HINT_KEYS, read_hints
from gateway.config.table import Table


def market_hints(
    config: Path | None, market: Path, columns: dict[str, Any] | None = None
) -> tuple[str, Hints]:
    """The root of rows that give none, and the hints. `columns` overrides the configuration's.

    The hints come from the classes whose `series_file` is this file, or else those with hints and no file.
    """
    tables = parse_toml(config).tables("classes", "symbol") if config else []
    describing = [table for table in tables if _names_file(table, market)] or [
        table for table in tables if "series_file" not in table.values and table.values.keys() & HINT_KEYS
    ]
    each = [read_hints(table) for table in describing]
    hints = each[0] if each else Hints()
    roots = [root for one in each for root in one.roots] if all(one.roots for one in each) else []
    hints = hints._replace(roots=tuple(roots))
    if columns is not None:
        hints = hints._replace(columns=read_columns(Table(market, "", {"columns": columns})))
    return str(describing[0].values["symbol"]) if describing else _root_in_name(market), hints


def _names_file(table: Table, market: Path) -> bool:
    name = table.values.get("series_file")
    return bool(name) and market.exists() and os.path.samefile(table.path("series_file", str(name)), market)


def _root_in_name(market: Path) -> str:
    """SPY, for spy_eod_202301.csv."""
    words = "".join(c if c.isascii() and c.isalpha() else " " for c in market.name.split(".")[0]).split()
    return words[0][:6].upper() if words else "XYZ"
