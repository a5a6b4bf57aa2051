"""One execution: the trades at one price, who stood there, and how each share was worked out."""

import re
from collections.abc import Collection, Iterable
from typing import Final

from exchange import terms
from exchange.events import Event, SpreadTrade, Trade
from exchange.explain.rerun import Working
from exchange.explain.story import Stake
from exchange.order import Order
from exchange.prices import reaches
from exchange.series import oldest_first

MAX_STAKES: Final = 100
_GUARANTEE: Final = re.compile(r"(?:counter-side|facilitator)'s (\d+)%")

Deal = Trade | SpreadTrade
Execution = list[tuple[int, Deal]]
"""Each trade with its place among its command's events."""


def executions(events: list[Event]) -> dict[int, Execution]:
    """By the place of the first trade. The legs of a trade between two spreads are no execution."""
    found: dict[int, Execution] = {}
    current: Execution = []
    last: object = None
    for at, event in enumerate(events):
        if isinstance(event, SpreadTrade) or (isinstance(event, Trade) and event.mechanism != "spread"):
            taker = 0 if event.mechanism == "opening" else event.incoming.id
            key = event.series, event.price, event.mechanism, event.auction, taker
            if key != last:
                current = found[at] = []
                last = key
            current.append((at, event))
    return found


def parties(trade: Deal) -> list[Order]:
    return [trade.incoming] if trade.resting is None else [trade.incoming, trade.resting]


def standing(first: Deal, side: terms.Side, book: Iterable[Order]) -> list[Order]:
    """What stood on one side at the execution's price, oldest first. At an opening, all that reached it."""

    def stood(order: Order) -> bool:
        if first.mechanism == "opening":
            return order.location in (terms.BOOK, terms.CALL) and reaches(side, order.limit, first.price)
        in_auction = order.location == terms.AUCTION and order.auction == first.auction
        return order.limit == first.price and (order.location == terms.BOOK or in_auction)

    here = (order for order in book if order.series == first.series and order.side == side)
    return sorted(filter(stood, here), key=oldest_first)


def stakes(
    execution: Execution,
    side: terms.Side,
    stood: list[Order],
    workings: dict[int, list[Working]],
    own: Collection[int],
) -> list[Stake]:
    """The shares in the order that they were given, then those who got none."""
    before = {order.id: order for order in stood}
    sizes = {order.id: order.leaves for order in stood}
    rows: list[Stake] = []
    served: set[int] = set()
    last: Working | None = None
    for at, trade in execution:
        order = next(each for each in parties(trade) if each.side == side)
        # An opening's trade records the reason of only its older order.
        reason = trade.reason if order is trade.resting else ""
        working = _claim(workings.get(order.id, []), at, reason, trade.quantity)
        if working is not None and working is last:
            rows[-1].got += trade.quantity
            continue
        row, last = stake(before.get(order.id, order), own), working
        row.size, row.got = sizes.setdefault(order.id, order.leaves + trade.quantity), trade.quantity
        row.rule, row.arithmetic = (working.reason, working.arithmetic) if working else (reason, "")
        if working and (guarantee := _GUARANTEE.fullmatch(row.rule)):
            row.arithmetic = _guaranteed(int(guarantee[1]), trade.incoming.quantity, row)
        rows.append(row)
        served.add(order.id)
    return rows + [stake(order, own) for order in stood if order.id not in served]


def _guaranteed(percent: int, quantity: int, row: Stake) -> str:
    """A counter-side's share is of the whole agency order. It may be shared, or find too little left."""
    share, odd = divmod(quantity * percent, 100)
    rounded = ", rounded down" if odd and share else "" if share else ", but at least one"
    text = f"{percent}% of the agency order's {quantity}{rounded}: {share or 1}"
    return text if row.got == (share or 1) else f"{text}; {row.arithmetic}"


def stake(order: Order, own: Collection[int]) -> Stake:
    who = order.member, order.client_id, order.kind, order.capacity
    return Stake(*who, order.leaves, order.hidden, order.id in own)


def shortened(rows: list[Stake]) -> tuple[list[Stake], list[str]]:
    """The first rows and the order's own, and a line for the rest."""
    kept = rows[:MAX_STAKES] + [row for row in rows[MAX_STAKES:] if row.own]
    return kept, [f"{len(rows) - len(kept)} more at this price are not listed"] * (len(kept) < len(rows))


def _claim(workings: list[Working], at: int, reason: str, quantity: int) -> Working | None:
    """The working behind a trade: of the latest allocation before it, the first that is not used up."""
    fitting = [each for each in workings if each.at <= at and reason in ("", each.reason)]
    for each in fitting:
        if each.at == fitting[-1].at and each.untraded >= quantity:
            each.untraded -= quantity
            return each
    return None
