"""Listens in on the engine's session: every message each way, and what came of each request."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Final, NamedTuple

from exchange import events as ev
from exchange.commands import NewOrder
from exchange.order import Order
from exchange.scenario.virtual import refusal_in
from exchange.terms import Refusal
from gateway.certify.prompts import HEADLINE
from gateway.certify.results import Failed, TimedOut
from gateway.fix import msg_types, recent
from gateway.fix.app.order_reading import find_target, read_order
from gateway.fix.app.spread_reading import read_spread
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Application, Peer
from gateway.runtime.venue import Venue
from pimex._wire import tags

MAX_MESSAGES: Final = 100_000
"""In one check, both ways together."""
NEW: Final = ("D", "AB")
CHANGES: Final = ("F", "G", "AC")
QUOTES: Final = ("i", "S", "Z")

_TRADING: Final = (*NEW, *CHANGES, *QUOTES, "q", "s", "As")
_POLL_SECONDS: Final = 0.05  # a lost connection and a timer's end need not bring a message


class Message:
    def __init__(self, raw: str | bytes) -> None:
        self.raw = raw
        self.from_engine = isinstance(raw, str)
        # As the operator sees them, so with no password.
        self._fields: list[tuple[int, str]] = [(each[0], each[2]) for each in recent.decode(raw)["fields"]]
        self.values = dict(reversed(self._fields))
        self.type = self.values.get(tags.MsgType, "")
        self.seq = self.number(tags.MsgSeqNum)

    def number(self, tag: int) -> int:
        text = self.values.get(tag, "")
        return int(text) if text.isdecimal() else 0

    def flag(self, tag: int) -> bool:
        return self.values.get(tag) == "Y"

    def __str__(self) -> str:
        text = "|".join(f"{tag}={value}" for tag, value in self._fields)
        return f"{'engine' if self.from_engine else 'pimex '} {text}"


class Request(NamedTuple):
    """A message that trades or quotes, once the exchange has acted on it."""

    type: str
    values: Values
    order: NewOrder | None  # if it is a new one, and could be read
    target: Order | None  # what a cancel or replace names
    events: list[ev.Event]
    refusal: str | None


class _History(deque[str | bytes]):
    """Stands in for a session's recent messages, and passes each one on."""

    def __init__(self, hear: Callable[[str | bytes], None]) -> None:
        super().__init__(maxlen=recent.MAX_MESSAGES)
        self._hear = hear

    def append(self, message: str | bytes) -> None:
        super().append(message)
        self._hear(message)

    def extend(self, messages: Iterable[str | bytes]) -> None:
        for message in messages:
            self.append(message)


class Line:
    """Make it before the engine can have logged on. It stands between the session and the application."""

    def __init__(self, venue: Venue, member: str, timeout: float) -> None:
        assert venue.fix.application is not None
        self.session = venue.fix.sessions[member]
        self.sequencer = venue.sequencer
        self.timeout = timeout
        self.messages: list[Message] = []  # of this check
        self.requests: deque[Request] = deque()  # not yet judged
        self.undelivered: list[int] = []  # the numbers of reports made while it was logged off
        self.logon: Message | None = None  # the engine's latest
        self.on_next_change: Callable[[], None] | None = None  # runs just before a cancel or replace
        self.refuse_next_order = False
        self.acted_below = 0  # while its numbers are wound back: those that must not be acted on twice
        self._application: Application = venue.fix.application
        self._trouble = ""
        self._events: list[ev.Event] | None = None  # of the request in hand
        self._stirred = asyncio.Event()
        self._probes = 0
        self._prompts: set[int] = set()  # the numbers of the desk's News
        venue.fix.application = self
        venue.sequencer.listeners.append(self._hear_events)
        self.session.history = _History(self._hear)

    def begin(self) -> None:
        """Forgets the last check."""
        self.messages.clear()
        self.requests.clear()
        self.undelivered.clear()
        self.refuse_next_order = False
        self._trouble, self.on_next_change, self.acted_below = "", None, 0

    def from_engine(self, start: int, *types: str) -> list[Message]:
        """Those from `messages[start]` on; of any type if none is given."""
        sent = (each for each in self.messages[start:] if each.from_engine)
        return [each for each in sent if not types or each.type in types]

    async def until(
        self, done: Callable[[], object], awaited: str, *, connected: bool = True, seconds: float = 0
    ) -> None:
        """Fails on a Reject either way, at the time-out, and with `connected` if the session ends."""
        seconds = seconds or self.timeout
        deadline = asyncio.get_running_loop().time() + seconds
        while True:
            if self._trouble:
                trouble, self._trouble = self._trouble, ""
                raise Failed(trouble)
            if done():
                return
            if connected and not self.session.logged_on:
                await self.sequencer.durable()
                raise Failed(f"{self.ending()}, while the desk waited for {awaited}")
            if asyncio.get_running_loop().time() >= deadline:
                raise TimedOut(f"waited {seconds:g} s for {awaited}")
            self._stirred.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._stirred.wait()

    def ending(self) -> str:
        """How the last connection ended."""
        logout = None
        for message in reversed(self.messages):
            if message.type == msg_types.LOGON and message.from_engine:
                break
            if message.type == msg_types.LOGOUT:
                logout = message
        if logout is None:
            return "the connection ended with no Logout"
        who = "the engine logged out" if logout.from_engine else "the exchange logged the engine out"
        return who + (f" ({text})" if (text := logout.values.get(tags.Text)) else "")

    def send_test_request(self) -> str:
        self._probes += 1
        test_id = f"certify-{self._probes}"
        self.session.send(msg_types.TEST_REQUEST, f"{tags.TestReqID}={test_id}\x01")
        return test_id

    async def catch_up(self) -> None:
        """Returns once the engine has read all that was sent to it, as its answer to a TestRequest shows."""
        while not await self._probe():
            pass

    async def _probe(self) -> bool:
        """False if the engine asked for a resend, which fills the TestRequest's place with a gap."""
        start, test_id = len(self.messages), self.send_test_request()

        def answered() -> bool:
            heartbeats = self.from_engine(start, msg_types.HEARTBEAT)
            return any(each.values.get(tags.TestReqID) == test_id for each in heartbeats)

        awaited = f"a Heartbeat with TestReqID (112) {test_id}"
        await self.until(lambda: answered() or self.from_engine(start, msg_types.RESEND_REQUEST), awaited)
        return answered()

    # As the session's application

    def on_logout(self, peer: Peer) -> None:
        self._application.on_logout(peer)
        self._stirred.set()

    def on_message(self, peer: Peer, msg_type: str, message: Fields) -> None:
        if int(message.values[tags.MsgSeqNum]) < self.acted_below:
            return
        if self.refuse_next_order and msg_type in msg_types.ORDERS:
            self.refuse_next_order = False
            self.on_throttled(peer, msg_type, message, "refused by the desk, as a test")
        else:
            self._pass_on(msg_type, message, lambda: self._application.on_message(peer, msg_type, message))

    def on_throttled(self, peer: Peer, msg_type: str, message: Fields, text: str) -> None:
        self._pass_on(
            msg_type, message, lambda: self._application.on_throttled(peer, msg_type, message, text)
        )

    def _pass_on(self, msg_type: str, message: Fields, act: Callable[[], None]) -> None:
        if msg_type not in _TRADING:
            act()
            return
        member, exchange, values = self.session.member, self.sequencer.exchange, message.values
        order = target = None
        if msg_type in CHANGES:
            hook, self.on_next_change = self.on_next_change, None
            if hook:
                hook()
            target = find_target(exchange, member.id, values.get(tags.OrigClOrdID), values.get(tags.OrderID))
        elif msg_type in NEW:
            with suppress(Refusal):
                order = (read_order if msg_type == "D" else read_spread)(exchange, member, message)
        answers = self.session.store.unframed
        before, events = len(answers), list[ev.Event]()
        self._events = events
        try:
            act()
        finally:
            self._events = None
        if len(self.requests) < MAX_MESSAGES:
            self.requests.append(
                Request(msg_type, values, order, target, events, _refusal(answers[before:], events))
            )

    def _hear_events(self, events: list[ev.Event]) -> None:
        if self._events is not None:
            self._events += events

    def _hear(self, raw: str | bytes) -> None:
        self._stirred.set()
        if len(self.messages) >= MAX_MESSAGES:
            self._trouble = f"the check has passed the limit of {MAX_MESSAGES} messages"
            return
        message = Message(raw)
        self.messages.append(message)
        if message.from_engine and message.type == msg_types.LOGON:
            self.logon = message
        elif message.type == "8" and not self.session.logged_on:
            self.undelivered.append(message.seq)
        elif message.values.get(tags.Headline) == HEADLINE:
            self._prompts.add(message.seq)
        elif message.type in (msg_types.REJECT, msg_types.BUSINESS_REJECT) and not self._trouble:
            if message.from_engine and message.number(tags.RefSeqNum) in self._prompts:
                return  # an engine that a person drives need not take News
            who = "the engine rejected" if message.from_engine else "the exchange rejected the engine's"
            why = message.values.get(tags.Text, "no reason was given")
            self._trouble = f"{who} message {message.number(tags.RefSeqNum)}: {why}"


def _refusal(answers: list[tuple[str, str]], events: list[ev.Event]) -> str | None:
    """Answers show the refusals that never reach the market, and events those that get no answer."""
    for msg_type, body in answers:
        fields = dict(field.partition("=")[::2] for field in body.split("\x01"))
        if (
            msg_type == "9"
            or fields.get(str(tags.ExecType)) == "8"
            or fields.get(str(tags.QuoteStatus)) == "5"
        ):
            return fields.get(str(tags.Text), "no reason was given")
    return refusal_in(events)
