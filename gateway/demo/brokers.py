"""The crowd's two brokers: one sends orders to the book, and one starts auctions."""

import asyncio
from contextlib import suppress
from operator import attrgetter
from random import Random
from typing import Final, Literal

from exchange.prices import format_price, parse_price
from exchange.terms import BUY, SELL, Side
from gateway.demo.chain import Chain
from gateway.demo.player import Player
from pimex import Client, Event, Party, Refused, Report, strategy
from pimex._wire.operator import Operator

_ORDERS_A_SECOND: Final = 2
_MAX_RESTING: Final = 25
_SIDES: Final[tuple[Side, Side]] = (BUY, SELL)
_CAPACITIES: Final[tuple[Literal["customer", "bd"], ...]] = ("customer",) * 4 + ("bd",)
_SLOW_MECHANISMS: Final = ("facilitate", "solicit", "block")
_SPREADS: Final = 0.4  # of the orders in a class that takes them
_strike: Final = attrgetter("strike")
_TRIES: Final = 4
_ROOMY_CHAIN: Final = 4  # with fewer series, a long auction would keep the PIMs out


class OrderFlow(Player):
    def __init__(self, client: Client, chains: list[Chain], random: Random) -> None:
        super().__init__(client, chains, random)
        self._live: dict[str, Report] = {}  # oldest first

    def begin(self, tasks: asyncio.TaskGroup) -> None:
        tasks.create_task(self._trade())

    def hear(self, event: Event, tasks: asyncio.TaskGroup) -> None:
        if isinstance(event, Report) and not event.is_leg:
            if event.kind == "accepted":
                self._live[event.client_id] = event
            elif not event.leaves:
                self._live.pop(event.client_id, None)

    async def _trade(self) -> None:
        while True:
            await asyncio.sleep(self.random.expovariate(_ORDERS_A_SECOND))
            with suppress(Refused):
                await self._send_order(self.random.choice(self.chains))
            if len(self._live) > _MAX_RESTING:
                oldest = self._live.pop(next(iter(self._live)))
                with suppress(Refused):
                    await self.client.cancel(oldest)

    async def _send_order(self, chain: Chain) -> None:
        random = self.random
        series, side = chain.pick(random), random.choice(_SIDES)
        # An order could end a PIM early, which is worth showing only now and then.
        if series in chain.in_auction and random.random() > 0.02:
            return
        if not await chain.look(series):
            return
        if chain.plan.is_today and random.random() < _SPREADS:
            await self._send_vertical(chain, series, side)
            return
        takes = random.random() < 0.6
        behind = 0 if takes else random.randrange(3)
        bid, ask = chain.market(series, behind, behind)
        price = ask if takes == (side == BUY) else bid
        quantity = random.choice((1, 1, 2, 3, 5, 5, 10, 10, 20)) * chain.plan.lot
        if price:
            capacity = random.choice(_CAPACITIES)
            await self.client.order(series, side, quantity, format_price(price), capacity=capacity)

    async def _send_vertical(self, chain: Chain, symbol: str, side: Side) -> None:
        """Against the next strike up, near the middle or through the legs' prices."""
        first = next(each for each in chain.plan.series if each.symbol == symbol)
        alike = (each for each in chain.plan.series if (each.right, each.years) == (first.right, first.years))
        second = min((each for each in alike if each.strike > first.strike), key=_strike, default=None)
        if second and await chain.look(second.symbol):
            give = self.random.choice((-5, -2, 0, 2, 5, 50))
            net = chain.marks[symbol] - chain.marks[second.symbol] + (give if side == BUY else -give)
            legs = strategy({symbol: 1, second.symbol: -1})
            await self.client.order(legs, side, self.random.choice((1, 2, 5, 10)), format_price(net))


class CrossFlow(Player):
    def __init__(self, client: Client, chains: list[Chain], random: Random, operator: Operator) -> None:
        super().__init__(client, chains, random)
        self._operator = operator

    def begin(self, tasks: asyncio.TaskGroup) -> None:
        for today in (False, True):
            if chains := [chain for chain in self.chains if chain.plan.is_today == today]:
                tasks.create_task(self._start_pims(chains))
        roomy = [chain for chain in self.chains if len(chain.marks) >= _ROOMY_CHAIN]
        if roomy:
            tasks.create_task(self._start_others(roomy))

    def hear(self, event: Event, tasks: asyncio.TaskGroup) -> None:
        """Its orders need no looking after: each ends with its auction."""

    async def _start_pims(self, chains: list[Chain]) -> None:
        while True:
            started = await self._start("pim", chains)
            await asyncio.sleep(self.random.uniform(3.3, 4.5) if started else 1)

    async def _start_others(self, chains: list[Chain]) -> None:
        while True:
            for mechanism in _SLOW_MECHANISMS:
                await asyncio.sleep(self.random.uniform(12, 20))
                await self._start(mechanism, chains)

    async def _start(self, mechanism: str, chains: list[Chain]) -> bool:
        random = self.random
        for _ in range(_TRIES):
            chain = random.choice(chains)
            series, side = chain.pick(random), random.choice(_SIDES)
            quantity = chain.plan.auction_sizes[mechanism] * random.choice((1, 2, 2, 3, 5, 10))
            with suppress(Refused):
                price = None if series in chain.in_auction else await self._price(series, side)
                if price:
                    await self._send(mechanism, series, side, quantity, price)
                    return True
        return False

    async def _price(self, series: str, side: Side) -> str | None:
        """A cent better than the market for the customer, which leaves the rest of the spread to bid for."""
        try:
            here = await asyncio.to_thread(self._operator.call, "GET", f"/api/series/{series}")
        except OSError:
            return None
        if here["status"] != "open" or not here["bid"] or not here["ask"]:
            return None
        bid, ask = parse_price(here["national_bid"]), parse_price(here["national_ask"])
        return format_price(ask - 1 if side == BUY else bid + 1) if ask - bid > 2 else None

    async def _send(self, mechanism: str, series: str, side: Side, quantity: int, price: str) -> None:
        if mechanism == "block":
            await self.client.block(series, side, quantity, price)
        elif mechanism == "solicit":
            await self.client.cross(series, side, quantity, price, mechanism="solicit")
        elif mechanism == "facilitate":
            await self.client.cross(
                series,
                side,
                quantity,
                price,
                mechanism="facilitate",
                auto_match=self._match(series, side, price),
            )
        else:
            solicited = quantity // 2 if self.random.random() < 0.2 else 0
            parties = [Party(quantity - solicited, "firm"), Party(solicited, "bd")]
            against, match = [party for party in parties if party.quantity], self._match(series, side, price)
            await self.client.cross(series, side, quantity, price, against=against, auto_match=match)

    def _match(self, series: str, side: Side, price: str) -> bool | str:
        """Where the rules allow it, two crosses in three auto-match: without a limit, or for two cents."""
        if not self.chain_of[series].plan.is_today:
            return False
        limit = max(1, parse_price(price) + (-2 if side == BUY else 2))
        choices: tuple[bool | str, ...] = (False, True, format_price(limit))
        return self.random.choice(choices)
