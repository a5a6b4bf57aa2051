"""The opening: what waits for it, the call at the one price that trades most, and the start of trading.

Interest that would lock or cross the book waits beside it, so that a crossed market is never published.
"""

from itertools import accumulate
from typing import Final

from exchange import terms
from exchange.book.allocation import Share
from exchange.book.level import Level
from exchange.events import SeriesStatus
from exchange.order import Order
from exchange.prices import Ticks, format_price, locks, outbids, reaches, tick_at
from exchange.series import Series
from exchange.terms import Refusal, Side

# In the call, a market order ranks as a limit beyond any that can be entered.
_AT_MARKET: Final = {terms.BUY: terms.MAX_PRICE + 1, terms.SELL: -terms.MAX_PRICE - 1}


def await_opening(series: Series, order: Order) -> None:
    if order.tif == terms.OPG or series.marketable(order):
        series.park(order, terms.CALL)
    else:
        series.rest(order)


def set_status(series: Series, status: terms.Status) -> None:
    series.status = status
    series.ledger.tables.open("series-status", str).put(series.symbol, status)
    series.ledger.events.append(SeriesStatus(series.ledger.now, series.symbol, status))


def start_trading(series: Series) -> None:
    """Opens the series. What the call left goes to the book in its old order, unless it could still trade."""
    set_status(series, terms.OPEN)
    for order in series.parked(terms.CALL):
        if order.tif == terms.OPG:
            series.cancel(order, "remainder of an opening-only order")
    bids, asks = series.bids, series.asks
    overtaken = locks(bids.price, asks.away) or locks(bids.away, asks.price)
    if overtaken or series.parked(terms.CALL):
        orders, marketable = _taking_part(series), []
        for order in orders:
            series.detach(order)
        for order in orders:
            if series.marketable(order):
                marketable.append(order)
            else:
                series.rest(order)
        for order in marketable:
            series.renew(order)
            if order.kind == terms.QUOTE:
                series.rules.enter_quote(series, order)
            else:
                series.rules.enter(series, order)
    series.publish()


def check_named_price(series: Series, price: int) -> None:
    """Phlx Rule 1017(b)(ii) binds the specialist too."""
    bids, asks = _levels(series, terms.BUY), _levels(series, terms.SELL)
    best = _best_price(series, bids, asks)
    if best is not None and (passed := _passed_over(bids, asks, price)) is not None:
        raise Refusal(
            "price",
            f"opening {series.symbol} at {format_price(price)} would leave better-priced interest at "
            f"{format_price(passed)} unfilled; {format_price(best)} would not (Phlx Rule 1017(b)(ii))",
        )


def run_call(series: Series, price: int | None = None) -> None:
    """Trades at one price: the one named, or else the best."""
    if not series.parked(terms.CALL):
        return
    bids, asks = _levels(series, terms.BUY), _levels(series, terms.SELL)
    # A named price was checked, but an earlier series of the rotation may since have had quotes pulled.
    if price is None or _passed_over(bids, asks, price) is not None:
        price = _best_price(series, bids, asks)
    if price is None:
        return
    volume = _volume(bids, asks, price)
    pair_off(series, _allocate(series, bids, volume), _allocate(series, asks, volume), price, "opening")
    series.refill()


def pair_off(
    series: Series, buyers: list[Share], sellers: list[Share], price: int, how: terms.Mechanism
) -> None:
    """Trades two sides' shares of one volume, first with first. The newer of a pair counts as incoming."""
    buyers, sellers = buyers[::-1], sellers[::-1]
    while buyers:
        (buyer, wanted, why_buyer), (seller, offered, why_seller) = buyers.pop(), sellers.pop()
        quantity = min(wanted, offered)
        if buyer.priority > seller.priority:
            series.trade(buyer, [(seller, quantity, why_seller)], price, how)
        else:
            series.trade(seller, [(buyer, quantity, why_buyer)], price, how)
        if wanted > quantity:
            buyers.append((buyer, wanted - quantity, why_buyer))
        if offered > quantity:
            sellers.append((seller, offered - quantity, why_seller))


def _taking_part(series: Series) -> list[Order]:
    return [order for order in series.orders() if order.location != terms.UNTRIGGERED]


def _levels(series: Series, side: Side) -> list[Level]:
    """Market orders, then each price from the best."""
    levels: dict[int, Level] = {}
    for order in _taking_part(series):
        if order.side == side:
            order.tier = series.rules.tier(order.member, order.capacity, order.kind)
            series.ledger.changed[order.id] = order
            price = _AT_MARKET[side] if order.limit is None else order.price
            levels.setdefault(price, Level(price)).add(order)
    return [levels[price] for price in sorted(levels, reverse=side == terms.BUY)]


def _allocate(series: Series, levels: list[Level], volume: int) -> list[Share]:
    shares: list[Share] = []
    for level in levels:
        quantity = min(volume, _size(level))
        if quantity:
            shares += series.rules.shares_at(level, quantity, terms.MAX_QUANTITY + 1)
            volume -= quantity
    return shares


def _size(level: Level) -> int:
    return level.size + level.hidden


def _volume(bids: list[Level], asks: list[Level], price: int) -> int:
    demand = sum(_size(level) for level in bids if reaches(terms.BUY, level.price, price))
    return min(demand, sum(_size(level) for level in asks if reaches(terms.SELL, level.price, price)))


def _best_unfilled(levels: list[Level], volume: int) -> int | None:
    """The best limit on a side that this volume does not fill in full."""
    for level in levels:
        volume -= _size(level)
        if volume < 0 and abs(level.price) <= terms.MAX_PRICE:
            return level.price
    return None


def _passed_over(bids: list[Level], asks: list[Level], price: int) -> int | None:
    """A better limit than `price` that opening there would leave unfilled."""
    volume = _volume(bids, asks, price)
    sides: tuple[tuple[Side, list[Level]], ...] = ((terms.BUY, bids), (terms.SELL, asks))
    for side, levels in sides:
        limit = _best_unfilled(levels, volume)
        if outbids(side, limit, price):
            return limit
    return None


def _best_price(series: Series, bids: list[Level], asks: list[Level]) -> int | None:
    demand = list(accumulate(_size(level) for level in bids))
    supply = list(accumulate(_size(level) for level in asks))
    # Walk both sides in priority until they no longer meet: the last pair bounds the prices that trade most.
    at_bid = at_ask = volume = last_bid = last_ask = 0
    while at_bid < len(bids) and at_ask < len(asks) and bids[at_bid].price >= asks[at_ask].price:
        last_bid, last_ask = bids[at_bid].price, asks[at_ask].price
        bought, sold = demand[at_bid], supply[at_ask]
        volume = min(bought, sold)
        at_bid += bought <= sold
        at_ask += sold <= bought
    limits = [level.price for level in bids + asks if abs(level.price) <= terms.MAX_PRICE]
    if not volume or not limits:
        return None
    # What is left unfilled bounds them too: no bid may be left above the price, nor an offer below it.
    bid_left, ask_left = _best_unfilled(bids, volume), _best_unfilled(asks, volume)
    lowest = max(last_ask, min(limits) if bid_left is None else bid_left)
    highest = min(last_bid, max(limits) if ask_left is None else ask_left)
    lead = series.rules.lead
    bid, ask = series.bids.quotes.get(lead), series.asks.quotes.get(lead)
    if bid and ask:
        twice_middle = bid.price + ask.price
    else:
        # Of the limits that trade, so that a stray order far from the market has no say.
        traded = [price for price in (last_bid, last_ask) if price in limits] or [lowest, highest]
        twice_middle = traded[0] + traded[-1]
    return min(max(_nearest_tick(series.rules.settings.ticks, twice_middle), lowest), highest)


def _nearest_tick(ticks: Ticks, twice_price: int) -> int:
    """The lower of two that are equally near."""
    tick = tick_at(ticks, twice_price // 2)
    below = twice_price // 2 // tick * tick
    return below if twice_price - 2 * below <= tick else below + tick
