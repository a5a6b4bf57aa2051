"""Opens the channels that the configuration asks for. With none, nothing here runs."""

from typing import Final

from gateway.config.model import Config, UdpConfig
from gateway.feed.nasdaq.instruments import Instruments
from gateway.feed.nasdaq.order import OrderFeed
from gateway.feed.nasdaq.spread import SpreadFeed
from gateway.feed.nasdaq.top import TopFeed
from gateway.feed.nasdaq.trade import TradeFeed
from gateway.feed.udp import UdpFeed, live_key
from gateway.sequencing.sequencer import Sequencer

_FORMATS: Final = (OrderFeed, TopFeed, TradeFeed, SpreadFeed)


def open_channels(config: Config, sequencer: Sequencer) -> dict[str, UdpFeed]:
    """By format. One that has been removed is there too, off, so that its session is ended."""
    settings = {str(each.format): config.udp.of_channel(each) for each in config.udp.channels}
    wanted = [
        each
        for each in _FORMATS
        if each.name in settings or sequencer.state.counters.get(live_key(each.name))
    ]
    if not wanted:
        return {}
    instruments, off = Instruments(sequencer), UdpConfig(address="off")
    channels = {
        each.name: UdpFeed(
            config, sequencer, settings.get(each.name, off), each(sequencer.exchange, instruments)
        )
        for each in wanted
    }
    sequencer.outlets += [instruments.series, instruments.strategies]
    return channels
