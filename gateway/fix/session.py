"""A member's FIX session: a state machine that is fed bytes and time, and does no I/O.

    disconnected ──its Logon──▶ logged on ──our Logout──▶ logging out
         ▲                          │                          │
         ├──────────────────────────┘ its Logout, silence,     │ its Logout, a time-out,
         │                            a lost connection        │ a Logon on another connection
         └─────────────────────────────────────────────────────┘

A session outlives its connections and the process. Whatever it sends is numbered and stored in any state,
and is also given to the connection while the member is logged on.

Each message is checked in this order: framing, version, who sent it and when, its number, then its fields.
So an invalid message is rejected once, in its turn, and uses up its number like any other.
"""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, Final, Literal, Protocol

import structlog

from gateway.config.model import FixConfig, MemberConfig
from gateway.fix import msg_types, recent
from gateway.fix.codec import pick, read_run
from gateway.fix.codec.tables import Expected, Form
from gateway.fix.dialect.catalogue import dialect_of
from gateway.fix.fields import Fields
from gateway.fix.gap import NUMBER_ONLY, Gap, Held
from gateway.fix.message_log.recorder import NOT_SENT, Recorder
from gateway.fix.parser import Parser
from gateway.fix.peer import Application, Peer, TakeRun
from gateway.fix.rejects import Invalid, Reason, reject_body, unsupported_body
from gateway.fix.resend import Resend
from gateway.fix.routing import return_sub_ids
from gateway.fix.shapes import order_forms
from gateway.fix.store import MessageStore, Record
from pimex._wire import tags
from pimex._wire.framing import FIX42, Framer, Garbled, TooLarge, join_fields
from pimex._wire.timestamps import MS, SECOND, is_later, times_near

LOGOUT_TIMEOUT_NS: Final = 2 * SECOND
MAX_WARNINGS: Final = 20
"""For each connection, so that a member cannot fill the log."""
MAX_RUN_BYTES: Final = 12_288
"""About 70 orders, which are dealt with before the turn's time is looked at again."""

_GARBLED_BYTES: Final = 256  # what a garbled message counts toward a full batch, however short it is
_INFINITY_IN_42: Final = 999_999  # as an EndSeqNo
_HEADER: Final = (tags.MsgSeqNum, tags.SenderCompID, tags.TargetCompID, tags.SendingTime)
_OUT_OF_TURN: Final = msg_types.ADMIN - {msg_types.HEARTBEAT, msg_types.TEST_REQUEST, msg_types.REJECT}

State = Literal["disconnected", "logged on", "logging out"]

Output = bytes | Resend | None
"""Messages to write, messages to read back from the journal and write again, or None to close."""


class Transport(Protocol):
    """What a session needs of a connection."""

    remote: str
    behind: bool  # it has lately waited unread, so it may have closed without our knowing

    def put(self, output: Output) -> None:
        """Queues output, to be written once the next batch is durable."""

    def drop(self, why: str) -> None:
        """Ends the connection at once, with whatever it has yet to write."""

    def backlog_bytes(self) -> int:
        """Durable, and not yet taken by the network."""


class Session(Peer):
    # Those read for every message. CPython reads all attributes more slowly once a __dict__ has thirty.
    __slots__ = (
        "_application",
        "_expected",
        "_expected_during",
        "_framer",
        "_gap",
        "_now",
        "_parser",
        "history",
        "recorder",
        "state",
        "store",
    )

    # These are set by each Logon.
    _application: Application
    _take_run: TakeRun | None
    _forms: dict[str, Form]
    _parser: Parser
    _application_types: frozenset[str]

    def __init__(
        self,
        member: MemberConfig,
        config: FixConfig,
        store: MessageStore,
        clock: Callable[[], int],
        on_change: Callable[["Session"], None],
        recorder: Recorder,
    ) -> None:
        """`on_change` is told when there is something for the next batch."""
        self.member = member
        self.config = config
        self.store = store
        self.recorder = recorder
        self._speak(store.saved_version)
        self.state: State = "disconnected"
        self.transport: Transport | None = None  # unless disconnected
        self.history: recent.Recent = deque(maxlen=recent.MAX_MESSAGES)  # oldest first
        self.messages_in = self.messages_out = 0
        self.delay_ms = 0
        self.held = False
        self._clock = clock
        self._on_change = on_change
        self._unframed = store.unframed
        self._parsers: dict[str, Parser] = {}
        self._arrivals: deque[int] = deque(maxlen=member.max_rate)  # of the last messages within the rate
        self._refuse_next_order = False
        self._log = structlog.get_logger()
        self._now = self._last_received = self._last_sent = self._logout_sent = 0
        self._clear_connection()

    def _speak(self, version: str) -> None:
        self.dialect = dialect = dialect_of(self.member.dialect, version)
        self.version = dialect.dictionary.version
        self.desk = dialect.desk(self.store.unframed, lambda: self._on_change(self))

    def _clear_connection(self) -> None:
        self._framer = Framer(0)
        self._gap = Gap()
        self._logon_accepted = False
        self._sub_ids = ""  # the Logon's, reversed
        self._heartbeat_ns = 0  # 0 means no heartbeats
        self._test_request_sent = 0
        self._expected: Expected | None = None  # its second is that of the last SendingTime
        self._expected_during = 0, 0  # when that second is near enough
        self._warnings = 0

    # For the application.

    @property
    def logged_on(self) -> bool:
        return self.state == "logged on"

    def backlog_bytes(self) -> int:
        return self.transport.backlog_bytes() if self.transport is not None and self.logged_on else 0

    def send(self, msg_type: str, body: str) -> None:
        if not self._unframed:
            self._on_change(self)
        self._unframed.append((msg_type, body))

    def read(self, msg_type: str, text: str) -> Fields:
        return self.dialect.read(self._parser.parse(msg_type, text))

    # For the acceptor and its connections.

    def parser(self, version: str) -> Parser:
        if version not in self._parsers:
            limit = self.config.max_group_entries
            self._parsers[version] = Parser(
                dialect_of(self.member.dialect, version), limit, self.member.allow_unknown_tags
            )
        return self._parsers[version]

    def log_on(
        self, logon: Fields, text: str, transport: Transport, framer: Framer, application: Application
    ) -> None:
        """Takes a connection whose Logon is authenticated. `framer` holds the bytes that followed it."""
        self.disconnect("another connection has the session")
        self._flush()
        self._clear_connection()
        self._speak(logon.values[tags.BeginString])
        self.state, self._parser = "logged on", self.parser(self.version)
        self.transport, self._framer, self._application = transport, framer, application
        self._take_run = None if self.member.max_rate else getattr(application, "on_run", None)
        self._forms = order_forms(self.dialect)
        messages = self.dialect.dictionary.messages.values()
        self._application_types = frozenset(each.type for each in messages if each.direction == "in")
        self._log = structlog.get_logger().bind(member=self.member.id, remote=transport.remote)
        self._now = self._last_received = self._clock()
        self.messages_in += 1
        self.history.append(text[: recent.MAX_CHARACTERS])
        self.recorder.received(self.member.id, self._now, msg_types.LOGON, text)
        self._on_logon(logon, self.member.reset_on_logon)
        if self.logged_on:
            self._log.info("logged on", version=self.version)
            self._logon_accepted = True

    def feed(self, data: bytes) -> None:
        self._framer.feed(data)

    def process_next(self, now: int, room: int) -> int:
        """Deals with one message of those fed, or a run of about `room` bytes at most. Returns the size."""
        self._now, framer = now, self._framer
        if self._gap.held:
            if held := self._gap.take(self.store.next_in):
                self._on_held(held)
                return len(held.text) + 1
        elif framer.at == len(framer.data):
            return 0
        elif size := self._receive_run(min(room, MAX_RUN_BYTES)):
            return size
        try:
            text = framer.next()
            if text:
                self._receive(framer.version, framer.msg_type, text)
            return len(text)
        except Garbled as error:
            self._warn("ignored a garbled message", str(error))
            self.recorder.ignored(self.member.id, now, framer.skipped, f"garbled: {error}")
            return _GARBLED_BYTES
        except TooLarge as large:  # its own name, since mypyc gives a name one type
            self.log_out(str(large), wait=False)
            return 0

    def tick(self, now: int, listening: bool) -> None:
        """`listening` is false while we are not reading, when silence says nothing about the member."""
        self._now = now
        if not listening or now < self._last_received:
            self._last_received = now
        if self.state == "logging out" and not 0 <= now - self._logout_sent < LOGOUT_TIMEOUT_NS:
            self.disconnect("no answer to our Logout")
        elif self.logged_on and self._heartbeat_ns:
            self._keep_alive(now)

    def log_out(self, why: str, wait: bool = True) -> None:
        """With `wait`, the member has a moment to answer, or to ask for what it has missed."""
        if self.logged_on:
            self._send_admin(msg_types.LOGOUT, {tags.Text: why})
            self._stop_trading(why)
        if not wait:
            self.disconnect(why)

    def disconnect(self, why: str) -> None:
        """The connection closes once it has written what it has. What it has yet to read is discarded."""
        if self.logged_on:
            self._stop_trading(why)
        if self.transport is not None:
            self.transport.put(None)
            unread = self._framer.unread()
            self.recorder.ignored(self.member.id, self._clock(), unread, f"unfinished or unread: {why}")
            self.state, self.transport, self._framer = "disconnected", None, Framer(0)

    def seal(self, counters: dict[str, int]) -> Record | None:
        """Its part in a batch; see `MessageStore.save`."""
        self._flush()
        return self.store.save(counters, self.version)

    # For the operator.

    def describe(self) -> dict[str, Any]:
        transport = self.transport if self.logged_on else None
        return {
            "logged_on": self.logged_on,
            "version": self.version,
            "remote": transport.remote if transport else None,
            "next_in": self.store.next_in,
            "next_out": self.store.next_out,
            "backlog_bytes": self.backlog_bytes(),
        }

    def drop_connection(self, why: str = "dropped by the operator") -> None:
        """With no Logout, as a failed network would."""
        if self.logged_on and self.transport is not None:
            self.transport.drop(why)

    def expel(self, why: str) -> None:
        """Says why in a Logout, unless the member has stopped reading, and does not wait for an answer."""
        if self.backlog_bytes():
            self.drop_connection(why)
        self.log_out(why, wait=False)

    def skip_sequence(self, count: int) -> None:
        """The next message shows a gap of `count`, which a resend fills."""
        self._flush()
        self.store.skip(max(0, count))
        self._on_change(self)

    def delay_reports(self, ms: int) -> None:
        """Holds back all that is written to the member, since messages must keep their order."""
        self.delay_ms = ms

    def refuse_next_order(self) -> None:
        self._refuse_next_order = True

    # The header and the sequence number.

    def _receive_run(self, room: int) -> int:
        """Orders, cancels and replaces that pass every check. `_receive` says why one does not."""
        take, expected, (first, end) = self._take_run, self._expected, self._expected_during
        if take is None or expected is None or not first <= self._now < end:
            return 0
        if self.state != "logged on" or self._refuse_next_order:
            return 0
        framer, forms = self._framer, self._forms
        start = framer.at
        texts, rows, framer.at = read_run(
            framer.data, start, start + room, forms, expected, self.store.next_in
        )
        if not rows:
            return 0
        size = framer.at - start
        self.recorder.received_run(self.member.id, self._now, framer.data[start : framer.at])
        self._last_received = self._now
        self.messages_in += len(rows)
        self.store.next_in += len(rows)
        self.history.extend(texts)
        if size > room:  # only then can one be long
            self.history[-1] = texts[-1][: recent.MAX_CHARACTERS]
        try:
            take(self, texts, rows)
        except Exception:
            self._log.exception("failed on a run of orders")  # and the sequencer has stopped
        return size

    def _receive(self, version: str, msg_type: str, text: str) -> None:
        self.recorder.received(self.member.id, self._now, msg_type, text)
        message, invalid = self._parse(msg_type, text)
        number, sender, target, sending_time = pick(message.values, _HEADER)
        self._last_received = self._now
        self.messages_in += 1
        self.history.append(text[: recent.MAX_CHARACTERS])
        if invalid is not None and not (number.isdecimal() and len(number) <= 18):
            self.log_out("MsgSeqNum (34) is missing or is not a number", wait=False)
            return
        seq = int(number)
        if self.state != "logged on":
            self._receive_while_logging_out(msg_type, seq, message, invalid)
        elif version != self.version:
            self._count(seq)
            self.log_out("Incorrect BeginString")
        elif sender != self.member.id or target != self.config.comp_id:
            self._count(seq)
            tag = tags.SenderCompID if sender != self.member.id else tags.TargetCompID
            if invalid is not None and not message.values.get(tag):
                self._reject(message, invalid)
            else:
                self._reject_and_log_out(message, Invalid(Reason.COMP_ID, tag))
        elif invalid is None and not self._is_timely(sending_time):
            self._count(seq)
            self._reject_and_log_out(message, Invalid(Reason.SENDING_TIME, tags.SendingTime))
        elif msg_type in _OUT_OF_TURN:
            self._receive_out_of_turn(msg_type, seq, message, invalid, text)
        elif seq == self.store.next_in:
            self._on_message(msg_type, message, invalid)
        else:
            self._receive_out_of_sequence(seq, message, invalid, Held(msg_type, text))

    def _parse(self, msg_type: str, text: str) -> tuple[Fields, Invalid | None]:
        try:
            return self._parser.parse(msg_type, text), None
        except Invalid as invalid:
            return self._parser.skim(text), invalid

    def _is_timely(self, sending_time: str) -> bool:
        second, config = sending_time[:17], self.config
        if self._expected is None or second != self._expected.second:
            self._expected = Expected(
                self.version, self.member.id, config.comp_id, second, config.max_message_bytes
            )
            self._expected_during = times_near(second, config.max_clock_skew_ms * MS)
        return self._expected_during[0] <= self._now < self._expected_during[1]

    def _receive_out_of_sequence(
        self, seq: int, message: Fields, invalid: Invalid | None, held: Held
    ) -> None:
        if seq > self.store.next_in:
            self._hold(seq, held)
        elif message.values.get(tags.PossDupFlag) != "Y":
            self._log_out_too_low(seq)
        elif invalid is None:
            self._check_orig_sending_time(message)

    def _receive_out_of_turn(
        self, msg_type: str, seq: int, message: Fields, invalid: Invalid | None, text: str
    ) -> None:
        """A Logon, Logout, ResendRequest or SequenceReset is acted on even across a gap.

        Otherwise each side could wait for the other's resend, and wrong numbers could never be reset.
        """
        values = message.values
        if msg_type == msg_types.SEQUENCE_RESET:
            if values.get(tags.GapFillFlag) == "Y" and seq != self.store.next_in:
                self._receive_out_of_sequence(seq, message, invalid, Held(msg_type, text))
            else:
                self._on_sequence_reset(message, invalid)
        elif seq < self.store.next_in and values.get(tags.PossDupFlag) == "Y":
            return
        elif invalid is not None:
            self._reject(message, invalid)
            self._count_or_hold(seq)
        elif msg_type == msg_types.RESEND_REQUEST:
            self._on_resend_request(message)
            self._count_or_hold(seq)
        elif msg_type == msg_types.LOGOUT:
            self._count(seq)
            self._send_admin(msg_types.LOGOUT, {})
            self.disconnect("it sent Logout")
        elif values.get(tags.ResetSeqNumFlag) != "Y":
            self._count(seq)
            self.log_out("already logged on; a second Logon must have ResetSeqNumFlag (141) Y", wait=False)
        elif problem := logon_problem(message):
            self.log_out(problem, wait=False)
        else:
            self._on_logon(message, reset=True)

    def _receive_while_logging_out(
        self, msg_type: str, seq: int, message: Fields, invalid: Invalid | None
    ) -> None:
        """Only a Logout or a ResendRequest counts. Anything else is asked for again after the next Logon."""
        if msg_type == msg_types.LOGOUT:
            self._count(seq)
            self.disconnect("it answered our Logout")
        elif msg_type == msg_types.RESEND_REQUEST and invalid is None:
            self._count(seq)
            self._on_resend_request(message)

    def _count(self, seq: int) -> None:
        if seq == self.store.next_in:
            self.store.next_in += 1

    def _count_or_hold(self, seq: int) -> None:
        if seq > self.store.next_in:
            self._hold(seq, NUMBER_ONLY)
        self._count(seq)

    def _hold(self, seq: int, held: Held) -> None:
        expected = self.store.next_in
        self._gap.hold(seq, held)
        if self._gap.should_ask(expected, seq, self._now):
            self._send_admin(msg_types.RESEND_REQUEST, {tags.BeginSeqNo: expected, tags.EndSeqNo: 0})

    # Each kind of message.

    def _on_held(self, held: Held) -> None:
        if held is NUMBER_ONLY:
            self.store.next_in += 1
        elif held.msg_type == msg_types.SEQUENCE_RESET:
            self._on_sequence_reset(*self._parse(*held))
        else:
            self._on_message(held.msg_type, *self._parse(*held))

    def _on_message(self, msg_type: str, message: Fields, invalid: Invalid | None) -> None:
        """One that has the expected number."""
        self.store.next_in += 1
        if invalid is not None:
            self._reject(message, invalid)
        elif tags.PossDupFlag in message.values and not self._check_orig_sending_time(message):
            return
        elif msg_type in self._application_types:
            self._on_application_message(msg_type, message)
        elif msg_type == msg_types.TEST_REQUEST:
            self._send_admin(msg_types.HEARTBEAT, {tags.TestReqID: message.values[tags.TestReqID]})
        elif msg_type in (msg_types.REJECT, msg_types.BUSINESS_REJECT):
            # Never answered, or two engines could reject each other for ever.
            self._warn("the member rejected a message", message.values.get(tags.RefSeqNum, ""))
        elif msg_type != msg_types.HEARTBEAT:
            self.send(msg_types.BUSINESS_REJECT, unsupported_body(message.values))

    def _on_application_message(self, msg_type: str, message: Fields) -> None:
        restricted = self._refuse_next_order or self.member.max_rate is not None
        if self.dialect.adapts:
            message = self.dialect.read(message)
        try:
            if restricted and (refusal := self._throttle(msg_type)):
                self._application.on_throttled(self, msg_type, message, refusal)
            else:
                self._application.on_message(self, msg_type, message)
        except Exception:
            # If the market was harmed, the sequencer has already stopped. Otherwise the others trade on.
            self._log.exception("failed on a message", msg_type=msg_type)
            self._reject(message, Invalid(Reason.OTHER, tags.MsgType, "the exchange failed on this message"))

    def _throttle(self, msg_type: str) -> str:
        """Why an application message must be refused; or "", and it counts toward the member's rate."""
        if self._refuse_next_order and msg_type in msg_types.ORDERS:
            self._refuse_next_order = False
            return "refused by the operator, as a test"
        if (rate := self.member.max_rate) is not None:
            if len(self._arrivals) == rate and 0 <= self._now - self._arrivals[0] < SECOND:
                return f"over the member's max_rate of {rate} messages a second"
            self._arrivals.append(self._now)
        return ""

    def _check_orig_sending_time(self, message: Fields) -> bool:
        """Rejects a duplicate whose OrigSendingTime is missing or too late. Returns whether it passed."""
        values, tag = message.values, tags.OrigSendingTime
        if values[tags.PossDupFlag] != "Y" or values[tags.MsgType] == msg_types.SEQUENCE_RESET:
            return True
        if tag not in values:
            self._reject(message, Invalid(Reason.REQUIRED_TAG_MISSING, tag, "OrigSendingTime"))
        elif is_later(values[tag], values[tags.SendingTime]):
            invalid = Invalid(Reason.SENDING_TIME, tag, "OrigSendingTime is after SendingTime")
            self._reject_and_log_out(message, invalid)
        else:
            return True
        return False

    def _on_logon(self, logon: Fields, reset: bool) -> None:
        values, store = logon.values, self.store
        seq, asks_reset = int(values[tags.MsgSeqNum]), values.get(tags.ResetSeqNumFlag) == "Y"
        if reset or asks_reset:
            self._flush()
            store.reset()
            self._gap = Gap()
        if seq < store.next_in:
            self._log_out_too_low(seq)
            return
        self._sub_ids = return_sub_ids(values)
        ours = store.next_out
        theirs = max(1, int(values.get(tags.NextExpectedMsgSeqNum, ours)))
        if theirs > ours:
            why = f"NextExpectedMsgSeqNum too high, expecting {ours} but received {theirs}"
            self.log_out(why, wait=False)
            return
        seconds, flag = int(values[tags.HeartBtInt]), "Y" if asks_reset else ""
        answer = {tags.EncryptMethod: 0, tags.HeartBtInt: seconds, tags.ResetSeqNumFlag: flag}
        self._send_admin(msg_types.LOGON, answer)
        if theirs < ours:
            self._resend(theirs, ours)
        self._heartbeat_ns, self._last_sent = seconds * SECOND, self._now
        self._count_or_hold(1 if asks_reset else seq)

    def _on_resend_request(self, request: Fields) -> None:
        self._flush()
        first, last = max(1, int(request.values[tags.BeginSeqNo])), int(request.values[tags.EndSeqNo])
        latest = self.store.next_out - 1
        if first > latest:
            detail = f"the last message sent was {latest}"
            self._reject(request, Invalid(Reason.BAD_VALUE, tags.BeginSeqNo, detail))
        elif 0 < last < first:
            self._reject(request, Invalid(Reason.BAD_VALUE, tags.EndSeqNo, "EndSeqNo is below BeginSeqNo"))
        elif last == 0 or (last == _INFINITY_IN_42 and self.version == FIX42):
            self._resend(first, latest)
        else:
            self._resend(first, min(last, latest))

    def _on_sequence_reset(self, message: Fields, invalid: Invalid | None) -> None:
        """One that is rejected does not use up a number."""
        if invalid is not None:
            self._reject(message, invalid)
            return
        expected, new = self.store.next_in, int(message.values[tags.NewSeqNo])
        if new < expected or (new == expected and message.values.get(tags.GapFillFlag) == "Y"):
            detail = f"NewSeqNo {new} is an attempt to lower the sequence number"
            self._reject(message, Invalid(Reason.BAD_VALUE, tags.NewSeqNo, detail))
        else:
            self._gap.discard(expected, new)
            self.store.next_in = new

    # Sending.

    def _keep_alive(self, now: int) -> None:
        if now < self._test_request_sent:  # the clock was set back
            self._test_request_sent = 0
        self._last_received = min(self._last_received, now)
        patience = self._heartbeat_ns * 6 // 5
        if self._test_request_sent > self._last_received:
            if now - self._test_request_sent >= patience:
                self.drop_connection("no answer to a TestRequest")
        elif now - self._last_received >= patience:
            self._test_request_sent = now
            self._send_admin(msg_types.TEST_REQUEST, {tags.TestReqID: "TEST"})
        elif not 0 <= now - self._last_sent < self._heartbeat_ns:
            self._last_sent = now
            self._send_admin(msg_types.HEARTBEAT, {})

    def _stop_trading(self, why: str) -> None:
        self._flush()
        self.state, self._logout_sent, self._gap = "logging out", self._now, Gap()
        self._log.info("logged out", why=why)
        if self._logon_accepted:
            self._application.on_logout(self)

    def _log_out_too_low(self, seq: int) -> None:
        self.log_out(f"MsgSeqNum too low, expecting {self.store.next_in} but received {seq}", wait=False)

    def _reject_and_log_out(self, message: Fields, invalid: Invalid) -> None:
        self._reject(message, invalid)
        self.log_out(invalid.text)

    def _reject(self, message: Fields, invalid: Invalid) -> None:
        self._warn("rejected a message", invalid.text)
        self.send(msg_types.REJECT, reject_body(self.version, message.values, invalid))

    def _resend(self, first: int, last: int) -> None:
        assert self.transport is not None
        self._flush()
        self.transport.put(Resend(first, last, self.store.resets))

    def _send_admin(self, msg_type: str, fields: Mapping[int, object]) -> None:
        self.send(msg_type, self._sub_ids + join_fields(fields))

    def _flush(self) -> None:
        """Frames all that has been sent. Must precede any change of state, version or numbering."""
        if self.dialect.adapts:
            self._unframed[:] = self.dialect.conform(self._unframed)
        if not self._unframed:
            return
        now = self._clock()
        messages, data = self.store.frame_all(self.version, now)
        self.history.extend(messages[-recent.MAX_MESSAGES :])
        if self.state == "logged on" and self.transport is not None:
            self.messages_out += len(messages)
            self._last_sent = now
            self.transport.put(data)
        else:
            self.recorder.sent(self.member.id, now, data, NOT_SENT)

    def _warn(self, event: str, why: str) -> None:
        self._warnings += 1
        if self._warnings <= MAX_WARNINGS:
            self._log.warning(event, why=why)


def logon_problem(logon: Fields) -> str:
    """What we cannot agree to in a Logon, or ""."""
    if logon.values[tags.EncryptMethod] != "0":
        return "EncryptMethod (98) must be 0"
    return "HeartBtInt (108) must not be negative" if int(logon.values[tags.HeartBtInt]) < 0 else ""
