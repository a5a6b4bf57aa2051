"""Runs recorded commands again, to learn what the journal does not keep: the arithmetic of each share."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass

from exchange.book.allocation import WATCHERS, pro_rata_share
from exchange.commands import Command, Tick
from exchange.events import Event
from exchange.image import Image
from exchange.market import Exchange
from exchange.order import Order

Timed = tuple[int, Command]


@dataclass(slots=True)
class Working:
    """How one share came about."""

    at: int  # how many events its command had made by then
    reason: str
    arithmetic: str
    untraded: int  # how much of it no trade has yet been found for


def fork(image: Image) -> Exchange:
    """A market of its own, which leaves the image as it is."""
    orders = {order_id: copy(order) for order_id, order in image.orders.items()}
    used = {member: dict(ids) for member, ids in image.used.items()}
    tables = {name: dict(rows) for name, rows in image.tables.items()}
    return Exchange(Image(image.time, copy(image.counters), orders, used, tables))


def with_ticks(exchange: Exchange, commands: Iterable[Timed]) -> Iterator[Timed]:
    """Gives each due timer a turn of its own, so that a command is seen against the market that it met.

    Apply each before asking for the next.
    """
    for now, command in commands:
        while (deadline := exchange.next_deadline()) is not None and deadline <= now:
            yield deadline, Tick()
        yield now, command


def apply_watched(exchange: Exchange, timed: Timed) -> tuple[list[Event], dict[int, list[Working]]]:
    """The events, and the workings by order id."""
    workings: dict[int, list[Working]] = {}

    def watch(order: Order, got: int, reason: str, pool: int, total: int, percent: int, left: int) -> None:
        text = _arithmetic(order.leaves - order.hidden, got, pool, total, percent, left)
        workings.setdefault(order.id, []).append(Working(len(exchange.ledger.events), reason, text, got))

    WATCHERS.append(watch)
    try:
        return exchange.apply(*timed), workings
    finally:
        WATCHERS.remove(watch)


def _arithmetic(size: int, got: int, pool: int, total: int, percent: int, left: int) -> str:
    if not total:
        return f"the lesser of {left} left and its {size}: {got}" if got <= size else f"all {left} left"
    by_size = _fraction(pool, size, total, f"{size} of {total}")
    if not percent:
        if pool == total < left:
            return f"{left} left, enough to fill it: {got}"
        return f"{pool} left {by_size}" if pool == left else f"{pool} of the {left} left {by_size}"
    text = f"the greater of {pool} left {_fraction(pool, percent, 100, f'{percent}%')}; and {pool} {by_size}"
    earned = max(pro_rata_share(pool, percent, 100), pro_rata_share(pool, size, total))
    return text if got == earned else f"{text}; but at most its size: {got}"


def _fraction(pool: int, part: int, whole: int, label: str) -> str:
    rounded = ", rounded up" if pool * part % whole else ""
    return f"\N{MULTIPLICATION SIGN} {label}{rounded}: {pro_rata_share(pool, part, whole)}"
