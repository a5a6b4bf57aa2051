"""Nasdaq ISE: the exchange of `ise`, as it trades today."""

from exchange.rulebooks.nasdaq_auctions import NasdaqAuctions


class NasdaqIse(NasdaqAuctions):
    name = "nasdaq-ise"
