"""What the session layer itself says on a connection, as opposed to the application.

The application may still be holding messages that came earlier, so it catches up before each of these. That
keeps the answers in the order of their requests.
"""

from collections.abc import Callable
from typing import Final

from gateway.fix.fields import Fields
from gateway.fix.link import Link
from gateway.fix.outbox import Resend
from gateway.fix.peer import FIX42
from gateway.fix.rejects import Invalid, Reason, reject_body
from gateway.fix.routing import return_route, return_sub_ids
from gateway.fix.session import Session

_INFINITY_IN_42: Final = 999_999  # as an EndSeqNo


class Replies:
    def __init__(self, session: Session, link: Link, catch_up: Callable[[], None]) -> None:
        self._session = session
        self._link = link
        self._catch_up = catch_up
        self._sub_ids = ""  # the Logon's, reversed

    def logon(self, request: Fields) -> str:
        """Answers it, and resends what it says that the member has missed. Or returns why it cannot."""
        values, ours = request.values, self._next_seq()
        self._sub_ids = return_sub_ids(values)
        awaited = max(1, int(values.get(789, ours)))
        if awaited > ours:
            return f"NextExpectedMsgSeqNum too high, expecting {ours} but received {awaited}"
        reset = "141=Y\x01" if values.get(141) == "Y" else ""
        self._send("A", f"98=0\x01108={int(values[108])}\x01{reset}")
        if awaited < ours:
            self._resend(awaited, ours)
        return ""

    def logout(self, why: str = "") -> None:
        self._send("5", f"58={why}\x01" if why else "")

    def heartbeat(self, test_id: str = "") -> None:
        self._send("0", f"112={test_id}\x01" if test_id else "")

    def test_request(self) -> None:
        self._send("1", "112=TEST\x01")

    def resend_request(self, first: int) -> None:
        self._send("2", f"7={first}\x0116=0\x01")

    def resend(self, request: Fields) -> Invalid | None:
        """Serves a ResendRequest, or returns what is wrong with it."""
        first, last = max(1, int(request.values[7])), int(request.values[16])
        latest = self._next_seq() - 1
        if first > latest:
            return Invalid(Reason.BAD_VALUE, 7, f"the last message sent was {latest}")
        if 0 < last < first:
            return Invalid(Reason.BAD_VALUE, 16, "EndSeqNo is below BeginSeqNo")
        is_open = last == 0 or (last == _INFINITY_IN_42 and self._session.version == FIX42)
        self._resend(first, latest if is_open else min(last, latest))
        return None

    def reject(self, message: Fields, invalid: Invalid) -> None:
        self._answer("3", reject_body(self._session.version, message.values, invalid))

    def unsupported(self, message: Fields) -> None:
        seq, msg_type = int(message.values[34]), message.values[35]
        route = return_route(message.values)
        self._answer("j", f"{route}45={seq}\x01372={msg_type}\x01380=3\x0158=Unsupported Message Type\x01")

    def _next_seq(self) -> int:
        self._catch_up()
        return self._session.outbox.next_seq

    def _send(self, msg_type: str, body: str) -> None:
        self._answer(msg_type, self._sub_ids + body)

    def _answer(self, msg_type: str, body: str) -> None:
        """With the routing that `body` begins with."""
        self._catch_up()
        self._session.send(msg_type, body)

    def _resend(self, first: int, last: int) -> None:
        self._session.flush()
        self._link.put(Resend(first, last, self._session.outbox.numbering))
