"""The opening call: one price that trades the most contracts, and who trades at it."""

from itertools import accumulate

from exchange.book.allocation import Share
from exchange.book.level import Level
from exchange.order import Order
from exchange.prices import Ticks, reaches, tick_at
from exchange.series import Series
from exchange.terms import BUY, CALL, MARKET, MAX_PRICE, MAX_QUANTITY, SELL, Side


def run_call(series: Series, price: int | None = None) -> None:
    """Trades at one price: the one named, or else the best."""
    if not series.parked(CALL):
        return
    orders = series.orders()
    bids, asks = _levels(series, orders, BUY), _levels(series, orders, SELL)
    price = price or _best_price(series, bids, asks)
    if not price:
        return
    bids = [level for level in bids if reaches(BUY, level.price, price)]
    asks = [level for level in asks if reaches(SELL, level.price, price)]
    volume = min(sum(level.size for level in levels) for levels in (bids, asks))
    buyers, sellers = _allocate(series, bids, volume), _allocate(series, asks, volume)
    while buyers:
        (buyer, wanted, why_buyer), (seller, offered, why_seller) = buyers.pop(), sellers.pop()
        quantity = min(wanted, offered)
        if buyer.priority > seller.priority:
            series.trade(buyer, [(seller, quantity, why_seller)], price, "opening")
        else:
            series.trade(seller, [(buyer, quantity, why_buyer)], price, "opening")
        if wanted > quantity:
            buyers.append((buyer, wanted - quantity, why_buyer))
        if offered > quantity:
            sellers.append((seller, offered - quantity, why_seller))


def _levels(series: Series, orders: list[Order], side: Side) -> list[Level]:
    """Market orders, then each price from the best. `orders` are oldest first."""
    levels: dict[int, Level] = {}
    for order in orders:
        if order.side == side:
            order.tier = series.rules.tier(order.member, order.capacity, order.kind)
            series.ledger.changed[order.id] = order
            levels.setdefault(order.price, Level(order.price)).add(order)
    sign = -1 if side == BUY else 1
    return sorted(levels.values(), key=lambda level: (level.price != MARKET, level.price * sign))


def _allocate(series: Series, levels: list[Level], volume: int) -> list[Share]:
    """Last share first, to be popped."""
    shares: list[Share] = []
    for level in levels:
        quantity = min(volume, level.size)
        if quantity:
            shares += series.rules.allocate(level, quantity, MAX_QUANTITY + 1)
            volume -= quantity
    return shares[::-1]


def _best_price(series: Series, bids: list[Level], asks: list[Level]) -> int | None:
    demand = list(accumulate(level.size for level in bids))
    supply = list(accumulate(level.size for level in asks))
    # Walk both sides in priority until they no longer meet: the last pair bounds the prices that trade most.
    at_bid = at_ask = 0
    bounds = None
    while at_bid < len(bids) and at_ask < len(asks):
        highest, lowest = bids[at_bid].price or MAX_PRICE, asks[at_ask].price
        if highest < lowest:
            break
        bounds = (lowest, highest)
        bought, sold = demand[at_bid], supply[at_ask]
        at_bid += bought <= sold
        at_ask += sold <= bought
    limits = [level.price for level in bids + asks if level.price != MARKET]
    if bounds is None or not limits:
        return None
    lowest, highest = max(bounds[0], min(limits)), min(bounds[1], max(limits))
    lead = series.rules.lead
    bid, ask = series.bids.quotes.get(lead), series.asks.quotes.get(lead)
    twice_middle = bid.price + ask.price if bid and ask else lowest + highest
    return min(max(_nearest_tick(series.rules.settings.ticks, twice_middle), lowest), highest)


def _nearest_tick(ticks: Ticks, twice_price: int) -> int:
    """The lower of two that are equally near."""
    tick = tick_at(ticks, twice_price // 2)
    below = twice_price // 2 // tick * tick
    return below if twice_price - 2 * below <= tick else below + tick
