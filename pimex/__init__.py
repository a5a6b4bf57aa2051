"""The public Python interface of pimex: a FIX client here, then `pimex.feed` and `pimex.testing`.

Importing it loads nothing more until a name is used, since pytest imports the plugin in every run.
"""

from typing import TYPE_CHECKING

from pimex._private import lazy_exports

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
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "pimex._client.client": ("Client",),
            "pimex._client.records": (
                "Auction",
                "Disconnected",
                "Event",
                "Notice",
                "Party",
                "Quote",
                "Refused",
                "Report",
                "Status",
            ),
        },
    )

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
]
