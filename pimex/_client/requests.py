"""Requests that await their answers. An answer echoes the request's id; a reject gives its MsgSeqNum."""

import asyncio
from collections import deque
from dataclasses import dataclass, field

from pimex._client.reading import Message
from pimex._client.records import Disconnected
from pimex._wire import tags

Key = tuple[int, str]
"""The tag that an answer echoes, and its value."""


@dataclass(slots=True)
class _Request:
    number: int
    awaited: list[Key]  # a cross has an answer for each side
    done: asyncio.Future[list[Message]]
    answers: list[Message] = field(default_factory=list)


class Requests:
    def __init__(self) -> None:
        self._by_number: dict[int, _Request] = {}
        self._by_key: dict[Key, deque[_Request]] = {}  # a ClOrdID may be sent twice, and is answered twice

    def expect(self, number: int, keys: list[Key]) -> asyncio.Future[list[Message]]:
        request = _Request(number, list(keys), asyncio.get_running_loop().create_future())
        self._by_number[number] = request
        for key in keys:
            self._by_key.setdefault(key, deque()).append(request)
        return request.done

    def answer(self, message: Message) -> bool:
        """Whether a caller is waiting for this message."""
        if message[tags.MsgType] in ("3", "j"):
            request = self._by_number.get(int(message.get(tags.RefSeqNum, "0")))
            answered = list(request.awaited) if request else []
        elif (key := _key_of(message)) in self._by_key:
            request = self._by_key[key][0]
            answered = [] if message.get(tags.LastFragment) == "N" else [key]
        else:
            return False
        if request is None:
            return False
        waiting = not request.done.done()
        request.answers.append(message)
        for key in answered:
            request.awaited.remove(key)
            self._by_key[key].remove(request)
            if not self._by_key[key]:
                del self._by_key[key]
        if not request.awaited:
            del self._by_number[request.number]
            if waiting:
                request.done.set_result(request.answers)
        return waiting

    def fail(self, reason: str) -> None:
        for request in self._by_number.values():
            if not request.done.done():
                request.done.set_exception(Disconnected(reason))
        self._by_number.clear()
        self._by_key.clear()


_ECHOED = {
    "0": tags.TestReqID,
    **dict.fromkeys("89r", tags.ClOrdID),
    "b": tags.QuoteID,
    "y": tags.SecurityReqID,
}


def _key_of(message: Message) -> Key:
    kind = message[tags.MsgType]
    # Fills, and cancels that were not asked for, bear the ClOrdID too.
    if kind == "8" and message[tags.ExecType] not in ("0", "8") and tags.OrigClOrdID not in message:
        return 0, ""
    tag = _ECHOED.get(kind, 0)
    return tag, message.get(tag, "")
