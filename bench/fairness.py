"""What one member's heaviest requests cost the others: another's worst round trip, and the rise in memory."""

import time
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import NamedTuple

from bench import growth, venues, workload
from bench.drive import QUOTES_ANSWERED, flood, round_trips
from bench.initiator import Initiator, timestamp, wait

_REPEATS = 300
_OTHER_SERIES = workload.chain(1, "ABC")[0]
_SNAPSHOT_SECONDS = 3  # of reading; all 300 answers would take minutes

Heavy = Callable[[], None]


class Cost(NamedTuple):
    worst_seconds: float
    memory_rise: float  # as a fraction


def measure(case: Callable[[venues.Pimex, int], Iterator[Heavy]], series: int, size: int) -> Cost:
    """`case` sets the scene, and yields what does the heavy thing and waits for its end."""
    classes = venues.option_class(workload.chain(series)) + venues.option_class([_OTHER_SERIES], "ABC")
    with (
        venues.serving(venues.members() + classes) as venue,
        contextmanager(case)(venue, size) as heavy,
        closing(Initiator(venue.target, venues.BROKERS[9])) as other,
        ThreadPoolExecutor(1) as pool,
    ):
        before = peak = venue.resident_bytes()
        worst, running = 0.0, pool.submit(heavy)
        while True:
            done = running.done()
            worst = max(worst, *round_trips(other, other.encode(workload.orders(3, series=_OTHER_SERIES))))
            peak = max(peak, venue.resident_bytes())
            if done:
                running.result()
                return Cost(worst, peak / before - 1)
            time.sleep(0.002)


def _repeated(venue: venues.Pimex, member: str, body: str, answer: bytes) -> Iterator[Heavy]:
    with closing(Initiator(venue.target, member)) as session:

        def heavy() -> None:
            session.send(b"".join(session.encode(body.format(n=n) for n in range(_REPEATS))))
            session.wait_for(answer, _REPEATS)

        yield heavy


def _market_data(symbols: str) -> str:
    return "35=V|262=r{n}|263=0|264=0|267=2|269=0|269=1|" + symbols


def snapshots(venue: venues.Pimex, _: int) -> Iterator[Heavy]:
    session = Initiator(venue.target, venues.BROKERS[0])

    def heavy() -> None:
        session.send(
            b"".join(session.encode(_market_data("146=1|55=XYZ|").format(n=n) for n in range(_REPEATS)))
        )
        until = time.monotonic() + _SNAPSHOT_SECONDS
        while time.monotonic() < until:
            if wait([session], 0.1):
                session.receive()

    with session.socket:
        yield heavy


def refused_requests(venue: venues.Pimex, _: int) -> Iterator[Heavy]:
    yield from _repeated(venue, venues.BROKERS[0], _market_data("146=2|55=XYZ|55=NONE|"), b"\x0135=Y\x01")


def empty_quote_cancels(venue: venues.Pimex, _: int) -> Iterator[Heavy]:
    yield from _repeated(venue, venues.MAKERS[0], "35=Z|117=z{n}|298=4|295=0|", b"\x0135=b\x01")


def empty_mass_cancels(venue: venues.Pimex, orders: int) -> Iterator[Heavy]:
    growth.rest_orders(venue, orders)
    body = f"35=q|11=m{{n}}|530=1|55={_OTHER_SERIES}|60={timestamp()}|"
    yield from _repeated(venue, venues.BROKERS[0], body, b"Mass cancel")


def mass_cancel(venue: venues.Pimex, orders: int) -> Iterator[Heavy]:
    """And then one message of it is asked for again, many times."""
    growth.rest_orders(venue, orders)
    with closing(Initiator(venue.target, venues.BROKERS[0])) as session:

        def heavy() -> None:
            session.send(session.encode([f"35=q|11=all|530=7|60={timestamp()}|"])[0])
            session.wait_for(b"Mass cancel", 1)
            session.send(b"".join(session.encode([f"35=2|7={orders // 2}|16={orders // 2}|"] * 20)))
            session.wait_for(b"\x0143=Y\x01", 20)

        yield heavy


def disconnect(venue: venues.Pimex, series: int) -> Iterator[Heavy]:
    with closing(Initiator(venue.target, venues.MAKERS[0])) as session:
        quotes = workload.mass_quotes(-(-series // workload.ENTRIES_PER_MESSAGE), workload.chain(series), 0)
        flood({session: session.encode(quotes)}, 1, QUOTES_ANSWERED)
        yield lambda: _post(venue, f"members/{venues.MAKERS[0]}/disconnect")


def close(venue: venues.Pimex, _: int) -> Iterator[Heavy]:
    yield lambda: _post(venue, "classes/XYZ/close")


def _post(venue: venues.Pimex, path: str) -> None:
    url = f"http://127.0.0.1:{venue.ports['http']}/api/{path}"
    request = urllib.request.Request(url, b"", {"Authorization": f"Bearer {venues.TOKEN}"})
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
