"""Requests as FIX 4.4 message bodies. The exchange judges them: only what cannot be sent raises."""

import re
import time
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Final

from pimex._client.records import Capacity, Party, Price, Quote, Report, Side
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

_SIDES: Final = {"buy": "1", "sell": "2"}
_CAPACITIES: Final = {"customer": "0", "firm": "1", "bd": "2", "away-mm": "4", "mm": "5", "professional": "8"}
_TIMES_IN_FORCE: Final = {"day": "0", "gtc": "1", "opg": "2", "ioc": "3", "fok": "4", "gtd": "6"}
_MECHANISMS: Final = {"pim": "P", "solicit": "S", "facilitate": "F", "customer": "C", "qcc": "Q"}
_POSTING: Final = {"cancel": "6", "reprice": "6 1"}
_STRATEGY: Final = re.compile(r"[-+]?[0-9]+x")
_FIELD_TEXT: Final = re.compile(r"[\x00\x02-\xff]+")


def body(fields: Mapping[int, object]) -> str:
    """Leaves out None. Text that a field cannot hold raises: altered, an id would not match its answer."""
    texts = {tag: str(value) for tag, value in fields.items() if value is not None}
    for text in texts.values():
        if not _FIELD_TEXT.fullmatch(text):
            raise ValueError(f"{text!r} cannot go in a FIX field, which takes Latin-1 text with no SOH")
    return "".join(f"{tag}={text}\N{SOH}" for tag, text in texts.items())


def now() -> str:
    return format_timestamp(time.time_ns())


def strategy(legs: Mapping[str, int]) -> str:
    """The symbol of a spread, to give as a `series`. A ratio is negative for a leg that buying it sells."""
    return "_".join(f"{ratio:d}x{series}" for series, ratio in legs.items())


def for_series(msg_type: str, series: str) -> str:
    """The spread's message in place of an order's, replace's or cross's, if this is a strategy."""
    return {"D": "AB", "G": "AC", "s": "As"}[msg_type] if _STRATEGY.match(series) else msg_type


def spread_choices(expose: bool, trade_through: bool) -> str:
    return body(
        {tags.Exposure: "A" if expose else None, tags.PriceProtectionScope: None if trade_through else 2}
    )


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
    stop: Price | None = None,
) -> str:
    instructions = {
        tags.TimeInForce: _code("tif", tif, _TIMES_IN_FORCE),
        tags.AuctionID: auction_id,
        tags.AuctionMechanism: "B" if block else None,
    }
    return _side(client_id, side, quantity, capacity) + _terms(series, price, stop) + body(instructions)


def order_instructions(
    show: int | None,
    iso: bool,
    post_only: str | None,
    all_or_none: bool,
    until: date | None,
    prefer: str | None,
) -> str:
    codes = ["f" * iso, "G" * all_or_none, _code("post_only", post_only, _POSTING) if post_only else ""]
    return body(
        {
            tags.ExecInst: " ".join(filter(None, codes)) or None,
            tags.MaxFloor: show,
            tags.ExpireDate: until and f"{until:%Y%m%d}",
            tags.ExecBroker: prefer,
        }
    )


def cross_choices(auto_match: bool | Price, share: int | None, iso: bool) -> str:
    limit = None if isinstance(auto_match, bool) else price_text(auto_match)
    kind = 2 if limit is not None else 1 if auto_match else None
    choices = {tags.AutoMatch: kind, tags.AutoMatchLimit: limit, tags.CounterSideShare: share}
    return body({**choices, tags.ExecInst: "f" if iso else None})


def cancel(client_id: str, original: Report) -> str:
    side = _side(client_id, original.side, original.quantity, None)
    named = {tags.OrigClOrdID: original.client_id, tags.Symbol: original.series}
    return side + body({**named, tags.TransactTime: now()})


def replace(client_id: str, original: Report, quantity: int, price: Price | None, stop: Price | None) -> str:
    side = _side(client_id, original.side, quantity, None)
    return side + body({tags.OrigClOrdID: original.client_id}) + _terms(original.series, price, stop)


def mass_cancel(client_id: str, symbol: str | None) -> str:
    scope = {tags.MassCancelRequestType: 7 if symbol is None else 1, tags.Symbol: symbol}
    return body({tags.ClOrdID: client_id, **scope, tags.TransactTime: now()})


def cross(
    cross_id: str, mechanism: str, series: str, side: Side, price: Price, parties: Sequence[Party]
) -> str:
    """The first of `parties` is the agency order."""
    sides = [
        _side(party.client_id, opposite(side) if index else side, party.quantity, party.capacity)
        for index, party in enumerate(parties)
    ]
    heading = {tags.CrossID: cross_id, tags.CrossType: 1, tags.CrossPrioritization: 0}
    terms = _terms(series, price_text(price))
    terms += body({tags.AuctionMechanism: _code("mechanism", mechanism, _MECHANISMS)})
    return body({**heading, tags.NoSides: len(sides)}) + "".join(sides) + terms


def mass_quote(quote_id: str, quotes: Sequence[Quote], reenter: bool) -> str:
    text = body({tags.QuoteID: quote_id, tags.RiskReentry: "Y" if reenter else None, tags.NoQuoteSets: 1})
    text += body({tags.QuoteSetID: 1, tags.TotNoQuoteEntries: len(quotes), tags.NoQuoteEntries: len(quotes)})
    for index, quote in enumerate(quotes, 1):
        text += body({tags.QuoteEntryID: quote.id or f"{quote_id}.{index}", tags.Symbol: quote.series})
        if quote.bid is not None:
            text += body({tags.BidPx: price_text(quote.bid), tags.BidSize: quote.bid_size})
        if quote.ask is not None:
            text += body({tags.OfferPx: price_text(quote.ask), tags.OfferSize: quote.ask_size})
    return text


def quote_cancel(quote_id: str, symbol: str | None) -> str:
    entry = {} if symbol is None else {tags.NoQuoteEntries: 1, tags.Symbol: symbol}
    return body({tags.QuoteID: quote_id, tags.QuoteCancelType: 1 if entry else 4, **entry})


def series_list(request_id: str, symbol: str | None) -> str:
    scope = {tags.SecurityListRequestType: 4 if symbol is None else 0, tags.Symbol: symbol}
    return body({tags.SecurityReqID: request_id, **scope})


def _side(client_id: str | None, side: Side, quantity: int, capacity: Capacity | None) -> str:
    code = None if capacity is None else _code("capacity", capacity, _CAPACITIES)
    fields = {tags.Side: _code("side", side, _SIDES), tags.ClOrdID: client_id, tags.OrderQty: quantity}
    return body({**fields, tags.CustomerOrFirm: code})


def _terms(series: str, price: Price | None, stop: Price | None = None) -> str:
    at_market, at_limit = (1, 2) if stop is None else (3, 4)
    limit = {
        tags.OrdType: at_market if price is None else at_limit,
        tags.Price: None if price is None else price_text(price),
        tags.StopPx: None if stop is None else price_text(stop),
    }
    return body({tags.Symbol: series, tags.TransactTime: now(), **limit})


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
