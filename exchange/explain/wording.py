"""Orders, requests and markets in words."""

from typing import Final

from msgspec import to_builtins

from exchange import commands, terms
from exchange.explain.story import Nbbo
from exchange.instructions import NONE, Instructions
from exchange.instruments import Strategy, parse_instrument
from exchange.market import Exchange
from exchange.order import Order
from exchange.prices import average_price, format_price
from exchange.series import Series
from exchange.spreads.book import implied_price
from exchange.spreads.terms import own_price, own_terms

MECHANISMS: Final = {
    "pim": "PIM",
    "solicit": "solicitation",
    "facilitate": "facilitation",
    "block": "block auction",
    "customer": "customer cross",
    "qcc": "qualified contingent cross",
}
ENDINGS: Final = {
    "timer": "its time ran out",
    "opposite-side": "a marketable order came on the opposite side",
    "same-side": "a marketable order came on the agency order's side",
    "same-side-limit": "a better-priced order came on the agency order's side",
    "cancelled": "it was cancelled",
    "halt": "the series stopped trading",
    "close": "the series closed",
}
PLACES: Final = {
    "book": "on the book",
    "call": "for the opening",
    "auction": "in its auction",
    "linkage": "for Linkage",
    "manual": "in the specialist's manual queue",
    "stops": "off the book for its stop price",
}
_PRICES: Final = ("stop_price", "auto_match_limit")


def describe(order: Order) -> str:
    put, asked = own_terms(order), order.instructions or NONE
    marks = [put.capacity, put.tif, *_instructions(asked, order)]
    if put.order_type in terms.STOPS:
        marks.insert(0, put.order_type)
    if put.kind != terms.ORDER:
        marks.insert(0, put.kind)
    return f"{put.side} {put.quantity} {put.series} at {_limit(put.limit)} ({', '.join(marks)})"


def describe_request(command: commands.Command | None, client_id: str) -> str:
    match command:
        case commands.NewOrder():
            marks = [command.capacity, command.tif, *_instructions(command.instructions or NONE, None)]
            if command.auction is not None:
                marks.append(f"response to auction {command.auction}")
            deal = f"{command.side} {command.quantity} {command.series} at {_limit(command.price)}"
            return f"order {client_id} to {deal} ({', '.join(marks)})"
        case commands.Replace():
            deal = f"{command.quantity} at {_limit(command.price)}"
            return f"replace {client_id} of {command.original_id}, to {deal}"
        case commands.Cancel():
            return f"cancel {client_id} of {command.original_id}"
        case commands.Cross() if command.sides:
            deal = f"{command.sides[0].side} {command.sides[0].quantity} {command.series}"
            return f"{MECHANISMS[command.mechanism]} {client_id} to {deal} at {_limit(command.price)}"
    return f"request {client_id}"


def outcome_of(order: Order, reason: str) -> str:
    put = own_terms(order)
    done = f"{put.filled} of {put.quantity} filled"
    if put.filled:
        done += f" at an average of {average_price(put.value, put.filled)}"
    if put.ended:
        return f"{put.ended.capitalize()}{f' ({reason})' if reason else ''}, with {done}"
    if put.leaves:
        return f"Live, with {done}; {put.leaves} waiting {PLACES.get(put.location, '')}".rstrip()
    return f"Done, with {done}"


def market_of(exchange: Exchange, symbol: str) -> tuple[list[Nbbo], list[str]]:
    """The NBBO and its parts as they stand. Nothing, if the series is not listed."""
    instrument, listed = parse_instrument(symbol), exchange.directory.series
    symbols = [leg.symbol for leg, _ in instrument.legs] if isinstance(instrument, Strategy) else [symbol]
    if not all(each in listed for each in symbols):
        return [], []
    books = [listed[each] for each in symbols]
    nbbo = [Nbbo(each.symbol, _text(each.bids.national), _text(each.asks.national)) for each in books]
    if not isinstance(instrument, Strategy):
        return nbbo, [_market_line(exchange, books[0])]
    ratios = [ratio for _, ratio in instrument.legs]
    bid, ask = (_text(implied_price(books, ratios, side)[0]) or "none" for side in terms.OPPOSITE)
    lines = [f"{each.symbol}: {_market_line(exchange, each)}" for each in books]
    return nbbo, [f"The legs' books implied {bid} - {ask}", *lines]


def _market_line(exchange: Exchange, series: Series) -> str:
    national = " - ".join(_text(side.national) or "none" for side in (series.bids, series.asks))
    parts = [f"NBBO {national}", f"here {_two_sides(*series.best_bid_and_offer())}"]
    for name, shown in sorted((exchange.away.quotes.get(series.symbol) or {}).items()):
        parts.append(f"{name} {_two_sides(*shown)}" + " (excluded)" * exchange.away.market(name).excluded)
    return "; ".join([*parts, f"{series.status} under {series.rules.name} rules"])


def _two_sides(bid: int, bid_size: int, ask: int, ask_size: int) -> str:
    sides = ((bid, bid_size), (ask, ask_size))
    return " - ".join(f"{size} at {format_price(price)}" if size else "none" for price, size in sides)


def _instructions(asked: Instructions, order: Order | None) -> list[str]:
    marks = []
    for name, value in to_builtins(asked).items():
        if name in _PRICES:
            value = format_price(own_price(order, value) if order else value)
        if name != "reverse":
            marks.append(name.replace("_", " ") + ("" if value is True else f" {value}"))
    return marks


def _limit(price: int | None) -> str:
    return _text(price) or "market"


def _text(price: int | None) -> str | None:
    return None if price is None else format_price(price)
