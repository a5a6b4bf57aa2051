"""Opens the channels that the configuration asks for. With none, nothing here hears of any command."""

from typing import Final

from exchange.events import DayStarted, Event
from gateway.config.model import Config, UdpConfig
from gateway.feed.nasdaq.common import NasdaqFormat
from gateway.feed.nasdaq.instruments import Instruments
from gateway.feed.nasdaq.order import OrderFeed
from gateway.feed.nasdaq.shown import ShownOrders
from gateway.feed.nasdaq.spread import SpreadFeed
from gateway.feed.nasdaq.top import TopFeed
from gateway.feed.nasdaq.trade import TradeFeed
from gateway.feed.udp import UdpFeed, live_key
from gateway.sequencing.sequencer import Draft, Sequencer
from pimex._wire import nasdaq

_FORMATS: Final[dict[str, type[NasdaqFormat]]] = {
    "nasdaq-order": OrderFeed,
    "nasdaq-top": TopFeed,
    "nasdaq-trade": TradeFeed,
    **dict.fromkeys(nasdaq.SPREAD_TYPES, SpreadFeed),
}


def open_channels(config: Config, sequencer: Sequencer) -> dict[str, UdpFeed]:
    """By format, before the run's first command. A removed one is there, off, to end its session."""
    settings: dict[str, UdpConfig] = {
        each.format: config.udp.of_channel(each) for each in config.udp.channels if each.address != "off"
    }
    live = [name for name in _FORMATS if sequencer.state.counters.get(live_key(name))]
    if not settings and not live:
        return {}
    instruments = Instruments(sequencer.state, config.partition.number if config.partition else 0)
    shown, off = ShownOrders(sequencer.exchange), UdpConfig(address="off")
    formats = {
        name: _FORMATS[name](name, sequencer.exchange, instruments, shown, name in live)
        for name in (*settings, *live)
    }
    if settings:
        _Follower(sequencer, [formats[name] for name in settings], instruments, shown)
    return {name: UdpFeed(config, sequencer, settings.get(name, off), each) for name, each in formats.items()}


class _Follower:
    """Has the formats write after each command, so that what they say does not depend on the batches.

    It must seal before the channels do.
    """

    def __init__(
        self, sequencer: Sequencer, formats: list[NasdaqFormat], instruments: Instruments, shown: ShownOrders
    ) -> None:
        self._exchange, self._formats = sequencer.exchange, formats
        self._instruments, self._shown = instruments, shown
        self._held: list[Event] | None = []  # until the run's first batch, which begins with the directory
        sequencer.followers.append(self._follow)
        sequencer.outlets.append(self)

    def _follow(self, events: list[Event]) -> None:
        if self._held is not None:
            self._held += events
        elif events:
            moves = self._shown.follow(events)
            for each in self._formats:
                each.follow(events, moves)
            if DayStarted in map(type, events):
                self._forget_the_unlisted()

    def seal(self, draft: Draft) -> None:
        changed = self._exchange.ledger.changed.values()
        if self._held is not None:
            held, self._held = self._held, None
            moves = self._shown.follow(held) + self._shown.refresh(changed)
            for each in self._formats:
                each.begin_run(held, moves)
            self._forget_the_unlisted()
        elif moves := self._shown.refresh(changed):  # with no event, as when a held order returns to the book
            for each in self._formats:
                each.follow([], moves)
        self._instruments.save(draft)

    def _forget_the_unlisted(self) -> None:
        directory, day = self._exchange.directory, self._exchange.day
        series = (each.symbol for each in day.unexpired(directory.in_order))
        self._instruments.keep_only((*series, *directory.strategies.books), day.date)
