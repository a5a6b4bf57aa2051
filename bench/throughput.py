"""Orders and quotes a second, and latency, over real FIX connections."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from bench import venues, workload
from bench.drive import QUOTES_ANSWERED, Flood, flood, paced, round_trips
from bench.initiator import Initiator, Target, connect

IN_FLIGHT = 500
_WARM_UP = 1_000


def orders(target: Target, number: int, connections: int = 1) -> Flood:
    """With IN_FLIGHT orders unanswered in all."""
    with ExitStack() as stack:
        sessions = connect(target, venues.BROKERS[:connections], stack.callback)
        for run, total in enumerate((_WARM_UP, number)):
            work = {
                session: session.encode(workload.orders(total // connections, seed + run * connections))
                for seed, session in enumerate(sessions)
            }
            result = flood(work, IN_FLIGHT // connections)
    return result


def quote_entries(series_count: int, messages_each: int) -> float:
    """Entries a second from ten market makers, once each has a quote in every series to replace."""
    series = workload.chain(series_count)
    with venues.pimex(series) as venue, ExitStack() as stack:
        sessions = connect(venue.target, venues.MAKERS, stack.callback)
        for run, number in enumerate((-(-series_count // workload.ENTRIES_PER_MESSAGE), messages_each)):
            work = {
                session: session.encode(workload.mass_quotes(number, series, seed + run * len(sessions)))
                for seed, session in enumerate(sessions)
            }
            result = flood(work, 1, QUOTES_ANSWERED)
    return result.rate * workload.ENTRIES_PER_MESSAGE


def one_at_a_time(target: Target, number: int) -> list[float]:
    with _warm(target) as session:
        return round_trips(session, session.encode(workload.orders(number)))


def at_rate(target: Target, rate: int, seconds: float) -> list[float]:
    with _warm(target) as session:
        return paced(session, session.encode(workload.orders(int(rate * seconds))), rate)


@contextmanager
def _warm(target: Target) -> Iterator[Initiator]:
    with closing(Initiator(target, venues.BROKERS[0])) as session:
        round_trips(session, session.encode(workload.orders(_WARM_UP // 5, seed=0)))
        yield session
