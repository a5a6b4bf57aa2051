"""How punctually auctions end, and how soon members hear that they began, while orders flow."""

import json
import re
import select
import socket
import time
from contextlib import ExitStack, suppress
from datetime import datetime
from typing import NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from bench import venues, workload
from bench.drive import QUOTES_ANSWERED, Pacer, flood
from bench.initiator import PATIENCE_SECONDS, BenchError, Initiator, connect, timestamp
from gateway.journal import disk
from pimex._wire.layouts import AUCTION

PIM_MS = 100
PER_SECOND = 300

_SETTLE_SECONDS = 2.0  # for the feeds to finish with the quotes
_LINGER_SECONDS = 0.2  # for MQTT to tell of the last
_END = re.compile(rb"\x01279=2\x01.*?\x01126=([^\x01]+)")
_START = re.compile(rb"\x01279=0\x01.*?\x0155=([^\x01]+)")
_UDP_START = re.compile(re.escape((AUCTION.size - 2).to_bytes(2)) + rb"A.{8}(XYZ.{18})S", re.DOTALL)
_LEAST_PAUSE = 0.0005  # a busy loop here would take a core from the exchange

_Arrivals = list[tuple[float, bytes]]


class Timings(NamedTuple):
    lateness: list[float]  # from the deadline in tag 126 to the end's arrival over FIX
    # From sending the cross to its start's arrival.
    to_fix: list[float]
    to_udp: list[float]
    to_mqtt: list[float]
    orders: list[float]  # the latencies of the other load, which would show if it were left behind


def measure(orders_per_second: int, seconds: float) -> Timings:
    """Starts PIMs at PER_SECOND, each in a series of its own."""
    series = workload.chain(1 + int(PER_SECOND * seconds))
    config = f"{venues.members()}{venues.option_class(series)}pim_ms = {PIM_MS}\n"
    with venues.serving(config) as venue, ExitStack() as stack:
        auctioned = series[1:]
        for seed, maker in enumerate(connect(venue.target, venues.MAKERS[:3], stack.callback)):
            quotes = workload.mass_quotes(-(-len(auctioned) // workload.ENTRIES_PER_MESSAGE), auctioned, seed)
            flood({maker: maker.encode(quotes)}, 1, QUOTES_ANSWERED)
        trader, broker = connect(venue.target, venues.BROKERS[:2], stack.callback)
        on_mqtt: dict[str, float] = {}
        subscriber = _subscribe(venue.ports["mqtt"], on_mqtt)
        stack.callback(subscriber.disconnect)
        crosses = broker.encode(_cross(number, symbol) for number, symbol in enumerate(auctioned))
        orders = trader.encode(workload.orders(1 + int(orders_per_second * (seconds + 1))))
        time.sleep(min(seconds, _SETTLE_SECONDS))
        pacer = Pacer(trader, orders, orders_per_second)
        sent, on_fix, on_udp = _run(pacer, broker, crosses, venue.feed, subscriber)

    def delays(door: str, heard: dict[str, float]) -> list[float]:
        if len(heard) < len(auctioned):
            raise BenchError(f"{door} told of only {len(heard)} auctions of {len(auctioned)}")
        return [heard[symbol] - at for symbol, at in zip(auctioned, sent, strict=True)]

    return Timings(
        [arrived - _seconds(deadline) for arrived, data in on_fix for deadline in _END.findall(data)],
        delays("FIX", _starts(_START, on_fix)),
        delays("UDP", _starts(_UDP_START, on_udp)),
        delays("MQTT", on_mqtt),
        pacer.latencies,
    )


def _starts(pattern: re.Pattern[bytes], arrivals: _Arrivals) -> dict[str, float]:
    return {symbol.decode().rstrip(): at for at, data in arrivals for symbol in pattern.findall(data)}


def bare_lateness(number: int) -> list[float]:
    """What no exchange could beat here: a sleep until a deadline, then one small write and its sync."""
    lateness = []
    with venues.scratch() as folder, (folder / "bare").open("ab", buffering=0) as file:
        for _ in range(number):
            deadline = time.perf_counter() + 1 / PER_SECOND
            time.sleep(1 / PER_SECOND)
            file.write(bytes(1_500))
            disk.sync(file.fileno())
            lateness.append(time.perf_counter() - deadline)
    return lateness


def _run(
    pacer: Pacer, broker: Initiator, crosses: list[bytes], feed: socket.socket, subscriber: paho.Client
) -> tuple[list[float], _Arrivals, _Arrivals]:
    """When each cross was sent, and what came to the broker and on the feed."""
    sent: list[float] = []
    on_fix, on_udp, ended, started = [], [], 0, time.time()
    mqtt = subscriber.socket()
    assert mqtt is not None
    feed.setblocking(False)
    last = started + len(crosses) / PER_SECOND + PATIENCE_SECONDS
    while (now := time.time()) < last:
        while len(sent) < min(len(crosses), (now - started) * PER_SECOND):
            broker.send(crosses[len(sent)])
            sent.append(now)
        pause = min(max(pacer.send_due(), _LEAST_PAUSE), 1 / PER_SECOND)
        readable = select.select([broker, pacer.session, mqtt, feed], [], [], pause)[0]
        if broker in readable:
            data = broker.receive()
            on_fix.append((time.time(), data))
            ended += data.count(b"\x01279=2\x01")
            if ended == len(crosses):
                last = min(last, now + _LINGER_SECONDS)
        with suppress(BlockingIOError):
            while feed in readable:
                packet = feed.recv(2_048)
                on_udp.append((time.time(), packet))
        if pacer.session in readable:
            pacer.receive()
        if mqtt in readable:
            subscriber.loop_read()
    if ended < len(crosses):
        raise BenchError(f"only {ended} auctions of {len(crosses)} ended")
    return sent, on_fix, on_udp


def _cross(number: int, series: str) -> str:
    sides = f"552=2|54=1|11=a{number}|38=10|204=0|54=2|11=c{number}|38=10|204=1"
    return f"35=s|548=x{number}|549=1|550=0|{sides}|55={series}|60={timestamp()}|40=2|44=2.00|"


def _subscribe(port: int, heard: dict[str, float]) -> paho.Client:
    def on_message(client: paho.Client, _: object, message: paho.MQTTMessage) -> None:
        auction = json.loads(message.payload)
        if auction["event"] == "start":
            heard[auction["series"]] = time.time()

    client, subscribed = paho.Client(CallbackAPIVersion.VERSION2), []
    client.on_message = on_message
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", port, keepalive=600)
    client.subscribe("pimex/+/+/auction")
    while not subscribed:
        if client.loop(1):
            raise BenchError("the MQTT broker refused the subscriber")
    return client


def _seconds(deadline: bytes) -> float:
    return datetime.strptime(deadline.decode() + "Z", "%Y%m%d-%H:%M:%S.%f%z").timestamp()
