"""The pytest plugin: a private exchange for each test.

pytest loads this module in every run of every project that has pimex installed, so it imports
only the standard library and the client. The exchange runs in a process of its own.
"""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

from pimex._testing.member import Member
from pimex._testing.playing import Played
from pimex._testing.private_exchange import PrivateExchange, StartFailed

__all__ = ["Member", "Played", "PrivateExchange", "StartFailed"]

# A test's arguments lack it while a fixture that uses it is being set up.
_EXCHANGE = pytest.StashKey[PrivateExchange]()


@pytest.fixture
def pimex_config() -> str | Path | None:
    """Override it with lines of TOML, or a file's path, to replace the built-in configuration."""
    return None


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Adds to a failure what each exchange among the test's fixtures has to say."""
    outcome = yield
    report = outcome.get_result()
    if report.failed and report.when != "teardown":
        for exchange in _exchanges_among(item):
            report.sections += exchange._failure_sections()


def _exchanges_among(item: pytest.Item) -> list[PrivateExchange]:
    fixtures = [item.stash.get(_EXCHANGE, None), *(getattr(item, "funcargs", None) or {}).values()]
    return list(dict.fromkeys(each for each in fixtures if isinstance(each, PrivateExchange)))


@pytest.fixture
def pimex_exchange(
    pimex_config: str | Path | None, request: pytest.FixtureRequest
) -> Iterator[PrivateExchange]:
    """An exchange of this test's own, on free ports, whose clock moves only on `advance`."""
    exchange = PrivateExchange(pimex_config)
    try:
        exchange.start()
    except StartFailed as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    request.node.stash[_EXCHANGE] = exchange
    try:
        yield exchange
    finally:
        exchange.stop()
