"""The crowd in a recorded market. The exchange's own process quotes for the makers."""

import asyncio
from datetime import datetime
from random import Random

from exchange.prices import parse_price
from gateway.demo.chain import Chain
from gateway.demo.maker import Maker
from gateway.demo.plan import ClassPlan
from pimex import Auction, Client
from pimex._wire.operator import Operator


class RecordedChain(Chain):
    def __init__(self, plan: ClassPlan, random: Random, operator: Operator) -> None:
        super().__init__(plan, random)
        self._operator = operator
        self._seen: dict[str, tuple[int, int]] = {}

    async def look(self, symbol: str) -> bool:
        try:
            here = await asyncio.to_thread(self._operator.call, "GET", f"/api/series/{symbol}")
        except OSError:
            return False
        bid, ask = (parse_price(here[side] or "0") for side in ("national_bid", "national_ask"))
        self._seen[symbol], self.marks[symbol] = (bid, ask), (bid + ask) // 2
        return ask > 0

    def market(self, symbol: str, bid_back: int = 0, ask_back: int = 0) -> tuple[int, int]:
        return self._stepped_back(*self._seen[symbol], bid_back, ask_back)


class Responder(Maker):
    def __init__(
        self, client: Client, chains: list[Chain], random: Random, operator: Operator, speed: float
    ) -> None:
        super().__init__(client, chains, random)
        self._operator, self._speed = operator, speed

    def requote(self, symbols: list[str]) -> None:
        """Its quotes are entered for it."""

    async def _seconds_left(self, auction: Auction) -> float:
        try:
            clock = await asyncio.to_thread(self._operator.call, "GET", "/api/clock")
        except OSError:
            return 0
        return (auction.deadline - datetime.fromisoformat(clock["time"])).total_seconds() / self._speed
