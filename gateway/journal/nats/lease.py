"""Who should be trading: a key in a NATS bucket, which changes only by compare-and-set on its revision.

The holder rewrites it four times a term. A standby claims it once it has stood still for a whole term during
which the standby's own writes went through. So the key has no time to live: that would also run out while
NATS was electing a leader or had no quorum, and move the exchange for nothing.

All this runs on a thread and a connection of its own, so that a busy primary keeps its lease. That
connection may be sound while the journal's is not, so the lease also watches for an append that is stuck.
"""

import asyncio
import os
import socket
import threading
import time
from contextlib import suppress
from typing import Final

import msgspec
import structlog
from msgspec.json import encode
from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError, NotFoundError
from nats.js.kv import KeyValue

from gateway.base.errors import Stopped
from gateway.config.model import JournalConfig
from gateway.journal.nats.background import in_background
from gateway.journal.nats.entries import Entry
from gateway.journal.nats.link import (
    REQUEST_SECONDS,
    TRADING_SILENCE_SECONDS,
    TROUBLE,
    Link,
    describe,
    is_store_full,
    linked,
)
from gateway.journal.nats.stores import Names
from gateway.journal.nats.stream import Stream

CUT_OFF_TERMS: Final = 5
"""A primary that has a standby, and has reached no server for this long, assumes that it was replaced."""
HUNG_SECONDS: Final = 60.0
"""A primary whose event loop has not turned for this long lets its lease run out."""
STUCK_SECONDS: Final = 4.0
"""The lease is also let go if the stream has a leader and an append waits this long (at least a term)."""
LEADERLESS_SECONDS: Final = 30.0
"""The same limit for a stream with no leader, while renewals succeed. It outlasts several elections."""

_PRIMARY: Final = "primary"
_STANDBY: Final = "standby"
_RENEWALS: Final = 4  # in a term
_LOOK_SECONDS: Final = 0.05
_READS: Final = 8  # at most, to get one answer

log = structlog.get_logger()


class _Holder(msgspec.Struct, frozen=True):
    writer: str = ""  # none when the lease is free
    process: str = ""
    term_ms: int = 0


class _Wait(msgspec.Struct):
    """How long one append has been under way, counted in renewals so that an outage adds nothing."""

    entry: Entry | None = None
    seconds: float = 0.0
    seconds_with_leader: float = 0.0


class Lease:
    def __init__(self, config: JournalConfig, stream: Stream, writer: bytes) -> None:
        self.wanted = threading.Event()  # set it once ready to trade
        self.held = asyncio.Event()
        self.inherited = False  # from a process that never gave it up
        self._stream, self._names = stream, stream.names
        self._wait = _Wait()
        self._me = _Holder(writer.hex(), f"process {os.getpid()} on {socket.gethostname()}", config.lease_ms)
        self._term = config.lease_ms / 1_000
        # No request may take so long that the term runs out before the next is tried.
        self._request_seconds = min(REQUEST_SECONDS, self._term / _RENEWALS)
        self._revision = 0
        self._leaving = threading.Event()
        self._loop = asyncio.get_running_loop()
        self._loop_turned = time.monotonic()
        self.ended = asyncio.wrap_future(in_background(self._run(config)))
        """Done once the lease is given up; with an error, if it is lost."""

    async def release(self) -> None:
        """A standby may then take over at once."""
        self._leaving.set()
        await asyncio.wait([self.ended], timeout=3 * REQUEST_SECONDS)
        if not self.ended.cancel():
            self.ended.exception()

    async def _run(self, config: JournalConfig) -> None:
        async with linked(config, min(TRADING_SILENCE_SECONDS, self._term / _RENEWALS)) as link:
            jetstream = link.client.jetstream(timeout=self._request_seconds)
            bucket = await link.persist("open the lease", lambda: jetstream.key_value(self._names.lease))
            if await self._acquire(link, bucket):
                with suppress(RuntimeError):  # the loop has closed
                    self._loop.call_soon_threadsafe(self.held.set)
                await self._keep(link, bucket)
                with suppress(*TROUBLE):
                    # The first try may only discover that the last renewal went through.
                    if not await self._write(bucket, _Holder()):
                        await self._write(bucket, _Holder())

    async def _acquire(self, link: Link, bucket: KeyValue) -> bool:
        holder, announced = _Holder(), _Holder()
        still_since = shown = time.monotonic()
        while await self._stay(link, 0):
            # A read may go to a replica that has hung, so only writes tell whether NATS is available.
            with suppress(*TROUBLE):
                revision, found = await _read(bucket)
                link.client.note_success()
                if revision > self._revision:
                    self._revision, holder, still_since = revision, found, time.monotonic()
            if holder == self._me:  # a claim whose answer never came
                return True
            self.inherited = bool(holder.writer)
            if holder.writer and holder != announced:
                announced = holder
                log.info("standing by", stream=self._names.stream, primary=holder.process)
            try:
                due = self.wanted.is_set() and time.monotonic() - still_since >= holder.term_ms / 1_000
                if holder.writer and (due or time.monotonic() - shown >= self._term / _RENEWALS):
                    await bucket.put(_STANDBY, encode(self._me))
                    shown = time.monotonic()
                if due:
                    with suppress(KeyWrongLastSequenceError):
                        self._revision = await bucket.update(_PRIMARY, encode(self._me), self._revision)
                        return True
            except TROUBLE as error:
                self._stop_if_full(link, error)
                still_since = time.monotonic()
            left = still_since + holder.term_ms / 1_000 - time.monotonic()
            await asyncio.sleep(left if 0 < left < _LOOK_SECONDS else _LOOK_SECONDS)
        return False

    async def _keep(self, link: Link, bucket: KeyValue) -> None:
        in_reach = time.monotonic()
        alone_for = CUT_OFF_TERMS * _RENEWALS  # renewals since anyone else wrote to the bucket
        delay = self._term / _RENEWALS
        self._note_turn()
        while await self._stay(link, delay):
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._note_turn)
            delay, before = _LOOK_SECONDS, self._revision
            try:
                if time.monotonic() - self._loop_turned > HUNG_SECONDS:
                    self._check(*await _read(bucket))
                elif await self._write(bucket, self._me):
                    # Revisions are counted over all keys, so a standby's writes leave gaps.
                    alone_for = alone_for + 1 if self._revision == before + 1 else 0
                    link.client.note_success()
                    next_due = time.monotonic() + self._term / _RENEWALS
                    await self._stop_if_stuck(link)
                    delay = next_due - time.monotonic()
            except TROUBLE as error:
                self._stop_if_full(link, error)
                self._wait.seconds_with_leader = 0
            if link.client.is_connected:
                in_reach = time.monotonic()
            elif alone_for < 2 * _RENEWALS and time.monotonic() - in_reach > CUT_OFF_TERMS * self._term:
                raise Stopped(
                    f"cut off from NATS for {CUT_OFF_TERMS * self._term:g} s, so the lease on stream "
                    f"{self._names.stream} is left to the standby; nothing unsaved was acknowledged"
                )

    async def _stop_if_stuck(self, link: Link) -> None:
        """Called after each renewal."""
        wait, step = self._wait, self._term / _RENEWALS
        entry = self._stream.appending
        if entry is None or entry is not wait.entry:
            self._wait = _Wait(entry)
            return
        if time.monotonic() - self._loop_turned > step:  # too busy to have seen the answer
            return
        wait.seconds += step
        wait.seconds_with_leader = 0 if await self._may_be_electing(link) else wait.seconds_with_leader + step
        too_long = max(STUCK_SECONDS, self._term)
        if wait.seconds_with_leader >= too_long or wait.seconds >= max(LEADERLESS_SECONDS, too_long):
            raise Stopped(
                f"could not append to NATS stream {self._names.stream} for {wait.seconds:g} s though NATS "
                "is up, so the lease is left to a standby; nothing unsaved was acknowledged"
            )

    async def _may_be_electing(self, link: Link) -> bool:
        """Without a leader, a standby could not append either."""
        jetstream = link.client.jetstream(timeout=self._request_seconds)
        try:
            cluster = (await jetstream.stream_info(self._names.stream)).cluster
        except TROUBLE as error:
            return not isinstance(error, NotFoundError)
        return bool(cluster and not cluster.leader)

    def _stop_if_full(self, link: Link, error: Exception) -> None:
        if is_store_full(error):
            raise Stopped(f"cannot write the lease on NATS at {link.url}: {describe(error)}") from None

    async def _write(self, bucket: KeyValue, holder: _Holder) -> bool:
        try:
            self._revision = await bucket.update(_PRIMARY, encode(holder), self._revision)
        except KeyWrongLastSequenceError:
            self._check(*await _read(bucket))
            return False
        return True

    def _check(self, revision: int, holder: _Holder) -> None:
        if revision > self._revision:
            if holder != self._me:
                raise replaced(self._names, holder.process)
            self._revision = revision  # a renewal whose answer never came

    async def _stay(self, link: Link, seconds: float) -> bool:
        """Waits that long, or until the lease is being released."""
        if link.client.is_closed:
            reason = describe(link.client.last_error or ConnectionError("no reason given"))
            raise Stopped(f"NATS at {link.url} has closed the connection for good: {reason}")
        deadline = time.monotonic() + seconds
        while not self._leaving.is_set() and (left := deadline - time.monotonic()) > 0:
            await asyncio.sleep(min(left, 2 * _LOOK_SECONDS))
        return not self._leaving.is_set()

    def _note_turn(self) -> None:
        self._loop_turned = time.monotonic()


def replaced(names: Names, by: str = "") -> Stopped:
    return Stopped(
        f"lost the lease on NATS stream {names.stream}: {by or 'another process'} has taken over; "
        "nothing unsaved was acknowledged; start this one again to stand by"
    )


async def _read(bucket: KeyValue) -> tuple[int, _Holder]:
    """NATS picks a replica at random, even one that has hung, so this asks again while it waits."""
    reads: list[asyncio.Task[tuple[int, _Holder]]] = []
    try:
        while True:
            if len(reads) < _READS:
                reads.append(asyncio.create_task(_read_once(bucket)))
            done, _ = await asyncio.wait(reads, timeout=_LOOK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
            if done:
                return done.pop().result()
    finally:
        for read in reads:
            read.cancel()
        await asyncio.gather(*reads, return_exceptions=True)


async def _read_once(bucket: KeyValue) -> tuple[int, _Holder]:
    """A replica that is behind gives an older revision, which is ignored, or on which no claim succeeds."""
    try:
        entry = await bucket.get(_PRIMARY)
    except KeyNotFoundError as error:
        return (error.entry.revision if error.entry else 0), _Holder()
    return entry.revision or 0, msgspec.json.decode(entry.value or b"{}", type=_Holder)
