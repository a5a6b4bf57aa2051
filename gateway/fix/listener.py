"""The FIX port. It accepts sockets itself, so that one still in its TLS handshake counts as pending."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from typing import Final

import structlog

from gateway.base.errors import UserError
from gateway.config.model import FixConfig
from gateway.fix.connection import Connection
from pimex._wire.addresses import join_address

_BACKLOG: Final = 1024
_RETRY_SECONDS: Final = 0.1

log = structlog.get_logger()


class Listener:
    def __init__(self, config: FixConfig, new_connection: Callable[[], Connection]) -> None:
        """Listens at once. Raises `UserError`."""
        self._tls = _tls_context(config)
        self._socket = _bind(config)
        self._new_connection = new_connection
        self._task = asyncio.create_task(self._accept())
        self.address = join_address(config.host, self._socket.getsockname()[1])

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        self._socket.close()

    async def _accept(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                accepted, address = await loop.sock_accept(self._socket)
            except OSError as error:  # such as no file descriptors left
                log.warning("cannot accept a FIX connection", why=str(error))
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            connection = self._new_connection()
            connection.remote = join_address(*address[:2])
            connection.opening = loop.create_task(self._open(accepted, connection))
            await asyncio.sleep(0)  # the task owns the socket before anything can cancel it

    async def _open(self, accepted: socket.socket, connection: Connection) -> None:
        try:
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # for HeartBtInt 0
            loop = asyncio.get_running_loop()
            await loop.connect_accepted_socket(lambda: connection, accepted, ssl=self._tls)
        except OSError as error:
            accepted.close()
            connection.drop(f"the handshake failed: {str(error) or 'the other side closed'}")


def _bind(config: FixConfig) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listening = socket.create_server((config.host, config.port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        address = join_address(config.host, config.port)
        raise UserError(f"cannot listen for FIX on {address}: {cause}; change [fix] port or host") from None
    listening.setblocking(False)
    return listening


def _tls_context(config: FixConfig) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")  # never a prompt
    except OSError as error:
        raise UserError(
            f"cannot use {config.tls_cert} for TLS: {error.strerror or error}; "
            "[fix] tls_cert and tls_key must be a PEM certificate and its unencrypted key"
        ) from None
    return context
