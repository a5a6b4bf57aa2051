"""Events in a scenario's own words: who traded with whom, and why each got its share."""

from typing import Final

from exchange import events
from exchange.order import Order
from exchange.scenario.participants import letter_of
from exchange.scenario.player import name_of
from exchange.scenario.steps import Lot
from exchange.spreads.terms import own_price, own_terms
from exchange.terms import BUY, QUOTE

_ENDINGS: Final = {
    "timer": "its time is up",
    "opposite-side": "a marketable order came on the opposite side",
    "same-side": "a marketable order came on the same side",
    "same-side-limit": "an order came on the same side, priced through the cross",
    "cancelled": "it was cancelled",
    "halt": "trading was halted",
    "close": "the market closed",
}


def party(order: Order) -> str:
    """The name that `filled` knows it by."""
    if order.kind == QUOTE:
        return f"{order.member}.{'bid' if order.side == BUY else 'ask'}"
    return f"{order.member}.wheel" if order.kind == "wheel" else name_of(order.client_id)


def narrate(event: events.Event) -> str | None:
    """None for what the steps themselves already say."""
    match event:
        case events.Trade():
            deal = _deal(event.incoming, Lot(event.price, event.quantity))
            if event.spread:
                return f"  leg {letter_of(event.series)}: {deal} {party(event.resting)} ({event.reason})"
            return f"trade: {deal} {party(event.resting)} ({event.mechanism}: {event.reason})"
        case events.SpreadTrade():
            order = event.incoming
            deal = _deal(own_terms(order), Lot(own_price(order, event.price), event.quantity))
            other = party(event.resting) if event.resting else "the legs"
            return f"trade: {deal} {other} ({event.mechanism}: {event.reason})"
        case events.AwayFill():
            return f"trade: {_deal(event.order, Lot(event.price, event.quantity))} {event.market} (Linkage)"
        case events.Cancelled():
            left = event.order.quantity - event.order.filled
            return f"{event.order.ended}: {left} of {party(event.order)} ({event.reason})"
        case events.Triggered():
            return f"triggered: {party(event.order)}"
        case events.Repriced():
            return (
                f"{party(event.order)} is now {Lot(event.order.price, event.order.leaves)} ({event.reason})"
            )
        case events.Held():
            where = "in the manual queue" if event.location == "manual" else "for Linkage"
            return f"held {where}: {party(event.order)} ({event.reason})"
        case events.AuctionUpdated():
            return f"best counter-side: {Lot(event.price, event.quantity)}"
        case events.AuctionEnded():
            return f"{event.mechanism} ends: {_ENDINGS[event.ending]}"
        case events.Notice():
            return f"notice to {', '.join(event.members) or 'all'}: {event.text}"
    return None


def _deal(order: Order, lot: Lot) -> str:
    return f"{party(order)} buys {lot} from" if order.side == BUY else f"{party(order)} sells {lot} to"
