"""The HTTP listener."""

import os
from typing import TYPE_CHECKING, Final
from urllib.parse import quote

from aiohttp import web

from gateway.admin.desk import DESK, Desk
from gateway.admin.guard import guard
from gateway.admin.inputs import MAX_BODY_BYTES
from gateway.admin.routes import away, clock, health, market, trading_day
from gateway.errors import UserError

if TYPE_CHECKING:
    from gateway.venue import Venue

_SUBJECTS: Final = (away, clock, health, market, trading_day)
_SHUTDOWN_S: Final = 0.5


class AdminServer:
    def __init__(self, venue: "Venue") -> None:
        self.address: str | None = None
        self._config = venue.config.admin
        app = web.Application(middlewares=[guard(self._config)], client_max_size=MAX_BODY_BYTES)
        app[DESK] = Desk(venue)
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

    def sign_in_link(self) -> str:
        """The token rides in the fragment, which a browser never sends."""
        assert self.address is not None, "the link needs the real port"
        host, _, port = self.address.rpartition(":")
        link = f"http://{'localhost' if host in ('0.0.0.0', '[::]') else host}:{port}/"
        return f"{link}#token={quote(self._config.token, safe='')}"
