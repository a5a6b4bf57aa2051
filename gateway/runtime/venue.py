"""A running exchange: its parts, and the order in which they start and stop."""

import asyncio
import errno
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import datetime
from pathlib import Path
from typing import Final

import structlog

from exchange.commands import Configure, Restart, Tick
from exchange.events import Refused
from exchange.listing import Listing
from exchange.terms import SECOND, Refusal
from exchange.times import iso_time
from gateway.admin.api import Api
from gateway.admin.server import AdminServer
from gateway.base.errors import Stopped, UserError
from gateway.config.model import ClockConfig, Config
from gateway.feed.embedded import Broker
from gateway.feed.formats import PimexFormat
from gateway.feed.implied import ImpliedPrices
from gateway.feed.mqtt import MqttFeed
from gateway.feed.nasdaq.channels import open_channels
from gateway.feed.udp import UdpFeed
from gateway.fix.acceptor import Acceptor
from gateway.fix.app.application import TradingApplication
from gateway.fix.message_log import layout
from gateway.fix.message_log.files import LogFiles
from gateway.journal.backends import open_journal
from gateway.journal.files import FileLog
from gateway.journal.liveness import marked_live
from gateway.journal.log import SharedLog
from gateway.runtime.upkeep import Upkeep
from gateway.sequencing.backlog import BacklogRunner
from gateway.sequencing.calendar import Calendar
from gateway.sequencing.clock import Clock, ManualClock, SteadyClock
from gateway.sequencing.sequencer import Sequencer

PORT_WAIT_SECONDS: Final = 60.0
"""How long a takeover waits for a port that the old primary still holds."""
STUCK_STOP_SECONDS: Final = 3.0
"""A stop waits this long for a shared journal that is unavailable."""
MAX_CLOCK_BEHIND_NS: Final = 24 * 3_600 * SECOND
"""A start further behind the journal than this is refused: the market would be trading on another day."""
_POLL_SECONDS: Final = 0.1

log = structlog.get_logger()

Handover = Callable[[Sequencer, Listing, int], None]
"""Acts on the recovered market, at the journal's last time, before this run's listing replaces the last."""
StartClock = Callable[[int], Clock]
"""Makes the market's clock from the journal's last time, in place of the configuration's."""


class Venue:
    def __init__(self, config: Config, data_dir: Path, sequencer: Sequencer, broker: Broker | None) -> None:
        self.config = config
        self.sequencer = sequencer
        self.fix = Acceptor(config, sequencer, message_log=_message_log(config, data_dir))
        self.fix.application = TradingApplication(config, sequencer, self.fix.sessions)
        self.udp = UdpFeed(config, sequencer, config.udp, PimexFormat(sequencer.exchange))
        self.channels = open_channels(config, sequencer)
        self.mqtt = MqttFeed(config, sequencer, broker)
        self.implied = ImpliedPrices(sequencer)
        self.calendar = Calendar(config, sequencer)
        self.backlog = BacklogRunner(sequencer, self.fix.reader_is_behind)
        self.upkeep = Upkeep(config, data_dir, sequencer)
        self.admin = AdminServer(
            Api(config, sequencer, self.calendar, self.fix, self.udp, self.channels), self.mqtt, data_dir
        )

    def addresses(self) -> dict[str, str]:
        """The address of each listener that is on, by its name in the ready line."""
        addresses = {
            "fix": self.fix.address,
            "http": self.admin.address,
            "mqtt": self.mqtt.address,
            "udp": self.udp.address,
            "udp-requests": self.udp.request_address,
        }
        for name, channel in self.channels.items():
            addresses |= {name: channel.address, f"{name}-requests": channel.request_address}
        return {name: address for name, address in addresses.items() if address}


def _message_log(config: Config, data_dir: Path) -> LogFiles | None:
    """Partitions whose journals are on NATS may share a data directory, so each has its own folder."""
    name = layout.DIRECTORY + (f"-{config.partition.name}" if config.partition else "")
    return LogFiles(data_dir / name, config.fix.message_log_bytes) if config.fix.message_log else None


def resume(
    config: Config, sequencer: Sequencer, handover: Handover | None = None, calendar: Calendar | None = None
) -> None:
    """Brings a recovered market up to this run. Raises `UserError` before anything is journaled."""
    # Stamped with the journal's last time, so that stale quotes are gone before an overdue auction ends.
    then = sequencer.exchange.ledger.now
    leaving = tuple(member.id for member in config.members if member.cancel_on_disconnect)
    sequencer.submit(Restart(leaving, in_slices=True), then)
    if handover:
        handover(sequencer, config.listing, then)
    if config.listing != sequencer.exchange.directory.listing:
        try:
            sequencer.exchange.directory.check_change(config.listing)
        except Refusal:
            # The orders in the way may have expired since. Otherwise the change comes first, so that an
            # opening that is due follows the new settings.
            if calendar:
                calendar.catch_up()
        last = sequencer.submit(Configure(config.listing), then or None)[-1]
        if isinstance(last, Refused):
            raise UserError(
                f"{config.source}: {last.text}; start with the old configuration and cancel them first"
            )


@asynccontextmanager
async def run_venue(
    config: Config, data_dir: Path, handover: Handover | None = None, start_clock: StartClock | None = None
) -> AsyncIterator[tuple[Venue, asyncio.Task[None]]]:
    """Yields the venue once it is recovered and listening, and a task that ends only if trading must stop."""
    async with AsyncExitStack() as stack:
        state, journal = await open_journal(config, data_dir)
        stack.push_async_callback(journal.close)
        broker = None
        if config.mqtt.broker == "embedded" and not isinstance(journal, SharedLog):
            # It takes half a second to start, which it can do while the books are rebuilt.
            broker = Broker(config.mqtt)
            stack.push_async_callback(broker.finish)
            await broker.child.launched.wait()
        then = state.market.time
        sequencer = Sequencer(
            state, journal, start_clock(then) if start_clock else _clock(config.clock, then)
        )
        port_wait, stop_wait = 0.0, None
        if isinstance(journal, SharedLog | FileLog):
            journal.when_lost(sequencer.fail)
        if isinstance(journal, SharedLog):
            port_wait, stop_wait = PORT_WAIT_SECONDS * journal.inherited, STUCK_STOP_SECONDS
        venue = Venue(config, data_dir, sequencer, broker)
        resume(config, sequencer, handover, venue.calendar)
        venue.calendar.catch_up()
        # The feeds outlast the sequencer, to publish its last batch.
        feeds: list[UdpFeed | MqttFeed] = [venue.udp, *venue.channels.values(), venue.mqtt]
        for feed in feeds:
            await _start(feed.start, sequencer, port_wait)
            stack.push_async_callback(feed.stop)
        trading = asyncio.create_task(sequencer.run())
        stack.push_async_callback(_finish, sequencer, trading, stop_wait)
        await sequencer.durable()
        await venue.mqtt.wait_for_broker()
        if isinstance(sequencer.clock, SteadyClock) and not config.journal.url:
            stack.enter_context(marked_live(data_dir))
        for part in (venue.backlog, venue.implied, venue.calendar, venue.admin, venue.fix, venue.upkeep):
            await _start(part.start, sequencer, port_wait)
            stack.push_async_callback(part.stop)
        yield venue, trading


async def _start(start: Callable[[], Awaitable[None]], sequencer: Sequencer, port_wait: float) -> None:
    """Retries a port in use for `port_wait` seconds: a frozen primary holds its ports until it exits."""
    deadline, told = time.monotonic() + port_wait, False
    while not sequencer.failure:
        try:
            return await start()
        except UserError as error:
            taken = getattr(error.__context__, "errno", None) == errno.EADDRINUSE
            if not taken or time.monotonic() >= deadline:
                raise
            if not told:
                log.warning("waiting for the old primary to give up a port", reason=str(error))
                told = True
        await asyncio.sleep(_POLL_SECONDS)
    raise sequencer.failure


async def _finish(sequencer: Sequencer, trading: asyncio.Task[None], stop_wait: float | None) -> None:
    # The last command's time is how the reports know when the exchange went down.
    if sequencer.failure is None:
        sequencer.submit(Tick())
    sequencer.stop()
    while stop_wait and not (await asyncio.wait([trading], timeout=_POLL_SECONDS))[0]:
        since = sequencer.appending_since
        if since and time.perf_counter() - since > stop_wait:
            trading.cancel()
            await asyncio.wait([trading])
            if sequencer.failure:
                raise sequencer.failure
            log.warning("stopping with the journal unavailable; nothing unsaved was acknowledged")
            sequencer.fail(Stopped("the exchange has stopped"))
            return
    await trading


def _clock(config: ClockConfig, journal_time: int) -> Clock:
    if not config.manual:
        if journal_time - (now := Clock().now()) > MAX_CLOCK_BEHIND_NS:
            raise UserError(
                f"the journal has reached {iso_time(journal_time)}, but this machine's clock says "
                f"{iso_time(now)}, and the market's time cannot go back; correct the clock, or if the "
                "journal was written with a later [clock] start, set manual = true under [clock] to carry "
                "on from there; to start afresh, give a new --data-dir (on NATS, a new [journal] name)"
            )
        return SteadyClock(journal_time)
    start = int(datetime.fromisoformat(config.start).timestamp()) * SECOND if config.start else Clock().now()
    return ManualClock(max(start, journal_time))
