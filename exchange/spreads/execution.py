"""Making a spread's trades. Each has every leg's trades after it, within the one command."""

from exchange import terms
from exchange.events import LegFill, SpreadTrade, Trade
from exchange.order import Order
from exchange.protections import SELF_TRADE, own_interest
from exchange.series import Series
from exchange.spreads.book import SpreadBook
from exchange.spreads.leg_prices import Priced
from exchange.spreads.plan import Step
from exchange.spreads.terms import add_leg_values, leg_of, leg_side
from exchange.terms import SpreadMechanism


def trade_spreads(book: SpreadBook, order: Order, step: Step, how: SpreadMechanism, why: str) -> None:
    """Between two spreads. The legs' books are untouched, and no stop hears of it."""
    assert step.resting is not None
    ledger, auction = book.ledger, 0 if how == "spread" else order.auction
    trade_id, taker, maker = (
        ledger.next_trade_id(),
        *(_fill(book, each, step) for each in (order, step.resting)),
    )
    trades = [
        Trade(
            *(ledger.now, ledger.next_trade_id(), leg.symbol, price, step.units * abs(ratio), "spread", why),
            *(leg_of(taker, at), leg_of(maker, at), auction, trade_id),
        )
        for at, (leg, ratio, price) in enumerate(zip(book.legs, book.ratios, step.priced.legs, strict=True))
    ]
    legs = tuple(LegFill(trade.id, trade.price) for trade in trades)
    deal = (book.symbol, step.priced.net, step.units, how, why)
    ledger.events += [SpreadTrade(ledger.now, trade_id, *deal, taker, maker, legs, auction), *trades]


def leg_in(book: SpreadBook, order: Order, step: Step) -> None:
    """The legs publish only afterwards, so a risk limit that one of them trips cannot stop the others."""
    ledger, auction = book.ledger, order.auction if order.location == terms.AUCTION else 0
    if member := book.rules.shielded(order):
        _cancel_own(book, order, member, step.priced)
    trade_id, taker = ledger.next_trade_id(), _fill(book, order, step)
    trades = [
        _trade_leg(leg, leg_of(taker, at), step.units * abs(ratio), trade_id)
        for at, (leg, ratio) in enumerate(zip(book.legs, book.ratios, strict=True))
    ]
    legs = tuple(LegFill(each[0].id, each[0].price) for each in trades)
    deal = (book.symbol, step.priced.net, step.units)
    why = "the best price of every leg"
    ledger.events.append(SpreadTrade(ledger.now, trade_id, *deal, "legging", why, taker, None, legs, auction))
    ledger.events += [trade for each in trades for trade in each]


def _fill(book: SpreadBook, order: Order, step: Step) -> Order:
    add_leg_values(order, step.priced.legs, step.units)
    return book.fill(order, step.priced.net, step.units)


def _cancel_own(book: SpreadBook, order: Order, member: str, priced: Priced) -> None:
    for leg, ratio, price in zip(book.legs, book.ratios, priced.legs, strict=True):
        levels = list(leg.facing(leg_side(order.side, ratio)).within(price))
        for own in [each for level in levels for each in own_interest(member, level)]:
            leg.cancel(own, SELF_TRADE)


def _trade_leg(leg: Series, taker: Order, quantity: int, spread: int) -> list[Trade]:
    ledger, level, trades = leg.ledger, leg.facing(taker.side).best, []
    assert level is not None
    # Entered for the most that an order can be, it is never a small one.
    for resting, size, reason in leg.rules.shares_at(level, quantity, terms.MAX_QUANTITY + 1):
        deal = (leg.symbol, level.price, size)
        maker = leg.fill(resting, level.price, size)
        trades.append(
            Trade(ledger.now, ledger.next_trade_id(), *deal, "book", reason, taker, maker, 0, spread)
        )
        leg.rules.on_trade(leg, trades[-1])
    leg.note_trade(level.price)
    leg.publish_later()
    return trades
