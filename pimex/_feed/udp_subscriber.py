"""The sockets around a `Reassembler`."""

import asyncio
import ipaddress
import socket
import time
from contextlib import ExitStack, suppress
from typing import Final, Self

from pimex._feed.decoding import Decoder
from pimex._feed.messages import FeedError, Message
from pimex._feed.nasdaq import NasdaqDecoder
from pimex._feed.reassembly import RETRY_SECONDS, Reassembler
from pimex._feed.senders import Senders
from pimex._wire import nasdaq
from pimex._wire.mold import MESSAGES_PER_PACKET

_RECEIVE_BUFFER_BYTES: Final = 4 * 2**20  # the system may grant less
_PACKETS_PER_TURN: Final = 256


class UdpSubscriber:
    """Every message of the MoldUDP64 feed, in order and once. It recovers gaps by itself.

    `address` and `requests` are the `udp` and `udp-requests` of the exchange's ready line. `interface` is
    where to join a multicast group. With `from_start`, a late subscriber first gets the session so far.
    Iteration never ends by itself: after a session it waits for the next. Another exchange that sends to
    the same address is ignored, with a warning to the logger `pimex.feed`. `format` is that of
    a channel, for one of Nasdaq's feeds.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:30001",
        requests: str = "127.0.0.1:30002",
        *,
        interface: str = "127.0.0.1",
        from_start: bool = True,
        format: str = "pimex",
    ) -> None:
        if format != "pimex" and format not in nasdaq.MESSAGES_PER_PACKET:
            raise FeedError(
                f"format is one of pimex, {', '.join(nasdaq.MESSAGES_PER_PACKET)}, not {format!r}"
            )
        self._address, self._requests, self._interface = address, requests, interface
        self._reassembler = Reassembler(
            from_start, nasdaq.MESSAGES_PER_PACKET.get(format, MESSAGES_PER_PACKET)
        )
        self._decoder = Decoder() if format == "pimex" else NasdaqDecoder(format)
        self._senders = Senders(self._reassembler)
        self._arrived = asyncio.Event()
        self._sockets = ExitStack()
        self._requester: socket.socket | None = None

    @property
    def session(self) -> str | None:
        """The session being read; None until a packet has come."""
        name = self._reassembler.session
        return name.decode("latin-1") if name else None

    @property
    def lost(self) -> int:
        """Messages that were pruned, or still missing when their session gave way to another."""
        return self._reassembler.lost

    async def __aenter__(self) -> Self:
        group, self._server = await _resolve(self._address), await _resolve(self._requests)
        with ExitStack() as sockets:
            listener = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            requester = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            try:
                _join(listener, group, self._interface)
                if ipaddress.ip_address(self._server[0]).is_loopback:
                    requester.bind((self._server[0], 0))
            except OSError as error:
                raise FeedError(
                    f"cannot listen on {self._address} ({error.strerror or error}); a unicast feed has room "
                    "for one subscriber, and a multicast group needs an interface of this machine"
                ) from None
            loop = asyncio.get_running_loop()
            for each in (listener, requester):
                each.setblocking(False)
                with suppress(OSError):
                    each.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
                loop.add_reader(each.fileno(), self._read, each)
                sockets.callback(loop.remove_reader, each.fileno())
            sockets.callback(asyncio.create_task(self._keep_checking()).cancel)
            self._requester, self._sockets = requester, sockets.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._requester = None
        self._sockets.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        while self._requester:
            while taken := self._reassembler.take():
                if message := self._decoder.decode(*taken):
                    return message
            self._send(self._reassembler.requests(time.monotonic()))
            self._arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(RETRY_SECONDS):
                    await self._arrived.wait()
        raise FeedError("the subscriber is not open: use it in `async with`")

    def _read(self, source: socket.socket) -> None:
        self._arrived.set()
        with suppress(OSError):
            for _ in range(_PACKETS_PER_TURN):
                datagram, address = source.recvfrom(65_536)
                if source is self._requester:
                    self._senders.receive_answer(datagram)
                else:
                    self._senders.receive(datagram, address, time.monotonic())
        self._send(self._senders.checks(time.monotonic()))

    async def _keep_checking(self) -> None:
        """Even while nobody iterates: a sender can only be confirmed while it runs."""
        while True:
            await asyncio.sleep(RETRY_SECONDS)
            self._send(self._senders.checks(time.monotonic()))

    def _send(self, requests: list[bytes]) -> None:
        if self._requester:
            for request in requests:
                with suppress(OSError):
                    self._requester.sendto(request, self._server)


def _join(listener: socket.socket, group: tuple[str, int], interface: str) -> None:
    multicast = ipaddress.ip_address(group[0]).is_multicast
    if multicast:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind(group)
    if multicast:
        membership = socket.inet_aton(group[0]) + socket.inet_aton(interface)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)


async def _resolve(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65_536):
        raise FeedError(f"{address!r} is not an address such as 127.0.0.1:30001")
    try:
        return await asyncio.to_thread(socket.gethostbyname, host), int(port)
    except (OSError, UnicodeError):
        raise FeedError(f"cannot find the host {host!r}") from None
