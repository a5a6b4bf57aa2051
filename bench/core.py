"""The core alone, with no I/O: what an order costs, and that the cost does not grow with the market."""

import random
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from msgspec.structs import replace

from bench import workload
from bench.interleaving import Trial
from exchange.commands import Cancel, Command, Configure, NewOrder, QuoteEntry, Quotes
from exchange.events import Refused
from exchange.instructions import Instructions
from exchange.instruments import write_legs
from exchange.listing import ClassListing, Listing, MemberListing
from exchange.market import Exchange
from exchange.terms import Capacity, Side, TimeInForce

_BATCH = 500


class Core:
    def __init__(self, series_count: int = 1, rules: str = "ise") -> None:
        self._series = workload.chain(series_count)
        self._names = (f"o{number}" for number in count())
        self._exchange = Exchange()
        listing = Listing(
            (MemberListing("EAM1", "eam", "EAM1"), MemberListing("MM1", "market-maker", "MM1")),
            (ClassListing("XYZ", rules, tuple(self._series), quoters=("MM1",)),),
        )
        self.run([Configure(listing)])

    def order(
        self, buys: bool, price: int, size: int, capacity: Capacity = "customer", tif: TimeInForce = "day"
    ) -> NewOrder:
        side: Side = "buy" if buys else "sell"
        return NewOrder("EAM1", next(self._names), workload.SERIES, side, price, size, capacity, tif)

    def cancel(self, order: NewOrder) -> Cancel:
        return Cancel("EAM1", next(self._names), order.client_id)

    def workload(self, number: int) -> list[NewOrder]:
        return [self.order(*terms) for _, terms in zip(range(number), workload.order_terms(1), strict=False)]

    def run(self, commands: Sequence[Command]) -> float:
        """Seconds for each command, with its share of listing what each batch changed."""
        exchange = self._exchange
        started = time.perf_counter()
        for at in range(0, len(commands), _BATCH):
            for command in commands[at : at + _BATCH]:
                last = exchange.apply(0, command)[-1]
                assert not isinstance(last, Refused), last
            exchange.take_changes()
        seconds = time.perf_counter() - started
        return seconds / max(1, len(commands))


@contextmanager
def order_costs(number: int, resting: int = 0, series: int = 1, history: int = 0) -> Iterator[Trial]:
    """`resting` orders wait away from the action, and `history` orders have come and gone."""
    core, draw = Core(series), random.Random(1)
    core.run([core.order(True, 5 * draw.randint(1, 30), 1) for _ in range(resting)])
    core.run([core.order(True, 5, 1, tif="ioc") for _ in range(history)])
    yield lambda: core.run(core.workload(number))


@contextmanager
def costs_beside_stops(number: int, stops: int) -> Iterator[Trial]:
    """Under today's rules, with stops waiting on both sides that the workload never triggers."""
    core = Core(rules="nasdaq-ise")
    for each in range(stops):
        buys = bool(each % 2)
        asked = Instructions(stop_price=400 + each % 500 if buys else 1 + each % 100)
        core.run([replace(core.order(buys, 200, 1), order_type="stop-limit", instructions=asked)])
    yield lambda: core.run(core.workload(number))


@contextmanager
def quote_costs(messages: int, spreads: int) -> Iterator[Trial]:
    """Verticals over 500 series, each bid from 1 to 30 cents short of the best that the quotes ever imply."""
    core, draw, series = Core(500, "nasdaq-ise"), random.Random(1), workload.chain(500)

    def quotes(first: int) -> Quotes:
        sides = ((200 - 5 * draw.randint(1, 3), 10, 200 + 5 * draw.randint(1, 3), 10) for _ in range(100))
        return Quotes(
            "MM1", [QuoteEntry("q", series[(first + n) % 500], *each) for n, each in enumerate(sides)]
        )

    core.run([quotes(first) for first in range(0, 500, 100)])
    for _ in range(spreads):
        legs = write_legs(zip(draw.sample(series, 2), (1, -1), strict=True))
        core.run([replace(core.order(True, 10 - draw.randint(1, 30), 1), series=legs)])
    core.run([quotes(100 * number) for number in range(messages)])
    yield lambda: core.run([quotes(100 * number) for number in range(messages)])


def cancel_cost(at_one_price: int) -> float:
    """The cost of cancelling orders picked at random from a level that is ranked for pro rata."""
    core, orders = _pro_rata_level(at_one_price)
    return core.run([core.cancel(order) for order in random.Random(1).sample(orders, 500)])


def one_lot_cost(at_one_price: int) -> float:
    core, _ = _pro_rata_level(at_one_price)
    return core.run([core.order(True, 200, 1) for _ in range(500)])


def _pro_rata_level(number: int) -> tuple[Core, list[NewOrder]]:
    core, draw = Core(), random.Random(1)
    orders = [core.order(False, 200, draw.randint(20, 50), "firm") for _ in range(number)]
    core.run([*orders, core.order(True, 200, 1)])
    return core, orders
