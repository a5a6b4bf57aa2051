"""The FIX session protocol on one connection, from its Logon on: a state machine fed messages and time.

    active ──we send Logout──▶ leaving ──its Logout, or a time-out──▶ ended
       └────its Logout, silence, a number too low, a lost connection────▲

Each message is checked in this order: framing, version, who sent it and when, its number, then its fields.
So an invalid message is rejected once, in its turn, and uses up its number like any other.
"""

from typing import Final, Literal

import structlog

from exchange.terms import SECOND
from gateway.fix.dialect.table import dialect
from gateway.fix.fields import Fields, Pick
from gateway.fix.gap import Gap, Held
from gateway.fix.link import Link
from gateway.fix.logon import Logon, terms_problem
from gateway.fix.outbox import CLOSE
from gateway.fix.peer import Application
from gateway.fix.pulse import Pulse
from gateway.fix.recent import MAX_CHARACTERS
from gateway.fix.rejects import Invalid, Reason
from gateway.fix.replies import Replies
from pimex._wire.framing import Garbled, TooLarge
from pimex._wire.timestamps import is_later, is_near

LOGOUT_TIMEOUT_NS: Final = 2 * SECOND
MAX_WARNINGS: Final = 20
"""For each connection, so that a member cannot fill the log."""

State = Literal["active", "leaving", "ended"]

_GARBLED_BYTES: Final = 256  # its share of a batch, however short it is
_OUT_OF_TURN: Final = frozenset("A245")  # Logon, ResendRequest, SequenceReset and Logout
_HEADER: Final = Pick(34, 49, 56, 52)


class Conversation:
    def __init__(self, logon: Logon, link: Link, application: Application, now: int) -> None:
        self.state: State = "active"
        self.session = logon.session
        self._link = link
        self._framer = link.framer
        self._application = application
        self._version = logon.message.values[8]
        self._parser = self.session.parser(self._version)
        self._member = self.session.member.id
        self._comp_id = self.session.config.comp_id
        self._skew_ns = self.session.config.max_clock_skew_ms * 1_000_000
        self._application_types = frozenset(
            each.type for each in dialect(self._version).messages.values() if each.direction == "in"
        )
        self._replies = Replies(self.session, link, application.catch_up)
        self._pulse = Pulse(link, self._replies)
        self._gap = Gap()
        self._now = now
        self._timely = ""  # a second that is known to be near `_now`
        self._last_heard = now
        self._logout_sent = 0
        self._numbering = 0
        self._admitted = False  # whether its first Logon was accepted
        self._warnings = 0
        self._log = structlog.get_logger().bind(member=self._member, remote=link.remote)

    def open(self, logon: Logon) -> None:
        self._application.catch_up()
        self.session.attach(self._link, self._version)
        self.session.messages_in += 1
        self.session.history.append(logon.text[:MAX_CHARACTERS])
        self._answer_logon(logon.message, self.session.member.reset_on_logon)
        if self.state == "active":
            self._log.info("logged on", version=self._version)
            self._admitted = True

    def step(self, now: int) -> int:
        """Deals with one message. Returns its size, or 0 if there is none to deal with."""
        if now != self._now:
            self._now, self._timely = now, ""
        if self.state == "ended":
            return 0
        if self._gap.held and (held := self._gap.take(self.session.next_in)):
            self._take_held(held)
            return len(held.text) + 1
        framer = self._framer
        try:
            text = framer.next()
            if text:
                self._receive(framer.version, framer.msg_type, text)
            return len(text)
        except Garbled as error:
            self._warn("ignored a garbled message", str(error))
            return _GARBLED_BYTES
        except TooLarge as error:
            self.log_out(str(error), wait=False)
            return 0

    def tick(self, now: int, listening: bool) -> None:
        """`listening` is false while we are not reading, when silence says nothing of the member."""
        self._now, self._timely = now, ""
        if self.state == "leaving" and not 0 <= now - self._logout_sent < LOGOUT_TIMEOUT_NS:
            self.end("no answer to our Logout")
        if not listening or now < self._last_heard:
            self._last_heard = now
        if self.state == "active":
            self._pulse.tick(now, self._last_heard)

    def log_out(self, why: str, wait: bool = True) -> None:
        """With `wait`, the member has a moment to answer, or to ask for what it has missed."""
        if self.state == "active":
            self._replies.logout(why)
            self._leave(why)
        if not wait:
            self.end(why)

    def end(self, why: str) -> None:
        """The connection closes once it has written what it has."""
        if self.state == "active":
            self._leave(why)
        if self.state == "leaving":
            self.state = "ended"
            self._link.put(CLOSE)

    def _leave(self, why: str) -> None:
        self._application.catch_up()
        self.state, self._logout_sent = "leaving", self._now
        self._gap, self._numbering = Gap(), self.session.outbox.numbering
        self.session.detach()
        self._log.info("logged out", why=why)
        if self._admitted:
            self._application.on_logout(self.session)

    def _receive(self, version: str, msg_type: str, text: str) -> None:
        session = self.session
        message, invalid = self._parse(msg_type, text)
        number, sender, target, sending_time = message.pick(_HEADER)
        session.messages_in += 1
        session.history.append(text[:MAX_CHARACTERS])
        self._last_heard = self._now
        if invalid is not None and not _is_number(number):
            self.log_out("MsgSeqNum (34) is missing or is not a number", wait=False)
            return
        seq = int(number)
        if self.state != "active":
            self._receive_while_leaving(msg_type, seq, message, invalid)
        elif version != self._version:
            self._count(seq)
            self.log_out("Incorrect BeginString")
        elif sender != self._member or target != self._comp_id:
            self._refuse_sender(seq, message, invalid)
        elif invalid is None and not (sending_time[:17] == self._timely or self._is_timely(sending_time)):
            self._reject_and_log_out(seq, message, Invalid(Reason.SENDING_TIME, 52))
        elif msg_type in _OUT_OF_TURN:
            self._receive_out_of_turn(msg_type, seq, message, invalid, text)
        elif seq == session.next_in:
            self._take(msg_type, message, invalid)
        else:
            self._receive_out_of_sequence(seq, message, invalid, Held(msg_type, text))

    def _parse(self, msg_type: str, text: str) -> tuple[Fields, Invalid | None]:
        try:
            return self._parser.parse(msg_type, text), None
        except Invalid as invalid:
            return self._parser.skim(text), invalid

    def _is_timely(self, sending_time: str) -> bool:
        self._timely = sending_time[:17] if is_near(sending_time, self._now, self._skew_ns) else ""
        return bool(self._timely)

    def _refuse_sender(self, seq: int, message: Fields, invalid: Invalid | None) -> None:
        tag = 49 if message.values.get(49) != self._member else 56
        if invalid is not None and not message.values.get(tag):
            self._count(seq)
            self._reject(message, invalid)
        else:
            self._reject_and_log_out(seq, message, Invalid(Reason.COMP_ID, tag))

    def _receive_out_of_sequence(
        self, seq: int, message: Fields, invalid: Invalid | None, held: Held
    ) -> None:
        expected = self.session.next_in
        if seq > expected:
            self._gap.hold(seq, held)
            if self._gap.should_ask(expected, seq, self._now):
                self._replies.resend_request(expected)
        elif message.values.get(43) != "Y":
            self._log_out_too_low(seq)
        elif invalid is None:
            self._check_duplicate(message)

    def _receive_out_of_turn(
        self, msg_type: str, seq: int, message: Fields, invalid: Invalid | None, text: str
    ) -> None:
        """These cannot wait for a gap to close: both sides may be waiting, or the numbers be past mending."""
        values = message.values
        is_gap_fill = msg_type == "4" and values.get(123) == "Y"
        is_duplicate = seq < self.session.next_in and values.get(43) == "Y"
        if is_gap_fill and seq != self.session.next_in:
            self._receive_out_of_sequence(seq, message, invalid, Held(msg_type, text))
        elif msg_type == "4":
            self._take_sequence_reset(message, invalid)
        elif is_duplicate:
            return
        elif invalid is not None:
            self._reject(message, invalid)
            self._count_or_hold(seq, message)
        elif msg_type == "2":
            self._answer_resend_request(message)
            self._count_or_hold(seq, message)
        elif msg_type == "5":
            self._count(seq)
            self._replies.logout()
            self.end("it sent Logout")
        elif values.get(141) != "Y":
            self._count(seq)
            self.log_out("already logged on; a second Logon must have ResetSeqNumFlag (141) Y", wait=False)
        elif problem := terms_problem(message):
            self.log_out(problem, wait=False)
        else:
            self._answer_logon(message, reset=True)

    def _receive_while_leaving(
        self, msg_type: str, seq: int, message: Fields, invalid: Invalid | None
    ) -> None:
        """Anything else keeps its number, and is asked for after the next Logon."""
        if self.session.logged_on or self._numbering != self.session.outbox.numbering:
            self.end("another connection has the session")
        elif msg_type == "5":
            self._count(seq)
            self.end("it answered our Logout")
        elif msg_type == "2" and invalid is None:
            self._count(seq)
            self._answer_resend_request(message)

    def _take_held(self, held: Held) -> None:
        if not held.text:
            self.session.next_in += 1
        elif held.msg_type == "4":
            self._take_sequence_reset(*self._parse(*held))
        else:
            self._take(held.msg_type, *self._parse(*held))

    def _take(self, msg_type: str, message: Fields, invalid: Invalid | None) -> None:
        """A message in its turn."""
        self.session.next_in += 1
        if invalid is not None:
            self._reject(message, invalid)
        elif message.has(43) and not self._check_duplicate(message):
            return
        elif msg_type in self._application_types:
            self._deliver(msg_type, message)
        elif msg_type == "1":
            self._replies.heartbeat(message.values[112])
        elif msg_type in ("3", "j"):  # never answered, or two engines could reject each other for ever
            self._warn("the member rejected a message", message.values.get(45, ""))
        elif msg_type != "0":
            self._replies.unsupported(message)

    def _deliver(self, msg_type: str, message: Fields) -> None:
        session = self.session
        try:
            if session.restricted and (refusal := session.refusal(msg_type, self._now)):
                self._application.on_throttled(session, msg_type, message, refusal)
            else:
                self._application.on_message(session, msg_type, message)
        except Exception:
            # If the market was harmed, the sequencer has already stopped. Otherwise no one else need suffer.
            self._log.exception("failed on a message", msg_type=msg_type)
            self._reject(message, Invalid(Reason.OTHER, 35, "the exchange failed on this message"))

    def _check_duplicate(self, message: Fields) -> bool:
        """Whether its OrigSendingTime is in order, if it needs one. If not, it has been rejected."""
        values = message.values
        if values[43] != "Y" or values[35] == "4":
            return True
        if 122 not in values:
            self._reject(message, Invalid(Reason.REQUIRED_TAG_MISSING, 122, "OrigSendingTime"))
            return False
        if is_later(values[122], values[52]):
            invalid = Invalid(Reason.SENDING_TIME, 122, "OrigSendingTime is after SendingTime")
            self._reject(message, invalid)
            self.log_out(invalid.text)
            return False
        return True

    def _answer_logon(self, message: Fields, reset: bool) -> None:
        session, values = self.session, message.values
        seq, asks_reset = int(values[34]), values.get(141) == "Y"
        if reset or asks_reset:
            self._application.catch_up()
            session.reset()
            self._gap = Gap()
        if seq < session.next_in:
            self._log_out_too_low(seq)
        elif problem := self._replies.logon(message):
            self.log_out(problem, wait=False)
        else:
            self._pulse.start(int(values[108]), self._now)
            self._count_or_hold(1 if asks_reset else seq, message)

    def _answer_resend_request(self, message: Fields) -> None:
        if invalid := self._replies.resend(message):
            self._reject(message, invalid)

    def _take_sequence_reset(self, message: Fields, invalid: Invalid | None) -> None:
        """One that is rejected does not use up a number."""
        if invalid is not None:
            self._reject(message, invalid)
            return
        expected, new = self.session.next_in, int(message.values[36])
        if new < expected or (new == expected and message.values.get(123) == "Y"):
            detail = f"NewSeqNo {new} is an attempt to lower the sequence number"
            self._reject(message, Invalid(Reason.BAD_VALUE, 36, detail))
        else:
            self._gap.discard(expected, new)
            self.session.next_in = new

    def _count(self, seq: int) -> None:
        if seq == self.session.next_in:
            self.session.next_in += 1

    def _count_or_hold(self, seq: int, message: Fields) -> None:
        if seq > self.session.next_in:
            self._receive_out_of_sequence(seq, message, None, Held("", ""))
        self._count(seq)

    def _log_out_too_low(self, seq: int) -> None:
        self.log_out(f"MsgSeqNum too low, expecting {self.session.next_in} but received {seq}", wait=False)

    def _reject_and_log_out(self, seq: int, message: Fields, invalid: Invalid) -> None:
        self._count(seq)
        self._reject(message, invalid)
        self.log_out(invalid.text)

    def _reject(self, message: Fields, invalid: Invalid) -> None:
        self._warn("rejected a message", invalid.text)
        self._replies.reject(message, invalid)

    def _warn(self, event: str, why: str) -> None:
        self._warnings += 1
        if self._warnings <= MAX_WARNINGS:
            self._log.warning(event, why=why)


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) <= 18
