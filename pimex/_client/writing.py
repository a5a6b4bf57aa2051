"""Requests as FIX 4.4 message bodies. The exchange judges them: only what cannot be sent raises."""

import time
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Final

from gateway.fix.app import values
from pimex._client.records import Capacity, Party, Price, Quote, Report, Side
from pimex._wire.timestamps import format_timestamp

_SIDES: Final = {"buy": "1", "sell": "2"}
_CAPACITIES: Final = {"customer": "0", "firm": "1", "bd": "2", "away-mm": "4", "mm": "5", "professional": "8"}
_TIMES_IN_FORCE: Final = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4"}
_MECHANISMS: Final = {"pim": "P", "solicit": "S", "facilitate": "F"}
_AUCTION_ID: Final = 9370
_MECHANISM: Final = 9373
_REENTER: Final = 9374


def body(fields: Mapping[int, object]) -> str:
    """Text goes as it is or not at all, since answers are matched by what they echo."""
    for value in fields.values():
        if isinstance(value, str) and (not value or values.clean(value) != value):
            raise ValueError(f"{value!r} cannot go in a FIX field, which takes Latin-1 text with no SOH")
    return values.body(fields)


def now() -> str:
    return format_timestamp(time.time_ns())


def opposite(side: Side) -> Side:
    return "sell" if side == "buy" else "buy"


def order(
    client_id: str,
    series: str,
    side: Side,
    quantity: int,
    price: Price | None,
    capacity: Capacity | None,
    tif: str = "day",
    auction_id: str | None = None,
    block: bool = False,
) -> str:
    instructions = {
        59: _code("tif", tif, _TIMES_IN_FORCE),
        _AUCTION_ID: auction_id,
        _MECHANISM: "B" if block else None,
    }
    return _side(client_id, side, quantity, capacity) + _terms(series, price) + body(instructions)


def cancel(client_id: str, original: Report) -> str:
    side = _side(client_id, original.side, original.quantity, None)
    return side + body({41: original.client_id, 55: original.series, 60: now()})


def replace(client_id: str, original: Report, quantity: int, price: Price) -> str:
    side = _side(client_id, original.side, quantity, None)
    return side + body({41: original.client_id}) + _terms(original.series, price_text(price))


def mass_cancel(client_id: str, symbol: str | None) -> str:
    return body({11: client_id, 530: 7 if symbol is None else 1, 55: symbol, 60: now()})


def cross(
    cross_id: str, mechanism: str, series: str, side: Side, price: Price, parties: Sequence[Party]
) -> str:
    """The first of `parties` is the agency order."""
    sides = [
        _side(party.client_id, opposite(side) if place else side, party.quantity, party.capacity)
        for place, party in enumerate(parties)
    ]
    return (
        body({548: cross_id, 549: 1, 550: 0, 552: len(sides)})
        + "".join(sides)
        + _terms(series, price_text(price))
        + body({_MECHANISM: _code("mechanism", mechanism, _MECHANISMS)})
    )


def mass_quote(quote_id: str, quotes: Sequence[Quote], reenter: bool) -> str:
    entries = []
    for place, quote in enumerate(quotes, 1):
        entry: dict[int, object] = {299: quote.id or f"{quote_id}.{place}", 55: quote.series}
        if quote.bid is not None:
            entry |= {132: price_text(quote.bid), 134: quote.bid_size}
        if quote.ask is not None:
            entry |= {133: price_text(quote.ask), 135: quote.ask_size}
        entries.append(body(entry))
    heading = {117: quote_id, _REENTER: "Y" if reenter else None, 296: 1, 302: 1}
    return body(heading | {304: len(entries), 295: len(entries)}) + "".join(entries)


def quote_cancel(quote_id: str, symbol: str | None) -> str:
    return body({117: quote_id, 298: 4} if symbol is None else {117: quote_id, 298: 1, 295: 1, 55: symbol})


def series_list(request_id: str, symbol: str | None) -> str:
    return body({320: request_id, 559: 4 if symbol is None else 0, 55: symbol})


def _side(client_id: str | None, side: Side, quantity: int, capacity: Capacity | None) -> str:
    code = None if capacity is None else _code("capacity", capacity, _CAPACITIES)
    return body({54: _code("side", side, _SIDES), 11: client_id, 38: quantity, 204: code})


def _terms(series: str, price: Price | None) -> str:
    limit = {40: 1} if price is None else {40: 2, 44: price_text(price)}
    return body({55: series, 60: now(), **limit})


def price_text(price: object) -> str:
    if isinstance(price, Decimal):
        return format(price, "f")
    if isinstance(price, str):
        return price
    raise TypeError(f'a price is a Decimal or a string such as "5.05", not {price!r}')


def _code(name: str, value: str, codes: Mapping[str, str]) -> str:
    if value not in codes:
        raise ValueError(f"{name} must be one of {', '.join(codes)}, not {value!r}")
    return codes[value]
