"""State other than orders, kept so that the journal can record what changed without knowing the rules."""

from collections.abc import ItemsView
from typing import Any, Generic, TypeVar

import msgspec

Row = TypeVar("Row")

_encode = msgspec.msgpack.Encoder().encode


class Table(Generic[Row]):
    """Rows by key. A row changed in place must be `put` again. Never rely on the order of rows."""

    def __init__(self, name: str, rows: dict[str, Row], changed: dict[str, set[str]]) -> None:
        self._name = name
        self.rows = rows  # may be read directly, where a call would show
        self._changed = changed

    def __contains__(self, key: str) -> bool:
        return key in self.rows

    def __len__(self) -> int:
        return len(self.rows)

    def get(self, key: str) -> Row | None:
        return self.rows.get(key)

    def items(self) -> ItemsView[str, Row]:
        return self.rows.items()

    def put(self, key: str, row: Row) -> None:
        self.rows[key] = row
        self._changed.setdefault(self._name, set()).add(key)

    def drop(self, key: str) -> None:
        if key in self.rows:
            del self.rows[key]
            self._changed.setdefault(self._name, set()).add(key)

    def clear(self) -> None:
        for key in list(self.rows):
            self.drop(key)


class Tables:
    """A table's name and its rows' shape are part of the journal's format."""

    def __init__(self, stored: dict[str, dict[str, bytes]]) -> None:
        self._unopened = dict(stored)
        self._open: dict[str, Table[Any]] = {}
        self._changed: dict[str, set[str]] = {}

    def open(self, name: str, row_type: type[Row]) -> Table[Row]:
        if name not in self._open:
            decode = msgspec.msgpack.Decoder(row_type).decode
            rows = {key: decode(row) for key, row in self._unopened.pop(name, {}).items()}
            self._open[name] = Table(name, rows, self._changed)
        return self._open[name]

    def take_changes(self) -> dict[str, dict[str, bytes | None]]:
        changes: dict[str, dict[str, bytes | None]] = {}
        for name, keys in self._changed.items():
            table = self._open[name]
            changes[name] = {key: _encode(table.get(key)) if key in table else None for key in sorted(keys)}
        self._changed.clear()
        return changes

    def image(self) -> dict[str, dict[str, bytes]]:
        tables = {name: dict(rows) for name, rows in self._unopened.items()}
        for name, table in self._open.items():
            if len(table):
                tables[name] = {key: _encode(row) for key, row in table.items()}
        return tables
