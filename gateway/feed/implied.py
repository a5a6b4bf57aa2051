"""Keeps the published implied prices of strategies up with their legs, at a bounded rate.

One quote may move thousands of them, so the market does not publish each change. This finds those that are
out of date, and has the market publish them, by a command, so that every feed tells the same story.
"""

import asyncio
from typing import Final

from exchange.commands import ShowSpreads
from exchange.events import NetQuote, SpreadTop, StrategyListed
from gateway.sequencing.sequencer import Draft, Sequencer

INTERVAL_SECONDS: Final = 0.1
MOST_CHECKED: Final = 200  # in each interval


class ImpliedPrices:
    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._published: dict[str, NetQuote] = {}
        self._moved: set[str] = set()  # legs
        self._suspects: list[str] = []  # strategies, last first
        self._timer: asyncio.TimerHandle | None = None
        self._running = False
        sequencer.outlets.append(self)

    async def start(self) -> None:
        self._running = True

    async def stop(self) -> None:
        self._running = False
        if self._timer:
            self._timer.cancel()

    def seal(self, draft: Draft) -> None:
        if not self._sequencer.exchange.directory.strategies.books:
            self._published.clear()
            return
        for event in draft.notable:
            if type(event) is SpreadTop:
                self._published[event.series] = event.implied
            elif type(event) is StrategyListed:
                self._published.pop(event.series, None)
        self._moved.update(draft.touched)
        self._check_later()

    def _check_later(self) -> None:
        if self._running and self._timer is None and (self._moved or self._suspects):
            self._timer = asyncio.get_running_loop().call_later(INTERVAL_SECONDS, self._check)

    def _check(self) -> None:
        self._timer, directory = None, self._sequencer.exchange.directory
        if not self._suspects:
            watches = [directory.series[symbol].watch for symbol in self._moved if symbol in directory.series]
            self._suspects = list({symbol: None for watch in watches if watch for symbol in watch.strategies})
            self._moved.clear()
        turn, self._suspects[-MOST_CHECKED:] = self._suspects[-MOST_CHECKED:], []
        books = filter(None, map(directory.strategies.books.get, turn))
        stale = [
            each.symbol for each in books if each.best_prices().implied != self._published.get(each.symbol)
        ]
        if stale and self._sequencer.failure is None:
            self._sequencer.submit(ShowSpreads(tuple(sorted(stale))))
        self._check_later()
