"""The market's records as JSON. Prices are strings, and a missing one is null."""

from msgspec import to_builtins

from exchange.away import AwayMarkets, Shown
from exchange.events import Cancelled, Event, SpreadTrade, Trade
from exchange.instructions import NONE
from exchange.order import Order
from exchange.prices import average_price, format_price
from exchange.series import Series
from exchange.spreads.terms import own_price, own_terms
from exchange.terms import BUY
from exchange.times import iso_time
from gateway.admin.tape import AuctionRecord

View = dict[str, object]


def price_view(cents: int | None) -> str | None:
    return None if cents is None else format_price(cents)


def quote_view(shown: Shown) -> View:
    bid, bid_size, ask, ask_size = shown
    bid_text, ask_text = format_price(bid) if bid_size else None, format_price(ask) if ask_size else None
    return {"bid": bid_text, "bid_size": bid_size, "ask": ask_text, "ask_size": ask_size}


def top_view(series: Series) -> View:
    return {"series": series.symbol, "status": series.status, **quote_view(series.top)}


def series_view(series: Series, away: AwayMarkets, levels: int = 5) -> View:
    return {
        **top_view(series),
        "class": series.rules.symbol,
        "rules": series.rules.name,
        "national_bid": price_view(series.bids.national),
        "national_ask": price_view(series.asks.national),
        "bids": [(format_price(price), size) for price, size in series.bids.depth(levels)],
        "asks": [(format_price(price), size) for price, size in series.asks.depth(levels)],
        "away": {
            name: quote_view(shown) | {"excluded": away.market(name).excluded}
            for name, shown in sorted((away.quotes.get(series.symbol) or {}).items())
        },
    }


def order_view(order: Order) -> View:
    order = own_terms(order)
    return {
        "order_id": order.id,
        "member": order.member,
        "client_id": order.client_id,
        "series": order.series,
        "side": order.side,
        "price": price_view(order.limit),
        "quantity": order.quantity,
        "leaves": order.leaves,
        "filled": order.filled,
        "average_price": average_price(order.value, order.filled) if order.filled else None,
        "capacity": order.capacity,
        "type": order.order_type,
        "tif": order.tif,
        "instructions": _instructions(order),
        "kind": order.kind,
        "state": order.state,
        "place": order.location or None,
        "auction_id": order.auction or None,
        "time": iso_time(order.time),
    }


def _instructions(order: Order) -> View:
    asked = order.instructions or NONE
    view: View = to_builtins(asked)
    view.pop("reverse", None)
    if asked.stop_price is not None:
        view["stop_price"] = format_price(asked.stop_price)
    if asked.auto_match_limit is not None:
        view["auto_match_limit"] = format_price(own_price(order, asked.auto_match_limit))
    return view


def outcome_view(order: Order, events: list[Event]) -> View:
    """An order after a command, with the fills that the command brought it."""
    fills = [
        {"price": format_price(own_price(order, event.price)), "size": event.quantity}
        for event in events
        if isinstance(event, Trade | SpreadTrade) and event.series == order.series
        if order.id in (event.incoming.id, event.resting and event.resting.id)
    ]
    why = [event.reason for event in events if isinstance(event, Cancelled) and event.order.id == order.id]
    return order_view(order) | {"fills": fills, "text": why[0] if why else None}


def trade_view(trade: Trade | SpreadTrade, private: bool) -> View:
    """Unless `private`, it shows only what the feeds publish."""
    view: View = {
        "trade_id": trade.id,
        "time": iso_time(trade.time),
        "series": trade.series,
        "price": format_price(trade.price),
        "size": trade.quantity,
        "mechanism": trade.mechanism,
    }
    if isinstance(trade, Trade) and trade.spread:
        view["spread_id"] = trade.spread
    if private:
        view |= {
            "reason": trade.reason,
            "incoming": _party(trade.incoming),
            "resting": trade.resting and _party(trade.resting),
        }
    return view


def _party(order: Order) -> View:
    return {
        "member": order.member,
        "client_id": order.client_id,
        "side": order.side,
        "capacity": order.capacity,
        "kind": order.kind,
    }


def auction_view(record: AuctionRecord, private: bool, hidden: bool) -> View:
    """Without its fills. Only a PIM shows a best price, and not where responses are `hidden`."""
    told = record.mechanism == "pim" and not hidden
    view: View = {
        "auction_id": record.id,
        "mechanism": record.mechanism,
        "series": record.series,
        "side": record.side,
        "price": format_price(record.price),
        "size": record.quantity,
        "started": iso_time(record.started),
        "deadline": iso_time(record.deadline),
        "best_price": format_price(record.best_price) if told else None,
        "best_size": record.best_size if told else None,
        "national": price_view(record.national),
        "ended": iso_time(record.ended.time) if record.ended else None,
        "filled": record.filled,
        "average_price": average_price(record.value, record.filled) if record.filled else None,
        "improvement": _improvement(record),
    }
    if private:
        view |= {"member": record.member, "ending": record.ended.ending if record.ended else None}
    return view


def _improvement(record: AuctionRecord) -> str | None:
    """Price improvement per contract, against the NBBO when the auction began. Negative if it did worse."""
    if not record.filled or record.national is None:
        return None
    saved = (record.national * record.filled - record.value) * (1 if record.side == BUY else -1)
    return average_price(saved, record.filled)
