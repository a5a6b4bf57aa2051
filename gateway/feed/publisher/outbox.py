"""What waits to be published, and in which order.

Messages leave a few at a time, and the next few only when the broker has acknowledged those. All waiting is
therefore done here, where an auction can overtake, and not in a socket or in the broker.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Final

from gateway.feed import link
from gateway.feed.publisher import topics
from gateway.feed.publisher.topics import Publication

MAX_TRADES: Final = 200_000
MAX_AUCTIONS: Final = 50_000
MESSAGES_IN_FLIGHT: Final = 24
_RETAINED_SHARE: Final = 3  # one in this many, when trades are waiting too
_SKIPS_PER_TURN: Final = 2_000


class Outbox:
    def __init__(self) -> None:
        self.filled = asyncio.Event()
        self.retained: deque[Publication] = deque()  # bounded by the credit that the parent is given
        self.dropped = 0
        self._auctions: deque[link.AuctionTick] = deque(maxlen=MAX_AUCTIONS)
        self._trades: deque[link.TradeTick | link.Note] = deque(maxlen=MAX_TRADES)
        self._topics = topics.RetainedTopics()
        self._arrivals: deque[tuple[float, int]] = deque()  # samples: a time, and the trades queued by then
        self._trades_seen = 0

    def __len__(self) -> int:
        return len(self._auctions) + len(self._trades) + len(self.retained)

    def add(self, update: link.Update) -> None:
        """A full queue loses its oldest, which subscribers see as a jump in `seq`."""
        # Notes wait with the trades, so that a bust never overtakes its trade.
        trades: list[link.TradeTick | link.Note] = [*update.trades, *update.notes]
        if trades:
            self._note_arrival()
            self._trades_seen += len(trades)
        self.dropped += max(0, len(self._auctions) + len(update.auctions) - MAX_AUCTIONS)
        self.dropped += max(0, len(self._trades) + len(trades) - MAX_TRADES)
        self._auctions += update.auctions
        self._trades += trades
        if update.books:
            self.retained += self._topics.changes(update.books)
        self.filled.set()

    def forget_retained(self) -> None:
        """For a new connection, on which the parent sends every book afresh."""
        self.retained.clear()
        self._topics.forget()

    def skip_trades(self, wanted: Callable[[str], object]) -> int:
        """Drops the oldest while their topics have no subscriber, to save making JSON. Returns how many."""
        trades, skipped = self._trades, 0
        while trades and skipped < _SKIPS_PER_TURN:
            first = trades[0]
            if isinstance(first, link.Note) or wanted(
                topics.topic_of(first.option_class, first.series, "trade")
            ):
                break
            trades.popleft()
            skipped += 1
        return skipped

    def take_auctions(self, most: int = MAX_AUCTIONS) -> list[Publication]:
        return [
            topics.auction_message(self._auctions.popleft()) for _ in range(min(len(self._auctions), most))
        ]

    def take(self, most: int = MESSAGES_IN_FLIGHT) -> list[Publication]:
        """Auctions go by themselves, so that they wait for nothing else to be written."""
        trades, retained = self._trades, self.retained
        if self._auctions:
            return self.take_auctions(most)
        taken: list[Publication] = []
        room = most - min(len(retained), most // _RETAINED_SHARE)
        while trades and len(taken) < room:
            each = trades.popleft()
            taken.append(
                topics.note_message(each) if isinstance(each, link.Note) else topics.trade_message(each)
            )
        while retained and len(taken) < most:
            taken.append(retained.popleft())
        return taken

    def lag_seconds(self) -> float:
        """How long the oldest trade has waited, to a tenth of a second."""
        arrivals, gone = self._arrivals, self._trades_seen - len(self._trades)
        if not self._trades:
            arrivals.clear()
            return 0.0
        while len(arrivals) > 1 and arrivals[1][1] <= gone:
            arrivals.popleft()
        return time.monotonic() - arrivals[0][0]

    def _note_arrival(self) -> None:
        now = time.monotonic()
        if not self._arrivals or now - self._arrivals[-1][0] > 0.1:
            self._arrivals.append((now, self._trades_seen))
