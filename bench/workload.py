"""The seeded streams of orders and quotes that every benchmark uses."""

import random
import time
from collections.abc import Iterator
from itertools import count

from bench.initiator import timestamp
from exchange.prices import format_price

SERIES = "XYZ350119C00050000"
ENTRIES_PER_MESSAGE = 100

_runs = count(time.time_ns() // 1_000_000 % 10**8)


def chain(size: int, root: str = "XYZ") -> list[str]:
    """SERIES first, then higher strikes."""
    return [f"{root}350119C{50_000 + 500 * number:08d}" for number in range(size)]


def order_terms(seed: int) -> Iterator[tuple[bool, int, int]]:
    """Whether it buys, its price and its size: within six ticks of 2.00, each side leaning to its own."""
    draw = random.Random(seed)
    while True:
        buys, ticks = draw.random() < 0.5, draw.randint(-6, 2)
        yield buys, 200 + 5 * (ticks if buys else -ticks), draw.randint(1, 10)


def order(client_id: str, series: str, buys: bool, price: int, size: int, sent: str) -> str:
    terms = f"54={1 if buys else 2}|38={size}|40=2|44={format_price(price)}|59=0"
    return f"35=D|11={client_id}|21=1|55={series}|{terms}|60={sent}|204=0|"


def run_name() -> str:
    """A prefix for ClOrdIDs that no other run on the same day has."""
    return f"{next(_runs):x}"


def orders(number: int, seed: int = 1, series: str = SERIES) -> list[str]:
    """Customers' day limit orders."""
    run, sent = run_name(), timestamp()
    return [
        order(f"{run}-{n}", series, *terms, sent)
        for n, terms in zip(range(number), order_terms(seed), strict=False)
    ]


def mass_quotes(number: int, series: list[str], seed: int) -> list[str]:
    """Round and round the series. Every entry is a new two-sided quote, and none crosses another."""
    draw, messages, at = random.Random(seed), [], seed * 499
    for message in range(number):
        entries = []
        for entry in range(min(ENTRIES_PER_MESSAGE, len(series))):
            at += 1
            bid, ask = format_price(200 - 5 * draw.randint(1, 3)), format_price(200 + 5 * draw.randint(1, 3))
            sizes = f"134={draw.randint(10, 50)}|135={draw.randint(10, 50)}"
            entries.append(
                f"299=q{message}.{entry}|55={series[at % len(series)]}|132={bid}|133={ask}|{sizes}|"
            )
        count_ = len(entries)
        messages.append(
            f"35=i|117=m{message}|296=1|302=1|311=XYZ|304={count_}|295={count_}|{''.join(entries)}"
        )
    return messages
