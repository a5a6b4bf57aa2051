"""A client's socket as amqtt sees it, with the limits that amqtt lacks."""

import asyncio
import time
from typing import Final

from amqtt.adapters import ReaderAdapter, WriterAdapter

MAX_PACKET_BYTES: Final = 65_536
MAX_BACKLOG_BYTES: Final = 4 * 2**20
CONNECT_SECONDS: Final = 10.0
STALL_SECONDS: Final = 10.0


class Connection(ReaderAdapter, WriterAdapter):
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, trusted: bool) -> None:
        self.trusted = trusted  # it came in by the exchange's own listener
        self.filters: set[str] = set()
        self.patience = CONNECT_SECONDS  # how long it may be silent; 0 is for ever
        self._heard = time.monotonic()
        self._reader, self._writer = reader, writer
        self._packet, self._at = b"", 0
        self._posted = bytearray()

    @property
    def backlog(self) -> int:
        transport = self._writer.transport
        return 0 if transport.is_closing() else transport.get_write_buffer_size() + len(self._posted)

    @property
    def overdue(self) -> bool:
        return 0 < self.patience < time.monotonic() - self._heard

    async def read(self, n: int = -1) -> bytes:
        """Never reads past a packet, so that a malformed one comes up short."""
        if n and self._at == len(self._packet):
            self._packet, self._at = await self._read_packet(), 0
        data = self._packet[self._at : self._at + n]
        self._at += len(data)
        if len(data) < n:
            self.abort()
            raise ConnectionAbortedError("the connection has ended")
        return data

    async def peek(self) -> bytes:
        """The first packet, which `read` will still return."""
        self._packet = await self._read_packet()
        return self._packet

    async def _read_packet(self) -> bytes:
        """Empty if the stream has ended or the packet is too long."""
        reader = self._reader
        try:
            if not self.trusted:
                await asyncio.sleep(0)  # a client that floods takes turns with the feed
            header = await reader.readexactly(2)
            while header[-1] & 0x80 and len(header) < 5:
                header += await reader.readexactly(1)
            length = sum((byte & 0x7F) << 7 * index for index, byte in enumerate(header[1:]))
            if length > MAX_PACKET_BYTES or self._writer.is_closing():
                return b""
            body = await reader.readexactly(length)
        except (asyncio.IncompleteReadError, OSError):
            return b""
        self._heard = time.monotonic()
        return header + body

    def post(self, data: bytes) -> None:
        """Like `write`, but all that is posted in one turn of the event loop is written together."""
        if not self._posted:
            asyncio.get_running_loop().call_soon(self.write, b"")
        self._posted += data

    def write(self, data: bytes) -> None:
        """Never waits: a client that is too far behind is dropped instead."""
        if self.backlog > MAX_BACKLOG_BYTES:
            self.abort()
        elif not self._writer.is_closing():
            self._writer.write(bytes(self._posted) + data)
        self._posted.clear()

    async def wait_for_room(self) -> bool:
        """False if the client has gone, or is dropped for not reading."""
        try:
            await asyncio.sleep(0)
            await asyncio.wait_for(self._writer.drain(), STALL_SECONDS)
        except (TimeoutError, OSError):
            self.abort()
        return not self._writer.is_closing()

    def abort(self) -> None:
        self._writer.transport.abort()

    async def close(self) -> None:
        self._writer.close()

    async def drain(self) -> None:
        """See `write`."""

    def feed_eof(self) -> None:
        self._reader.feed_eof()

    def get_peer_info(self) -> tuple[str, int] | None:
        peer = self._writer.get_extra_info("peername")
        return (peer[0], peer[1]) if peer else None

    def get_ssl_info(self) -> None:
        return None
