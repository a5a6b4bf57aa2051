"""What a report is: named tables of plain cells, whose rows may still be on their way from the journal."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from exchange.terms import SECOND

Cell = str | int | bool | Decimal | tuple[str, ...] | tuple[int, ...] | None
"""A price is a string, and a percentage or a span of seconds a Decimal. None is "does not apply"."""

Row = tuple[Cell, ...]


class Table(NamedTuple):
    name: str
    title: str
    columns: tuple[str, ...]
    rows: Iterable[Row]  # read once
    heading: str = ""  # in text, the leading columns head their rows instead: a template, a {} for each
    brief: "Callable[[Table], Table] | None" = None  # makes a wide table narrow enough for a terminal


class Report(NamedTuple):
    name: str
    tables: tuple[Table, ...]
    begins: str = ""  # the first day of a history that has been pruned


def percent(part: int, whole: int) -> Decimal | None:
    """To two places, a half rounded up."""
    return Decimal((part * 20_000 + whole) // (2 * whole)).scaleb(-2) if whole else None


def seconds(ns: int) -> Decimal:
    """Cut to the millisecond."""
    return Decimal(ns * 1_000 // SECOND).scaleb(-3)
