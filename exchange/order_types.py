"""Today's order types: which terms go together, and the two that act as they arrive, stops and post-only."""

from datetime import date

from exchange import terms
from exchange.events import Repriced
from exchange.instructions import NONE, Instructions
from exchange.instruments import is_strategy
from exchange.order import Order
from exchange.prices import format_price, reaches, tick_at
from exchange.series import Series
from exchange.terms import Refusal


def check_combination(series: Series, order: Order, quoters: frozenset[str]) -> None:
    """For a book order with instructions, or with one of the newer times in force."""
    asked, is_stop = order.instructions or NONE, order.order_type in terms.STOPS
    if order.tif == terms.OPG and series.status == terms.OPEN:
        raise Refusal("rule", f"an opening-only order cannot be entered while {series.symbol} is open")
    if order.tif == terms.OPG and is_stop:
        raise Refusal("rule", "a stop order cannot be opening-only")
    if order.tif == terms.GTD or asked.expire_date:
        _check_expire_date(order, asked.expire_date, series.ledger.today.date)
    if asked.show is not None and (order.limit is None or not 0 < asked.show <= terms.MAX_QUANTITY):
        raise Refusal("size", "a reserve order is a limit order that shows 1 contract or more")
    if asked.iso and (order.order_type != terms.LIMIT or asked.show is not None):
        raise Refusal("rule", "an intermarket sweep (ISO) is a limit order, and neither stop nor reserve")
    if asked.all_or_none and order.tif not in terms.AT_ONCE:
        raise Refusal("rule", "an all-or-none order must be immediate-or-cancel")
    if asked.post_only and (order.order_type != terms.LIMIT or order.tif != terms.DAY):
        raise Refusal("rule", "a post-only order is a day limit order")
    if asked.post_only and series.status != terms.OPEN:
        raise Refusal("not-open", f"a post-only order needs an open series, and this is {series.status}")
    if (asked.expose or asked.no_trade_through) and not is_strategy(order.series):
        raise Refusal("rule", "only a spread can ask for exposure, or to keep its legs from trading through")
    if asked.preferred and asked.preferred not in quoters:
        name, option_class = asked.preferred[:40], series.rules.symbol
        raise Refusal(
            "rule", f"an order cannot be preferenced to {name}, which does not quote {option_class}"
        )


def _check_expire_date(order: Order, text: str, today: str) -> None:
    if order.tif != terms.GTD or not text:
        raise Refusal("rule", "a good-till-date order needs an expire date, and no other may have one")
    try:
        canonical = date.fromisoformat(text).isoformat() == text
    except ValueError:
        canonical = False
    if not canonical:
        raise Refusal("rule", f"the expire date {text[:40]!r} is not a date such as 2035-01-19")
    if text < today:
        raise Refusal("rule", f"the expire date {text} has passed: today is {today}")


def outlives(order: Order, day: str, closing: bool) -> bool:
    """Whether the order stays when `day` begins, or when it closes."""
    if order.tif != terms.GTD:
        return order.tif == terms.GTC
    last = (order.instructions or NONE).expire_date
    return last > day if closing else last >= day


def check_stop(series: Series, order: Order) -> None:
    """For a stop order that is about to wait."""
    stop, best = (order.instructions or NONE).stop_price, series.own(order.side).price
    if stop is None or not 0 < stop <= terms.MAX_PRICE:
        raise Refusal("price", f"the stop price must be from 0.01 to {format_price(terms.MAX_PRICE)}")
    if best is not None and reaches(order.side, best, stop):
        name = "bid" if order.side == terms.BUY else "offer"
        raise Refusal(
            "price",
            f"the best {name} of {format_price(best)} has already reached "
            f"the stop price of {format_price(stop)}",
        )


def post_without_taking(series: Series, order: Order, asked: Instructions) -> None:
    """Cancels a marketable post-only order, or rests it at the nearest tick that is not marketable."""
    facing = series.facing(order.side)
    opposite = facing.price if asked.iso else facing.national
    assert opposite is not None
    step = -1 if order.side == terms.BUY else 1
    price = opposite + step
    while price % tick_at(series.rules.settings.ticks, price):
        price += step
    if asked.post_only == "cancel" or not 0 < price <= terms.MAX_PRICE:
        series.cancel(order, f"post-only order would lock or cross the market at {format_price(opposite)}")
        return
    order.price = price
    reason = f"post-only order repriced so as not to lock or cross {format_price(opposite)}"
    series.ledger.events.append(Repriced(series.ledger.now, order.__copy__(), reason))
    series.rest(order)
