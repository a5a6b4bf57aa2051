"""The national best bid and offer, followed from events alone, so that a journal gives it as a run does."""

from collections import defaultdict

from exchange.events import AwayExcluded, AwayQuoted, Event, Top
from exchange.terms import NO_PRICE


class Nbbo:
    def __init__(self) -> None:
        self._here: dict[str, Top] = {}
        self._away: defaultdict[str, dict[str, AwayQuoted]] = defaultdict(dict)  # by series, then market
        self._excluded: dict[str, bool] = {}

    def follow(self, event: Event) -> None:
        if isinstance(event, Top):
            self._here[event.series] = event
        elif isinstance(event, AwayQuoted):
            self._away[event.series][event.market] = event
        elif isinstance(event, AwayExcluded):
            self._excluded[event.market] = event.excluded

    def of(self, series: str) -> tuple[int, int]:
        shown: list[Top | AwayQuoted] = [
            quote for market, quote in self._away.get(series, {}).items() if not self._excluded.get(market)
        ]
        if series in self._here:
            shown.append(self._here[series])
        bid = max((each.bid for each in shown), default=NO_PRICE)
        return bid, min((each.ask for each in shown if each.ask), default=NO_PRICE)
