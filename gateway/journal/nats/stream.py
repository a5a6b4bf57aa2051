"""One journal's stream: an append that happens exactly once, and reads by sequence.

Appends carry no message id. JetStream checks that before the expected sequence, and forgets it after a
while; the expected sequence alone stops a repeat for ever. Reads are direct gets, which any replica answers
and which need no consumer. A replica may be behind, but a message that it has is final.
"""

import asyncio
import json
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
_WRONG_SEQUENCE: Final = (10071, 10164)
_PAGE_ENDS: Final = ("204", "404")
_MAX_DENIALS: Final = 300  # a deposed leader may deny an entry until it steps down, in about ten seconds


def is_full(page: list[Entry]) -> bool:
    """Or nearly: the server counts its own bytes too."""
    return len(page) >= _PAGE_ENTRIES or sum(len(entry.data) for entry in page) >= _PAGE_BYTES // 2


class Stream:
    def __init__(self, link: Link, names: Names) -> None:
        self.link = link
        self.names = names
        self._jetstream = link.client.jetstream(timeout=REQUEST_SECONDS)
        self._inbox: str | None = None
        self._pages: dict[str, asyncio.Queue[Msg]] = {}  # by reply subject
        self._tokens = count()

    async def append(self, entry: Entry, after: int) -> bool:
        """Whether the entry is now message `after + 1`. If not, another's is.

        Only one may be under way: a second, sent ahead, could land just behind another's fence.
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
            # The place is taken, perhaps by an earlier attempt whose answer never came.
            return await self._get(after + 1) == entry

        return await self.link.persist("append to the journal", attempt)

    async def get(self, sequence: int) -> Entry:
        """One that is known to be stored."""
        return await self.link.persist("read the journal", lambda: self._get(sequence))

    async def page(self, first: int, known: bool = False) -> list[Entry]:
        """Consecutive entries from `first`; none if there is no such yet, unless it is `known` to exist."""
        return await self.link.persist("read the journal", lambda: self._fetch(first, _PAGE_ENTRIES, known))

    async def _get(self, sequence: int) -> Entry:
        return (await self._fetch(sequence, 1, known=True))[0]

    async def _fetch(self, first: int, most: int, known: bool) -> list[Entry]:
        messages = await self._ask(first, most)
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
            return await self._fetch(first, 1, known)  # or it was lost on the way, in a reconnection
        if known and not entries:
            raise NotYet(f"message {first} has not reached a majority of the servers")
        return entries

    async def _ask(self, first: int, most: int) -> list[Msg]:
        client = self.link.client
        if self._inbox is None:
            self._inbox = client.new_inbox()
            await client.subscribe(f"{self._inbox}.*", cb=self._deliver)
        reply = f"{self._inbox}.{next(self._tokens)}"
        request = {"seq": first, "next_by_subj": self.names.subject, "batch": most, "max_bytes": _PAGE_BYTES}
        answers = self._pages[reply] = asyncio.Queue()
        messages: list[Msg] = []
        try:
            await client.publish(
                f"$JS.API.DIRECT.GET.{self.names.stream}", json.dumps(request).encode(), reply
            )
            while True:
                async with asyncio.timeout(REQUEST_SECONDS if answers.empty() else None):
                    message = await answers.get()
                status = (message.headers or {}).get(Header.STATUS)
                if status in _PAGE_ENDS:
                    return messages
                if status:
                    raise NotYet(f"no server has stream {self.names.stream} ready (status {status})")
                messages.append(message)
        finally:
            del self._pages[reply]

    async def _deliver(self, message: Msg) -> None:
        if answers := self._pages.get(message.subject):
            answers.put_nowait(message)
