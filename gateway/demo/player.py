"""What the crowd's members have in common: a FIX connection that is made again whenever it ends."""

import asyncio
from random import Random
from typing import Final

import structlog

from gateway.demo.chain import Chain
from pimex import Client, Disconnected, Event, Refused

_RETRY_SECONDS: Final = 2

log = structlog.get_logger()


class Player:
    def __init__(self, client: Client, chains: list[Chain], random: Random) -> None:
        self.client = client
        self.chains = chains
        self.chain_of = {symbol: chain for chain in chains for symbol in chain.marks}
        self.random = random

    def begin(self, tasks: asyncio.TaskGroup) -> None:
        """Starts the work of one connection, which is cancelled when that ends."""
        raise NotImplementedError

    def hear(self, event: Event, tasks: asyncio.TaskGroup) -> None:
        raise NotImplementedError

    async def play(self) -> None:
        while True:
            try:
                async with self.client, asyncio.TaskGroup() as tasks:
                    self.begin(tasks)
                    async for event in self.client:
                        self.hear(event, tasks)
            except* (Disconnected, Refused) as errors:
                log.info(
                    "crowd member will reconnect", member=self.client.member, why=str(errors.exceptions[0])
                )
            await asyncio.sleep(_RETRY_SECONDS)
