"""Checks a connection's first message. Until that passes, the connection cannot affect any session."""

from collections.abc import Mapping
from typing import Final, NamedTuple

from gateway.fix import msg_types
from gateway.fix.dialect.table import NASDAQ, dictionary
from gateway.fix.fields import Fields
from gateway.fix.rejects import Invalid
from gateway.fix.session import Session, logon_problem
from pimex._wire import tags
from pimex._wire.framing import FIX42, FIX44, frame, join_fields, split_fields
from pimex._wire.timestamps import MS, format_timestamp, is_near

_WHOLE_SECONDS: Final = ("FIX.4.0", "FIX.4.1")  # their times have no milliseconds
_UNSUPPORTED: Final = (*_WHOLE_SECONDS, "FIX.4.3", "FIXT.1.1")


class LogonRefused(Exception):
    """The connection must end. The text is for the log, and `reply` for the member."""

    def __init__(self, text: str, reply: bytes = b"") -> None:
        super().__init__(text)
        self.reply = reply


class Undecided(LogonRefused):
    """The member is logged on, but that connection may prove to have closed once it has been read."""


class Logon(NamedTuple):
    """Valid, and from a known member; its password is yet to be checked."""

    session: Session
    message: Fields
    text: str

    @property
    def password(self) -> bytes:
        values = self.message.values
        return values.get(tags.Password, values.get(tags.RawData, "")).encode("latin-1")


def read_logon(version: str, msg_type: str, text: str, sessions: Mapping[str, Session], now: int) -> Logon:
    """Raises `LogonRefused` or `Garbled`."""
    if version not in (FIX42, FIX44, *_UNSUPPORTED):
        raise LogonRefused(f"BeginString must be {FIX42} or {FIX44}")
    if msg_type != msg_types.LOGON:
        raise LogonRefused("the first message must be a Logon")
    header = dict(
        reversed(list(split_fields(text, dictionary(FIX42 if version == FIX42 else FIX44).lengths)))
    )
    sender = header.get(tags.SenderCompID, "")
    session = sessions.get(sender)
    if session is None:
        raise LogonRefused(f"SenderCompID {sender[:32]!r} is not a member's id")
    if header.get(tags.TargetCompID) != session.config.comp_id:
        raise LogonRefused(f"{session.member.id}: TargetCompID must be {session.config.comp_id}")
    if version in _UNSUPPORTED:
        raise _refuse_version(session, version, now)
    if session.member.dialect == NASDAQ and version != FIX42:
        why = f'a member with dialect = "{NASDAQ}" speaks {FIX42}'
        raise LogonRefused(f"{session.member.id}: {why}", _logout(session, version, why, now))
    check_vacant(session)
    try:
        message = session.parser(version).parse(msg_type, text)
    except Invalid as invalid:
        raise refuse(session, header, invalid.text, now) from None
    if problem := logon_problem(message):
        raise refuse(session, header, problem, now)
    if not is_near(header[tags.SendingTime], now, session.config.max_clock_skew_ms * MS):
        raise refuse(session, header, "SendingTime accuracy problem: it must be UTC, and now", now)
    return Logon(session, message, text)


def check_vacant(session: Session) -> None:
    if session.logged_on and session.transport is not None:
        raise (Undecided if session.transport.behind else LogonRefused)(
            f"{session.member.id} is already logged on"
        )


def _refuse_version(session: Session, version: str, now: int) -> LogonRefused:
    """The Logout is in the member's version, since an engine drops any other unread.

    An engine numbers each version apart, so unlike `refuse` this can answer every try.
    """
    why = f"{version} is not supported: BeginString (8) must be {FIX42} or {FIX44}"
    return LogonRefused(f"{session.member.id}: {why}", _logout(session, version, why, now))


def refuse(session: Session, header: dict[int, str], why: str, now: int) -> LogonRefused:
    """Tells the member why only if its Logon has MsgSeqNum 1.

    An unauthenticated sender must not use up the member's numbers, so the Logout is not one of the session's.
    An engine in mid-session would count it all the same, and then miss the real message with that number.
    """
    is_first = header.get(tags.MsgSeqNum, "").lstrip("0") == "1"
    reply = _logout(session, header[tags.BeginString], why, now) if is_first else b""
    return LogonRefused(f"{session.member.id}: {why}", reply)


def _logout(session: Session, version: str, why: str, now: int) -> bytes:
    time = format_timestamp(now)
    fields = {
        tags.MsgType: msg_types.LOGOUT,
        tags.MsgSeqNum: 1,
        tags.SenderCompID: session.config.comp_id,
        tags.SendingTime: time.partition(".")[0] if version in _WHOLE_SECONDS else time,
        tags.TargetCompID: session.member.id,
        tags.Text: why,
    }
    return frame(version, join_fields(fields))
