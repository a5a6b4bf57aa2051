"""Each member's fills of the trading day, packed, and journaled with the trades to outlast a crash."""

from collections.abc import Iterable, Iterator
from heapq import merge
from operator import attrgetter
from typing import Final

import msgspec
from msgspec import Struct

from exchange.events import DayStarted
from exchange.terms import Capacity, Side
from gateway.journal.state import KEPT_PREFIX, GatewayState
from gateway.sequencing.sequencer import Draft, Sequencer

_STREAM: Final = KEPT_PREFIX + "fills/"  # and a member's id


class Fill(Struct, array_like=True, gc=False):
    """One side of a trade. Stored by position in the journal: new fields go last, with a default."""

    trade: int
    time: int
    price: int
    quantity: int
    mechanism: str
    member: str
    order: int
    client_id: str
    series: str
    side: Side
    capacity: Capacity
    echoed: str
    auction: int
    market: str  # where a Linkage order was filled


_encode: Final = msgspec.msgpack.Encoder().encode
_decode: Final = msgspec.msgpack.Decoder(list[Fill]).decode

Packed = list[list[bytes]]
"""For each of some members, its fills a batch at a time."""


class Fills:
    def __init__(self, sequencer: Sequencer) -> None:
        self._state = sequencer.state
        self._unsealed: dict[str, list[Fill]] = {}  # by member
        self._new_day = False  # so that what is sealed is yesterday's

    def add(self, fills: list[Fill]) -> None:
        unsealed = self._unsealed
        for fill in fills:
            if fill.member in unsealed:
                unsealed[fill.member].append(fill)
            else:
                unsealed[fill.member] = [fill]

    def day_started(self, _: DayStarted) -> None:
        self._unsealed.clear()
        self._new_day = True

    def so_far(self, members: Iterable[str]) -> Packed:
        sealed = {} if self._new_day else self._state.kept
        return [
            [*sealed.get(_STREAM + member, ()), _encode(self._unsealed.get(member, []))] for member in members
        ]

    def seal(self, draft: Draft) -> None:
        if self._new_day:
            for stream in self._state.kept:
                if stream.startswith(_STREAM):
                    self._unsealed.setdefault(stream.removeprefix(_STREAM), [])
        for member, fills in self._unsealed.items():
            stream = _STREAM + member
            first = 1 if self._new_day else self._state.next_seq(stream)
            draft.record(stream, first, len(fills), _encode(fills))
        self._unsealed.clear()
        self._new_day = False


def newest_first(state: GatewayState, member: str) -> Iterator[Fill]:
    """Of those that are sealed."""
    for packed in reversed(state.kept.get(_STREAM + member, ())):
        yield from reversed(_decode(packed))


def unpack(packed: Packed) -> Iterator[Fill]:
    """In the order that they happened."""
    runs = [(fill for batch in batches for fill in _decode(batch)) for batches in packed]
    return merge(*runs, key=attrgetter("trade"))
