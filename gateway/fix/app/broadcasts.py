"""What members hear without asking: auctions (X) and notices (B)."""

from collections.abc import Mapping
from typing import Final

from exchange.events import AuctionEnded, AuctionStarted, AuctionUpdated, Held, Notice
from exchange.terms import BUY, LINKAGE
from gateway.fix.dialect.values import body, price_text
from gateway.fix.peer import Peer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

AUCTION_REQUEST_ID: Final = "AUCTION"

_ACTIONS: Final = {AuctionStarted: 0, AuctionUpdated: 1, AuctionEnded: 2}


def news(time: int, headline: str, text: str) -> str:
    return body(OrigTime=format_timestamp(time), Headline=headline, NoLinesOfText=1, Text=text or headline)


class Broadcasts:
    def __init__(self, peers: Mapping[str, Peer]) -> None:
        self._peers = peers
        self._told_of_auctions = [peer for peer in peers.values() if peer.member.auction_notices]

    def auction(self, event: AuctionStarted | AuctionUpdated | AuctionEnded) -> None:
        message = (
            f"{tags.MDReqID}={AUCTION_REQUEST_ID}\N{SOH}{tags.NoMDEntries}=1\N{SOH}"
            f"{tags.MDUpdateAction}={_ACTIONS[type(event)]}\N{SOH}"
            f"{tags.MDEntryType}={0 if event.side == BUY else 1}\N{SOH}"
            f"{tags.MDEntryID}={event.auction}\N{SOH}{tags.Symbol}={event.series}\N{SOH}"
            f"{tags.MDEntryPx}={price_text(event.price)}\N{SOH}{tags.MDEntrySize}={event.quantity}\N{SOH}"
            f"{tags.ExpireTime}={format_timestamp(event.deadline)}\N{SOH}{tags.Text}={event.mechanism}\N{SOH}"
        )
        for peer in self._told_of_auctions:
            if peer.logged_on:
                peer.send("X", message)

    def notice(self, notice: Notice) -> None:
        """Members that it names get it even if they are logged off, by resend."""
        named = [self._peers[member] for member in dict.fromkeys(notice.members) if member in self._peers]
        message = news(notice.time, notice.headline, notice.text)
        for peer in named if notice.members else [each for each in self._peers.values() if each.logged_on]:
            peer.send("B", message)

    def held(self, event: Held) -> None:
        """A notice and not a report, since the order's state has not changed."""
        order = event.order
        headline = "Held for Linkage" if event.location == LINKAGE else "Held for manual handling"
        text = f"{order.client_id}: {order.leaves} {order.series} held: {event.reason}"
        self.notice(Notice(event.time, headline, text, (order.member,)))
