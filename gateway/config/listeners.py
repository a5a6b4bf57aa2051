"""The tables for what touches the network: [fix], [admin], [mqtt], [udp] and [journal]."""

import ipaddress
import re
import secrets
from collections.abc import Iterator
from itertools import combinations
from typing import Final, NamedTuple, TypeVar
from urllib.parse import SplitResult, unquote, urlsplit

from msgspec.structs import replace

from gateway.config.model import AdminConfig, ChannelConfig, FixConfig, JournalConfig, MqttConfig, UdpConfig
from gateway.config.names import check_comp_id, check_word
from gateway.config.table import Table
from pimex._wire.addresses import WILDCARDS, split_address

TABLES: Final = ("fix", "admin", "mqtt", "udp", "journal")

_HOST_NAME: Final = re.compile(r"(?![0-9.]+$)[\w-]{1,63}(\.[\w-]{1,63})*\.?", re.ASCII)
_WithFiles = TypeVar("_WithFiles", FixConfig, MqttConfig, JournalConfig)


class Socket(NamedTuple):
    protocol: str
    host: str
    port: int
    table: Table
    key: str

    def clashes(self, other: "Socket") -> bool:
        hosts = {"127.0.0.1" if host == "localhost" else host for host in (self.host, other.host)}
        overlap = len(hosts) == 1 or not hosts.isdisjoint(WILDCARDS)
        return overlap and self.port != 0 and (self.protocol, self.port) == (other.protocol, other.port)


class Listeners:
    """One process's share of the five tables."""

    def __init__(self, tables: dict[str, Table]) -> None:
        self.tables = tables
        self.fix = _read_fix(tables["fix"])
        self.admin = _read_admin(tables["admin"])
        self.mqtt = _read_mqtt(tables["mqtt"])
        self.udp = _read_udp(tables["udp"])
        self.journal = _read_journal(tables["journal"])
        for first, second in combinations(self.sockets(), 2):
            if first.clashes(second):
                raise second.table.error(
                    second.key,
                    f"port {first.port} is also {first.table.where} {first.key}; change one of them",
                )

    def sockets(self) -> Iterator[Socket]:
        yield Socket("tcp", self.fix.host, self.fix.port, self.tables["fix"], "port")
        yield Socket("tcp", self.admin.host, self.admin.port, self.tables["admin"], "port")
        if self.mqtt.broker == "embedded":
            yield Socket("tcp", self.mqtt.host, self.mqtt.port, self.tables["mqtt"], "port")
        channels = zip(
            map(self.udp.of_channel, self.udp.channels), _channel_tables(self.tables["udp"]), strict=True
        )
        for udp, table in ((self.udp, self.tables["udp"]), *channels):
            if udp.address != "off":
                yield Socket("udp", *split_address(udp.address), table, "address")
                yield Socket("udp", udp.request_host, udp.request_port, table, "request_port")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _read_fix(table: Table) -> FixConfig:
    fix = table.read(FixConfig)
    check_comp_id(table, "comp_id", fix.comp_id)
    _check_host(table, "host", fix.host)
    _check_pair(table, fix.tls_cert, fix.tls_key)
    return _with_files(table, fix, "tls_cert", "tls_key")


def _read_admin(table: Table) -> AdminConfig:
    if "token_generated" in table.values:
        raise table.error("token_generated", 'unknown key; did you mean "token"?')
    admin = table.read(AdminConfig)
    _check_host(table, "host", admin.host)
    if not admin.token:
        return replace(admin, token=secrets.token_urlsafe(24), token_generated=True)
    if not (admin.token.isascii() and admin.token.isprintable()) or admin.token != admin.token.strip():
        raise table.error("token", "must fit in an HTTP header; use ASCII, with no space at either end")
    return admin


def _read_mqtt(table: Table) -> MqttConfig:
    mqtt = _with_files(table, table.read(MqttConfig), "tls_ca")
    _check_host(table, "host", mqtt.host)
    if mqtt.broker in ("embedded", "off"):
        return mqtt
    url = _split_url(mqtt.broker, "mqtt", "mqtts")
    if url is None:
        raise table.error("broker", 'must be "embedded", "off", "mqtt://host:1883" or "mqtts://host:8883"')
    if mqtt.tls_ca and url.scheme != "mqtts":
        raise table.error("tls_ca", "the broker's address is not a TLS one; start it with mqtts://")
    return replace(
        mqtt,
        broker=_without_login(url, 8883 if url.scheme == "mqtts" else 1883),
        username=mqtt.username or unquote(url.username or "") or None,
        password=mqtt.password or unquote(url.password or "") or None,
    )


def _read_udp(table: Table) -> UdpConfig:
    udp = table.read(UdpConfig, also=["channels"])
    _check_host(table, "request_host", udp.request_host)
    _check_host(table, "interface", udp.interface)
    _check_udp_address(table, udp.address)
    channels: dict[str, ChannelConfig] = {}
    for each in _channel_tables(table):
        channel = each.read(ChannelConfig)
        _check_udp_address(each, channel.address)
        if channels.setdefault(channel.format, channel) is not channel:
            raise each.error("format", "another channel has this format; keep one of each")
    return replace(udp, channels=tuple(channels.values()))


def _channel_tables(udp: Table) -> list[Table]:
    return Table(udp.file, udp.where, {"udp.channels": udp.values.get("channels", [])}).tables(
        "udp.channels", "format"
    )


def _check_udp_address(table: Table, address: str) -> None:
    if address != "off":
        url = _split_url(f"udp://{address}", "udp")
        if url is None or url.port is None or not re.fullmatch(r"[\w.-]+:[0-9]+", address):
            raise table.error("address", 'must be an IPv4 host and port such as "239.1.1.1:30001", or "off"')


def _read_journal(table: Table) -> JournalConfig:
    journal = table.read(JournalConfig)
    check_word(table, "name", journal.name)
    _check_pair(table, journal.tls_cert, journal.tls_key)
    journal = _with_files(table, journal, "credentials", "tls_ca", "tls_cert", "tls_key")
    if journal.url is None:
        return journal
    with_url = with_servers(journal, journal.url)
    if with_url is None:
        raise table.error("url", 'must be "nats://host:4222", or several with commas between')
    return with_url


def with_servers(journal: JournalConfig, urls: str) -> JournalConfig | None:
    """On these NATS servers, with any login moved out of their URLs. None if one is malformed."""
    servers = []
    for text in urls.split(","):
        url = _split_url(text.strip(), "nats", "tls")
        if url is None:
            return None
        servers.append(_without_login(url, 4222))
        if url.username and url.password:
            user, password = journal.user or unquote(url.username), journal.password or unquote(url.password)
            journal = replace(journal, user=user, password=password)
        elif url.username:
            journal = replace(journal, token=journal.token or unquote(url.username))
    return replace(journal, url=",".join(servers))


def _is_host(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return _HOST_NAME.fullmatch(host) is not None
    return True


def _check_host(table: Table, key: str, host: str) -> None:
    if not _is_host(host):
        raise table.error(key, f'"{host[:60]}" is not an address; use one such as "127.0.0.1", with no port')


def _split_url(text: str, *schemes: str) -> SplitResult | None:
    try:
        url = urlsplit(text)
        fits = url.scheme in schemes and url.path in ("", "/") and (url.port != 0 or url.scheme == "udp")
    except ValueError:
        return None
    return url if fits and _is_host(url.hostname or "") else None


def _without_login(url: SplitResult, usual_port: int) -> str:
    """Addresses are logged, so a password must not stay in one."""
    address = url.netloc.rpartition("@")[2].removesuffix(":")
    return f"{url.scheme}://{address}" + ("" if url.port else f":{usual_port}")


def _check_pair(table: Table, certificate: str | None, key: str | None) -> None:
    if bool(certificate) != bool(key):
        missing = "tls_key" if certificate else "tls_cert"
        raise table.error(missing, "missing; TLS needs both tls_cert and tls_key")


def _with_files(table: Table, config: _WithFiles, *keys: str) -> _WithFiles:
    paths = {key: str(table.path(key, name)) for key in keys if (name := getattr(config, key)) is not None}
    return replace(config, **paths)
