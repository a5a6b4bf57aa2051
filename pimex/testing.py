"""The pytest plugin: a private exchange for each test.

pytest loads this module in every run of every project that has pimex installed, so it imports
only the standard library and the client. The exchange runs in a process of its own.
"""

from collections.abc import Iterator
from pathlib import Path

import pytest

from pimex._testing.member import Member
from pimex._testing.playing import Played
from pimex._testing.private_exchange import PrivateExchange, StartFailed

__all__ = ["Member", "Played", "PrivateExchange", "StartFailed"]


@pytest.fixture
def pimex_config() -> str | Path | None:
    """Override it with lines of TOML, or a file's path, to replace the built-in configuration."""
    return None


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
    try:
        yield exchange
        request.node.add_report_section("call", "pimex log", exchange.log())
    finally:
        exchange.stop()
