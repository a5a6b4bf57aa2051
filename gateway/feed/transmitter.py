"""Sends MoldUDP64 packets downstream, at a pace that receivers can take.

Ordinary traffic leaves at once. A burst, such as the directory of a large chain, is spread out, since it
would overflow any receiver's socket. A packet that cannot be sent is lost as it might be on the network,
and is recovered in the same way.
"""

import asyncio
import ipaddress
import socket
import time
from collections import deque
from typing import Final

from gateway.base.errors import UserError
from gateway.config.model import UdpConfig
from gateway.feed.formats import Format, table_of
from pimex._wire.addresses import split_address
from pimex._wire.mold import END_OF_SESSION, HEADER, frame

BYTES_PER_SECOND: Final = 6_000_000
BURST_SECONDS: Final = 0.008  # this much of the rate may leave together
MAX_DELAY_SECONDS: Final = 2.0  # no packet waits longer, even if that exceeds the rate
_STEP_SECONDS: Final = 0.002


class Transmitter:
    def __init__(self, config: UdpConfig, format: Format, session: bytes, next_seq: int) -> None:
        self._socket, self.destination = _open(config, table_of(format))
        self._session, self._per_packet = session, format.messages_per_packet
        self._next_seq = next_seq  # of the first message that has not left
        self._queue: deque[tuple[float, int, bytes]] = deque()  # when due, the number after it, the packet
        self._last_due = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self.to_drop = 0
        self.packets = self.dropped = self.errors = 0

    @property
    def queued(self) -> int:
        return len(self._queue)

    def send(self, first: int, blocks: list[bytes]) -> None:
        now = time.monotonic()
        due, latest = max(self._last_due, now - BURST_SECONDS), now + MAX_DELAY_SECONDS
        for at in range(0, len(blocks), self._per_packet):
            some = blocks[at : at + self._per_packet]
            packet = frame(self._session, first + at, some)
            due = min(due + len(packet) / BYTES_PER_SECOND, latest)
            self._queue.append((due, first + at + len(some), packet))
        self._last_due = due
        if self._timer is None:
            self._drain(now)

    def heartbeat(self) -> None:
        self._transmit(HEADER.pack(self._session, self._next_seq, 0))

    def end_session(self) -> None:
        self._transmit(HEADER.pack(self._session, self._next_seq, END_OF_SESSION))

    async def flush(self) -> None:
        while self._queue:
            await asyncio.sleep(_STEP_SECONDS)

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._socket.close()

    def _drain(self, now: float | None = None) -> None:
        queue, now = self._queue, now or time.monotonic()
        while queue and queue[0][0] <= now:
            _, self._next_seq, packet = queue.popleft()
            if self.to_drop:
                self.to_drop -= 1
                self.dropped += 1
            else:
                self._transmit(packet)
        self._timer = asyncio.get_running_loop().call_later(_STEP_SECONDS, self._drain) if queue else None

    def _transmit(self, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, self.destination)
        except OSError:
            self.errors += 1
        else:
            self.packets += 1


def _open(config: UdpConfig, table: str) -> tuple[socket.socket, tuple[str, int]]:
    name, port = split_address(config.address)
    try:
        host = socket.gethostbyname(name)
    except OSError as error:
        raise UserError(f"cannot find {name!r} ({error.strerror}); change {table} address") from None
    destination = host, port or _free_port()
    # Never connected, so that an absent listener raises no error.
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setblocking(False)
    if ipaddress.ip_address(host).is_multicast:
        try:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(config.interface))
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, config.ttl)
        except OSError:
            sender.close()
            raise UserError(
                f"cannot multicast from {config.interface}; set [udp] interface to an address of this machine"
            ) from None
    return sender, destination


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
