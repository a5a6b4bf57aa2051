"""A market maker: quotes its chains, and answers auctions for a part of their size."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from random import Random
from typing import Final

from exchange.prices import format_price
from gateway.demo.chain import Chain
from gateway.demo.player import Player
from pimex import Auction, Client, Event, Quote, Refused, Report

_PAUSE_SECONDS: Final = 0.25  # between mass quotes, however much it is asked for
_MIN_REFRESH_SECONDS: Final = 2
_REFRESH_SECONDS: Final = 120  # quotes can vanish unannounced, as at a new day
_GIVE_UP_CENTS: Final = 2  # the furthest past its mark that it will respond


class Maker(Player):
    def __init__(self, client: Client, chains: list[Chain], random: Random) -> None:
        super().__init__(client, chains, random)
        self._to_quote: dict[str, None] = {}
        self._work = asyncio.Event()
        self._news = asyncio.Event()

    def requote(self, symbols: list[str]) -> None:
        self._to_quote.update((symbol, None) for symbol in symbols if symbol in self.chain_of)
        if self._to_quote:
            self._work.set()

    def begin(self, tasks: asyncio.TaskGroup) -> None:
        for chain in self.chains:
            chain.in_auction.clear()
        tasks.create_task(self._refresh())
        tasks.create_task(self._quote())

    def hear(self, event: Event, tasks: asyncio.TaskGroup) -> None:
        if isinstance(event, Report):
            if not event.leaves:
                self.requote([event.series])
        elif not isinstance(event, Auction):
            self._news.set()
        elif (chain := self.chain_of.get(event.series)) and event.event == "start":
            chain.in_auction.add(event.series)
            if self.random.random() < 0.7:
                tasks.create_task(self._respond(event, chain))
        elif chain and event.event == "end":
            chain.in_auction.discard(event.series)

    async def _refresh(self) -> None:
        """Quotes everything again after news, such as an opening or a tripped risk limit."""
        while True:
            self._news.clear()
            self.requote(list(self.chain_of))
            await asyncio.sleep(_MIN_REFRESH_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(_REFRESH_SECONDS):
                    await self._news.wait()

    async def _quote(self) -> None:
        while True:
            await self._work.wait()
            self._work.clear()
            symbols, self._to_quote = self._to_quote, {}
            # A closed series refuses; the notice of its opening brings the quote back.
            with suppress(Refused):
                await self.client.quote(*map(self._price, symbols), reenter=True)
            await asyncio.sleep(_PAUSE_SECONDS)

    def _price(self, symbol: str) -> Quote:
        chain, random = self.chain_of[symbol], self.random
        plan = chain.plan
        bid, ask = chain.market(symbol, random.random() < 0.35, random.random() < 0.35)
        bid_size, ask_size = (max(plan.min_quote, random.randrange(10, 55, 5) * plan.lot) for _ in range(2))
        return Quote(symbol, format_price(bid) if bid else None, bid_size, format_price(ask), ask_size)

    async def _respond(self, auction: Auction, chain: Chain) -> None:
        """Early, by two cents at most and for a fifth at most, which leaves a newcomer room to win."""
        random = self.random
        better = 1 if auction.side == "sell" else -1
        price = int(auction.price * 100) + better * random.choice((0, 1, 1, 1, 2))
        quantity = max(1, auction.quantity * random.randint(10, 20) // 100)
        seconds = await self._seconds_left(auction) * random.uniform(0.1, 0.5)
        if (
            price > 0
            and await chain.look(auction.series)
            and (price - chain.marks[auction.series]) * better <= _GIVE_UP_CENTS
        ):
            await asyncio.sleep(min(seconds, 5))
            with suppress(Refused):
                await self.client.respond(auction, quantity, format_price(price))

    async def _seconds_left(self, auction: Auction) -> float:
        return (auction.deadline - datetime.now(UTC)).total_seconds()
