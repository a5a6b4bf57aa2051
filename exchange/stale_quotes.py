"""The quotes of an earlier run, when there are too many to pull before trading resumes.

They go a slice of series at a time, in the listing's order. Whatever is about to act on a series pulls its
stale quotes first, so that none can trade.
"""

from collections.abc import Iterable

from exchange import commands
from exchange.directory import Directory
from exchange.instruments import Strategy


class StaleQuotes:
    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._ledger = ledger = directory.ledger
        self._reached = ledger.tables.open("stale-quotes", int)  # one row: the next slice's first series
        self._early = ledger.tables.open("stale-quotes-early", bool)  # series pulled ahead of their slice
        self._symbols: list[str] = []
        self.waiting: set[str] = set()  # the series that are still to be pulled
        self._load()

    def _load(self) -> None:
        reached = self._reached.get("")
        if reached is not None:
            self._symbols = list(self._directory.series)
            self.waiting = set(self._symbols[reached:]) - {symbol for symbol, _ in self._early.items()}

    def begin(self) -> None:
        """Every quote that stands is stale."""
        self._early.clear()
        self._reached.put("", 0)
        self._load()
        self._end_if_done()

    def pull_next(self, count: int) -> None:
        if self.waiting:
            first = self._reached.get("") or 0
            self._reached.put("", first + count)
            for symbol in self._symbols[first : first + count]:
                if symbol in self.waiting:
                    self._pull(symbol)
                else:
                    self._early.drop(symbol)
            self._end_if_done()

    def pull_in(self, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            if symbol in self.waiting:
                self._early.put(symbol, True)
                self._pull(symbol)
        self._end_if_done()

    def clear_the_way(self, command: commands.Command) -> None:
        """Pulls them wherever the command could act: everywhere, unless it is known to keep to its series."""
        symbols = self._series_of(command)
        if symbols is None or any(isinstance(self._directory.instrument(each), Strategy) for each in symbols):
            self.pull_next(len(self._symbols))
        else:
            self.pull_in(symbols)

    def _series_of(self, command: commands.Command) -> list[str] | None:
        if isinstance(command, commands.Tick | commands.PullStale | commands.Reenter):
            return []
        if isinstance(command, commands.NewOrder | commands.Cross):
            return [command.series]
        if isinstance(command, commands.Quotes):
            return [entry.series for entry in command.entries]
        if isinstance(command, commands.SetAway):
            return [quote.series for quote in command.quotes]
        if isinstance(command, commands.Cancel | commands.Replace):
            account = self._ledger.accounts.get(command.member)
            order = account.trace(command.original_id) if account else None
            return [order.series] if order else []
        if isinstance(command, commands.CancelQuotes):
            return []  # it only takes away, and a series is pulled before it publishes
        if isinstance(command, commands.MassCancel | commands.Disconnect | commands.KillSwitch):
            return self.series_with_orders_of([command.member])
        if isinstance(command, commands.Restart) and command.in_slices:
            return []
        return None

    def series_with_orders_of(self, members: Iterable[str]) -> list[str]:
        accounts = [self._ledger.accounts[each] for each in members if each in self._ledger.accounts]
        return sorted({order.series for account in accounts for order in account.live.values()})

    def _pull(self, symbol: str) -> None:
        self.waiting.remove(symbol)
        series = self._directory.series[symbol]
        # A rulebook may show something for its lead where the lead has no quote left.
        for member in sorted({*series.bids.quotes, *series.asks.quotes, series.rules.lead} - {""}):
            series.pull_quote(member)

    def _end_if_done(self) -> None:
        if not self.waiting:
            self._reached.drop("")
            self._early.clear()
            self._symbols = []
