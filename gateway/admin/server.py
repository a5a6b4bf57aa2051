"""The HTTP listener."""

import ipaddress
import os
import secrets
import sys
from typing import TYPE_CHECKING, Final
from urllib.parse import quote

from aiohttp import web

from gateway.admin.desk import DESK, Desk
from gateway.admin.guard import TOKENS, guard
from gateway.admin.inputs import MAX_BODY_BYTES
from gateway.admin.metrics import Metrics
from gateway.admin.report_runner import ReportRunner
from gateway.admin.routes import (
    auctions,
    away,
    classes,
    clock,
    console,
    faults,
    health,
    held,
    market,
    members,
    reports,
    ticket,
    trading_day,
)
from gateway.errors import UserError

if TYPE_CHECKING:
    from gateway.venue import Venue

_SUBJECTS: Final = (
    auctions,
    away,
    classes,
    clock,
    console,
    faults,
    health,
    held,
    market,
    members,
    reports,
    ticket,
    trading_day,
)
_SHUTDOWN_S: Final = 0.5


class AdminServer:
    def __init__(self, venue: "Venue") -> None:
        self.address: str | None = None
        self._config = venue.config.admin
        self._desk = Desk(venue)
        # A configured token outlives the run, so it is never printed: the link gets one of its own.
        self._link_token = self._config.token if self._config.token_generated else secrets.token_urlsafe(24)
        app = web.Application(middlewares=[guard(venue.config)], client_max_size=MAX_BODY_BYTES)
        app[DESK] = self._desk
        app[TOKENS] = (self._config.token, self._link_token)
        app[health.METRICS] = Metrics(venue, self._desk.tape)
        app[reports.RUNNER] = ReportRunner(venue.config, venue.data_dir)
        for subject in _SUBJECTS:
            app.add_routes(subject.routes)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_S)

    async def start(self) -> None:
        host, port = self._config.host, self._config.port
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, host, port).start()
        except OSError as error:
            await self._runner.cleanup()
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise UserError(
                f"cannot listen for HTTP on {host}:{port}: {cause}; change port or host under [admin]"
            ) from None
        self.address = f"{f'[{host}]' if ':' in host else host}:{self._runner.addresses[0][1]}"

    async def stop(self) -> None:
        await self._runner.cleanup()
        await self._desk.partitions.close()

    def sign_in_link(self) -> str:
        """The token rides in the fragment, which a browser never sends.

        A server that others can reach, whose output is being collected, prints no token unless it made
        the only one there is.
        """
        assert self.address is not None, "the link needs the real port"
        host, _, port = self.address.rpartition(":")
        link = f"http://{'localhost' if host in ('0.0.0.0', '[::]') else host}:{port}/"
        private = sys.stdout.isatty() or ipaddress.ip_address(self._runner.addresses[0][0]).is_loopback
        if not (private or self._config.token_generated):
            return link
        return f"{link}#token={quote(self._link_token, safe='')}"
