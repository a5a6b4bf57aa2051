"""The `columns` setting, which says outright where a file keeps each part of a contract or a quote."""

from collections.abc import Callable, Mapping
from datetime import date
from operator import itemgetter
from typing import Final, NamedTuple

from exchange.spelling import suggest
from gateway.config.table import Table

ColumnRef = str | int
"""A heading, or a number from 1."""

Cell = Callable[[list[str]], str]
"""Takes one part's text from a row."""

# How many columns a part may be spread over.
_SPANS: Final = {
    "symbol": (1, 2),
    "root": (1,),
    "underlying": (1,),
    "expiry": (1, 3),
    "type": (1, 2),
    "strike": (1, 2),
    "time": (1, 2),
    "bid": (1, 2),
    "bid_size": (1, 2),
    "ask": (1, 2),
    "ask_size": (1, 2),
}
QUOTE_PARTS: Final = ("bid", "bid_size", "ask", "ask_size")
MARKET_PARTS: Final = frozenset(("time", *QUOTE_PARTS))  # only a recorded market uses them
_MAX_NUMBER: Final = 10_000


class Column(NamedTuple):
    refs: tuple[ColumnRef, ...] = ()
    value: str = ""  # of every row, when the file has no column for it
    codes: tuple[str, str] | None = None  # the file's own words for a call and a put


Columns = Mapping[str, Column]


def read_columns(owner: Table) -> Columns:
    if not isinstance(owner.values.get("columns", {}), dict):
        raise owner.error("columns", 'must be a table, such as { expiry = "Exp", type = "CP", strike = 4 }')
    table = owner.table("columns")
    table.check_keys(_SPANS)
    if "symbol" in table.values and (both := table.values.keys() - {"symbol", "underlying", *MARKET_PARTS}):
        raise table.error(min(both), "the symbol gives it already; keep one of the two")
    return {part: _read_column(table, part) for part in table.values}


def _read_column(table: Table, part: str) -> Column:
    given = table.values[part]
    if part in ("expiry", "time") and isinstance(given, date):
        return Column(value=given.isoformat())
    if not isinstance(given, dict):
        return Column(_read_refs(table, part, given))
    inner = table.table(part)
    if given.keys() == {"value"} and part in ("root", "expiry", "type", "time") and inner.value("value", str):
        return Column(value=inner.value("value", str))
    if given.keys() == {"column", "call", "put"} and part == "type":
        call, put = (inner.value(key, str).casefold() for key in ("call", "put"))
        if call == put:
            raise inner.error("put", "is the same as call; give the file's word for each")
        return Column(_read_refs(table, part, given["column"]), codes=(call, put))
    raise table.error(
        part,
        'must be a heading or a number; root, expiry and type may be { value = "..." }, and type may be '
        '{ column = "...", call = "1", put = "0" }',
    )


def _read_refs(table: Table, part: str, given: object) -> tuple[ColumnRef, ...]:
    refs = tuple(given) if isinstance(given, list) else (given,)
    for ref in refs:
        if not (type(ref) is str and ref.strip()) and not (type(ref) is int and 0 < ref <= _MAX_NUMBER):
            raise table.error(part, "must be a heading in quotes, or a column's number counting from 1")
    if len(refs) not in _SPANS[part]:
        counts = " or ".join(map(str, _SPANS[part]))
        raise table.error(part, f"names {len(refs)} columns; it takes {counts}")
    return refs


def plain_heading(heading: str) -> str:
    return " ".join(heading.casefold().split())


def locate(part: str, ref: ColumnRef, top: list[str]) -> int:
    """The index of a column in the header, or in the first row if there is none. Raises ValueError."""
    if isinstance(ref, int):
        if ref > len(top):
            raise ValueError(f"columns.{part} is column {ref}, but there are only {len(top)}")
        return ref - 1
    found = [at for at, heading in enumerate(top) if plain_heading(heading) == plain_heading(ref)]
    if not found:
        hint = suggest(ref, [heading[:40] for heading in top[:100] if heading])
        raise ValueError(f'columns.{part}: no column is headed "{ref[:40]}"; {hint}')
    if len(found) > 1:
        numbers = " or ".join(str(at + 1) for at in found[:5])
        raise ValueError(f'columns.{part}: several are headed "{ref[:40]}"; give the number, {numbers}')
    return found[0]


def cell_at(part: str, indexes: list[int]) -> Cell:
    """Several columns are a year, month and day; dollars and thousandths; or a call's and a put's."""
    take = itemgetter(*indexes)
    if len(indexes) == 1:
        return take
    if part == "strike":
        return lambda cells: _join_strike(*take(cells))
    return lambda cells: " ".join(take(cells))


def _join_strike(dollars: str, thousandths: str) -> str:
    if len(thousandths) != 3 and thousandths.strip("0"):
        raise ValueError(f'"{thousandths[:40]}" is not the three decimals of a strike, such as 500')
    return f"{dollars}.{thousandths}0"  # with four decimals, the point cannot be a mark of thousands
