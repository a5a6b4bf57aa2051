"""`python -m bench.message_log`: what the message log costs, in the matching process's CPU time an order."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from bench import throughput, venues
from bench.interleaving import Trial, side_by_side
from bench.workload import SERIES

ORDERS = 10_000
RUNS = 4


@contextmanager
def cpu_per_order(logged: bool, connections: int) -> Iterator[Trial]:
    setting = f"message_log = {str(logged).lower()}"
    with (
        venues.serving(venues.members() + venues.option_class([SERIES]), fix=setting) as venue,
        throughput.order_rates(venue.target, ORDERS, connections) as send,
    ):

        def trial() -> float:
            before = venue.cpu_seconds()
            send()
            return (venue.cpu_seconds() - before) / ORDERS

        yield trial


def main() -> None:
    for connections in (1, 100):
        on, off = side_by_side(RUNS, *(partial(cpu_per_order, each, connections) for each in (True, False)))
        print(
            f"{connections} connected: {on.median * 1e6:.1f} us logged, {off.median * 1e6:.1f} not, "
            f"{on.against(off) - 1:+.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
