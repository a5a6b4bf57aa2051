"""Answers that may be long, sent a slice each batch so that trading does not wait for them.

An answer is a generator. It sends as it goes, and yields what each step cost. A member's answers keep the
order of its requests, and share one allowance a batch however many there are.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Final

from exchange.terms import Refusal
from gateway.fix.app.requests import Handler, failure
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer

LOOK: Final = 1  # the cost of passing over one order, trade or series
SEND: Final = 10  # the cost of describing one
ALLOWANCE: Final = 2_500  # for each member in each batch
MAX_WAITING: Final = 1_000  # requests of one member

MAX_UNREAD_BYTES: Final = 262_144
"""While a member has more than this to read, its answers wait."""
_REFUSE: Final = 100 * SEND  # finding that a request is bad may take a look at a whole class
_RETRY_SECONDS: Final = 0.005

Steps = Iterator[int]


class Answers:
    def __init__(self, sequencer: Sequencer, peers: Mapping[str, Peer]) -> None:
        self._peers = peers
        self._retry: asyncio.TimerHandle | None = None
        self._sequencer = sequencer
        self._waiting: dict[str, deque[Steps]] = {}  # by member
        self._spent: dict[str, int] = {}  # in this batch

    def handler(
        self,
        answer: Callable[[Peer, Fields], Steps],
        refuse: Callable[[Peer, Fields, Refusal], None],
        public: bool = False,
    ) -> Handler:
        """`answer` starts only in its turn, so a request that waits holds nothing but its message.

        The kill switch stops a `public` answer. A member may still ask about its own orders and trades.
        """
        exchange = self._sequencer.exchange

        def steps(peer: Peer, message: Fields) -> Steps:
            try:
                for cost in chain([LOOK], answer(peer, message)):
                    yield cost
                    if public and exchange.is_killed(peer.member.id):
                        raise Refusal("not-allowed", "the operator has engaged this member's kill switch")
            except Refusal as refusal:
                refuse(peer, message, refusal)
                yield _REFUSE
            except Exception:
                refuse(peer, message, failure(peer))

        def act(peer: Peer, message: Fields) -> None:
            if len(self._waiting.get(peer.member.id, ())) >= MAX_WAITING:
                raise Refusal("not-allowed", f"{MAX_WAITING} earlier requests are still to be answered")
            self.add(peer, steps(peer, message))

        return Handler(act, refuse)

    def add(self, peer: Peer, steps: Steps) -> None:
        self._waiting.setdefault(peer.member.id, deque()).append(steps)
        self._send_slice(peer.member.id)

    def resume(self) -> None:
        """Called once as each batch is sealed."""
        if self._waiting:
            for member in list(self._waiting):
                self._send_slice(member)
        self._spent.clear()

    def forget(self, member: str) -> None:
        self._waiting.pop(member, None)

    def _send_slice(self, member: str) -> None:
        waiting, spent = self._waiting[member], self._spent.get(member, 0)
        peer = self._peers[member]
        if peer.backlog_bytes() > MAX_UNREAD_BYTES:
            if self._retry is None:
                self._retry = asyncio.get_running_loop().call_later(_RETRY_SECONDS, self._look_again)
            return
        while waiting and spent < ALLOWANCE:
            cost = next(waiting[0], None)
            if cost is None:
                waiting.popleft()
            else:
                spent += cost
        self._spent[member] = spent
        if waiting:
            self._sequencer.wake()
        else:
            del self._waiting[member]

    def _look_again(self) -> None:
        self._retry = None
        self._sequencer.wake()
