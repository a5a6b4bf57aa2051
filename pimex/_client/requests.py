"""Requests that await their answers. An answer is known by the id that it echoes; a reject, by number."""

import asyncio
from collections import deque
from dataclasses import dataclass, field

from pimex._client.reading import Message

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
        if message[35] in ("3", "j"):
            request = self._by_number.get(int(message.get(45, "0")))
            answered = list(request.awaited) if request else []
        elif (key := _key_of(message)) in self._by_key:
            request = self._by_key[key][0]
            answered = [] if message.get(893) == "N" else [key]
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

    def fail(self, error: type[Exception], text: str) -> None:
        for request in self._by_number.values():
            if not request.done.done():
                request.done.set_exception(error(text))
        self._by_number.clear()
        self._by_key.clear()


_ECHOED = {"0": 112, "8": 11, "9": 11, "r": 11, "b": 117, "y": 320}


def _key_of(message: Message) -> Key:
    kind = message[35]
    # Fills, and cancels that were not asked for, bear the ClOrdID too.
    if kind == "8" and message[150] not in ("0", "8") and 41 not in message:
        return 0, ""
    tag = _ECHOED.get(kind, 0)
    return tag, message.get(tag, "")
