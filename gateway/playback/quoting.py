"""Shows recorded quotes on away markets, and has simulated makers quote at them here."""

from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

import structlog

from exchange.commands import AwayQuote, CancelQuotes, QuoteEntry, Quotes, SetAway
from exchange.events import QuotesChecked
from exchange.prices import Ticks, parse_price, tick_at
from exchange.rulebook import Rulebook, table_width
from exchange.terms import CLOSED, MAX_PRICE
from gateway.playback.recording import Quote
from gateway.sequencing.sequencer import Sequencer

MAX_AT_ONCE: Final = 100
"""Series in one command, which keeps each a few milliseconds long."""
_QUOTE_ID: Final = "recorded"

log = structlog.get_logger()


class _Terms(NamedTuple):
    makers: tuple[str, ...]
    ticks: Ticks
    least: int
    max_width: int | None  # None for the table of widths


class Quoter:
    """Make a new one when the listing changes."""

    def __init__(self, sequencer: Sequencer, away_markets: Sequence[str], makers: Sequence[str]) -> None:
        self.makers = makers
        self.latest: dict[str, Quote] = {}
        self._sequencer, self._away_markets = sequencer, away_markets
        self._directory = directory = sequencer.exchange.directory
        terms = {symbol: _terms(rules, makers) for symbol, rules in directory.classes.items()}
        self._terms = {symbol: terms[series.rules.symbol] for symbol, series in directory.series.items()}
        self._warned: set[str] = set()

    def show(self, quotes: Sequence[Quote]) -> None:
        """At most one for each series. The away markets move first, or a maker's quote could cross them."""
        submit, latest = self._sequencer.submit, self.latest
        away = tuple([AwayQuote(*quote[1:]) for quote in quotes])
        for market in self._away_markets:
            submit(SetAway(market, away))
        entries: dict[str, list[QuoteEntry]] = {}
        in_the_way: dict[str, list[str]] = {}
        for quote in quotes:
            series = quote[1]
            terms = self._terms[series]
            if len(terms.makers) > 1 and series in latest and _jumps(latest[series], quote):
                for maker in terms.makers:
                    in_the_way.setdefault(maker, []).append(series)
            latest[series] = quote
            for maker, entry in self._entries(quote, terms):
                entries.setdefault(maker, []).append(entry)
        # Otherwise the first maker to move would trade with the others' old quotes.
        for maker, symbols in in_the_way.items():
            submit(CancelQuotes(maker, series=tuple(symbols)))
        for maker, own in entries.items():
            events = submit(Quotes(maker, own, True))
            if events and type(checked := events[0]) is QuotesChecked and checked.refused:
                self._warn(checked)

    def lacking(self, symbols: Iterable[str]) -> list[Quote]:
        """The latest quotes of those series in which a maker has been filled or pulled."""
        found = []
        for symbol in symbols:
            if (quote := self.latest.get(symbol)) and (
                series := self._directory.series[symbol]
            ).status != CLOSED:
                bids, asks = series.bids.quotes, series.asks.quotes
                if any(
                    (entry.bid_size and maker not in bids) or (entry.ask_size and maker not in asks)
                    for maker, entry in self._entries(quote, self._terms[symbol])
                ):
                    found.append(quote)
        return found

    def _entries(self, quote: Quote, terms: _Terms) -> list[tuple[str, QuoteEntry]]:
        """The makers share each side's size. One that gets none of it quotes a tick behind."""
        _, series, best_bid, bid_total, best_ask, ask_total = quote
        makers, ticks, least, max_width = terms
        count, entries = len(makers), []
        for place, maker in enumerate(makers):
            bid, ask = best_bid, best_ask
            bid_size, ask_size = (
                _share(bid_total, count, place, least),
                _share(ask_total, count, place, least),
            )
            if bid and not bid_size:
                bid, bid_size = bid - tick_at(ticks, bid - 1), least
            if ask and not ask_size:
                ask, ask_size = min(ask + tick_at(ticks, ask), MAX_PRICE), least
            if not bid or ask - bid > (table_width(bid) if max_width is None else max_width):
                bid = bid_size = 0
            entries.append((maker, QuoteEntry(_QUOTE_ID, series, bid, bid_size, ask, ask_size if ask else 0)))
        return entries

    def _warn(self, checked: QuotesChecked) -> None:
        for refusal in checked.refused:
            if refusal.code not in self._warned:
                self._warned.add(refusal.code)
                log.warning("a recorded quote was refused, and others may be", why=refusal.text)


def _share(total: int, count: int, place: int, least: int) -> int:
    """Among as many makers as can each have the least size. The first always has some."""
    if count == 1 or total < 2 * least:
        return 0 if place else max(total, least)
    sharing = min(count, total // least)
    return (total + sharing - 1 - place) // sharing if place < sharing else 0


def _jumps(old: Quote, new: Quote) -> bool:
    return 0 < old[4] <= new[2] or 0 < new[4] <= old[2]


def _terms(rules: Rulebook, makers: Sequence[str]) -> _Terms:
    settings, width = rules.settings, rules.settings.max_quote_width
    able = rules.quoters() if getattr(settings, "streaming", True) else {rules.lead}
    return _Terms(
        tuple(maker for maker in makers if maker in able),
        settings.ticks,
        getattr(settings, "min_quote", 1),
        None if width == "table" else parse_price(width),
    )
