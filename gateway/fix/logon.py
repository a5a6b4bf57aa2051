"""Judges a connection's first message, before it may touch any session."""

from collections.abc import Mapping
from typing import Final, NamedTuple

from gateway.fix.dialect.table import dialect
from gateway.fix.fields import Fields
from gateway.fix.outbox import route
from gateway.fix.peer import FIX42, FIX44
from gateway.fix.rejects import Invalid
from gateway.fix.session import Session
from pimex._wire.framing import frame, split_fields
from pimex._wire.timestamps import format_timestamp, is_near

_WHOLE_SECONDS: Final = ("FIX.4.0", "FIX.4.1")  # their times have no milliseconds
_UNSPOKEN: Final = (*_WHOLE_SECONDS, "FIX.4.3", "FIXT.1.1")


class Refusal(Exception):
    """The connection must end. The text is for the log, and `reply` for the member."""

    def __init__(self, text: str, reply: bytes = b"") -> None:
        super().__init__(text)
        self.reply = reply


class Undecided(Refusal):
    """The member is logged on, but that connection may prove to have closed once it has been read."""


class Logon(NamedTuple):
    """Valid, and from a known member; its password is yet to be checked."""

    session: Session
    message: Fields
    text: str

    @property
    def password(self) -> bytes:
        values = self.message.values
        return values.get(554, values.get(96, "")).encode("latin-1")


def read_logon(version: str, msg_type: str, text: str, sessions: Mapping[str, Session], now: int) -> Logon:
    """Raises `Refusal` or `Garbled`."""
    if version not in (FIX42, FIX44, *_UNSPOKEN):
        raise Refusal(f"BeginString must be {FIX42} or {FIX44}")
    if msg_type != "A":
        raise Refusal("the first message must be a Logon")
    header = dict(reversed(list(split_fields(text, dialect(FIX42 if version == FIX42 else FIX44).lengths))))
    session = sessions.get(header.get(49, ""))
    if session is None:
        raise Refusal(f"SenderCompID {header.get(49, '')[:32]!r} is not a member's id")
    if header.get(56) != session.config.comp_id:
        raise Refusal(f"{session.member.id}: TargetCompID must be {session.config.comp_id}")
    if version in _UNSPOKEN:
        raise _refuse_version(session, version, now)
    check_vacant(session)
    try:
        message = session.parser(version).parse(msg_type, text)
    except Invalid as invalid:
        raise refuse(session, header, invalid.text, now) from None
    if problem := terms_problem(message):
        raise refuse(session, header, problem, now)
    if not is_near(header[52], now, session.config.max_clock_skew_ms * 1_000_000):
        raise refuse(session, header, "SendingTime accuracy problem: it must be UTC, and now", now)
    return Logon(session, message, text)


def check_vacant(session: Session) -> None:
    if session.link is not None:
        raise (Undecided if session.link.behind else Refusal)(f"{session.member.id} is already logged on")


def terms_problem(logon: Fields) -> str:
    if logon.values[98] != "0":
        return "EncryptMethod (98) must be 0"
    return "HeartBtInt (108) must not be negative" if int(logon.values[108]) < 0 else ""


def _refuse_version(session: Session, version: str, now: int) -> Refusal:
    """The Logout is in the member's version, since an engine drops any other unread.

    An engine numbers each version apart, so unlike `refuse` this can answer every try.
    """
    why = f"{version} is not supported: BeginString (8) must be {FIX42} or {FIX44}"
    time = format_timestamp(now)
    if version in _WHOLE_SECONDS:
        time = time.partition(".")[0]
    header = f"35=5\x0134=1\x0149={session.config.comp_id}\x0152={time}\x0156={session.member.id}\x01"
    return Refusal(f"{session.member.id}: {why}", frame(version, f"{header}58={why}\x01"))


def refuse(session: Session, header: dict[int, str], why: str, now: int) -> Refusal:
    """A stranger must not use up a member's sequence numbers, so a Logout can only be sent outside them.

    An engine counts that Logout all the same, and would then miss the real message with its number. So only
    one that is starting from 1 is told why.
    """
    reply = b""
    if header.get(34, "").lstrip("0") == "1":
        ids = route(session.config.comp_id, session.member.id, now)
        reply = frame(header[8], f"35=5\x0134=1\x01{ids}58={why}\x01")
    return Refusal(f"{session.member.id}: {why}", reply)
