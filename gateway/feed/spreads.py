"""What our two feeds say of spreads. Each names a strategy by its code, since its symbol may be long."""

from collections.abc import Iterable
from struct import Struct
from typing import Final

from exchange.events import AuctionEnded, AuctionStarted, NetQuote, SpreadTop, SpreadTrade, StrategyListed
from exchange.instruments import strategy_of
from exchange.prices import format_price
from exchange.spreads.book import SpreadBook
from exchange.times import iso_time
from pimex._wire import layouts

SpreadEvent = StrategyListed | SpreadTop | SpreadTrade | AuctionStarted | AuctionEnded
RETAINED: Final = ("spread", "spread-bbo")


def standing(books: Iterable[SpreadBook], time: int) -> list[SpreadEvent]:
    """What a subscriber that has missed everything must hear."""
    return [each for book in books for each in (StrategyListed(time, book.symbol, True), book.best_prices())]


def udp_blocks(event: SpreadEvent) -> list[bytes]:
    strategy = strategy_of(event.series)

    def block(layout: Struct, kind: bytes, *fields: object) -> bytes:
        return layout.pack(layout.size - 2, kind, event.time, strategy.code.encode().ljust(21), *fields)

    match event:
        case StrategyListed(listed=False):
            return [block(layouts.STRATEGY_GONE, b"D")]
        case StrategyListed():
            return [
                block(
                    layouts.STRATEGY_LEG, b"L", at, len(strategy.legs), ratio, leg.symbol.encode().ljust(21)
                )
                for at, (leg, ratio) in enumerate(strategy.legs, 1)
            ]
        case SpreadTop():
            quotes = ((b"B", event.own), (b"I", event.implied))
            return [block(layouts.SPREAD_BBO, kind, *_packed(quote)) for kind, quote in quotes]
        case SpreadTrade():
            mechanism = layouts.MECHANISMS[event.mechanism]
            return [block(layouts.SPREAD_TRADE, b"Y", event.id, event.price, event.quantity, mechanism)]
    phase, side = layouts.PHASES[_phase(event)], layouts.SIDES[event.side]
    terms = event.auction, layouts.MECHANISMS[event.mechanism], side, event.price, event.quantity
    return [block(layouts.SPREAD_AUCTION, b"U", phase, *terms, event.deadline)]


def mqtt_messages(event: SpreadEvent) -> list[tuple[str, dict[str, object]]]:
    """Each a kind of topic and its fields. With none, it clears what is retained."""
    match event:
        case StrategyListed(listed=False):
            return [(kind, {}) for kind in RETAINED]
        case StrategyListed():
            legs = [(leg.symbol, ratio) for leg, ratio in strategy_of(event.series).legs]
            return [("spread", {"symbol": event.series, "legs": legs})]
        case SpreadTop():
            return [("spread-bbo", quote_fields(event.own) | quote_fields(event.implied, "implied_"))]
    deal = {"price": format_price(event.price), "size": event.quantity, "mechanism": event.mechanism}
    if isinstance(event, SpreadTrade):
        return [("spread-trade", {"trade_id": str(event.id), **deal})]
    auction = {"event": _phase(event), "auction_id": str(event.auction), "side": event.side}
    return [("spread-auction", {**auction, **deal, "deadline": iso_time(event.deadline)})]


def quote_fields(quote: NetQuote, prefix: str = "") -> dict[str, object]:
    bid, ask = (None if price is None else format_price(price) for price in (quote[0], quote[2]))
    fields = {"bid": bid, "bid_size": quote[1], "ask": ask, "ask_size": quote[3]}
    return {prefix + name: value for name, value in fields.items()}


def _packed(quote: NetQuote) -> tuple[int, ...]:
    bid, ask = (layouts.NO_NET_PRICE if price is None else price for price in (quote[0], quote[2]))
    return bid, min(quote[1], layouts.MAX_SIZE), ask, min(quote[3], layouts.MAX_SIZE)


def _phase(event: AuctionStarted | AuctionEnded) -> str:
    return "start" if isinstance(event, AuctionStarted) else "end"
