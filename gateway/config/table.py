"""One TOML table, read into a struct whose fields say which keys exist and what they hold.

Every mistake comes out as one line: the file, the table and key, what is wrong, and the fix.
"""

import os
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, inspect

from exchange.spelling import suggest
from gateway.base.errors import UserError
from gateway.config.model import SECRETS, tables_with
from gateway.config.text import UNREADABLE

S = TypeVar("S", bound=Struct)


@dataclass(frozen=True)
class Table:
    file: Path
    where: str  # such as "[fix]" or "[[members]] EAM1"; empty at the top of the file
    values: dict[str, Any]

    def error(self, key: str, problem: str) -> UserError:
        place = " ".join(filter(None, (self.where, key)))
        line = f"{self.file}: {place}: {problem}"
        return UserError("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line))

    def table(self, name: str) -> "Table":
        values = self.values.get(name, {})
        if not isinstance(values, dict):
            raise self.error(name, f"must be one table; start it with the line [{name}]")
        return Table(self.file, f"{self.where} {name}" if self.where else f"[{name}]", values)

    def tables(self, name: str, label: str) -> list["Table"]:
        """Each `[[name]]`, called in messages by its key `label`."""
        entries = self.values.get(name, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise self.error(name, f"must be a list of tables; start each with the line [[{name}]]")
        return [
            Table(self.file, f"[[{name}]] {str(entry.get(label) or f'number {number}')[:40]}", entry)
            for number, entry in enumerate(entries, 1)
        ]

    def check_keys(self, known: Collection[str]) -> None:
        for key in self.values:
            if key not in known:
                fix = suggest(key, known)
                # With nothing like it here, a heading was probably left out.
                if not fix.endswith("?") and (homes := tables_with(key)):
                    fix = f"it belongs under {' or '.join(homes)}"
                raise self.error(key[:60], f"unknown key; {fix}")

    def read(self, shape: type[S], *, also: Collection[str] = (), **defaults: object) -> S:
        """`also` names the keys that the caller reads itself. A secret may be given as KEY_env."""
        fields = [field for field in msgspec.structs.fields(shape) if field.name not in also]
        from_environment = [f"{field.name}_env" for field in fields if field.name in SECRETS]
        self.check_keys([*(field.name for field in fields), *from_environment, *also])
        found = dict(defaults)
        for field in fields:
            if f"{field.name}_env" in self.values:
                found[field.name] = self._from_environment(field.name)
            elif field.name in self.values:
                found[field.name] = self.value(field.name, field.type)
            elif field.required and field.name not in found:
                raise self.error(
                    field.name, f"missing; add it, as {_expected(inspect.type_info(field.type))}"
                )
        return shape(**found)

    def value(self, key: str, annotation: Any) -> Any:
        given, kind = self.values[key], inspect.type_info(annotation)
        try:
            value = msgspec.convert(given if key in SECRETS else _as_written(given, kind), annotation)
        except msgspec.ValidationError:
            problem = f"must be {_expected(kind)}"
            if key not in SECRETS:
                problem += f", not {_shown(given)}"
            raise self.error(key, problem) from None
        if isinstance(value, str) and UNREADABLE in value:
            raise self.error(key, "has letters in an unknown encoding; save the file as UTF-8")
        if key in SECRETS and not value:
            raise self.error(key, "is empty; give it a value or remove it")
        return value

    def path(self, key: str, name: str) -> Path:
        """An existing file; a relative name starts from the configuration's own folder."""
        path = (self.file.parent / os.path.expanduser(name)).absolute()
        if not os.path.isfile(path):
            raise self.error(key, f"there is no file {path}; a relative path starts from this file's folder")
        return path

    def _from_environment(self, secret: str) -> str:
        key = f"{secret}_env"
        if secret in self.values:
            raise self.error(key, f"{secret} is set too; keep one of them")
        name = self.value(key, str)
        if not (value := os.environ.get(name)):
            raise self.error(key, f"the environment variable {name} is not set; set it, or use {secret}")
        return value


def _present(kind: inspect.Type) -> inspect.Type:
    """TOML has no null, so an optional key that is present has its first type."""
    return kind.types[0] if isinstance(kind, inspect.UnionType) else kind


def _as_written(value: object, kind: inspect.Type) -> object:
    """Where text is wanted, a bare TOML number, date or time stands for its text."""
    kind = _present(kind)
    if isinstance(kind, inspect.VarTupleType) and isinstance(value, list):
        return [_as_written(item, kind.item_type) for item in value]
    if isinstance(kind, inspect.StrType):
        if isinstance(value, date | time):
            return value.isoformat()
        if isinstance(value, int | Decimal) and not isinstance(value, bool):
            return str(value)
    return value


def _expected(kind: inspect.Type) -> str:
    match _present(kind):
        case inspect.BoolType():
            return "true or false, without quotes"
        case inspect.IntType(ge=int(least), le=int(most)):
            return f"a whole number from {least} to {most}"
        case inspect.IntType():
            return "a whole number"
        case inspect.LiteralType(values=values):
            return "one of " + ", ".join(f'"{value}"' for value in values)
        case inspect.VarTupleType():
            return 'a list in brackets, such as ["A", "B"]'
        case _:
            return "text in quotes"


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "this list" if isinstance(value, list) else "a table"
    return f'the text "{value[:60]}"' if isinstance(value, str) else str(value).lower()[:60]
