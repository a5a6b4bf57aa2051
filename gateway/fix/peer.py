"""Where the session layer meets the application: a valid message in, a message body out.

Text is Latin-1 throughout, so one character is one byte on the wire.
"""

from collections.abc import Callable
from typing import Protocol

from gateway.config.model import MemberConfig
from gateway.fix.codec.tables import Desk
from gateway.fix.dialect.base import Dialect
from gateway.fix.fields import Fields
from gateway.fix.routing import return_route
from gateway.fix.shapes import Row


class Peer:
    """A member's session. It outlives its connections."""

    member: MemberConfig
    version: str  # that of its last Logon, even in an earlier run; FIX44 if there never was one
    dialect: Dialect
    desk: Desk | None  # unless the dialect must adapt each report
    held: bool  # whether its further messages wait unread, until a long request of its own is done

    @property
    def logged_on(self) -> bool:
        raise NotImplementedError

    def backlog_bytes(self) -> int:
        """Sent, and not yet taken by the member."""
        raise NotImplementedError

    def send(self, msg_type: str, body: str) -> None:
        """Numbers and journals a message, logged on or not. `body` is fields, each ended by SOH.

        Market data (W and X) is numbered but not kept, and a resend gap-fills it.
        """
        raise NotImplementedError

    def read(self, msg_type: str, text: str) -> Fields:
        """All the fields of a message in a run."""
        raise NotImplementedError


class Addressee(Peer):
    """The trader or client behind a member's session that sent a request, and that its answers are for."""

    def __init__(self, peer: Peer, route: str) -> None:
        self.member, self.version, self.dialect = peer.member, peer.version, peer.dialect
        self._peer = peer
        self._route = route

    @property
    def logged_on(self) -> bool:
        return self._peer.logged_on

    def backlog_bytes(self) -> int:
        return self._peer.backlog_bytes()

    def send(self, msg_type: str, body: str) -> None:
        self._peer.send(msg_type, self._route + body)


def addressee(peer: Peer, request: Fields) -> Peer:
    route = return_route(request.values)
    return Addressee(peer, route) if route else peer


TakeRun = Callable[[Peer, list[str], list[Row]], None]
"""Takes the texts and rows of orders, cancels and replaces, in place of `on_message` for each."""


class Application(Protocol):
    """It is given runs if it also has `on_run`, a `TakeRun`."""

    def on_logout(self, peer: Peer) -> None:
        """The connection has ended, for whatever reason."""

    def on_message(self, peer: Peer, msg_type: str, message: Fields) -> None:
        """An application message, valid and in sequence, exactly once."""

    def on_throttled(self, peer: Peer, msg_type: str, message: Fields, text: str) -> None:
        """Like `on_message`, for one that must be refused with `text` and not acted on."""
