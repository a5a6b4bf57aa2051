"""A FIX 4.2 initiator that does as little as it can, since it shares the cores with what it measures.

Messages are encoded before a run, and answers are counted in the raw bytes rather than parsed.
"""

import select
import selectors
import socket
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

SOH = "\x01"
PATIENCE_SECONDS = 30
_CHECKSUM_BYTES = len(b"\x0110=000\x01")
_REFUSALS = (b"\x01150=8\x01", b"\x0135=3\x01", b"\x0135=j\x01", b"\x0135=5\x01", b"\x01297=5\x01")


class BenchError(Exception):
    """The acceptor refused something, went silent or hung up, so the run means nothing."""


class Target(NamedTuple):
    host: str
    port: int
    comp_id: str = "PIMEX"
    password: str | None = None


def timestamp() -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())


class Initiator:
    def __init__(self, target: Target, sender: str) -> None:
        self.socket = socket.create_connection((target.host, target.port), PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.setblocking(False)
        self._names = f"49={sender}|56={target.comp_id}"
        self._seq = 0
        self._unsent = bytearray()
        self._partial = b""
        password = f"95={len(target.password)}|96={target.password}|" if target.password else ""
        self.send(self.encode([f"35=A|98=0|108=600|141=Y|{password}"])[0])
        self.wait_for(b"\x0135=A\x01", 1)

    def encode(self, bodies: Iterable[str]) -> list[bytes]:
        """Each body starts with its 35, with | for SOH. They must be sent in this order, and soon."""
        header, messages = f"{self._names}|52={timestamp()}|", []
        for body in bodies:
            self._seq += 1
            text = f"{body[:5]}34={self._seq}|{header}{body[5:]}"
            data = f"8=FIX.4.2|9={len(text)}|{text}".replace("|", SOH).encode("latin-1")
            messages.append(b"%b10=%03d\x01" % (data, sum(data) % 256))
        return messages

    def fileno(self) -> int:
        return self.socket.fileno()

    @property
    def blocked(self) -> bool:
        return bool(self._unsent)

    def send(self, data: bytes = b"") -> None:
        self._unsent += data
        try:
            del self._unsent[: self.socket.send(self._unsent)]
        except BlockingIOError:
            return

    def receive(self) -> bytes:
        """The whole messages that have come. Call it when the socket is readable."""
        try:
            data = self.socket.recv(1 << 20)
        except ConnectionError:
            data = b""
        if not data:
            raise BenchError("the acceptor closed the connection")
        data = self._partial + data
        end = data.rfind(b"\x0110=", 0, len(data) - 4)
        end = 0 if end < 0 else end + _CHECKSUM_BYTES
        data, self._partial = data[:end], data[end:]
        for mark in _REFUSALS:
            if (at := data.find(mark)) >= 0:
                message = data[data.rfind(b"8=FIX", 0, at) : data.find(b"\x0110=", at)]
                raise BenchError(f"refused: {message.decode('latin-1').replace(SOH, '|')}")
        return data

    def wait_for(self, mark: bytes, count: int) -> None:
        while count > 0:
            if wait([self]):
                count -= self.receive().count(mark)

    def close(self) -> None:
        """Logs out first, so that the same member can log on again at once."""
        try:
            self.send(self.encode(["35=5|"])[0])
            self.wait_for(b"\x0135=5\x01", 1)
        except (BenchError, OSError):
            pass
        finally:
            self.socket.close()


def wait(sessions: list[Initiator], seconds: float | None = None) -> list[Initiator]:
    """The sessions with something to read, writing meanwhile for those that are blocked."""
    blocked = [session for session in sessions if session.blocked]
    readable, writable, _ = select.select(
        sessions, blocked, [], PATIENCE_SECONDS if seconds is None else seconds
    )
    if seconds is None and not readable and not writable:
        raise BenchError(f"no answer in {PATIENCE_SECONDS} s")
    for session in writable:
        session.send()
    return readable


class Selector(selectors.DefaultSelector):
    """Like `wait`, at a cost that does not grow with the number of sessions."""

    def __init__(self, sessions: list[Initiator]) -> None:
        super().__init__()
        self._busy = sessions
        for session in sessions:
            self.register(session, selectors.EVENT_READ, session)

    def readable(self) -> list[Initiator]:
        while blocked := [session for session in self._busy if session.blocked]:
            if readable := wait(blocked):
                return readable
        self._busy = [key.data for key, _ in self.select(PATIENCE_SECONDS)]
        if not self._busy:
            raise BenchError(f"no answer in {PATIENCE_SECONDS} s")
        return self._busy


def connect(
    target: Target, senders: Iterable[str], keep: Callable[[Callable[[], None]], object]
) -> list[Initiator]:
    """Logs each on, and hands its `close` to `keep`, such as an ExitStack's `callback`."""
    sessions = []
    for sender in senders:
        sessions.append(Initiator(target, sender))
        keep(sessions[-1].close)
    return sessions
