"""A running exchange: its parts, and the order in which they start and stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import datetime
from pathlib import Path

from exchange.commands import Configure, Restart, Tick
from exchange.events import Refused
from exchange.terms import SECOND
from gateway.admin.server import AdminServer
from gateway.calendar import Calendar
from gateway.clock import Clock, ManualClock
from gateway.config.model import ClockConfig, Config
from gateway.crowd.cast import send_home
from gateway.errors import UserError
from gateway.feed.mqtt import MqttFeed
from gateway.feed.udp import UdpFeed
from gateway.fix.acceptor import Acceptor
from gateway.fix.app.application import TradingApplication
from gateway.journal.backends import open_journal
from gateway.sequencer import Sequencer


class Venue:
    def __init__(self, config: Config, data_dir: Path, sequencer: Sequencer) -> None:
        self.config = config
        self.data_dir = data_dir
        self.sequencer = sequencer
        self.fix = Acceptor(config, sequencer)
        self.fix.application = TradingApplication(config, sequencer, self.fix.peers)
        self.udp = UdpFeed(config, sequencer)
        self.mqtt = MqttFeed(config, sequencer)
        self.calendar = Calendar(config, sequencer)
        self.admin = AdminServer(self)

    def addresses(self) -> dict[str, str]:
        """Of the listeners that are on, by the names in the ready line."""
        addresses = {
            "fix": self.fix.address,
            "http": self.admin.address,
            "mqtt": self.mqtt.address,
            "udp": self.udp.address,
            "udp-requests": self.udp.request_address,
        }
        return {name: address for name, address in addresses.items() if address}


def resume(config: Config, sequencer: Sequencer) -> None:
    """Brings a recovered market up to this run. Raises `UserError` before anything is journaled."""
    # Stamped with the journal's last time, so that stale quotes are gone before an overdue auction ends.
    then = sequencer.exchange.ledger.now
    sequencer.submit(Restart(tuple(m.id for m in config.members if m.cancel_on_disconnect)), then)
    send_home(sequencer, config.listing, then)
    if config.listing != sequencer.exchange.directory.listing:
        last = sequencer.submit(Configure(config.listing), then or None)[-1]
        if isinstance(last, Refused):
            raise UserError(
                f"{config.source}: {last.text}; start with the old configuration and cancel them first"
            )


@asynccontextmanager
async def run_venue(config: Config, data_dir: Path) -> AsyncIterator[tuple[Venue, asyncio.Task[None]]]:
    """Yields the venue once it is recovered and listening, and a task that ends only if trading must stop."""
    async with AsyncExitStack() as stack:
        state, log = await open_journal(config, data_dir)
        stack.push_async_callback(log.close)
        sequencer = Sequencer(state, log, _clock(config.clock, state.market.time))
        venue = Venue(config, data_dir, sequencer)
        resume(config, sequencer)
        venue.calendar.catch_up()
        # The feeds outlast the sequencer, to publish its last batch.
        for feed in (venue.udp, venue.mqtt):
            await feed.start()
            stack.push_async_callback(feed.stop)
        trading = asyncio.create_task(sequencer.run())
        stack.push_async_callback(_finish, sequencer, trading)
        await sequencer.durable()
        for part in (venue.calendar, venue.admin, venue.fix):
            await part.start()
            stack.push_async_callback(part.stop)
        yield venue, trading


async def _finish(sequencer: Sequencer, trading: asyncio.Task[None]) -> None:
    # The last command's time is how the reports know when the exchange went down.
    if sequencer.failure is None:
        sequencer.submit(Tick())
    sequencer.stop()
    await trading


def _clock(config: ClockConfig, journal_time: int) -> Clock:
    if not config.manual:
        return Clock()
    start = int(datetime.fromisoformat(config.start).timestamp()) * SECOND if config.start else Clock().now()
    return ManualClock(max(start, journal_time))
