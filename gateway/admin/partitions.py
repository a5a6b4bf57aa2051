"""Fetches public market data from the other partitions, so that one console shows the whole exchange.

No token is sent on, and a forwarded request is never forwarded again.
"""

from typing import Final

import aiohttp
from aiohttp import web
from yarl import URL

from gateway.admin.errors import ApiError
from gateway.config.model import Config, Partition

FORWARDED: Final = "Pimex-Forwarded"
_TIMEOUT_S: Final = 1.5
_MAX_ANSWER_BYTES: Final = 8 * 1024 * 1024


class Partitions:
    def __init__(self, config: Config) -> None:
        self.others = {each.name: each for each in config.partitions if each != config.partition}
        self._urls = {each.name: list(each.admin_urls) for each in self.others.values()}
        self._session: aiohttp.ClientSession | None = None

    def url(self, partition: Partition) -> str | None:
        """The partition's URL that answered most recently."""
        return next(iter(self._urls[partition.name]), None)

    async def fetch(self, partition: Partition, path: str) -> tuple[int, bytes]:
        """Asks its primary and standbys in turn; a standby's port is closed until it takes over."""
        if self._session is None:
            self._session = aiohttp.ClientSession(
                timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S), headers={FORWARDED: "1"}
            )
        urls = self._urls[partition.name]
        for url in list(urls):
            try:
                target = URL(url + path, encoded=True)
                async with self._session.get(target, allow_redirects=False) as answer:
                    size = answer.content_length or _MAX_ANSWER_BYTES
                    if answer.content_type != "application/json" or size >= _MAX_ANSWER_BYTES:
                        continue
                    body = await answer.read()
            except (aiohttp.ClientError, TimeoutError):
                continue
            if answer.status < 500:
                urls.sort(key=url.__ne__)
                return answer.status, body
        raise ApiError(502, "partition-down", f"partition {partition.name} does not answer")

    async def forward(self, partition: Partition, request: web.Request) -> web.Response:
        status, body = await self.fetch(partition, request.rel_url.raw_path_qs)
        return web.Response(status=status, body=body, content_type="application/json")

    async def close(self) -> None:
        if self._session is not None:
            await self._session.close()
