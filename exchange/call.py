"""The opening call: one price that trades the most contracts, and who trades at it."""

from itertools import accumulate

from exchange.book.allocation import Share
from exchange.book.level import Level
from exchange.prices import Ticks, format_price, outbids, reaches, tick_at
from exchange.series import Series
from exchange.terms import BUY, CALL, MARKET, MAX_PRICE, MAX_QUANTITY, SELL, Mechanism, Refusal, Side


def check_named_price(series: Series, price: int) -> None:
    """Phlx Rule 1017(b)(ii) binds the specialist too."""
    bids, asks = _levels(series, BUY), _levels(series, SELL)
    best = _best_price(series, bids, asks)
    if best and (passed := _passed_over(bids, asks, price)):
        raise Refusal(
            "price",
            f"opening {series.symbol} at {format_price(price)} would leave better-priced interest at "
            f"{format_price(passed)} unfilled; {format_price(best)} would not (Phlx Rule 1017(b)(ii))",
        )


def run_call(series: Series, price: int | None = None) -> None:
    """Trades at one price: the one named, or else the best."""
    if not series.parked(CALL):
        return
    bids, asks = _levels(series, BUY), _levels(series, SELL)
    # A named price was checked, but an earlier series of the rotation may since have had quotes pulled.
    if not price or _passed_over(bids, asks, price):
        price = _best_price(series, bids, asks)
    if not price:
        return
    volume = _volume(bids, asks, price)
    pair_off(series, _allocate(series, bids, volume), _allocate(series, asks, volume), price, "opening")


def pair_off(series: Series, buyers: list[Share], sellers: list[Share], price: int, how: Mechanism) -> None:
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


def _levels(series: Series, side: Side) -> list[Level]:
    """Market orders, then each price from the best."""
    levels: dict[int, Level] = {}
    for order in series.orders():
        if order.side == side:
            order.tier = series.rules.tier(order.member, order.capacity, order.kind)
            series.ledger.changed[order.id] = order
            levels.setdefault(order.price, Level(order.price)).add(order)
    sign = -1 if side == BUY else 1
    return sorted(levels.values(), key=lambda level: (level.price != MARKET, level.price * sign))


def _allocate(series: Series, levels: list[Level], volume: int) -> list[Share]:
    shares: list[Share] = []
    for level in levels:
        quantity = min(volume, level.size)
        if quantity:
            shares += series.rules.allocate(level, quantity, MAX_QUANTITY + 1)
            volume -= quantity
    return shares


def _volume(bids: list[Level], asks: list[Level], price: int) -> int:
    demand = sum(level.size for level in bids if reaches(BUY, level.price, price))
    return min(demand, sum(level.size for level in asks if reaches(SELL, level.price, price)))


def _best_unfilled(levels: list[Level], volume: int) -> int | None:
    """The best limit on a side that this volume does not fill in full."""
    for level in levels:
        volume -= level.size
        if volume < 0 and level.price != MARKET:
            return level.price
    return None


def _passed_over(bids: list[Level], asks: list[Level], price: int) -> int | None:
    """A better limit than `price` that opening there would leave unfilled."""
    volume = _volume(bids, asks, price)
    sides: tuple[tuple[Side, list[Level]], ...] = ((BUY, bids), (SELL, asks))
    for side, levels in sides:
        limit = _best_unfilled(levels, volume)
        if limit and outbids(side, limit, price):
            return limit
    return None


def _best_price(series: Series, bids: list[Level], asks: list[Level]) -> int | None:
    demand = list(accumulate(level.size for level in bids))
    supply = list(accumulate(level.size for level in asks))
    # Walk both sides in priority until they no longer meet: the last pair bounds the prices that trade most.
    at_bid = at_ask = volume = 0
    last_bid = last_ask = MARKET
    while at_bid < len(bids) and at_ask < len(asks):
        if (bids[at_bid].price or MAX_PRICE) < asks[at_ask].price:
            break
        last_bid, last_ask = bids[at_bid].price, asks[at_ask].price
        bought, sold = demand[at_bid], supply[at_ask]
        volume = min(bought, sold)
        at_bid += bought <= sold
        at_ask += sold <= bought
    limits = [level.price for level in bids + asks if level.price != MARKET]
    if not volume or not limits:
        return None
    # What is left unfilled bounds them too: no bid may be left above the price, nor an offer below it.
    lowest = max(last_ask, _best_unfilled(bids, volume) or min(limits))
    highest = min(last_bid or MAX_PRICE, _best_unfilled(asks, volume) or max(limits))
    lead = series.rules.lead
    bid, ask = series.bids.quotes.get(lead), series.asks.quotes.get(lead)
    if bid and ask:
        twice_middle = bid.price + ask.price
    else:
        # Of the limits that trade, so that a stray order far from the market has no say.
        twice_middle = (last_bid or last_ask) + (last_ask or last_bid) or lowest + highest
    return min(max(_nearest_tick(series.rules.settings.ticks, twice_middle), lowest), highest)


def _nearest_tick(ticks: Ticks, twice_price: int) -> int:
    """The lower of two that are equally near."""
    tick = tick_at(ticks, twice_price // 2)
    below = twice_price // 2 // tick * tick
    return below if twice_price - 2 * below <= tick else below + tick
