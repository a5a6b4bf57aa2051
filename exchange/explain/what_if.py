"""What would have won an auction: its end is run again with the response improved, by the real rules."""

from collections.abc import Iterator
from typing import Final

from exchange import terms
from exchange.commands import Replace
from exchange.events import AuctionEnded, Event, Refused, SpreadTrade, Trade
from exchange.explain.rerun import Timed, fork
from exchange.image import Image
from exchange.order import Order
from exchange.prices import format_price, outbids
from exchange.spreads.terms import own_price

_MAX_PRICES: Final = 8
_TRIAL_ID: Final = "\x01what if"  # no member's ClOrdID can hold a field separator


def would_have_won(before: Image, ending: Timed, events: list[Event], response: Order) -> list[str]:
    """`ending` made `events` from the state `before`, in which `response` was live."""
    auction = next(e for e in events if isinstance(e, AuctionEnded) and e.auction == response.auction)
    most = _won(events, response)
    lines: list[str] = []
    refusal = ""
    prices = _better_prices(events, auction, response)
    for size in dict.fromkeys((response.quantity, max(response.quantity, auction.quantity))):
        for price in prices if size == response.quantity else [response.price, *prices]:
            if most >= min(size, auction.quantity):
                break
            got, refused = _trial(before, ending, response, price, size)
            put = f"{size} at {format_price(own_price(response, price))}"
            if refused:
                refusal = refusal or f"A response of {put} would have been refused: {refused}"
            elif got > most:
                lines.append(f"A response of {put} would have won {got}")
                most = got
    if lines:
        return [*lines, "That is with all else as it was, and the response changed just before the end"]
    return [*filter(None, [refusal]), "No better price or larger size that was tried would have won more"]


def _better_prices(events: list[Event], auction: AuctionEnded, response: Order) -> list[int]:
    """Each price that traded, and the next one better: only at those can the share change."""
    step = 1 if response.side == terms.BUY else -1
    traded = {trade.price for trade in _trades(events, response) if trade.auction == auction.auction}
    around = {price + more for price in (*traded, auction.price, response.price) for more in (0, step)}
    better = sorted((p for p in around if outbids(response.side, p, response.price)), key=lambda p: p * step)
    return better if len(better) <= _MAX_PRICES else [*better[: _MAX_PRICES - 2], *better[-2:]]


def _trial(before: Image, ending: Timed, response: Order, price: int, size: int) -> tuple[int, str]:
    """What it wins, or why it is refused."""
    exchange, put = fork(before), own_price(response, price)
    change = Replace(response.member, _TRIAL_ID, response.client_id, put, size, order_type=terms.LIMIT)
    for event in exchange.apply(before.time, change):
        if isinstance(event, Refused):
            return 0, event.text
    return _won(exchange.apply(*ending), response), ""


def _won(events: list[Event], response: Order) -> int:
    trades = _trades(events, response)
    return sum(trade.quantity for trade in trades if trade.resting and trade.resting.id == response.id)


def _trades(events: list[Event], order: Order) -> Iterator[Trade | SpreadTrade]:
    return (each for each in events if isinstance(each, Trade | SpreadTrade) and each.series == order.series)
