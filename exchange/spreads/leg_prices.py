"""Prices for the legs of a trade between two spreads. The search is exact, and bounded by the ratios."""

from collections.abc import Iterator
from typing import NamedTuple

from exchange.terms import MAX_PRICE


class LegMarket(NamedTuple):
    ratio: int
    bid: int | None
    ask: int | None
    customer_bid: bool = False
    customer_ask: bool = False
    away_bid: int | None = None
    away_ask: int | None = None


class Priced(NamedTuple):
    net: int
    legs: list[int]


_Range = tuple[int, int]


def find_prices(legs: list[LegMarket], first: int, last: int, protected: bool) -> Priced | None:
    """At the net price nearest to `first`, on the way to `last`. `protected` also keeps to away markets."""
    ratios, step = [leg.ratio for leg in legs], 1 if last >= first else -1
    middles = [_middle(leg) for leg in legs]
    best: Priced | None = None
    for ranges in _allowed(legs, protected):
        ends = [
            sorted((ratio * low, ratio * high)) for ratio, (low, high) in zip(ratios, ranges, strict=True)
        ]
        lowest, highest = sum(end[0] for end in ends), sum(end[1] for end in ends)
        start, stop = (max(first, lowest), min(last, highest))
        if step < 0:
            start, stop = min(first, highest), max(last, lowest)
        # A cent on one leg moves the net by its ratio, so no gap is wider than the largest.
        for net in range(start, stop + step, step)[: max(map(abs, ratios))]:
            if prices := _solve(ratios, ranges, middles, net):
                best, last = Priced(net, prices), net - step
                break
        if best is not None and best.net == first:
            break
    return best


def _middle(leg: LegMarket) -> int:
    return (leg.bid or 1) if leg.ask is None else ((leg.bid or 0) + leg.ask) // 2


def _allowed(legs: list[LegMarket], protected: bool) -> Iterator[list[_Range]]:
    """Ranges of leg prices: those off every customer's price, then those with one leg strictly inside."""

    def span(leg: LegMarket, off_bid: bool, off_ask: bool) -> _Range:
        low = 1 if leg.bid is None else leg.bid + off_bid
        high = MAX_PRICE if leg.ask is None else leg.ask - off_ask
        if protected:
            low, high = max(low, leg.away_bid or low), min(high, leg.away_ask or high)
        return low, high

    choices = [[span(leg, leg.customer_bid, leg.customer_ask) for leg in legs]]
    if any(leg.customer_bid or leg.customer_ask for leg in legs):
        choices += (
            [span(leg, at == inside, at == inside) for at, leg in enumerate(legs)]
            for inside in range(len(legs))
        )
    return (ranges for ranges in choices if all(low <= high for low, high in ranges))


def _solve(ratios: list[int], ranges: list[_Range], middles: list[int], net: int) -> list[int] | None:
    prices = [min(max(middle, low), high) for middle, (low, high) in zip(middles, ranges, strict=True)]
    short = net - sum(ratio * price for ratio, price in zip(ratios, prices, strict=True))
    ways = [1 if (ratio > 0) == (short > 0) else -1 for ratio in ratios]

    def room(at: int) -> int:
        return ranges[at][1] - prices[at] if ways[at] > 0 else prices[at] - ranges[at][0]

    # Every leg moves by the same cents, as far as it has room; then each takes what it can of the rest.
    by_room, weight = sorted(range(len(ratios)), key=room), sum(map(abs, ratios))
    for at in by_room + by_room[::-1]:
        cents = ways[at] * min(room(at), abs(short) // max(weight, abs(ratios[at])))
        prices[at] += cents
        short -= cents * ratios[at]
        weight -= abs(ratios[at])
    return _adjust(ratios, ranges, prices, short) if short else prices


def _adjust(ratios: list[int], ranges: list[_Range], prices: list[int], short: int) -> list[int] | None:
    """Makes up a shortfall under the largest ratio, R. If that can be done, it can within 2R cents a leg."""
    reach = 2 * max(map(abs, ratios))
    moves = [
        range(max(low - price, -reach), min(high - price, reach) + 1)
        for price, (low, high) in zip(prices, ranges, strict=True)
    ]
    # Bit k of `sums[n]` says that the first n legs can add k - `zero` to the net.
    zero = reach * sum(map(abs, ratios))
    sums = [1 << zero]
    for ratio, cents in zip(ratios, moves, strict=True):
        bits, count = sums[-1] >> -min(ratio * cents[0], ratio * cents[-1]), 1
        while count < len(cents):
            more = min(count, len(cents) - count)
            bits |= bits << (more * abs(ratio))
            count += more
        sums.append(bits)
    if not sums.pop() >> (zero + short) & 1:
        return None
    for at in reversed(range(len(ratios))):
        for move in sorted(moves[at], key=abs):
            rest = short - move * ratios[at]
            if zero + rest >= 0 and sums[at] >> (zero + rest) & 1:
                prices[at], short = prices[at] + move, rest
                break
    return prices
