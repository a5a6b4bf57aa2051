"""The public Python interface of pimex: a FIX client here, then `pimex.feed` and `pimex.testing`."""

from pimex._client.client import Client
from pimex._client.records import Auction, Disconnected, Event, Notice, Party, Quote, Refused, Report, Status
from pimex._client.writing import strategy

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
