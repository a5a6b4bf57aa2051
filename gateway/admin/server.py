"""The HTTP listener."""

import asyncio
import logging
import os
import secrets
import sys
from pathlib import Path
from typing import Final
from urllib.parse import quote

from aiohttp import web

from gateway.admin.api import API, Api
from gateway.admin.guard import TOKENS, console_url, guard
from gateway.admin.inputs import MAX_BODY_BYTES
from gateway.admin.metrics import Metrics
from gateway.admin.report_runner import ReportRunner
from gateway.admin.routes import all_routes, health, reports
from gateway.base.errors import UserError
from gateway.config.listeners import is_loopback
from gateway.feed.mqtt import MqttFeed
from pimex._wire.addresses import WILDCARDS, join_address

_SHUTDOWN_S: Final = 0.5

MAX_CONNECTIONS: Final = 512
"""Past this the oldest is closed, so that idle HTTP clients cannot use up the descriptors that FIX needs."""


class AdminServer:
    def __init__(self, api: Api, mqtt: MqttFeed, data_dir: Path) -> None:
        self.address: str | None = None
        self._config = api.config.admin
        self._api = api
        # A configured token outlives the run, so it is never printed: the link gets one of its own.
        self._link_token = self._config.token if self._config.token_generated else secrets.token_urlsafe(24)
        app = web.Application(middlewares=[guard(api.config)], client_max_size=MAX_BODY_BYTES)
        app[API] = self._api
        app[TOKENS] = (self._config.token, self._link_token)
        app[health.METRICS] = Metrics(
            api.sequencer, api.tape, api.fix, {"udp": api.udp, **api.channels}, mqtt
        )
        app[reports.RUNNER] = ReportRunner(api.config, data_dir)
        app.add_routes(all_routes())
        # aiohttp would log a malformed request with its offending line, which may hold the token.
        silent = logging.Logger(__name__, logging.CRITICAL)
        self._runner = web.AppRunner(
            app, access_log=None, logger=silent, auto_decompress=False, shutdown_timeout=_SHUTDOWN_S
        )
        self._listener: asyncio.Server | None = None

    async def start(self) -> None:
        host, port = self._config.host, self._config.port
        # Indexed now, so that a console's first look at a large class does not hold up trading.
        for rules in self._api.exchange.directory.classes.values():
            self._api.chain(rules)
        await self._runner.setup()
        try:
            self._listener = await asyncio.get_running_loop().create_server(self._accept, host, port)
        except OSError as error:
            await self._runner.cleanup()
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise UserError(
                f"cannot listen for HTTP on {join_address(host, port)}: {cause}; "
                "change port or host under [admin]"
            ) from None
        self.address = join_address(host, self._bound()[1])

    async def stop(self) -> None:
        if self._listener is not None:
            self._listener.close()
        await self._runner.cleanup()
        await self._api.partitions.close()

    def sign_in_link(self) -> str:
        """The token is in the URL's fragment, which a browser never sends.

        The link has no token if other machines can reach the server and stdout may be going to a log,
        unless the token was generated and so can be learned in no other way.
        """
        host = "localhost" if self._config.host in WILDCARDS else self._config.host
        link = console_url() or f"http://{join_address(host, self._bound()[1])}/"
        private = sys.stdout.isatty() or is_loopback(self._bound()[0])
        if not (private or self._config.token_generated):
            return link
        return f"{link}#token={quote(self._link_token, safe='')}"

    def _bound(self) -> tuple[str, int]:
        assert self._listener is not None
        host, port, *_ = self._listener.sockets[0].getsockname()
        return host, port

    def _accept(self) -> asyncio.Protocol:
        server = self._runner.server
        assert server is not None
        for oldest in server.connections[: 1 - MAX_CONNECTIONS]:
            oldest.force_close()
        return server()
