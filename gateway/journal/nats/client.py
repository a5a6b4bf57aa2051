"""nats-py's client, made to leave a dead server quickly. All use of that library's private parts is here.

As it comes, it waits for a dead socket to drain before it tries another server, may pick the same server
again, and gives each as long to answer as a whole lease.
"""

import asyncio
from typing import Final

from nats import errors
from nats.aio.client import Client, Srv
from nats.aio.transport import TcpTransport

CONNECT_SECONDS: Final = 2.0
_LOOKS: Final = 5  # at what has been received, in `silence` seconds
_MAX_LEEWAY: Final = 8


class WaryClient(Client):
    """Gives up a server that has sent nothing for `silence` seconds, though it was pinged."""

    def __init__(self, silence: float) -> None:
        super().__init__()
        self._silence = silence
        self._leeway = 1  # doubles with each server given up, so that a slow network still gets its work done
        self._tries: int | None = None  # since the connection was lost

    def greeting_has(self, key: str) -> bool:
        return bool(self._server_info.get(key))

    def note_success(self) -> None:
        self._leeway = 1

    async def _ping_interval(self) -> None:
        # Silence is counted in looks, not seconds, so that our own busy loop is not blamed on the server.
        heard, silent_looks = None, 0
        while silent_looks < _LOOKS * self._leeway:
            await asyncio.sleep(self._silence / _LOOKS)
            before, heard = heard, (self._pongs_received, self.stats["in_msgs"])
            silent_looks = silent_looks + 1 if heard == before else 0
            if silent_looks == 1:
                try:
                    await self._send_ping()
                except RuntimeError:  # uvloop's answer to a write on a closed socket
                    break
        self._leeway = min(2 * self._leeway, _MAX_LEEWAY)
        await self._process_op_err(errors.StaleConnectionError())

    async def _attempt_reconnect(self) -> None:
        self._hang_up()
        for answer in list(self._resp_map.values()):
            if not answer.done():
                answer.set_exception(errors.StaleConnectionError())
                answer.exception()  # nobody awaits the future of an unsent request
        self._server_pool.sort(key=lambda server: server is self._current_server)
        self._tries = 0
        await super()._attempt_reconnect()

    async def _connect_to_server(self, s: Srv) -> None:
        self._hang_up()
        if self._tries is not None:
            # Each server gets a short try before any gets a long one.
            rounds = self._tries // len(self._server_pool)
            self.options["connect_timeout"] = min(self._silence * (1 + rounds), CONNECT_SECONDS)
            self._tries += 1
        await super()._connect_to_server(s)

    async def _close(self, status: int, do_cbs: bool = True) -> None:
        self._hang_up()
        await super()._close(status, do_cbs)

    def _hang_up(self) -> None:
        """Drops what is unsent. All that pimex sends is a request, which is repeated until it is answered."""
        self._pending, self._pending_data_size = [], 0
        if isinstance(self._transport, TcpTransport) and (writer := self._transport._bare_io_writer):
            writer.transport.abort()  # the raw socket: closing TLS would wait for the server
