from pathlib import Path
from types import SimpleNamespace

from tests.support.slow import Entry, slow_among, slow_entries


def test_every_listed_test_exists():
    """A test that is renamed or moved would otherwise slip back into `make test`."""
    entries = slow_entries()
    gone = [
        f"{entry.path} {entry.name}"
        for entry in entries
        if not entry.path.exists() or f"def {entry.name}(" not in entry.path.read_text()
    ]
    assert entries
    assert gone == [], "correct these lines of tests/slow.txt"


def test_the_kept_cases_and_unlisted_tests_stay_quick():
    here, there = Path("here.py"), Path("there.py")
    cases = [(here, "a", 1), (here, "a", 2), (here, "a", 3), (here, "b", 4), (here, "c", 5), (there, "b", 6)]
    items = [SimpleNamespace(path=path, originalname=name, name=number) for path, name, number in cases]
    slow = slow_among(items, [Entry(here, "a", 1), Entry(here, "b", 0)])
    assert [item.name for item in slow] == [2, 3, 4]
