"""A UDP channel: the messages of one format, numbered and journaled in the batch that caused it.

A session therefore outlives a crash or a takeover, and its numbers carry on. Only a clean stop ends it.
MoldUDP64 allows nothing after the end, so that is journaled before it is announced, and the next run begins
another session at 1. On a replicated journal a stop is a handover to the standby, and ends nothing.
"""

import asyncio
import time
from functools import partial
from typing import Final

from gateway.config.model import Config, UdpConfig
from gateway.feed.formats import Format
from gateway.feed.resender import Resender
from gateway.feed.transmitter import Transmitter
from gateway.sequencing.sequencer import Draft, Release, Sequencer

HEARTBEAT_SECONDS: Final = 1.0
_END_PACKETS: Final = 4
_END_INTERVAL_SECONDS: Final = 0.05


def live_key(name: str) -> str:
    """The key of a counter that is 1 while the channel's session may carry on."""
    return f"{name}.live"


class UdpFeed:
    """One channel, with its own sockets, session, numbering and resends."""

    def __init__(self, config: Config, sequencer: Sequencer, udp: UdpConfig, format: Format) -> None:
        self.address: str | None = None
        self.request_address: str | None = None
        self._config, self._udp, self._format = config, udp, format
        self._began_key = f"{format.name}.began"  # the latest session's start, in seconds since the epoch
        self._live_key = live_key(format.name)
        self._sequencer = sequencer
        self._session: _Session | None = None
        self._counters: dict[str, int] = {}  # for the next batch
        self._next_seq = self._directory_seq = 1
        self._name = ""  # of the session
        sequencer.outlets.append(self)

    async def start(self) -> None:
        state = self._sequencer.state
        began, live = state.counters.get(self._began_key, 0), state.counters.get(self._live_key, 0)
        if self._udp.address == "off":
            # A session that missed a run's events cannot carry on.
            self._counters = {self._live_key: 0} if live else {}
            return
        if live:
            self._next_seq = state.next_seq(self._format.name)
        else:
            began = max(int(time.time()), began + 1)
            self._counters = {self._began_key: began, self._live_key: 1}
        partition = self._config.partition.number if self._config.partition else 0
        session = b"%02X%08X" % (partition % 256, began)
        self._name = session.decode()
        self._session = _Session(self._udp, self._format, self._sequencer, session, self._next_seq)
        self.address = "{}:{}".format(*self._session.transmitter.destination)
        self.request_address = "{}:{}".format(*self._session.resender.address)
        self._sequencer.wake()

    async def stop(self) -> None:
        """Call it once the sequencer has stopped."""
        if self._session is None:
            return
        try:
            if self._session.live:
                await self._session.transmitter.flush()
                if self._config.journal.url is None and self._sequencer.failure is None:
                    self._counters = {self._live_key: 0}
                    await self._sequencer.commit()
                    await self._session.end()
        finally:
            self._session.close()
            self._session = None

    def drop_packets(self, count: int) -> None:
        """A fault: the next `count` packets that hold messages are not sent. They can still be requested."""
        if self._session:
            self._session.transmitter.to_drop = count

    def describe(self) -> dict[str, object]:
        where = {"address": self.address, "requests": self.request_address, "session": self._name}
        return {**where, "directory_seq": self._directory_seq, "next_seq": self._next_seq}

    def stats(self) -> dict[str, int | float]:
        if self._session is None:
            return {}
        transmitter, resender = self._session.transmitter, self._session.resender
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
        if self._session is None:
            return None
        blocks, directory_at = self._format.publish(draft)
        if directory_at is not None:
            self._directory_seq = self._next_seq + directory_at
        if not blocks:
            return None
        first = self._next_seq
        self._next_seq += len(blocks)
        draft.record(self._format.name, first, len(blocks), b"".join(blocks))
        return partial(self._session.send, first, blocks)


class _Session:
    """One session's sockets. It is silent until the session is durable."""

    def __init__(
        self, udp: UdpConfig, format: Format, sequencer: Sequencer, name: bytes, next_seq: int
    ) -> None:
        self.resender = Resender(udp, format, sequencer, name, next_seq)
        try:
            self.transmitter = Transmitter(udp, format, name, next_seq)
        except BaseException:
            self.resender.close()
            raise
        self.live = False
        self._heartbeats = asyncio.create_task(self._beat())

    def send(self, first: int, blocks: list[bytes]) -> None:
        self.live = True
        self.resender.remember(blocks)
        self.transmitter.send(first, blocks)

    async def end(self) -> None:
        """Announces the end several times, as a packet may be lost, and answers requests meanwhile."""
        self._heartbeats.cancel()
        for _ in range(_END_PACKETS):
            self.transmitter.end_session()
            await asyncio.sleep(_END_INTERVAL_SECONDS)

    def close(self) -> None:
        self._heartbeats.cancel()
        self.transmitter.close()
        self.resender.close()

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            if self.live:
                self.transmitter.heartbeat()
