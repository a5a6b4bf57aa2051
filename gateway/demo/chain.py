"""What the crowd thinks a class is worth: a wandering underlying, and Black-Scholes on top of it.

The model works in floats, and `fair_cents` is the only way out of it. Everyone quotes around a series'
mark, which follows the model in steps: large enough that quotes do not churn the journal, and small enough
that a new quote never locks one that is still to be updated.
"""

import math
from random import Random
from statistics import NormalDist
from typing import Final

from exchange.prices import tick_at
from gateway.demo.plan import ClassPlan, SeriesPlan

_VOLATILITY: Final = 0.35
_SKEW: Final = -0.15  # of volatility, for each unit of log moneyness
_RATE: Final = 0.01
_STEP: Final = 0.0004  # the underlying's typical move, as a fraction of its price
_LARGEST_STEP: Final = 0.025  # in dollars
_PULL: Final = 0.001  # toward where it began, so that it stays among the strikes

_normal: Final = NormalDist().cdf


def black_scholes(
    right: str, spot: float, strike: float, years: float, rate: float, volatility: float
) -> float:
    deviation = volatility * math.sqrt(years)
    discounted = strike * math.exp(-rate * years)
    d1 = math.log(spot / discounted) / deviation + deviation / 2
    call = spot * _normal(d1) - discounted * _normal(d1 - deviation)
    return call if right == "C" else call - spot + discounted


def fair_cents(series: SeriesPlan, spot: float) -> int:
    if not series.right:
        return round(spot * 100)
    volatility = max(_VOLATILITY + _SKEW * math.log(series.strike / spot), _VOLATILITY / 2)
    return max(
        1, round(black_scholes(series.right, spot, series.strike, series.years, _RATE, volatility) * 100)
    )


class Chain:
    def __init__(self, plan: ClassPlan, random: Random) -> None:
        self.plan = plan
        self.marks = {series.symbol: fair_cents(series, plan.spot) for series in plan.series}
        self.in_auction: set[str] = set()
        self._spot = plan.spot
        self._random = random

    def step(self) -> list[str]:
        """Moves the underlying, and returns the series whose marks moved. Those in an auction hold still."""
        start = self.plan.spot
        self._spot += self._random.gauss(0, min(start * _STEP, _LARGEST_STEP)) + (start - self._spot) * _PULL
        moved = []
        for series in self.plan.series:
            mark = self.marks[series.symbol]
            gap, most = fair_cents(series, self._spot) - mark, self._half_spread(mark)
            if 2 * abs(gap) >= most and series.symbol not in self.in_auction:
                self.marks[series.symbol] += max(-most, min(gap, most))
                moved.append(series.symbol)
        return moved

    async def look(self, symbol: str) -> bool:
        """Brings a series' mark and market up to date, and says whether it has any."""
        return True

    def pick(self, random: Random) -> str:
        """A series to trade, more often near the money."""
        return self.plan.series[int(len(self.plan.series) * random.random() ** 2)].symbol

    def market(self, symbol: str, bid_back: int = 0, ask_back: int = 0) -> tuple[int, int]:
        """The crowd's tightest bid (0 for none) and offer, each stepped back by so many ticks."""
        mark = self.marks[symbol]
        half = self._half_spread(mark)
        bid, ask = self._stepped_back(self._down(mark - half), self._up(mark + half), bid_back, ask_back)
        while bid and ask - bid > self.plan.max_width:
            if mark - bid > ask - mark:
                bid = self._up(bid + 1)
            else:
                ask = self._down(ask - 1)
        # Where the class allows no quote as wide as a tick, only an offer can be shown.
        return (bid, ask) if bid < ask else (0, self._up(mark + half))

    def _stepped_back(self, bid: int, ask: int, bid_back: int, ask_back: int) -> tuple[int, int]:
        for _ in range(bid_back):
            bid = self._down(bid - 1)
        for _ in range(ask_back):
            ask = self._up(ask + 1)
        return bid, ask

    def _half_spread(self, mark: int) -> int:
        if self.plan.lot > 1:
            return 4
        return max(3, min(mark // 70, 20))

    def _down(self, cents: int) -> int:
        return max(0, cents - cents % tick_at(self.plan.ticks, cents))

    def _up(self, cents: int) -> int:
        return cents + -cents % tick_at(self.plan.ticks, cents)
