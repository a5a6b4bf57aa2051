"""Answers MoldUDP64 requests, each with one packet.

Recent messages are in memory. Older ones are read from the journal, one request at a time and reading
ahead, since whoever asks for one old packet will ask for the next. A request that finds no room, or is over
its sender's rate, is ignored: the sender asks again, as it would if the request were lost.
A message that has been pruned is answered for by one that says where the kept ones begin.
"""

import asyncio
import socket
import time
from collections import Counter
from contextlib import suppress
from typing import Final

import structlog

from gateway.base.errors import UserError
from gateway.config.model import UdpConfig
from gateway.feed.formats import Format, table_of
from gateway.feed.rate_limit import RateLimit
from gateway.sequencing.sequencer import Sequencer
from pimex._wire.mold import HEADER, frame, gone_block, parse_request, split_blocks

RECENT_MESSAGES: Final = 50_000
MAX_WAITING_REQUESTS: Final = 128
MAX_WAITING_PER_SENDER: Final = 64
SENDER_REQUESTS_PER_SECOND: Final = 2_000
HOST_REQUESTS_PER_SECOND: Final = 6_000  # of all its ports, so that changing port does not escape the limit
JOURNAL_READ_COST: Final = 20  # in requests
_TRIM_STEP: Final = 4_096
_READ_AHEAD_MESSAGES: Final = 2_048
_REQUESTS_PER_TURN: Final = 32  # of the event loop, so that a flood cannot starve the members

Address = tuple[str, int]
log = structlog.get_logger()


class Run:
    """Consecutive blocks."""

    def __init__(self, first: int) -> None:
        self.first = first
        self.blocks: list[bytes] = []

    @property
    def end(self) -> int:
        return self.first + len(self.blocks)

    def find(self, wanted: range) -> list[bytes] | None:
        if wanted.start < self.first or wanted.stop > self.end:
            return None
        return self.blocks[wanted.start - self.first : wanted.stop - self.first]


class Resender:
    def __init__(
        self, config: UdpConfig, format: Format, sequencer: Sequencer, session: bytes, next_seq: int
    ) -> None:
        self._socket = _listen(config, table_of(format))
        self.address: Address = self._socket.getsockname()
        self._format, self._sequencer = format, sequencer
        self._session = session
        self._recent = Run(next_seq)
        self._old = Run(1)
        self._first_kept = 1  # as far as is known
        self._waiting: asyncio.Queue[tuple[range, Address]] = asyncio.Queue(MAX_WAITING_REQUESTS)
        self._waiting_from: Counter[Address] = Counter()
        self._sender_rate = RateLimit(SENDER_REQUESTS_PER_SECOND)
        self._host_rate = RateLimit(HOST_REQUESTS_PER_SECOND)
        self._reader = asyncio.create_task(self._answer_from_journal())
        self.answered = self.ignored = self.limited = 0
        asyncio.get_running_loop().add_reader(self._socket.fileno(), self._read_requests)

    def remember(self, blocks: list[bytes]) -> None:
        """The next blocks, now durable."""
        recent = self._recent
        recent.blocks += blocks
        excess = len(recent.blocks) - RECENT_MESSAGES
        if excess >= _TRIM_STEP:
            del recent.blocks[:excess]
            recent.first += excess

    def close(self) -> None:
        self._reader.cancel()
        asyncio.get_running_loop().remove_reader(self._socket.fileno())
        self._socket.close()

    def _read_requests(self) -> None:
        for _ in range(_REQUESTS_PER_TURN):
            try:
                datagram, sender = self._socket.recvfrom(HEADER.size + 1)
            except OSError:
                return
            wanted = parse_request(
                datagram, self._session, self._recent.end, self._format.messages_per_packet
            )
            if not wanted:
                self.ignored += 1
            elif not self._within_rate(sender):
                self.ignored += 1
                self.limited += 1
            elif blocks := self._find(wanted):
                self._answer(wanted, blocks, sender)
            elif self._waiting.full() or self._waiting_from[sender] >= MAX_WAITING_PER_SENDER:
                self.ignored += 1
            else:
                self._waiting.put_nowait((wanted, sender))
                self._waiting_from[sender] += 1

    def _find(self, wanted: range) -> list[bytes] | None:
        if wanted.start < self._first_kept:
            return [gone_block(self._first_kept)] * min(len(wanted), self._first_kept - wanted.start)
        return self._recent.find(wanted) or self._old.find(wanted)

    def _within_rate(self, sender: Address) -> bool:
        now = time.monotonic()
        allowed = self._sender_rate.allows(sender, now) and self._host_rate.allows(sender[0], now)
        if allowed:
            self._charge(sender, 1)
        return allowed

    def _charge(self, sender: Address, requests: int) -> None:
        now = time.monotonic()
        self._sender_rate.charge(sender, now, requests)
        self._host_rate.charge(sender[0], now, requests)

    async def _answer_from_journal(self) -> None:
        while True:
            wanted, sender = await self._waiting.get()
            self._waiting_from -= Counter([sender])  # which also drops a count of zero
            try:
                if not self._find(wanted):
                    self._charge(sender, JOURNAL_READ_COST)
                    self._old = await self._read_run(wanted.start)
            except Exception as error:
                log.warning("cannot read old UDP messages", first=wanted.start, error=str(error))
            if blocks := self._find(wanted):
                self._answer(wanted, blocks, sender)
            else:
                self.ignored += 1

    async def _read_run(self, first: int) -> Run:
        run, in_memory = Run(first), self._recent.first
        async for block in self._sequencer.read_stream(self._format.name, first):
            if not run.blocks or block.first != run.end:
                run = Run(block.first)
            run.blocks += split_blocks(block.data)
            if run.end >= first + _READ_AHEAD_MESSAGES:
                break
            await asyncio.sleep(0)
        if run.first > first or not run.blocks:
            self._first_kept = max(self._first_kept, min(run.first, in_memory) if run.blocks else in_memory)
        return run

    def _answer(self, wanted: range, blocks: list[bytes], sender: Address) -> None:
        self.answered += 1
        with suppress(OSError):
            self._socket.sendto(frame(self._session, wanted.start, blocks), sender)


def _listen(config: UdpConfig, table: str) -> socket.socket:
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.setblocking(False)
    try:
        listener.bind((config.request_host, config.request_port))
    except OSError as error:
        listener.close()
        raise UserError(
            f"cannot listen for UDP requests on {config.request_host}:{config.request_port} "
            f"({error.strerror}); change {table} request_port, or [udp] request_host"
        ) from None
    return listener
