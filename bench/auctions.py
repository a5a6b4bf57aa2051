"""How punctually auctions end, and how soon MQTT hears that they began, while orders flow."""

import json
import re
import select
import time
from contextlib import ExitStack
from datetime import datetime
from typing import NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from bench import venues, workload
from bench.drive import QUOTES_ANSWERED, Pacer, flood
from bench.initiator import BenchError, Initiator, connect, timestamp
from gateway.journal import disk

_PIM_SECONDS = 3
_BARE_SECONDS = 0.03  # as far apart as the ends of 100 PIMs
_END = re.compile(rb"\x01279=2\x01.*?\x01126=([^\x01]+)")
_LEAST_PAUSE = 0.0005  # a busy loop here would take a core from the exchange


class Timings(NamedTuple):
    lateness: list[float]  # from the deadline in tag 126 to the end's arrival over FIX
    to_mqtt: list[float]  # from sending the cross to its start's arrival at a subscriber
    orders: list[float]  # the latencies of the other load, which would show if it were left behind


def measure(running: int, orders_per_second: int, seconds: float) -> Timings:
    """Keeps `running` PIMs going, each in a series of its own, for `seconds` after the first ends."""
    rate = running / _PIM_SECONDS
    series = workload.chain(1 + int(rate * (seconds + _PIM_SECONDS)))
    with venues.pimex(series) as venue, ExitStack() as stack:
        auctioned = series[1:]
        for seed, maker in enumerate(connect(venue.target, venues.MAKERS[:3], stack.callback)):
            quotes = workload.mass_quotes(-(-len(auctioned) // workload.ENTRIES_PER_MESSAGE), auctioned, seed)
            flood({maker: maker.encode(quotes)}, 1, QUOTES_ANSWERED)
        trader, broker = connect(venue.target, venues.BROKERS[:2], stack.callback)
        heard: dict[str, float] = {}
        subscriber = _subscribe(venue.ports["mqtt"], heard)
        stack.callback(subscriber.disconnect)
        crosses = broker.encode(_cross(number, symbol) for number, symbol in enumerate(auctioned))
        orders = trader.encode(workload.orders(int(orders_per_second * (seconds + 2 * _PIM_SECONDS))))
        pacer = Pacer(trader, orders, orders_per_second)
        sent, ends = _run(pacer, broker, crosses, rate, subscriber)
    if len(heard) < len(auctioned):
        raise BenchError(f"MQTT told of only {len(heard)} auctions of {len(auctioned)}")
    lateness = [arrived - _seconds(deadline) for arrived, data in ends for deadline in _END.findall(data)]
    to_mqtt = [heard[symbol] - at for symbol, at in zip(auctioned, sent, strict=True)]
    return Timings(lateness, to_mqtt, pacer.latencies)


def bare_lateness(number: int) -> list[float]:
    """What no exchange could beat here: a sleep until a deadline, then one small write and its sync."""
    lateness = []
    with venues.scratch() as folder, (folder / "bare").open("ab", buffering=0) as file:
        for _ in range(number):
            deadline = time.perf_counter() + _BARE_SECONDS
            time.sleep(_BARE_SECONDS)
            file.write(bytes(1_500))
            disk.sync(file.fileno())
            lateness.append(time.perf_counter() - deadline)
    return lateness


def _run(
    pacer: Pacer, broker: Initiator, crosses: list[bytes], rate: float, subscriber: paho.Client
) -> tuple[list[float], list[tuple[float, bytes]]]:
    """When each cross was sent, and what the broker received, with the times."""
    sent: list[float] = []
    received, ended, started = [], 0, time.time()
    mqtt = subscriber.socket()
    assert mqtt is not None
    while ended < len(crosses):
        now = time.time()
        if now > started + len(crosses) / rate + 10 * _PIM_SECONDS:
            raise BenchError(f"only {ended} auctions of {len(crosses)} ended")
        while len(sent) < min(len(crosses), (now - started) * rate):
            broker.send(crosses[len(sent)])
            sent.append(now)
        pause = min(max(pacer.send_due(), _LEAST_PAUSE), 1 / rate)
        readable = select.select([broker, pacer.session, mqtt], [], [], pause)[0]
        if broker in readable:
            data = broker.receive()
            received.append((time.time(), data))
            ended += data.count(b"\x01279=2\x01")
        if pacer.session in readable:
            pacer.receive()
        if mqtt in readable:
            subscriber.loop_read()
    return sent, received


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
