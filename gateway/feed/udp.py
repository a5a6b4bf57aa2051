"""The UDP feed: every public event, numbered and journaled in the batch that caused it.

A session therefore outlives a crash or a takeover, and its numbers carry on. Only a clean stop ends it.
MoldUDP64 allows nothing after the end, so that is journaled before it is announced, and the next run begins
another session at 1. On a replicated journal a stop is a handover to the standby, and ends nothing.
"""

import asyncio
import time
from functools import partial
from typing import Final

from exchange.directory import Directory
from gateway.config.model import Config
from gateway.feed.layouts import encode_directory, encode_events
from gateway.feed.resender import STREAM, Resender
from gateway.feed.transmitter import Transmitter
from gateway.sequencing.sequencer import Draft, Release, Sequencer

HEARTBEAT_SECONDS: Final = 1.0
_END_PACKETS: Final = 4
_END_INTERVAL_SECONDS: Final = 0.05
_BEGAN: Final = "udp.began"  # the latest session's start, in seconds since the epoch
_LIVE: Final = "udp.live"  # 1 while that session may carry on


class UdpFeed:
    def __init__(self, config: Config, sequencer: Sequencer) -> None:
        self.address: str | None = None
        self.request_address: str | None = None
        self._config = config
        self._sequencer = sequencer
        self._channel: _Channel | None = None
        self._counters: dict[str, int] = {}  # for the next batch
        self._announced: Directory | None = None
        self._next_seq = 1
        sequencer.outlets.append(self)

    async def start(self) -> None:
        state = self._sequencer.state
        began, live = state.counters.get(_BEGAN, 0), state.counters.get(_LIVE, 0)
        if self._config.udp.address == "off":
            # A session that missed a run's events cannot carry on.
            self._counters = {_LIVE: 0} if live else {}
            return
        if live:
            self._next_seq = state.next_seq(STREAM)
        else:
            began = max(int(time.time()), began + 1)
            self._counters = {_BEGAN: began, _LIVE: 1}
        partition = self._config.partition.number if self._config.partition else 0
        session = b"%02X%08X" % (partition % 256, began)
        self._channel = _Channel(self._config, self._sequencer, session, self._next_seq)
        self.address = "{}:{}".format(*self._channel.transmitter.destination)
        self.request_address = "{}:{}".format(*self._channel.resender.address)
        self._sequencer.wake()

    async def stop(self) -> None:
        """Call it once the sequencer has stopped."""
        if self._channel is None:
            return
        try:
            if self._channel.live:
                await self._channel.transmitter.flush()
                if self._config.journal.url is None and self._sequencer.failure is None:
                    self._counters = {_LIVE: 0}
                    await self._sequencer.commit()
                    await self._channel.end()
        finally:
            self._channel.close()
            self._channel = None

    def drop_packets(self, count: int) -> None:
        """A fault: the next `count` packets that hold messages are not sent. They can still be requested."""
        if self._channel:
            self._channel.transmitter.to_drop = count

    def stats(self) -> dict[str, int | float]:
        if self._channel is None:
            return {}
        transmitter, resender = self._channel.transmitter, self._channel.resender
        return {
            "next_seq": self._next_seq,
            "packets": transmitter.packets,
            "queued": transmitter.queued,
            "dropped": transmitter.dropped,
            "send_errors": transmitter.errors,
            "requests_answered": resender.answered,
            "requests_ignored": resender.ignored,
            "requests_limited": resender.limited,
        }

    def seal(self, draft: Draft) -> Release | None:
        if self._counters:
            draft.counters.update(self._counters)
            self._counters = {}
        if self._channel is None:
            return None
        blocks = encode_events(draft.events)
        exchange = self._sequencer.exchange
        if exchange.directory is not self._announced:
            # It shows the market after this batch, which is also where the batch's own messages leave it.
            self._announced = exchange.directory
            blocks = encode_directory(exchange.directory.series.values(), exchange.ledger.now) + blocks
        if not blocks:
            return None
        first = self._next_seq
        self._next_seq += len(blocks)
        draft.record(STREAM, first, len(blocks), b"".join(blocks))
        return partial(self._channel.send, first, blocks)


class _Channel:
    """One session's sockets. It is silent until the session is durable."""

    def __init__(self, config: Config, sequencer: Sequencer, session: bytes, next_seq: int) -> None:
        self.resender = Resender(config.udp, sequencer, session, next_seq)
        try:
            self.transmitter = Transmitter(config.udp, session, next_seq)
        except BaseException:
            self.resender.close()
            raise
        self.live = False
        self._heart = asyncio.create_task(self._beat())

    def send(self, first: int, blocks: list[bytes]) -> None:
        self.live = True
        self.resender.remember(blocks)
        self.transmitter.send(first, blocks)

    async def end(self) -> None:
        """Says so a few times, since any one packet may be lost, and answers last requests meanwhile."""
        self._heart.cancel()
        for _ in range(_END_PACKETS):
            self.transmitter.end_session()
            await asyncio.sleep(_END_INTERVAL_SECONDS)

    def close(self) -> None:
        self._heart.cancel()
        self.transmitter.close()
        self.resender.close()

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            if self.live:
                self.transmitter.heartbeat()
