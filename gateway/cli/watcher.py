"""What `pimex watch` does: finds the feed, keeps the messages that were asked for, and shows them."""

import asyncio
import signal
import sys
from contextlib import ExitStack, suppress
from typing import Final, NamedTuple
from urllib.parse import quote

from rich.live import Live

from exchange.instruments import parse_instrument
from exchange.spelling import suggest
from gateway.cli.market_table import MarketTable, describe
from gateway.config.model import Config
from pimex._wire.addresses import local_address
from pimex._wire.broker_url import parse_broker_url
from pimex.feed import Directory, FeedError, Message, MqttSubscriber, Spread, UdpSubscriber

_SILENCE_SECONDS: Final = 5
_REFRESH_SECONDS: Final = 0.25
_KINDS: Final = (
    *("status", "bbo", "depth", "trade", "auction", "correction"),
    *("spread", "spread-bbo", "spread-trade", "spread-auction"),
)


class Source(NamedTuple):
    name: str
    subscriber: MqttSubscriber | UdpSubscriber


class Choice:
    """The class or series that the user named, in any case, compact or padded."""

    def __init__(self, config: Config, option_class: str | None, series: str | None) -> None:
        listed = any(each.symbol == option_class for each in config.listing.classes)
        if option_class and option_class.islower() and not listed:
            option_class = option_class.upper()
        self.option_class = option_class
        self.series = series and series.replace(" ", "").upper()
        self._classes: dict[str, str] = {}
        self.doubt = _doubt(config, self.option_class, self.series)

    def admits(self, message: Message) -> bool:
        symbol = message.series
        if self.series and symbol != self.series:
            return False
        if not self.option_class:
            return True
        if isinstance(message, Directory):
            self._classes[symbol] = message.option_class
        elif isinstance(message, Spread) and message.legs:
            self._classes[symbol] = parse_instrument(message.symbol).root
        elif symbol not in self._classes:
            # The directory went by before we joined, and a class is nearly always named for its root.
            self._classes[symbol] = parse_instrument(symbol).root
        return self._classes[symbol] == self.option_class


def _doubt(config: Config, option_class: str | None, series: str | None) -> str:
    """Only a warning, since the exchange may be running on another configuration."""
    classes = [each.symbol for each in config.listing.classes]
    if option_class and option_class not in (*classes, *config.listing.elsewhere):
        return f"class {option_class} is not in {config.source}; {suggest(option_class, classes)}"
    if series and not any(series in each.series for each in config.listing.classes):
        return f"series {series} is not in {config.source}"
    return ""


def mqtt_source(config: Config, url: str | None, choice: Choice) -> Source:
    mqtt = config.mqtt
    if url is None:
        if mqtt.broker == "off":
            raise FeedError(f"MQTT is off in {config.source}; give --mqtt URL or --udp")
        url = _local(mqtt.host, mqtt.port, "--mqtt") if mqtt.broker == "embedded" else mqtt.broker
        if mqtt.username and mqtt.broker != "embedded" and "@" not in url:
            login = f"{quote(mqtt.username, safe='')}:{quote(mqtt.password or '', safe='')}"
            url = url.replace("://", f"://{login}@", 1)
    subscriber = MqttSubscriber(
        url, option_class=choice.option_class, series=choice.series, kinds=_KINDS, tls_ca=mqtt.tls_ca
    )
    return Source(f"MQTT {parse_broker_url(url).address}", subscriber)


def udp_source(
    config: Config,
    address: str | None,
    requests: str | None,
    interface: str | None,
    from_now: bool,
    format: str,
) -> Source:
    channels = {str(each.format): config.udp.of_channel(each) for each in config.udp.channels}
    udp = channels.get(format, config.udp)
    if format not in ("pimex", *channels) and not (address and requests):
        raise FeedError(f"{config.source} has no channel {format[:40]}; give --address and --requests")
    if address is None and udp.address == "off":
        raise FeedError(f"UDP is off in {config.source}; give --address HOST:PORT")
    address = address or udp.address
    requests = requests or _local(udp.request_host, udp.request_port, "--requests")
    subscriber = UdpSubscriber(
        address, requests, interface=interface or udp.interface, from_start=not from_now, format=format
    )
    return Source(f"UDP {address} (requests to {requests})", subscriber)


def _local(host: str, port: int, option: str) -> str:
    if not port:
        raise FeedError(
            f"the configuration leaves the port open; give {option}, from the exchange's ready line"
        )
    return local_address(host, port)


async def watch(source: Source, choice: Choice, count: int | None) -> None:
    """Until `count` messages have been shown, or SIGTERM."""
    task = asyncio.create_task(_follow(source, choice, count))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    with suppress(asyncio.CancelledError):
        await task


async def _follow(source: Source, choice: Choice, count: int | None) -> None:
    hint = (
        f"pimex: nothing yet from {source.name}; check the addresses and names, and that the exchange is up"
    )
    if choice.doubt:
        print(f"pimex: {choice.doubt}", file=sys.stderr)
    silence = asyncio.get_running_loop().call_later(_SILENCE_SECONDS, lambda: print(hint, file=sys.stderr))
    async with source.subscriber as feed:
        with ExitStack() as screen:
            table = _show_table(source, screen) if sys.stdout.isatty() else None
            shown = 0
            async for message in feed:
                # A broker has done the choosing already, and knows the classes better.
                if isinstance(feed, UdpSubscriber) and not choice.admits(message):
                    continue
                silence.cancel()
                if table:
                    table.apply(message)
                else:
                    print(describe(message), flush=True)
                shown += 1
                if shown == count:
                    return


def _show_table(source: Source, screen: ExitStack) -> MarketTable:
    table, feed = MarketTable(), source.subscriber
    live = screen.enter_context(Live(auto_refresh=False))

    def paint() -> None:
        title = source.name + (f", {feed.lost:,} lost" if feed.lost else "")
        if isinstance(feed, MqttSubscriber) and not feed.connected:
            title += ", reconnecting"
        live.update(table.render(title, live.console.height), refresh=True)

    async def keep_painting() -> None:
        while True:
            paint()
            await asyncio.sleep(_REFRESH_SECONDS)

    screen.callback(paint)
    screen.callback(asyncio.create_task(keep_painting()).cancel)
    return table
