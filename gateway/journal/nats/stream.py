"""One journal's stream: an append that happens exactly once, and reads by sequence.

Appends carry no message id. JetStream checks that before the expected sequence, and forgets it after a
while; the expected sequence alone stops a repeat for ever. Reads are direct gets, which any replica answers
and which need no consumer. A replica may be behind, but a message that it has is final.
"""

import asyncio
import json
from contextlib import suppress
from itertools import count
from typing import Final

from nats.aio.msg import Msg
from nats.js.api import Header
from nats.js.errors import APIError

from gateway.journal.nats.entries import Damage, Entry, decode_entry
from gateway.journal.nats.link import REQUEST_SECONDS, Link, NotYet
from gateway.journal.nats.stores import Names

_PAGE_ENTRIES: Final = 1_000
_PAGE_BYTES: Final = 4 << 20
_PAGE_SECONDS: Final = 2.0
_ASKS: Final = 8
_ASK_SECONDS: Final = 0.2
_ASK_ONE_SECONDS: Final = 0.1  # an append may be waiting, and a second answer costs little
_WRONG_SEQUENCE: Final = (10071, 10164)
_PAGE_ENDS: Final = ("204", "404")
_MAX_DENIALS: Final = 300  # a deposed leader may deny an entry until it steps down, in about ten seconds


def is_full(page: list[Entry]) -> bool:
    """Nearly full counts as full, since the server adds bytes of its own to the size."""
    return len(page) >= _PAGE_ENTRIES or sum(len(entry.data) for entry in page) >= _PAGE_BYTES // 2


class Stream:
    def __init__(self, link: Link, names: Names) -> None:
        self.link = link
        self.names = names
        self.appending: Entry | None = None  # the lease's thread watches this
        self._jetstream = link.client.jetstream(timeout=REQUEST_SECONDS)
        self._inbox: str | None = None
        self._pages: dict[str, asyncio.Queue[Msg]] = {}  # by the token in a reply's subject
        self._tokens = count()

    async def append(self, entry: Entry, after: int) -> bool:
        """Whether the entry is now message `after + 1`. If not, another process wrote that message.

        Only one append may be under way: a second, sent early, could land right after a rival's fence.
        """
        message, headers = entry.encode(), {Header.EXPECTED_LAST_SEQUENCE.value: str(after)}
        denials = count(1)

        async def attempt() -> bool:
            try:
                await self._jetstream.publish(self.names.subject, message, headers=headers)
                return True
            except APIError as error:
                if error.err_code not in _WRONG_SEQUENCE:
                    raise
                last = (error.description or "").rpartition(" ")[2]
            if last.isdigit() and int(last) < after and next(denials) > _MAX_DENIALS:
                raise Damage(self.names.stream, int(last), f"it ends here, but NATS acknowledged {after}")
            # The sequence is taken, perhaps by an earlier attempt whose answer never came.
            return await self._fetch(after + 1, known=True) == [entry]

        self.appending = entry
        try:
            return await self.link.persist("append to the journal", attempt)
        finally:
            self.appending = None

    async def get(self, sequence: int) -> Entry:
        """The entry at `sequence`, which must be known to be stored."""
        return (await self.page(sequence, known=True, most=1))[0]

    async def page(
        self, first: int, known: bool = False, most: int = _PAGE_ENTRIES, most_bytes: int = _PAGE_BYTES
    ) -> list[Entry]:
        """Consecutive entries from `first`; none if there is no such yet, unless it is `known` to exist."""
        return await self.link.persist(
            "read the journal", lambda: self._fetch(first, known, most, most_bytes)
        )

    async def _fetch(
        self, first: int, known: bool, most: int = 1, most_bytes: int = _PAGE_BYTES
    ) -> list[Entry]:
        messages = await self._ask(first, most, most_bytes)
        entries = []
        for sequence, message in enumerate(messages, first):
            if (message.headers or {}).get("Nats-Sequence") != str(sequence):
                break
            if (entry := decode_entry(message.data)) is None:
                raise Damage(self.names.stream, sequence, "it is not from this version of pimex")
            entries.append(entry)
        if messages and not entries:
            if most == 1:
                raise Damage(self.names.stream, first, "it has been removed")
            return await self._fetch(first, known)  # or it was lost on the way, in a reconnection
        if known and not entries:
            raise NotYet(f"message {first} has not reached a majority of the servers")
        return entries

    async def _ask(self, first: int, most: int, most_bytes: int) -> list[Msg]:
        request = {"seq": first, "next_by_subj": self.names.subject, "batch": most, "max_bytes": most_bytes}
        token = str(next(self._tokens))
        answers = self._pages[token] = asyncio.Queue()
        messages: list[Msg] = []
        again = _ASK_ONE_SECONDS if most == 1 else _ASK_SECONDS
        try:
            async with asyncio.timeout(_PAGE_SECONDS):
                message = await self._first_answer(json.dumps(request).encode(), token, again)
                replica = message.subject
                while not (status := (message.headers or {}).get(Header.STATUS)):
                    messages.append(message)
                    if len(messages) == most:
                        return messages
                    while (message := await answers.get()).subject != replica:
                        pass
        except TimeoutError:
            if not messages:
                raise
            return messages
        finally:
            del self._pages[token]
        if status not in _PAGE_ENDS:
            raise NotYet(f"no server has stream {self.names.stream} ready (status {status})")
        return messages

    async def _first_answer(self, request: bytes, token: str, again: float) -> Msg:
        """NATS picks a replica at random, even one that has hung, so this asks again while it waits."""
        client, answers = self.link.client, self._pages[token]
        if self._inbox is None:
            self._inbox = client.new_inbox()
            await client.subscribe(f"{self._inbox}.*.*", cb=self._deliver)
        for attempt in range(_ASKS):
            reply = f"{self._inbox}.{token}.{attempt}"
            await client.publish(f"$JS.API.DIRECT.GET.{self.names.stream}", request, reply)
            with suppress(TimeoutError):
                async with asyncio.timeout(again):
                    return await answers.get()
        return await answers.get()

    async def _deliver(self, message: Msg) -> None:
        if answers := self._pages.get(message.subject.split(".")[-2]):
            answers.put_nowait(message)
