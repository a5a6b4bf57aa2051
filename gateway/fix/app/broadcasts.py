"""What members hear without asking: auctions (X), trading status (f and h) and notices (B)."""

from collections import Counter
from collections.abc import Mapping
from typing import Final

from exchange.events import (
    AuctionEnded,
    AuctionStarted,
    AuctionUpdated,
    ClassStatus,
    Event,
    Held,
    Notice,
    SeriesStatus,
)
from exchange.terms import BUY, CLOSED, HALTED, LINKAGE, OPEN, PRE_OPEN
from gateway.fix.app.values import body, price_text
from gateway.fix.peer import FIX42, Peer
from gateway.fix.timestamps import format_timestamp

AUCTION_REQUEST_ID: Final = "AUCTION"
MAX_SERIES_STATUSES: Final = 100
"""When more series than this move at once, members are told of the class or of the number."""

_ACTIONS: Final = {AuctionStarted: 0, AuctionUpdated: 1, AuctionEnded: 2}
_CLASS_STATUS: Final = {HALTED: 1, OPEN: 2, CLOSED: 3, PRE_OPEN: 4}
_SERIES_STATUS_44: Final = {HALTED: 2, OPEN: 17, CLOSED: 18, PRE_OPEN: 21}
_SERIES_STATUS_42: Final = {**_SERIES_STATUS_44, PRE_OPEN: 14}


def news(time: int, headline: str, text: str) -> str:
    return body({42: format_timestamp(time), 148: headline, 33: 1, 58: text or headline})


class Broadcasts:
    def __init__(self, peers: Mapping[str, Peer]) -> None:
        self._peers = peers
        self._told_of_auctions = [peer for peer in peers.values() if peer.member.auction_notices]

    def auction(self, event: AuctionStarted | AuctionUpdated | AuctionEnded) -> None:
        message = (
            f"262={AUCTION_REQUEST_ID}\N{SOH}268=1\N{SOH}279={_ACTIONS[type(event)]}\N{SOH}"
            f"269={0 if event.side == BUY else 1}\N{SOH}278={event.auction}\N{SOH}55={event.series}\N{SOH}"
            f"270={price_text(event.price)}\N{SOH}271={event.quantity}\N{SOH}"
            f"126={format_timestamp(event.deadline)}\N{SOH}58={event.mechanism}\N{SOH}"
        )
        for peer in self._told_of_auctions:
            if peer.logged_on:
                peer.send("X", message)

    def notice(self, notice: Notice) -> None:
        """Members that it names get it even if they are logged off, by resend."""
        named = [self._peers[member] for member in dict.fromkeys(notice.members) if member in self._peers]
        message = news(notice.time, notice.headline, notice.text)
        for peer in named if notice.members else self._logged_on():
            peer.send("B", message)

    def held(self, event: Held) -> None:
        """A notice and not a report, since the order's state has not changed."""
        order = event.order
        headline = "Held for Linkage" if event.place == LINKAGE else "Held for manual handling"
        text = f"{order.client_id}: {order.leaves} {order.series} held: {event.reason}"
        self.notice(Notice(event.time, headline, text, (order.member,)))

    def statuses(self, events: list[Event]) -> None:
        """Takes all of one command's events, to see how many series it moved."""
        series = [event for event in events if isinstance(event, SeriesStatus)]
        classes = [event for event in events if isinstance(event, ClassStatus)]
        if len(series) <= MAX_SERIES_STATUSES:
            for event in series:
                self._series_status(event)
        elif not classes:
            for status, count in Counter(event.status for event in series).items():
                self.notice(Notice(series[-1].time, "Trading status", f"{count} series are now {status}"))
        for moved in classes:
            symbol, status = moved.option_class, moved.status
            message = body({336: symbol, 325: "Y", 340: _CLASS_STATUS[status], 58: f"{symbol} is {status}"})
            for peer in self._logged_on():
                peer.send("h", message)

    def _series_status(self, event: SeriesStatus) -> None:
        in_42, in_44 = (
            body({55: event.series, 325: "Y", 326: codes[event.status], 60: format_timestamp(event.time)})
            for codes in (_SERIES_STATUS_42, _SERIES_STATUS_44)
        )
        for peer in self._logged_on():
            peer.send("f", in_42 if peer.version == FIX42 else in_44)

    def _logged_on(self) -> list[Peer]:
        return [peer for peer in self._peers.values() if peer.logged_on]
