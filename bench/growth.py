"""Memory and speed as the day goes on, and the restart at its end."""

from contextlib import closing
from typing import NamedTuple

from bench import venues, workload
from bench.drive import flood
from bench.initiator import Initiator, timestamp
from bench.throughput import IN_FLIGHT

_CANCEL_AFTER = 1_000  # orders


class Stage(NamedTuple):
    orders: int
    rate: float  # over the last tenth of the day, or the first
    resident_bytes: int


class Day(NamedTuple):
    first: Stage
    last: Stage
    restart_seconds: float


def resting_orders(number: int) -> tuple[float, float]:
    """The bytes that each takes, and the seconds that a restart takes after a SIGKILL."""
    with venues.pimex() as venue:
        empty = venue.resident_bytes()
        rest_orders(venue, number)
        each = (venue.resident_bytes() - empty) / number
        venue.kill()
        return each, venue.start()


def rest_orders(venue: venues.Pimex, number: int) -> None:
    with closing(Initiator(venue.target, venues.BROKERS[0])) as session:
        for _ in range(10):
            run, sent = workload.run_name(), timestamp()
            bids = [
                workload.order(f"{run}-{n}", workload.SERIES, True, 5 + 5 * (n % 50), 1, sent)
                for n in range(number // 10)
            ]
            flood({session: session.encode(bids)}, IN_FLIGHT)


def long_day(number: int) -> Day:
    """Each order that has not filled a thousand orders later is cancelled. Then comes a SIGKILL."""
    with venues.pimex() as venue:
        stages = []
        with closing(Initiator(venue.target, venues.BROKERS[0])) as session:
            for tenth in range(1, 11):
                rate = flood({session: _orders_and_cancels(session, number // 10, tenth)}, IN_FLIGHT).rate
                stages.append(Stage(number // 10 * tenth, rate, venue.resident_bytes()))
        venue.kill()
        return Day(stages[0], stages[-1], venue.start())


def _orders_and_cancels(session: Initiator, number: int, seed: int) -> list[bytes]:
    """Each item is one order, with the cancel that follows it."""
    run, sent, steps = workload.run_name(), timestamp(), []
    terms = [each for _, each in zip(range(number), workload.order_terms(seed), strict=False)]
    for at, (buys, price, size) in enumerate(terms):
        bodies = [workload.order(f"{run}-{at}", workload.SERIES, buys, price, size, sent)]
        if (old := at - _CANCEL_AFTER) >= 0:
            side = 1 if terms[old][0] else 2
            bodies.append(f"35=F|11={run}-c{at}|41={run}-{old}|55={workload.SERIES}|54={side}|60={sent}|")
        steps.append(b"".join(session.encode(bodies)))
    return steps
