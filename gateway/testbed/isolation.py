"""Any configuration, changed so that a test's exchange depends on nothing outside the test."""

import socket
from datetime import UTC, datetime, time, timedelta
from typing import Final

import msgspec
from msgspec.structs import replace

from gateway.config.model import AdminConfig, Config, JournalConfig, MqttConfig, ScheduleConfig, UdpConfig
from pimex._wire.addresses import split_address

_ZONE_HOURS: Final = (-12, 14)


class Request(msgspec.Struct):
    """What a test asks of its exchange."""

    config: str | None
    data_dir: str
    token: str
    manual_clock: bool
    mqtt: bool
    udp: bool


def private(config: Config, request: Request, now: datetime) -> Config:
    """Keeps the market and its members, and replaces all that could touch another exchange."""
    seed, schedule = config.clock.seed, config.schedule
    if not (schedule.time_zone or schedule.open or config.clock.start):
        schedule = replace(schedule, time_zone=_zone_near_noon(now))
    wanted = [each for each in config.udp.channels if request.udp and each.address != "off"]
    channels = tuple(replace(each, address=_free_udp_address(), request_port=0) for each in wanted)
    return replace(
        config,
        fix=replace(config.fix, host="127.0.0.1", port=0, tls_cert=None, tls_key=None),
        admin=AdminConfig(port=0, token=request.token, faults=True),
        mqtt=MqttConfig(broker="embedded" if request.mqtt else "off", port=0),
        udp=UdpConfig(
            address=_free_udp_address() if request.udp else "off", request_port=0, channels=channels
        ),
        journal=JournalConfig(sync="os"),
        schedule=schedule,
        clock=replace(config.clock, manual=request.manual_clock, seed=1 if seed is None else seed),
    )


def restarted(config: Config, addresses: dict[str, str], schedule: ScheduleConfig) -> Config:
    """On the ports that the test has been told of."""
    ports = {name: split_address(address)[1] for name, address in addresses.items()}
    channels = tuple(
        replace(each, request_port=ports[f"{each.format}-requests"]) for each in config.udp.channels
    )
    return replace(
        config,
        fix=replace(config.fix, port=ports["fix"]),
        admin=replace(config.admin, port=ports["http"]),
        mqtt=replace(config.mqtt, port=ports.get("mqtt", 0)),
        udp=replace(config.udp, request_port=ports.get("udp-requests", 0), channels=channels),
        schedule=schedule,
    )


def _zone_near_noon(now: datetime) -> str:
    """One with the same date as `now`. Midnight expires day orders, and must not fall within a test."""
    hours = round((datetime.combine(now.date(), time(12), UTC) - now) / timedelta(hours=1))
    west, east = _ZONE_HOURS
    return f"Etc/GMT{-max(west, min(hours, east)):+}"  # these names count westward


def _free_udp_address() -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"
