"""A member's session: its sequence numbers and version, which outlive connections and the process.

It does no I/O. What it sends waits in its outbox for the next batch and, while the member is logged on, in
the output of its `Link` too.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, Final

from exchange.terms import SECOND
from gateway.config.model import FixConfig, MemberConfig
from gateway.fix import recent
from gateway.fix.link import Link
from gateway.fix.outbox import Outbox, Record
from gateway.fix.parser import Parser
from gateway.fix.peer import FIX42, FIX44, Peer
from gateway.journal.state import GatewayState

_VERSIONS: Final = {42: FIX42, 44: FIX44}
_VERSION_NUMBERS: Final = {FIX42: 42, FIX44: 44}
_ORDERS: Final = frozenset("Ds")


class Session(Peer):
    def __init__(
        self,
        member: MemberConfig,
        config: FixConfig,
        state: GatewayState,
        clock: Callable[[], int],
        on_change: Callable[["Session"], None],
    ) -> None:
        """`on_change` is told when there is something for the next batch."""
        self.member = member
        self.config = config
        self.stream = f"fix/{member.id}"
        self.version = _VERSIONS[state.counters.get(f"{self.stream}/version", 44)]
        self._in_key = f"{self.stream}/in"
        self.next_in = state.counters.get(self._in_key, 1)
        self.outbox = Outbox(config.comp_id, member.id, state.next_seq(self.stream))
        self.link: Link | None = None  # while it is logged on
        self.history: recent.Recent = deque(maxlen=recent.MAX_MESSAGES)  # oldest first
        self.messages_in = 0
        self.messages_out = 0
        self.delay_ms = 0
        self.restricted = member.max_rate is not None  # whether `refusal` may have something to say
        self._clock = clock
        self._on_change = on_change
        self._unframed = self.outbox.unframed
        self._parsers: dict[str, Parser] = {}
        self._saved_in, self._saved_version = self.next_in, self.version
        self._admitted: deque[int] = deque(maxlen=member.max_rate)  # when, for the latest messages
        self._refuse_next_order = False

    @property
    def logged_on(self) -> bool:
        return self.link is not None

    def send(self, msg_type: str, body: str) -> None:
        if not self._unframed:
            self._on_change(self)
        self._unframed.append((msg_type, body))

    def parser(self, version: str) -> Parser:
        if version not in self._parsers:
            limit = self.config.max_group_entries
            self._parsers[version] = Parser(version, limit, self.member.allow_unknown_tags)
        return self._parsers[version]

    def flush(self) -> None:
        """Frames what was sent. Must precede any change of link, version or numbering."""
        if not self._unframed:
            return
        now = self._clock()
        messages, data = self.outbox.frame_all(self.version, now)
        self.history.extend(messages[-recent.MAX_MESSAGES :])
        if self.link is not None:
            self.messages_out += len(messages)
            self.link.last_sent = now
            self.link.put(data)

    def attach(self, link: Link, version: str) -> None:
        self.flush()
        self.link, self.version = link, version

    def detach(self) -> None:
        self.flush()
        self.link = None

    def reset(self) -> None:
        self.flush()
        self.outbox.reset()
        self.next_in = 1

    def seal(self, counters: dict[str, int]) -> Record | None:
        """Gives a batch the counters that have changed, and returns the messages that it must record."""
        self.flush()
        if self._saved_version != self.version:
            self._saved_version = self.version
            counters[f"{self.stream}/version"] = _VERSION_NUMBERS[self.version]
        if self._saved_in != self.next_in:
            self._saved_in = self.next_in
            counters[self._in_key] = self.next_in
        return self.outbox.take()

    def refusal(self, msg_type: str, now: int) -> str:
        """Why an application message must be refused; or "", and it counts toward the member's rate."""
        rate = self.member.max_rate
        if self._refuse_next_order and msg_type in _ORDERS:
            self._refuse_next_order, self.restricted = False, rate is not None
            return "refused by the operator, as a test"
        if rate is not None:
            if len(self._admitted) == rate and 0 <= now - self._admitted[0] < SECOND:
                return f"over the member's max_rate of {rate} messages a second"
            self._admitted.append(now)
        return ""

    # For the operator.

    def describe(self) -> dict[str, Any]:
        return {
            "logged_on": self.logged_on,
            "version": self.version,
            "remote": self.link.remote if self.link else None,
            "next_in": self.next_in,
            "next_out": self.outbox.next_seq,
            "backlog_bytes": self.link.backlog_bytes() if self.link else 0,
        }

    def drop_connection(self) -> None:
        """With no Logout, as a failed network would."""
        if self.link is not None:
            self.link.drop("dropped by the operator")

    def skip_sequence(self, count: int) -> None:
        """The next message shows a gap of `count`, which a resend fills."""
        self.flush()
        self.outbox.skip(max(0, count))
        self._on_change(self)

    def delay_reports(self, ms: int) -> None:
        """Holds back all that is written to the member, since messages must keep their order."""
        self.delay_ms = ms

    def refuse_next_order(self) -> None:
        self._refuse_next_order = self.restricted = True
