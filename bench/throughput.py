"""Orders and quotes a second, and latency, over real FIX connections."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import count
from statistics import median

from bench import venues, workload
from bench.drive import QUOTES_ANSWERED, flood, paced, round_trips
from bench.initiator import Initiator, Target, connect
from bench.interleaving import Trial

IN_FLIGHT = 500
_WARM_UP = 1_000


@contextmanager
def order_rates(target: Target, number: int, connections: int = 1) -> Iterator[Trial]:
    """Each trial sends `number`, with IN_FLIGHT unanswered in all."""
    with ExitStack() as stack:
        sessions, seeds = connect(target, venues.BROKERS[:connections], stack.callback), count()

        def send(total: int) -> float:
            each = max(1, total // connections)
            work = {session: session.encode(workload.orders(each, next(seeds))) for session in sessions}
            return flood(work, IN_FLIGHT // connections).rate

        send(_WARM_UP)
        yield lambda: send(number)


@contextmanager
def quote_rates(series_count: int, messages_each: int) -> Iterator[Trial]:
    """Entries a second from ten market makers, once each has a quote in every series to replace."""
    series = workload.chain(series_count)
    with venues.pimex(series) as venue, ExitStack() as stack:
        sessions, seeds = connect(venue.target, venues.MAKERS, stack.callback), count()

        def send(number: int) -> float:
            work = {
                session: session.encode(workload.mass_quotes(number, series, next(seeds)))
                for session in sessions
            }
            return flood(work, 1, QUOTES_ANSWERED).rate * workload.ENTRIES_PER_MESSAGE

        send(-(-series_count // workload.ENTRIES_PER_MESSAGE))
        yield lambda: send(messages_each)


@contextmanager
def median_round_trips(target: Target, number: int) -> Iterator[Trial]:
    seeds = count(1)
    with _warm(target) as session:
        yield lambda: median(round_trips(session, session.encode(workload.orders(number, next(seeds)))))


def journal_bytes(number: int) -> tuple[float, float]:
    """For each order: with IN_FLIGHT unanswered, and with one."""
    sizes = []
    with venues.pimex(journal='sync = "os"') as venue, _warm(venue.target) as session:
        for in_flight, orders in ((IN_FLIGHT, number), (1, number // 10)):
            before = venue.journal_bytes()
            flood({session: session.encode(workload.orders(orders))}, in_flight)
            sizes.append((venue.journal_bytes() - before) / orders)
    return sizes[0], sizes[1]


def at_rate(target: Target, rate: int, seconds: float) -> list[float]:
    with _warm(target) as session:
        return paced(session, session.encode(workload.orders(int(rate * seconds))), rate)


@contextmanager
def _warm(target: Target) -> Iterator[Initiator]:
    with closing(Initiator(target, venues.BROKERS[0])) as session:
        round_trips(session, session.encode(workload.orders(_WARM_UP // 5, seed=0)))
        yield session
