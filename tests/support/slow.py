"""Reads tests/slow.txt, the list of tests that `make test` leaves to `make test-slow`."""

from pathlib import Path
from typing import NamedTuple

TESTS = Path(__file__).parents[1]


class Entry(NamedTuple):
    path: Path
    name: str
    quick_cases: int


def slow_entries():
    rows = (line.partition("#")[0].split() for line in (TESTS / "slow.txt").read_text().splitlines())
    return [_entry(*row) for row in rows if row]


def _entry(path, name, keep="keep=0"):
    return Entry(TESTS / path, name, int(keep.removeprefix("keep=")))


def slow_among(items, entries):
    quick_left = {(entry.path, entry.name): entry.quick_cases for entry in entries}
    for item in items:
        key = item.path, getattr(item, "originalname", item.name)
        if key in quick_left:
            quick_left[key] -= 1
            if quick_left[key] < 0:
                yield item
