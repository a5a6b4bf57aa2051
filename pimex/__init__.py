"""The public Python interface of pimex: a FIX client here, then `pimex.feed` and `pimex.testing`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pimex._client.client import Client
    from pimex._client.records import (
        Auction,
        Disconnected,
        Event,
        Notice,
        Party,
        Quote,
        Refused,
        Report,
        Status,
    )
    from pimex._client.writing import strategy
else:
    # Loaded on first use, since the `pimex` command and the exchange need none of it.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'pimex' has no attribute {name!r}")
        module = {"Client": "client", "strategy": "writing"}.get(name, "records")
        return getattr(import_module(f"pimex._client.{module}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Auction",
    "Client",
    "Disconnected",
    "Event",
    "Notice",
    "Party",
    "Quote",
    "Refused",
    "Report",
    "Status",
    "strategy",
]
